"""Whether the units, the stock and the robots that a claim needs can be had now."""

from __future__ import annotations

from collections import Counter

from rulega_ros.dispatch.execution.claims import Claim, Wants, batch_kind
from rulega_ros.dispatch.execution.issuing import Issuer
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol.open_command import ToolSetup
from rulega_ros.dispatch.work.deadlock import deadlocked
from rulega_ros.dispatch.work.task import OpenTask


def has_units(live: LiveCell, claim: Claim, wants: Wants) -> bool:
    needs, holders = claim.units, dict[str, OpenTask]()
    for each in claim.batch:
        if each is not claim:
            needs = Counter(needs) + Counter(each.units)
        if each.work.task.holds and not each.work.granted and each.work.id not in holders:
            holders[each.work.id] = each.work
            needs = Counter(needs) + Counter(each.work.task.holds)
    for resource, units in needs.items():
        free = live.units[resource].free + claim.handed_units(resource)
        if units and units + wants.units[resource] > free:
            return False
    return not holders or keeps_all_finishable(live, *holders.values())


def keeps_all_finishable(live: LiveCell, *new_holders: OpenTask) -> bool:
    holders, units = live.tasks.holders(), live.units.usable()
    return deadlocked([*holders, *new_holders], units) <= deadlocked(holders, units)


def has_stock(live: LiveCell, claim: Claim, wants: Wants) -> bool:
    """Room for what it gives is counted after its own taking."""
    if not live.stocks.bins:
        return True
    takes, gives = Counter[str](), Counter[str]()
    for each in claim.batch:
        takes.update(each.operation.takes)
        gives.update(each.operation.gives)
    return all(
        units + wants.takes[name] <= live.stocks[name].level for name, units in (+takes).items()
    ) and all(
        live.stocks[name].has_room(units + wants.gives[name])
        for name, units in (gives - takes).items()
    )


def has_robots(issuer: Issuer, claim: Claim) -> bool:
    """A robot in a span does only that span's work, and only a batch shares it with others."""
    return all(_is_own_work(issuer, claim, name) for name in claim.assignment.robots) and all(
        _can_be_kept(issuer, each, name, index)
        for each in claim.batch
        for name, index in each.span_robots.items()
    )


def _is_own_work(issuer: Issuer, claim: Claim, robot: str) -> bool:
    """Whether it is the work of every span that keeps the robot, and all their parts are in."""
    for owner, index in issuer.in_spans.get(robot, ()):
        span = issuer.live.tasks[owner].task.spans[index]
        if not any(c.work.id == owner and c.operation.id in span.one_robot for c in claim.batch):
            return False
    return True


def _can_be_kept(issuer: Issuer, claim: Claim, robot: str, index: int) -> bool:
    live, members = issuer.live, claim.planned_members(index)
    stated, known = live.cell.robots[robot], live.robots[robot]
    if robot not in issuer.idle_robots:
        return False
    if stated.is_changed_empty:
        is_changing = any(isinstance(each, ToolSetup) for each, _ in live.commands.of_robot(robot))
        if is_changing or any(each.tool not in ("", known.tool) for each in members):
            return False
    handed = [(claim.work.id, each) for each in claim.hands_over]
    inside = [each for each in issuer.in_spans.get(robot, ()) if each not in handed]
    if not inside:
        return True
    kind = batch_kind(members[0]) if len(claim.work.task.spans[index].one_robot) == 1 else None
    return (
        kind is not None
        and len(inside) < stated.batch
        and all(waiting_kind(live.tasks[owner], other) == kind for owner, other in inside)
    )


def waiting_kind(work: OpenTask, index: int) -> object:
    """The kind of batch that an open span's part waits for. None if it has had its turn."""
    name, *others = work.task.spans[index].one_robot
    return (
        None if others or work.has_begun(name) else batch_kind(work.in_way(name, work.way_of(name)))
    )
