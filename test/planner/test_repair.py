import random
from dataclasses import replace

from planner_cases import checked, random_problem, random_replan

from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.objective import score
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.planner.decoding.repair import repair


def test_a_plan_from_nothing_is_valid():
    for seed in range(300):
        problem = random_problem(seed)
        checked(problem, repair(problem))


def test_repairing_a_plan_that_fits_keeps_its_robots_and_loses_nothing():
    for seed in range(300):
        problem = random_problem(seed)
        first = repair(problem)
        second = checked(problem, repair(problem, first.operations))
        assert score(problem, second.operations) <= score(problem, first.operations), seed
        assert {a.key: a.robots for a in second.operations} == {
            a.key: a.robots for a in first.operations
        }


def test_any_order_and_any_part_of_an_old_plan_gives_a_valid_one():
    for seed in range(300):
        rng = random.Random(seed)
        problem, rest = random_replan(seed)
        checked(problem, repair(problem, rest))
        checked(problem, repair(problem, rng.sample(rest, rng.randint(0, len(rest)))))


def test_lesser_work_does_not_slip_into_the_time_that_urgent_work_needs_for_its_tool():
    robot = Robot(tools=frozenset({"gripper", "drill"}), tool="gripper", tool_change_ms=3000)
    lesser = Task(id="lesser", operations=(Operation(id="x", duration_ms=2000, tool="gripper"),))
    drill = Operation(id="x", duration_ms=1000, tool="drill")
    rush = Task(id="rush", operations=(drill,), priority=5)
    problem = Problem(cell=Cell(robots={"arm": robot}), tasks=(lesser, rush))
    for order in ((), repair(replace(problem, tasks=(lesser,))).operations):
        first = checked(problem, repair(problem, order)).operations[0]
        assert (first.task, first.start_ms) == ("rush", 3000)
