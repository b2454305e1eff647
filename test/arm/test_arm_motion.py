"""The controller's logic on a kinematic arm: no result may claim more than was measured."""

import json
import math
import random

import pytest
from arm_bench import ARM, PAYLOAD, PICK, PLACE, Bench

from rulega_ros.arm.motion import Result


@pytest.fixture
def bench():
    bench = Bench()
    bench.motion.transfer(PAYLOAD)
    return bench


def test_success_means_placed_and_clear(bench):
    """The zone is handed on at the report, so the arm must be out by then."""
    assert bench.run().result is Result.SUCCEEDED
    assert bench.part_at(PLACE) and ARM.is_clear(bench.joints)


def test_an_interruption_at_any_moment_leaves_the_part_in_its_feeder_or_placed():
    """CANCELED promises that another arm can start again; SUCCEEDED that none needs to."""
    results = set()
    for ticks in range(0, 260, 3):
        bench = Bench()
        bench.motion.transfer(PAYLOAD)
        early = [outcome for _ in range(ticks) if (outcome := bench.step())]
        bench.motion.interrupt(Result.CANCELED, "asked to")
        outcome = early[0] if early else bench.run()
        assert bench.part_at(PLACE if outcome.result is Result.SUCCEEDED else PICK), ticks
        assert ARM.is_clear(bench.joints), ticks
        results.add(outcome.result)
    assert results == {Result.CANCELED, Result.SUCCEEDED}


def test_a_slow_gripper_lets_go_in_the_feeder_when_cancelled_just_after_the_pick(bench):
    """The way back is then no way at all, and the arm must stand still while the part is freed."""
    bench.run(until=lambda: bench.holding)
    bench.motion.interrupt(Result.CANCELED, "asked to")
    bench.sticky = True
    bench.run(until=lambda: not bench.suction)
    assert not any(bench.step() for _ in range(25))
    bench.sticky = False
    assert bench.run().result is Result.CANCELED and bench.part_at(PICK)


@pytest.mark.parametrize("trouble", ["jammed", "silent"])
def test_time_alone_never_gives_success(trouble):
    """An arm that stops, or is no longer measured, cannot be shown to have left."""
    for ticks in range(60, 180, 10):
        bench = Bench()
        bench.motion.transfer(PAYLOAD)
        assert not any(bench.step() for _ in range(ticks))
        setattr(bench, trouble, True)
        outcome = bench.run()
        assert outcome.result is Result.STOPPED and "stalled" in outcome.detail, ticks


def test_a_stall_that_lets_go_is_undone_and_fails(bench):
    """An obstacle on the way forward need not block the way back."""
    bench.run(until=lambda: bench.part[2] > 0.1)
    bench.jammed, sent = True, bench.trajectories
    bench.run(until=lambda: bench.trajectories > sent)
    bench.jammed = False
    outcome = bench.run()
    assert outcome.result is Result.FAILED and "stalled" in outcome.detail
    assert bench.part_at(PICK) and ARM.is_clear(bench.joints)


def test_random_trouble_never_makes_a_result_untrue():
    """Jams and faults in any mix: every result but STOPPED is a promise about the cell."""
    for seed in range(60):
        chance, bench = random.Random(seed), Bench()
        bench.motion.transfer(PAYLOAD)
        while (outcome := bench.step()) is None:
            if chance.random() < 0.006:
                bench.jammed = not bench.jammed
            if chance.random() < 0.003:
                bench.motion.interrupt(Result.FAILED, "fault")
        if outcome.result is not Result.STOPPED:
            assert bench.part_at(PLACE if outcome.result is Result.SUCCEEDED else PICK), seed
            assert ARM.is_clear(bench.joints), seed


def test_an_empty_feeder_fails_and_leaves(bench):
    """Nothing was moved, so it is safe to try again."""
    bench.part = (9.0, 9.0, 0.0, 0.0)
    assert bench.run() == (Result.FAILED, "the gripper found no part")
    assert ARM.is_clear(bench.joints) and not bench.suction


def test_a_dropped_part_needs_an_operator(bench):
    """The arm can leave, but the part is no longer in its feeder."""
    bench.run(until=lambda: bench.part[2] > 0.1)
    bench.suction = False
    outcome = bench.run()
    assert outcome.result is Result.STOPPED and "dropped" in outcome.detail
    assert ARM.is_clear(bench.joints)


def test_a_gripper_that_does_not_let_go_needs_an_operator(bench):
    """Leaving would carry the part off its target."""
    bench.sticky = True
    assert bench.run() == (Result.STOPPED, "the gripper did not let go at the target")


@pytest.mark.parametrize("seconds", [0.0, -50.0])
def test_a_paused_or_reset_clock_is_no_stall(bench, seconds):
    """Only time in which the arm could have moved counts against it."""
    bench.run(until=lambda: bench.part[2] > 0.1)
    bench.silent = True
    assert not any(bench.step(seconds) for _ in range(500))
    assert bench.step(3600.0) is None
    bench.silent = False
    assert bench.run().result is Result.SUCCEEDED


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        ("", "must be a map"),
        ("{", "not JSON"),
        ("[" * 100_000, "not JSON"),
        (json.dumps({"pick": PICK}), "no 'place'"),
        (json.dumps({"pick": PICK[:3], "place": PLACE}), "'pick' must be four finite"),
        (json.dumps({"pick": PICK, "place": [0, 0, "0", 0]}), "'place' must be four finite"),
        (json.dumps({"pick": PICK, "place": [0, 0, True, 0]}), "'place' must be four finite"),
        (json.dumps({"pick": PICK, "place": [0, 0, 0, math.nan]}), "'place' must be four finite"),
        (json.dumps({"pick": PICK, "place": [10**400, 0, 0, 0]}), "'place' must be four finite"),
        (json.dumps({"pick": PICK, "place": [1e308, 1e308, 0, 0]}), "out of reach: the wrist"),
        (json.dumps({"pick": PICK, "place": [2, 0, 0.05, 0]}), "'place' [2.0, 0.0, 0.05, 0.0] is"),
        (json.dumps({"pick": [0, 0, -0.1, 0], "place": PLACE}), "z must be from 0"),
        (json.dumps({"pick": [-1.2, 0, 0.05, 0], "place": PLACE}), "the waist would be at 3.14"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_payload_fails_before_anything_moves(payload, reason):
    """Half a transfer would leave a part in the gripper with nowhere to go."""
    bench = Bench()
    bench.motion.transfer(payload)
    outcome = bench.run()
    assert outcome.result is Result.FAILED and reason in outcome.detail
    assert bench.trajectories == 0 and not bench.suction


def test_an_arm_found_in_a_zone_is_unfit_until_it_has_withdrawn():
    """A controller may start, or be reset, with its arm anywhere."""
    bench = Bench()
    bench.joints = ARM.inverse(ARM.forward(bench.joints)._replace(reach=0.6, height=0.05))
    assert "not clear" in bench.motion.unfit()
    bench.motion.withdraw()
    assert bench.run().result is Result.SUCCEEDED
    assert bench.motion.unfit() == ""
