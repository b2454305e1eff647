"""Work that is about to start is moved only for a real gain."""

import pytest
from dispatch_rig import TWO_ARMS, op, task

from rulega_ros.dispatch.replanning.steadiness import is_worth_it
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem

PROBLEM = Problem(cell=TWO_ARMS, tasks=(task("t", op("soon", 10), op("last", 10, after=["soon"])),))


def plan(robot, end_ms):
    soon = Assignment("t", "soon", 0, 10_000, (robot,))
    made = Plan(operations=(soon, Assignment("t", "last", end_ms - 10_000, end_ms, ("a",))))
    assert violations(PROBLEM, made) == []
    return made


@pytest.mark.parametrize(
    "robot, end_ms, worth_it",
    [("b", 99_500, False), ("b", 90_000, True), ("a", 99_500, True), ("a", 100_000, False)],
)
def test_a_gain_must_be_worth_what_it_moves(robot, end_ms, worth_it):
    assert is_worth_it(PROBLEM, plan("a", 100_000), plan(robot, end_ms), Settings()) == worth_it
