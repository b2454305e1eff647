# yaml-language-server: $schema=../../schemas/task.schema.json
task: sensor_kit
operations:
  - {id: lay_tray, duration: 3, skill: handle, from: tray_stack, to: table}
  - {id: add_cable, duration: 3, skill: handle, from: bins, to: table, takes: {cables: 1}, after: [lay_tray]}

  # The gripper knows when it has lost its part. The arm clears that away, and fetches another.
  - id: add_sensor
    duration: 4
    skill: handle
    from: bins
    to: table
    takes: {sensors: 1}
    after: [add_cable]
    outcomes: {placed: 0.99, dropped: 0.01, hopeless: 0}
  - id: clear_away
    when: {add_sensor: dropped}
    duration: 5
    skill: handle
    from: table
    to: reject_bin
    back_to: add_sensor
    at_most: 3
    otherwise: hopeless

  # The camera over the table checks the tray. The gantry's own camera can too, but more slowly.
  - id: check
    when: {add_sensor: placed}
    at: table
    repeatable: true
    ways:
      - {duration: 2, skill: look}
      - {duration: 8, skill: wrist_camera}
    outcomes: {good: 0.96, flipped: 0.02, faulty: 0.02, hopeless: 0}
  - id: turn_over
    when: {check: flipped}
    duration: 6
    skill: handle
    at: table
    back_to: check
    at_most: 2
    otherwise: faulty
  - id: discard
    when: {check: faulty}
    duration: 3
    skill: handle
    from: table
    to: reject_bin
    back_to: add_sensor
    at_most: 3
    otherwise: hopeless

  # A tray that goes wrong again and again is given up, and the order makes another.
  - {id: ship, when: {check: good}, duration: 4, skill: haul, from: table, to: dock}
  - {id: give_up, when: {add_sensor: hopeless}, duration: 4, skill: handle, from: table, to: reject_bin, scraps: true}
  - {id: reject, when: {check: hopeless}, duration: 4, skill: handle, from: table, to: reject_bin, scraps: true}
spans:
  - {holds: {table: 1}, first: lay_tray, last: [ship, give_up, reject]}
