"""Each rule family, against values worked out from its formula in the paper's appendix."""

import numpy as np
import pytest

from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.planner.paper.priorities import Priorities
from rulega_ros.planner.paper.rules import rule_keys, rule_name, rule_values
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.support.budget import Budget

# For "b": P = 3 s; it takes 1 of 2 robots and 3 of 4 pallets, so its demand is 4 and its share
# 1.25. It has 2 direct successors (4 s + 1 s) and 3 in all (7 s). The critical path is e, at 20 s,
# so EST = 2, EFT = 5, LFT = 14 and LST = 11.
OPERATIONS = (
    Operation(id="a", duration_ms=2000),
    Operation(id="b", duration_ms=3000, after={"a": 0}, uses={"pallet": 3}),
    Operation(id="c1", duration_ms=4000, after={"b": 0}),
    Operation(id="c2", duration_ms=1000, after={"b": 0}),
    Operation(id="d", duration_ms=2000, after={"c1": 0, "c2": 0}),
    Operation(id="e", duration_ms=20_000),
)
CELL = Cell(robots={"left": Robot(), "right": Robot()}, resources={"pallet": 4})


@pytest.fixture(scope="module")
def values_of_b():
    instance = Instance(Problem(cell=CELL, tasks=(Task(id="t", operations=OPERATIONS),)))
    return rule_values(instance, Priorities(ProblemData(instance), Budget()).reach())[:, 1]


@pytest.mark.parametrize(
    ("number", "name", "value"),
    [
        (1, "SIO", -3),
        (2, "GRD", 3 * 4),
        (3, "GRPW", 3 * 7),
        (27, "MTS", 3),
        (83, "MIT", 2),
        (84, "MIT2", 2 + 5),
        (85, "MIT3", 2 * 3),
        (86, "MIT4", 2 * (3 + 5)),
        (87, "MIT5", 2 + 3 * 4),
        (88, "MIT6", 2 * 3 * 4),
        (89, "MIT7", 3 + 7),
        (90, "MIT8", 3 * 3),
        (91, "MIT9", 3 * (3 + 7)),
        (92, "MIT10", 3 + 3 * 4),
        (93, "MIT11", 3 * 3 * 4),
        (94, "LST", -11),
        (95, "EST", -2),
        (96, "LFT", -14),
        (97, "EFT", -5),
        (98, "MINSLK", -9),
    ],
)
def test_a_single_rule(values_of_b, number, name, value):
    assert (rule_name(number), values_of_b[number]) == (name, pytest.approx(value))


@pytest.mark.parametrize(
    ("first", "name", "precedence"),
    [
        (4, "WRUP", 2),
        (15, "WRUP2", 5),
        (28, "WRUP3", 3),
        (39, "WRUP4", 3 + 5),
        (50, "WRUP5", 3),
        (61, "WRUP6", 7),
        (72, "WRUP7", 3 + 7),
    ],
)
def test_a_family_shifts_its_weight_from_precedence_to_resources(
    values_of_b, first, name, precedence
):
    for tenths in range(11):
        weight = tenths / 10
        assert rule_name(first + tenths) == f"{name} (wr={weight:g})"
        assert values_of_b[first + tenths] == pytest.approx(
            (1 - weight) * precedence + weight * 1.25
        )


def test_the_rules_that_depend_on_the_moment_have_their_names():
    """test_a1.py checks what they choose."""
    assert [rule_name(number) for number in (26, 99, 100)] == ["ALEA", "RSM", "RSM2"]


def test_values_that_differ_only_by_rounding_tie_and_the_first_listed_wins():
    [keys] = rule_keys(np.array([[-1.5, 0.3, 0.1 + 0.2, -0.0, 0.0, 0.2999]]), 12)
    assert np.argsort(-keys).tolist() == [1, 2, 5, 3, 4, 0]
