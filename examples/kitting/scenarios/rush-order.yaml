# yaml-language-server: $schema=../../../schemas/scenario.schema.json
# Two more sensor kits are wanted at once, while the cell is busy.
duration_noise: 0.1
orders:
  - {at: 30, id: rush, product: sensor_kit, count: 2, priority: 10}
