"""The simulated gripper, against joints that behave as Gazebo's do."""

import pytest

from rulega_ros.arm.suction import Suction

PARTS = {"near": (0.0, 0.0, 0.05), "far": (0.1, 0.0, 0.05)}


class Joints:
    """They start attached, answer only a change, and the first answers may go unheard."""

    def __init__(self, deaf_for=0):
        self.attached, self.deaf_for = set(PARTS), deaf_for
        self.suction = Suction(PARTS, attach=self.attach, detach=self.detach)

    def attach(self, part):
        if part not in self.attached:
            self.attached.add(part)
            self.answer("attached")

    def detach(self):
        while self.attached:
            self.attached.pop()
            self.answer("detached")

    def answer(self, state):
        if self.deaf_for <= 0:
            self.suction.hear(state)

    def settle(self):
        for _ in range(20):
            self.suction.update()
            self.deaf_for -= 1
            assert self.suction.holding is not False or not self.attached
        return self.suction.holding


@pytest.mark.parametrize("deaf_for", range(6))
def test_start_up_lets_go_of_everything_even_if_answers_are_lost(deaf_for):
    """The world must not run while an arm is still joined to a part."""
    assert Joints(deaf_for).settle() is False


def test_only_a_part_under_the_pad_is_taken():
    """Otherwise an arm that missed its feeder would still seem to work."""
    joints = Joints()
    joints.settle()
    joints.suction.on, joints.suction.pad = True, (0.0, 0.0, 0.07)
    assert joints.settle() is False
    joints.suction.pad = (0.0, 0.001, 0.05)
    assert joints.settle() is True and joints.attached == {"near"}
    joints.suction.on = False
    assert joints.settle() is False
