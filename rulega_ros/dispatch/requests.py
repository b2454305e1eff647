"""What users and operators ask for, and the answers. The dispatcher journals the outcome."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum

from rulega_ros.dispatch import outages, recovery
from rulega_ros.dispatch.due_times import Due, cell_time_of, due_words
from rulega_ros.dispatch.hitches import hitches, whereabouts
from rulega_ros.dispatch.listening import set_stranger, write_off
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.state import Answer, CellState, EndedTask
from rulega_ros.dispatch.supervising import is_lost, succeed
from rulega_ros.dispatch.work import Attempt, OpenTask
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import Presence, TaskState
from rulega_ros.model.task import Task
from rulega_ros.model.times import show_length, show_ms, to_ms


class Resolution(IntEnum):
    """The values are those of ``ResolveOperation.srv``."""

    DONE = 1
    DO_AGAIN = 2
    ABANDON = 3
    GO_BACK = 4
    RUN_LATE = 5


_WORDS = dict(zip(Resolution, ("done", "again", "abandon", "back", "late"), strict=True))


def word_of(resolution: int) -> str:
    return _WORDS[Resolution(resolution)] if resolution in _WORDS else str(resolution)


def after_the_end(ended: EndedTask, name: str, word: str) -> Answer:
    """The answer to a request about a task that has ended: yes, if it only repeats one."""
    task_id, standing = ended.report.task_id, ended.report.state
    if word == "cancel" and standing == TaskState.CANCELED:
        return Answer(True, f"task {task_id!r} is cancelled already; nothing is changed")
    if ended.resolved.get(name) == word:
        return _repeated(task_id, name, word)
    return Answer(False, f"task {task_id!r} has ended: {standing.name}")


def _repeated(task_id: str, name: str, word: str) -> Answer:
    return Answer(True, f"{task_id}/{name} was resolved as {word!r} already")


def _is_repeat(state: CellState, work: OpenTask, name: str, word: str) -> bool:
    """Not if the operation needs an operator anew."""
    attempt, setback = work.attempts.get(name), work.setbacks.get(name)
    return work.resolved.get(name) == word and not (
        (attempt and attempt.doubt)
        or (setback and setback.given_up)
        or name in hitches(state, work)
    )


def _note_resolved(state: CellState, work: OpenTask, name: str, word: str) -> None:
    work.resolved[name] = word
    state.save_task("standing", work.task.id)
    if state.chronicle:
        state.chronicle.resolved(work.task.id)


def lack_of_room(state: CellState, task: Task) -> str:
    limit = state.settings.limits.max_operations
    open_now = sum(len(work.operations) - len(work.done) for work in state.tasks.values())
    if open_now + len(task.operations) <= limit:
        return ""
    return (
        f"task {task.id!r} has {len(task.operations)} operations and {open_now} are open; "
        f"the limit is {limit} (max_operations)"
    )


def unkeepable_window(state: CellState, task: Task) -> str:
    """A result has to be heard, and the next command sent, before a window closes."""
    shortest_ms = to_ms(state.settings.shortest_window)
    for operation in task.operations if shortest_ms else ():
        for opener, most_ms in operation.within.items():
            if (spare_ms := most_ms - operation.after[opener]) < shortest_ms:
                return (
                    f"task {task.id!r}, operation {operation.id!r}: its 'within' leaves "
                    f"{show_ms(spare_ms)} in which to start after {opener!r}, and a running cell "
                    f"needs {show_ms(shortest_ms)} to hear a result and send the next command "
                    "(shortest_window). Allow more, or make the two one operation"
                )
    return ""


def cancel(state: CellState, work: OpenTask, keep: bool = False) -> Answer:
    leftover = outages.keep(state, work) if keep else _leftover(state, work)
    if work.ending:
        return Answer(True, f"task {work.task.id!r} is being stopped already{leftover * keep}")
    state.wind_down(work, TaskState.CANCELED, "cancelled by an operator")
    when = ", and ends when its commands have" if work.attempts else ""
    return Answer(True, f"task {work.task.id!r} is cancelled{when}{leftover}")


def _leftover(state: CellState, work: OpenTask) -> str:
    where = whereabouts(state, work) if work.custody.spans else ""
    return where and f"; {where}: take it out, since other work will be sent there"


def pause(state: CellState) -> Answer:
    if state.paused:
        return Answer(True, "the cell is paused already")
    state.paused, state.paused_ms = True, state.clock.now
    for attempt in state.attempts.values():
        attempt.disturbed = True
    if state.chronicle:
        state.chronicle.pause_changed()
    state.save_cell()
    state.touched.update(state.tasks)
    return Answer(True, "paused; open commands will finish")


def resume(state: CellState) -> Answer:
    """It also vouches for a robot that stopped or fell silent in a command the journal lacks."""
    vouched = []
    for robot in state.robots.values():
        number, command_state = robot.stranger
        stuck = command_state == CommandState.STOPPED or robot.presence == Presence.SILENT
        if robot.is_astray and stuck:
            robot.written_off = number
            set_stranger(state, robot, 0, CommandState.NONE)
            vouched.append(robot.name)
    if not (state.paused or vouched):
        return Answer(True, "the cell is not paused")
    state.paused, state.paused_ms = False, 0
    if state.chronicle:
        state.chronicle.pause_changed()
    state.save_cell()
    state.upset("resumed")
    return Answer(
        True, f"resumed, taking {', '.join(vouched)} to be clear" if vouched else "resumed"
    )


def update(state: CellState, work: OpenTask, priority: int | None, due: Due | None) -> Answer:
    """What is None stays as it is. The task keeps its digest, so sending it again is harmless."""
    task, limits, news = work.task, state.settings.limits, []
    if priority is not None:
        if abs(priority) > limits.max_priority:
            return Answer(False, f"priority is {priority}; the limit is ±{limits.max_priority}")
        task = replace(task, priority=priority)
        news.append(f"has priority {priority}")
    if due and (due.at or due.in_ms is not None):
        if due.in_ms is None:
            when = cell_time_of(state, due.at)
        elif 0 <= due.in_ms <= limits.max_seconds * 1000:
            when = state.clock.now + due.in_ms
        else:
            return Answer(False, f"a task cannot be due in {show_length(due.in_ms)} (max_seconds)")
        task = replace(task, due_ms=when - work.accepted_ms)
        news.append(due_words(state, when, as_length=not due.at))
    elif due:
        task = replace(task, due_ms=None)
        news.append("has no due time")
    if not news:
        return Answer(False, "give a priority, a due time or both")
    if (task.priority, task.due_ms) != (work.task.priority, work.task.due_ms):
        work.task, work.is_updated = task, True
        state.save_task("standing", task.id)
        state.upset(f"task {task.id} {' and '.join(news)}")
    return Answer(
        True, f"task {task.id!r} {' and '.join(news)}{'' if due else when_due(state, work)}"
    )


def when_due(state: CellState, work: OpenTask, *, as_length: bool = False) -> str:
    """The words to add to an answer about the task."""
    if work.due_ms is None:
        return ""
    return f"; it {due_words(state, work.due_ms, as_length=as_length)}"


def resolve(
    state: CellState, work: OpenTask, name: str, resolution: int, keep: bool = False
) -> Answer:
    task_id, word = work.task.id, word_of(resolution)
    if keep and resolution != Resolution.ABANDON:
        return Answer(False, "only a task that is abandoned can be kept in its units")
    if _is_repeat(state, work, name, word):
        message = _repeated(task_id, name, word).message
        return Answer(True, message + (outages.keep(state, work) if keep else ""))
    if resolution == Resolution.DONE and name in work.done:
        return Answer(True, f"{task_id}/{name} is done already")
    if refusal := _cannot_resolve(state, work, name, resolution):
        return Answer(False, refusal)
    attempt, again = work.attempts.get(name), []
    hitch = hitches(state, work).get(name)
    if resolution == Resolution.RUN_LATE:
        _note_resolved(state, work, name, word)
        recovery.let_run_late(state, work, name)
        state.upset(news := f"{task_id}/{name} will run although its window has closed")
        return Answer(True, news)
    if resolution == Resolution.GO_BACK or (hitch and resolution == Resolution.DO_AGAIN):
        again = recovery.way_back(state, work, name)
        if work.ending or not again:
            return Answer(False, f"{task_id}/{name} has no open span or window to go back in")
        if out := [each for each in again if each in work.attempts and each != name]:
            return Answer(False, f"{task_id}/{out[0]} is still open; resolve it, or let it end")
    leftover = outages.keep(state, work) if keep else _leftover(state, work)
    _note_resolved(state, work, name, word)
    hung = write_off(state, attempt) if attempt else []
    setback = work.setbacks.pop(name, None)
    state.save_task("setback", task_id, name)
    now = state.clock.now
    if resolution == Resolution.DONE:
        news = f"{task_id}/{name} is taken as done"
        if attempt:
            succeed(state, attempt, now, word)
        else:
            # Any try at a repeatable one may have worked, with its result lost.
            operation = work.operations[name]
            earliest = work.ready_at(operation) if setback and operation.repeatable else None
            state.record_done(Assignment(task_id, name, now, now), earliest)
    else:
        if attempt:
            state.close_attempt(attempt, word)
        recovery.go_back(state, work, again)
        news = f"{task_id}/{', '.join(again) or name} will be done again"
        if work.ending:
            news = f"{task_id}/{name} is released; its task is being stopped{leftover * keep}"
            state.end_if_over(work)
        elif resolution == Resolution.ABANDON:
            news = f"{task_id}/{name} is abandoned, and its task fails{leftover}"
            state.wind_down(work, TaskState.FAILED, f"an operator abandoned {name}")
    news += "".join(f"; {each} is told to stop, and gets no work until it has" for each in hung)
    state.upset(news)
    return Answer(True, news)


def relocate(state: CellState, work: OpenTask, name: str, where: str) -> Answer:
    if name not in work.operations:
        return Answer(False, f"task {work.task.id!r} has no operation {name[:200]!r}")
    word = f"moved {where}"
    if _is_repeat(state, work, name, word):
        return _repeated(work.task.id, name, word)
    if work.ending or name in work.done:
        return Answer(False, f"{work.task.id}/{name} is not waiting to be done")
    news = recovery.relocate(state, work, name, where)
    _note_resolved(state, work, name, word)
    if work.setbacks.pop(name, None):
        state.save_task("setback", work.task.id, name)
    state.upset(news)
    return Answer(True, news)


def can_be_done_by_hand(work: OpenTask, name: str) -> bool:
    """Not if that would leave the part with a robot, or in a unit, that nobody has chosen."""
    bonds, custody = work.bonds, work.custody
    if bonds is None:
        return True
    anchors = [*bonds.anchors_of.get(name, ()), *[name] * (name in bonds.served_by)]
    return (
        all(index in custody.spans for index in bonds.opens.get(name, ()))
        and all(anchor in custody.anchors for anchor in anchors)
        and bool(work.granted or not work.task.holds)
    )


def _cannot_resolve(state: CellState, work: OpenTask, name: str, resolution: int) -> str:
    label = f"{work.task.id}/{name[:200]}"
    if resolution not in tuple(Resolution):
        known = ", ".join(f"{each.name} ({each.value})" for each in Resolution)
        return f"resolution is {resolution}; it must be one of {known}"
    if name not in work.operations:
        return f"task {work.task.id!r} has no operation {name[:200]!r}"
    if name in work.done:
        return f"{label} is done already"
    attempt, setback = work.attempts.get(name), work.setbacks.get(name)
    if resolution == Resolution.RUN_LATE and all(closer != name for _, closer in work.missed):
        return f"{label} has missed no window"
    if attempt and attempt.doubt:
        return _still_live(state, attempt)
    is_stuck = (setback and setback.given_up) or name in hitches(state, work)
    if attempt is None and is_stuck and not work.ending:
        # A tool change can use up the retries before the predecessors are done.
        if resolution == Resolution.DONE and work.ready_at(work.operations[name]) is None:
            return f"{label} cannot be done before its predecessors are"
        if resolution == Resolution.DONE and not can_be_done_by_hand(work, name):
            return f"{label} settles where the part is kept, so it cannot be done by hand"
        return ""
    return f"{label} is neither in doubt nor out of retries"


def _still_live(state: CellState, attempt: Attempt) -> str:
    """What an operator sees counts only once the command can no longer begin."""
    clock = state.clock
    for share in attempt.shares:
        # A restart is no proof: it may be a late status from a boot that we never heard.
        if not (share.is_open or share.state < CommandState.RUNNING):
            continue
        if share.is_open and not (is_lost(state, share) or attempt.overlong_ms):
            return f"{share.robot} is still at work on {attempt.label}; wait for it to end"
        left = attempt.expires_ms - clock.now
        if share.is_open and share.state != CommandState.RUNNING:
            # The robot goes by the ROS clock, which may have been set back.
            left = max(left, attempt.expires_ms - attempt.ros_offset - clock.ros_now)
        if left >= 0:
            return (
                f"the command for {attempt.label} has not expired, so {share.robot} could still "
                f"begin it; look again and resolve it in {show_ms(left + 1)}"
            )
    return ""
