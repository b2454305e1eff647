# yaml-language-server: $schema=../../schemas/task.schema.json
# A shaft is turned on either lathe, milled and packed. It blocks each machine until it is fetched.
task: shaft
operations:
  - {id: load, duration: 3, from: infeed, to: {operation: turn}}
  - {id: turn, duration: {lathe1: 30, lathe2: 34}, after: [load]}
  - {id: transfer, duration: 4, from: {operation: turn}, to: {operation: mill}, after: [turn]}
  - {id: mill, duration: 11, skill: mill, after: [transfer]}
  - {id: unload, duration: 3, from: {operation: mill}, to: bench, after: [mill]}
  - {id: pack, duration: 12, skill: pack, after: [unload]}
spans:
  - {one_robot: [turn], first: load, last: transfer}
  - {one_robot: [mill], first: transfer, last: unload}
