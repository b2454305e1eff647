"""The level of a stock, which is only taken from, or also given to, or refilled."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from benchmarks.peers.cpsat_process.activities import Activity, Builder
from rulega_ros.model.cell import Stock

_Amounts = list[tuple[Activity, Any, int]]
"""Each with the count of its chosen mode, and the most that this can be."""


def add_stock(
    builder: Builder, name: str, stock: Stock, users: Sequence[Activity], refills: list[Activity]
) -> None:
    def amounts(key: str) -> _Amounts:
        def count(mode: Any) -> int:
            return getattr(mode.operation, key).get(name, 0)

        mosts = ((each, max(map(count, each.modes), default=0)) for each in users)
        return [(each, builder.amount(each, count), most) for each, most in mosts if most]

    takes, gives = amounts("takes"), amounts("gives")
    if refills:
        _add_refilled(builder, stock, takes, refills)
    elif not gives:
        builder.model.add(sum(count for _, count, _ in takes) <= stock.level)
    else:
        _keep_within(builder, stock.level, takes, [(a.end, n, most) for a, n, most in gives])
        if stock.capacity is not None:
            freed = [(each.start, n, most) for each, n, most in takes]
            _keep_within(builder, stock.capacity - stock.level, gives, freed)


def _keep_within(
    builder: Builder, at_first: int, claims: _Amounts, additions: list[tuple[Any, Any, int]]
) -> None:
    """As a cumulative: a claim lasts for ever, and an addition is withheld until its time."""
    total = builder.model.new_int_var(at_first, at_first + sum(most for *_, most in additions), "")
    builder.model.add(total == at_first + sum(count for _, count, _ in additions))
    intervals = [builder.interval(each.start, builder.horizon + 1) for each, *_ in claims]
    intervals += (builder.interval(0, time) for time, *_ in additions)
    builder.model.add_cumulative(intervals, [n for _, n, _ in (*claims, *additions)], total)


def _add_refilled(builder: Builder, stock: Stock, takes: _Amounts, refills: list[Activity]) -> None:
    """Each taking draws on one filling: the level at first, or that of the last refill to end."""
    model = builder.model
    for one, other in pairwise(refills):
        model.add_implication(other.present, one.present)
        model.add(other.start >= one.end).only_enforce_if(other.present)
    drawn: list[list[Any]] = [[] for _ in range(len(refills) + 1)]
    for activity, count, most in takes:
        draws_on = [builder.literal() for _ in drawn]
        model.add_exactly_one(draws_on)
        for index, refill in enumerate(refills):
            model.add(activity.start < refill.end).only_enforce_if(draws_on[index], refill.present)
            model.add(activity.start >= refill.end).only_enforce_if(draws_on[index + 1])
            model.add_implication(draws_on[index + 1], refill.present)
        for filling, literal in zip(drawn, draws_on, strict=True):
            if isinstance(count, int):
                filling.append(count * literal)
            else:
                filling.append(share := model.new_int_var(0, most, ""))
                model.add(share == count).only_enforce_if(literal)
    model.add(sum(drawn[0]) <= stock.level)
    for refill, filling in zip(refills, drawn[1:], strict=True):
        model.add(sum(filling) <= stock.capacity * refill.present)
