# yaml-language-server: $schema=../../../schemas/scenario.schema.json
# A gripper loses one motor, and two sensors in a row.
duration_noise: 0.1
outcomes:
  motor_kit-3/add_motor: [dropped, placed]
  sensor_kit-1/add_sensor: [dropped, dropped, placed]
