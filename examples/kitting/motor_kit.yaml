# yaml-language-server: $schema=../../schemas/task.schema.json
task: motor_kit
operations:
  - {id: lay_tray, duration: 3, skill: handle, from: tray_stack, to: table}
  - {id: add_cable, duration: 3, skill: handle, from: bins, to: table, takes: {cables: 1}, after: [lay_tray]}

  # The gripper knows when it has lost its part. The arm clears that away, and fetches another.
  - id: add_motor
    duration: 4
    skill: handle
    from: bins
    to: table
    takes: {motors: 1}
    after: [add_cable]
    outcomes: {placed: 0.99, dropped: 0.01, hopeless: 0}
  - id: clear_away
    when: {add_motor: dropped}
    duration: 5
    skill: handle
    from: table
    to: reject_bin
    back_to: add_motor
    at_most: 3
    otherwise: hopeless

  # The camera over the table checks the tray. The gantry's own camera can too, but more slowly.
  - id: check
    when: {add_motor: placed}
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
    back_to: add_motor
    at_most: 3
    otherwise: hopeless

  # A tray that goes wrong again and again is given up, and the order makes another.
  - {id: ship, when: {check: good}, duration: 4, skill: haul, from: table, to: dock}
  - {id: give_up, when: {add_motor: hopeless}, duration: 4, skill: handle, from: table, to: reject_bin, scraps: true}
  - {id: reject, when: {check: hopeless}, duration: 4, skill: handle, from: table, to: reject_bin, scraps: true}
spans:
  - {holds: {table: 1}, first: lay_tray, last: [ship, give_up, reject]}
