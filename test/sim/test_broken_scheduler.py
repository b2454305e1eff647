"""The referee notices a scheduler that mishandles a mishap, loses a fact or neglects a task."""

from contextlib import suppress
from dataclasses import replace

import pytest
from sabotage import BACKLOG, FLOOR, PLAIN, is_noticed

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.equipment.robot import Downtime, KnownRobot
from rulega_ros.dispatch.execution import statuses, supervision
from rulega_ros.dispatch.execution.commands import Commands
from rulega_ros.dispatch.execution.interlock import Interlock
from rulega_ros.dispatch.journal import JournalError
from rulega_ros.dispatch.journal.records import Records
from rulega_ros.dispatch.operator import equipment, resolving, tasks
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.protocol.open_command import OpenCommand
from rulega_ros.dispatch.protocol.robot_link import RobotLink
from rulega_ros.dispatch.replanning import blocking
from rulega_ros.dispatch.work.ageing import Ageing, Favour
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.snapshot import Presence


def take_every_status_as_fresh(patch):
    def date_work(command, participant, status, *more):
        participant.ended_ms = command.context.clock.now

    patch.setattr(OpenCommand, "_date_work", date_work)


def ignore_ages(patch):
    """Gaps and stalls are still noticed, so only a referee that allows nothing can tell."""
    hear = statuses.hear
    patch.setattr(statuses, "hear", lambda live, status, age_ms: hear(live, status, age_ms and 0))


def keep_the_old_tool(patch):
    patch.setattr(KnownRobot, "lose_tool", lambda robot: None)


def believe_every_tool_change(patch):
    def mount(robot, tool):
        robot.tool = tool

    patch.setattr(KnownRobot, "mount", mount)


def keep_a_dead_robot_s_setup(patch):
    patch.setattr(Records, "_drop_orphaned_setups", lambda records: None)


def let_work_run_for_ever(patch):
    doubt = supervision._doubt

    def patient(live, command):
        return "" if "not finished after" in (text := doubt(live, command)) else text

    patch.setattr(supervision, "_doubt", patient)


def take_a_refusal_as_done(patch):
    hear = OpenCommand.hear

    def hopeful(command, participant, status, *more):
        if status.detail == "it refuses":
            status = replace(status, command_state=CommandState.SUCCEEDED)
        hear(command, participant, status, *more)

    patch.setattr(OpenCommand, "hear", hopeful)


def go_on_with_a_full_disk(patch):
    save = Records.save

    def careless(records):
        with suppress(JournalError):
            return save(records)
        return []

    patch.setattr(Records, "save", careless)


def show_what_was_not_saved(patch):
    load = Dispatcher._load
    patch.setattr(Dispatcher, "_load", lambda it, *more: hasattr(it, "_live") or load(it, *more))


def open_a_damaged_journal(patch):
    load = Records._load

    def trusting(records):
        with suppress(JournalError):
            load(records)

    patch.setattr(Records, "_load", trusting)


def cancel_only_the_first(patch):
    ask_each = Dispatcher.ask_each

    def lazy(dispatcher, now_ms, verb, requests, **options):
        return ask_each(dispatcher, now_ms, verb, requests[:1], **options) * len(requests)

    patch.setattr(Dispatcher, "ask_each", lazy)


def believe_any_id(patch):
    patch.setattr(statuses, "HIGHEST_FOREIGN_ID", 2**64)


def stay_below_a_robot_s_id(patch):
    note_id = Commands.note_id
    patch.setattr(Commands, "note_id", lambda it, number: number >= 2**40 or note_id(it, number))


def never_see_a_foreign_command_end(patch):
    patch.setattr(RobotLink, "is_astray", property(lambda link: link.unknown_command[0] >= 10_000))


def come_back_early(patch):
    patch.setattr(
        equipment, "Downtime", lambda start, end, *task: Downtime(start, start + 1, *task)
    )


def dispatch_in_a_pause(patch):
    check = Interlock.check
    patch.setattr(Interlock, "check", lambda interlock: check(interlock) and not interlock.paused)


def be_due_an_hour_late(patch):
    cell_time_of = tasks.cell_time_of
    patch.setattr(tasks, "cell_time_of", lambda *given: cell_time_of(*given) + 3_600_000)


def resolve_whatever_is_asked(patch):
    patch.setattr(resolving, "_check", lambda desk, work, name, resolution: None)


def forget_retries_in_a_restart(patch):
    read = Records._read

    def forgetful(records, found):
        read(records, {key: record for key, record in found.items() if key[0] != "setback"})

    patch.setattr(Records, "_read", forgetful)


def change_a_priority_unsaved(patch):
    def update(work, priority, due_ms, news=""):
        work.task = replace(work.task, priority=priority, due_ms=due_ms)

    patch.setattr(OpenTask, "update", update)


def never_welcome_a_robot_back(patch):
    report = KnownRobot.report

    def unforgiving(robot, *said):
        if robot.reported != Presence.FAULT:
            report(robot, *said)

    patch.setattr(KnownRobot, "report", unforgiving)


def blame_a_resource(patch):
    def obstacle(it, work, operation, *more):
        return f"{operation.id} waits for zone (0 in service)"

    patch.setattr(blocking.Blocking, "_obstacle", obstacle)


def let_old_tasks_beat_any_priority(patch):
    patch.setattr(Ageing, "favour", lambda ageing, is_blocked: Favour("", 0))
    patch.setattr(Favour, "priority_of", lambda favour, work: -work.number)


CASES = [
    (take_every_status_as_fresh, FLOOR, "freezes as a window opens", "outside its window"),
    (ignore_ages, FLOOR, "freezes as a window opens", "outside its window"),
    (keep_the_old_tool, PLAIN, "stopped tool changes", "with the tool ''"),
    (keep_the_old_tool, PLAIN, "failed tool changes", "with the tool ''"),
    (believe_every_tool_change, PLAIN, "botched tool changes", "with the tool"),
    (keep_a_dead_robot_s_setup, PLAIN, "deaths in a setup", "has died in a setup, and cannot go"),
    (let_work_run_for_ever, PLAIN, "hung work", "with no alarm, and is said to be RUNNING"),
    (take_a_refusal_as_done, PLAIN, "robots that refuse", "is reported done|too soon"),
    (go_on_with_a_full_disk, PLAIN, "full disks", "is announced, and is not in the journal"),
    (show_what_was_not_saved, PLAIN, "full disks", "a restart would make it"),
    (open_a_damaged_journal, PLAIN, "damaged copies", "a damaged journal is opened"),
    (cancel_only_the_first, PLAIN, "cancelled in bulk", "is given up, and is given work"),
    (believe_any_id, PLAIN, "wild statuses", "an id that no message can hold"),
    (stay_below_a_robot_s_id, PLAIN, "wild command ids", "never finishes|has stood still"),
    (never_see_a_foreign_command_end, PLAIN, "foreign commands", "never finishes"),
    (come_back_early, PLAIN, "out for a time", "is out, and is given work"),
    (dispatch_in_a_pause, PLAIN, "pauses", "while the cell is paused"),
    (be_due_an_hour_late, PLAIN, "", "is due at 12:00:.., not at 13:00"),
    (resolve_whatever_is_asked, PLAIN, "", "is not refused"),
    (forget_retries_in_a_restart, PLAIN, "faults", r"retries\[o.\] is .* would make it None"),
    (change_a_priority_unsaved, PLAIN, "updates", r"task\.priority is"),
    (never_welcome_a_robot_back, PLAIN, "faults", r"has stood still .* \(has a fault\)"),
    (blame_a_resource, FLOOR, "", r"has stood still .* \(0 in service\)"),
    (let_old_tasks_beat_any_priority, BACKLOG, "no mishap", "passed again without cause"),
]


@pytest.mark.parametrize(
    ("break_it", "kind", "focus", "symptom"), CASES, ids=[case[0].__name__ for case in CASES]
)
def test_the_referee_notices(monkeypatch, break_it, kind, focus, symptom):
    break_it(monkeypatch)
    assert is_noticed(symptom, kind, focus)
