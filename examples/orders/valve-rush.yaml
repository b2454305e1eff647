# yaml-language-server: $schema=../../schemas/task.schema.json
# A rush order that is released at 30 s and goes ahead of everything else.
task: valve-rush
priority: 5
release: 30
due: 80
holds: {pallet: 1}
operations:
  - {id: body, duration: {scara: 5, arm: 6, cobot: 8}, tool: gripper}
  - {id: spool, duration: 6, skill: place, tool: gripper, after: [body]}
  - {id: seals, duration: 4, skill: place, tool: gripper, after: [body]}
  - {id: solenoid, duration: 9, skill: screw, tool: driver, after: [spool, seals], uses: {screw_feeder: 1}}
  - {id: leak_test, duration: 12, skill: test, after: [solenoid], repeatable: true, payload: {bar: 6}}
