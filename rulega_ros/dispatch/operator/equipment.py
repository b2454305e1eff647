"""The verbs that take robots and units out of service, and that correct a stock's level."""

from __future__ import annotations

from rulega_ros.dispatch.equipment.robot import Downtime, KnownRobot
from rulega_ros.dispatch.equipment.units import Resource
from rulega_ros.dispatch.execution.supervision import give_up_setup
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.operator.alarms import whereabouts
from rulega_ros.dispatch.operator.desk import Desk, Refusal, verb
from rulega_ros.dispatch.operator.times import cell_time_of, show_time
from rulega_ros.dispatch.protocol.open_command import Setup
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.causes import Cause
from rulega_ros.model.limits import MOST_STOCK
from rulega_ros.model.times import show_length, to_ms
from rulega_ros.model.values import hint

_MOST_DOWNTIMES = 20


@verb("set-robot")
def set_robot(desk: Desk, name: str, in_service: bool, at: str = "", for_ms: int = 0) -> str:
    """An empty ``at`` is now. A ``for_ms`` of 0 is until further notice."""
    live = desk.live
    if (robot := live.robots.get(name)) is None:
        raise Refusal(f"unknown robot {name[:200]!r}{hint(name[:200], live.robots)}", Cause.UNKNOWN)
    when = cell_time_of(live, at) if at else live.clock.now
    if not 0 <= for_ms <= to_ms(live.settings.limits.max_seconds):
        raise Refusal(
            f"a robot cannot be out for {show_length(for_ms)}, which is above the limit "
            "(max_seconds)",
            Cause.OUT_OF_RANGE,
        )
    if in_service and for_ms:
        raise Refusal("only 'out' takes a length of time")
    since = f" from {show_time(live, when)}" if at else ""
    if not in_service:
        return f"{name} is out of service{since}{_take_out(live, robot, when, for_ms)}"
    downtimes = [
        each._replace(until_ms=when if each.until_ms is None else min(when, each.until_ms))
        for each in robot.downtimes
        if each.from_ms < when
    ]
    live.equipment.set_downtimes(robot, downtimes)
    return f"{name} is in service{since}"


@verb("set-resource")
def set_resource(desk: Desk, name: str, units: int) -> str:
    """Those numbered below ``units`` are in service, unless a product is kept in them."""
    resource = _resource(desk.live, name)
    if not 0 <= units <= (capacity := resource.capacity):
        raise Refusal(
            f"{name} has {capacity} unit(s) in the cell file, so {units} cannot be in service"
        )
    kept = {unit: task for unit, task in resource.out.items() if task}
    left = (f"; {name} {n} stays out, with {task} in it" for n, task in kept.items() if n < units)
    return desk.live.units.set_service(name, units, kept) + "".join(left)


@verb("set-resource")
def set_unit(desk: Desk, name: str, unit: int, in_service: bool) -> str:
    resource = _resource(desk.live, name)
    if not 0 <= unit < (capacity := resource.capacity):
        raise Refusal(f"{name} has {capacity} unit(s), numbered from 0, so there is no unit {unit}")
    limit, out = resource.limit, dict(resource.out)
    if in_service:
        out = dict.fromkeys(range(limit, unit), "") | out
        out.pop(unit, None)
        limit, how = max(limit, unit + 1), "in service"
    else:
        out.setdefault(unit, "")
        how = "out of service, and still in use" if unit in resource.taken else "out of service"
    return f"{name} {unit} is {how}; {desk.live.units.set_service(name, limit, out)}"


@verb("set-stock")
def set_stock(desk: Desk, name: str, level: int) -> str:
    """``level`` is what is there now. What running work has taken is not part of it."""
    bins = desk.live.stocks.bins
    if (own := bins.get(name)) is None:
        known = ", ".join(bins) or "none"
        raise Refusal(f"unknown stock {name[:200]!r}; the cell has {known}", Cause.UNKNOWN)
    capacity, before = own.stated.capacity, own.level
    most = MOST_STOCK if capacity is None else capacity
    if not 0 <= level <= most:
        raise Refusal(
            f"the level of {name} must be from 0 to {most:,}, but {level} was given",
            Cause.OUT_OF_RANGE,
        )
    if level == before:
        return f"the level of {name} is {level} already"
    desk.live.stocks.set_level(name, level, f"{name} has been set to {level}")
    crowded = (
        ""
        if level + own.coming <= most
        else f"; running work will add {own.coming} more, which exceeds its capacity"
    )
    return f"the level of {name} is now {level} (it was {before}){crowded}"


def leave_product(live: LiveCell, work: OpenTask, *, keep: bool) -> str:
    """For a task that is being stopped. Returns the words to add to the answer.

    With ``keep``, whatever has the task's product in it goes out of service.
    """
    spans = work.tracking.spans
    if not keep:
        where = whereabouts(work, live.cell) if spans else ""
        return where and f"; {where}: take it out, since other work will be sent there"
    places: list[str] = []
    for name, units in (*work.granted, *(each for s in spans.values() for each in s.granted)):
        resource = live.units[name]
        live.units.set_service(name, resource.limit, resource.out | dict.fromkeys(units, work.id))
        places += (f"{name} {unit}" for unit in units)
    for index, held in spans.items():
        if held.robot and work.task.spans[index].is_exclusive:
            robot = live.robots[held.robot]
            others = (each for each in robot.downtimes if each.task != work.id)
            live.equipment.set_downtimes(robot, [Downtime(live.clock.now, None, work.id), *others])
            places.append(held.robot)
    if not places:
        return "; it held nothing, so nothing is taken out of service"
    return f"; these hold the product, and are now out of service: {', '.join(places)}"


def _take_out(live: LiveCell, robot: KnownRobot, when: int, for_ms: int) -> str:
    """Returns the words to add to the answer."""
    now = live.clock.now
    # One for a product stays, or the robot could come back by itself with that in it.
    others = [e for e in robot.downtimes if e.task or max(e.from_ms, now) != max(when, now)]
    if len(others) >= _MOST_DOWNTIMES:
        raise Refusal(
            f"{robot.name} already has {len(others)} outages planned, which is the limit; 'in' "
            "cancels them"
        )
    words = ""
    if for_ms:
        products = (f"; it stays out, with {each.task} in it" for each in others if each.task)
        words = f" for {show_length(for_ms)}{''.join(products)}"
    if when <= now and (command := live.commands.busy_robots().get(robot.name)):
        if isinstance(command, Setup) and command.doubt:
            give_up_setup(live, command)
            words += f", and {command.label} is given up"
        else:
            words += f", and is still working on {command.label}"
    live.equipment.set_downtimes(
        robot, [*others, Downtime(when, when + for_ms if for_ms else None)]
    )
    return words


def _resource(live: LiveCell, name: str) -> Resource:
    if name not in live.units.resources:
        known = ", ".join(live.units.resources) or "none"
        raise Refusal(f"unknown resource {name[:200]!r}; the cell has {known}", Cause.UNKNOWN)
    return live.units[name]
