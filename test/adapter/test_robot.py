"""An adapted robot's calls, endings and ledger."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from adapter_rig import IN_DOUBT, MANUAL, PRESS, TURNED_AWAY, WORK

from rulega_ros.adapter.servers import Ending
from rulega_ros.dispatch.protocol import CommandKind, CommandState, RobotState

RELEASED_LEDGERS = Path(__file__).with_name("ledgers")


def test_the_logic_imports_no_ros_and_no_opc_ua():
    modules = ", ".join(
        f"rulega_ros.adapter.{name}" for name in ("robot", "actions", "handshake", "people")
    )
    code = f"import sys, {modules}; print(*{{'rclpy', 'asyncua', 'asyncio'}} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


@pytest.mark.parametrize(("ending", "recoveries"), [(Ending.STOPPED, 1), (Ending.UNKNOWN, 0)])
def test_recover_runs_only_after_an_ending_that_is_known(cell_with, ending, recoveries):
    cell = cell_with(WORK)
    cell.send()
    cell.work.sent[0].end(ending, "trouble")
    assert len(cell.home.sent) == recoveries
    assert (cell.outcome == IN_DOUBT) == (not recoveries)


def test_refusals_take_the_robot_out_for_longer_each_time_until_it_works(cell_with):
    cell = cell_with(WORK)

    def time_out_of_service():
        cell.send()
        cell.work.sent[-1].end(Ending.REFUSED, "work refused the goal")
        assert cell.outcome == TURNED_AWAY and "refused the goal" in cell.status.detail
        assert cell.said[-2].command_state == CommandState.RUNNING
        since = cell.now
        while cell.status.state != RobotState.AVAILABLE:
            cell.wait(0.1)
        return round(cell.now - since)

    assert [time_out_of_service() for _ in range(7)] == [1, 2, 4, 8, 16, 30, 30]
    cell.send()
    cell.work.sent[-1].end(Ending.SUCCEEDED)
    assert time_out_of_service() == 1


def test_a_server_that_is_gone_before_the_call_is_a_refusal(cell_with):
    cell = cell_with(WORK)
    cell.work.absence = "work is absent"
    cell.send()
    assert cell.outcome == TURNED_AWAY and cell.work.sent == []


def test_a_ledger_that_cannot_be_written_is_a_refusal(cell_with, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    cell = cell_with(WORK)
    monkeypatch.setattr(os, "fdatasync", fail)
    cell.send()
    cell.wait(0.5)
    assert cell.outcome == TURNED_AWAY and cell.work.sent == []
    assert "No space left" in cell.status.detail and "No space left" in cell.errors.pop()


def test_a_cancelled_call_gets_its_planned_time_and_a_grace_and_no_more(cell_with):
    cell = cell_with(WORK)
    cell.send(duration_ms=20_000)
    cell.cancel()
    cell.wait(24)
    assert cell.status.command_state == CommandState.RUNNING
    cell.wait(2)
    assert cell.outcome == IN_DOUBT and cell.home.sent == []
    (call,) = cell.work.sent
    call.end(Ending.SUCCEEDED)
    assert cell.outcome == IN_DOUBT and cell.work.withdrawn == [call.token]
    cell.robot.settle(1)
    assert cell.status.state == RobotState.AVAILABLE


def test_a_recover_that_hangs_does_not_keep_a_cancelled_command_open(cell_with):
    cell = cell_with(WORK)
    cell.send()
    cell.cancel()
    cell.work.sent[0].end(Ending.STOPPED, "cancelled")
    cell.wait(59)
    assert not cell.home.sent[0].is_cancelled
    cell.wait(7)
    assert cell.outcome == IN_DOUBT and "recover failed: timed out" in cell.status.detail


def test_a_person_who_never_answers_a_cancel_loses_the_instruction(cell_with):
    cell = cell_with(MANUAL)
    cell.send()
    cell.cancel()
    cell.restart()
    cell.wait(59)
    assert cell.person.call.is_cancelled
    cell.wait(2)
    assert cell.outcome == IN_DOUBT and cell.person.call is None


@pytest.mark.parametrize("answer", [None, Ending.STOPPED, Ending.FAILED, Ending.SUCCEEDED])
def test_a_step_is_cancelled_at_its_timeout_and_an_operator_is_told(cell_with, answer):
    cell = cell_with({**WORK, "timeout": 30})
    cell.send(duration_ms=600_000)
    (call,) = cell.work.sent
    cell.wait(29)
    assert not call.is_cancelled
    cell.wait(2)
    assert call.is_cancelled
    cell.wait(5) if answer is None else call.end(answer)
    if answer == Ending.SUCCEEDED:
        assert cell.outcome == (CommandState.SUCCEEDED, RobotState.AVAILABLE)
    else:
        assert cell.outcome == IN_DOUBT and "timed out after 30 s" in cell.status.detail
    assert cell.home.sent == []


@pytest.mark.parametrize("how", ["stopped", "recovered", "restarted", "refused"])
def test_the_old_tool_is_reported_after_a_change_only_if_that_never_began(cell_with, how):
    cell = cell_with(WORK)
    cell.send(CommandKind.CHANGE_TOOL, tool="grip")
    cell.work.sent[0].end(Ending.SUCCEEDED)
    assert cell.status.tool == "grip"
    cell.send(CommandKind.CHANGE_TOOL, tool="drill")
    if how == "restarted":
        cell.restart()
    else:
        cell.work.sent[1].end(Ending.REFUSED if how == "refused" else Ending.STOPPED)
        for recovery in cell.home.sent:
            recovery.end(Ending.SUCCEEDED if how == "recovered" else Ending.STOPPED)
    assert cell.status.tool == ("grip" if how == "refused" else "")


@pytest.mark.parametrize("done", [True, False])
def test_a_result_outlasts_restarts_until_the_scheduler_has_it(cell_with, done):
    cell = cell_with(MANUAL)
    cell.send()
    cell.person.answer(done=done)
    before = cell.status
    for _ in range(2):
        cell.restart()
        cell.robot.receive(0, cell.command)
        assert cell.status == before and cell.person.call is None
    cell.robot.settle(cell.robot.unsettled_id)
    cell.restart()
    assert cell.status.boot_id != before.boot_id
    assert cell.outcome == (CommandState.NONE, RobotState.AVAILABLE)


def test_a_person_who_cannot_is_not_faulty_even_after_a_restart(cell_with):
    cell = cell_with(MANUAL)
    cell.send()
    cell.person.answer(done=False)
    assert cell.outcome == (CommandState.STOPPED, RobotState.UNAVAILABLE)
    cell.restart()
    assert cell.outcome == (CommandState.STOPPED, RobotState.UNAVAILABLE)


def test_a_machine_that_uses_a_person_s_words_is_still_faulty(cell_with):
    cell = cell_with(WORK)
    cell.send()
    cell.work.sent[0].end(Ending.UNKNOWN, "the person at the station cannot do it")
    assert cell.outcome == IN_DOUBT


def test_a_robot_that_was_cleared_is_in_service_after_a_restart(cell_with):
    cell = cell_with(MANUAL)
    cell.send()
    cell.person.answer(done=False)
    cell.robot.clear()
    cell.restart()
    assert cell.outcome == (CommandState.STOPPED, RobotState.AVAILABLE)


def test_a_stopped_tool_change_stays_a_fault_when_the_scheduler_gives_it_up(cell_with):
    cell = cell_with(WORK)
    cell.send(CommandKind.CHANGE_TOOL, tool="grip")
    cell.work.sent[0].end(Ending.UNKNOWN, "the server went away")
    cell.robot.settle(cell.robot.unsettled_id)
    assert cell.outcome == IN_DOUBT and cell.robot.unsettled_id is None
    cell.robot.clear()
    assert cell.status.state == RobotState.AVAILABLE


def test_a_boot_is_not_carried_on_once_it_has_spoken_of_a_later_command(cell_with):
    cell = cell_with(MANUAL)
    cell.send()
    cell.person.answer(done=True)
    cell.send(start_ms=5)
    assert cell.status.command_state == CommandState.ACCEPTED
    cell.restart()
    assert cell.status.boot_id != cell.command.boot_id


def test_a_call_and_a_result_are_each_on_the_disk_before_anybody_hears_of_them(
    cell_with, monkeypatch
):
    cell, synced, sync = cell_with(MANUAL), [], os.fdatasync

    def note(file):
        sync(file)
        entry = cell.ledger.read()
        synced.append((bool(entry.call), bool(entry.result), cell.status.command_state))
        assert cell.person.call is None

    monkeypatch.setattr(os, "fdatasync", note)
    cell.send()
    cell.person.answer(done=True)
    assert synced == [(True, False, CommandState.NONE), (False, True, CommandState.RUNNING)]


def test_a_line_that_a_power_cut_has_mixed_with_the_last_is_not_believed(cell_with):
    cell = cell_with(MANUAL)
    cell.send()
    cell.person.answer(done=True)
    file = Path(cell.ledger.name)
    file.write_text(file.read_text().replace('"command_id": 1', '"command_id": 2', 1))
    cell.restart()
    assert cell.outcome == (CommandState.NONE, RobotState.FAULT) and "damaged" in cell.status.detail


@pytest.mark.parametrize(
    ("name", "step", "outcome", "words"),
    [
        ("idle", PRESS, (CommandState.NONE, RobotState.AVAILABLE), ""),
        ("in_doubt", PRESS, (CommandState.NONE, RobotState.FAULT), "has not taken the job"),
        ("open_goal", WORK, (CommandState.NONE, RobotState.UNAVAILABLE), "may still be moving"),
        ("paused_at_work", MANUAL, (CommandState.RUNNING, RobotState.UNAVAILABLE), "paused"),
    ],
)
def test_a_ledger_of_the_last_release_still_opens(cell_with, name, step, outcome, words):
    cell = cell_with(step)
    shutil.copy(RELEASED_LEDGERS / f"{name}.json", cell.ledger.name)
    cell.restart()
    assert cell.outcome == outcome and words in cell.status.detail
    assert len(cell.work.rejoined) == (name == "open_goal")
    assert (cell.person.instruction == "Pack") == (name == "paused_at_work")
