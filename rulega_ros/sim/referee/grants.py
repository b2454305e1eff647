"""Checks the units of resources that work is given. Each lapse is the rest of a sentence."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from rulega_ros.dispatch.protocol import Grant
from rulega_ros.model.task import Operation, Span
from rulega_ros.sim.referee.product import Product


@dataclass(kw_only=True, slots=True)
class Visit:
    """An operation's stay in its resources."""

    product: Product
    operation: Operation
    granted: Grant
    robots: set[str] = field(default_factory=set)
    until_ms: int = 0
    """For an operation with no robot."""


def grant_lapses(visit: Visit) -> Iterator[str]:
    """Its task and its spans must keep the units that they had, and it must get what it uses."""
    product, granted = visit.product, dict(visit.granted)
    holds = product.task.holds
    held = tuple((name, granted.get(name, ())[:units]) for name, units in holds.items())
    if product.held not in (None, held):
        yield f"is given {held} to hold, and its task had {product.held}"
    product.held = held
    needed, name = Counter(holds), visit.operation.id
    for index, span in enumerate(product.task.spans):
        if span.holds and index not in product.left and product.is_inside(name, span):
            own = tuple(
                (each, granted.get(each, ())[needed[each] :][:units])
                for each, units in span.holds.items()
            )
            if product.span_units.setdefault(index, own) != own:
                yield f"is given {own}; its span had {product.span_units[index]}"
            needed += Counter(span.holds)
    needed += Counter(visit.operation.uses)
    if {name: len(units) for name, units in granted.items()} != needed:
        yield f"is granted {granted}, and needs {dict(needed)}"


def load_lapses(
    capacities: Mapping[str, int],
    holders: Iterable[Product],
    spans: Iterable[tuple[Span, Grant]],
    visits: Iterable[Visit],
) -> Iterator[str]:
    """No resource may be above its capacity, and no unit may have two users."""
    load: Counter[str] = Counter()
    grants: list[tuple[str, tuple[int, ...]]] = []
    for product in holders:
        load.update(product.task.holds)
        grants += product.held or ()
    for span, granted in spans:
        load.update(span.holds)
        grants += granted
    for visit in visits:
        uses = visit.operation.uses
        load.update(uses)
        grants += ((name, units[-uses[name] :]) for name, units in visit.granted if uses.get(name))
    for name, units in load.items():
        if units > capacities[name]:
            yield f"takes {name} to {units}, above its capacity"
    taken = Counter((name, unit) for name, units in grants for unit in units)
    for (name, unit), users in taken.items():
        if users > 1 or unit >= capacities[name]:
            yield f"begins with unit {unit} of {name} given out wrongly"
