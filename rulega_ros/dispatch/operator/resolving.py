"""The verbs that settle an operation that is in doubt, out of retries or stuck."""

from __future__ import annotations

from collections import Counter

from rulega_ros.dispatch.execution.commands import Closing
from rulega_ros.dispatch.execution.supervision import call_off, deliver, is_lost, succeed, write_off
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.operator import ways_out
from rulega_ros.dispatch.operator.desk import Desk, Refusal, unknown_or_ended, verb
from rulega_ros.dispatch.operator.equipment import leave_product
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.protocol.open_command import Attempt, Taking
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.causes import Cause
from rulega_ros.model.findings import Finding
from rulega_ros.model.plan import Assignment
from rulega_ros.model.requests import RESOLUTIONS, Resolution
from rulega_ros.model.snapshot import TaskState
from rulega_ros.model.times import show_ms

_WORDS: dict[int, str] = {resolution: word for word, resolution in RESOLUTIONS.items()}


@verb("resolve", about_task=True)
def resolve(desk: Desk, task_id: str, name: str, resolution: int, keep: bool = False) -> str:
    """With ``keep``, what an abandoned task holds goes out of service."""
    live, word = desk.live, _WORDS.get(resolution, str(resolution))
    if (work := live.tasks.open.get(task_id)) is None:
        return _after_the_end(desk, task_id, name, word)
    if keep and resolution != Resolution.ABANDON:
        raise Refusal("'keep' leaves a part where it is, so it goes only with 'abandon'")
    if _is_repeat(desk, work, name, word):
        return _repeated(task_id, name, word) + (
            leave_product(live, work, keep=True) if keep else ""
        )
    if name in work.results.questions and not work.ending:
        return _settle_unanswered(live, work, name, resolution, keep=keep)
    if resolution == Resolution.DONE and name in work.done:
        return f"{task_id}/{name} is done already"
    _check(desk, work, name, resolution)
    if resolution == Resolution.RUN_LATE:
        work.let_run_late(name)
        news = f"{task_id}/{name} will run although its window has closed"
        work.note_resolved(name, word, news)
        return news
    again = _to_do_again(desk, work, name, resolution)
    leftover, attempt = leave_product(live, work, keep=keep), work.attempts.get(name)
    if resolution == Resolution.DONE:
        news = f"{task_id}/{name} is recorded as done"
    elif work.ending:
        news = (
            f"{task_id}/{name} is recorded as not done; its task is being "
            f"stopped{leftover if keep else ''}"
        )
    elif resolution == Resolution.ABANDON:
        news = f"{task_id}/{name} is abandoned, and its task fails{leftover}"
    else:
        news = f"{', '.join(f'{task_id}/{each}' for each in again or [name])} will be done again"
        news += ways_out.counted_twice(work, again)
    # An operator sees a batch as a whole, and gives up its parts one by one.
    mates = [each for each in attempt.members if each[:2] != (task_id, name)] if attempt else []
    leaves_batch = bool(mates) and (resolution == Resolution.ABANDON or bool(work.ending))
    leaves_batch &= resolution != Resolution.DONE
    if mates:
        fate = "stay where they are, and are run again" if again else "get the same answer"
        news += f"; the other {len(mates)} of its batch {'stay in doubt' if leaves_batch else fate}"
    for robot in write_off(live, attempt) if attempt and not leaves_batch else ():
        news += f"; {robot} is told to stop, and gets no work until it has stopped"
    settled = [
        (work, name),
        *((live.tasks[e.task], e.operation) for e in mates if not leaves_batch),
    ]
    returned: list[Taking] = []
    if attempt and resolution in (Resolution.DO_AGAIN, Resolution.GO_BACK):
        members = [attempt.member(task_id, name)] if leaves_batch else attempt.members
        taken = (taking for member in members for taking in member.taken)
        returned = live.stocks.returnable(taken, attempt.command_id)
        news += _counted_back(returned)
    for each, operation in settled:
        each.note_resolved(operation, word, news)
        if attempt or resolution != Resolution.DONE:
            each.set_retries(operation, None)
    if resolution == Resolution.DONE:
        _take_as_done(live, work, name)
        return news
    if attempt and leaves_batch:
        live.commands.drop_member(attempt, attempt.member(task_id, name), word)
        live.stocks.put_back(returned, attempt.command_id)
    elif attempt and resolution == Resolution.ABANDON:
        live.commands.close(attempt, Closing.RESOLVED, word)
    elif attempt:
        call_off(live, attempt, Closing.RESOLVED, word)
    for each, _ in settled:
        each.reopen(again if each is work else ())
    if resolution == Resolution.ABANDON and not work.ending:
        work.stop(TaskState.FAILED, f"an operator abandoned {name}")
    for each in dict.fromkeys(each for each, _ in settled):
        live.tasks.end_if_over(each)
    return news


@verb("set-outcome", about_task=True)
def set_outcome(desk: Desk, task_id: str, name: str, outcome: str) -> str:
    """Say what an operation has found that is done, and has no outcome that counts."""
    live, word = desk.live, f"found {outcome[:200]}"
    if (work := live.tasks.open.get(task_id)) is None:
        return _after_the_end(desk, task_id, name, word)
    label, stated = f"{task_id}/{name}", work.branches and work.branches.operations.get(name)
    if not stated or not stated.outcomes:
        _check_name(work, name)
        raise Refusal(f"{label} has no outcomes")
    if outcome not in stated.outcomes:
        known = ", ".join(stated.outcomes)
        raise Refusal(
            f"{label} has no outcome {outcome[:200]!r}; its outcomes are {known}",
            Cause.OUT_OF_RANGE,
        )
    if name not in work.results.questions or work.ending:
        if work.standing.resolved.get(name) == word:
            return _repeated(task_id, name, word)
        if found := work.results.found.get(name):
            raise Refusal(f"{label} already has the outcome {found}, which cannot be changed")
        raise Refusal(f"{label} does not wait for an outcome; it must be done first")
    work.note_resolved(name, word, news := f"{label} has {word}")
    work.give_outcome(name, outcome)
    counted = work.results.found[name]
    live.tasks.end_if_over(work)
    return (
        news
        if counted == outcome
        else f"{news}, which counts as {counted} because its rework is used up"
    )


@verb("resolve", about_task=True)
def relocate(desk: Desk, task_id: str, name: str, where: str) -> str:
    """The part that the operation needs is now with that robot, or at that place."""
    word = f"moved {where}"
    if (work := desk.live.tasks.open.get(task_id)) is None:
        return _after_the_end(desk, task_id, name, word)
    _check_name(work, name)
    if _is_repeat(desk, work, name, word):
        return _repeated(task_id, name, word)
    if work.ending or name in work.done or name not in work.operations:
        raise Refusal(f"{task_id}/{name} is not waiting to be done")
    news = ways_out.relocate(desk.live, work, name, where)
    work.note_resolved(name, word, news)
    work.set_retries(name, None)
    return news


def _settle_unanswered(
    live: LiveCell, work: OpenTask, name: str, resolution: int, *, keep: bool
) -> str:
    """The operation is done, and lacks an outcome. It can be repeated, or its task given up."""
    label, word = f"{work.id}/{name}", _WORDS.get(resolution, "")
    if resolution == Resolution.ABANDON:
        news = f"{label} is abandoned, and its task fails{leave_product(live, work, keep=keep)}"
        work.note_resolved(name, word, news)
        work.stop(TaskState.FAILED, f"an operator abandoned {name}")
        live.tasks.end_if_over(work)
        return news
    if resolution == Resolution.DONE:
        return f"{label} is done already, and needs an outcome; give that with set-outcome"
    if resolution != Resolution.DO_AGAIN or not ways_out.can_be_repeated(work, name):
        raise Refusal(f"{label} is done, and needs an outcome; give that with set-outcome")
    work.note_resolved(name, word, news := f"{label} will be done again")
    work.reopen([name])
    return news


def _counted_back(returned: list[Taking]) -> str:
    """The words to add to the answer."""
    taken = Counter[str]()
    for stock, _, units in returned:
        taken[stock] += units
    if not taken:
        return ""
    listed = " and ".join(f"{units} of {stock}" for stock, units in taken.items())
    return f"; {listed} count as back in stock, so correct the level if any are used up"


def _after_the_end(desk: Desk, task_id: str, name: str, word: str) -> str:
    """The answer for a task that is not open: yes, if the request only repeats one."""
    ended = desk.find_ended(task_id)
    if ended and ended.resolved.get(name) == word:
        return _repeated(task_id, name, word)
    raise unknown_or_ended(task_id, ended)


def _repeated(task_id: str, name: str, word: str) -> str:
    return f"{task_id}/{name} was resolved as {word!r} already"


def _is_repeat(desk: Desk, work: OpenTask, name: str, word: str) -> bool:
    """Not if the operation needs an operator anew.

    An answer can itself leave an alarm, for a lost robot say. Its repeat must not answer that one.
    """
    attempt, standing = work.attempts.get(name), work.standing
    is_anew = (
        (attempt and attempt.doubt)
        or (word == "again" and name in work.results.questions)
        or (word == "late" and name in work.missed_windows())
        or (name != standing.just_resolved and _is_stuck(desk, work, name))
    )
    return standing.resolved.get(name) == word and not is_anew


def _is_stuck(desk: Desk, work: OpenTask, name: str) -> bool:
    return name in work.given_up() or name in desk.alarms.of(work)


def _take_as_done(live: LiveCell, work: OpenTask, name: str) -> None:
    operation, was_tried, now = work.operations[name], name in work.retries, live.clock.now
    work.set_retries(name, None)
    if attempt := work.attempts.get(name):
        succeed(live, attempt, now, _WORDS[Resolution.DONE])
        return
    # Any try at a repeatable one may have worked, with its result lost.
    earliest_ms = work.ready_at(operation) if was_tried and operation.repeatable else None
    way, form = next(iter(work.forms_of(name).items()))
    live.stocks.take(form.takes)
    deliver(live, work, form, Finding())
    work.finish(Assignment(work.id, name, now, now, way=way), earliest_ms)
    live.tasks.end_if_over(work)


def _to_do_again(desk: Desk, work: OpenTask, name: str, resolution: int) -> list[str]:
    """The operations that this resolution takes back, beyond a new try at this one."""
    is_alarm = resolution == Resolution.DO_AGAIN and name in desk.alarms.of(work)
    if resolution != Resolution.GO_BACK and not is_alarm:
        return []
    again = ways_out.way_back(work, name, desk.live.cell)
    if work.ending or not again:
        raise Refusal(
            f"{work.id}/{name} has no open span or window, so there is nothing to go back to"
        )
    if out := [each for each in again if each in work.attempts and each != name]:
        raise Refusal(f"{work.id}/{out[0]} is still open; resolve it, or wait for it to end")
    ways_out.check_no_deadlock(desk.live, work, again)
    return again


def _check_name(work: OpenTask, name: str) -> None:
    if name not in (work.branches or work).operations:
        raise Refusal(f"task {work.id!r} has no operation {name[:200]!r}")


def _check(desk: Desk, work: OpenTask, name: str, resolution: int) -> None:
    """Refuse unless the operation needs an operator, and this resolution fits it."""
    if resolution not in _WORDS:
        known = ", ".join(f"{each.name} ({each.value})" for each in Resolution)
        raise Refusal(f"resolution is {resolution}; it must be one of {known}")
    _check_name(work, name)
    label, attempt = f"{work.id}/{name}", work.attempts.get(name)
    if name in work.done:
        raise Refusal(f"{label} is done already")
    if resolution == Resolution.RUN_LATE and name not in work.missed_windows():
        raise Refusal(f"{label} has not missed a window, so 'late' does not apply")
    if attempt and attempt.doubt:
        _check_cannot_begin(desk.live, attempt)
    elif attempt or work.ending or not _is_stuck(desk, work, name):
        raise Refusal(
            f"{label} has nothing to resolve: it is not in doubt or out of retries, and has no "
            "other alarm"
        )
    elif resolution == Resolution.DONE:
        # A tool change can use up the retries before the predecessors are done.
        if awaited := ways_out.prerequisite(work, name):
            raise Refusal(f"{label} cannot be marked as done before {awaited}")
        if not ways_out.can_be_done_by_hand(work, name):
            raise Refusal(
                f"{label} cannot be done by hand: the scheduler would not know which machine, "
                "gripper or fixture has the part"
            )


def _check_cannot_begin(live: LiveCell, attempt: Attempt) -> None:
    """What an operator sees counts only once the command can no longer begin."""
    for each in attempt.participants:
        # A restart is no proof: it may be a late status from a boot that we never heard.
        if not (each.is_open or each.state < CommandState.RUNNING):
            continue
        if each.is_open and not (is_lost(live, each) or attempt.overlong_ms):
            raise Refusal(f"{each.robot} is still working on {attempt.label}; wait for it to end")
        if attempt.overlong_ms and each.state == CommandState.RUNNING:
            continue  # It began long ago, and a command begins only once.
        left_ms = attempt.expires_ms - live.clock.now
        if each.is_open and each.state != CommandState.RUNNING:
            # The robot goes by the ROS clock, which may have been set back.
            left_ms = max(left_ms, attempt.expires_ms - attempt.ros_offset - live.clock.ros_now)
        if left_ms >= 0:
            raise Refusal(
                f"the command for {attempt.label} has not expired, so {each.robot} could "
                f"still begin it; wait {show_ms(left_ms + 1)}, look again, and then "
                "resolve it"
            )
