"""Alarms for a part that only an operator can free, and the words for where that part is."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.replanner import PlanAdopted, Replanner
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.cell import Cell
from rulega_ros.model.snapshot import AlarmKind, Presence

_LOSSES = {
    Presence.UNAVAILABLE: "is out of service",
    Presence.FAULT: "has a fault",
    Presence.SILENT: "is silent",
}


class Alarm(NamedTuple):
    kind: AlarmKind
    reason: str


class Alarms:
    """Each follows from the facts, and is logged once, with the plan that first shows it."""

    def __init__(self, live: LiveCell, replanner: Replanner) -> None:
        self._live, self._replanner = live, replanner
        self._logged: set[tuple[str, str, AlarmKind]] = set()
        live.events.subscribe(PlanAdopted, self._log_new)

    def of(self, work: OpenTask) -> dict[str, Alarm]:
        """By the operation to resolve."""
        found: dict[str, Alarm] = {}
        if work.ending:
            return found
        for name, question in work.results.questions.items():
            found[name] = Alarm("outcome", f"{name} needs an outcome from an operator: {question}")
        for name, robot in self._stranded(work):
            loss = _LOSSES[self._live.robots[robot].presence]
            found[name] = Alarm("stranded", f"{name} waits for {robot}, which {loss}")
        for name, reason in work.missed_windows().items():
            found[name] = Alarm("missed", reason)
        if not found and (cause := self._replanner.infeasible.get(work.id)):
            for operation in islice(work.pending(), 1):
                found[operation.id] = Alarm("knot", f"{operation.id} cannot continue: {cause}")
        if found and (where := whereabouts(work, self._live.cell)):
            return {name: Alarm(kind, f"{why}; {where}") for name, (kind, why) in found.items()}
        return found

    def _log_new(self, _: PlanAdopted) -> None:
        tasks, standing = self._live.tasks, set()
        routed = (name for name, work in tasks.active.items() if work.routing)
        for task_id in sorted({*routed, *self._replanner.infeasible} & tasks.open.keys()):
            for name, alarm in self.of(tasks[task_id]).items():
                standing.add(key := (task_id, name, alarm.kind))
                if key not in self._logged:
                    self._live.log.tell("error", f"{task_id}/{alarm.reason}")
        self._logged = standing

    def _stranded(self, work: OpenTask) -> Iterator[tuple[str, str]]:
        """The first operation that waits for each lost robot. One in doubt is settled before."""
        needed = work.tracking.needed_robots()
        robots = {robot for each in needed.values() for robot in each}
        lost = {robot for robot in robots if self._live.robots[robot].presence in _LOSSES}
        lost.difference_update(robot for each in work.attempts.values() for robot in each.robots)
        for operation in work.pending() if lost else ():
            for robot in needed.get(operation.id, ()):
                if robot in lost:
                    lost.remove(robot)
                    yield operation.id, robot


def whereabouts(work: OpenTask, cell: Cell) -> str:
    """Where the task's part is, in words. Empty if nothing is known."""
    facts, parts = [], 0
    for index, held in work.tracking.spans.items():
        span = work.task.spans[index]
        has_arrived = span.first in work.done
        if has_arrived and (span.is_exclusive or held.granted):
            parts += 1
        if held.robot and span.is_exclusive:
            how = "in" if cell.robots[held.robot].dedicated else "held by"
            facts.append(f"{how if has_arrived else 'on its way to'} {held.robot}")
        facts += (f"on {name} {', '.join(map(str, units))}" for name, units in held.granted)
    if not facts and work.routing:
        for name in sorted(work.done, key=lambda name: -work.done[name].end_ms):
            if place := work.tracking.places(name, cell, work.way_of(name))[1]:
                return f"the part was last at {place}"
    *others, last = dict.fromkeys(facts or [""])
    listed = f"{', '.join(others)} and {last}" if others else last
    return listed and f"{'its parts are' if parts > 1 else 'the part is'} {listed}"
