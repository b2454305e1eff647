"""The adapter's logic on a clock of the test's own, with a scripted server and a scanning PLC."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import uuid
from dataclasses import replace
from pathlib import Path

import pytest

from rulega_ros.adapter.handshake import Handshake, Reading
from rulega_ros.adapter.ledger import FileLedger
from rulega_ros.adapter.people import Person
from rulega_ros.adapter.robot import AdaptedRobot
from rulega_ros.adapter.servers import MACHINE_GRACE, Ending
from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState, RobotState
from rulega_ros.formats.yaml.controllers_file import load_controllers
from rulega_ros.formats.yaml.reader import Reader

RELEASED_LEDGERS = Path(__file__).with_name("ledgers")
HOME = {"service": "home", "type": "std_srvs/srv/Trigger"}
WORK = {"action": "work", "type": "rulega_ros/action/DemoWork", "recover": HOME}
PRESS = {"opcua": "opc.tcp://127.0.0.1:4840", "node": "ns=2;s=Press", "recover": HOME}
WATCHED_PRESS = {**PRESS, "heartbeat": "Heartbeat"}
MANUAL = {"manual": "Pack"}


class ScriptedServer:
    """Takes every call, and leaves it to the test to end it."""

    grace, absence = MACHINE_GRACE, ""

    def __init__(self):
        self.sent, self.rejoined, self.withdrawn = [], [], []

    def is_moving(self, robot):
        return False

    def prepare(self, call):
        call.token = uuid.uuid4().hex
        return lambda: self.sent.append(call)

    def rejoin(self, call):
        self.rejoined.append(call)

    def cancel(self, call):
        """It does not listen."""

    def withdraw(self, token):
        self.withdrawn.append(token)


class Plc:
    """A careless program: it starts any request, and looks at Cancel only while it runs."""

    def __init__(self):
        self.values = Reading(True, 0, 0, 0, 0, cancel=0, heartbeat=0)
        self.is_in_run = self.is_linked = True
        self.refuses, self.started = False, []

    def set(self, **values):
        self.values = self.values._replace(**values)

    def finish(self, result):
        self.set(result=result, finished=self.values.accepted)

    def scan(self):
        values = self.values
        self.set(heartbeat=values.heartbeat + 1)
        if values.accepted != values.finished:
            if values.cancel == values.accepted:
                self.finish(2)
        elif values.has_request_waiting:
            self.set(accepted=values.request)
            self.finish(1) if self.refuses else self.started.append(values.request)


class Cell:
    """One robot with one step for all its commands. Its PLC and its ledger outlast a restart."""

    def __init__(self, folder, step):
        self.folder, self.now, self.said, self.errors = folder, 0.0, [], []
        self.plc, self.ledger, self._numbers = Plc(), None, itertools.count(1)
        file = folder / "controllers.yaml"
        file.write_text(
            json.dumps({"left": {"operations": {"default": step}, "change_tool": step}})
        )
        reader = Reader("")
        self.steps = load_controllers(file, reader)["left"]
        reader.finish()
        self.restart()

    def restart(self):
        if self.ledger:
            self.ledger.close()
        self.ledger = FileLedger(self.folder / "ledger", "left")
        self.work, self.home = ScriptedServer(), ScriptedServer()
        self.person = Person(lambda: uuid.uuid4().hex)
        heartbeat = self.steps.change_tool.heartbeat
        self.handshake = Handshake("press", heartbeat, lambda: self.now, lambda: None)
        servers = {"action": self.work, "service": self.home, "manual": self.person}
        self.robot = AdaptedRobot(
            "left",
            self.steps,
            server_of=lambda step: servers.get(step.kind, self.handshake),
            ledger=self.ledger,
            clock=lambda: self.now,
            new_id=lambda: uuid.uuid4().hex,
            say=self.said.append,
            log_error=self.errors.append,
        )
        self.wait(0.5)

    @property
    def status(self):
        return self.said[-1]

    @property
    def outcome(self):
        return self.status.command_state, self.status.state

    def wait(self, seconds, step=0.1):
        for _ in range(round(seconds / step)):
            self.now += step
            if self.plc.is_in_run:
                self.plc.scan()
            if self.plc.is_linked:
                writes = self.handshake.turn(self.plc.values)
                self.plc.set(**{name.lower(): value for name, value in writes.items()})
            else:
                self.handshake.lose_link("cut")
            self.handshake.look()
            self.robot.look()

    def send(self, kind=CommandKind.EXECUTE, **fields):
        names = {"robot": "left", "boot_id": self.status.boot_id, "expires_ms": 60_000}
        self.command = Command(command_id=next(self._numbers), kind=kind, **names | fields)
        self.robot.receive(0, self.command)

    def cancel(self):
        self.robot.receive(0, replace(self.command, kind=CommandKind.CANCEL))


@pytest.fixture
def cell_with(tmp_path):
    cells = []

    def make(step):
        cells.append(Cell(tmp_path, step))
        return cells[-1]

    yield make
    for cell in cells:
        cell.ledger.close()
        assert cell.errors == []


IN_DOUBT = CommandState.STOPPED, RobotState.FAULT
TURNED_AWAY = CommandState.CANCELED, RobotState.UNAVAILABLE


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


def request_of_a_stopped_plc(cell):
    cell.plc.is_in_run = False
    cell.send()
    cell.wait(0.3)
    assert cell.plc.values.request == 1


@pytest.mark.parametrize("meanwhile", ["nothing", "cut link", "restart", "lost ledger"])
def test_a_request_that_was_given_up_does_not_start_an_hour_later(cell_with, meanwhile):
    cell = cell_with(PRESS)
    request_of_a_stopped_plc(cell)
    cell.plc.is_linked = meanwhile == "nothing"
    cell.wait(11)
    assert cell.status.command_state == CommandState.STOPPED
    cell.robot.settle(1)
    if meanwhile == "lost ledger":
        os.remove(cell.ledger.name)
    if meanwhile in ("restart", "lost ledger"):
        cell.restart()
    cell.wait(3600, step=60)
    cell.plc.is_linked = True
    cell.wait(0.1)
    assert (cell.plc.values.request, cell.plc.values.cancel) == (0, 1)
    cell.plc.is_in_run = True
    cell.wait(1)
    assert cell.plc.started == cell.home.sent == []
    assert cell.status.state == RobotState.AVAILABLE


@pytest.mark.parametrize(("expires_ms", "waits"), [(5000, 5), (10, 1)])
def test_a_request_is_withdrawn_when_its_command_expires(cell_with, expires_ms, waits):
    cell = cell_with(PRESS)
    cell.plc.is_in_run = False
    cell.send(expires_ms=expires_ms)
    cell.wait(waits - 0.1)
    assert cell.plc.values.request == 1
    cell.wait(0.5)
    cell.plc.is_in_run = True
    cell.wait(1)
    assert cell.plc.started == [] and cell.outcome == IN_DOUBT


def test_a_request_that_waits_at_a_restart_is_withdrawn_at_once(cell_with):
    cell = cell_with(PRESS)
    request_of_a_stopped_plc(cell)
    cell.restart()
    assert cell.plc.values.request == 0 and cell.status.state == RobotState.FAULT


def test_a_job_that_was_given_up_and_has_started_unseen_is_cancelled_by_the_next_life(cell_with):
    cell = cell_with(PRESS)
    request_of_a_stopped_plc(cell)
    cell.plc.is_linked = False
    cell.wait(11)
    cell.robot.settle(1)
    cell.plc.is_in_run = True
    cell.restart()
    assert cell.plc.started == [1]
    cell.plc.is_linked = True
    cell.wait(0.3)
    assert (cell.plc.values.finished, cell.plc.values.result) == (1, 2)


@pytest.mark.parametrize("how", ["finished unseen", "restarted"])
def test_a_plc_s_job_with_an_unknown_ending_is_not_recovered_from(cell_with, how):
    cell = cell_with(PRESS)
    cell.send()
    cell.wait(0.5)
    cell.plc.is_linked = how == "restarted"
    cell.plc.finish(3 if how == "restarted" else 0)
    cell.wait(11)
    cell.plc.is_linked = True
    cell.wait(3)
    assert cell.outcome == IN_DOUBT and cell.home.sent == []


def test_a_plc_in_stop_leaves_service_within_seconds_and_comes_back(cell_with):
    cell = cell_with(WATCHED_PRESS)
    assert cell.status.state == RobotState.AVAILABLE
    cell.plc.is_in_run = False
    cell.wait(3.2)
    assert cell.status.state == RobotState.UNAVAILABLE and "in STOP" in cell.status.detail
    since = len(cell.said)
    cell.restart()
    assert RobotState.AVAILABLE not in {each.state for each in cell.said[since:]}
    cell.plc.is_in_run = True
    cell.wait(0.2)
    assert cell.status.state == RobotState.AVAILABLE


def test_a_plc_that_stops_in_mid_job_leaves_it_in_doubt_and_cancelled(cell_with):
    cell = cell_with(WATCHED_PRESS)
    cell.send()
    cell.wait(60)
    assert cell.outcome == (CommandState.RUNNING, RobotState.AVAILABLE)
    cell.plc.is_in_run = False
    cell.wait(11)
    assert cell.status.command_state == CommandState.STOPPED and cell.plc.values.cancel == 1
    assert "no heartbeat" in cell.robot.doubt.reason


@pytest.mark.parametrize("how", ["answers 1", "not ready", "out of reach"])
def test_a_plc_that_will_not_take_a_job_is_a_refusal(cell_with, how):
    cell = cell_with(PRESS)
    cell.send()
    cell.plc.refuses, cell.plc.is_linked = how == "answers 1", how != "out of reach"
    cell.plc.set(ready=how != "not ready")
    cell.wait(0.5)
    assert cell.outcome == TURNED_AWAY and cell.plc.started == []


def test_a_job_that_a_plc_has_tried_and_not_done_has_failed(cell_with):
    cell = cell_with(PRESS)
    cell.send()
    cell.wait(1)
    cell.plc.finish(1)
    cell.wait(0.3)
    assert cell.outcome == (CommandState.FAILED, RobotState.AVAILABLE)


def test_a_plc_stays_in_service_while_its_last_cycle_s_signals_drop(cell_with):
    cell = cell_with(PRESS)
    cell.send()
    cell.wait(1)
    since = len(cell.said)
    cell.plc.set(ready=False)
    cell.plc.finish(0)
    cell.wait(0.3)
    cell.send()
    cell.wait(0.3)
    cell.plc.set(ready=True)
    cell.wait(0.5)
    assert cell.plc.started == [1, 2]
    assert {each.state for each in cell.said[since:]} == {RobotState.AVAILABLE}
