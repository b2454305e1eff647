"""What only an operator can get a part out of, and the words for where that part is."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.snapshot import HitchKind, Presence
from rulega_ros.model.times import show_ms

_LOSSES = {
    Presence.UNAVAILABLE: "is out of service",
    Presence.FAULT: "has a fault",
    Presence.SILENT: "is silent",
}


class Hitch(NamedTuple):
    kind: HitchKind
    reason: str


def hitches(state: CellState, work: OpenTask) -> dict[str, Hitch]:
    """By the operation to resolve."""
    found: dict[str, Hitch] = {}
    if work.ending:
        return found
    for name, robot in _stranded(state, work):
        loss = _LOSSES[state.robots[robot].presence]
        found[name] = Hitch("stranded", f"{name} waits for {robot}, which {loss}")
    for name, reason in missed_windows(work).items():
        found[name] = Hitch("missed", reason)
    if not found and (cause := state.knots.get(work.task.id)):
        for operation in islice(work.pending(), 1):
            found[operation.id] = Hitch("knot", f"{operation.id} cannot go on: {cause}")
    where = whereabouts(state, work) if found else ""
    return {
        name: hitch._replace(reason="; ".join(filter(None, (hitch.reason, where))))
        for name, hitch in found.items()
    }


def missed_windows(work: OpenTask) -> dict[str, str]:
    return {
        closer: f"{closer} has missed its window of "
        f"{show_ms(work.operations[closer].within[opener])} after {opener}"
        for opener, closer in work.missed
    }


def notice_missed_windows(state: CellState) -> Iterator[int]:
    """Mark the windows that have closed on waiting work, and yield when the others would."""
    for work in state.tasks.values():
        if not (work.custody.ended_ms or work.missed):
            continue
        missed = []
        for opener, closer, end_ms in work.open_windows():
            if state.clock.now > end_ms:
                missed.append((opener, closer))
            else:
                yield end_ms + 1
        if missed != work.missed:
            known, work.missed = missed_windows(work), missed
            for name, reason in missed_windows(work).items():
                if name not in known:
                    state.upset(f"{work.task.id}/{reason}")


def announce_hitches(state: CellState) -> None:
    """Log each hitch once, when it arises."""
    for task_id in sorted(state.touched):
        work = state.tasks.get(task_id)
        if work and (work.bonds or work.announced or task_id in state.knots):
            found = hitches(state, work)
            for name, hitch in found.items():
                if (name, hitch.kind) not in work.announced:
                    state.tell("error", f"{task_id}/{hitch.reason}")
            work.announced = {(name, hitch.kind) for name, hitch in found.items()}


def needed_robots(work: OpenTask) -> dict[str, list[str]]:
    """Operations that cannot go without certain robots. Nobody reaches into a lost machine."""
    needed = {name: [robot] for name, robot in work.ties().items()}
    for index, held in work.custody.spans.items():
        span = work.task.spans[index]
        if held.robot and span.is_exclusive:
            needed.setdefault(span.last, []).append(held.robot)
    return needed


def whereabouts(state: CellState, work: OpenTask) -> str:
    """Empty if nothing is known."""
    facts, begun = [], 0
    for index, held in work.custody.spans.items():
        span = work.task.spans[index]
        begun += span.first in work.done and (span.is_exclusive or bool(held.granted))
        if held.robot and span.is_exclusive:
            is_machine = state.cell.robots[held.robot].dedicated
            arrived = span.first in work.done
            how = ("in" if is_machine else "held by") if arrived else "on its way to"
            facts.append(f"{how} {held.robot}")
        facts += (f"on {name} {', '.join(map(str, units))}" for name, units in held.granted)
    if not facts and work.bonds:
        for name in sorted(work.done, key=lambda name: -work.done[name].end_ms):
            if place := work.places(name, state.cell)[1]:
                return f"the part was last at {place}"
    subject = "its parts are" if begun > 1 else "the part is"
    return f"{subject} {' and '.join(dict.fromkeys(facts))}" if facts else ""


def _stranded(state: CellState, work: OpenTask) -> Iterator[tuple[str, str]]:
    """The first operation that waits for each lost robot. One in doubt is settled before that."""
    needed = needed_robots(work)
    seen = {robot for attempt in work.attempts.values() for robot in attempt.robots}
    for operation in work.pending() if needed else ():
        for robot in needed.get(operation.id, ()):
            if robot not in seen and state.robots[robot].presence in _LOSSES:
                seen.add(robot)
                yield operation.id, robot
