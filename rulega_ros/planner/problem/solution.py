"""A plan in the planner's numbers, and its way back into the model's names."""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from rulega_ros.model.breaks import next_fit
from rulega_ros.model.plan import Assignment, Move, Plan, ToolChange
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


def named_crew(instance: Instance, solution: Solution) -> list[int]:
    """Like robots go by who has the tool, then by who has been free longest."""
    if solution.crew is not None:
        return solution.crew
    first_seat = list(accumulate(instance.crew_size, initial=0))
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


def spell_out(instance: Instance, solution: Solution) -> Plan:
    """The operations by start, with the moves and the tool changes that they need."""
    assignments, setups = _walk(instance, solution)
    return Plan(
        operations=tuple(assignments),
        tool_changes=tuple(sorted(setups.changes, key=lambda change: change.start_ms)),
        moves=tuple(sorted(setups.moves, key=lambda move: move.start_ms)),
    )


def setup_times(instance: Instance, solution: Solution) -> dict[int, int]:
    """For each operation that has any, the travel and tool change that come before it."""
    if not instance.places.matter and not instance.changes_tools:
        return {}
    return _walk(instance, solution)[1].times


def _walk(instance: Instance, solution: Solution) -> tuple[list[Assignment], _Setups]:
    names, keys = instance.robot_names, list(instance.number)
    robots = [instance.options.item[option] for option in named_crew(instance, solution)]
    first_seat = list(accumulate(instance.crew_size, initial=0))
    places, setups = instance.places, _Setups(instance)
    assignments, alone = [], [(name,) for name in names]
    for number in solution.by_start():
        start, end = solution.start[number], solution.end[number]
        crew = robots[first_seat[number] : first_seat[number + 1]]
        begin, finish = places.begin[number], places.finish[number]
        begin = begin if begin >= 0 else places.home[robots[first_seat[~begin]]]
        finish = finish if finish >= 0 else places.home[robots[first_seat[~finish]]]
        if begin == finish and places.is_carry[number]:
            crew = []
        who = alone[crew[0]] if len(crew) == 1 else tuple([names[each] for each in sorted(crew)])
        assignments.append(Assignment(*keys[number], start, end, who))
        for robot in crew:
            if begin or instance.tool[number]:
                setups.prepare(robot, number, begin, start)
            setups.free[robot], setups.place[robot] = end, finish or setups.place[robot]
    return assignments, setups


class _Setups:
    """A robot moves as soon as it is free, and changes its tool just before it needs it.

    One that takes breaks does both in one go.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self._robots = instance, list(instance.problem.cell.robots.values())
        self._mounted = list(instance.robot_tool)
        self.free, self.place = list(instance.robot_ready), list(instance.places.robot_place)
        self.changes: list[ToolChange] = []
        self.moves: list[Move] = []
        self.times: dict[int, int] = {}

    def prepare(self, robot: int, operation: int, begin: int, start: int) -> None:
        instance = self._instance
        places, tool = instance.places, instance.tool[operation]
        name, clock = instance.robot_names[robot], instance.problem.clock_ms
        is_new = tool not in (0, self._mounted[robot])
        change = instance.robot_change[robot] if is_new else 0
        travel, leaves = places.travel(robot, self.place[robot], begin), self.free[robot]
        if clock is not None and self._robots[robot].breaks and travel + change:
            leaves += next_fit(self._robots[robot].breaks, clock + leaves, travel + change) or 0
            start = leaves + travel + change
        if travel + change > self.times.get(operation, 0):
            self.times[operation] = travel + change
        if travel:
            origin, destination = places.names[self.place[robot]], places.names[begin]
            self.moves.append(Move(name, origin, destination, leaves, leaves + travel))
        if is_new:
            self._mounted[robot] = tool
            self.changes.append(
                ToolChange(name, instance.operations[operation].tool, start - change, start)
            )
