"""Sparse rows, in the form that the kernels read."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate

NEVER = 2**56
"""Later than any time, with room left to add a good many of them."""


@dataclass(slots=True)
class Links:
    """Rows of (item, amount) pairs, end to end. Row ``i`` is ``start[i]`` to ``start[i+1]``."""

    start: list[int] = field(default_factory=lambda: [0])
    item: list[int] = field(default_factory=list)
    amount: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, rows: Iterable[Iterable[tuple[int, int]]]) -> Links:
        start, items, amounts = [0], [], []
        for row in rows:
            for item, amount in row:
                items.append(item)
                amounts.append(amount)
            start.append(len(items))
        return cls(start, items, amounts)

    @classmethod
    def sparse(cls, count: int, triples: Iterable[tuple[int, int, int]]) -> Links:
        """From (row, item, amount) in any order, where most of ``count`` rows are empty."""
        ordered = sorted(set(triples))
        if not ordered:
            return cls([0] * (count + 1), [], [])
        rows, items, amounts = zip(*ordered, strict=True)
        sizes = [0] * (count + 1)
        for row in rows:
            sizes[row + 1] += 1
        return cls(list(accumulate(sizes)), list(items), list(amounts))

    def followed_by(self, rows: Iterable[Iterable[tuple[int, int]]]) -> Links:
        """With more rows. If there are none it is the same object, and not a copy."""
        more, links = Links.of(rows), len(self.item)
        if len(more.start) == 1:
            return self
        start = self.start + [links + each for each in more.start[1:]]
        return Links(start, self.item + more.item, self.amount + more.amount)

    def rows(self) -> list[int]:
        """The row of each link."""
        return [bisect_right(self.start, link) - 1 for link in range(len(self.item))]

    def span(self, row: int) -> range:
        return range(self.start[row], self.start[row + 1])

    def items(self, row: int) -> list[int]:
        return self.item[self.start[row] : self.start[row + 1]]

    def pairs(self, row: int) -> list[tuple[int, int]]:
        return [(self.item[link], self.amount[link]) for link in self.span(row)]
