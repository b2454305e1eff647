"""The referee notices when one of the promises of docs/concepts/faults.md is broken on purpose."""

import pytest
from sabotage import FLOOR, PLAIN, is_noticed

from rulega_ros.dispatch.equipment.units import Resource
from rulega_ros.dispatch.execution import claims, launching, supervision
from rulega_ros.dispatch.execution.commands import Closing, Commands
from rulega_ros.dispatch.journal.records import Records
from rulega_ros.dispatch.operator import resolving
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.protocol.open_command import MoveSetup, OpenCommand
from rulega_ros.dispatch.protocol.robot_link import RobotLink
from rulega_ros.dispatch.replanning import remaining_task, replanner
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import Tasks
from rulega_ros.dispatch.work.tracking import PartTracking
from rulega_ros.model.plan import Plan
from rulega_ros.model.progress import shifted


def trust_the_clock(patch):
    def ready_at(work, operation):
        running = {name: a.start_ms + a.duration_ms for name, a in work.attempts.items()}
        ends = running | {name: done.end_ms for name, done in work.done.items()}
        if all(name in ends for name in operation.after):
            return max([work.release_ms, *(ends[n] + wait for n, wait in operation.after.items())])

    patch.setattr(OpenTask, "ready_at", ready_at)


def ignore_resources(patch):
    patch.setattr(Resource, "free", Resource.usable)


def never_send_again(patch):
    uninformed = OpenCommand.uninformed
    patch.setattr(OpenCommand, "uninformed", lambda it: [] if it.sends else uninformed(it))
    patch.setattr(OpenCommand, "notice_deadlines", lambda it: iter(()))


def let_go_on_cancel(patch):
    end_if_over = Tasks.end_if_over

    def hasty(tasks, work):
        for attempt in list(work.attempts.values()) if work.ending else ():
            attempt.context.commands.close(attempt, Closing.FAILED, "cancelled")
        end_if_over(tasks, work)

    patch.setattr(Tasks, "end_if_over", hasty)


def take_silence_for_failure(patch):
    settle = supervision._settle

    def hasty(live, command):
        for each in command.participants:
            if supervision.is_lost(live, each):
                each.state = CommandState.FAILED
        settle(live, command)

    patch.setattr(supervision, "_settle", hasty)


def repeat_whatever_is_in_doubt(patch):
    patch.setattr(supervision, "_may_repeat", lambda live, attempt: True)


def resolve_before_expiry(patch):
    patch.setattr(resolving, "_check_cannot_begin", lambda live, attempt: None)


def announce_before_journalling(patch):
    save = Records.save

    def late(records):
        commands = records._live.commands.open.items()
        fresh = {("attempt", str(number), "") for number, each in commands if each.sends == 1}
        records._unsaved -= fresh
        ended = save(records)
        records._unsaved |= fresh
        return ended

    patch.setattr(Records, "save", late)


def reuse_ids(patch):
    patch.setattr(Commands, "next_id", lambda commands: max(commands.open, default=0) + 1)
    patch.setattr(RobotLink, "_hear_unknown", lambda link, status: None)


def adopt_a_stale_search(patch):
    def consider(it, found, *, freely):
        stale = shifted(found.operations, it._live.clock.now)
        plan = Plan(operations=tuple(each for each in stale if each.task in it._live.tasks.open))
        it._repairer.timetable = replanner.Timetable(plan=plan)
        return True

    patch.setattr(replanner.Replanner, "_consider", consider)
    patch.setattr(replanner, "gain", lambda *plans: 1)


@pytest.mark.parametrize(
    "promise, break_it, symptom",
    [
        (1, trust_the_clock, "too soon for its predecessor"),
        (1, ignore_resources, "above its capacity"),
        (2, never_send_again, "has stood still"),
        (2, let_go_on_cancel, "a robot still in it"),
        (3, take_silence_for_failure, "begins again"),
        (3, repeat_whatever_is_in_doubt, "begins again"),
        (4, announce_before_journalling, "is not in the journal"),
        (5, reuse_ids, "is reported done, and is not|too soon for its predecessor|stood still"),
        (6, adopt_a_stale_search, "begins again"),
    ],
)
def test_a_broken_promise_is_caught(monkeypatch, promise, break_it, symptom):
    break_it(monkeypatch)
    assert is_noticed(symptom, PLAIN)


def test_a_resolution_of_a_command_that_could_still_begin_is_caught(monkeypatch):
    resolve_before_expiry(monkeypatch)
    assert is_noticed("begins again", PLAIN._replace(size="small"), "stalled links")


def overtake_freely(patch):
    def follow_order(launch):
        for each in reversed(launch.queue.values()):
            claim = claims.Claim(launch.live, each, launch.queue)
            is_free = launch.free_robots.issuperset(each.robots) and launch.may_start(
                claim, claims.Wants()
            )
            if is_free and all(launch.prepare(name, claim) for name in each.robots):
                launch.start(claim)

    patch.setattr(launching.Launch, "_follow_order", follow_order)


def forget_ties(patch):
    patch.setattr(PartTracking, "ties", lambda work: {})
    patch.setattr(remaining_task, "spans_left", lambda *_: ())
    patch.setattr(launching, "has_robots", lambda launch, claim: True)


def forget_the_part_in_a_restart(patch):
    patch.setattr(PartTracking, "_changed", lambda tracking: None)


def hold_nothing_for_a_span(patch):
    patch.setattr(launching, "has_units", lambda live, claim, wants: True)


def run_late_unasked(patch):
    patch.setattr(OpenTask, "open_windows", lambda work: [])


def trust_a_failed_move(patch):
    close = Commands.close

    def hopeful(commands, command, *why):
        close(commands, command, *why)
        if isinstance(command, MoveSetup):
            command.context.robots[command.robot].set_place(command.places.to_place)

    patch.setattr(Commands, "close", hopeful)


def work_through_breaks(patch):
    patch.setattr(launching.Launch, "avoids_breaks", lambda launch, robots, duration: True)


@pytest.mark.parametrize(
    "break_it, symptom",
    [
        (forget_ties, "but the part is with|which has the part of"),
        (forget_the_part_in_a_restart, "is granted|its part is at|which has the part of"),
        (hold_nothing_for_a_span, "above its capacity"),
        (run_late_unasked, "outside its window"),
        (trust_a_failed_move, "which is at ''"),
        (work_through_breaks, "runs into its break"),
    ],
)
def test_a_broken_promise_of_the_floor_is_caught(monkeypatch, break_it, symptom):
    break_it(monkeypatch)
    assert is_noticed(symptom, FLOOR)


def test_a_deadlock_is_caught(monkeypatch):
    overtake_freely(monkeypatch)
    assert is_noticed("deadlocked", FLOOR._replace(size="backlog"), "no mishap")
