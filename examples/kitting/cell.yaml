# yaml-language-server: $schema=../../schemas/cell.schema.json
# Two arms fill trays with parts, a camera checks them, and a cart takes them away. The times are invented.
robots:
  rail_arm: {skills: [handle], at: table}
  gantry: {skills: [handle, wrist_camera], at: table}
  camera: {skills: [look], dedicated: true, at: table}
  cart: {skills: [haul], at: table}
resources: {table: 2}  # it has room for two trays
stock: {motors: 40, sensors: 40, cables: 80}
travel:
  table: {bins: 2, tray_stack: 2, reject_bin: 1.5, dock: 6}
products:
  motor_kit: motor_kit.yaml
  sensor_kit: sensor_kit.yaml
