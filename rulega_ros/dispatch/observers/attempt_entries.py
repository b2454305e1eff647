"""Turns a command into the history's entries: one for each operation that it carries out."""

from __future__ import annotations

import json

from rulega_ros.dispatch.execution.sending import payload_of
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.protocol.open_command import (
    Attempt,
    Member,
    MoveSetup,
    OpenCommand,
    ToolSetup,
)
from rulega_ros.history import entries
from rulega_ros.history.entries import AttemptEntry
from rulega_ros.model.findings import Finding


def result_of(command: OpenCommand, now: int) -> str:
    states = {each.state for each in command.participants}
    if not states:
        return entries.SUCCEEDED if now >= command.start_ms + command.duration_ms else "canceled"
    if states == {CommandState.SUCCEEDED}:
        return entries.SUCCEEDED
    if CommandState.STOPPED in states:
        return "stopped"
    if min(states) <= CommandState.RUNNING:
        return "unknown"
    return "failed" if CommandState.FAILED in states else "canceled"


def last_heard_ms(command: OpenCommand) -> int:
    """When its robots were last heard at it, or said that it had ended."""
    return max([command.start_ms, *(each.ended_ms for each in command.participants)])


def end_of(live: LiveCell, command: OpenCommand, result: str, resolution: str) -> int:
    """When the work ended, which can be long before the scheduler closes the command."""
    now, stated_end_ms = live.clock.now, command.start_ms + command.duration_ms
    if not command.participants:
        return min(now, stated_end_ms)
    heard_ms = last_heard_ms(command)
    if resolution or result in ("stopped", "unknown"):
        # Its robots may have done other work since they were last heard at this.
        return heard_ms
    if heard_ms >= max(live.clock.listening_since, now - live.settings.timeout_ms // 2):
        return now
    # Its end was not heard in time. Work that succeeded most likely took its stated time.
    return max(heard_ms, min(now, stated_end_ms)) if result == entries.SUCCEEDED else heard_ms


def entries_of(
    live: LiveCell, command: OpenCommand, end_ms: int, result: str
) -> list[AttemptEntry]:
    spans_downtime = command.start_ms < live.clock.listening_since
    words = (each.flaw or each.detail for each in command.participants)
    entry = AttemptEntry(
        task=command.task,
        operation=command.operation,
        kind=entries.OPERATION,
        robots=command.robots,
        start_ms=live.clock.to_ros(command.start_ms),
        end_ms=live.clock.to_ros(end_ms),
        result=result,
        stated_ms=command.duration_ms,
        origin=command.places.from_place,
        destination=command.places.to_place,
        disturbed=command.disturbed or spans_downtime,
        detail="; ".join(dict.fromkeys(filter(None, words))) or command.doubt,
        command=str(command.command_id),
    )
    if isinstance(command, ToolSetup):
        return [entry._replace(kind=entries.TOOL_CHANGE, tool=command.tool)]
    if isinstance(command, MoveSetup):
        return [entry._replace(kind=entries.MOVE, origin=command.origin)]
    assert isinstance(command, Attempt)
    pairs = zip(command.members, command.findings(), strict=True)
    return [_of_member(live, command, member, finding, entry) for member, finding in pairs]


def _of_member(
    live: LiveCell, attempt: Attempt, member: Member, finding: Finding, entry: AttemptEntry
) -> AttemptEntry:
    work, robots = live.tasks[member.task], attempt.robots
    operation = work.in_way(member.operation, member.way)
    carriers = robots if operation.is_carry else ()
    way = max((live.cell.travel_time(n, *attempt.places) or 0 for n in carriers), default=0)
    outcomes = work.branches.operations[operation.id].outcomes if work.branches else ()
    taken = [{"stock": name, "count": n, "giver": giver or None} for name, giver, n in member.taken]
    return entry._replace(
        task=work.id,
        operation=operation.id,
        kind=entries.REFILL if work.origin.refills else entries.OPERATION,
        product=work.kind,
        stated_ms=operation.duration_on(robots) + way if robots else attempt.duration_ms,
        travel_ms=way,
        tool=operation.tool,
        way=member.way,
        payload=payload_of(live, attempt, member),
        outcome=finding.outcome if finding.outcome in outcomes else "",
        readings=json.dumps(finding.values) if finding.values else "",
        batch=len(attempt.members) if attempt.is_batch else 0,
        taken=json.dumps(taken) if taken else "",
    )
