"""A repair keeps to the old order, so urgent work is moved to the front afterwards."""

from dataclasses import replace
from functools import partial

from dispatch_rig import TWO_ARMS, ZONE, op, task

from rulega_ros.dispatch.replanning.reordering import by_priority
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.planner.decoding.repair import repair

ONE, BOTH = {"fixture": 1}, {"fixture": 2}


def test_a_lesser_task_does_not_take_the_units_that_an_urgent_one_waits_for():
    begun = task("begun", op("x", on="a"), op("y", 3, on="a", after=["x"], uses=ZONE), holds=ONE)
    steps = op("y", on="b", after=["x"]), op("z", 3, on="a", after={"x": 3000}, uses=ZONE)
    long = task("long", op("x", 3, on="a", uses=ZONE), *steps, holds=ONE)
    short = task("short", op("x", on="b"), op("y", after=["x"]), holds=ONE)
    steps = op("y", 1, after=["x"], uses=ZONE), op("z", 1, on="a", after=["x"])
    rush = task("rush", op("x", 3, uses=ZONE), *steps, holds=BOTH, priority=5)
    before = Problem(
        cell=replace(TWO_ARMS, resources={**ZONE, **BOTH}),
        tasks=(begun, long, short),
        started={("begun", "x"): Assignment("begun", "x", -2000, 0, ("a",))},
        holding=frozenset({"begun"}),
    )
    problem = replace(before, tasks=(*before.tasks, rush))
    repaired = repair(problem, repair(before).operations)
    plan = by_priority(problem, repaired, partial(repair, problem))
    assert next(each.start_ms for each in plan.operations if each.task == "rush") == 3000
    assert violations(problem, plan) == []
