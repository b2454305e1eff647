# yaml-language-server: $schema=../../schemas/task.schema.json
task: small
operations:
  # The operator attends the press. The gauge's reading then picks the shim.
  - {id: fit, duration: 8, crew: [press, tend], tool: die_a, takes: {rotors: 1}}
  - {id: fetch, duration: 2, skill: handle, tool: gripper, from: press, to: bench, after: [fit]}
  - {id: measure, duration: 5, skill: measure, after: [fetch]}
  - {id: shim, duration: 4, skill: handle, at: bench, results_of: [measure], takes: {shims: 1}}

  # The cover must be on before the glue dries.
  - {id: glue, duration: 5, skill: glue, at: bench, after: [shim]}
  - {id: close, duration: 3, skill: handle, tool: gripper, at: bench, within: {glue: 20}}
  - id: bolt
    after: [close]
    at: bench
    takes: {screws: 4}
    ways:
      - {duration: 12, skill: screw, tool: driver}
      - {duration: 25, skill: tend, payload: {note: by hand}}

  - {id: load, duration: 2, skill: handle, tool: gripper, from: bench, to: oven, after: [bolt]}
  - {id: cure, duration: 90, skill: cure, after: [load]}
  - {id: unload, duration: 2, skill: handle, tool: gripper, from: oven, to: rack, after: [cure]}

  # A pump that leaks is stripped and glued again. At its third leak it counts as cracked.
  - {id: mount, duration: 2, skill: handle, tool: gripper, from: rack, to: tester, after: [unload]}
  - id: test
    duration: 12
    skill: test
    after: [mount]
    outcomes: {good: 0.94, leak: 0.05, cracked: 0.01}
  - {id: pack, when: {test: good}, duration: 5, skill: handle, from: tester, to: outfeed}
  - {id: bin, when: {test: cracked}, duration: 2, skill: handle, from: tester, to: scrap, scraps: true}
  - {id: return, when: {test: leak}, duration: 2, skill: handle, from: tester, to: bench}
  - id: strip
    when: {test: leak}
    after: [return]
    duration: 20
    skill: tend
    at: bench
    resumable: true
    back_to: glue
    at_most: 2
    otherwise: cracked
spans:
  # The oven's door stays shut: it is loaded for one batch, and emptied before the next.
  - {one_robot: [cure], first: load, last: unload}
  # The tester keeps its pump until an arm takes it out, whatever was found.
  - {one_robot: [test], first: mount, last: [pack, bin, return]}
