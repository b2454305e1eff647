"""The simulator behind ``rulega simulate``."""

import random

import pytest

from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.errors import InputError
from rulega_ros.model.scenario import Scenario, ScenarioEvent
from rulega_ros.model.snapshot import TaskState
from rulega_ros.model.task import Operation, Task
from rulega_ros.sim.cases.plain import random_case
from rulega_ros.sim.simulate import simulate

ONE = Cell(robots={"a": Robot(tool_change_ms=3000)})
JOB = Task(id="t", operations=(Operation(id="x", duration_ms=10_000),))


def events(*rows):
    return tuple(
        ScenarioEvent(at_ms=at * 1000, robot="a", kind=kind, duration_ms=length * 1000)
        for at, kind, length in rows
    )


@pytest.mark.parametrize("seed", range(15))
def test_random_cells_finish_and_the_checker_accepts_what_ran(seed):
    cell, tasks = random_case(random.Random(seed))
    mishaps = (
        ScenarioEvent(at_ms=2000, robot="r0", kind="fault", duration_ms=4000),
        ScenarioEvent(at_ms=3000, robot="r1", kind="silent", duration_ms=8000),
    )
    scenario = Scenario(duration_noise=0.3, events=mishaps[: seed % 3])
    outcome = simulate(cell, tasks, scenario, seed=seed, settings=Settings(search_time=seed % 2))
    assert (outcome.finished, outcome.violations, len(outcome.plan.operations)) == (True, [], 15)
    assert outcome.plan.lower_bound_ms <= outcome.plan.makespan_ms


def test_a_seed_gives_one_run_and_another_seed_another():
    cell, tasks = random_case(random.Random(1), tasks=2)
    runs = [simulate(cell, tasks, Scenario(duration_noise=0.2), seed=n).plan for n in (1, 1, 2)]
    assert runs[0].operations == runs[1].operations != runs[2].operations


def test_noise_leaves_tool_changes_and_waits_exact():
    steps = (
        Operation(id="x", duration_ms=10_000, tool="bit"),
        Operation(id="y", duration_ms=4000, robots=0, after={"x": 2000}),
    )
    plan = simulate(ONE, [Task(id="t", operations=steps)], Scenario(duration_noise=0.2)).plan
    x, y = plan.operations
    assert (x.start_ms, y.start_ms - x.end_ms, y.end_ms - y.start_ms) == (3000, 2000, 4000)
    assert 0 < abs(x.end_ms - x.start_ms - 10_000) <= 2000


@pytest.mark.parametrize(
    "rows, start",
    [
        ([(5, "fault", 10)], 15),
        ([(0, "fault", 10)], 10),
        ([(8, "fault", 2), (5, "fault", 20)], 25),
        ([(2, "silent", 30)], 0),
        ([(2, "silent", 30), (5, "fault", 1)], 32),
    ],
)
def test_events_may_come_in_any_order_and_overlap(rows, start):
    outcome = simulate(ONE, [JOB], Scenario(events=events(*rows)))
    assert (outcome.finished, outcome.plan.operations[0].start) == (True, start)


def test_a_run_that_needs_an_operator_ends_and_says_so():
    outcome = simulate(
        ONE, [JOB], Scenario(events=events(*((n, "fault", 1) for n in (2, 4, 6, 8))))
    )
    assert (outcome.finished, outcome.tasks[0].state) == (False, TaskState.NEEDS_OPERATOR)


def test_an_unknown_robot_in_the_scenario_is_refused():
    with pytest.raises(InputError, match="unknown robot 'a'"):
        simulate(Cell.of_like_robots(1), [JOB], Scenario(events=events((1, "fault", 1))))
