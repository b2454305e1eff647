"""What makes a cell's stock, changeovers, batches or shifts unusable."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.cell import Cell, Robot, Stock
from rulega_ros.model.errors import Mistake
from rulega_ros.model.limits import MOST_STOCK, Limits
from rulega_ros.model.operation_validation import OperationRules
from rulega_ros.model.shifts import EVERY_DAY, Hours, working_periods
from rulega_ros.model.task import Operation
from rulega_ros.model.values import Found, check_name, check_time, dedicated_hint, hint, shown

_MOST_HOURS = 1000
_MOST_DAYS = 3653
"""Ten years."""
_YEARS = range(1971, 3000)


def robot_mistakes(cell: Cell, limits: Limits) -> Iterator[Mistake]:
    for name, robot in cell.robots.items():
        found = [*_change_table(robot, limits), *_hours(robot)]
        if not 1 <= robot.batch <= limits.max_units:
            found.append(
                ("batch", f"batch is {robot.batch}; it must be from 1 to {limits.max_units}")
            )
        if robot.changed_by:
            found += (("changed_by", text) for text in _changed_by(name, cell))
        for key, text in found:
            yield Mistake(f"robot {shown(name)}: {text}", ("robots", name, key))


def stock_mistakes(cell: Cell, limits: Limits, *, is_sound: bool) -> Iterator[Mistake]:
    """Who can refill is only asked of a cell that ``is_sound`` in its robots."""
    for name, stock in cell.stock.items():
        subject = f"stock {shown(name)}"
        for key, text in (*check_name("name", name, limits), *_counts(stock)):
            yield Mistake(f"{subject}: {text}", ("stock", name, key))
        if stock.refill:
            for key, text in _refill(stock.refill, cell if is_sound else None, limits):
                yield Mistake(f"{subject}, its refill: {text}", ("stock", name, "refill", key))


def far_date_mistakes(cell: Cell, start: date) -> Iterator[Mistake]:
    """A date that is so far off is a slip, and a calendar that reached it would be huge."""
    for name, robot in cell.robots.items():
        for key, hours in (("shifts", robot.shifts), ("breaks", robot.time_off)):
            for each in hours:
                if each.day and (each.day - start).days + (each.end_ms - 1) // DAY_MS > _MOST_DAYS:
                    cause = f"its {key} from {each.day} end more than ten years after the start"
                    yield Mistake(f"robot {shown(name)}: {cause}", ("robots", name, key))


def _change_table(robot: Robot, limits: Limits) -> Found:
    for old, row in robot.tool_changes_ms.items():
        for tool in (old, *row):
            yield from (("tool_change", text) for _, text in check_name("tool", tool, limits))
            if robot.tools is not None and tool not in robot.tools:
                unknown = f"{shown(tool)}, which is not among its tools{hint(tool, robot.tools)}"
                yield "tool_change", f"its tool_change has {unknown}"
        for new, time in row.items():
            what = f"the change from {shown(old)} to {shown(new)}"
            yield from check_time("tool_change", time, limits, what)
            if old == new and time:
                yield "tool_change", f"{what} must be 0"


def _changed_by(name: str, cell: Cell) -> Iterator[str]:
    robot = cell.robots[name]
    others = {other: each for other, each in cell.robots.items() if other != name}
    skilled = [other for other, each in others.items() if robot.changed_by in each.skills]
    helpers = [other for other in skilled if others[other].batch == 1]
    skill = f"the skill {shown(robot.changed_by)}"
    if cell.has_travel and not robot.dedicated:
        yield "in a cell with travel, 'changed_by' is only for a robot that is 'dedicated'"
    elif not skilled:
        skills = sorted({skill for each in others.values() for skill in each.skills})
        yield f"no other robot has {skill} to change its tool{hint(robot.changed_by, skills)}"
    elif not helpers:
        yield f"only robots with a 'batch' have {skill}, and those never help with a tool change"
    elif cell.has_travel and robot.at:
        trips = (cell.travel_time(other, others[other].at, robot.at) for other in helpers)
        if all(trip is None for trip in trips):
            why = dedicated_hint(cell, helpers, [robot.at])
            yield f"no robot with {skill} can reach {shown(robot.at)} to change its tool{why}"


def _hours(robot: Robot) -> Found:
    found = False
    for key, hours in (("shifts", robot.shifts), ("breaks", robot.time_off)):
        if len(hours) > _MOST_HOURS:
            causes = [f"it has {len(hours)} {key}; the limit is {_MOST_HOURS}"]
        else:
            causes = [f"one of its {key} {cause}" for each in hours if (cause := _bad_hours(each))]
        found |= bool(causes)
        yield from ((key, cause) for cause in dict.fromkeys(causes))
    if found or not (robot.shifts or robot.time_off) or any(each.day for each in robot.shifts):
        return
    rests = [*(Hours(*each) for each in robot.breaks), *(h for h in robot.time_off if not h.day)]
    if not working_periods(robot.shifts, rests, date.min, range(7)):
        yield "breaks", "its breaks leave it no time to work"


def _bad_hours(hours: Hours) -> str:
    latest_end = DAY_MS * (_MOST_DAYS if hours.day else 1)
    if not (0 <= hours.start_ms < DAY_MS and hours.end_ms >= 0):
        return "must run between two times of day"
    if hours.end_ms > latest_end:
        return "lasts more than ten years" if hours.day else "must end at a time of day"
    if hours.day and hours.day.year not in _YEARS:
        return f"has a year outside {_YEARS[0]} to {_YEARS[-1]}"
    if not hours.weekdays or not hours.weekdays <= EVERY_DAY:
        return "needs weekdays from 0, for Monday, to 6"
    return ""


def _counts(stock: Stock) -> Found:
    for key, count in (("level", stock.level), ("capacity", stock.capacity or 0)):
        if not 0 <= count <= MOST_STOCK:
            yield key, f"the {key} is {count}; it must be from 0 to {MOST_STOCK}"
    if stock.capacity is not None and stock.level > stock.capacity >= 0:
        yield "level", f"its level of {stock.level} is above its capacity of {stock.capacity}"
    if stock.refill and stock.capacity is None:
        yield "refill", "it has a refill, so it needs a capacity to be filled to"


def _refill(refill: Operation, cell: Cell | None, limits: Limits) -> Found:
    keys = ("duration_ms", "skill", "robots", "at", "uses", "payload")
    if refill != Operation(id=refill.id, **{key: getattr(refill, key) for key in keys}):
        yield "refill", "it may only have duration, skill, robots, at, uses and payload"
        return
    if refill.robots > 1:
        yield "robots", f"robots is {refill.robots}; it must be 0 or 1"
        return
    if not isinstance(refill.at, str):
        yield "at", "its 'at' must be the name of a place"
        return
    if refill.at:
        yield from (("at", text) for _, text in check_name("place", refill.at, limits))
    if refill.payload.strip()[:1] not in ("", "{", "n"):
        yield "payload", "its stock is added to its payload, which must therefore be a map"
    found = [(key, text) for _, key, text in OperationRules(cell, {}, limits).mistakes(refill)]
    yield from found
    if cell and not found:
        robots = {name: robot for name, robot in cell.robots.items() if robot.batch == 1}
        if OperationRules(replace(cell, robots=robots), {}, limits).obstacle(refill):
            yield "skill", "only robots with a 'batch' could do it, and those never refill"
