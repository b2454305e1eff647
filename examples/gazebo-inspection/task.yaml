# yaml-language-server: $schema=../../schemas/task.schema.json
# One piece of the order. The feeder, the tray and the bin each have a row of slots, one a piece.
task: block
operations:
  - id: fetch
    duration: 2.6
    at: feed
    uses: {front_zone: 1}
    payload: {pick: [0, -0.35, 0.05, 1.571], pick_pitch: [0, -0.05, 0]}
  - id: load
    duration: 2.3
    at: station
    after: [fetch]
    uses: {middle_zone: 1}
    payload: {place: [0, 0, 0.05, 1.571]}
  - id: inspect
    duration: 0.3
    skill: measure
    after: [load]
    outcomes: {good: 0.9, bad: 0.1}
    payload: {expect: [0, 0, 0.05, 1.571], tolerance: 0.0015}
  - id: unload
    duration: 2.3
    at: station
    after: [inspect]
    uses: {middle_zone: 1}
    payload: {pick: [0, 0, 0.05, 1.571]}
  - id: pack
    when: {inspect: good}
    duration: 2.7
    at: tray
    after: [unload]
    uses: {back_zone: 1}
    payload: {place: [-0.07, 0.38, 0.034, 1.571], place_pitch: [0, 0.05, 0]}
  - id: bin
    when: {inspect: bad}
    scraps: true
    duration: 2.7
    at: scrap
    after: [unload]
    uses: {back_zone: 1}
    payload: {place: [0.07, 0.38, 0.034, 1.571], place_pitch: [0, 0.05, 0]}
spans:
  - {one_robot: [fetch, load]}
  - {one_robot: [inspect], first: load, last: unload}   # the gauge has room for one block
  - {one_robot: [unload, pack, bin], first: unload, last: [pack, bin]}
