"""The checker catches each broken rule of the floor, and validation each impossible task."""

from dataclasses import replace

import pytest

from rulega_ros import Assignment, Cell, InputError, Operation, PlaceOf, Plan, Robot, Span, Task
from rulega_ros.model.checker import violations
from rulega_ros.model.problem import Problem
from rulega_ros.model.validation import validate

ROBOTS = {
    "arm": Robot(at="in", tools=frozenset({"gripper"}), breaks=((60_000, 70_000),)),
    "other": Robot(at="in"),
    "lathe": Robot(at="lathe", skills=frozenset({"turn"}), dedicated=True),
}
TRAVEL = {"in": {"lathe": 2_000}, "lathe": {"out": 3_000}, "far": {"away": 1_000}}
CELL = Cell(robots=ROBOTS, resources={"jig": 1}, travel_ms=TRAVEL)


def step(name, *after, **keys):
    return Operation(**{"id": name, "duration_ms": 1_000, "after": dict.fromkeys(after, 0), **keys})


TASK = Task(
    id="t",
    operations=(
        step("load", from_place="in", to_place=PlaceOf("turn")),
        step("turn", "load", skill="turn"),
        step("pick", "turn", at="lathe"),
        step("place", "pick", at="out", within={"turn": 6_000}),
        step("wipe"),
        step("oil", skill="turn", uses={"jig": 1}),
    ),
    spans=(
        Span(one_robot=("turn",), first="load", last="pick"),
        Span(one_robot=("pick", "place"), holds={"jig": 1}),
    ),
)
VALID = {
    "load": (0, 3, "arm"),
    "turn": (3, 4, "lathe"),
    "pick": (4, 5, "arm"),
    "place": (9, 10, "arm"),
    "wipe": (20, 21, "arm"),
    "oil": (20, 21, "lathe"),
}


def faults(**changes):
    rows = {**VALID, **changes}.items()
    steps = (Assignment("t", name, 1000 * a, 1000 * b, (robot,)) for name, (a, b, robot) in rows)
    return violations(Problem(cell=CELL, tasks=(TASK,), clock_ms=0), Plan(operations=tuple(steps)))


def test_the_plan_that_the_cases_spoil_is_valid():
    assert faults() == []


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"load": (2, 3, "arm")}, "t/load lasts 1 s, and should last 3 s"),
        ({"place": (7, 8, "arm")}, "arm has no time to travel to 'out'"),
        ({"place": (11, 12, "arm")}, "starts 7 s after turn; its window is 6 s"),
        ({"place": (9, 10, "other")}, "needs one robot, and has arm, other"),
        ({"wipe": (5, 6, "arm")}, "robot arm does t/wipe during the span from t/pick to place"),
        ({"oil": (1, 2, "lathe")}, "robot lathe does t/oil during the span from t/load to pick"),
        ({"oil": (6, 7, "lathe")}, "takes 'jig' to 2"),
        ({"wipe": (65, 66, "arm")}, "t/wipe runs into a break of arm"),
    ],
)
def test_each_broken_rule_is_named(changes, fault):
    [found] = faults(**changes)
    assert fault in found


@pytest.mark.parametrize(
    ("operations", "spans", "cause"),
    [
        ([step("a", at="lath")], [], "unknown place 'lath'.*'lathe'"),
        ([step("a", at="far")], [], "no robot that may do it can reach 'far'$"),
        ([step("a", at="in", skill="turn")], [], "can reach 'in'; lathe is 'dedicated', so it"),
        ([step("a", at="in", payload="[1]")], [], "must therefore be a map"),
        ([step("a", from_place="in")], [], "has 'from' and no 'to'"),
        ([step("a", at=PlaceOf("b"))], [], "an unknown operation, 'b'"),
        ([step("a", at=PlaceOf("a"))], [], "leads back to itself"),
        ([step("a", duration_ms={"arm": 1}, tool="drill")], [], "can mount the tool 'drill'"),
        (
            [step("a", duration_ms={"arm": 86_395_000})],
            [],
            "longer than any time between the breaks",
        ),
        (
            [step("a", at="in"), step("b", at="out", within={"a": 4_000})],
            [Span(one_robot=("a", "b"))],
            "window after 'a' is 4 s, but the travel, work and waits take 5 s",
        ),
        ([step("a"), step("b")], [Span(one_robot=("a", "b"))], "must be 'after'"),
        (
            [step("a"), step("b", "a", skill="turn")],
            [Span(one_robot=("a", "b"))],
            "no single robot",
        ),
        (
            [step("a", skill="turn"), step("b", "a", skill="turn"), step("c", "b", skill="turn")],
            [Span(one_robot=("a", "c"))],
            "the span can never finish",
        ),
    ],
)
def test_a_task_that_cannot_be_done_is_refused_with_the_cause(operations, spans, cause):
    with pytest.raises(InputError, match=cause):
        validate(CELL, [Task(id="t", operations=tuple(operations), spans=tuple(spans))])


def test_a_given_pair_holds_as_given_and_a_missing_one_takes_the_shortest_way():
    cell = replace(CELL, travel_ms={"in": {"a": 1, "b": 9}, "a": {"b": 1, "in": 4}, "b": {"c": 1}})
    ways = [("in", "b"), ("b", "in"), ("a", "in"), ("in", "c"), ("", "in")]
    assert [cell.travel_time("other", *way) for way in ways] == [9, 9, 4, 3, 9]
