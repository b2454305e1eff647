"""Starts the steps of a plan that no task asks for: refills, and machines' tool changes."""

from __future__ import annotations

from rulega_ros.dispatch.execution.availability import has_robots, has_units
from rulega_ros.dispatch.execution.claims import Claim, Wants
from rulega_ros.dispatch.execution.issuing import Issuer
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.dispatch.work.admission import prepare_anew
from rulega_ros.dispatch.work.refills import REFILL, refill_of
from rulega_ros.dispatch.work.task import Origin
from rulega_ros.model.plan import Assignment, Refill, ToolChange
from rulega_ros.model.task import Key, Task


def served_by(live: LiveCell, timetable: Timetable, change: ToolChange) -> Key | None:
    """The machine's next operation with a tool, if that needs this very change."""
    for key, planned in timetable.queue.items():
        is_own = change.robot in planned.robots and timetable.is_operation(key)
        if is_own and (tool := Claim(live, planned, timetable.queue).setup_of(change.robot)[1]):
            return key if tool == change.tool != live.robots[change.robot].tool else None
    return None


def start_change(
    issuer: Issuer, change: ToolChange, served: Key, at_hand: list[str], wants: Wants
) -> bool:
    """``at_hand`` are those of its robots that are free, and have nothing to do before it."""
    live, robots = issuer.live, tuple(filter(None, (change.robot, change.by)))
    place = live.cell.robots[change.robot].at if live.equipment.has_travel else ""
    is_attended = not change.by or (change.by in at_hand and issuer.bring(change.by, place, served))
    return (
        is_attended
        and change.robot in at_hand
        and wants.robots.isdisjoint(robots)
        and issuer.in_spans.keys().isdisjoint(robots)
        and issuer.change_tool(robots, change.tool, served)
    )


def start_refill(issuer: Issuer, refill: Refill, at_hand: list[str], wants: Wants) -> bool:
    """It keeps to its planned time. Sooner, it would end before the takings that make it needed."""
    live, is_early = issuer.live, refill.start_ms > issuer.live.clock.now
    work, operation = live.tasks.refills.get(refill.stock), refill_of(live.cell, refill.stock)
    if not operation or len(at_hand) < len(refill.robots) or (work and work.attempts):
        return False
    if is_early:
        issuer.wake_at(refill.start_ms)
        if all(operation.at in ("", live.robots[name].place) for name in refill.robots):
            return False
    if work and work.operations[REFILL] != operation:
        # It was out when the cell file changed, and the plan has robots for the new one.
        live.tasks.withdraw(work, "the cell file has changed it")
        work = None
    if work is None:
        task = Task(id=live.new_task_id(f"{refill.stock}-refill"), operations=(operation,))
        work = live.tasks.accept(prepare_anew(task, live.cell), origin=Origin(refills=refill.stock))
    planned = Assignment(work.id, REFILL, refill.start_ms, refill.end_ms, refill.robots)
    claim = Claim(live, planned, {})
    may_start = (
        all(issuer.prepare(name, claim) for name in refill.robots)
        and not is_early
        and wants.robots.isdisjoint(refill.robots)
        and has_units(live, claim, wants)
        and has_robots(issuer, claim)
        and issuer.avoids_breaks(refill.robots, claim.expected_ms)
    )
    if may_start:
        issuer.start(claim)
    return may_start
