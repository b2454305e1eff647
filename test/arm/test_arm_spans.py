"""A pick and a place as two operations, with moves between, on a kinematic arm."""

import json

import pytest
from arm_bench import ARM, PAYLOAD, PICK, PLACE, Bench

from rulega_ros.arm.motion import Result
from rulega_ros.arm.places import waiting_points

LONE_PICK, LONE_PLACE = json.dumps({"pick": PICK}), json.dumps({"place": PLACE})
AWAY = waiting_points(ARM, {"away": [0, 0.4, 1.5]})["away"]


def loaded():
    bench = Bench()
    bench.motion.handle(LONE_PICK)
    assert bench.run().result is Result.SUCCEEDED
    return bench


def interrupted(bench, ticks):
    early = [outcome for _ in range(ticks) if (outcome := bench.step())]
    bench.motion.interrupt(Result.CANCELED, "asked to")
    return (early[0] if early else bench.run()).result


def test_the_arm_is_clear_and_in_service_with_the_part_in_its_hand():
    bench = loaded()
    assert bench.holding and not bench.motion.unfit()
    bench.motion.travel(AWAY)
    assert bench.run().result is Result.SUCCEEDED
    assert bench.holding and bench.joints == pytest.approx(ARM.inverse(AWAY), abs=0.001)
    bench.motion.handle(LONE_PLACE)
    assert bench.run().result is Result.SUCCEEDED
    assert bench.part_at(PLACE) and not bench.motion.unfit()


def test_an_interrupted_pick_or_place_is_done_or_can_be_sent_again():
    results = set()
    for ticks in range(0, 130, 7):
        bench = Bench()
        bench.motion.handle(LONE_PICK)
        picked = interrupted(bench, ticks)
        assert bench.holding if picked is Result.SUCCEEDED else bench.part_at(PICK), ticks
        assert not bench.motion.unfit(), ticks
        bench = loaded()
        bench.motion.handle(LONE_PLACE)
        placed = interrupted(bench, ticks)
        assert bench.part_at(PLACE) if placed is Result.SUCCEEDED else bench.holding, ticks
        assert not bench.motion.unfit(), ticks
        results |= {("pick", picked), ("place", placed)}
    assert {result for _, result in results} == {Result.SUCCEEDED, Result.CANCELED}
    assert len(results) == 4


@pytest.mark.parametrize(
    ("start", "payload", "reason"),
    [
        (Bench, LONE_PLACE, "no part to place"),
        (loaded, LONE_PICK, "holds a part"),
        (loaded, PAYLOAD, "holds a part"),
    ],
)
def test_a_hand_that_is_not_as_the_scheduler_thinks_goes_to_the_operator(start, payload, reason):
    bench = start()
    sent = bench.trajectories
    bench.motion.handle(payload)
    outcome = bench.run()
    assert outcome.result is Result.STOPPED and reason in outcome.detail
    assert bench.trajectories == sent


def test_a_part_that_is_dropped_in_a_move_stops_the_arm_until_it_is_cleared():
    bench = loaded()
    bench.motion.travel(AWAY)
    assert not any(bench.step() for _ in range(10))
    bench.holding, bench.part = False, (9, 9, 0)
    outcome = bench.run()
    assert outcome.result is Result.STOPPED and "dropped" in outcome.detail
    assert "has left the gripper" in bench.motion.unfit()
    bench.motion.withdraw()
    assert bench.run().result is Result.SUCCEEDED
    assert not bench.motion.unfit() and not bench.suction
