"""Work that hangs, and robots that refuse their commands."""

import pytest
from dispatch_rig import ZONE, Rig, op, task

from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.protocol import CommandKind, CommandState, RobotState
from rulega_ros.model.snapshot import Presence, TaskState

RIVALS = (
    task("t", op("x", 2, on="a", uses=ZONE), priority=1),
    task("u", op("y", on="b", uses=ZONE)),
)


def hanging(for_ms=10**9, **settings):
    rig = Rig(**settings)
    rig.floor.true_ms = lambda command, _: for_ms if len(rig.commands) == 1 else command.duration_ms
    for each in RIVALS:
        rig.submit(each)
    return rig


def test_overlong_work_raises_an_alarm_and_keeps_its_zone():
    rig = hanging()
    assert rig.run(35).reports["t"].state == TaskState.RUNNING
    assert "not in doubt" in rig.ask("resolve", "t", "x", Resolution.ABANDON).message
    report = rig.run(2).reports["t"]
    assert report.state == TaskState.NEEDS_OPERATOR
    assert "a has not finished after 36 s, and the expected time is 2 s" in report.reason
    assert len(rig.run(600).warnings("t/x is in doubt")) == 1
    assert rig.sent("y") == []
    assert rig.restart().run(5).reports["t"].state == TaskState.NEEDS_OPERATOR


def test_the_alarm_goes_by_itself_when_the_work_ends():
    rig = hanging(50_000).finish()
    assert rig.reports["t"].state == TaskState.SUCCEEDED and len(rig.sent("x")) == 1


def test_the_alarm_can_be_turned_off():
    assert hanging(overrun_factor=0).run(600).reports["t"].state == TaskState.RUNNING


@pytest.mark.parametrize("restart", [False, True])
def test_resolving_overlong_work_frees_its_zone_and_keeps_its_robot_out(restart):
    rig = hanging().run(40)
    rig.robots["a"].stopping_ms = 100_000
    rig.referee.leave("a")
    answer = rig.ask("resolve", "t", "x", Resolution.ABANDON)
    assert answer.success and "a is told to stop" in answer.message
    rig.referee.drop("t")
    if restart:
        rig.restart()
    rig.submit(task("v", op("z", on="a")))
    assert rig.run(20).reports["u"].state == TaskState.SUCCEEDED
    assert rig.commands[-1].kind == CommandKind.CANCEL and rig.sent("z") == []
    robot = rig.snapshot().robots[0]
    assert robot.state == Presence.UNAVAILABLE and "has not ended" in robot.detail
    assert rig.finish().reports["v"].state == TaskState.SUCCEEDED
    assert rig.warnings("not an open command of this scheduler") == []


def test_resolving_a_stop_logs_no_unknown_command():
    rig = Rig(*RIVALS).run(1)
    rig.robots["a"].emergency_stop(20_000)
    rig.run(10).referee.leave("a")
    rig.referee.products["t"].spoiled.clear()
    assert rig.ask("resolve", "t", "x", Resolution.DO_AGAIN).success
    assert rig.finish().warnings("reports command") == []


def test_a_robot_that_leaves_service_as_it_refuses_uses_up_nothing():
    rig = Rig(max_retries=0)
    robot = rig.robots["a"]

    def refuse_until_noon(command, tool, finish, begin=rig.floor.begin):
        if rig.agenda.now > 200_000:
            return begin(command, tool, finish)
        robot.protocol.set_state(RobotState.UNAVAILABLE, "its controller is inactive")
        rig.agenda.after(2000, robot.protocol.set_state, RobotState.AVAILABLE)
        return finish(CommandState.CANCELED, "refused")

    rig.floor.begin = refuse_until_noon
    rig.submit(task("t", op("x", on="a")))
    assert rig.finish().reports["t"].state == TaskState.SUCCEEDED
    assert len(rig.sent("x")) > 50
