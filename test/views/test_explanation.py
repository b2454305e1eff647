"""Why a plan takes as long as it does."""

import datetime
import random
from dataclasses import replace
from itertools import pairwise

import pytest

from rulega_ros import Assignment, Cell, Operation, Plan, Robot, Span, Task, check, plan
from rulega_ros.model.plan import Move, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.sim.cases.plain import random_case
from rulega_ros.views.explanation import critical_chain
from rulega_ros.views.occupancy import Utilisation, utilisation


def test_each_kind_of_cause():
    cell = Cell(
        robots={"left": Robot(), "right": Robot(tool_change_ms=3000)},
        resources={"zone": 1, "fixture": 1},
    )
    first = (
        Operation(id="a", duration_ms=2000, uses={"zone": 1}),
        Operation(id="b", duration_ms=2000, uses={"zone": 1}),
        Operation(id="c", duration_ms=1000, tool="driver"),
        Operation(id="d", duration_ms=1000, after={"c": 5000}),
    )
    tasks = (
        Task(id="one", operations=first, release_ms=1000, holds={"fixture": 1}),
        Task(id="two", operations=(Operation(id="e", duration_ms=1000),), holds={"fixture": 1}),
    )
    made = Plan(
        operations=(
            Assignment("one", "a", 1000, 3000, ("left",)),
            Assignment("one", "b", 3000, 5000, ("right",)),
            Assignment("one", "c", 8000, 9000, ("right",)),
            Assignment("one", "d", 14_000, 15_000, ("left",)),
            Assignment("two", "e", 15_500, 16_500, ("right",)),
        ),
        tool_changes=(ToolChange("right", "driver", 5000, 8000),),
    )
    assert check(tasks, cell, made) == []
    problem = Problem(cell=cell, tasks=tasks)
    assert [(link.step.id, link.cause) for link in critical_chain(problem, made)] == [
        ("a", "its release"),
        ("b", "resource zone"),
        ("c", "robot right + 3 s tool change"),
        ("d", "its predecessor + 5 s"),
        ("e", "resource fixture, then 0.5 s idle"),
    ]
    assert utilisation(problem, made) == {
        "left": Utilisation(2, 3000, 0),
        "right": Utilisation(3, 4000, 3000),
    }


@pytest.mark.parametrize("seed", range(25))
def test_the_chain_runs_forwards_to_the_last_end(seed):
    cell, tasks = random_case(random.Random(seed))
    made = plan(tasks, cell, max_schedules=20)
    assert check(tasks, cell, made) == []
    steps = [link.step for link in critical_chain(Problem(cell=cell, tasks=tuple(tasks)), made)]
    assert steps[-1].end_ms == made.makespan_ms
    assert all(before.end_ms <= after.start_ms for before, after in pairwise(steps))


def test_travel_windows_and_breaks_are_causes_too():
    robots = {"arm": Robot(at="a"), "gluer": Robot(), "packer": Robot(breaks=((10_000, 30_000),))}
    steps = (
        Operation(id="pick", duration_ms=1000, at="b"),
        Operation(id="heat", duration_ms=5000, robots=0),
        Operation(
            id="place", duration_ms=1000, after={"pick": 0, "heat": 0}, within={"glue": 1000}
        ),
        Operation(id="glue", duration_ms=1000),
        Operation(id="wipe", duration_ms=5000, after={"glue": 0}),
        Operation(id="pack", duration_ms=2000, after={"wipe": 0}),
    )
    rows = [("heat", 0, 5, ()), ("pick", 2, 3, ("arm",)), ("glue", 3, 4, ("gluer",))]
    rows += [("wipe", 4, 9, ("gluer",)), ("place", 5, 6, ("arm",)), ("pack", 30, 32, ("packer",))]
    task = Task(id="t", operations=steps, spans=(Span(one_robot=("pick", "place")),))
    cell = Cell(robots=robots, travel_ms={"a": {"b": 2000}})
    problem = Problem(cell=cell, tasks=(task,), clock_ms=0)
    placed = tuple(Assignment("t", name, 1000 * a, 1000 * b, who) for name, a, b, who in rows)
    made = Plan(operations=placed, moves=(Move("arm", "a", "b", 0, 2000),))
    assert check(task, cell, made, start=datetime.time()) == []

    def causes(*names):
        part = tuple(each for each in placed if each.id in names or not names)
        return [
            (x.step.id, x.cause) for x in critical_chain(problem, replace(made, operations=part))
        ]

    assert causes() == [
        ("heat", "nothing"),
        ("glue", "place, which must follow within 1 s"),
        ("wipe", "its predecessor"),
        ("pack", "the break of robot packer"),
    ]
    assert causes("pick") == [("pick", "robot arm + 2 s travel")]
    used = utilisation(problem, made)
    assert (used["arm"].travelling_ms, used["packer"].resting_ms) == (2000, 20_000)
