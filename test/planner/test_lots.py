"""Many like tasks are planned by repeating a few."""

import random
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from planner_cases import checked

from benchmarks.problems.process_generators import pump_cell
from rulega_ros import Stock, load_cell, load_task
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.objective import task_ends
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import advanced
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.improving.lots.stage import LotTuning
from rulega_ros.planner.search import solve
from rulega_ros.planner.tuning import Tuning
from rulega_ros.sim.cases.floor import random_floor_case
from rulega_ros.sim.cases.process import random_process_case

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
    tunings = Tuning(), Tuning(lots=LotTuning(share=0))
    plans = [solve(problem, max_schedules=3_000, tuning=tuning) for tuning in tunings]
    assert checked(problem, plans[0]).makespan_ms < 0.98 * checked(problem, plans[1]).makespan_ms


def test_a_lot_that_is_under_way_keeps_its_due_times_in_order_beside_other_work():
    problem = lot("gearbox", 60)
    tasks = [replace(task, due_ms=75_000 * (62 - n)) for n, task in enumerate(problem.tasks)]
    odd = replace(tasks[0], id="odd", operations=tasks[0].operations[:3], priority=1)
    problem = replace(problem, tasks=(*tasks, odd))
    later = advanced(problem, repair(problem).operations, 40_000)
    ends = task_ends(checked(later, solve(later, max_schedules=2_000)).operations)
    assert ends["gearbox-50"] < ends["gearbox-30"] < ends["gearbox-5"]


def test_two_kinds_of_pump_are_made_in_turn_with_their_rotors_and_refills():
    problem = pump_cell(5, 160)
    tunings = Tuning(), Tuning(lots=LotTuning(share=0))
    repeated, plain = (
        checked(problem, solve(problem, max_schedules=4_000, tuning=tuning)) for tuning in tunings
    )
    assert sum(bool(change.by) for change in repeated.tool_changes) <= 2
    assert repeated.makespan_ms < 0.95 * plain.makespan_ms


@pytest.mark.parametrize("draw", [random_floor_case, random_process_case])
def test_a_lot_of_any_random_task_gets_a_valid_plan(draw):
    planned = 0
    for seed in range(15):
        cell, [task] = draw(random.Random(seed), tasks=1, operations=4)
        stock = {n: each if each.refill else Stock(level=500) for n, each in cell.stock.items()}
        tasks = tuple(replace(task, id=f"t{n}") for n in range(51))
        problem = Problem(cell=replace(cell, stock=stock), tasks=tasks)
        with suppress(NoPlanError):
            checked(problem, solve(problem, max_schedules=1_000, threads=2))
            planned += 1
    assert planned > 12
