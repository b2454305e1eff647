"""The CP-SAT model with places, travel, spans, windows and breaks, for work that has not started.

Each robot that travels gets a circuit through its operations. It is a little stricter than the
checker: a setup is not split by a break, and a tool is changed just before it is needed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

from benchmarks.peers.cpsat_model import Model, Visit
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation, Place, PlaceOf, Span, Task

_DAY = 24 * 3600 * 1000

_Whereabouts = list[tuple[str, list[Any]]]
"""Each place that it may be, with the literals under which it is."""


class FloorModel(Model):
    def __init__(self, problem: Problem) -> None:
        if problem.started or problem.robot_ready_ms or problem.robot_places or problem.tied:
            raise ValueError("the floor model is for work that has not started")
        self._cell = cell = problem.cell
        tables = [cell.travel_ms, *(robot.travel_ms for robot in cell.robots.values())]
        self._legs = [time for table in tables for row in table.values() for time in row.values()]
        self._places: dict[Key, tuple[_Whereabouts, _Whereabouts]] = {}
        self._reserved: dict[str, list[Any]] = defaultdict(list)
        self._covered: set[Key] = set()
        super().__init__(problem)

    def _times(self) -> Iterator[int]:
        yield from (*super()._times(), *self._legs, self.problem.clock_ms or 0)
        yield from (time for each in self.operations.values() for time in each.within.values())
        for robot in self._cell.robots.values():
            yield from (time for rest in robot.breaks for time in rest)

    def _horizon_ms(self) -> int:
        """Breaks are allowed for once each."""
        rests = [rest for robot in self._cell.robots.values() for rest in robot.breaks]
        busy = super()._horizon_ms() + 4 * max(self._legs, default=0) * len(self.operations)
        return busy + sum((end - start) % _DAY + busy for start, end in rests)

    def _robots_are_alike(self) -> bool:
        return False

    def _add_task(self, task: Task) -> Any:
        for each in task.operations:
            able = self._cell.qualified_robots(each) if each.robots else ()
            self.chosen[task.id, each.id] = {name: self.model.new_bool_var("") for name in able}
        end = super()._add_task(task)
        for each in task.operations:
            for name, most in each.within.items():
                latest = self.ends[task.id, name] + most // self.unit
                self.model.add(self.starts[task.id, each.id] <= latest)
        for span in task.spans:
            self._add_span(task.id, span)
        return end

    def _whereabouts(self, task: str, place: Place) -> _Whereabouts:
        if not isinstance(place, PlaceOf):
            return [(place, [])]
        if at := self.operations[task, place.operation].at:
            return self._whereabouts(task, at)
        choices = self.chosen[task, place.operation].items()
        self.model.add_bool_and([~on for name, on in choices if not self._cell.robots[name].at])
        return [(self._cell.robots[name].at, [on]) for name, on in choices]

    def _add_operation(self, key: Key, operation: Operation, release: int) -> Any:
        model, chosen = self.model, self.chosen[key]
        start, size, end = self._time(release), self._time(), self._time()
        self.starts[key], self.ends[key] = start, end
        begins, finishes = (self._whereabouts(key[0], place) for place in operation.places)
        self._places[key], is_done = (begins, finishes), model.new_bool_var("")
        model.add(sum(chosen.values()) == operation.robots * is_done)
        model.add(size == 0).only_enforce_if(~is_done)
        times: dict[str | None, list[tuple[int, list[Any]]]] = {n: [] for n in chosen or [None]}
        for (begin, here), (finish, there) in product(begins, finishes):
            is_dropped = operation.is_carry and begin == finish
            model.add(is_done == int(not is_dropped)).only_enforce_if(here + there)
            for name in () if is_dropped else times:
                when = here + there + ([chosen[name]] if name else [])
                if (travel := self._cell.travel_time(name, begin, finish) if begin else 0) is None:
                    model.add_bool_or([~each for each in when])
                else:
                    time = operation.duration_on((name,) if name else ()) + travel
                    times[name].append((time // self.unit, when))
        sizes = {name: self._time() if operation.robots > 1 else size for name in times}
        for name, cases in times.items():
            for time, when in cases:
                model.add(sizes[name] == time).only_enforce_if(when)
            if name:
                interval = model.new_optional_interval_var(start, size, end, chosen[name], "")
                least = min((time for time, _ in cases), default=0)
                self._visits[name].append(Visit(key, operation.tool, chosen[name], interval, least))
            if name and operation.robots > 1:
                model.add(sizes[name] == 0).only_enforce_if(~chosen[name])
        if operation.robots > 1:
            model.add_max_equality(size, list(sizes.values()))
        model.add(end == start + size)
        return model.new_optional_interval_var(start, size, end, is_done, "")

    def _add_span(self, task: str, span: Span) -> None:
        model, members = self.model, [(task, name) for name in span.one_robot]
        extent = self.starts[task, span.first], self._time(), self.ends[task, span.last]
        for name, units in span.holds.items():
            self._loads[name].append((model.new_interval_var(*extent, ""), units))
        names = dict.fromkeys(name for key in members for name in self.chosen[key])
        taken = {name: model.new_bool_var("") for name in names}
        model.add_at_most_one(taken.values())
        for name, is_taken in taken.items():
            choices = [self.chosen[key][name] for key in members if name in self.chosen[key]]
            model.add_max_equality(is_taken, choices)
            if not span.shared:
                self._reserved[name].append(model.new_optional_interval_var(*extent, is_taken, ""))
                self._covered.update(members)

    def _add_robot(self, name: str, visits: list[Visit]) -> None:
        model, robot, rests = self.model, self._cell.robots[name], list(self._rests(name))
        model.add_no_overlap([visit.interval for visit in visits] + rests)
        if self._reserved[name]:
            others = [visit.interval for visit in visits if visit.key not in self._covered]
            model.add_no_overlap(self._reserved[name] + others)
        self._work.append(sum(visit.least * visit.present for visit in visits))
        is_placed = any(self._places[visit.key][0][0][0] for visit in visits)
        if is_placed or (robot.tool_change_ms and any(visit.tool for visit in visits)):
            self._add_route(name, visits, rests)

    def _rests(self, name: str) -> Iterator[Any]:
        clock = self.problem.clock_ms
        days = () if clock is None else range(-1, self.horizon * self.unit // _DAY + 2)
        for day, (first, last) in product(days, self._cell.robots[name].breaks):
            start, length = day * _DAY + first - (clock or 0), (last - first) % _DAY
            yield self.model.new_fixed_size_interval_var(
                start // self.unit, length // self.unit, ""
            )

    def _add_route(self, name: str, visits: list[Visit], rests: list[Any]) -> None:
        """An arc hands on the robot's place and tool. Its bound on the travel is redundant."""
        model, robot = self.model, self._cell.robots[name]
        sides = [self._places[visit.key] for visit in visits]
        places = sorted(
            {robot.at, *(place for pair in sides for side in pair for place, _ in side)}
        )
        tools = sorted({robot.tool, *(visit.tool for visit in visits)})
        ways = {
            (a, b): self._cell.travel_time(name, a, b) if b else 0 for a in places for b in places
        }
        ways = {pair: self.horizon + 1 if t is None else t // self.unit for pair, t in ways.items()}
        comes, leaves, setups = [], [], []
        for visit, (begins, finishes) in zip(visits, sides, strict=True):
            free, origin, tool = self._time(), self._index(places), self._index(tools)
            travel, place = model.new_int_var(0, self.horizon + 1, ""), self._index(places)
            for begin, when in begins:
                way = model.new_int_var(0, self.horizon + 1, "")
                model.add_element(origin, [ways[each, begin] for each in places], way)
                model.add(travel == way).only_enforce_if(when)
            for finish, when in finishes:
                model.add(place == (places.index(finish) if finish else origin)).only_enforce_if(
                    when
                )
            change, setup = self._time(), model.new_int_var(0, 2 * self.horizon + 1, "")
            costs = [0 if visit.tool in ("", each) else robot.tool_change_ms for each in tools]
            model.add_element(tool, [cost // self.unit for cost in costs], change)
            model.add(setup == travel + change)
            begun, ready = (self._time() if rests else free), self._time()
            model.add(begun >= free)
            model.add(ready <= self.starts[visit.key])
            setups.append(model.new_optional_interval_var(begun, setup, ready, visit.present, ""))
            comes.append((free, origin, tool))
            leaves.append(
                (self.ends[visit.key], place, tools.index(visit.tool) if visit.tool else tool)
            )
        model.add_no_overlap(setups + rests if rests else [])
        arcs = [(0, 0, model.new_bool_var(""))]

        def link(one: int, other: int, state: tuple[Any, ...], origins: _Whereabouts) -> None:
            arcs.append((one, other + 1, is_next := model.new_bool_var("")))
            for given, wanted in zip(state, comes[other], strict=True):
                model.add(wanted == given).only_enforce_if(is_next)
            least = min(ways[a, b] if a else 0 for a, _ in origins for b, _ in sides[other][0])
            model.add(self.starts[visits[other].key] >= state[0] + least).only_enforce_if(is_next)

        for index, visit in enumerate(visits):
            arcs += [(index + 1, index + 1, ~visit.present), (index + 1, 0, model.new_bool_var(""))]
            model.add_implication(visit.present, ~arcs[0][2])
            link(0, index, (0, places.index(robot.at), tools.index(robot.tool)), [(robot.at, [])])
        earlier = self._ancestors()
        for one, other in permutations(range(len(visits)), 2):
            if visits[other].key not in earlier[visits[one].key]:
                link(one + 1, other, leaves[one], sides[one][1])
        model.add_circuit(arcs)

    def _index(self, names: list[str]) -> Any:
        return self.model.new_int_var(0, len(names) - 1, "")

    def _ancestors(self) -> dict[Key, set[Key]]:
        found: dict[Key, set[Key]] = {}
        for key, operation in self.operations.items():
            before = [(key[0], name) for name in operation.after]
            found[key] = set(before).union(*(found[each] for each in before))
        return found


def model_of(problem: Problem) -> Model:
    has_breaks = problem.clock_ms is not None and any(
        robot.breaks for robot in problem.cell.robots.values()
    )
    is_on_floor = has_breaks or any(task.uses_floor_keys for task in problem.tasks)
    return FloorModel(problem) if is_on_floor else Model(problem)
