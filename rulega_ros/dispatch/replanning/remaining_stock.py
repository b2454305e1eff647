"""The stock and its refills, as the remaining problem states them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Iterator

from rulega_ros.dispatch.equipment.stock import Bin
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol.open_command import Attempt
from rulega_ros.dispatch.replanning.blocking import Blocking
from rulega_ros.dispatch.replanning.remaining_task import owed
from rulega_ros.dispatch.replanning.staffing import avoiding, confined
from rulega_ros.dispatch.work.refills import REFILL
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.cell import Stock
from rulega_ros.model.plan import Refill


def finite(live: LiveCell, blocking: Blocking) -> dict[str, Bin]:
    """The stocks that nothing is going to refill."""
    return {name: own for name, own in live.stocks.bins.items() if not blocking.can_refill(name)}


def gifts_in_doubt(live: LiveCell) -> Counter[str]:
    """Their room stays claimed, but no plan may count on them."""
    gifts = Counter[str]()
    for command in live.commands.open.values():
        for member in command.members if command.doubt and isinstance(command, Attempt) else ():
            gifts.update(live.commands.gives_of(member))
    return gifts


def set_aside(live: LiveCell, blocking: Blocking) -> Counter[str]:
    """What blocked tasks must take before they can let go of something that a refill needs.

    If other work used that up, neither they nor the refill could ever go on.
    """
    aside = Counter[str]()
    for work in live.tasks.active.values():
        blocked = blocking.reasons(work)
        if not blocked or work.ending or blocking.shortages.of(work):
            continue
        robots = {name for name, keeper in blocking.kept_robots.items() if keeper[0] == work.id}
        holds = {name for index in work.tracking.spans for name in work.task.spans[index].holds}
        holds.update(work.task.holds if work.granted else ())
        names = set(blocked if work.granted else owed(work).intersection(blocked))
        for stock in work.outline.stocks if robots or holds else ():
            refill = live.cell.stock[stock].refill
            if refill and (holds & refill.uses.keys() or robots & {*live.cell.able_robots(refill)}):
                for name in (each for each in names if not work.has_begun(each)):
                    forms = work.forms_of(name).values()
                    aside[stock] += min(form.takes.get(stock, 0) for form in forms)
    return aside


def levels_after(
    live: LiveCell, tasks: Iterable[OpenTask], blocked: Container[str]
) -> dict[str, int]:
    """What would be left of each stock after these tasks. Those that are blocked give nothing."""
    levels = {name: own.level + own.coming for name, own in live.stocks.bins.items()}
    for work in tasks if levels else ():
        takes, gives = work.stock_to_come()
        for name in work.outline.stocks:
            levels[name] += gives[name] * (work.id not in blocked) - takes[name]
    return levels


def as_it_is(live: LiveCell, blocking: Blocking, *, avoids: bool) -> dict[str, Stock]:
    """With ``avoids``, a refill that has failed is kept off the robots that it failed on."""
    stock = {}
    for name, own in live.stocks.bins.items():
        refill, capacity = own.stated.refill, own.stated.capacity
        if not blocking.can_refill(name):
            refill = None
        elif refill and refill.robots:
            work = live.tasks.refills.get(name)
            retries = work and avoids and work.retries.get(REFILL)
            if blocking.kept_robots or retries:
                avoid = retries.avoid if retries else ()
                seats = avoiding([refill], [blocking.seats(None, refill)], avoid)
                refill = confined(refill, [refill], seats)
        # A refill may report more than the capacity.
        level = own.level if capacity is None or not refill else min(own.level, capacity)
        stock[name] = Stock(level=level, capacity=capacity, refill=refill)
    return stock


def running_refills(live: LiveCell, blocking: Blocking) -> Iterator[Refill]:
    now = live.clock.now
    for stock, work in live.tasks.refills.items():
        attempt = work.attempts.get(REFILL)
        if attempt and stock in live.stocks.bins and blocking.can_refill(stock):
            times = attempt.start_ms - now, attempt.expected_end(now) - now
            yield Refill(stock, *times, attempt.robots)
