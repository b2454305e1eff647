# yaml-language-server: $schema=../../schemas/scenario.schema.json
# Work takes up to a fifth more or less than stated, and each arm has a fault.
duration_noise: 0.2
events:
  - {at: 300, robot: right, fault: 120}
  - {at: 1500, robot: left, fault: 60}
