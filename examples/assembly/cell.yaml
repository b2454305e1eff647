# yaml-language-server: $schema=../../schemas/cell.schema.json
# Two like robots: either can fit any part.
robots:
  left: {}
  right: {}
