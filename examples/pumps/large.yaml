task: large
operations:
  - {id: fit, duration: 12, crew: [press, tend], tool: die_b, takes: {rotors: 1}}
  - id: bolt
    after: [fit]
    at: bench
    takes: {screws: 6}
    ways:
      - {duration: 18, skill: screw, tool: driver}
      - {duration: 35, skill: tend, payload: {note: by hand}}
  - {id: load, duration: 4, skill: handle, tool: gripper, from: bench, to: oven, after: [bolt]}
  - {id: cure, duration: 90, skill: cure, after: [load]}
  - {id: unload, duration: 4, skill: handle, tool: gripper, from: oven, to: outfeed, after: [cure]}
  - {id: pack, duration: 20, skill: tend, at: outfeed, resumable: true, after: [unload]}
spans:
  # The oven's door stays shut: it is loaded for one batch, and emptied before the next.
  - {one_robot: [cure], first: load, last: unload}
