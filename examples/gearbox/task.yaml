# yaml-language-server: $schema=../../schemas/task.schema.json
# A two-shaft gearbox: bearings are pressed, the cover is sealed, lifted on by both arms and bolted.
task: gearbox
due: 150
holds: {fixture: 1}
operations:
  - {id: housing, duration: 8, robots: 2, skill: lift, tool: gripper, uses: {centre_zone: 1}}

  - {id: load_input, duration: 4, skill: place, tool: gripper, uses: {press_zone: 1}}
  - {id: press_input, duration: 7, skill: press, after: [load_input], uses: {press_zone: 1}}
  - id: input_shaft
    duration: {left: 6, right: 7.5}  # the left arm stands nearer to the press
    tool: gripper
    after: [housing, press_input]
    uses: {centre_zone: 1}
    payload: {pose: [0.42, -0.06, 0.11]}

  - {id: load_output, duration: 5, skill: place, tool: gripper, after: [press_input], uses: {press_zone: 1}}
  - {id: press_output, duration: 9, skill: press, after: [load_output], uses: {press_zone: 1}}
  - id: output_shaft
    duration: {left: 7, right: 9}
    tool: gripper
    after: [input_shaft, press_output]
    uses: {centre_zone: 1}
    payload: {pose: [0.42, 0.05, 0.11]}

  - {id: dowels, duration: 5, skill: place, tool: gripper, after: [housing], uses: {centre_zone: 1}}
  - {id: breather, duration: 4, skill: screw, tool: driver}
  - {id: drain_plug, duration: 4, skill: screw, tool: driver, after: [housing]}
  - {id: grease, duration: 6, skill: dispense, tool: nozzle, after: [output_shaft], repeatable: true}
  - {id: sealant, duration: 8, skill: dispense, tool: nozzle, after: [output_shaft, dowels], uses: {centre_zone: 1}}

  - id: cover
    duration: 9
    robots: 2
    skill: lift
    tool: gripper
    after: {sealant: 8, grease: 0, breather: 0}  # the sealant needs 8 s to form a skin
    uses: {centre_zone: 1}
  - {id: front_bolts, duration: 10, skill: screw, tool: driver, after: [cover], payload: {torque_nm: 24}}
  - {id: rear_bolts, duration: 10, skill: screw, tool: driver, after: [cover], payload: {torque_nm: 24}}
  - {id: settle, duration: 6, robots: 0, after: [front_bolts, rear_bolts, drain_plug]}
  - {id: unload, duration: 7, robots: 2, skill: lift, tool: gripper, after: [settle], uses: {centre_zone: 1}}
