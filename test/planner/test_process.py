"""Ways, crews, changeovers, stock, batches and shifts: plans worked out by hand, and properties."""

import random
from dataclasses import replace
from datetime import date

import pytest
from planner_cases import checked

from benchmarks.problems.process_generators import pump_cell
from rulega_ros import Cell, Hours, Operation, PlaceOf, Robot, Span, Stock, Task, Way
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.objective import score
from rulega_ros.model.problem import Problem
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.search import solve
from rulega_ros.sim.cases.floor import NOON_MS
from rulega_ros.sim.cases.process import MONDAY, random_process_case

HOUR = 3_600_000
either_algorithm = pytest.mark.parametrize("algorithm", ["auto", "ga1"])


def step(name, seconds, *after, **keys):
    return Operation(id=name, duration_ms=1000 * seconds, after=dict.fromkeys(after, 0), **keys)


def way(seconds, **keys):
    return Way(duration_ms=1000 * seconds, **keys)


def skilled(*skills, **keys):
    return Robot(skills=frozenset(skills), **keys)


def machine(skill, **keys):
    return skilled(skill, dedicated=True, **keys)


def copies(count, *operations, name="t", **keys):
    return tuple(Task(id=f"{name}{n}", operations=operations, **keys) for n in range(count))


def planned(cell, tasks, algorithm="auto", **keys):
    problem = Problem(cell=cell, tasks=tasks, **keys)
    return checked(problem, solve(problem, max_schedules=8_000, algorithm=algorithm))


@either_algorithm
def test_the_slow_way_is_used_where_the_fast_one_is_busy(algorithm):
    cell = Cell(robots={"arm": skilled("screw"), "person": skilled("tend")})
    bolt = Operation(id="bolt", ways=(way(4, skill="screw"), way(7, skill="tend")))
    plan = planned(cell, copies(3, bolt), algorithm)
    assert (plan.makespan, sorted(each.way for each in plan.operations)) == (8, [0, 0, 1])


def test_scarce_stock_goes_to_the_way_that_gains_most_from_it():
    first = Operation(id="a", robots=0, ways=(way(4, takes={"glue": 1}), way(5)))
    second = Operation(id="b", robots=0, after={"a": 0}, ways=(way(1, takes={"glue": 1}), way(9)))
    plan = planned(Cell(stock={"glue": Stock(level=1)}), copies(1, first, second))
    assert [(each.way, each.end) for each in plan.operations] == [(1, 5), (0, 6)]


def test_ways_that_cannot_share_two_stocks_are_refused():
    ways = way(1, takes={"red": 2}), way(1, takes={"blue": 2})
    cell = Cell(stock={"red": Stock(level=3), "blue": Stock(level=3)})
    tasks = copies(3, Operation(id="paint", robots=0, ways=ways))
    with pytest.raises(NoPlanError, match="no choice of ways fits the stock of 'red' and 'blue'"):
        repair(Problem(cell=cell, tasks=tasks))
    assert sorted(each.way for each in planned(cell, tasks[:2]).operations) == [0, 1]


def test_a_carry_goes_to_the_place_of_the_way_that_is_chosen():
    travel = {"in": {"near": 1_000, "far": 9_000}}
    cell = Cell(robots={"arm": Robot(at="in")}, travel_ms=travel)
    bring = step("bring", 0, from_place="in", to_place=PlaceOf("fit"))
    fit = Operation(id="fit", after={"bring": 0}, ways=(way(2, at="far"), way(5, at="near")))
    plan = planned(cell, copies(1, bring, fit))
    assert [(each.way, each.end) for each in plan.operations] == [(None, 1), (1, 6)]


@either_algorithm
def test_a_crew_is_listed_in_its_order_and_meets_at_its_first_robot(algorithm):
    robots = {"anna": skilled("tend", at="door"), "press": machine("press", at="press", tool="die")}
    cell = Cell(robots=robots, travel_ms={"door": {"press": 3_000}})
    plan = planned(cell, copies(1, step("fit", 8, crew=("press", "tend"), tool="die")), algorithm)
    assert [(each.robots, each.start) for each in plan.operations] == [(("press", "anna"), 3)]
    assert plan.tool_changes == ()


def test_a_crew_leaves_its_one_able_robot_to_the_seat_that_needs_it():
    cell = Cell(robots={"both": skilled("hold", "weld"), "holder": skilled("hold")})
    plan = planned(cell, copies(1, step("seam", 2, crew=("hold", "weld"))))
    assert plan.operations[0].robots == ("holder", "both")


@either_algorithm
def test_a_table_of_changes_sets_the_order_of_the_dies(algorithm):
    table = {"a": {"b": 120_000, "c": 10_000}, "c": {"b": 10_000}}
    press = machine("press", tool="a", tool_change_ms=60_000, tool_changes_ms=table)
    work = [step(die, 1, skill="press", tool=die) for die in "bc"]
    plan = planned(Cell(robots={"press": press}), copies(1, *work), algorithm)
    assert ([each.tool for each in plan.tool_changes], plan.makespan) == (["c", "b"], 22)


def test_a_die_is_changed_while_its_changer_would_otherwise_wait():
    press = machine("press", tool="a", tool_change_ms=20_000, changed_by="tend")
    cell = Cell(robots={"press": press, "anna": skilled("tend")})
    work = (
        step("dry", 20, robots=0),
        step("check", 5, "dry", skill="tend"),
        step("stamp", 2, "check", skill="press", tool="b"),
    )
    plan = planned(cell, copies(1, *work))
    assert [(each.by, each.start_ms) for each in plan.tool_changes] == [("anna", 0)]
    assert plan.makespan == 27


@either_algorithm
def test_a_machine_is_changed_before_it_is_loaded(algorithm):
    press = machine("press", tool="a", tool_changes_ms={"a": {"b": 9_000}})
    work = step("load", 3), step("stamp", 2, "load", skill="press", tool="b")
    tasks = copies(1, *work, spans=(Span(one_robot=("stamp",), first="load"),))
    plan = planned(Cell(robots={"press": press, "arm": Robot()}), tasks, algorithm)
    assert [each.start for each in plan.operations] == [9, 12]


@either_algorithm
@pytest.mark.parametrize("robots", [1, 2])
@pytest.mark.parametrize(("within_ms", "changes_at_ms"), [(1_000, 0), (9_000, 2_000)])
def test_a_tool_is_mounted_ahead_only_of_a_window_with_no_room_for_it(
    algorithm, robots, within_ms, changes_at_ms
):
    cell = Cell(robots={f"arm{n}": Robot(tool_change_ms=4_000) for n in range(robots)})
    work = step("glue", 2, robots=robots), step("set", 1, tool="grip", within={"glue": within_ms})
    plan = planned(cell, copies(1, *work), algorithm)
    assert ([each.start_ms for each in plan.tool_changes], plan.makespan) == ([changes_at_ms], 7)


@either_algorithm
def test_a_trip_is_made_ahead_of_a_chain_of_tight_windows(algorithm):
    cell = Cell(robots={"arm": Robot(at="rack")}, travel_ms={"rack": {"bench": 5_000}})
    work = step("a", 1), step("b", 1, within={"a": 0}), step("c", 1, at="bench", within={"b": 0})
    plan = planned(cell, copies(2, *work, step("d", 1, "c", at="rack")), algorithm)
    assert (plan.moves[0].end_ms, plan.operations[0].start) == (5_000, 5)


def feeder(level, **keys):
    return {"screws": Stock(level=level, capacity=8, refill=step("refill", 10, **keys))}


@either_algorithm
def test_taking_goes_on_during_a_refill(algorithm):
    cell = Cell(robots={"arm": Robot(), "anna": machine("fill")}, stock=feeder(8, skill="fill"))
    plan = planned(cell, copies(4, step("bolt", 6, takes={"screws": 4})), algorithm)
    assert [(each.start, each.end, each.robots) for each in plan.refills] == [(0, 10, ("anna",))]
    assert plan.makespan == 24


def test_a_refill_that_uses_the_zone_keeps_the_taking_out():
    stock = feeder(8, robots=0, uses={"zone": 1})
    cell = Cell(robots={"arm": Robot()}, resources={"zone": 1}, stock=stock)
    plan = planned(cell, copies(4, step("bolt", 6, takes={"screws": 4}, uses={"zone": 1})))
    assert (len(plan.refills), plan.makespan) == (1, 34)


def test_a_refill_is_done_where_it_delays_least():
    cell = Cell(robots={"anna": skilled("fill")}, stock=feeder(0, skill="fill"))
    work = step("dry", 10, robots=0), step("a", 1, "dry"), step("b", 1, "a", takes={"screws": 1})
    plan = planned(cell, copies(1, *work))
    assert ([each.start for each in plan.refills], plan.makespan) == ([0], 12)


def test_there_is_no_refill_where_the_stock_suffices():
    cell = Cell(robots={"arm": Robot(), "anna": machine("fill")}, stock=feeder(7, skill="fill"))
    work = step("a", 3, takes={"screws": 1}), step("b", 5, "a", robots=0), step("c", 2, "b")
    assert planned(cell, copies(7, *work)).refills == ()


def test_a_robot_refills_before_it_fills_its_own_hand():
    cell = Cell(robots={"arm": Robot()}, stock=feeder(0))
    work = step("pick", 1), step("drive", 1, "pick", takes={"screws": 1})
    plan = planned(cell, copies(1, *work, spans=(Span(one_robot=("pick", "drive")),)))
    assert [each.start for each in plan.operations] == [10, 11]


@either_algorithm
def test_a_full_buffer_holds_up_its_giver(algorithm):
    robots = {"winder": machine("wind"), "arm": Robot()}
    rotors = copies(3, step("wind", 2, skill="wind", gives={"rotors": 1}), name="rotor")
    pumps = copies(3, step("fit", 10, takes={"rotors": 1}), name="pump")
    cell = Cell(robots=robots, stock={"rotors": Stock(capacity=1)})
    plan = planned(cell, pumps + rotors, algorithm)
    assert [each.start for each in plan.operations if each.id == "wind"] == [0, 2, 12]
    assert plan.makespan == 32


@either_algorithm
def test_the_last_thing_is_left_to_the_work_that_gives_more(algorithm):
    cell = Cell(robots={"arm": Robot()}, stock={"pallets": Stock(level=1)})
    user = copies(1, step("use", 9, takes={"pallets": 1}), name="user", priority=1)
    giver = copies(1, step("split", 1, takes={"pallets": 1}, gives={"pallets": 2}))
    assert [each.id for each in planned(cell, user + giver, algorithm).operations] == [
        "split",
        "use",
    ]


def test_a_buffer_that_locks_is_refused_with_the_cause():
    cell = Cell(robots={"arm": Robot()}, stock={"rotors": Stock(capacity=3)})
    tasks = copies(3, step("wind", 1, gives={"rotors": 2}), name="rotor")
    tasks += copies(2, step("fit", 1, takes={"rotors": 3}), name="pump")
    cause = (
        "runs out or overflows in every order of the operations; "
        ".*'wind' of task 'rotor.' gives 2 to 'rotors', which has room for 1"
    )
    with pytest.raises(NoPlanError, match=cause):
        repair(Problem(cell=cell, tasks=tasks))


@either_algorithm
def test_a_batch_lasts_as_its_longest_member_and_has_one_tool(algorithm):
    cell = Cell(robots={"oven": machine("cure", batch=3)})
    work = [step(f"o{n}", time, skill="cure") for n, time in enumerate((10, 7, 9))]
    plan = planned(cell, copies(1, *work, step("hot", 4, skill="cure", tool="hot")), algorithm)
    lengths = {each.id: each.end - each.start for each in plan.operations}
    assert (lengths, plan.makespan) == ({"o0": 10, "o1": 10, "o2": 10, "hot": 4}, 14)


@either_algorithm
def test_an_oven_is_loaded_for_one_batch_and_emptied_before_the_next(algorithm):
    cell = Cell(robots={"oven": machine("cure", batch=3), "arm": Robot()})
    work = step("load", 2), step("cure", 90, "load", skill="cure"), step("unload", 1, "cure")
    span = Span(one_robot=("cure",), first="load", last="unload")
    plan = planned(cell, copies(5, *work, spans=(span,)), algorithm)
    assert len({each.start for each in plan.operations if each.id == "cure"}) == 2
    assert plan.makespan == 5 * 3 + 2 * 90


WEEKDAYS = Hours(6 * HOUR, 22 * HOUR, frozenset(range(5)))
FRIDAY_EVENING = {"day": date(2027, 1, 8), "clock_ms": 21 * HOUR}


@pytest.mark.parametrize(("resumable", "hours"), [(False, (57, 59)), (True, (0, 58))])
def test_work_waits_for_monday_or_is_resumed_then(resumable, hours):
    cell = Cell(robots={"anna": Robot(shifts=(WEEKDAYS,))})
    [only] = planned(
        cell, copies(1, step("o", 7200, resumable=resumable)), **FRIDAY_EVENING
    ).operations
    assert (only.start_ms / HOUR, only.end_ms / HOUR) == hours


@either_algorithm
def test_resumable_work_pauses_as_one_batch_and_the_longest_sets_its_time(algorithm):
    cell = Cell(robots={"oven": Robot(batch=3, shifts=(WEEKDAYS,))})
    loads = [step(f"o{hours}", 3600 * hours, resumable=True) for hours in (2, 4, 3)]
    plan = planned(cell, copies(1, *loads), algorithm, **FRIDAY_EVENING)
    assert {(each.start_ms, each.end_ms) for each in plan.operations} == {(0, 60 * HOUR)}


def test_a_batch_does_not_pause_if_one_member_may_not():
    cell = Cell(robots={"oven": Robot(batch=2, shifts=(WEEKDAYS,))})
    tasks = copies(1, step("may", 4 * 3600, resumable=True), step("may_not", 2 * 3600))
    plan = planned(cell, tasks, **FRIDAY_EVENING)
    assert {(each.start_ms, each.end_ms) for each in plan.operations} == {(57 * HOUR, 61 * HOUR)}


@pytest.mark.parametrize(
    ("day", "cause"),
    [(7, "its robots have no shift left"), (8, "the last shift of anna ends before 'o' is done")],
)
def test_shifts_that_run_out_are_named_as_the_cause(day, cause):
    cell = Cell(robots={"anna": Robot(shifts=(replace(WEEKDAYS, day=date(2027, 1, day)),))})
    with pytest.raises(NoPlanError, match=cause):
        repair(Problem(cell=cell, tasks=copies(3, step("o", 1500)), **FRIDAY_EVENING))


def test_a_change_that_outlasts_its_helpers_shift_is_named_as_the_cause():
    press = machine("press", tool_change_ms=2 * HOUR, changed_by="tend")
    cell = Cell(robots={"press": press, "anna": skilled("tend", shifts=(Hours(0, HOUR),))})
    tasks = copies(1, step("fit", 5, skill="press", tool="die"))
    with pytest.raises(NoPlanError, match="'fit' needs a tool change on press, and no working"):
        repair(Problem(cell=cell, tasks=tasks, **FRIDAY_EVENING))


def test_hours_go_on_repeating_after_the_last_date():
    holiday = Hours(0, 24 * HOUR, day=date(2027, 1, 11))
    cell = Cell(robots={"anna": Robot(shifts=(WEEKDAYS,), time_off=(holiday,))})
    plan = planned(cell, copies(30, step("day", 16 * 3600)), **FRIDAY_EVENING)
    days = [(each.start_ms + 21 * HOUR) // (24 * HOUR) for each in plan.operations]
    assert days == [day for day in range(4, 46) if day % 7 not in (1, 2)]


@either_algorithm
def test_a_machine_is_attended_by_whoever_shares_its_shift(algorithm):
    early, late = (Hours(6 * HOUR, 14 * HOUR),), (Hours(14 * HOUR, 22 * HOUR),)
    robots = {
        "anna": skilled("tend", shifts=early),
        "ben": skilled("tend", shifts=late),
        "press": machine("press", shifts=late),
    }
    tasks = copies(1, step("fit", 60, crew=("press", "tend")))
    [fit] = planned(Cell(robots=robots), tasks, algorithm, clock_ms=8 * HOUR, day=MONDAY).operations
    assert (fit.robots, fit.start_ms) == (("press", "ben"), 6 * HOUR)


def random_problem(seed):
    rng = random.Random(seed)
    cell, tasks = random_process_case(rng, tasks=rng.randint(1, 4), operations=rng.randint(1, 4))
    return Problem(cell=cell, tasks=tuple(tasks), clock_ms=NOON_MS, day=MONDAY)


def test_every_plan_for_a_random_process_is_valid_and_no_worse_than_the_first():
    with_plans = 0
    for seed in range(200):
        problem = random_problem(seed)
        try:
            first = checked(problem, repair(problem))
        except NoPlanError:
            continue
        best = checked(problem, solve(problem, max_schedules=800, seed=seed))
        alone = checked(problem, solve(problem, max_schedules=100, algorithm="ga1"))
        checked(problem, repair(problem, best.operations))
        for plan in (best, alone):
            assert score(problem, plan.operations) <= score(problem, first.operations)
            assert best.lower_bound_ms <= plan.makespan_ms
        with_plans += 1
    assert with_plans > 180


@pytest.mark.parametrize("pumps", [12, 40])
def test_a_pump_cell_gets_a_valid_plan_that_search_shortens(pumps):
    problem = pump_cell(7, pumps)
    first = checked(problem, repair(problem))
    assert checked(problem, solve(problem, max_schedules=10_000)).makespan < first.makespan


def test_a_repair_keeps_the_ways_and_the_batches():
    problem = replace(pump_cell(3, 8), clock_ms=None)
    plan = solve(problem, max_schedules=5_000)

    def choices(found):
        cures = {each.start_ms for each in found.operations if each.id == "cure"}
        return {each.key: (each.way, each.robots) for each in found.operations}, len(cures)

    assert choices(checked(problem, repair(problem, plan.operations))) == choices(plan)
