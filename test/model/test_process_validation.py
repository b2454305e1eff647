"""A process that cannot be done is refused with its cause, and one that can be is not."""

from dataclasses import replace
from datetime import date, datetime

import pytest

import rulega_ros
from rulega_ros import Cell, Hours, InputError, Operation, PlaceOf, Robot, Span, Stock, Task, Way
from rulega_ros.model.validation import task_mistakes, validate

HOUR = 3_600_000


def robot(*skills, **keys):
    return Robot(skills=frozenset(skills), **keys)


def step(name="a", duration=1000, **keys):
    return Operation(id=name, duration_ms=duration, **keys)


def task(*operations, spans=(), name="t"):
    return Task(id=name, operations=operations, spans=tuple(spans))


def shift(start, end, **keys):
    return (Hours(start * HOUR, end * HOUR, **keys),)


CELL = Cell(
    robots={
        "press": robot("press", at="press", dedicated=True, changed_by="tend"),
        "early": robot("tend", "early", at="rack", shifts=shift(6, 14)),
        "late": robot("late", at="rack", shifts=shift(13, 22), tools=frozenset({"pen"})),
        "night": robot("night", at="rack", shifts=shift(22, 6)),
        "guest": robot("guest", at="rack", shifts=shift(23, 1, day=date(2027, 3, 1))),
        "saw": robot("saw", at="rack", dedicated=True),
    },
    resources={"jig": 1},
    travel_ms={"rack": {"press": 5000}},
    stock={
        "screws": Stock(capacity=10, refill=step("refill", skill="tend")),
        "rotors": Stock(level=1, capacity=4),
    },
)
NEVER = (Way(uses={"jig": 2}), Way(takes={"rotors": 5}), Way(skill="weld"))


@pytest.mark.parametrize(
    "operation",
    [
        step(ways=(*NEVER, Way())),
        step(crew=("press", "tend"), duration={"press": 5}),
        step(crew=("early", "late"), duration=HOUR),
        step(crew=("early", "late"), duration=30 * HOUR, resumable=True),
        step(crew=("guest", "night"), duration=2 * HOUR),
        step(crew=("press", "late"), tool="die"),
        step(takes={"screws": 10, "rotors": 1}, gives={"rotors": 4}, retries=0),
    ],
)
def test_what_can_be_done_is_accepted(operation):
    assert task_mistakes(task(operation), CELL) == []


@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        (step(ways=NEVER), "way 0: it uses 2 of 'jig'.*none of its other ways"),
        (step(ways=(Way(), Way(uses={"jog": 1}))), "way 1: unknown resource 'jog'"),
        (step(ways=(Way(), Way(takes={"rotor": 1}))), "way 1: unknown stock 'rotor'.*'rotors'"),
        (step(ways=(Way(), Way(duration_ms={"bob": 1}))), "way 1: unknown robot 'bob'"),
        (step(ways=(Way(), Way(at="rock"))), "way 1: unknown place 'rock'"),
        (step(ways=(Way(), Way(duration_ms=-1))), "way 1: duration is negative"),
        (step(ways=(Way(at=PlaceOf("a")),)), "must be the name of a place"),
        (step(from_place="rack", to_place="press", ways=(Way(at="rack"),)), "way of a carry"),
        (step(ways=(Way(crew=("tend",), skill="tend"),)), "'crew' and also 'skill'"),
        (step(crew=("press", "tend"), robots=3), "'crew' and also 'robots'"),
        (step(crew=("press", "weld")), "the skill 'weld', and the cell has none"),
        (step(crew=("tend", "early")), "a different robot for each skill"),
        (step(crew=("late", "press"), tool="die"), "lead its crew can mount the tool 'die'"),
        (step(crew=("press", "saw")), "cannot get to press"),
        (step(crew=("press", "tend"), at="rack"), "no complete crew can reach 'rack'"),
        (step(crew=("press", "tend"), duration={"saw": 1}), "has a skill of its crew"),
        (step(crew=("early", "night")), "early and night share no working time$"),
        (step(crew=("early", "guest")), "early and guest share no working time$"),
        (step(crew=("early", "late"), duration=HOUR + 1), "no working time that is long enough"),
        (step(robots=2, duration={"late": 1, "night": 1}), "late and night share no working"),
        (step(skill="early", duration=9 * HOUR), "longer than any stretch .* of early"),
        (step(takes={"screws": 11}), "takes 11 of 'screws', above the capacity of 10"),
        (step(gives={"rotors": 5}), "gives 5 of 'rotors', above the capacity of 4"),
        (step(gives={"screws": 1}), "which has a refill"),
        (step(takes={"jig": 1}), "that is a resource"),
        (step(uses={"rotors": 1}), "that is a stock"),
        (step(takes={"rotors": -1}), "a negative number"),
        (step(retries=-1), "retries is -1"),
    ],
)
def test_an_operation_that_cannot_be_done_is_refused(operation, cause):
    with pytest.raises(InputError, match=cause):
        validate(CELL, [task(operation)])


def test_a_mistake_that_every_way_inherits_is_said_once():
    [mistake] = task_mistakes(task(step(uses={"jog": 1}, ways=(Way(), Way()))), CELL)
    assert mistake.path == ("operations", 0, "uses")


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ({"ways": (Way(), Way(robots=0))}, {}, "needs 0 robots in one of its ways"),
        ({"crew": ("press", "tend")}, {"skill": "tend"}, "no single robot"),
        ({"skill": "press", "tool": "x"}, {"skill": "press", "tool": "y"}, "different tools"),
    ],
)
def test_a_span_needs_one_robot_that_can_stay_as_it_is(first, second, cause):
    operations = step("a", **first), step("b", after={"a": 0}, **second)
    with pytest.raises(InputError, match=cause):
        validate(CELL, [task(*operations, spans=[Span(one_robot=("a", "b"))])])


def test_a_window_is_judged_by_the_quickest_way():
    def between(*times):
        middle = step("b", after={"a": 0}, ways=tuple(Way(duration_ms=time) for time in times))
        return task_mistakes(task(step(), middle, step("c", after={"b": 0}, within={"a": 5})), CELL)

    assert between(9, 5) == []
    assert "its window after 'a'" in str(between(9, 6)[0])


def test_a_place_that_is_referred_to_is_not_both_borrowed_and_named():
    middle = step("b", at=PlaceOf("a"), ways=(Way(), Way(at="rack")))
    assert task_mistakes(task(step(), middle), CELL) == []
    assert "in some of its ways" in str(
        task_mistakes(task(step(), middle, step("c", at=PlaceOf("b"))))[0]
    )


def test_stock_is_judged_over_all_tasks_by_their_best_usable_ways():
    ways = Way(takes={"rotors": 3}), Way(takes={"rotors": 2}), Way(skill="weld")
    users = [task(step(ways=ways), name=f"pump-{n}") for n in range(3)]
    makers = [task(step(gives={"rotors": 3}), name=f"rotor-{n}") for n in range(5)]
    validate(CELL, users + makers[:2])
    with pytest.raises(InputError, match="'rotors' is short by 2: the tasks take at least 6"):
        validate(CELL, users + makers[:1])
    with pytest.raises(InputError, match="'rotors' lacks room for 3"):
        validate(CELL, users + makers)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"batch": 0}, "batch is 0"),
        ({"changed_by": "tend"}, "only for a robot that is 'dedicated'"),
        ({"changed_by": "tent", "dedicated": True}, "no other robot has the skill 'tent'"),
        ({"changed_by": "saw", "dedicated": True, "at": "press"}, "can reach 'press'"),
        ({"tool_changes_ms": {"a": {"b": -1}}}, "from 'a' to 'b' is negative"),
        ({"tool_changes_ms": {"a": {"b": 1}}, "tools": frozenset("a")}, "not among its tools"),
        ({"shifts": shift(25, 26)}, "two times of day"),
        ({"shifts": shift(6, 8), "time_off": shift(5, 9)}, "no time to work"),
    ],
)
def test_a_robot_that_makes_no_sense_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        validate(replace(CELL, robots={**CELL.robots, "new": robot(**keys)}), [])


@pytest.mark.parametrize(
    ("stock", "cause"),
    [
        (Stock(level=3, capacity=2), "above its capacity"),
        (Stock(level=-1), "the level is -1"),
        (Stock(refill=step("refill")), "needs a capacity"),
        (Stock(capacity=1, refill=step("refill", robots=2)), "0 or 1"),
        (Stock(capacity=1, refill=step("refill", tool="scoop")), "may only have"),
        (Stock(capacity=1, refill=step("refill", skill="fill")), "the cell has none"),
        (Stock(capacity=1, refill=step("refill", skill="cure")), "those never refill"),
    ],
)
def test_a_stock_that_makes_no_sense_is_refused(stock, cause):
    robots = {"arm": robot(), "oven": robot("cure", batch=2)}
    with pytest.raises(InputError, match=cause):
        validate(Cell(robots=robots, stock={"s": stock}), [])


def test_a_machine_that_never_meets_its_changer_keeps_the_tool_that_it_has():
    press = robot("press", tool="a", changed_by="tend", shifts=shift(6, 10))
    cell = Cell(robots={"press": press, "anna": robot("tend", shifts=shift(12, 14))})
    assert task_mistakes(task(step(skill="press", tool="a")), cell) == []
    assert task_mistakes(task(step(tool="b")), cell) == []
    [mistake] = task_mistakes(task(step(skill="press", tool="b")), cell)
    assert "needs the tool 'b' on press, which shares no working time with" in mistake.message


def test_a_date_over_ten_years_after_the_start_is_refused():
    with pytest.raises(InputError, match="more than ten years after the start"):
        rulega_ros.check(task(step()), CELL, start=datetime(2017, 1, 1))


@pytest.mark.parametrize(
    ("operation", "cell"),
    [
        (step(crew="press"), CELL),
        (step(ways=({"duration_ms": 1},)), CELL),
        (step(ways=(Way(duration_ms=2.5),)), CELL),
        (step(takes=["screws"]), CELL),
        (step(), replace(CELL, stock={"screws": 4})),
        (step(), Cell(robots={"ann": robot(shifts=("06:00-14:00",))})),
    ],
)
def test_the_library_names_a_field_of_the_wrong_type(operation, cell):
    with pytest.raises(TypeError, match="must"):
        rulega_ros.check(task(operation), cell)
