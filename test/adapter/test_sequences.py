"""Operations of several steps: their order, endings, restarts, findings and turns."""

import json
import os
from pathlib import Path

import pytest
from adapter_rig import HOME, IN_DOUBT, MANUAL, TURNED_AWAY, WATCHED_PRESS, WORK

from rulega_ros.adapter import ledger
from rulega_ros.adapter.ledger import decode
from rulega_ros.adapter.servers import Ending
from rulega_ros.adapter.turns import Turns
from rulega_ros.dispatch.protocol import CommandKind, CommandState, RobotState
from rulega_ros.dispatch.protocol.member_findings import share_out
from rulega_ros.model.findings import read_detail

GO = {"action": "work", "type": "rulega_ros/action/DemoWork"}
PICK = {"steps": [{**GO, "id": name} for name in ("approach", "grip", "retreat")]}
MENDED = {**PICK, "recover": HOME}
DONE = CommandState.SUCCEEDED, RobotState.AVAILABLE


def succeed(cell, count=1, **result):
    for _ in range(count):
        cell.work.sent[-1].end(Ending.SUCCEEDED, "", result)


def sent(cell):
    return [call.step.id for call in cell.work.sent]


@pytest.fixture
def on_disk(monkeypatch):
    """What the ledger's file held at each sync."""
    contents, sync = [], os.fdatasync

    def note(file):
        sync(file)
        contents.append(os.pread(file, 65536, 0).partition(b"\n")[0])

    monkeypatch.setattr(os, "fdatasync", note)
    return contents


def test_each_step_is_announced_on_the_disk_and_written_before_it_is_sent(cell_with, on_disk):
    cell, written = cell_with(PICK), []
    labels = ["step 1 of 3 (approach)", "step 2 of 3 (grip)", "step 3 of 3 (retreat)"]

    class Sent(list):
        def append(self, call):
            written.append(
                (cell.ledger.read().progress.step, decode(on_disk[-1]).stretch.last_step)
            )
            super().append(call)

    cell.work.sent = Sent()
    cell.send()
    succeed(cell, 2)
    assert written == [(label, labels[-1]) for label in labels] and len(on_disk) == 1
    cell.wait(0.1)
    assert decode(on_disk[-1]).progress.step == labels[-1]
    succeed(cell, 1)
    assert cell.outcome == DONE and decode(on_disk[-1]).result


@pytest.mark.parametrize("other", [MANUAL, {**WORK, "recover": None, "exclusive": "moveit"}])
def test_a_person_s_step_or_an_exclusive_one_is_synced_by_itself(cell_with, on_disk, other):
    cell = cell_with(PICK, mixed={"steps": [PICK["steps"][0], other]})
    cell.send(skill="mixed")
    succeed(cell, 1)
    assert decode(on_disk[-1]).progress.step.startswith("step 2 of 2")


def test_a_power_cut_leaves_all_the_announced_steps_in_doubt(cell_with, on_disk, monkeypatch):
    cell = cell_with(PICK)
    cell.send()
    succeed(cell, 1)
    Path(cell.ledger.name).write_bytes(on_disk[-1])
    (cell.folder / "boot_id").write_text("another")
    monkeypatch.setattr(ledger, "_BOOT_OF_THE_COMPUTER", cell.folder / "boot_id")
    cell.restart()
    assert cell.status.state == RobotState.FAULT and cell.work.sent == []
    assert "from step 1 of 3 (approach) to step 3 of 3 (retreat) are in doubt" in cell.status.detail


@pytest.mark.parametrize(
    ("before", "ending", "alone", "recovered"),
    [
        (0, Ending.FAILED, CommandState.FAILED, None),
        (0, Ending.REFUSED, CommandState.CANCELED, None),
        (0, Ending.STOPPED, CommandState.STOPPED, CommandState.FAILED),
        (1, Ending.FAILED, CommandState.STOPPED, CommandState.FAILED),
        (1, Ending.REFUSED, CommandState.STOPPED, CommandState.CANCELED),
        (1, Ending.UNKNOWN, CommandState.STOPPED, None),
    ],
)
def test_only_the_first_step_can_leave_the_robot_clear_by_itself(
    cell_with, before, ending, alone, recovered
):
    for name, steps in (("plain", PICK), ("mended", MENDED)):
        cell = cell_with(steps, name=name)
        cell.send()
        succeed(cell, before)
        cell.work.sent[-1].end(ending, "trouble")
        assert len(cell.home.sent) == bool(steps is MENDED and recovered)
        for recovery in cell.home.sent:
            recovery.end(Ending.SUCCEEDED)
        assert cell.status.command_state == (recovered if cell.home.sent else alone)
        assert f"step {before + 1} of 3" in cell.status.detail and len(sent(cell)) == before + 1


def test_a_step_s_own_recover_comes_first_and_may_have_steps(cell_with):
    own = {"steps": [{**GO, "id": "open"}, {**GO, "id": "away"}]}
    cell = cell_with({"steps": [GO, {**GO, "recover": own}], "recover": HOME})
    cell.send()
    succeed(cell)
    cell.work.sent[-1].end(Ending.STOPPED, "slipped")
    succeed(cell, 2)
    assert sent(cell)[2:] == ["open", "away"] and cell.home.sent == []
    assert cell.outcome == (CommandState.FAILED, RobotState.AVAILABLE)


def test_a_payload_that_a_later_step_cannot_use_fails_before_anything_moves(cell_with):
    cell = cell_with({"steps": [GO, {**GO, "goal": {"part": "${payload.part}"}}]})
    cell.send(payload="{}")
    assert cell.status.command_state == CommandState.FAILED and cell.work.sent == []
    assert "step 2 of 2 (work)" in cell.status.detail and "no 'part'" in cell.status.detail


def test_no_step_follows_a_cancel_although_the_open_one_succeeds(cell_with):
    cell = cell_with(MENDED)
    cell.send()
    cell.cancel()
    succeed(cell)
    cell.home.sent[0].end(Ending.SUCCEEDED)
    assert sent(cell) == ["approach"] and cell.status.command_state == CommandState.CANCELED


@pytest.mark.parametrize(("before", "outcome"), [(1, IN_DOUBT), (2, DONE)])
def test_an_operation_s_timeout_counts_all_its_steps(cell_with, before, outcome):
    cell = cell_with({**MENDED, "timeout": 30})
    cell.send()
    cell.wait(20)
    succeed(cell, before)
    cell.wait(11)
    assert cell.work.sent[-1].is_cancelled
    succeed(cell)
    assert cell.outcome == outcome and len(sent(cell)) == before + 1 and cell.home.sent == []
    assert ("timed out after 30 s" in cell.status.detail) == (outcome == IN_DOUBT)


@pytest.mark.parametrize(("seconds", "steps"), [(1, 2), (3, 1)])
def test_a_later_step_waits_briefly_for_a_robot_that_is_not_ready(cell_with, seconds, steps):
    cell = cell_with(PICK)
    cell.send()
    cell.not_ready = "the program has stopped"
    succeed(cell)
    cell.wait(seconds)
    cell.not_ready = ""
    cell.wait(0.1)
    assert len(sent(cell)) == steps and (cell.outcome == IN_DOUBT) == (steps == 1)


def test_a_command_that_finds_the_robot_not_ready_is_turned_away(cell_with):
    cell = cell_with(PICK)
    cell.not_ready = "the program has stopped"
    cell.send()
    assert cell.outcome == TURNED_AWAY and cell.work.sent == []


def test_a_tool_change_that_is_refused_halfway_leaves_no_tool(cell_with):
    cell = cell_with(MENDED)
    cell.send(CommandKind.CHANGE_TOOL, tool="grip")
    succeed(cell, 3)
    cell.send(CommandKind.CHANGE_TOOL, tool="drill")
    succeed(cell)
    cell.work.sent[-1].end(Ending.REFUSED)
    cell.home.sent[0].end(Ending.SUCCEEDED)
    assert cell.outcome == TURNED_AWAY and cell.status.tool == ""


def test_a_plc_takes_one_job_after_another(cell_with):
    cell = cell_with({"steps": [WATCHED_PRESS, WATCHED_PRESS]})
    cell.send()
    for _ in range(2):
        cell.wait(0.5)
        cell.plc.finish(0)
    cell.wait(0.5)
    assert cell.plc.started == [1, 2] and cell.outcome == DONE


@pytest.mark.parametrize("ending", [Ending.SUCCEEDED, Ending.FAILED, Ending.UNKNOWN])
def test_a_restart_follows_the_open_step_names_it_and_sends_no_other(cell_with, ending):
    cell = cell_with(MENDED)
    cell.send()
    succeed(cell)
    token = cell.work.sent[-1].token
    cell.restart()
    assert cell.status.state == RobotState.UNAVAILABLE and "step 2 of 3" in cell.status.detail
    (call,) = cell.work.rejoined
    assert (call.step.id, call.token) == ("grip", token)
    call.end(ending)
    cell.restart()
    assert cell.status.state == RobotState.FAULT and "step 2 of 3 (grip)" in cell.status.detail
    assert cell.work.sent == cell.work.rejoined == cell.home.sent == []


def test_a_restart_between_two_steps_does_not_show_a_person_their_work_again(cell_with):
    cell = cell_with({"steps": [MANUAL, GO]})
    cell.send()
    cell.work.absence = "work is absent"
    cell.person.answer(done=True)
    cell.restart()
    assert cell.person.call is None and cell.work.sent == []
    assert cell.status.state == RobotState.FAULT and "after step 1 of 2" in cell.status.detail


@pytest.mark.parametrize("last", [{"manual": "Label it"}, GO])
def test_after_a_restart_only_a_person_s_steps_go_on_and_with_earlier_results(cell_with, last):
    look, pack = {**GO, "id": "look"}, {"manual": "Pack in ${steps.look.box}"}
    cell = cell_with({"steps": [look, pack, last]})
    cell.send()
    succeed(cell, box="a crate")
    cell.restart()
    assert cell.person.instruction == "Pack in a crate"
    cell.person.answer(done=True)
    cell.person.answer(done=True)
    assert cell.work.sent == []
    assert cell.outcome == ((CommandState.NONE, RobotState.FAULT) if last is GO else DONE)


def test_a_file_whose_steps_have_changed_says_which_was_open(cell_with):
    cell = cell_with(PICK)
    cell.send()
    succeed(cell)
    cell.steps = cell_with({"steps": [GO, *PICK["steps"]]}, name="other").steps
    cell.restart()
    assert cell.status.state == RobotState.FAULT and cell.work.rejoined == []
    assert "step 2 of 3 (grip) is in doubt" in cell.status.detail


@pytest.mark.parametrize(
    ("rate", "outcome"), [(0.1, "good"), (0.2, None), (0.3, "leak"), (7, "cracked"), (None, None)]
)
def test_the_first_outcome_that_fits_is_found_and_none_is_guessed(cell_with, rate, outcome):
    rules = {
        "good": {"result.rate": {"below": 0.2}},
        "cracked": {"result.rate": [6, 7]},
        "leak": {"result.rate": {"above": "${payload.most}"}},
    }
    cell = cell_with({**GO, "outcome": rules, "values": {"rate": "${result.rate}"}})
    cell.send(payload='{"most": 0.2}')
    succeed(cell, rate=rate)
    cell.restart()
    finding = json.loads(cell.status.detail)
    assert cell.outcome == DONE
    assert (finding.get("outcome"), finding["values"]) == (outcome, {"rate": rate})


def test_a_helper_has_its_own_steps_for_a_tool_change(cell_with):
    cell = cell_with(GO, tool_change={"manual": "Mount ${payload.tool_change.tool}"})
    cell.send(operation_id="tool_change", payload='{"tool_change": {"tool": "die_b"}}')
    assert cell.person.instruction == "Mount die_b"
    cell.person.answer(done=True)
    cell.send(operation_id="tool_change")
    assert len(cell.work.sent) == 1


@pytest.fixture
def arms(cell_with):
    turns, planned = Turns(), {"steps": [{**GO, "exclusive": "moveit"}] * 2}
    cells = [cell_with(planned, name=name, turns=turns) for name in ("left", "right", "third")]
    for cell in cells:
        cell.send()
    return cells


def test_exclusive_steps_run_one_at_a_time_and_in_turn(arms):
    assert arms[1].status.detail == "waiting for left to be done with moveit"
    for cell in arms * 2:
        assert [each for each in arms if any(not c.is_over for c in each.work.sent)] == [cell]
        succeed(cell)
    assert [cell.outcome for cell in arms] == [DONE] * 3


def test_a_cancelled_command_gives_up_its_place_in_the_queue(arms):
    left, right, third = arms
    right.cancel()
    succeed(left)
    assert right.outcome == (CommandState.CANCELED, RobotState.AVAILABLE)
    assert (len(right.work.sent), len(third.work.sent)) == (0, 1)


def test_a_step_that_may_still_run_keeps_its_name_also_through_a_restart(arms):
    left, right, _ = arms
    left.restart()
    left.work.rejoined[0].end(Ending.UNKNOWN)
    left.restart()
    right.wait(5)
    assert right.work.sent == []
    left.robot.clear()
    assert len(right.work.sent) == 1


def test_each_member_of_a_batch_gets_its_own_finding_and_one_that_is_left_out_gets_none(cell_with):
    limit = {"result.rates.*": {"below": "${payload.batch.*.payload.limit}"}}
    members = {"outcome": {"good": limit, "leak": {}}, "values": {"rate": "${result.rates.*}"}}
    step = {**WORK, "members": members, "values": {"degrees": "${result.degrees}"}}
    cell, keys = cell_with(WORK, cure=step), [(name, "cure") for name in "abcd"]
    batch = [{"task": task, "operation": name, "payload": {"limit": 0.2}} for task, name in keys]
    batch[2]["payload"]["limit"] = 0.5
    cell.send(skill="cure", payload=json.dumps({"batch": batch}))
    cell.work.sent[0].end(Ending.SUCCEEDED, "", {"rates": [0.1, 0.3, 0.3], "degrees": 180})
    assert set(cell.work.sent[0].fields_read) == {"rates", "degrees"}
    findings, flaw = share_out([read_detail(cell.status.detail)], keys)
    assert [each.outcome for each in findings] == ["good", "leak", "good", ""] and not flaw
    assert findings[1].values == {"degrees": 180, "rate": 0.3}
