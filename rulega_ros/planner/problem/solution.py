"""A plan in the planner's numbers, and its way back into the model's names."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

from rulega_ros.model.plan import Assignment, Move, Plan, Refill, ToolChange
from rulega_ros.planner.problem.instance import Instance


class Solution(NamedTuple):
    """``start`` and ``end`` are by operation, and ``crew`` is by seat."""

    score: tuple[int, ...]
    order: list[int]
    """Each operation after its predecessors, and after what it follows on a robot or resource."""
    start: list[int]
    end: list[int]
    crew: list[int] | None
    """None where like robots were only counted, and have yet to be named."""

    def by_start(self) -> list[int]:
        return sorted(sorted(self.order, key=self.end.__getitem__), key=self.start.__getitem__)


class Chore(NamedTuple):
    """A tool change for ``machine``, or else a refill of ``stock``. Any number is -1 for none."""

    machine: int
    tool: int
    stock: int
    helper: int
    place: int
    start: int
    end: int


def named_crew(instance: Instance, solution: Solution) -> list[int]:
    """Like robots go by who has the tool, then by who has been free longest."""
    if solution.crew is not None:
        return solution.crew
    first_seat = instance.forms.first_seat
    crew, robot_of = [0] * first_seat[-1], instance.options.item
    free, mounted = list(instance.robot_ready), list(instance.robot_tool)
    for number in solution.by_start() if crew else ():
        start, tool = solution.start[number], instance.tool[number]
        idle = sorted(instance.options.span(number), key=lambda option: free[robot_of[option]])
        if tool:
            idle = [option for option in idle if free[robot_of[option]] <= start]
            idle = [each for _, each in sorted((mounted[robot_of[o]] != tool, o) for o in idle)]
        for seat in range(instance.crew_size[number]):
            option = crew[first_seat[number] + seat] = idle[seat]
            robot = robot_of[option]
            free[robot], mounted[robot] = solution.end[number], tool or mounted[robot]
    return crew


def plan_of(instance: Instance, solution: Solution, chores: Mapping[int, Sequence[Chore]]) -> Plan:
    """``chores`` has what is done just before each operation."""
    assignments, setups = _walk(instance, solution, chores)
    by_start = attrgetter("start_ms")
    operations = list(
        map(assignments.__getitem__, solution.by_start()) if chores else assignments.values()
    )
    if chores:
        _note_chores(instance, operations, setups)
    return Plan(
        operations=tuple(operations),
        tool_changes=tuple(sorted(setups.changes, key=by_start)),
        moves=tuple(sorted(setups.moves, key=by_start)),
        refills=tuple(sorted(setups.refills, key=by_start)),
    )


def _note_chores(instance: Instance, operations: list[Assignment], setups: _Setups) -> None:
    """Each goes with the first operation that starts after it has ended, and has no other."""
    robots = instance.problem.cell.robots
    changes = [each for each in setups.changes if robots[each.robot].is_changed_empty]
    chores: list[Refill | ToolChange] = [*setups.refills, *changes]
    position = 0
    for chore in sorted(chores, key=attrgetter("end_ms")):
        position = bisect_left(operations, chore.end_ms, position, key=attrgetter("start_ms"))
        if position < len(operations):
            operations[position] = replace(operations[position], follows=chore)
            position += 1


def setup_times(instance: Instance, solution: Solution) -> dict[int, int]:
    """For each operation that has any, the travel and tool change that come before it."""
    if not instance.places.matter and not instance.changes_tools:
        return {}
    return _walk(instance, solution, {})[1].times


def _walk(
    instance: Instance, solution: Solution, chores: Mapping[int, Sequence[Chore]]
) -> tuple[dict[int, Assignment], _Setups]:
    names, keys, forms = instance.robot_names, list(instance.number), instance.forms
    options, first_seat = named_crew(instance, solution), forms.first_seat
    robots = [forms.options.item[option] for option in options[: first_seat[-1]]]
    places, setups, tools = instance.places, _Setups(instance), instance.changeovers.of_form
    alone: list[tuple[str, ...]] = [(name,) for name in names]
    free, place, mounted = setups.free, setups.place, setups.mounted
    assignments = {}

    def place_of(anchor: int) -> int:
        variant = forms.variant_in(anchor, options[first_seat[anchor] : first_seat[anchor] + 1])
        return (variant and variant.place) or places.home[robots[first_seat[anchor]]]

    for number in solution.order if chores else solution.by_start():
        start, end, first = solution.start[number], solution.end[number], first_seat[number]
        begin, finish, form = places.begin[number], places.finish[number], number
        begin = begin if begin >= 0 else place_of(~begin)
        finish = finish if finish >= 0 else place_of(~finish)
        labels: tuple[Any, ...] = ()
        is_crew = False
        if forms.is_varied[number] and (variant := forms.variant_in(number, [options[first]])):
            form, own = forms.form_of[options[first]], variant.place or variant.place_ahead
            begin, finish, is_crew = own or begin, own or finish, variant.is_crew
            labels = variant.way, variant.tool_ahead, places.names[variant.place_ahead]
        crew = robots[first : first + forms.robots[form]]
        if begin == finish and places.is_carry[number]:
            crew, labels = [], labels[:1]
        if len(crew) == 1:
            who = alone[crew[0]]
        else:
            who = tuple([names[each] for each in (crew if is_crew else sorted(crew))])
        assignments[number] = Assignment(*keys[number], start, end, who, *labels)
        for chore in chores.get(number, ()) if chores else ():
            setups.do(chore)
        tool = tools[form]
        for robot in crew:
            if (begin and begin != place[robot]) or (tool and tool != mounted[robot]):
                setups.note(number, setups.prepare(robot, tool, begin, start))
            free[robot], place[robot] = end, finish or place[robot]
            tool = 0 if is_crew else tool
    return assignments, setups


class _Setups:
    """A robot moves as soon as it is free, and changes its tool just before it needs it.

    One that takes breaks does both in one go.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self._robots = instance, list(instance.problem.cell.robots.values())
        self.mounted, self._tools = list(instance.robot_tool), instance.changeovers.names
        self.free, self.place = list(instance.robot_ready), list(instance.places.robot_place)
        self.changes: list[ToolChange] = []
        self.moves: list[Move] = []
        self.refills: list[Refill] = []
        self.times: dict[int, int] = {}

    def note(self, operation: int, time: int) -> None:
        if time > self.times.get(operation, 0):
            self.times[operation] = time

    def prepare(self, robot: int, tool: int, begin: int, start: int) -> int:
        """Returns the time that it takes."""
        instance, places, change = self._instance, self._instance.places, 0
        name, origin, leaves = instance.robot_names[robot], self.place[robot], self.free[robot]
        if is_new := tool and tool != self.mounted[robot]:
            old, self.mounted[robot] = self._tools[self.mounted[robot]], tool
            change = self._robots[robot].change_time(old, self._tools[tool])
        travel = places.travel(robot, origin, begin) if begin else 0
        if instance.calendars.exist and travel + change and instance.calendars.has_hours(robot):
            leaves = instance.calendars.next_fit(robot, leaves, travel + change)
            start = leaves + travel + change
        if travel:
            names = places.names
            self.moves.append(Move(name, names[origin], names[begin], leaves, leaves + travel))
        if is_new:
            self.changes.append(ToolChange(name, self._tools[tool], start - change, start))
        return travel + change

    def do(self, chore: Chore) -> None:
        names, helpers = self._instance.robot_names, []
        if chore.helper >= 0:
            helpers.append(names[chore.helper])
            self.prepare(chore.helper, 0, chore.place, chore.start)
            self.free[chore.helper] = chore.end
            self.place[chore.helper] = chore.place or self.place[chore.helper]
        if chore.machine >= 0:
            self.free[chore.machine], self.mounted[chore.machine] = chore.end, chore.tool
            tool = self._tools[chore.tool]
            self.changes.append(
                ToolChange(names[chore.machine], tool, chore.start, chore.end, *helpers)
            )
        else:
            stock = self._instance.stock.names[chore.stock]
            self.refills.append(Refill(stock, chore.start, chore.end, tuple(helpers)))
