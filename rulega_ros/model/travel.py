"""How long it takes to get from one named place to another."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Mapping
from functools import cached_property

TravelTable = Mapping[str, Mapping[str, int]]
"""Milliseconds, by the place left and then the place reached."""


class Travel(TravelTable):
    """A table as it was given, and the times that follow from it.

    One direction holds for both, unless the other is given too. A missing pair takes the shortest
    way, and a given pair holds as given.
    """

    def __init__(self, given: TravelTable) -> None:
        self._given = given
        self._shortest: dict[str, dict[str, int]] = {}

    @classmethod
    def of(cls, table: TravelTable) -> Travel:
        return table if isinstance(table, Travel) else cls(table)

    def __getitem__(self, origin: str) -> Mapping[str, int]:
        return self._given[origin]

    def __iter__(self) -> Iterator[str]:
        return iter(self._given)

    def __len__(self) -> int:
        return len(self._given)

    def __repr__(self) -> str:
        return repr(self._given)

    def __hash__(self) -> int:
        return hash(frozenset(self._given))

    @cached_property
    def legs(self) -> dict[str, dict[str, int]]:
        """Every place, with the given pairs in both directions."""
        legs = {origin: dict(row) for origin, row in self._given.items()}
        for origin, row in self._given.items():
            for destination, time in row.items():
                legs.setdefault(destination, {}).setdefault(origin, time)
        return legs

    def time(self, origin: str, destination: str) -> int | None:
        """None if there is no way. From an unknown place, ``""``, it is the longest way there.

        With an empty table, every place is reached at once.
        """
        if origin == destination or not self._given:
            return 0
        if not origin:
            origins = self.shortest(destination) if destination in self.legs else ()
            return max((self.time(each, destination) or 0 for each in origins), default=None)
        given = self.legs.get(origin, {}).get(destination)
        return self.shortest(origin).get(destination) if given is None else given

    def shortest(self, origin: str) -> Mapping[str, int]:
        """The least time to each place that can be reached, by any number of legs."""
        if origin not in self._shortest:
            settled: dict[str, int] = {}
            reached = [(0, origin)]
            while reached:
                so_far, place = heapq.heappop(reached)
                if place not in settled:
                    settled[place] = so_far
                    for onward, time in self.legs.get(place, {}).items():
                        if onward not in settled:
                            heapq.heappush(reached, (so_far + time, onward))
            self._shortest[origin] = settled
        return self._shortest[origin]
