"""No stock goes below nothing or above its capacity, and its refills take turns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from rulega_ros.model.cell import Cell, Stock
from rulega_ros.model.checking.work import Work
from rulega_ros.model.plan import Refill
from rulega_ros.model.times import show_ms


@dataclass(slots=True)
class _Instant:
    """What happens to one stock at one time, in the order of these fields."""

    given: int = 0
    is_refilled: bool = False
    takers: list[Work] = field(default_factory=list)
    claimers: list[Work] = field(default_factory=list)


def refill_label(refill: Refill) -> str:
    return f"the refill of {refill.stock!r} at {show_ms(refill.start_ms)}"


def refill_as_work(cell: Cell, refill: Refill) -> Work | None:
    """None if the cell has no such refill."""
    operation = cell.stock.get(refill.stock, Stock()).refill
    if operation is None:
        return None
    at = (operation.at, operation.at) if operation.at and isinstance(operation.at, str) else None
    return Work(refill_label(refill), refill.start_ms, refill.end_ms, refill.robots, operation, at)


def refill_violations(
    cell: Cell, refills: Sequence[Refill], running: Sequence[Refill]
) -> Iterator[str]:
    for refill in refills:
        if cell.stock.get(refill.stock, Stock()).refill is None:
            yield f"{refill_label(refill)} is not for a stock that has a 'refill'"
        if not 0 <= refill.start_ms <= refill.end_ms:
            yield f"{refill_label(refill)} starts before time 0, or after its own end"
        for name in refill.robots:
            if name in cell.robots and cell.robots[name].batch > 1:
                yield f"{refill_label(refill)} is given to {name}, who cannot do it"
    ordered = sorted(
        [*running, *refills], key=lambda each: (each.stock, each.start_ms, each.end_ms)
    )
    for one, other in pairwise(ordered):
        if one.stock == other.stock and other.start_ms < one.end_ms:
            yield f"{refill_label(other)} overlaps {refill_label(one)}"


def stock_violations(cell: Cell, works: Iterable[Work], refills: Iterable[Refill]) -> Iterator[str]:
    instants: dict[str, dict[int, _Instant]] = defaultdict(lambda: defaultdict(_Instant))
    claimed: dict[str, int] = defaultdict(int)
    for work in works:
        for name, count in work.operation.takes.items() if work.is_planned else ():
            if count:
                instants[name][work.start].takers.append(work)
        for name, count in work.operation.gives.items():
            if count and work.is_planned:
                instants[name][work.start].claimers.append(work)
                instants[name][work.end].given += count
            elif work.end > 0:
                claimed[name] += count
                instants[name][work.end].given += count
    for refill in refills:
        instants[refill.stock][refill.end_ms].is_refilled = True
    for name, events in instants.items():
        yield from _levels(name, cell.stock.get(name, Stock()), claimed[name], events)


def _levels(name: str, stock: Stock, claimed: int, events: dict[int, _Instant]) -> Iterator[str]:
    """``claimed`` is the room that is kept for what running work will give."""
    level = stock.level
    for time in sorted(events):
        instant = events[time]
        level, claimed = level + instant.given, claimed - instant.given
        if instant.is_refilled and stock.capacity is not None:
            level = stock.capacity
        before_takings = level
        for work in instant.takers:
            count = work.operation.takes[name]
            own_gift = work.operation.gives.get(name, 0) if work.end == time else 0
            if count > (there := min(level, before_takings - own_gift)):
                taking = f"{work.label} takes {count} of {name!r} at {show_ms(time)}"
                yield f"{taking}, when there are {max(0, there)}"
            level -= count
        for work in instant.claimers:
            claimed += work.operation.gives[name]
            # A stock that is overfull at the start does not stop work that adds nothing to it.
            is_growing = work.operation.gives[name] > work.operation.takes.get(name, 0)
            if is_growing and stock.capacity is not None and level + claimed > stock.capacity:
                yield (
                    f"{work.label} finds no room in {name!r} at {show_ms(time)}: it would come to "
                    f"{level + claimed}, above its capacity of {stock.capacity}"
                )
