# yaml-language-server: $schema=../../schemas/task.schema.json
# A second fan, whose parts arrive 20 s later.
task: fan-2
release: 20
due: 140
holds: {pallet: 1}
operations:
  - {id: frame, duration: {scara: 4, arm: 6, cobot: 8}, tool: gripper}
  - {id: motor, duration: {scara: 5, arm: 6, cobot: 9}, tool: gripper, after: [frame]}
  - {id: motor_screws, duration: 8, skill: screw, tool: driver, after: [motor], uses: {screw_feeder: 1}}
  - {id: impeller, duration: 5, skill: place, tool: gripper, after: [motor]}
  - {id: grille, duration: 4, skill: place, tool: gripper, after: [impeller, motor_screws]}
  - {id: grille_screws, duration: 6, skill: screw, tool: driver, after: [grille], uses: {screw_feeder: 1}}
  - {id: spin_test, duration: 8, skill: test, after: [grille_screws], repeatable: true}
