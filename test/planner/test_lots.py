"""Many like tasks are planned by repeating a few."""

from dataclasses import replace
from pathlib import Path

import pytest
from planner_cases import checked

from rulega_ros import load_cell, load_task
from rulega_ros.model.objective import task_ends
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import advanced
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.search import solve
from rulega_ros.planner.tuning import Tuning

EXAMPLES = Path(__file__).parents[2] / "examples"


def lot(example, count):
    task, cell = (
        load_task(EXAMPLES / example / "task.yaml"),
        load_cell(EXAMPLES / example / "cell.yaml"),
    )
    tasks = (replace(task, id=f"{task.id}-{n}", due_ms=None) for n in range(count))
    return Problem(cell=cell, tasks=tuple(tasks))


@pytest.mark.parametrize("example", ["gearbox", "glued", "tending"])
def test_a_piece_takes_no_longer_in_a_large_lot_than_in_a_small_one(example):
    small, large = lot(example, 8), lot(example, 203)
    few = checked(small, solve(small, max_schedules=20_000))
    many = checked(large, solve(large, max_schedules=3_000))
    assert many.makespan_ms / 203 <= few.makespan_ms / 8


def test_repetition_beats_the_same_search_without_it():
    problem = lot("gearbox", 100)
    plans = [solve(problem, max_schedules=1_500, tuning=Tuning(lots=on)) for on in (True, False)]
    assert checked(problem, plans[0]).makespan_ms < 0.98 * checked(problem, plans[1]).makespan_ms


def test_a_lot_that_is_under_way_keeps_its_due_times_in_order_beside_other_work():
    problem = lot("gearbox", 60)
    tasks = [replace(task, due_ms=75_000 * (62 - n)) for n, task in enumerate(problem.tasks)]
    odd = replace(tasks[0], id="odd", operations=tasks[0].operations[:3], priority=1)
    problem = replace(problem, tasks=(*tasks, odd))
    later = advanced(problem, repair(problem).operations, 40_000)
    ends = task_ends(checked(later, solve(later, max_schedules=2_000)).operations)
    assert ends["gearbox-50"] < ends["gearbox-30"] < ends["gearbox-5"]
