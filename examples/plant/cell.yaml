# The cell of `make demo-plant`.
robots:
  arm: {skills: [handle]}
  press: {skills: [press], dedicated: true}
  packer: {skills: [pack], dedicated: true}
resources:
  fixture: 2
  press_zone: 1
