# yaml-language-server: $schema=../../schemas/cell.schema.json
# Three arms at a bench with two fixtures. Only one can mount the glue nozzle.
travel:
  bench: {housings: 2, lenses: 1.5, lids: 2.5, outfeed: 2}
  housings: {lenses: 1}
  lenses: {lids: 1.5}
robots:
  left: {at: housings, tool: gripper, tools: [gripper]}
  right: {at: lids, tool: gripper, tools: [gripper]}
  gluer: {at: bench, tool: nozzle, tools: [gripper, nozzle], tool_change: 3}
resources:
  fixture: 2
  bench_zone: 1  # one arm at a time reaches over the fixtures
