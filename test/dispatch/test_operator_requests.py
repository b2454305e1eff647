"""What an operator can ask for. Each request must outlive a restart."""

import pytest
from dispatch_rig import ZONE, Rig, op, task

from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.protocol import CommandState, Status
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskState

PAIR = task("t", op("x", 4, on="a", uses=ZONE), op("y", after=["x"]))


def stopped_in_x(work=PAIR):
    rig = Rig(work).run(1)
    rig.robots["a"].emergency_stop(5000)
    return rig


def test_a_pause_lets_open_commands_finish_and_sends_no_more():
    rig = Rig(PAIR).run(1)
    assert rig.ask("pause").success
    report = rig.restart().run(30).reports["t"]
    assert (report.operations_done, report.reason) == (1, "the cell is paused")
    assert rig.ask("resume").success
    assert rig.finish().done["t", "y"].start_ms == 31_000


def test_a_resource_out_of_service_holds_up_its_users_and_says_so():
    rig = Rig()
    assert rig.ask("set_resource", "zone", 0).success
    rig.restart().submit(PAIR)
    assert rig.run(10).reports["t"].reason == "x waits for zone (0 in service)"
    assert "1 unit(s)" in rig.ask("set_resource", "zone", 2).message
    assert "unknown resource" in rig.ask("set_resource", "zome", 1).message
    rig.ask("set_resource", "zone", 1)
    assert rig.finish().done["t", "x"].start_ms == 10_000


def test_a_cancel_keeps_the_zone_until_the_robot_is_out_of_it():
    rig = Rig(PAIR).run(1)
    rig.robots["a"].stopping_ms = 2000
    rig.submit(task("u", op("z", on="b", uses=ZONE)))
    rig.cancel("t")
    assert rig.restart().finish().done["u", "z"].start_ms == 3000
    assert (rig.reports["t"].state, rig.sent("y")) == (TaskState.CANCELED, [])


def test_a_cancelled_command_may_still_succeed():
    rig = Rig(PAIR).run(3.5)
    rig.robots["a"].stopping_ms = 2000
    rig.cancel("t")
    report = rig.finish().reports["t"]
    assert (report.state, report.operations_done) == (TaskState.CANCELED, 1)


def test_resolving_as_done_goes_on_with_the_successors():
    rig = stopped_in_x().run(6)
    rig.referee.complete(Assignment("t", "x", 0, 7000))
    assert rig.ask("resolve", "t", "x", Resolution.DONE).success
    assert rig.restart().ask("resolve", "t", "x", Resolution.DO_AGAIN)[:2] == (
        False,
        "t/x is done already",
    )
    assert len(rig.finish().sent("x")) == 1


def test_abandoning_fails_the_task():
    rig = stopped_in_x().run(6)
    rig.referee.drop("t")
    assert rig.ask("resolve", "t", "x", Resolution.ABANDON).success
    assert (rig.restart().finish().reports["t"].state, rig.sent("y")) == (TaskState.FAILED, [])


@pytest.mark.parametrize("mishap", ["stop", "reboot"])
def test_a_repeatable_operation_is_done_again_once_its_robot_is_clear(mishap):
    rig = Rig(task("t", op("x", 4, uses=ZONE, repeatable=True))).run(1)
    robot = rig.robots[rig.commands[0].robot]
    robot.emergency_stop(9000) if mishap == "stop" else robot.reboot(1000, 8000)
    assert rig.finish().done["t", "x"].start_ms >= 10_000


def test_an_operation_out_of_retries_can_be_given_new_ones():
    rig = Rig(task("t", op("x")), max_retries=1)
    rig.floor.slips = lambda command: True
    assert len(rig.run(20).restart().run(20).sent("x")) == 2
    assert "the last of 2 attempts" in rig.reports["t"].reason
    rig.floor.slips = lambda command: False
    assert rig.ask("resolve", "t", "x", Resolution.DO_AGAIN).success
    assert rig.finish().reports["t"].state == TaskState.SUCCEEDED


def test_a_robot_whose_clock_is_off_comes_to_an_operators_notice():
    rig = Rig(task("t", op("x", on="a")))
    protocol = rig.robots["a"].protocol
    protocol.receive = lambda now, command, receive=protocol.receive: receive(now + 60_000, command)
    report = rig.run(60).reports["t"]
    assert protocol.command_state == CommandState.CANCELED
    assert report.state == TaskState.NEEDS_OPERATOR and "expired" in report.reason


@pytest.mark.parametrize(
    "arguments, words", [(("t", "x", 9), "resolution is 9"), (("t", "w", 1), "no operation 'w'")]
)
def test_a_senseless_resolution_is_refused(arguments, words):
    answer = stopped_in_x().run(1).ask("resolve", *arguments)
    assert not answer.success and words in answer.message


def test_a_late_status_from_a_boot_never_heard_repeats_nothing():
    """Boot ids have no order, so it looks just like a restart."""
    rig = Rig(task("t", op("x", 20, on="a", uses=ZONE, repeatable=True))).run(0.5)
    for _ in range(3):
        rig.host.hear(Status(robot="a", boot_id="a-0", state=1))
        rig.run(2)
    assert len(rig.finish().sent("x")) == 1


def test_a_seeming_restart_does_not_let_an_operator_overtake_a_command_in_flight():
    rig = Rig(PAIR)
    rig.lose(lambda message: not isinstance(message, Status))
    rig.run(0.5).host.hear(Status(robot="a", boot_id="a-0", state=1))
    assert "has not expired" in rig.run(1).ask("resolve", "t", "x", Resolution.DO_AGAIN).message


def test_a_clock_set_back_does_not_keep_a_restarted_robots_work_unresolvable():
    rig = Rig()
    rig.set_clock(10**7, noticed=True)
    rig.lose(lambda message: not isinstance(message, Status))
    rig.submit(PAIR)
    rig.run(1).robots["a"].reboot(0, 0)
    rig.set_clock(-(10**7), noticed=True)
    assert rig.run(5).ask("resolve", "t", "x", Resolution.DO_AGAIN).success
