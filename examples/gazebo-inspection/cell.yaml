# yaml-language-server: $schema=../../schemas/cell.schema.json
# The arms of the station cell, with a height gauge over the station, a tray and a scrap bin.
robots:
  left: {at: home}
  right: {at: home}
  gauge: {skills: [measure], dedicated: true, at: station}
travel:
  feed: {home: 1.4, station: 0.65, tray: 1, scrap: 1}
  home: {station: 1.05, tray: 1.05, scrap: 1.05}
  station: {tray: 0.7, scrap: 0.7}
resources: {front_zone: 1, middle_zone: 1, back_zone: 1}
products:
  block: task.yaml
