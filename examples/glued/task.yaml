# yaml-language-server: $schema=../../schemas/task.schema.json
# A lamp: a lens and a lid are each set in glue before it skins over.
task: lamp
operations:
  - {id: pick_housing, duration: 2, at: housings, tool: gripper}
  - {id: place_housing, duration: 3, at: bench, tool: gripper, after: [pick_housing], uses: {bench_zone: 1}}

  - {id: glue_seat, duration: 4, at: bench, tool: nozzle, after: [place_housing], uses: {bench_zone: 1}}
  - {id: pick_lens, duration: 2, at: lenses, tool: gripper}
  - id: place_lens
    duration: 3
    at: bench
    tool: gripper
    after: [pick_lens]
    within: {glue_seat: 6}
    uses: {bench_zone: 1}

  - {id: glue_rim, duration: 5, at: bench, tool: nozzle, after: {place_lens: 8}, uses: {bench_zone: 1}}
  - {id: pick_lid, duration: 2, at: lids, tool: gripper}
  - id: place_lid
    duration: 3
    at: bench
    tool: gripper
    after: [pick_lid]
    within: {glue_rim: 6}
    uses: {bench_zone: 1}

  - {id: unload, duration: 3, from: bench, to: outfeed, tool: gripper, after: {place_lid: 10}}
spans:
  - {one_robot: [pick_housing, place_housing]}
  - {one_robot: [pick_lens, place_lens]}
  - {one_robot: [pick_lid, place_lid]}
  - {holds: {fixture: 1}, first: place_housing, last: unload}
