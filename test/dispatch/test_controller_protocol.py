"""A controller's protocol, point by point."""

from dataclasses import replace

import pytest

from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState, RobotState, Status
from rulega_ros.dispatch.protocol.controller import ControllerProtocol, detail_of
from rulega_ros.model.findings import Finding, read_detail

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
    protocol = Recorded()
    protocol.receive(20, replace(GO, **other))
    assert (protocol.begun, protocol.command_state) == ([], CommandState.NONE)


def test_it_begins_at_the_start_and_only_once():
    protocol = Recorded()
    protocol.receive(0, GO)
    assert (protocol.begun, protocol.wake_ms) == ([], 10)
    protocol.tick(10)
    protocol.receive(11, GO)
    protocol.finish(5, CommandState.SUCCEEDED)
    protocol.receive(12, GO)
    protocol.receive(13, replace(GO, command_id=4))
    assert (protocol.begun, protocol.status().command_state) == ([GO], CommandState.SUCCEEDED)


@pytest.mark.parametrize("now, state", [(51, RobotState.AVAILABLE), (20, RobotState.UNAVAILABLE)])
def test_too_late_or_out_of_service_it_cancels(now, state):
    protocol = Recorded()
    protocol.set_state(state)
    protocol.receive(now, GO)
    assert (protocol.begun, protocol.command_state) == ([], CommandState.CANCELED)


def test_a_cancel_stops_once_and_never_changes_a_result():
    protocol = Recorded()
    for command in (GO, CANCEL, CANCEL):
        protocol.receive(20, command)
    assert (protocol.stopped, protocol.command_state) == ([GO], CommandState.RUNNING)
    protocol.finish(5, CommandState.SUCCEEDED)
    protocol.receive(21, CANCEL)
    protocol.finish(5, CommandState.FAILED)
    assert protocol.command_state == CommandState.SUCCEEDED


def test_a_cancel_that_overtakes_its_command_disarms_it():
    protocol = Recorded()
    protocol.receive(20, CANCEL)
    protocol.receive(21, GO)
    assert (protocol.begun, protocol.command_id, protocol.command_state) == (
        [],
        5,
        CommandState.CANCELED,
    )


def test_a_stop_is_a_fault_and_a_tool_change_mounts_the_tool():
    protocol = Recorded()
    protocol.receive(20, replace(GO, kind=CommandKind.CHANGE_TOOL, tool="driver"))
    protocol.finish(5, CommandState.SUCCEEDED)
    protocol.receive(20, replace(GO, command_id=6))
    protocol.finish(6, CommandState.STOPPED)
    assert (protocol.status().tool, protocol.status().state) == ("driver", RobotState.FAULT)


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
    protocol = Recorded()
    for status in heard:
        protocol.hear_partner(15, status)
    protocol.receive(20, replace(GO, partners=("b",)))
    assert protocol.command_state == outcome


def test_the_newest_reason_is_the_one_reported():
    protocol = Recorded()
    protocol.receive(20, GO)
    protocol.finish(5, CommandState.FAILED, "no part")
    protocol.set_state(RobotState.FAULT)
    assert protocol.status().detail == "no part"
    protocol.set_state(RobotState.FAULT, "overheated")
    assert protocol.status().detail == "overheated"
    protocol.set_state(RobotState.AVAILABLE)
    assert protocol.status().detail == ""


def test_a_finding_outlasts_a_change_of_state_since_the_scheduler_may_have_missed_it():
    protocol, finding = Recorded(), Finding(outcome="leak")
    protocol.receive(10, GO)
    protocol.finish(5, CommandState.SUCCEEDED, detail_of(finding))
    protocol.set_state(RobotState.FAULT, "no air")
    assert read_detail(protocol.status().detail) == finding
    assert "no air" in protocol.status().detail
    protocol.set_state(RobotState.AVAILABLE)
    assert protocol.status().detail == detail_of(finding)
