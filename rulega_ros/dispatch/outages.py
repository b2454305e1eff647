"""Robots and units that an operator has taken out of service, now or from a time to come."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.dispatch.due_times import cell_time_of, show_time
from rulega_ros.dispatch.listening import settle_presence
from rulega_ros.dispatch.state import Answer, CellState, KnownRobot, Leave
from rulega_ros.dispatch.supervising import give_up_setup
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.breaks import DAY_MS, Break
from rulega_ros.model.snapshot import OutageReport
from rulega_ros.model.times import show_length
from rulega_ros.model.values import hint

_MOST_LEAVES = 20


def set_robot(state: CellState, name: str, in_service: bool, at: str, for_ms: int) -> Answer:
    """An empty ``at`` is now. A ``for_ms`` of 0 is until further notice."""
    robot, now = state.robots.get(name), state.clock.now
    if robot is None:
        return Answer(False, f"unknown robot {name[:200]!r}{hint(name[:200], state.robots)}")
    when = cell_time_of(state, at) if at else now
    if not 0 <= for_ms <= state.settings.limits.max_seconds * 1000:
        return Answer(False, f"a robot cannot be out for {show_length(for_ms)} (max_seconds)")
    if in_service and for_ms:
        return Answer(False, "only 'out' takes a length of time")
    since = f" from {show_time(state, when)}" if at else ""
    if in_service:
        leaves = [
            each._replace(until_ms=when if each.until_ms is None else min(when, each.until_ms))
            for each in robot.leaves
            if each.from_ms < when
        ]
        news = f"{name} is in service{since}"
    else:
        # One for a product stays, or the robot could come back by itself with that in it.
        leaves = [e for e in robot.leaves if e.task or max(e.from_ms, now) != max(when, now)]
        if len(leaves) >= _MOST_LEAVES:
            return Answer(False, f"{name} has {len(leaves)} outages planned; 'in' calls them off")
        leaves.append(Leave(when, when + for_ms if for_ms else None))
        news = f"{name} is out of service{since}" + (
            f" for {show_length(for_ms)}" if for_ms else ""
        )
        news += "".join(f"; it stays out, with {e.task} in it" for e in leaves if e.task and for_ms)
        if when <= now and (attempt := state.busy_robots().get(name)):
            if attempt.is_setup and attempt.doubt:
                give_up_setup(state, attempt)
                news += f", and {attempt.label} is given up"
            else:
                news += f", and still at work on {attempt.label}"
    _set_leaves(state, robot, leaves)
    return Answer(True, news)


def notice_leaves(state: CellState) -> list[int]:
    """Let outages begin and end. Returns the times at which the others will."""
    now, breaks = state.clock.now, {}
    wakes: list[int] = []
    for robot in state.robots.values():
        if not (robot.leaves or robot.is_out):
            continue
        robot.leaves = [e for e in robot.leaves if e.until_ms is None or e.until_ms > now]
        is_out = any(each.from_ms <= now for each in robot.leaves)
        if is_out != robot.is_out:
            robot.is_out = is_out
            settle_presence(state, robot)
        times = (time for each in robot.leaves for time in (each.from_ms, each.until_ms))
        wakes += (time for time in times if time is not None and time > now)
        if ahead := tuple(_as_breaks(state, robot)):
            breaks[robot.name] = ahead
    if breaks != state.planned_breaks:
        state.planned_breaks = breaks
        state.set_cell(state.stated_cell)
        state.upset("the planned outages have changed")
    return wakes


def set_resource(state: CellState, name: str, units: int) -> Answer:
    """Those numbered below ``units`` are in service, unless a product is kept in them."""
    if refusal := _unknown(state, name):
        return refusal
    if not 0 <= units <= (capacity := state.cell.resources[name]):
        return Answer(
            False, f"{name} has {capacity} unit(s) in the cell file, so {units} cannot be"
        )
    kept = {unit: task for unit, task in state.units_out[name].items() if task}
    news = _set_units(state, name, units, kept)
    left = (f"; {name} {n} stays out, with {task} in it" for n, task in kept.items() if n < units)
    return Answer(True, news + "".join(left))


def set_unit(state: CellState, name: str, unit: int, in_service: bool) -> Answer:
    if refusal := _unknown(state, name):
        return refusal
    if not 0 <= unit < (capacity := state.cell.resources[name]):
        return Answer(False, f"{name} has {capacity} unit(s), numbered from 0, so no unit {unit}")
    limit, out = state.unit_limits[name], dict(state.units_out[name])
    if in_service:
        out = dict.fromkeys(range(limit, unit), "") | out
        out.pop(unit, None)
        limit = max(limit, unit + 1)
    else:
        out.setdefault(unit, "")
    is_used = not in_service and unit in state.taken[name]
    how = "in service" if in_service else "out of service" + ", and still in use" * is_used
    return Answer(True, f"{name} {unit} is {how}; {_set_units(state, name, limit, out)}")


def keep(state: CellState, work: OpenTask) -> str:
    """Take out whatever has the task's product in it. Returns the words to add to the answer."""
    places: list[str] = []
    spans = work.custody.spans
    for name, units in (*work.granted, *(each for s in spans.values() for each in s.granted)):
        out = state.units_out[name] | dict.fromkeys(units, work.task.id)
        _set_units(state, name, state.unit_limits[name], out)
        places += (f"{name} {unit}" for unit in units)
    for index, held in spans.items():
        if held.robot and work.task.spans[index].is_exclusive:
            robot = state.robots[held.robot]
            others = (each for each in robot.leaves if each.task != work.task.id)
            _set_leaves(state, robot, [Leave(state.clock.now, None, work.task.id), *others])
            places.append(held.robot)
    if not places:
        return "; it held nothing, so nothing is taken out of service"
    return f"; out of service with the product: {', '.join(places)}"


def reports(state: CellState) -> Iterator[OutageReport]:
    def ros(cell_ms: int | None) -> int:
        return 0 if cell_ms is None else max(1, state.clock.to_ros(cell_ms))

    for name, robot in state.robots.items():
        for start_ms, end_ms, task in sorted(robot.leaves, key=lambda each: each.from_ms):
            from_ms = ros(start_ms) if start_ms > state.clock.now else 0
            yield OutageReport(robot=name, from_ms=from_ms, until_ms=ros(end_ms), task_id=task)
    for name, capacity in state.cell.resources.items():
        out, limit = state.units_out[name], state.unit_limits[name]
        for unit, task in sorted(out.items()):
            if unit < limit or task:
                yield OutageReport(resource=name, unit=unit, last_unit=unit, task_id=task)
        if limit < capacity:
            yield OutageReport(resource=name, unit=limit, last_unit=capacity - 1)


def _set_leaves(state: CellState, robot: KnownRobot, leaves: list[Leave]) -> None:
    if robot.is_out and leaves != robot.leaves:
        state.upset(f"the outage of {robot.name} has changed")
    robot.leaves = leaves
    state.save_robot(robot)
    notice_leaves(state)


def _as_breaks(state: CellState, robot: KnownRobot) -> Iterator[Break]:
    """So that no work is planned, or begun, that would run into an outage.

    A break comes every day, so it is cut short of covering the present, or most of a day.
    """
    today, now = state.time_of_day(), state.clock.now
    for start_ms, end_ms, _ in robot.leaves:
        if today is not None and now < start_ms < now + DAY_MS:
            length = min(DAY_MS // 2, DAY_MS if end_ms is None else end_ms - start_ms)
            length = length if start_ms + length < now + DAY_MS else 1
            start = (today + start_ms - now) % DAY_MS
            yield start, (start + length) % DAY_MS


def _unknown(state: CellState, name: str) -> Answer | None:
    if name in state.cell.resources:
        return None
    known = ", ".join(state.cell.resources) or "none"
    return Answer(False, f"unknown resource {name[:200]!r}; the cell has {known}")


def _set_units(state: CellState, name: str, limit: int, out: dict[int, str]) -> str:
    has_changed = (limit, out) != (state.unit_limits[name], state.units_out[name])
    state.unit_limits[name], state.units_out[name] = limit, out
    news = f"{name} has {state.serving(name)} of {state.cell.resources[name]} in service"
    if has_changed:
        if state.chronicle:
            state.chronicle.freeing(name)
        state.recount(name)
        state.save_cell()
        state.upset(news)
    return news
