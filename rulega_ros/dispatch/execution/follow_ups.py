"""Sends the work that an unplanned outcome calls for ahead of the new plan, where that is safe.

Such work keeps its robot and its units only while it runs, so it cannot lock the cell.
"""

from __future__ import annotations

from collections.abc import Iterable

from rulega_ros.dispatch.execution.availability import has_robots, has_units
from rulega_ros.dispatch.execution.claims import Claim, Wants
from rulega_ros.dispatch.execution.issuing import Issuer
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol.open_command import OpenCommand
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.plan import Assignment
from rulega_ros.model.task import Operation


def start_follow_ups(
    live: LiveCell, timetable: Timetable, tasks: Iterable[OpenTask]
) -> list[OpenCommand]:
    """Only a plan can tell whether a robot is needed in a window, so then nothing is started."""
    issuer = Issuer(live)
    if not any(map(_is_in_window, live.tasks.active.values())):
        for work in tasks:
            for operation in list(work.pending()):
                is_new = (work.id, operation.id) not in timetable.queue
                ready_ms = work.ready_at(operation) if is_new else None
                if ready_ms is not None and ready_ms <= live.clock.now:
                    _start(issuer, work, operation)
    return issuer.started


def _start(issuer: Issuer, work: OpenTask, operation: Operation) -> None:
    """It goes to the quickest of the robots that are free, in place and have the tool."""
    live = issuer.live
    if not _binds_nothing(live, work, operation):
        return
    free = (name for name in live.cell.able_robots(operation) if name in issuer.free_robots)
    claims = (Claim(live, Assignment(work.id, operation.id, 0, 0, (name,)), {}) for name in free)
    ready = [claim for claim in claims if _can_go(issuer, claim)]
    if ready:
        issuer.start(min(ready, key=lambda claim: claim.expected_ms))


def _can_go(issuer: Issuer, claim: Claim) -> bool:
    live, (name,) = issuer.live, claim.assignment.robots
    (place, tool), robot = claim.setup_of(name), live.robots[name]
    return (
        (place in ("", robot.place) or not live.equipment.travels(name))
        and tool in ("", robot.tool)
        and live.cell.robots[name].batch == 1
        and not claim.is_dropped
        and has_units(live, claim, Wants())
        and has_robots(issuer, claim)
        and issuer.avoids_breaks((name,), claim.expected_ms)
    )


def _binds_nothing(live: LiveCell, work: OpenTask, operation: Operation) -> bool:
    """Whether it is plain work for one robot, on which no later choice depends."""
    name, routing = operation.id, work.routing
    if operation.robots != 1 or operation.ways or operation.crew or name in work.retries:
        return False
    if operation.takes or operation.gives or operation.within:
        return False
    if work.branches and (name in work.branches.anchors or name in work.branches.openers):
        return False
    return routing is None or (
        name not in routing.opens
        and not any(name in span.one_robot for span in routing.spans)
        and all(isinstance(place, str) for place in work.tracking.places(name, live.cell))
    )


def _is_in_window(work: OpenTask) -> bool:
    """Whether one is open, or running work is about to open one."""
    openers = work.routing.closers_of if work.routing else {}
    return bool(openers) and bool(work.open_windows() or openers.keys() & work.attempts.keys())
