"""A controller's duty, point by point."""

from dataclasses import replace

import pytest

from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState, RobotState, Status
from rulega_ros.dispatch.protocol.controller import ControllerProtocol

GO = Command(
    command_id=5, kind=CommandKind.EXECUTE, robot="a", boot_id="1", start_ms=10, expires_ms=50
)
CANCEL = replace(GO, kind=CommandKind.CANCEL)


class Recorded(ControllerProtocol):
    def __init__(self):
        self.begun, self.stopped = [], []
        super().__init__("a", "1", self.begun.append, self.stopped.append)


def partner(command_state, boot_id="9"):
    return Status(robot="b", boot_id=boot_id, state=1, command_id=5, command_state=command_state)


@pytest.mark.parametrize("other", [{"robot": "b"}, {"boot_id": "0"}, {"command_id": 0}])
def test_a_command_for_someone_else_is_not_heeded(other):
    duty = Recorded()
    duty.receive(20, replace(GO, **other))
    assert (duty.begun, duty.command_state) == ([], CommandState.NONE)


def test_it_begins_at_the_start_and_only_once():
    duty = Recorded()
    duty.receive(0, GO)
    assert (duty.begun, duty.wake_ms) == ([], 10)
    duty.tick(10)
    duty.receive(11, GO)
    duty.finish(5, CommandState.SUCCEEDED)
    duty.receive(12, GO)
    duty.receive(13, replace(GO, command_id=4))
    assert (duty.begun, duty.status().command_state) == ([GO], CommandState.SUCCEEDED)


@pytest.mark.parametrize("now, state", [(51, RobotState.AVAILABLE), (20, RobotState.UNAVAILABLE)])
def test_too_late_or_out_of_service_it_cancels(now, state):
    duty = Recorded()
    duty.set_state(state)
    duty.receive(now, GO)
    assert (duty.begun, duty.command_state) == ([], CommandState.CANCELED)


def test_a_cancel_stops_once_and_never_changes_a_result():
    duty = Recorded()
    for command in (GO, CANCEL, CANCEL):
        duty.receive(20, command)
    assert (duty.stopped, duty.command_state) == ([GO], CommandState.RUNNING)
    duty.finish(5, CommandState.SUCCEEDED)
    duty.receive(21, CANCEL)
    duty.finish(5, CommandState.FAILED)
    assert duty.command_state == CommandState.SUCCEEDED


def test_a_cancel_that_overtakes_its_command_disarms_it():
    duty = Recorded()
    duty.receive(20, CANCEL)
    duty.receive(21, GO)
    assert (duty.begun, duty.command_id, duty.command_state) == ([], 5, CommandState.CANCELED)


def test_a_stop_is_a_fault_and_a_tool_change_mounts_the_tool():
    duty = Recorded()
    duty.receive(20, replace(GO, kind=CommandKind.CHANGE_TOOL, tool="driver"))
    duty.finish(5, CommandState.SUCCEEDED)
    duty.receive(20, replace(GO, command_id=6))
    duty.finish(6, CommandState.STOPPED)
    assert (duty.status().tool, duty.status().state) == ("driver", RobotState.FAULT)


@pytest.mark.parametrize(
    "heard, outcome",
    [
        ([], CommandState.ACCEPTED),
        ([partner(CommandState.ACCEPTED)], CommandState.RUNNING),
        ([partner(CommandState.CANCELED), partner(CommandState.ACCEPTED)], CommandState.CANCELED),
        (
            [partner(CommandState.ACCEPTED), Status(robot="b", boot_id="10", state=1)],
            CommandState.CANCELED,
        ),
    ],
)
def test_it_moves_only_with_a_partner_that_still_has_the_command(heard, outcome):
    duty = Recorded()
    for status in heard:
        duty.hear_partner(15, status)
    duty.receive(20, replace(GO, partners=("b",)))
    assert duty.command_state == outcome


def test_the_newest_reason_is_the_one_reported():
    duty = Recorded()
    duty.receive(20, GO)
    duty.finish(5, CommandState.FAILED, "no part")
    duty.set_state(RobotState.FAULT)
    assert duty.status().detail == "no part"
    duty.set_state(RobotState.FAULT, "overheated")
    assert duty.status().detail == "overheated"
    duty.set_state(RobotState.AVAILABLE)
    assert duty.status().detail == ""
