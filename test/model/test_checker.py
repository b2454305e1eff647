"""Everything else trusts the checker, so each rule is broken here by hand, one at a time."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

import rulega_ros.model
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.checker import violations
from rulega_ros.model.objective import score
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task

CELL = Cell(
    robots={
        "a": Robot(skills=frozenset({"screw"}), tool="gripper", tool_change_ms=4),
        "b": Robot(),
        "press": Robot(skills=frozenset({"press"}), dedicated=True),
    },
    resources={"zone": 1, "fixture": 1},
)
GEARBOX = Task(
    id="t",
    holds={"fixture": 1},
    operations=(
        Operation(id="place", duration_ms=10, uses={"zone": 1}),
        Operation(id="lift", duration_ms={"a": 5, "b": 8}, robots=2, after={"place": 0}),
        Operation(id="bolt", duration_ms=3, skill="screw", tool="bit", after={"lift": 2}),
    ),
)
OTHERS = (
    Task(id="u", operations=(Operation(id="look", duration_ms=0, robots=0, uses={"zone": 1}),)),
    Task(
        id="v", release_ms=5, holds={"fixture": 1}, operations=(Operation(id="x", duration_ms=1),)
    ),
)
PROBLEM = Problem(cell=CELL, tasks=(GEARBOX, *OTHERS))
VALID = (
    Assignment("t", "place", 0, 10, ("a",)),
    Assignment("t", "lift", 10, 18, ("a", "b")),
    Assignment("t", "bolt", 22, 25, ("a",)),
    Assignment("u", "look", 10, 10),
    Assignment("v", "x", 25, 26, ("b",)),
)


def with_one(name, start, end, *robots):
    changed = {"start_ms": start, "end_ms": end, "robots": robots}
    return Plan(operations=tuple(replace(e, **changed) if e.id == name else e for e in VALID))


def test_a_valid_plan_passes():
    assert violations(PROBLEM, Plan(operations=VALID, lower_bound_ms=26)) == []


@pytest.mark.parametrize(
    "plan, words",
    [
        (Plan(operations=VALID[1:]), "t/place is missing"),
        (Plan(operations=VALID + VALID[:1]), "planned 2 times"),
        (Plan(operations=(*VALID, Assignment("t", "extra", 0, 1))), "not an operation"),
        (Plan(operations=VALID, lower_bound_ms=27), "above the makespan"),
        (with_one("place", 0, 9, "a"), "should last 0.01 s"),
        (with_one("place", 0, 10, "press"), "cannot do it"),
        (with_one("lift", 9, 17, "a", "b"), "its predecessor place"),
        (with_one("lift", 10, 15, "a", "b"), "should last 0.008 s"),
        (with_one("lift", 10, 18, "b", "b"), "2 different robot(s)"),
        (with_one("bolt", 19, 22, "a"), "0.002 s must pass"),
        (with_one("bolt", 21, 24, "a"), "no time to change to the tool 'bit'"),
        (with_one("bolt", 22, 25, "b"), "cannot do it"),
        (with_one("look", 5, 5), "takes 'zone' to 2"),
        (with_one("x", 19, 20, "b"), "takes 'fixture' to 2"),
        (with_one("x", 12, 13, "b"), "during t/lift"),
        (with_one("x", 4, 5, "b"), "before its release"),
    ],
)
def test_each_broken_rule_is_named(plan, words):
    assert words in "\n".join(violations(PROBLEM, plan))


def test_a_record_of_a_run_may_differ_in_durations_only():
    assert violations(PROBLEM, with_one("place", 0, 9, "a"), as_run=True) == []
    assert violations(PROBLEM, with_one("place", 0, 11, "a"), as_run=True) != []


def test_running_work_keeps_its_robot_its_zone_and_its_fixture():
    running = Assignment("t", "place", -1, 11, ("a",))
    problem = replace(PROBLEM, started={running.key: running}, holding=frozenset({"t"}))
    found = "\n".join(violations(problem, Plan(operations=with_one("x", 6, 7, "b").operations[1:])))
    assert all(words in found for words in ("during earlier work", "'zone' to 2", "'fixture' to 2"))


def test_the_objective_is_priority_then_lateness_then_makespan():
    problem = replace(PROBLEM, tasks=(replace(GEARBOX, priority=1, due_ms=20), *OTHERS))
    assert score(problem, VALID) == (5, 25, 0, 26)


def test_the_model_and_so_the_checker_import_nothing_else_of_ours():
    for file in Path(rulega_ros.model.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("rulega_ros"):
                assert node.module.startswith("rulega_ros.model."), file
