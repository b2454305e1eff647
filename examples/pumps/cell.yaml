# Two arms and an operator make two sizes of pump. The times are invented.
robots:
  left: {skills: [handle, screw], at: bench, tool: gripper, tool_change: 4}
  right: {skills: [handle, screw], at: bench, tool: driver, tool_change: 4}
  winder: {skills: [wind], dedicated: true}
  press:
    skills: [press]
    dedicated: true
    at: press
    tool: die_a
    tool_change: {die_a: {die_b: 120}, die_b: {die_a: 45}}
    changed_by: tend
  oven: {skills: [cure], dedicated: true, at: oven, batch: 6}
  operator:
    skills: [tend, refill]
    at: bench
    shifts: ["Mon-Fri 06:00-22:00"]
    breaks: ["10:00-10:05"]
stock:
  screws: {level: 16, capacity: 40, refill: {duration: 30, skill: refill, at: feeder}}
  rotors: {capacity: 4}
travel:
  bench: {press: 3, oven: 2, feeder: 4, outfeed: 2}
