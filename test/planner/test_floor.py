"""Travel, carries, spans, windows and breaks: plans worked out by hand, and properties of any."""

import random
from dataclasses import replace

import pytest
from planner_cases import checked

from benchmarks.problems.floor_generators import bench_cell, tending_cell
from rulega_ros import Cell, Operation, PlaceOf, Robot, Span, Task
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.objective import score
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import advanced, shifted
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.search import solve
from rulega_ros.sim.cases.floor import NOON_MS, random_floor_case

TRAVEL = {"in": {"a": 2_000, "b": 3_000}, "a": {"b": 1_000}}
LATHES = {n: Robot(skills=frozenset({"turn"}), dedicated=True, at=n) for n in "ab"}


def step(name, seconds, *after, **keys):
    return Operation(id=name, duration_ms=1000 * seconds, after=dict.fromkeys(after, 0), **keys)


def problem_of(robots, *operations, spans=(), count=1, clock_ms=None, **resources):
    tasks = (Task(id=f"t{n}", operations=operations, spans=spans) for n in range(count))
    cell = Cell(robots=robots, travel_ms=TRAVEL, resources=resources)
    return Problem(cell=cell, tasks=tuple(tasks), clock_ms=clock_ms)


def times(problem, **options):
    plan = checked(problem, solve(problem, max_schedules=3_000, **options))
    return {each.id: (each.start, each.end) for each in plan.operations}, plan


@pytest.mark.parametrize("algorithm", ["auto", "ga1"])
def test_travel_and_a_tool_change_add_up(algorithm):
    arm = Robot(at="in", tool_change_ms=4_000)
    found, plan = times(
        problem_of({"arm": arm}, step("x", 1, at="b", tool="t")), algorithm=algorithm
    )
    assert found == {"x": (7, 8)}
    assert [(m.origin, m.destination, m.start_ms, m.end_ms) for m in plan.moves] == [
        ("in", "b", 0, 3_000)
    ]


def test_a_carry_takes_its_travel_and_is_dropped_between_two_turns_on_one_machine():
    problem = problem_of(
        {"arm": Robot(at="in"), **LATHES},
        step("load", 1, from_place="in", to_place=PlaceOf("rough")),
        step("rough", 5, "load", skill="turn"),
        step("pass", 1, "rough", from_place=PlaceOf("rough"), to_place=PlaceOf("fine")),
        step("fine", 5, "pass", skill="turn"),
    )
    found, plan = times(problem)
    assert found == {"load": (0, 3), "rough": (3, 8), "pass": (8, 8), "fine": (8, 13)}
    assert [each.robots for each in plan.operations] == [("arm",), ("a",), (), ("a",)]


@pytest.mark.parametrize(("shared", "makespan"), [(False, 8), (True, 6)])
def test_a_full_hand_makes_a_trip_for_each_part_unless_it_is_shared(shared, makespan):
    steps = step("pick", 1, at="a"), step("place", 1, "pick", at="b")
    span = Span(one_robot=("pick", "place"), shared=shared)
    problem = problem_of({"arm": Robot(at="b")}, *steps, spans=(span,), count=2)
    assert times(problem)[1].makespan == makespan


def test_a_part_blocks_its_machine_until_it_has_been_fetched():
    problem = problem_of(
        {"arm": Robot(at="in"), "spare": Robot(at="in"), "a": LATHES["a"]},
        step("load", 1, from_place="in", to_place=PlaceOf("turn")),
        step("turn", 10, "load", skill="turn"),
        step("unload", 1, "turn", from_place=PlaceOf("turn"), to_place="in"),
        spans=(Span(one_robot=("turn",), first="load", last="unload"),),
        count=2,
    )
    assert times(problem)[1].makespan == 2 * (3 + 10 + 3)


@pytest.mark.parametrize("algorithm", ["auto", "ga1"])
def test_glue_is_put_off_until_its_part_can_follow(algorithm):
    problem = problem_of(
        {"arm": Robot(at="a")},
        step("glue", 2),
        step("heat", 20, robots=0),
        step("place", 1, "heat", within={"glue": 5_000}),
    )
    found, _ = times(problem, algorithm=algorithm)
    assert found["place"] == (20, 21) and found["glue"][1] >= 15


def test_work_goes_round_a_break_and_the_bound_knows_of_it():
    packer = Robot(breaks=((NOON_MS + 10_000, NOON_MS + 70_000),))
    problem = problem_of({"packer": packer}, step("pack", 6), count=2, clock_ms=NOON_MS)
    plan = times(problem)[1]
    assert [each.start for each in plan.operations] == [0, 70]
    assert plan.lower_bound == 72
    assert times(replace(problem, clock_ms=None))[1].makespan == 12


def test_spans_that_lock_each_other_are_refused_with_the_cause():
    steps = step("a", 1), step("b", 1, "a"), step("c", 1, "b"), step("d", 1, "c")
    spans = Span(first="a", last="c", holds={"jig": 1}), Span(first="b", last="d", holds={"jig": 1})
    with pytest.raises(
        NoPlanError, match=r"block each other in every order.*'b' needs more of 'jig'"
    ):
        repair(problem_of({"arm": Robot()}, *steps, spans=spans, jig=1))


def test_a_search_that_gives_up_does_not_claim_that_there_is_no_plan():
    window = {"within": {"glue": 1_000}}
    steps = step("glue", 1), step("one", 5, **window), step("two", 5, **window)
    with pytest.raises(NoPlanError, match=r"no plan was found, although there may be one.*'glue'"):
        repair(problem_of({"arm": Robot()}, *steps))


def plannable(count):
    for seed in range(count):
        rng = random.Random(seed)
        cell, tasks = random_floor_case(rng, tasks=rng.randint(1, 3), operations=rng.randint(3, 6))
        problem = Problem(cell=cell, tasks=tuple(tasks), clock_ms=NOON_MS)
        try:
            yield seed, problem, checked(problem, repair(problem))
        except NoPlanError:
            continue


def test_random_floors_get_valid_plans_from_every_search_and_no_bound_above_them():
    cases = list(plannable(120))
    assert len(cases) > 80
    for seed, problem, first in cases:
        plans = [solve(problem, max_schedules=200, algorithm=each) for each in ("auto", "ga1")]
        scores = [score(problem, checked(problem, plan).operations) for plan in plans]
        assert max(scores) <= score(problem, first.operations), seed
        assert max(p.lower_bound_ms for p in plans) <= min(p.makespan_ms for p in plans), seed


def test_a_plan_that_is_followed_can_be_planned_on_from_any_moment():
    for seed, problem, plan in plannable(120):
        now = random.Random(seed).randint(1, plan.makespan_ms + 1)
        later = advanced(problem, plan.operations, now)
        rest = [each for each in shifted(plan.operations, -now) if each.key not in later.started]
        checked(later, repair(later, rest))
        checked(later, solve(later, max_schedules=100, previous=replace(plan, operations=rest)))


@pytest.mark.parametrize(
    "problem", [tending_cell(1, 10), bench_cell(1, 6)], ids=["tending", "bench"]
)
def test_the_search_betters_the_first_plan_and_repeats_itself(problem):
    one, other = (solve(problem, max_schedules=20_000, threads=2, seed=3) for _ in range(2))
    assert checked(problem, one).operations == other.operations
    assert one.makespan_ms < 0.95 * checked(problem, repair(problem)).makespan_ms


def test_a_first_plan_does_not_fill_hands_that_cannot_be_emptied():
    problem = bench_cell(2, 12)
    alone = sum(repair(replace(problem, tasks=(task,))).makespan_ms for task in problem.tasks)
    assert checked(problem, repair(problem)).makespan_ms < 0.75 * alone
