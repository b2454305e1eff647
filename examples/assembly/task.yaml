# yaml-language-server: $schema=../../schemas/task.schema.json
# A hydraulic pump unit: twelve parts on one base plate, 42 s of work for two robots.
# Following one priority rule throughout takes 22 s at best (chance, rule 26, aside).
# Changing the rule from one decision to the next gives 21 s, with neither robot ever idle.
task: pump-unit
operations:
  - {id: bracket, duration: 3.5}
  - {id: pump, duration: 4.5}
  - {id: valve_block, duration: 2.5}
  - {id: terminal_box, duration: 4.5}
  - {id: motor, duration: 5, after: [bracket]}
  - {id: pump_clamp, duration: 1.5, after: [pump]}
  - {id: filter, duration: 2.5, after: [valve_block]}
  - {id: gauge, duration: 2, after: [valve_block]}
  - {id: coupling, duration: 5, after: [motor, pump]}
  - {id: pipe, duration: 3.5, after: [pump_clamp, valve_block]}
  - {id: cable, duration: 3.5, after: [motor, terminal_box]}
  - {id: guard, duration: 4, after: [coupling]}
