# yaml-language-server: $schema=../../schemas/task.schema.json
# A sensor for stock: it gives way to every order.
task: sensor-stock
priority: -1
holds: {pallet: 1}
operations:
  - {id: case, duration: {scara: 3, arm: 4, cobot: 6}, tool: gripper}
  - {id: board, duration: {scara: 4, arm: 7}, tool: gripper, after: [case]}
  - {id: adhesive, duration: 5, skill: glue, tool: nozzle, after: [case]}
  - {id: lens, duration: 3, skill: place, tool: gripper, after: [adhesive, board]}
  - {id: lid, duration: 5, skill: screw, tool: driver, after: {lens: 12}, uses: {screw_feeder: 1}}
  - {id: calibrate, duration: 10, skill: test, after: [lid], repeatable: true}
