task: bearing
holds: {fixture: 1}
operations:
  - {id: load, duration: 0.5, skill: handle, uses: {press_zone: 1}, payload: {part: housing}}
  - {id: press, duration: 1, skill: press, uses: {press_zone: 1}, after: [load], payload: {force: 12.5}}
  - {id: unload, duration: 0.5, skill: handle, uses: {press_zone: 1}, after: [press], payload: {part: bearing}}
  - {id: pack, duration: 1.5, skill: pack, after: [unload], payload: {box: small}}
