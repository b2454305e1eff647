"""Robots that fail, fall silent, stop or overrun, on the bare dispatcher."""

import pytest
from dispatch_rig import CHAIN, ZONE, Rig, op, task, to_robot

from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.model.snapshot import TaskState

RIVALS = (
    task("t", op("x", 4, on="a", uses=ZONE), priority=1),
    task("u", op("y", on="b", uses=ZONE)),
)

LIFT = task("t", op("lift", 4, robots=2))


def test_another_robot_takes_over_from_a_fault():
    rig = Rig(CHAIN).run(1)
    first = rig.sent("x")[0].robot
    rig.robots[first].fault(60_000)
    rig.finish(within=8)
    assert len(rig.done) == 3
    assert all(first not in each.robots for each in rig.done.values())


def test_a_task_waits_for_its_only_able_robot_and_says_so():
    rig = Rig()
    rig.robots["a"].fault(20_000)
    rig.submit(task("t", op("x", on="a")))
    report = rig.run(10).reports["t"]
    assert (report.state, report.reason) == (TaskState.WAITING, "x waits for a (has a fault)")
    assert rig.finish().done["t", "x"].start_ms == 20_000


def test_an_operation_that_fails_for_good_holds_up_only_its_own():
    doomed = task("t", op("x"), op("y", after=["x"]), holds={"fixture": 1}, priority=1)
    rig = Rig(doomed, task("u", op("free")), task("v", op("next"), holds={"fixture": 1}))
    rig.floor.slips = lambda command: command.operation_id == "x"
    rig.run(60)
    assert [c.robot for c in rig.sent("x")] in (list("abab"), list("baba"))
    assert (rig.sent("y"), rig.sent("next")) == ([], [])
    assert rig.reports["t"].state == TaskState.NEEDS_OPERATOR
    assert rig.reports["u"].state == TaskState.SUCCEEDED
    assert "fixture" in rig.reports["v"].reason and "task t" in rig.reports["v"].reason
    rig.cancel("t")
    assert rig.finish().reports["v"].state == TaskState.SUCCEEDED


def test_nobody_follows_a_silent_robot_into_a_zone():
    rig = Rig(*RIVALS).run(1)
    rig.robots["a"].fall_silent(30_000)
    assert rig.run(29).sent("y") == []
    assert rig.reports["t"].state == TaskState.NEEDS_OPERATOR
    assert "zone" in rig.reports["u"].reason
    assert len(rig.finish().sent("x")) == 1


def test_an_overrun_keeps_its_zone_and_its_successor_waiting():
    rig = Rig(*RIVALS, task("v", op("p", 1, on="a"), op("q", on="b", after=["p"])))
    rig.floor.true_ms = lambda command, _: command.duration_ms * (10 if command.robot == "a" else 1)
    rig.finish()
    assert rig.done["u", "y"].start_ms >= rig.done["t", "x"].end_ms == 40_000
    assert rig.done["v", "q"].start_ms >= rig.done["v", "p"].end_ms


def test_a_robot_that_recovers_gets_work_again():
    rig = Rig(task("t", *(op(f"o{n}") for n in range(10)))).run(1)
    rig.robots["a"].fault(3000)
    assert sum(each.robots == ("a",) for each in rig.finish().done.values()) >= 3


@pytest.mark.parametrize("mishap", ["stop", "reboot"])
def test_a_zone_stays_closed_after_a_stop_or_a_reboot_in_it(mishap):
    rig = Rig(*RIVALS).run(1)
    robot = rig.robots["a"]
    robot.emergency_stop(2000) if mishap == "stop" else robot.reboot(500, 1500)
    assert rig.run(60).restart().run(10).sent("y") == []
    assert rig.reports["t"].state == TaskState.NEEDS_OPERATOR
    assert rig.warnings("t/x is in doubt")
    rig.referee.products["t"].spoiled.clear()
    assert rig.ask("resolve", "t", "x", Resolution.DO_AGAIN).success
    assert len(rig.finish().sent("x")) == 2


def test_nobody_lifts_alone():
    rig = Rig(LIFT)
    rig.lose(to_robot("b"))
    for _ in range(30):
        assert rig.run(0.5).is_clear()
    rig.lose(lambda message: False)
    assert rig.finish().done["t", "lift"].robots == ("a", "b")


def test_half_a_move_is_never_redone_unasked():
    rig = Rig(LIFT)
    slips = iter([True, False])
    rig.floor.slips = lambda command: next(slips)
    report = rig.run(60).reports["t"]
    assert (
        report.state == TaskState.NEEDS_OPERATOR and "the rest of the crew did not" in report.reason
    )
    assert len(rig.sent("lift")) == 2
