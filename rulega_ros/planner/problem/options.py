"""The options of each operation: its lead robots, their times, and its variants."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.task import Key, Operation, Way
from rulega_ros.planner.problem.calendars import Calendars
from rulega_ros.planner.problem.links import NEVER
from rulega_ros.planner.problem.places import Places
from rulega_ros.planner.problem.spans import Spans
from rulega_ros.planner.problem.teams import Team, Teams
from rulega_ros.planner.problem.variants import (
    OWN,
    Catalogue,
    Effects,
    Option,
    Row,
    Units,
    Variant,
    effects_of,
    units_of,
)

_AS_STATED = Way()
_NO_ROBOTS = Row()


class Options:
    """``rows`` has each operation's options, fastest first, and ``shortest`` the least that each
    can take. The travel of a carry is in its times only if its places are settled. Operations that
    are alike share one row, which is therefore never changed.

    ``crew_size`` is the least number of its row's robots that an operation needs. ``droppable`` are
    the carries whose two places may turn out to be one.
    """

    def __init__(
        self,
        cell: Cell,
        operations: Sequence[Operation],
        keys: Sequence[Key],
        places: Places,
        spans: Spans,
        calendars: Calendars,
    ) -> None:
        self._cell, self._operations, self._places, self._keys = cell, operations, places, keys
        self._calendars, self._nobody = calendars, len(cell.robots)
        self.catalogue = Catalogue()
        self.teams = Teams(cell, places, calendars, self.catalogue)
        self._rows_known: dict[object, Row] = {}
        self._ways_known: dict[object, Row] = {}
        self._possible: dict[int, tuple[Row, set[int]]] = {}
        self._teams_known: dict[object, tuple[Operation, list[Team]]] = {}
        robots = cell.robots.values()
        self._batching = {number for number, robot in enumerate(robots) if robot.batch > 1}
        self._memberships = Counter(n for span in spans.open for n in span.members)
        self._lone_members = {
            span.members[0] for span in spans.open if span.is_lone and span.members
        }
        self.crew_size = [each.robots for each in operations]
        self.rows = [self._row(number) for number in range(len(operations))]
        for anchor in places.anchors:
            self.rows[anchor] = self._placed(self.rows[anchor])
        self.droppable = {
            number
            for number in range(len(operations) if places.anchors else 0)
            if places.is_carry[number]
            and not places.is_settled(number)
            and self.possible(places.begin[number]) & self.possible(places.finish[number])
        }
        if any(each.day for robot in robots for each in robot.shifts):
            self._refuse_work_past_the_shifts()
        self._heed_spans(spans)
        self.shortest = [self._shortest(number, row) for number, row in enumerate(self.rows)]

    def variant_in(self, number: int, option: Option) -> Variant:
        if option.variant != OWN:
            return self.catalogue.variants[option.variant]
        operation = self._operations[number]
        return Variant(
            robots=self.crew_size[number],
            tool=operation.tool,
            uses=units_of(operation.uses),
            effects=effects_of(operation.takes, operation.gives),
        )

    def possible(self, place: int) -> set[int]:
        """Every place that this one may turn out to be."""
        if place >= 0:
            return {place}
        row = self.rows[~place]
        if not row.variants:
            return set(map(self._places.home.__getitem__, row.robots))
        if id(row) not in self._possible:
            self._possible[id(row)] = row, set(map(self._place_in, row))
        return self._possible[id(row)][1]

    def _placed(self, row: Row) -> Row:
        """The options that say where the work is, for another operation that goes there."""
        if not row.variants and all(map(self._places.home.__getitem__, row.robots)):
            return row
        return Row.of(filter(self._place_in, row))

    def _place_in(self, option: Option) -> int:
        if option.variant != OWN and (place := self.catalogue.variants[option.variant].place):
            return place
        return self._places.home[option.robot] if option.robot < self._nobody else 0

    def _row(self, number: int) -> Row:
        operation, places = self._operations[number], self._places
        if places.matter and places.is_dropped(number):
            self.crew_size[number] = 0
        if not (operation.ways or (operation.crew and self.crew_size[number])):
            if not self.crew_size[number]:
                return _NO_ROBOTS
            begin, finish = places.begin[number], places.finish[number]
            row = self.teams.row(operation, begin if begin > 0 else 0, finish if finish > 0 else 0)
            if not self._batching or self._batching.isdisjoint(row.robots):
                return row
        begin, finish = max(-1, places.begin[number]), max(-1, places.finish[number])
        is_in_long_span = self._memberships[number] > (number in self._lone_members)
        key = id(operation), begin, finish, is_in_long_span, places.is_dropped(number)
        if key not in self._rows_known:
            self._rows_known[key] = self._varied(number, may_batch=not is_in_long_span)
        row = self._rows_known[key]
        self.crew_size[number] = int(self._nobody not in row.robots)
        return row

    def _varied(self, number: int, *, may_batch: bool) -> Row:
        operation, is_dropped = self._operations[number], self._places.is_dropped(number)
        is_additive = not (self._calendars.exist or operation.is_carry)
        has_places = operation.has_ways_with_places
        robots, times, variants = list[int](), list[int](), list[int]()
        for index, way in enumerate(operation.ways or [_AS_STATED]):
            label = index if operation.ways else None
            uses = () if is_dropped else units_of(operation.uses if way.uses is None else way.uses)
            effects = effects_of(
                operation.takes if way.takes is None else way.takes,
                operation.gives if way.gives is None else way.gives,
            )
            if (uses or effects) and not self._has_room(uses, effects):
                continue
            stated = operation.duration_ms if way.duration_ms is None else way.duration_ms
            added = stated if isinstance(stated, int) and is_additive else None
            form, teams = self._teams(number, label, way, has_places, is_timeless=added is not None)
            place = self._places.number(form.at) if has_places else 0
            if is_dropped or not form.robots:
                time = stated if isinstance(stated, int) and not is_dropped else 0
                robots.append(self._nobody)
                times.append(time)
                variants.append(
                    self.catalogue.variant(Variant(label, 0, "", place, uses, effects, time))
                )
                continue
            key = id(teams), label, place, uses, effects, may_batch
            if added is None or key not in self._ways_known:
                variant = Variant(
                    label, form.robots, form.tool, place, uses, effects, is_crew=bool(form.crew)
                )
                self._ways_known[key] = Row.of(self._led(form, variant, teams, may_batch=may_batch))
            row = self._ways_known[key]
            robots += row.robots
            times += [time + (added or 0) for time in row.times]
            variants += row.variants
        return Row(robots, times, variants).fastest_first()

    def _led(
        self, form: Operation, common: Variant, teams: list[Team], *, may_batch: bool
    ) -> Iterator[Option]:
        """For a robot with batches, the option that joins one follows the one that does not."""
        catalogue = self.catalogue
        for lead, time, meeting, partners in teams:
            variant = common._replace(place=common.place or meeting, partners=partners)
            if may_batch and lead in self._batching and (kind := self._batch_kind(form)):
                variant = variant._replace(batch_kind=kind)
                yield Option(lead, time, catalogue.variant(variant))
                variant = variant._replace(joins=True)
            yield Option(lead, time, catalogue.variant(variant))

    def _teams(
        self, number: int, label: int | None, way: Way, has_places: bool, *, is_timeless: bool
    ) -> tuple[Operation, list[Team]]:
        """An operation can have a hundred ways that differ from others' only in their duration."""
        operation, places = self._operations[number], self._places
        begin, finish = places.begin[number], places.finish[number]
        key = (
            *(operation.skill, operation.crew, operation.robots, operation.tool, operation.at),
            *(way.skill, way.crew, way.robots, way.tool, way.at, max(-1, begin), max(-1, finish)),
            *(operation.is_carry, operation.resumable),
        )
        if is_timeless and (known := self._teams_known.get(key)):
            return known
        form = (
            replace(operation.in_way(label), duration_ms=0)
            if is_timeless
            else operation.in_way(label)
        )
        if has_places and isinstance(form.at, str):
            begin = finish = places.number(form.at)
        teams = (
            self.teams.of(form, max(0, begin), max(0, finish), is_placed=bool(begin))
            if form.robots
            else []
        )
        # Keeping the others too keeps their ids from being used again.
        self._teams_known[key if is_timeless else id(teams)] = form, teams
        return form, teams

    def _has_room(self, uses: Units, effects: Effects) -> bool:
        for name, units in uses:
            if units > self._cell.resources.get(name, 0):
                return False
        for name, takes, gives in effects:
            capacity = self._cell.stock[name].capacity
            if capacity is not None and max(takes, gives) > capacity:
                return False
        return True

    def _batch_kind(self, form: Operation) -> int:
        """0 for work that must run alone."""
        if form.robots > 1 or form.is_carry:
            return 0
        return self.catalogue.batch_kind(form.crew or (form.skill,), form.tool)

    def _refuse_work_past_the_shifts(self) -> None:
        """Admission knows no start, so it counts the shifts on dates that have passed too."""
        for number, operation in enumerate(self._operations):
            needed = max(self.crew_size[number], bool(operation.ways))
            if len(self.rows[number]) < needed and number not in self.droppable:
                cause = "after the start, its robots have no shift left that is long enough"
                raise self._refusal(number, cause)

    def _heed_spans(self, spans: Spans) -> None:
        rows, robots = self.rows, self._cell.robots
        numbers = {name: number for number, name in enumerate(robots)}
        for number, name in spans.tied.items():
            self._confine([number], {numbers.get(name, -1)})
        changed_empty = {numbers[name] for name, robot in robots.items() if robot.is_changed_empty}
        for span in spans.open if changed_empty else ():
            members = [each for each in span.members if each not in self.droppable]
            tools = [{self.variant_in(n, each).tool for each in rows[n]} for n in members]
            needed = [each for each in tools if each and "" not in each]
            if needed and not set.intersection(*needed):
                self._confine(members, set(numbers.values()) - changed_empty)
        self.ties = [[each for each in tie if self.crew_size[each]] for tie in spans.ties]
        for tie in self.ties:
            able = [set(rows[each].robots) for each in tie]
            sure = [r for each, r in zip(tie, able, strict=True) if each not in self.droppable]
            self._confine(tie, set.intersection(*sure) if sure else set().union(*able))

    def _confine(self, operations: Sequence[int], robots: set[int]) -> None:
        """A carry that may be dropped keeps even a robot that could not do it."""
        for number in operations:
            row = self.rows[number]
            unable = robots - {-1, *row.robots} if number in self.droppable else set()
            if unable or not robots.issuperset(row.robots):
                variant = row.variants[0] if row.variants else OWN
                kept = [each for each in row if each.robot in robots]
                self.rows[number] = Row.of(
                    [*kept, *(Option(n, NEVER, variant) for n in sorted(unable))]
                )

    def _shortest(self, number: int, row: Row) -> int:
        operation, places, size = self._operations[number], self._places, self.crew_size[number]
        if len(row.robots) < size or (operation.ways and not row.robots):
            raise self._refusal(
                number,
                "too few robots can do both this operation and the others that must share its "
                "robot",
            )
        if row.variants:
            return 0 if number in self.droppable else row.times[0]
        if not places.is_carry[number]:
            return row.times[size - 1] if size else operation.duration_on(())
        if places.is_dropped(number) or number in self.droppable:
            return 0
        if size and places.is_settled(number):
            return row.times[size - 1]
        begins, finishes = map(self.possible, (places.begin[number], places.finish[number]))
        robots = row.robots or [-1]
        tables = {id(places.arrivals[robot]): robot for robot in robots}.values()
        travel = min(
            (places.travel(r, a, b) for r in tables for a in begins for b in finishes),
            default=NEVER,
        )
        if travel >= NEVER:
            raise self._refusal(number, "no robot can carry it between its places")
        return travel + (row.times[size - 1] if size else operation.duration_on(()))

    def _refusal(self, number: int, cause: str) -> NoPlanError:
        task, name = self._keys[number]
        return NoPlanError(f"task {task!r}, operation {name!r}: {cause}", [task])
