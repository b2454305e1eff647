"""Every trajectory that is sent takes over from the arm's real motion, within the arm's limits."""

import dataclasses
import random
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest
from arm_bench import ARM, PAYLOAD, TICK, Bench

from rulega_ros.arm.motion import Motion, Result

# A trajectory takes over at a speed that is known from samples, so only nearly.
SLACK = 1.05


class WatchedBench(Bench):
    """Checks each trajectory as it is sent, joined to the last two places that the arm was in."""

    def __init__(self, arm=ARM):
        super().__init__(arm)
        self.before = None

    def step(self, seconds=TICK):
        self.before = self.joints
        return super().step(seconds)

    def follow(self, samples):
        assert [each.time for each in samples] == pytest.approx(
            [TICK * (n + 1) for n in range(len(samples))]
        )
        assert not any(samples[-1].velocities)
        track = [self.before, self.joints, *(each.positions for each in samples)]
        track.append(track[-1])
        tool = np.array([self.arm.pose(self.arm.forward(joints))[:3] for joints in track])
        speed, acceleration = (
            np.linalg.norm(np.diff(tool, order, axis=0), axis=1).max() / TICK**order
            for order in (1, 2)
        )
        turns = [(joints[0], sum(joints[1:4]), joints[4]) for joints in track]
        assert np.abs(np.diff(turns, axis=0)).max() / TICK <= self.arm.max_turn_rate * SLACK
        assert speed <= self.arm.max_speed * SLACK
        assert acceleration <= self.arm.max_acceleration * SLACK
        super().follow(samples)


def test_an_arm_whose_tool_does_not_point_down_is_straightened_within_the_limits():
    """The tool's place alone does not say where the wrist is."""
    bench = WatchedBench()
    bench.joints = (0.0, 0.0, 0.0, 1.3, 0.0)
    bench.motion.transfer(PAYLOAD)
    assert bench.run().result is Result.SUCCEEDED


@pytest.mark.parametrize("trouble", ["cancel", "drop", "halt"])
def test_a_move_that_is_broken_off_at_any_moment_brakes_within_the_limits(trouble):
    """A hard stop throws the part off the gripper."""
    for ticks in range(1, 230, 7):
        bench = WatchedBench()
        bench.motion.transfer(PAYLOAD)
        if any(bench.step() for _ in range(ticks)):
            break
        if trouble == "halt":
            bench.motion.halt()
            assert len(bench.samples) * TICK < 0.5, ticks
            continue
        if trouble == "cancel":
            bench.motion.interrupt(Result.CANCELED, "asked to")
        else:
            bench.suction = False
        bench.run()
        assert ARM.is_clear(bench.joints), ticks


class LateBench(WatchedBench):
    """The logic sees each measurement three ticks late."""

    def __init__(self):
        super().__init__()
        self.seen = SimpleNamespace(joints=self.joints, follow=self.follow, grip=self.grip)
        self.seen.holding, self.seen.measurements = False, 0
        self.on_the_way = deque([self.joints] * 3)
        self.motion = Motion(ARM, self.seen)

    def tick(self, seconds):
        self.on_the_way.append(self.joints)
        self.seen.joints, self.seen.holding = self.on_the_way.popleft(), self.holding
        self.seen.measurements += 1
        return super().tick(seconds)


def test_braking_allows_for_the_way_that_the_arm_has_gone_since_it_was_measured():
    """Every real measurement is late."""
    for ticks in range(2, 200, 9):
        bench = LateBench()
        bench.motion.transfer(PAYLOAD)
        assert not any(bench.step() for _ in range(ticks))
        bench.motion.interrupt(Result.CANCELED, "asked to")
        assert bench.run().result is not Result.STOPPED, ticks


def test_any_limits_hold_from_any_posture():
    """The limits are the user's, and so is the posture that the arm is found in."""
    results = set()
    for seed in range(25):
        chance = random.Random(seed)
        arm = dataclasses.replace(
            ARM,
            max_speed=chance.uniform(0.5, 3),
            max_acceleration=chance.uniform(1, 10),
            max_turn_rate=chance.uniform(1, 6),
        )
        bench = WatchedBench(arm)
        bench.joints = tuple(chance.uniform(-span, span) for span in (2, 0.5, 1, 1.5, 3))
        bench.motion.withdraw()
        if bench.run().result is Result.SUCCEEDED:
            bench.motion.transfer(PAYLOAD)
            if not any(bench.step() for _ in range(chance.randrange(300))):
                bench.motion.interrupt(Result.CANCELED, "asked to")
                results.add(bench.run().result)
    assert Result.CANCELED in results and Result.STOPPED not in results


@pytest.mark.parametrize("ending", ["cancel", "halt", "stall"])
def test_nothing_is_sent_from_a_stale_measurement(ending):
    """The arm has gone on meanwhile, and would be told to jump back."""
    bench = Bench()
    bench.motion.transfer(PAYLOAD)
    assert not any(bench.step() for _ in range(20))
    bench.silent, sent = True, bench.trajectories
    assert not any(bench.step() for _ in range(20))
    if ending == "halt":
        bench.motion.halt()
    else:
        if ending == "cancel":
            bench.motion.interrupt(Result.CANCELED, "asked to")
        assert bench.run().result is Result.STOPPED
        assert "no longer measured" in bench.motion.unfit()
    assert bench.trajectories == sent
