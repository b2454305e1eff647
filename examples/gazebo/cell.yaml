# Two arms face each other across a long base. Both reach all three zones, one arm at a time.
robots:
  left: {skills: [place]}
  right: {skills: [place]}
resources: {front_zone: 1, middle_zone: 1, back_zone: 1}
