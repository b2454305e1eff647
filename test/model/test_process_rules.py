"""The checker catches each broken rule of ways, crews, changeovers, stock, batches and hours."""

import random
from dataclasses import replace
from datetime import date

import pytest

from rulega_ros import (
    Assignment,
    Cell,
    Hours,
    Operation,
    PlaceOf,
    Plan,
    Refill,
    Robot,
    Span,
    Stock,
    Task,
    Way,
)
from rulega_ros.model.checker import violations
from rulega_ros.model.checking.hours import WorkingTime
from rulega_ros.model.plan import ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.shifts import working_periods

HOUR = 3_600_000
MONDAY = date(2027, 1, 4)


def robot(*skills, **keys):
    return Robot(skills=frozenset(skills), **keys)


def step(name, duration=10, **keys):
    return Operation(id=name, duration_ms=duration, **keys)


def faults(cell, operations, rows, *, spans=(), changes=(), refills=(), **problem):
    """A row is an operation's start and end, its robots in one string, and perhaps its way."""
    task = Task(id="t", operations=tuple(operations), spans=tuple(spans))
    placed = tuple(
        Assignment("t", name, start, end, tuple(who.split()), *way)
        for name, (start, end, who, *way) in rows.items()
    )
    plan = Plan(operations=placed, tool_changes=tuple(changes), refills=tuple(refills))
    return violations(Problem(cell=cell, tasks=(task,), **problem), plan)


def expect(found, words):
    """With no words, the plan must be valid."""
    assert words in "\n".join(found) if words else found == []


SHOP = Cell(
    robots={
        "arm": robot("screw", "tend", at="rack"),
        "ann": robot("tend", at="rack"),
        "press": robot("press", at="press", dedicated=True, tools=frozenset({"die"}), tool="die"),
        "fixed": robot("tend", at="rack", dedicated=True),
    },
    travel_ms={"rack": {"press": 5}},
)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ((0, 6, "arm", 0), ""),
        ((5, 30, "ann", 1), ""),
        ((0, 6, "arm"), "must use one of its ways, 0 to 1, but has none"),
        ((0, 6, "arm", 2), "but has way 2"),
        ((0, 6, "ann", 0), "who cannot do it"),
        ((5, 11, "arm", 1), "should last 0.025 s"),
        ((0, 25, "ann", 1), "no time to travel to 'press'"),
    ],
)
def test_an_operation_is_judged_in_its_chosen_way(row, words):
    ways = (Way(duration_ms=6, skill="screw"), Way(duration_ms=25, skill="tend", at="press"))
    expect(faults(SHOP, [step("bolt", ways=ways)], {"bolt": row}), words)


def test_a_way_is_refused_where_there_are_none():
    expect(faults(SHOP, [step("a")], {"a": (0, 10, "arm", 0)}), "has no ways")


@pytest.mark.parametrize(
    ("duration", "row", "words"),
    [
        (10, (5, 15, "press ann"), ""),
        (10, (5, 15, "ann press"), "ann, press, who cannot do it"),
        (10, (5, 15, "press"), "needs 2 different robot(s)"),
        (10, (4, 14, "press ann"), "ann has no time to travel to 'press'"),
        (10, (5, 15, "press fixed"), "fixed cannot get to 'press'"),
        ({"press": 7}, (5, 12, "press ann"), ""),
        ({"press": 7, "arm": 9}, (5, 14, "press arm"), ""),
        ({"press": 7, "arm": 9}, (5, 12, "press arm"), "should last 0.009 s"),
        ({"press": 7, "arm": 9}, (5, 12, "press ann"), "ann, who cannot do it"),
    ],
)
def test_a_crew_has_a_robot_for_each_skill_and_gathers_at_the_first(duration, row, words):
    fit = step("fit", duration, crew=("press", "tend"), tool="die")
    expect(faults(SHOP, [fit], {"fit": row}), words)


def test_spans_ties_and_places_mean_the_first_of_a_crew():
    operations = [
        step("fit", crew=("press", "tend")),
        step("again", crew=("press", "tend")),
        step("wipe", at=PlaceOf("fit")),
    ]
    rows = {"fit": (5, 15, "press ann"), "again": (15, 25, "press arm"), "wipe": (15, 25, "ann")}
    spans = [Span(one_robot=("fit", "again"))]
    assert faults(SHOP, operations, rows, spans=spans, tied={("t", "fit"): "press"}) == []
    expect(faults(SHOP, operations, rows, tied={("t", "fit"): "ann"}), "must be done by ann")


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [(5, 3, ""), (3, 5, ""), (8, 0, ""), (0, 8, ""), (7, 0, "to change"), (4, 4, "to travel")],
)
def test_a_trip_and_a_change_may_each_lie_ahead_of_a_window(first, second, words):
    cell = replace(SHOP, robots={"arm": robot(at="rack", tool_change_ms=3)})
    start = first + 10 + second
    rows = {"wait": (first, first + 10, "arm"), "glue": (start, start + 10, "arm")}
    glue = step("glue", at="press", tool="nozzle", within={"wait": second})
    expect(faults(cell, [step("wait"), glue], rows), words)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"at": "press"}, ""),
        ({"tool": "nozzle"}, "no time to change"),
        ({"tool": "nozzle", "after": {"wait": 0}, "within": {"mix": 99}}, ""),
        ({"tool": "nozzle", "within": {"mix": 99}}, "no time to change"),
    ],
)
def test_work_with_no_tool_gets_another_one_only_in_a_window(keys, words):
    robots = {"arm": robot(at="rack", tool_change_ms=3), "ann": robot(at="rack")}
    rows = {"mix": (0, 10, "ann"), "wait": (10, 20, "arm"), "glue": (20, 30, "arm")}
    operations = [step("mix"), step("wait", after={"mix": 0}), step("glue", **keys)]
    expect(faults(replace(SHOP, robots=robots), operations, rows), words)


def test_a_trip_cannot_come_before_work_at_another_place():
    rows = {"pick": (50, 60, "arm"), "put": (60, 70, "arm")}
    found = faults(SHOP, [step("pick", at="rack"), step("put", at="press")], rows)
    expect(found, "no time to travel to 'press'")


TABLE = {"tool": "a", "tool_change_ms": 6, "tool_changes_ms": {"a": {"b": 12}, "b": {"a": 4}}}


@pytest.mark.parametrize(
    ("tools", "gaps", "words"),
    [
        ("ba", (12, 4), ""),
        ("ba", (11, 4), "to the tool 'b'"),
        ("ba", (12, 3), "to the tool 'a'"),
        ("cb", (6, 6), ""),
        ("cb", (6, 5), "to the tool 'b'"),
    ],
)
def test_a_table_gives_each_direction_its_own_time(tools, gaps, words):
    second = sum(gaps) + 10
    rows = {"x": (gaps[0], gaps[0] + 10, "press"), "y": (second, second + 10, "press")}
    operations = [step("x", tool=tools[0]), step("y", tool=tools[1])]
    expect(faults(Cell(robots={"press": robot(**TABLE)}), operations, rows), words)


@pytest.mark.parametrize(("load", "words"), [(12, ""), (11, "no time to change")])
def test_a_machine_with_a_table_is_changed_before_its_span_opens(load, words):
    cell = Cell(robots={"press": robot(**TABLE), "arm": robot()})
    rows = {"load": (load, load + 10, "arm"), "x": (40, 50, "press")}
    spans = [Span(one_robot=("x",), first="load")]
    expect(faults(cell, [step("load"), step("x", tool="b")], rows, spans=spans), words)


def test_such_a_machine_takes_no_span_with_two_tools():
    rows = {"x": (0, 10, "press"), "y": (50, 60, "press")}
    operations, spans = [step("x", tool="a"), step("y", tool="b")], [Span(one_robot=("x", "y"))]
    found = faults(Cell(robots={"press": robot(**TABLE)}), operations, rows, spans=spans)
    expect(found, "empty")


ATTENDED = replace(
    SHOP,
    robots={
        "press": robot("press", at="press", dedicated=True, changed_by="tend", **TABLE),
        "ann": robot("tend", at="rack", breaks=((100, 110),)),
        "arm": robot(at="rack"),
        "oven": robot("tend", at="press", batch=2),
    },
)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([("b", 5, 17, "ann")], ""),
        ([], "no change of press to the tool 'b' is listed before t/x"),
        ([("b", 5, 17, "")], "needs another robot"),
        ([("b", 5, 17, "arm")], "arm, who cannot do it"),
        ([("b", 5, 17, "oven")], "oven, who cannot do it"),
        ([("b", 5, 11, "ann")], "should last 0.012 s"),
        ([("b", 4, 16, "ann")], "ann has no time to travel to 'press'"),
        ([("b", 26, 38, "ann")], "ann has no time to travel to 'rack'"),
        ([("b", 35, 47, "ann")], "robot ann starts t/sort"),
        ([("b", 58, 70, "ann")], "robot ann does the change of press"),
        ([("b", 95, 107, "ann")], "runs into a break of ann"),
        ([("b", 170, 182, "ann")], "robot press does the change of press"),
        (
            [("c", 5, 11, "ann"), ("b", 11, 17, "ann")],
            "'c' at 0.005 s is not needed by any operation",
        ),
    ],
)
def test_an_attended_change_is_listed_and_keeps_its_helper(changes, words):
    operations = [step("sort", at="rack"), step("put"), step("load")]
    operations.append(step("x", skill="press", tool="b"))
    rows = {"sort": (40, 50, "ann"), "put": (80, 90, "ann"), "load": (160, 170, "arm")}
    spans = [Span(one_robot=("x",), first="load"), Span(one_robot=("sort", "put"))]
    listed = [ToolChange("press", *change) for change in changes]
    rows["x"] = (200, 210, "press")
    expect(faults(ATTENDED, operations, rows, spans=spans, changes=listed, clock_ms=0), words)


@pytest.mark.parametrize(
    ("spans", "words"), [([], "which needs no tool"), ([Span(one_robot=("wipe", "x"))], "")]
)
def test_an_attended_change_comes_before_work_with_no_tool_only_for_a_span(spans, words):
    operations = [step("wipe", skill="press"), step("x", skill="press", tool="b")]
    rows = {"wipe": (20, 30, "press"), "x": (30, 40, "press")}
    listed = [ToolChange("press", "b", 5, 17, "ann")]
    expect(faults(ATTENDED, operations, rows, spans=spans, changes=listed), words)


def test_a_helper_is_refused_where_none_is_needed():
    change = ToolChange("arm", "bit", 0, 0, "ann")
    expect(faults(SHOP, [step("a")], {"a": (0, 10, "arm")}, changes=[change]), "no 'changed_by'")


@pytest.mark.parametrize(
    ("starts", "words"),
    [
        ((0, 10, 10, 20), ""),
        ((0, 9, 10, 20), "t/use takes 1 of 'buffer' at 0.009 s, when there are 0"),
        ((0, 10, 9, 20), "t/make2 finds no room in 'buffer'"),
        ((0, 20, 5, 30), "t/make2 finds no room in 'buffer' at 0.005 s"),
    ],
)
def test_stock_is_given_then_taken_and_then_room_is_claimed(starts, words):
    make, use = {"robots": 0, "gives": {"buffer": 1}}, {"robots": 0, "takes": {"buffer": 1}}
    operations = [step("make", **make), step("use", **use)]
    operations += [step("make2", **make), step("use2", **use)]
    rows = {each.id: (at, at + 10, "") for each, at in zip(operations, starts, strict=True)}
    expect(faults(Cell(stock={"buffer": Stock(capacity=1)}), operations, rows), words)


@pytest.mark.parametrize(("level", "words"), [(1, ""), (0, "when there are 0")])
def test_an_operation_of_no_length_cannot_take_what_it_gives(level, words):
    swap = step("swap", 0, robots=0, takes={"s": 1}, gives={"s": 1})
    cell = Cell(stock={"s": Stock(level=level, capacity=1)})
    expect(faults(cell, [swap], {"swap": (0, 0, "")}), words)


@pytest.mark.parametrize(("start", "words"), [(4, ""), (3, "when there are 0")])
def test_running_work_has_yet_to_give(start, words):
    operations = [step("make", robots=0, gives={"s": 1}), step("use", robots=0, takes={"s": 1})]
    started = {("t", "make"): Assignment("t", "make", -6, 4)}
    rows = {"use": (start, start + 10, "")}
    expect(faults(Cell(stock={"s": Stock()}), operations, rows, started=started), words)


@pytest.mark.parametrize(
    ("refills", "words"),
    [
        ([(10, 20, "ann")], ""),
        ([], "t/b takes 4 of 'screws' at 0.02 s, when there are 1"),
        ([(11, 21, "ann")], "when there are 1"),
        ([(10, 19, "ann")], "should last 0.01 s"),
        ([(10, 20, "press")], "press, who cannot do it"),
        ([(10, 20, "oven")], "oven, who cannot do it"),
        ([(4, 14, "ann")], "no time to travel to 'press'"),
        ([(9, 19, "ann")], "takes 'lid' to 2"),
        ([(10, 20, "ann"), (15, 25, "ann")], "overlaps the refill of 'screws'"),
        ([(10, 20, "ann"), (95, 105, "ann")], "runs into a break of ann"),
    ],
)
def test_a_refill_is_work_that_fills_its_stock_when_it_ends(refills, words):
    refill = step("refill", skill="tend", at="press", uses={"lid": 1})
    stock = {"screws": Stock(level=5, capacity=5, refill=refill)}
    cell = replace(ATTENDED, stock=stock, resources={"lid": 1})
    operations = [step("a", takes={"screws": 4}, uses={"lid": 1}), step("b", takes={"screws": 4})]
    listed = [Refill("screws", start, end, (who,)) for start, end, who in refills]
    rows = {"a": (0, 10, "arm"), "b": (20, 30, "arm")}
    expect(faults(cell, operations, rows, refills=listed, clock_ms=0), words)


def test_a_stock_with_no_refill_is_not_refilled():
    found = faults(SHOP, [step("a")], {"a": (0, 10, "arm")}, refills=[Refill("nuts", 0, 1)])
    expect(found, "is not for a stock that has a 'refill")


OVEN = Cell(robots={"oven": robot("cure", "dry", batch=2), "arm": robot()}, resources={"tray": 1})


@pytest.mark.parametrize(
    ("keys", "b", "c", "words"),
    [
        ({}, (0, 10), (10, 20), ""),
        ({}, (0, 6), (10, 20), "starts t/a at 0 s, during t/b"),
        ({}, (10, 20), (20, 30), "t/b lasts 0.01 s, and should last 0.006 s"),
        ({}, (0, 10), (0, 10), "has 3 operations; the limit is 2"),
        ({"skill": "dry"}, (0, 10), (10, 20), "differ in skill, tool or place"),
        ({"tool": "hot"}, (0, 10), (10, 20), "differ in skill, tool or place"),
        ({"at": "top"}, (0, 10), (10, 20), "differ in skill, tool or place"),
        ({"from_place": "x", "to_place": "y"}, (0, 10), (10, 20), "t/b, which must run alone"),
        ({"uses": {"tray": 1}}, (0, 10), (10, 20), "takes 'tray' to 2"),
    ],
)
def test_a_batch_is_like_work_that_starts_and_ends_together(keys, b, c, words):
    operations = [step("a", skill="cure", uses={"tray": 1}), step("c", skill="cure")]
    operations.append(step("b", 6, **{"skill": "cure", **keys}))
    rows = {"a": (0, 10, "oven"), "b": (*b, "oven"), "c": (*c, "oven")}
    expect(faults(OVEN, operations, rows), words)


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ((10, 20, 40), ""),
        ((40, 50, 60), ""),
        ((10, 30, 40), "overlaps"),
        ((20, 40, 50), "overlaps"),
    ],
)
def test_spans_share_an_oven_only_for_one_batch(second, words):
    operations, spans, rows = [], [], {}
    for n, starts in enumerate([(0, 20, 30), second]):
        names = f"load{n}", f"cure{n}", f"unload{n}"
        operations += [step(names[0]), step(names[1], skill="cure"), step(names[2])]
        spans.append(Span(one_robot=names[1:2], first=names[0], last=names[2]))
        for name, start, who in zip(names, starts, ("arm", "oven", "arm"), strict=True):
            rows[name] = (start, start + 10, who)
    expect(faults(OVEN, operations, rows, spans=spans), words)


def test_a_span_of_several_operations_keeps_an_oven_alone():
    operations = [step(name, skill="cure") for name in "abc"]
    rows = {"a": (0, 10, "oven"), "b": (10, 20, "oven"), "c": (0, 10, "oven")}
    found = faults(OVEN, operations, rows, spans=[Span(one_robot=("a", "b"))])
    expect(found, "does t/c during the span")


WEEKDAYS = frozenset(range(5))
STAFF = Cell(
    robots={
        "ann": robot(
            shifts=(Hours(6 * HOUR, 14 * HOUR, WEEKDAYS), Hours(14 * HOUR, 16 * HOUR, WEEKDAYS)),
            time_off=(Hours(6 * HOUR, 12 * HOUR, day=date(2027, 1, 6)),),
        ),
        "bob": robot(breaks=((8 * HOUR, 9 * HOUR),)),
    }
)


@pytest.mark.parametrize(
    ("start", "end", "who", "resumable", "words"),
    [
        (13, 15, "ann", False, ""),
        (15, 17, "ann", False, "runs into the time off of ann"),
        (48 + 7, 48 + 9, "ann", False, "runs into the time off of ann"),
        (120 + 7, 120 + 9, "ann", False, "runs into the time off of ann"),
        (168 * 900 + 55, 168 * 900 + 57, "ann", False, ""),
        (15, 24 + 7, "ann", True, ""),
        (96 + 15, 168 + 7, "ann", True, ""),
        (7, 10, "ann bob", True, ""),
        (7, 9, "ann bob", True, "has 3600 s of work, and needs 7200 s"),
        (5, 8, "ann", True, "starts in the time off of ann"),
        (14, 17, "ann", True, "later than its work is done"),
    ],
)
def test_work_keeps_to_its_robots_hours(start, end, who, resumable, words):
    work = step("a", 2 * HOUR, robots=len(who.split()), resumable=resumable)
    rows = {"a": (start * HOUR, end * HOUR, who)}
    expect(faults(STAFF, [work], rows, clock_ms=0, day=MONDAY), words)


def test_the_checkers_calendar_agrees_with_the_models():
    """They share no code, so each guards the other."""
    chance = random.Random(1)

    def hours():
        start, end = chance.randrange(24) * HOUR, chance.randrange(25) * HOUR
        if chance.random() < 0.3:
            end += chance.randrange(3) * 24 * HOUR
            return Hours(start, end, day=date(2027, 1, chance.randint(1, 20)))
        return Hours(start, end, frozenset(chance.sample(range(7), chance.randint(1, 7))))

    for _ in range(200):
        shifts, rests = ([hours() for _ in range(chance.randrange(3))] for _ in range(2))
        cell = Cell(robots={"r": robot(shifts=tuple(shifts), time_off=tuple(rests))})
        clock = chance.randrange(24 * HOUR)
        start, end = sorted(chance.randrange(40 * 24 * HOUR) for _ in range(2))
        periods = working_periods(shifts, rests, MONDAY, range(42))
        expected = sum(max(0, min(b - clock, end) - max(a - clock, start)) for a, b in periods)
        problem = Problem(cell=cell, tasks=(), clock_ms=clock, day=MONDAY)
        assert WorkingTime(problem, end).between(["r"], start, end) == expected
