"""Why a plan takes as long as it does."""

import random
from itertools import pairwise

import pytest

from rulega_ros import Assignment, Cell, Operation, Plan, Robot, Task, check, plan
from rulega_ros.model.plan import ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.sim.cells import random_case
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
