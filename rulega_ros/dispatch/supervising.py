"""Open attempts: send them until they are echoed, and settle them when the robots have reported."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.dispatch.listening import write_off
from rulega_ros.dispatch.protocol import (
    CLEAR_STATES,
    OPEN_STATES,
    Command,
    CommandKind,
    CommandState,
    with_places,
)
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import Attempt, Setback, Share
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.times import show_ms, to_ms

MOST_REFUSALS = 20
"""A robot whose clock is off lets every command expire; an operator has to hear of that."""


def supervise(state: CellState) -> Iterator[int]:
    """Bring every attempt up to date, and yield the times at which to look again."""
    for attempt in list(state.attempts.values()):
        if attempt.shares:
            yield from _notice_unanswered(state, attempt)
            yield from _notice_overlong(state, attempt)
            _settle(state, attempt)
        else:
            _settle_timed(state, attempt)


def commands_due(state: CellState) -> tuple[list[Command], list[int]]:
    """What to send now, for the first time or again, and when to look again."""
    commands: list[Command] = []
    now, wakes = state.clock.now, []
    interval = to_ms(state.settings.resend_interval)
    for attempt in state.attempts.values():
        if not attempt.shares:
            wakes.append(attempt.start_ms + attempt.duration_ms)
        elif shares := [share for share in attempt.shares if _must_hear(attempt, share)]:
            if now >= attempt.resend_ms:
                commands += (_command(state, attempt, share) for share in shares)
                attempt.resend_ms = now + interval * 2 ** min(attempt.sends, 2)
                attempt.sends += 1
            wakes.append(attempt.resend_ms)
    for robot in state.robots.values():
        number, command_state = robot.stranger
        is_heard = robot.reported != Presence.SILENT or not robot.is_hung
        if command_state in OPEN_STATES and number == robot.written_off and is_heard:
            if now >= robot.resend_ms:
                robot.resend_ms = now + 2 * interval
                boot_id, kind = robot.boot_id or "", CommandKind.CANCEL
                commands.append(
                    Command(command_id=number, kind=kind, robot=robot.name, boot_id=boot_id)
                )
            wakes.append(robot.resend_ms)
    return commands, wakes


def is_lost(state: CellState, share: Share) -> bool:
    """Open, and nobody tells us how it stands."""
    silent = state.robots[share.robot].presence == Presence.SILENT
    return share.is_open and (share.unanswered or silent)


def succeed(state: CellState, attempt: Attempt, end_ms: int, resolution: str = "") -> None:
    state.close_attempt(attempt, resolution)
    done = Assignment(attempt.task, attempt.operation, attempt.start_ms, end_ms, attempt.robots)
    ends = (max(share.ended_ms, attempt.start_ms) for share in attempt.shares)
    state.record_done(done, min(ends, default=None))


def _must_hear(attempt: Attempt, share: Share) -> bool:
    return share.is_open and (attempt.cancelling or share.state == CommandState.NONE)


def _command(state: CellState, attempt: Attempt, share: Share) -> Command:
    content = {}
    kind, granted = CommandKind.CHANGE_TOOL, attempt.granted
    if attempt.new_tool:
        content["tool"] = attempt.new_tool
    elif attempt.is_move:
        kind, content["payload"] = CommandKind.MOVE, with_places("", attempt.places)
    else:
        work = state.tasks[attempt.task]
        operation = work.operations[attempt.operation]
        content.update(task_id=attempt.task, operation_id=operation.id, payload=operation.payload)
        content.update(skill=operation.skill, tool=operation.tool)
        if attempt.places.to_place:
            content["payload"] = with_places(operation.payload, attempt.places)
        spans = work.bonds.inside.get(operation.id, ()) if work.bonds else ()
        held = (work.custody.spans[index] for index in spans if index in work.custody.spans)
        units = dict(work.granted)
        for resource, used in (*(each for span in held for each in span.granted), *attempt.granted):
            units[resource] = units.get(resource, ()) + used
        kind, granted = CommandKind.EXECUTE, tuple(units.items())
    return Command(
        command_id=attempt.command_id,
        kind=CommandKind.CANCEL if attempt.cancelling else kind,
        robot=share.robot,
        boot_id=share.boot_id,
        start_ms=attempt.start_ms - attempt.ros_offset,
        expires_ms=attempt.expires_ms - attempt.ros_offset,
        duration_ms=attempt.duration_ms,
        partners=tuple(name for name in attempt.robots if name != share.robot),
        granted=granted,
        **content,
    )


def _notice_unanswered(state: CellState, attempt: Attempt) -> Iterator[int]:
    """A robot may be talking, and yet not about this command."""
    for share in attempt.shares:
        if share.is_open and not share.unanswered:
            deadline = (
                max(share.echo_ms, attempt.start_ms, state.listening_since) + state.timeout_ms
            )
            if share.state == CommandState.NONE:
                deadline = max(deadline, attempt.expires_ms)
            share.unanswered = state.clock.now > deadline
            if not share.unanswered:
                yield deadline + 1


def _notice_overlong(state: CellState, attempt: Attempt) -> Iterator[int]:
    settings = state.settings
    if attempt.overlong_ms or not settings.overrun_factor:
        return
    expected_ms = max(attempt.duration_ms, attempt.learned_ms)
    limit_ms = round(settings.overrun_factor * expected_ms) + to_ms(settings.overrun_grace)
    deadline = max(attempt.start_ms + limit_ms, state.listening_since + state.timeout_ms)
    if state.clock.now > deadline:
        attempt.overlong_ms = max(1, limit_ms)
    else:
        yield deadline + 1


def _settle_timed(state: CellState, attempt: Attempt) -> None:
    work, end = state.tasks[attempt.task], attempt.start_ms + attempt.duration_ms
    if state.clock.now >= end:
        succeed(state, attempt, end)
    elif work.ending:
        state.close_attempt(attempt)
        state.end_if_over(work)
        state.upset(f"{attempt.label} was cancelled")


def _settle(state: CellState, attempt: Attempt) -> None:
    if any(share.is_open for share in attempt.shares):
        if not attempt.cancelling and _must_cancel(state, attempt):
            attempt.cancelling, attempt.resend_ms, attempt.sends = True, 0, 0
            state.save_attempt(attempt)
        _set_doubt(state, attempt)
        return
    results = {share.state for share in attempt.shares}
    if attempt.is_setup:
        _settle_setup(state, attempt)
    elif results == {CommandState.SUCCEEDED}:
        _note_timing(state, attempt)
        succeed(state, attempt, state.clock.now)
    elif results <= {CommandState.FAILED, CommandState.CANCELED} or _may_repeat(state, attempt):
        _fail(state, attempt)
    else:
        _set_doubt(state, attempt)


def _must_cancel(state: CellState, attempt: Attempt) -> bool:
    if not attempt.is_setup and state.tasks[attempt.task].ending:
        return True
    # After the clock is set back, a robot would wait for a start that is now far away.
    far_off = attempt.start_ms - attempt.ros_offset > state.clock.ros_now + state.tolerance_ms
    for share in attempt.shares:
        if not share.is_open:
            if share.state != CommandState.SUCCEEDED:
                return True
        elif (share.state == CommandState.ACCEPTED and far_off) or _missed(state, attempt, share):
            return True
    return False


def _missed(state: CellState, attempt: Attempt, share: Share) -> bool:
    """It talks, and lacks the expired command. A silent robot may yet be at work on it."""
    talks = state.robots[share.robot].heard_ms > attempt.expires_ms
    return talks and share.unanswered and share.state == CommandState.NONE


def _may_repeat(state: CellState, attempt: Attempt) -> bool:
    """Not if it may have put a part into a hand or a machine, which would then count as empty."""
    work, name = state.tasks[attempt.task], attempt.operation
    if (bonds := work.bonds) and (name in bonds.opens or name in bonds.anchors_of):
        return False
    return work.operations[name].repeatable and all(share.is_clear for share in attempt.shares)


def _settle_setup(state: CellState, attempt: Attempt) -> None:
    """It holds no resource and can always be done again, so it never needs an operator."""
    (share,) = attempt.shares
    robot = state.robots[share.robot]
    if not (share.is_clear or share.orphaned):
        _set_doubt(state, attempt)
        return
    if attempt.new_tool and share.state == CommandState.SUCCEEDED:
        robot.tool, robot.lost_tool = robot.told_tool or attempt.new_tool, False
    elif attempt.new_tool and (share.state not in CLEAR_STATES or not robot.told_tool):
        robot.tool, robot.lost_tool = "", True
    if share.state == CommandState.SUCCEEDED and attempt.new_tool in ("", robot.tool):
        _note_timing(state, attempt)
        state.close_attempt(attempt)
        return
    if share.state == CommandState.SUCCEEDED:
        share.state, share.detail = CommandState.FAILED, f"it still reports the tool {robot.tool}"
    _fail(state, attempt)


def give_up_setup(state: CellState, attempt: Attempt) -> None:
    """Close a move or a tool change whose robot will not report it. Its outcome is unknown."""
    robot = state.robots[attempt.robots[0]]
    if attempt.new_tool:
        robot.tool, robot.lost_tool = "", True
    state.close_attempt(attempt, "abandon")
    write_off(state, attempt)
    state.upset(f"{attempt.label} is given up")


def _note_timing(state: CellState, attempt: Attempt) -> None:
    late = state.clock.now - attempt.planned_end_ms
    if attempt.doubt:
        state.upset(f"{attempt.label} has turned out to be done")
    elif abs(late) > state.tolerance_ms:
        state.drift = (
            f"{attempt.label} ended {show_ms(abs(late))} {'late' if late > 0 else 'early'}"
        )


def _fail(state: CellState, attempt: Attempt) -> None:
    state.close_attempt(attempt)
    failed = [
        s for s in attempt.shares if s.state not in (CommandState.SUCCEEDED, CommandState.CANCELED)
    ]
    refused = [share for share in attempt.shares if share.state == CommandState.CANCELED]
    details = "; ".join(dict.fromkeys(share.detail for share in failed or refused if share.detail))
    blamed = [share.robot for share in failed or refused]
    news = f"{attempt.label} {'failed' if failed else 'was cancelled'} on {', '.join(blamed)}"
    news += f" ({details})" if details else ""
    state.tell("warning", news)
    state.upset(news)
    work = state.tasks.get(attempt.task)
    if work is None or attempt.operation in work.done or attempt.operation in work.attempts:
        return  # a move or a tool change may outlive the operation that it was for
    state.settle_custody(work)
    if work.ending:
        state.end_if_over(work)
        return
    setback = work.setbacks.setdefault(attempt.operation, Setback())
    setback.avoid = [name for name in setback.avoid if name not in blamed] + blamed
    setback.failures += bool(failed)
    # A robot that left service as it refused is at fault, and gets no more until it is back.
    setback.refusals += not (failed or any(share.left_service for share in refused))
    if setback.failures > state.settings.max_retries or setback.refusals > MOST_REFUSALS:
        setback.given_up = f"{news}, the last of {setback.failures + setback.refusals} attempts"
        state.tell("error", f"{setback.given_up}; an operator must resolve it or cancel its task")
    state.save_task("setback", attempt.task, attempt.operation)


def _set_doubt(state: CellState, attempt: Attempt) -> None:
    doubt = _doubt(state, attempt)
    if doubt == attempt.doubt:
        return
    news = (
        f"{attempt.label} is in doubt: {doubt}" if doubt else f"{attempt.label} is reported again"
    )
    state.tell("warning" if doubt else "info", news)
    state.upset(news)
    attempt.doubt, attempt.disturbed = doubt, True


def _doubt(state: CellState, attempt: Attempt) -> str:
    for share in attempt.shares:
        if share.state == CommandState.STOPPED:
            return f"{share.robot} stopped in it" + (f" ({share.detail})" if share.detail else "")
        if share.orphaned and share.state not in CLEAR_STATES:
            return f"{share.robot} restarted before it reported the result"
        if is_lost(state, share):
            if state.robots[share.robot].presence == Presence.SILENT:
                return f"{share.robot} is silent"
            return f"{share.robot} does not acknowledge the command"
    if busy := [share.robot for share in attempt.shares if share.is_open]:
        if not attempt.overlong_ms:
            return ""
        return (
            f"{' and '.join(busy)} {'has' if len(busy) == 1 else 'have'} been at it for over "
            f"{show_ms(attempt.overlong_ms)}, and it should take {show_ms(attempt.duration_ms)}"
        )
    succeeded = [share.robot for share in attempt.shares if share.state == CommandState.SUCCEEDED]
    return f"only {', '.join(succeeded)} of its robots succeeded"
