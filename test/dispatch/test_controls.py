"""An operator's verbs: each works, is harmless to repeat, and survives a kill."""

from dataclasses import replace

import pytest
from dispatch_rig import TWO_ARMS, Rig, op, task

from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.operator.times import Due
from rulega_ros.model.cell import Robot
from rulega_ros.model.snapshot import Presence, TaskState
from rulega_ros.model.task import Span

FIXTURES = replace(TWO_ARMS, resources={"fixture": 2})
HOLDS = {"fixture": 1}
NOON = 12 * 3_600_000


def twice(rig, *request):
    for _ in range(2):
        answer = rig.ask(*request)
        assert answer.success, answer.message
        rig.restart()
    return answer.message


def unit_of(rig, operation):
    return dict(rig.sent(operation)[0].granted)["fixture"]


def test_a_robot_that_is_out_finishes_its_command_and_gets_no_more():
    rig = Rig(task("t", op("x", on="a"), op("y", on="a", after=["x"]))).run(1)
    twice(rig, "set_robot", "a", False)
    assert rig.run(20).reports["t"].reason == "y waits for a (out of service)"
    assert rig.snapshot().robots[0].state == Presence.UNAVAILABLE
    twice(rig, "set_robot", "a", True)
    assert 21_000 <= rig.finish().done["t", "y"].start_ms <= 23_000
    assert "unknown robot" in rig.ask("set_robot", "zz", True).message


def test_no_work_runs_into_a_planned_outage_and_the_robot_comes_back_by_itself():
    rig = Rig(clock_ms=NOON)
    twice(rig, "set_robot", "a", False, "12:01", 30_000)
    rig.submit(task("t", op("x", 40, on="a"), op("y", 40, on="a", after=["x"])))
    assert rig.run(70).snapshot().robots[0].state == Presence.UNAVAILABLE
    assert rig.finish().done["t", "x"].end_ms < 60_000
    assert (rig.done["t", "y"].start_ms, rig.snapshot().outages) == (90_000, ())


def test_a_raised_priority_goes_first_and_the_same_order_is_still_known():
    tasks = [task(name, op("x", 9, on="a")) for name in "tuvw"]
    rig = Rig(*tasks).run(1)
    last = max(rig.snapshot().operations, key=lambda each: each.start_ms).task_id
    twice(rig, "update", last, 5, Due(in_ms=30_000))
    assert (rig.reports[last].priority, rig.reports[last].due_ms) == (5, 31_000)
    assert rig.submit(tasks["tuvw".index(last)]).success
    assert not rig.ask("update", last, 10**7).success
    assert rig.finish().done[last, "x"].start_ms == 9000


def test_unit_0_goes_out_while_unit_1_stays_even_if_a_task_still_has_it():
    rig = Rig(task("t", op("x", 30), holds=HOLDS), cell=FIXTURES).run(1)
    twice(rig, "set_unit", "fixture", 0, False)
    for name in "yz":
        rig.submit(task(name, op(name, 40), holds=HOLDS))
    assert rig.finish().snapshot().resources[0].in_service == 1
    assert (unit_of(rig, "y"), unit_of(rig, "z")) == ((1,), (1,))
    assert min(rig.done[name, name].start_ms for name in "yz") < 5000
    assert "2 of 2" in twice(rig, "set_unit", "fixture", 0, True)
    rig.ask("set_resource", "fixture", 0)
    assert "1 of 2" in twice(rig, "set_unit", "fixture", 1, True)
    assert not rig.ask("set_unit", "fixture", 2, True).success


@pytest.mark.parametrize("how", ["cancel", "abandon"])
def test_a_kept_product_s_fixture_goes_to_nobody_until_it_is_brought_back(how):
    rig = Rig(task("t", op("x", 30, on="a"), holds=HOLDS)).run(1)
    rig.submit(task("u", op("y", on="b"), holds=HOLDS))
    if how == "abandon":
        rig.robots["a"].emergency_stop(1000)
        rig.run(9).referee.drop("t")
        twice(rig, "resolve", "t", "x", Resolution.ABANDON, True)
    else:
        rig.referee.drop("t")
        twice(rig, "cancel", "t", True)
        twice(rig.run(5), "cancel", "t", True)
    assert "stays out, with t in it" in rig.ask("set_resource", "fixture", 1).message
    assert rig.run(20).reports["u"].reason == "y waits for fixture (0 in service)"
    twice(rig, "set_unit", "fixture", 0, True)
    assert rig.finish().reports["u"].state == TaskState.SUCCEEDED


def test_an_answer_may_be_repeated_and_another_is_refused():
    rig = Rig(task("t", op("x", 4, on="a"))).run(1)
    rig.robots["a"].emergency_stop(1000)
    rig.run(9).referee.products["t"].spoiled.clear()
    assert "already" in twice(rig, "resolve", "t", "x", Resolution.DO_AGAIN)
    assert not rig.ask("resolve", "t", "x", Resolution.ABANDON).success
    assert len(rig.finish().sent("x")) == 2


def test_a_reload_is_refused_if_open_work_would_not_fit():
    rig = Rig(task("t", op("x", 9, on="a"), holds=HOLDS)).run(1)
    before = rig.snapshot()
    for cell, reason in [
        (replace(TWO_ARMS, robots={"b": Robot()}), "robot 'a' is gone"),
        (replace(TWO_ARMS, resources={"zone": 1}), "fixture"),
    ]:
        answer = rig.ask("reload", cell)
        assert not answer.success and reason in answer.message
    assert rig.snapshot() == before
    cell = replace(TWO_ARMS, robots={"a": Robot(), "c": Robot()}, resources={"fixture": 2})
    assert "robot b removed, robot c added" in rig.ask("reload", cell).message
    assert "unchanged" in rig.ask("reload", cell).message
    assert [robot.name for robot in rig.finish().snapshot().robots] == ["a", "c"]
    assert not rig.submit(task("u", op("y", uses={"zone": 1}))).success


def test_a_machine_with_a_kept_product_does_not_come_back_by_itself():
    steps = op("x", 9, on="a"), op("y", 9, on="a", after=["x"])
    rig = Rig(replace(task("t", *steps), spans=(Span(one_robot=("x", "y")),))).run(1)
    rig.referee.drop("t")
    assert twice(rig, "cancel", "t", True).endswith(("now out of service: a", "nothing is changed"))
    assert "with t in it" in twice(rig, "set_robot", "a", False, None, 5000)
    assert [(each.robot, each.task_id) for each in rig.run(20).snapshot().outages] == [("a", "t")]
    twice(rig, "set_robot", "a", True)
    assert rig.run(5).snapshot().robots[0].state == Presence.AVAILABLE
