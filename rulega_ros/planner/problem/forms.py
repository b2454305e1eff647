"""The operations' options and variants as the tables that the kernels read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate, compress
from typing import NamedTuple

from rulega_ros.planner.problem.links import Links
from rulega_ros.planner.problem.options import Options
from rulega_ros.planner.problem.variants import Variant


class Choice(NamedTuple):
    """How an operation is done, in names, so that it holds in another problem too."""

    robots: tuple[str, ...]
    way: int | None = None
    joins: bool = False
    tool_ahead: str = ""
    place_ahead: str = ""


class Forms:
    """A *form* is what an operation needs. Form ``n`` is operation ``n`` as it is stated. An
    operation that ``is_varied`` takes one of the ``variants`` instead, whose forms follow those.

    ``options`` has a row of (robot, time) for each operation's lead robot, and then one for each
    kind of seat that a partner or a refill has. ``form_of`` has the form of each lead option.
    ``partners`` has, for each form, the row and the usual option of each seat after the first.
    """

    def __init__(
        self,
        options: Options,
        robots: list[str],
        places: list[str],
    ) -> None:
        self._robots, self._places, size = robots, places, len(options.rows)
        self._rows, self._robot_numbers = options.rows, {name: n for n, name in enumerate(robots)}
        self.variants, self._size = options.catalogue.variants, size
        self.is_varied = [bool(row.variants) for row in options.rows]
        self._forms: dict[int, list[int]] = {}
        self.leads = Links()
        self.form_of: list[int] = []
        self._read_leads()
        self.options = self.leads.followed_by(options.catalogue.seats)
        self.robots = [*options.crew_size, *(each.robots for each in self.variants)]
        """How many each form needs."""
        seats = list(options.crew_size)
        for number in compress(range(size), self.is_varied):
            seats[number] = max(1, *(self.robots[form] for form in self.of(number)))
        self.first_seat = list(accumulate(seats, initial=0))
        self.partners = Links()
        self._read_partners()

    def _read_leads(self) -> None:
        leads, has_variants, size = self.leads, any(self.is_varied), self._size
        for number, row in enumerate(self._rows):
            leads.item += row.robots
            leads.amount += row.times
            leads.start.append(len(leads.item))
            if has_variants:
                self.form_of += [size + each for each in row.variants] or [number] * len(row)

    def _read_partners(self) -> None:
        options, partners = self.options, self.partners
        stated = self.robots[: self._size]
        partners.start += accumulate([count - 1 if count else 0 for count in stated])
        for number in [number for number, count in enumerate(stated) if count > 1]:
            first = options.start[number]
            partners.item += [number] * (stated[number] - 1)
            partners.amount += range(first + 1, first + stated[number])
        for variant in self.variants:
            for seat, robot in variant.partners:
                row = self._size + seat
                partners.item.append(row)
                partners.amount.append(options.start[row] + options.items(row).index(robot))
            partners.start.append(len(partners.item))

    def of(self, number: int) -> list[int]:
        """The forms that an operation can take."""
        if not self.is_varied[number]:
            return [number]
        row = self._rows[number]
        if id(row) not in self._forms:
            self._forms[id(row)] = [self._size + each for each in dict.fromkeys(row.variants)]
        return self._forms[id(row)]

    def column(self, stated: Sequence[int], of_variant: Callable[[Variant], int]) -> list[int]:
        """A value for each form."""
        return [*stated, *map(of_variant, self.variants)]

    def variant_in(self, number: int, crew: Sequence[int]) -> Variant | None:
        """Given the options in the operation's seats."""
        return self.variants[self.form_of[crew[0]] - self._size] if self.is_varied[number] else None

    def choice(self, number: int, crew: Sequence[int]) -> Choice:
        variant = self.variant_in(number, crew)
        seated = crew[: variant.robots] if variant else crew
        robots = tuple(self._robots[self.options.item[option]] for option in seated)
        if variant is None:
            return Choice(robots)
        ahead = variant.tool_ahead, self._places[variant.place_ahead]
        return Choice(robots, variant.way, variant.joins, *ahead)

    def plain_crew_for(self, number: int, robots: tuple[str, ...]) -> list[int] | None:
        """For an operation that is not varied."""
        able, first, crew = self._rows[number].robots, self.leads.start[number], []
        for name in robots:
            if (robot := self._robot_numbers.get(name)) in able:
                crew.append(first + able.index(robot))
        crew.sort()
        return crew if crew and len(crew) == self.robots[number] else None

    def crew_for(self, number: int, choice: Choice) -> list[int] | None:
        """The options for the operation's seats, or None if it cannot be done so."""
        if not self.is_varied[number]:
            return self.plain_crew_for(number, choice.robots)
        options, names = self.options, [*self._robots, ""]
        best: tuple[int, list[int]] | None = None
        for lead in options.span(number):
            if names[options.item[lead]] != (*choice.robots, "")[0]:
                continue
            rows = self.partners.items(self.form_of[lead])
            crew = [lead] + [
                option
                for row, name in zip(rows, choice.robots[1:], strict=False)
                for option in options.span(row)
                if names[options.item[option]] == name
            ]
            if len(crew) == len(rows) + 1 and (own := self.choice(number, crew))[:2] == choice[:2]:
                misses = sum(a != b for a, b in zip(own, choice, strict=True))
                best = (misses, crew) if best is None or misses < best[0] else best
        return best[1] if best else None
