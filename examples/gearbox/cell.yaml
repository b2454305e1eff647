# yaml-language-server: $schema=../../schemas/cell.schema.json
# Two arms on either side of a fixture, and a bearing press that both can load.
robots:
  left: {skills: [place, screw, lift], tool: gripper, tool_change: 4}
  right: {skills: [place, screw, dispense, lift], tool: gripper, tool_change: 5}
  press: {skills: [press], dedicated: true}
resources:
  fixture: 2
  centre_zone: 1  # the space over the fixtures: one operation at a time
  press_zone: 1   # no arm reaches in while the ram moves
