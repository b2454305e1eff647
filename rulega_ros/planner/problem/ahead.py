"""Where a window has no room for a tool change or a trip, that is made before the window opens.

The robot's earlier work in the window then gets variants that borrow the later work's tool or
place, if it has none of its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, TypeVar

from rulega_ros.model.cell import Robot
from rulega_ros.planner.problem.links import NEVER, Links
from rulega_ros.planner.problem.options import Options
from rulega_ros.planner.problem.places import Places
from rulega_ros.planner.problem.variants import OWN, Option, Row

_MOST_IN_WINDOW = 40
_MOST_BORROWED = 3

_Value = TypeVar("_Value")


class _Wish(NamedTuple):
    """Later work would have this robot get a tool or a place. If ``is_sure``, it must."""

    robot: int
    tool: str
    place: int
    is_sure: bool


class Ahead:
    """Adds those variants to the rows of ``options``. One that is surely needed comes first."""

    def __init__(
        self,
        options: Options,
        robots: Sequence[Robot],
        places: Places,
        predecessors: Links,
        order: Sequence[int],
    ) -> None:
        self._options, self._robots, self._places = options, robots, places
        self._predecessors = predecessors
        self._position = {number: position for position, number in enumerate(order)}
        self._tie = {number: tie[0] for tie in options.ties for number in tie}
        self._wishes: dict[int, set[_Wish]] = defaultdict(set)
        self._trips: dict[tuple[int, int], int] = {}
        self._needs_known: dict[object, list[tuple[int, str, int, int, int]]] = {}

    def prepare_for(self, windows: Links) -> None:
        """The last windows go first, since what one needs ahead falls into the one before it."""
        closers = [number for number in self._position if windows.span(number)]
        for closer in reversed(closers):
            for opener, most in windows.pairs(closer):
                starts = self._least_starts(opener, closer)
                self._note_wishes(list(starts), most - starts[closer])
        for number, wishes in self._wishes.items():
            self._options.rows[number] = Row.of(self._with_borrowing(number, wishes))
            self._options.crew_size[number] = min(1, self._options.crew_size[number])

    def _least_starts(self, opener: int, closer: int) -> dict[int, int]:
        """The two and all between them, in order, with their starts after the opener's end."""
        before, position, shortest = self._predecessors, self._position, self._options.shortest
        found = [closer]
        for number in found:
            found += (
                each
                for each in before.items(number)
                if position[each] > position[opener] and each not in found
                if len(found) < _MOST_IN_WINDOW
            )
        starts = {opener: -shortest[opener]}
        for number in sorted(found, key=position.__getitem__):
            ends = [
                starts[n] + shortest[n] + wait for n, wait in before.pairs(number) if n in starts
            ]
            if ends:
                starts[number] = max(ends)
        return starts

    def _note_wishes(self, members: list[int], spare: int) -> None:
        needs = [self._needs(number) for number in members]
        if spare >= sum(max((a + b for *_, a, b in own), default=0) for own in needs[1:]):
            return
        for index, earlier in enumerate(members[:-1]):
            for later, own in zip(members[index + 1 :], needs[index + 1 :], strict=True):
                is_bound = self._share_a_robot(earlier, later)
                for robot, tool, place, change, trip in own:
                    must_change = change > spare
                    must_travel = trip + (0 if must_change else change) > spare
                    if change:
                        self._wish(earlier, _Wish(robot, tool, 0, is_bound and must_change))
                    if trip:
                        self._wish(earlier, _Wish(robot, "", place, is_bound and must_travel))

    def _wish(self, number: int, wish: _Wish) -> None:
        options = self._options
        for option in options.rows[number]:
            if option.robot == wish.robot and self._can_borrow(number, option, wish):
                self._wishes[number].add(wish)
                return

    def _can_borrow(self, number: int, option: Option, wish: _Wish) -> bool:
        variant, places = self._options.variant_in(number, option), self._places
        if variant.batch_kind:
            return False
        if wish.tool:
            return not variant.tool
        return not (variant.place or places.begin[number] or number in places.anchors)

    def _needs(self, number: int) -> list[tuple[int, str, int, int, int]]:
        """For each robot that may do it: the tool and place, and the longest change and trip."""
        options, begin = self._options, self._places.begin[number]
        key = id(options.rows[number]), begin
        if key not in self._needs_known:
            begins = options.possible(begin)
            self._needs_known[key] = [
                self._need(option.robot, variant.tool, place)
                for option in options.rows[number]
                if option.robot < len(self._robots)
                for variant in [options.variant_in(number, option)]
                for place in ([variant.place] if variant.place else begins)
            ]
        wished = (self._need(*wish[:3]) for wish in self._wishes.get(number, ()))
        return [*self._needs_known[key], *wished]

    def _need(self, robot: int, tool: str, place: int) -> tuple[int, str, int, int, int]:
        own, places = self._robots[robot], self._places
        if (robot, place) not in self._trips:
            count = len(places.names) if place else 0
            trips = set(places.arrivals[robot][place * count : (place + 1) * count])
            self._trips[robot, place] = max(trips - {NEVER}, default=0)
        change = own.tool_change_ms if tool else 0
        for row in own.tool_changes_ms.values():
            change = max(change, row.get(tool, 0))
        return robot, tool, place, change, self._trips[robot, place]

    def _share_a_robot(self, one: int, other: int) -> bool:
        """Whether a robot that does the first must also do the second."""
        is_alone = len(set(self._options.rows[other].robots)) == 1
        return is_alone or self._tie.get(one, one) == self._tie.get(other, other)

    def _with_borrowing(self, number: int, wishes: set[_Wish]) -> list[Option]:
        options, row = self._options, []
        for option in options.rows[number]:
            variant = options.variant_in(number, option)
            if option.variant == OWN and variant.robots > 1:
                others = tuple(each[:2] for each in options.rows[number] if each != option)
                usual = (robot for robot, _ in others[: variant.robots - 1])
                seat = options.catalogue.seat(others)
                variant = variant._replace(partners=tuple((seat, robot) for robot in usual))
            own = [
                wish
                for wish in sorted(wishes, key=lambda wish: (not wish.is_sure, wish))
                if wish.robot == option.robot and self._can_borrow(number, option, wish)
            ]
            tools = [wish.tool for wish in own if wish.tool and wish.is_sure]
            tools += ["", *(wish.tool for wish in own if wish.tool)]
            places = [wish.place for wish in own if wish.place and wish.is_sure]
            places += [0, *(wish.place for wish in own if wish.place)]
            for tool, place in product(_first_few(tools), _first_few(places)):
                borrowing = variant._replace(tool_ahead=tool, place_ahead=place)
                if tool and variant.robots > 1:
                    borrowing = borrowing._replace(is_crew=True)
                row.append(option._replace(variant=options.catalogue.variant(borrowing)))
        return row


def _first_few(values: list[_Value]) -> list[_Value]:
    return list(dict.fromkeys(values))[: _MOST_BORROWED + 1]
