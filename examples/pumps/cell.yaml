# yaml-language-server: $schema=../../schemas/cell.schema.json
# Two arms and an operator make two sizes of pump. The times are invented.
robots:
  left: {skills: [handle, glue, screw], at: bench, tool: gripper, tool_change: 4}
  right: {skills: [handle, glue, screw], at: bench, tool: driver, tool_change: 4}
  winder: {skills: [wind], dedicated: true}
  press:
    skills: [press]
    dedicated: true
    at: press
    tool: die_a
    tool_change: {die_a: {die_b: 120}, die_b: {die_a: 45}}
    changed_by: tend
  gauge: {skills: [measure], dedicated: true, at: bench}
  oven: {skills: [cure], dedicated: true, at: oven, batch: 6}
  tester: {skills: [test], dedicated: true, at: tester}
  operator:
    skills: [tend, refill]
    at: bench
    shifts: ["Mon-Fri 06:00-22:00"]
    breaks: ["10:00-10:05"]
stock:
  screws: {level: 16, capacity: 40, refill: {duration: 30, skill: refill, at: feeder}}
  shims: {level: 20, capacity: 50, refill: {duration: 20, skill: refill, at: feeder}}
  rotors: {capacity: 4}
travel:
  bench: {press: 3, oven: 2, feeder: 4, tester: 3}
  rack: {oven: 1, tester: 1}
  tester: {outfeed: 2, scrap: 2}
products:
  small: small.yaml
  large: large.yaml
  rotors: {task: rotors.yaml, keeps: {rotors: 2}}  # wound without an order, to keep two ready
