# yaml-language-server: $schema=../../../schemas/scenario.schema.json
# One motor is faulty and is replaced. Four sensors in a row are, so their tray is given up.
duration_noise: 0.1
outcomes:
  motor_kit-2/check: [faulty, good]
  sensor_kit-1/check: [faulty, faulty, faulty, faulty]
