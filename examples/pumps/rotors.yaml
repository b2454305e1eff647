task: rotors
operations:
  - {id: wind, duration: 40, skill: wind, gives: {rotors: 2}}
