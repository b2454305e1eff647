"""Settles each open command once its robots have reported: done, failed or in doubt."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.dispatch.execution.commands import Closing
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import CLEAR_STATES, CommandState
from rulega_ros.dispatch.protocol.open_command import (
    Attempt,
    OpenCommand,
    Participant,
    Setup,
    TimedAttempt,
    ToolSetup,
)
from rulega_ros.dispatch.work.task import OpenTask, RetryState
from rulega_ros.model.findings import Finding
from rulega_ros.model.limits import MOST_STOCK
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Operation
from rulega_ros.model.times import show_ms

MOST_REFUSALS = 20
"""A robot whose clock is off lets every command expire; an operator has to hear of that."""
_UNDONE = {CommandState.FAILED, CommandState.CANCELED}


def supervise(live: LiveCell) -> Iterator[int]:
    """Bring every command up to date, and yield the times at which to look again."""
    for command in list(live.commands.open.values()):
        if isinstance(command, TimedAttempt):
            _settle_timed(live, command)
        else:
            yield from command.notice_deadlines()
            _settle(live, command)


def is_lost(live: LiveCell, participant: Participant) -> bool:
    """Whether its side is open, and nobody tells us how it stands."""
    is_silent = live.robots[participant.robot].presence == Presence.SILENT
    return participant.is_open and (participant.unanswered or is_silent)


def succeed(live: LiveCell, attempt: Attempt, end_ms: int, resolution: str = "") -> None:
    """Close the attempt, and take its operations as done. An operator gives a ``resolution``."""
    live.commands.close(attempt, Closing.RESOLVED if resolution else Closing.SUCCEEDED, resolution)
    ends = (max(each.ended_ms, attempt.start_ms) for each in attempt.participants)
    earliest_ms = min(ends, default=None)
    if flaw := attempt.flaw():
        live.log.tell("warning", f"{attempt.label} is done, but {flaw}")
    elif detail := next((each.detail for each in attempt.participants if each.detail), ""):
        flaw = f"it reported no outcome, but only {detail[:200]!r}"
    all_done = [
        Assignment(each.task, each.operation, attempt.start_ms, end_ms, attempt.robots, each.way)
        for each in attempt.members
    ]
    for done in all_done[1:]:
        live.tasks[done.task].count_as_done(done)
    for done, finding in zip(all_done, attempt.findings(), strict=True):
        work = live.tasks[done.task]
        deliver(live, work, work.in_way(done.id, done.way), finding)
        work.finish(done, earliest_ms, finding, flaw)
    for task_id in attempt.tasks:
        live.tasks.end_if_over(live.tasks[task_id])


def deliver(live: LiveCell, work: OpenTask, operation: Operation, finding: Finding) -> None:
    """Book what an operation that is done has given, or the level to which it has refilled."""
    live.stocks.give(operation.gives, work.id)
    if (stock := work.origin.refills) in live.stocks.bins:
        if (told := finding.values.get("level")) is not None and _level_in(finding) is None:
            flaw = f"the refill of {stock} reported the level {told!r:.60}, which is not a count"
            live.log.tell("warning", f"{flaw}; the scheduler assumes that the stock is full")
        live.stocks.refill(work.origin.refills, _level_in(finding), live.commands.last_id)


def call_off(live: LiveCell, attempt: Attempt, closing: Closing, news: str) -> None:
    """Close an attempt whose work is not done. What it has taken goes back."""
    live.commands.close(attempt, closing, news)
    taken = [each for member in attempt.members for each in member.taken]
    live.stocks.put_back(taken, attempt.command_id)


def write_off(live: LiveCell, command: OpenCommand) -> list[str]:
    """An operator settles a command without its robots' results. Returns those still at it."""
    hung = []
    for each in command.participants:
        if not (each.is_clear or each.orphaned):
            is_hung = each.is_open and bool(command.overlong_ms or isinstance(command, Setup))
            still_in = each.state if is_hung else None
            live.robots[each.robot].write_off(command.command_id, still_in=still_in)
            if is_hung:
                hung.append(each.robot)
    return hung


def give_up_setup(live: LiveCell, setup: Setup) -> None:
    """Close a move or a tool change whose robot will not report it. Its outcome is unknown."""
    if isinstance(setup, ToolSetup):
        live.robots[setup.robot].lose_tool()
    live.commands.close(setup, Closing.RESOLVED, "abandon")
    write_off(live, setup)


def _level_in(finding: Finding) -> int | None:
    level = finding.values.get("level")
    if isinstance(level, int | float) and not isinstance(level, bool) and 0 <= level <= MOST_STOCK:
        return int(level)
    return None


def _settle_timed(live: LiveCell, attempt: TimedAttempt) -> None:
    work, end_ms = live.tasks[attempt.task], attempt.start_ms + attempt.duration_ms
    if live.clock.now >= end_ms:
        succeed(live, attempt, end_ms)
    elif work.ending:
        call_off(live, attempt, Closing.FAILED, f"{attempt.label} was cancelled")
        live.tasks.end_if_over(work)


def _settle(live: LiveCell, command: OpenCommand) -> None:
    if command.is_running:
        if not command.cancelling and _must_cancel(live, command):
            command.cancel()
        command.set_doubt(_doubt(live, command))
    elif isinstance(command, Setup):
        _settle_setup(live, command)
    elif isinstance(command, Attempt):
        _judge_refill(live, command)
        results = {each.state for each in command.participants}
        if results == {CommandState.SUCCEEDED}:
            succeed(live, command, live.clock.now)
        elif results <= _UNDONE or _may_repeat(live, command):
            _fail(live, command)
        else:
            command.set_doubt(_doubt(live, command))


def _judge_refill(live: LiveCell, attempt: Attempt) -> None:
    """One that has added nothing counts as failed, or it would be asked for again without end."""
    stock, robot = live.tasks[attempt.task].origin.refills, attempt.participants[0]
    if (own := live.stocks.bins.get(stock)) and robot.state == CommandState.SUCCEEDED:
        level = _level_in(attempt.findings()[0])
        if level is not None and level <= own.level and level < (own.stated.capacity or 0):
            live.stocks.refill(stock, level, live.commands.last_id)
            attempt.overrule(robot, f"it has left only {level} in {stock}")


def _must_cancel(live: LiveCell, command: OpenCommand) -> bool:
    if isinstance(command, Attempt) and all(live.tasks[name].ending for name in command.tasks):
        return True
    # After the clock is set back, a robot would wait for a start that is now far away.
    wait_ms = command.start_ms - command.ros_offset - live.clock.ros_now
    for each in command.participants:
        if not each.is_open:
            if each.state != CommandState.SUCCEEDED:
                return True
        elif each.state == CommandState.ACCEPTED:
            if wait_ms > live.settings.tolerance_ms:
                return True
        elif _has_missed(live, command, each):
            return True
    return False


def _has_missed(live: LiveCell, command: OpenCommand, participant: Participant) -> bool:
    """It talks, and lacks the expired command. A silent robot may yet be at work on it."""
    talks = live.robots[participant.robot].link.heard_ms > command.expires_ms
    return talks and participant.unanswered and participant.state == CommandState.NONE


def _may_repeat(live: LiveCell, attempt: Attempt) -> bool:
    """Not if it may have put a part into a hand or a machine, which would then count as empty.

    Nor if it may have changed what a buffer holds: a wrong count there can make it overflow.
    """
    for task_id, name, way, *_ in attempt.members:
        work = live.tasks[task_id]
        if (routing := work.routing) and (name in routing.opens or name in routing.anchors_of):
            return False
        form = work.in_way(name, way)
        stocks = (live.stocks[each].stated for each in form.takes)
        if not form.repeatable or form.gives or any(e.capacity and not e.refill for e in stocks):
            return False
    return all(each.is_clear for each in attempt.participants)


def _settle_setup(live: LiveCell, setup: Setup) -> None:
    """It holds no resource and can always be done again, so it never needs an operator."""
    (participant, *helpers), robot = setup.participants, live.robots[setup.robot]
    if not all(each.is_clear or each.orphaned for each in setup.participants):
        setup.set_doubt(_doubt(live, setup))
        return
    if isinstance(setup, ToolSetup):
        if any(each.state != participant.state or not each.is_clear for each in helpers):
            robot.lose_tool()
        elif participant.state == CommandState.SUCCEEDED:
            robot.mount(setup.tool)
            if robot.tool != setup.tool:
                setup.overrule(participant, f"it still reports the tool {robot.tool}")
        elif participant.state not in CLEAR_STATES or not robot.told_tool:
            robot.lose_tool()
    if all(each.state == CommandState.SUCCEEDED for each in setup.participants):
        live.commands.close(setup, Closing.SUCCEEDED)
    else:
        _fail(live, setup)


def _fail(live: LiveCell, command: OpenCommand) -> None:
    harmless = (CommandState.SUCCEEDED, CommandState.CANCELED)
    failed = [each for each in command.participants if each.state not in harmless]
    blamed = failed or [e for e in command.participants if e.state == CommandState.CANCELED]
    details = "; ".join(dict.fromkeys(each.detail for each in blamed if each.detail))
    robots = [each.robot for each in blamed]
    news = f"{command.label} {'failed' if failed else 'was cancelled'} on {', '.join(robots)}"
    news += f" ({details})" if details else ""
    live.log.tell("warning", news)
    keys = [(command.task, command.operation)]
    if isinstance(command, Attempt):
        keys = [member[:2] for member in command.members]
    # A repeatable operation whose result is lost may have used up what it took.
    if isinstance(command, Attempt) and all(e.state in _UNDONE for e in command.participants):
        call_off(live, command, Closing.FAILED, news)
    else:
        live.commands.close(command, Closing.FAILED, news)
    # A robot that left service as it refused is at fault, and gets no more until it is back.
    is_refusal = not failed and not any(each.left_service for each in blamed)
    for task_id, name in keys:
        work = live.tasks.open.get(task_id)
        # A move or a tool change may outlive the operation that it was for.
        if work and name in work.operations and not work.has_begun(name):
            work.reopen()
            if not work.ending:
                _use_retry(live, work, name, robots, news, (bool(failed), is_refusal))
    for work in filter(None, map(live.tasks.open.get, command.tasks)):
        live.tasks.end_if_over(work)


def _use_retry(
    live: LiveCell, work: OpenTask, name: str, robots: list[str], news: str, cost: tuple[int, int]
) -> None:
    """``cost`` is the failures and the refusals to count."""
    before = work.retries.get(name, RetryState())
    failures, refusals = before.failures + cost[0], before.refusals + cost[1]
    avoid = (*(robot for robot in before.avoid if robot not in robots), *robots)
    given_up, own = before.given_up, work.operations[name].retries
    if failures > (live.settings.max_retries if own is None else own) or refusals > MOST_REFUSALS:
        given_up = f"{news}, the last of {failures + refusals} attempts"
        live.log.tell("error", f"{given_up}; an operator must resolve it or cancel its task")
    work.set_retries(name, RetryState(failures, refusals, avoid, given_up))


def _doubt(live: LiveCell, command: OpenCommand) -> str:
    for each in command.participants:
        if each.state == CommandState.STOPPED:
            return f"{each.robot} stopped before it had finished" + (
                f" ({each.detail})" if each.detail else ""
            )
        if each.orphaned and each.state not in CLEAR_STATES:
            return f"{each.robot} restarted before it reported the result"
        if is_lost(live, each):
            if live.robots[each.robot].presence == Presence.SILENT:
                return f"{each.robot} is silent"
            return f"{each.robot} does not acknowledge the command"
    if busy := [each.robot for each in command.participants if each.is_open]:
        if not command.overlong_ms:
            return ""
        return (
            f"{' and '.join(busy)} {'has' if len(busy) == 1 else 'have'} not finished "
            f"after {show_ms(command.overlong_ms)}, and the expected time is "
            f"{show_ms(command.duration_ms)}"
        )
    succeeded = (e.robot for e in command.participants if e.state == CommandState.SUCCEEDED)
    return f"only {', '.join(succeeded)} finished, and the rest of the crew did not"
