"""What an operation needs in each of the forms that it can take."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import NamedTuple

Units = tuple[tuple[str, int], ...]
Effects = tuple[tuple[str, int, int], ...]
"""For each stock that is touched: its name, what is taken and what is given."""
Seat = tuple[tuple[int, int], ...]
"""The robots that may fill it, each with its time, fastest first."""

OWN = -1
"""In place of a variant's number: the operation has only the one form that it states."""


class Option(NamedTuple):
    """A robot that may lead an operation. Where a variant needs none, it is one past the last."""

    robot: int
    time: int
    variant: int = OWN


class Row:
    """An operation's options. They are kept by column, since a cell can have a million in all."""

    __slots__ = ("robots", "times", "variants")

    def __init__(
        self, robots: Sequence[int] = (), times: Sequence[int] = (), variants: Sequence[int] = ()
    ) -> None:
        """With no ``variants``, each is ``OWN``."""
        self.robots, self.times, self.variants = robots, times, variants

    @classmethod
    def of(cls, options: Iterable[Option]) -> Row:
        robots, times, variants = list(zip(*options, strict=True)) or [(), (), ()]
        return cls(robots, times, variants if variants and variants[0] != OWN else ())

    def __len__(self) -> int:
        return len(self.robots)

    def __iter__(self) -> Iterator[Option]:
        return map(Option, self.robots, self.times, self.variants or repeat(OWN))

    def pairs(self) -> Seat:
        return tuple(zip(self.robots, self.times, strict=True))

    def fastest_first(self) -> Row:
        robots, times, variants = self.robots, self.times, self.variants
        if (ordered := sorted(times)) == list(times):
            return self
        order = sorted(range(len(times)), key=times.__getitem__)
        return Row([robots[n] for n in order], ordered, variants and [variants[n] for n in order])


class Variant(NamedTuple):
    """One of an operation's ways, with all that the planner chooses besides the lead robot.

    A variant with ``partners`` has a single lead robot, so they suit that one. Like operations
    share their variants.
    """

    way: int | None = None
    robots: int = 1
    tool: str = ""
    place: int = 0
    """Where it is done, if the variant settles that."""
    uses: Units = ()
    effects: Effects = ()
    own_time: int = 0
    """Its duration, if it needs no robot."""
    partners: tuple[tuple[int, int], ...] = ()
    """For each seat after the first: its number, and a robot that makes a crew with the others."""
    is_crew: bool = False
    """Only its lead robot needs the tool."""
    batch_kind: int = 0
    """Operations of one kind can run as one. 0 runs alone."""
    joins: bool = False
    """It joins its robot's latest batch where that has room, and that batch then waits for it."""
    tool_ahead: str = ""
    place_ahead: int = 0


class Catalogue:
    """Numbers each different variant, seat and kind of batch as it is met."""

    def __init__(self) -> None:
        self.variants: list[Variant] = []
        self.seats: list[Seat] = []
        self._variants: dict[Variant, int] = {}
        self._seats: dict[Seat, int] = {}
        self._batch_kinds: dict[object, int] = {}

    def variant(self, variant: Variant) -> int:
        number = self._variants.setdefault(variant, len(self.variants))
        if number == len(self.variants):
            self.variants.append(variant)
        return number

    def seat(self, seat: Seat) -> int:
        number = self._seats.setdefault(seat, len(self.seats))
        if number == len(self.seats):
            self.seats.append(seat)
        return number

    def batch_kind(self, *traits: object) -> int:
        return self._batch_kinds.setdefault(traits, len(self._batch_kinds) + 1)


def units_of(uses: Mapping[str, int]) -> Units:
    return tuple([pair for pair in uses.items() if pair[1]]) if uses else ()


def effects_of(takes: Mapping[str, int], gives: Mapping[str, int]) -> Effects:
    if not gives:
        return tuple([(name, units, 0) for name, units in sorted(takes.items()) if units])
    rows = ((name, takes.get(name, 0), gives.get(name, 0)) for name in sorted({*takes, *gives}))
    return tuple(row for row in rows if row[1] or row[2])
