# yaml-language-server: $schema=../../schemas/cell.schema.json
# Three unlike arms and a test stand, building several products on three pallets.
robots:
  scara: {skills: [place], tool: gripper}
  arm: {skills: [place, screw, glue], tool: gripper, tool_change: 3}
  cobot: {skills: [place, screw], tool: driver, tool_change: 6}
  tester: {skills: [test], dedicated: true}
resources:
  pallet: 3
  screw_feeder: 1
