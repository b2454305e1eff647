# yaml-language-server: $schema=../../schemas/scenario.schema.json
# An ordinary shift: times vary, the fastest arm is out for 25 s, and one link stutters.
duration_noise: 0.2
events:
  - {at: 25, robot: scara, fault: 25}
  - {at: 70, robot: cobot, silent: 6}
