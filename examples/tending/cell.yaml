# yaml-language-server: $schema=../../schemas/cell.schema.json
# Two arms on a rail tend two lathes and a mill. A packer boxes the parts, and takes lunch.
travel:
  infeed: {lathe1: 2, lathe2: 3}
  lathe1: {lathe2: 1.5, mill: 3}
  lathe2: {mill: 2}
  mill: {bench: 2}
  bench: {infeed: 4}
robots:
  arm1: {at: infeed}
  arm2: {at: bench}
  lathe1: {at: lathe1, skills: [turn], dedicated: true}
  lathe2: {at: lathe2, skills: [turn], dedicated: true}
  mill: {at: mill, skills: [mill], dedicated: true}
  packer: {at: bench, skills: [pack], dedicated: true, breaks: ["12:00-12:30"]}
