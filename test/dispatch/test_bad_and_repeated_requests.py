"""Tasks that are not valid, and tasks and requests that come twice."""

from dataclasses import replace

import pytest
from dispatch_rig import CHAIN, Rig, op, task

from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.model.snapshot import TaskState


@pytest.mark.parametrize(
    "bad, words",
    [
        (task("bad", op("x", after=["y"]), op("y", after=["x"])), "a cycle"),
        (task("bad", op("x", uses={"zome": 1})), "unknown resource 'zome'"),
        (task("bad", op("x", skill="weld")), "'x': it needs a robot with the skill 'weld'"),
    ],
)
def test_a_bad_task_is_refused_and_the_cell_carries_on(bad, words):
    rig = Rig(CHAIN).run(1)
    assert not rig.submit(bad).success
    report = rig.finish().reports["bad"]
    assert report.state == TaskState.REFUSED and words in report.reason


def test_the_same_task_runs_once_and_its_id_stays_taken():
    rig = Rig(CHAIN).run(1)
    for _ in range(2):
        assert rig.submit(CHAIN).success
        assert "different content" in rig.submit(replace(CHAIN, priority=1)).message
        rig.finish().restart().run(10)
    assert [len(rig.sent(name)) for name in "xyz"] == [1, 1, 1]


def test_asking_twice_or_too_late_changes_nothing():
    rig = Rig(CHAIN, task("u", op("w", 30))).run(1)
    rig.cancel("u")
    assert "already" in rig.cancel("u").message
    assert rig.ask("resume").message == "the cell is not paused"
    assert "not in doubt" in rig.ask("resolve", "t", "x", Resolution.DONE).message
    rig.finish()
    assert rig.cancel("t")[:2] == (False, "task 't' has ended: SUCCEEDED")
    assert rig.ask("resolve", "u", "w", Resolution.DONE)[:2] == (
        False,
        "task 'u' has ended: CANCELED",
    )
    assert rig.cancel("nobody")[:2] == (False, "unknown task 'nobody'")
