# Twelve blocks, stacked into three piles on the base. This is the only place where their poses
# stand: the world's feeders and parts are built from `pick`, and the arms read both.
# A pose is [x, y, z, yaw] of the middle of the part's top face, in metres and radians.
task: three-piles
operations:
  - id: front_1
    skill: place
    duration: {left: 4.3, right: 4.4}
    uses: {front_zone: 1}
    payload: {pick: [-0.085, -0.43, 0.05, 1.2], place: [0, -0.422, 0.05, 1.571]}
  - id: front_2
    skill: place
    duration: {left: 4.3, right: 4.2}
    uses: {front_zone: 1}
    payload: {pick: [0.085, -0.37, 0.05, 1.9], place: [0, -0.378, 0.05, 1.571]}
  - id: front_cap
    skill: place
    duration: {left: 4.3, right: 4.2}
    after: [front_1, front_2]
    uses: {front_zone: 1}
    payload: {pick: [0.085, -0.44, 0.05, 1.571], place: [0, -0.4, 0.08, 1.571]}
  - id: middle_1
    skill: place
    duration: {left: 3.6, right: 3.8}
    uses: {middle_zone: 1}
    payload: {pick: [-0.085, -0.065, 0.05, 1.571], place: [0, -0.044, 0.05, 1.571]}
  - id: middle_2
    skill: place
    duration: {left: 3.7, right: 3.5}
    uses: {middle_zone: 1}
    payload: {pick: [0.085, 0, 0.05, 1.3], place: [0, 0, 0.05, 1.571]}
  - id: middle_3
    skill: place
    duration: {left: 3.6, right: 3.8}
    uses: {middle_zone: 1}
    payload: {pick: [-0.085, 0.065, 0.05, 1.571], place: [0, 0.044, 0.05, 1.571]}
  - id: middle_4
    skill: place
    duration: {left: 3.7, right: 3.5}
    after: [middle_1, middle_2]
    uses: {middle_zone: 1}
    payload: {pick: [0.085, -0.065, 0.05, 1.571], place: [0, -0.022, 0.08, 1.571]}
  - id: middle_5
    skill: place
    duration: {left: 3.7, right: 3.5}
    after: [middle_2, middle_3]
    uses: {middle_zone: 1}
    payload: {pick: [0.085, 0.065, 0.05, 1.571], place: [0, 0.022, 0.08, 1.571]}
  - id: middle_cap
    skill: place
    duration: {left: 3.2, right: 3.5}
    after: [middle_4, middle_5, front_cap]
    uses: {middle_zone: 1}
    payload: {pick: [-0.085, 0, 0.05, 1.8], place: [0, 0, 0.11, 1.571]}
  - id: back_1
    skill: place
    duration: {left: 4.2, right: 4.3}
    uses: {back_zone: 1}
    payload: {pick: [-0.085, 0.37, 0.05, 1.2], place: [0, 0.378, 0.05, 1.571]}
  - id: back_2
    skill: place
    duration: {left: 4.4, right: 4.3}
    uses: {back_zone: 1}
    payload: {pick: [0.085, 0.43, 0.05, 1.9], place: [0, 0.422, 0.05, 1.571]}
  - id: back_cap
    skill: place
    duration: {left: 4.2, right: 4.1}
    after: [back_1, back_2, middle_3]
    uses: {back_zone: 1}
    payload: {pick: [0.085, 0.37, 0.05, 1.571], place: [0, 0.4, 0.08, 1.571]}
