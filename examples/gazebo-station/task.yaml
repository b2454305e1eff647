# yaml-language-server: $schema=../../schemas/task.schema.json
# Four blocks each cure in the station, which holds one until it is taken out, and are then piled up.
# The durations are measured with the travel times: see cell.yaml.
task: cured-pile
operations:
  - id: fetch_1
    duration: 2.48
    at: feed
    uses: {front_zone: 1}
    payload: {part: block_1, pick: [0, -0.35, 0.05, 1.571]}
  - id: load_1
    duration: 2.28
    at: station
    after: [fetch_1]
    uses: {middle_zone: 1}
    payload: {part: block_1, place: [0, 0, 0.05, 1.571]}
  - {id: cure_1, duration: 1.5, robots: 0, after: [load_1]}
  - id: unload_1
    duration: 2.28
    at: station
    after: [cure_1]
    uses: {middle_zone: 1}
    payload: {part: block_1, pick: [0, 0, 0.05, 1.571]}
  - id: stack_1
    duration: 2.52
    at: pile
    after: [unload_1]
    uses: {back_zone: 1}
    payload: {part: block_1, place: [0, 0.378, 0.05, 1.571]}
  - id: fetch_2
    duration: 2.60
    at: feed
    uses: {front_zone: 1}
    payload: {part: block_2, pick: [0, -0.4, 0.05, 1.571]}
  - id: load_2
    duration: 2.28
    at: station
    after: [fetch_2]
    uses: {middle_zone: 1}
    payload: {part: block_2, place: [0, 0, 0.05, 1.571]}
  - {id: cure_2, duration: 1.5, robots: 0, after: [load_2]}
  - id: unload_2
    duration: 2.28
    at: station
    after: [cure_2]
    uses: {middle_zone: 1}
    payload: {part: block_2, pick: [0, 0, 0.05, 1.571]}
  - id: stack_2
    duration: 2.58
    at: pile
    after: [unload_2, stack_1]
    uses: {back_zone: 1}
    payload: {part: block_2, place: [0, 0.422, 0.05, 1.571]}
  - id: fetch_3
    duration: 2.62
    at: feed
    uses: {front_zone: 1}
    payload: {part: block_3, pick: [0, -0.45, 0.05, 1.571]}
  - id: load_3
    duration: 2.28
    at: station
    after: [fetch_3]
    uses: {middle_zone: 1}
    payload: {part: block_3, place: [0, 0, 0.05, 1.571]}
  - {id: cure_3, duration: 1.5, robots: 0, after: [load_3]}
  - id: unload_3
    duration: 2.28
    at: station
    after: [cure_3]
    uses: {middle_zone: 1}
    payload: {part: block_3, pick: [0, 0, 0.05, 1.571]}
  - id: stack_3
    duration: 2.46
    at: pile
    after: [unload_3, stack_2]
    uses: {back_zone: 1}
    payload: {part: block_3, place: [0, 0.4, 0.08, 1.571]}
  - id: fetch_4
    duration: 2.78
    at: feed
    uses: {front_zone: 1}
    payload: {part: block_4, pick: [0, -0.5, 0.05, 1.571]}
  - id: load_4
    duration: 2.28
    at: station
    after: [fetch_4]
    uses: {middle_zone: 1}
    payload: {part: block_4, place: [0, 0, 0.05, 1.571]}
  - {id: cure_4, duration: 1.5, robots: 0, after: [load_4]}
  - id: unload_4
    duration: 2.28
    at: station
    after: [cure_4]
    uses: {middle_zone: 1}
    payload: {part: block_4, pick: [0, 0, 0.05, 1.571]}
  - id: stack_4
    duration: 2.36
    at: pile
    after: [unload_4, stack_3]
    uses: {back_zone: 1}
    payload: {part: block_4, place: [0, 0.4, 0.11, 1.571]}
spans:
  - {one_robot: [fetch_1, load_1]}
  - {first: load_1, last: unload_1, holds: {station: 1}}
  - {one_robot: [unload_1, stack_1]}
  - {one_robot: [fetch_2, load_2]}
  - {first: load_2, last: unload_2, holds: {station: 1}}
  - {one_robot: [unload_2, stack_2]}
  - {one_robot: [fetch_3, load_3]}
  - {first: load_3, last: unload_3, holds: {station: 1}}
  - {one_robot: [unload_3, stack_3]}
  - {one_robot: [fetch_4, load_4]}
  - {first: load_4, last: unload_4, holds: {station: 1}}
  - {one_robot: [unload_4, stack_4]}
