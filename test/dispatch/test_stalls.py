"""No stall of the scheduler's stretches a window, and a missed window is announced."""

import pytest
from dispatch_rig import Rig, op, task

from rulega_ros.model.snapshot import TaskState
from rulega_ros.model.task import Span


def glued(within_ms):
    return task("t", op("glue", 1, on="a"), op("place", on="b", within={"glue": within_ms}))


@pytest.mark.parametrize("knows_ages", [True, False])
def test_a_frozen_scheduler_misses_the_window_and_says_so(knows_ages):
    rig = Rig(heartbeat_timeout=3)
    rig.host.knows_ages = knows_ages
    rig.robots["a"].beat(200)
    rig.submit(glued(2000))
    rig.run(0.3).host.freeze(6000)
    assert rig.run(20).sent("place") == []
    assert rig.reports["t"].state == TaskState.NEEDS_OPERATOR
    assert len(rig.warnings("t/place has missed its window of 2 s after glue")) == 1


def test_a_stall_too_short_to_look_like_silence_stretches_nothing():
    rig = Rig(glued(400))
    rig.run(0.9).host.freeze(600)
    assert rig.run(20).sent("place") == []


def test_a_window_that_outlasts_the_stall_is_kept():
    rig = Rig(glued(8000))
    rig.run(0.3).host.freeze(6000)
    assert rig.finish().sent("place")[0].expires_ms <= 9000


def test_a_part_whose_robot_is_lost_is_announced_once():
    work = task(
        "t",
        op("pick", on="a"),
        op("put", after={"pick": 5000}),
        spans=(Span(one_robot=("pick", "put")),),
    )
    rig = Rig(work).run(3)
    rig.robots["a"].fault(20_000)
    assert len(rig.finish().warnings("t/put waits for a, which has a fault")) == 1


@pytest.mark.parametrize("wait_ms", [0, 5000])
def test_a_window_that_no_message_could_keep_is_refused(wait_ms):
    tight = task("t", op("glue"), op("place", after={"glue": wait_ms}, within={"glue": wait_ms}))
    answer = Rig(shortest_window=0.01).submit(tight)
    assert not answer.success
    assert "operation 'place'" in answer.message and "shortest_window" in answer.message
    assert Rig(tight).finish().reports["t"].state == TaskState.SUCCEEDED
