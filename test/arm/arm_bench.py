"""A kinematic stand-in for an arm, its gripper and one part."""

import json
import math

from rulega_ros.arm.kinematics import Arm
from rulega_ros.arm.motion import Motion

ARM = Arm(base_x=-0.6)
PICK, PLACE = [-0.08, 0.06, 0.05, 1.2], [0.0, -0.02, 0.08, 1.5]
PAYLOAD = json.dumps({"pick": PICK, "place": PLACE})
TICK = 0.02


class Bench:
    """An arm that follows its trajectory exactly, one part, and switches that break things."""

    def __init__(self, arm=ARM):
        self.arm = arm
        self.joints, self.holding, self.measurements = (0.0,) * 5, False, 0
        self.part, self.samples, self.trajectories = tuple(PICK), [], 0
        self.suction = self.jammed = self.silent = self.sticky = False
        self.motion = Motion(arm, self)

    def follow(self, samples):
        self.samples = list(samples)
        self.trajectories += 1

    def grip(self, on):
        self.suction = on

    def step(self, seconds=TICK):
        if self.samples and not self.jammed and not self.silent:
            self.joints = self.samples.pop(0).positions
        self.measurements += not self.silent
        tool = self.arm.pose(self.arm.forward(self.joints))
        if self.holding:
            self.part = tool
        touching = math.dist(tool[:3], self.part[:3]) < 0.005
        self.holding = (self.suction and touching) or (self.holding and self.sticky)
        return self.tick(seconds)

    def tick(self, seconds):
        return self.motion.tick(seconds)

    def run(self, until=lambda: False):
        for _ in range(5000):
            if outcome := self.step():
                return outcome
            if until():
                return None
        raise AssertionError("the job never ended")

    def part_at(self, pose):
        return not self.holding and math.dist(self.part, pose) < 0.002
