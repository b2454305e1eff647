"""Bad input is refused with its cause and its place."""

from dataclasses import replace

import pytest

from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.times import to_ms
from rulega_ros.model.validation import task_mistakes, validate
from rulega_ros.model.values import loggable

CELL = Cell(robots={"a": Robot(), "press": Robot(dedicated=True)}, resources={"zone": 2})
FIRST = Operation(id="first", duration_ms=0)


def task_with(**keys):
    return Task(id="t", operations=(FIRST, Operation(**{"id": "x", "duration_ms": 1, **keys})))


def test_a_zero_duration_is_valid():
    assert task_mistakes(task_with(duration_ms=0), CELL) == []


@pytest.mark.parametrize(
    "keys, key, words",
    [
        ({"id": "first"}, "id", "the id is repeated"),
        ({"id": " "}, "id", "the id is empty"),
        ({"id": "a\x1b[2J"}, "id", "control character"),
        ({"duration_ms": -1}, "duration", "duration is negative"),
        ({"duration_ms": {"b": 1}}, "duration", "unknown robot 'b'"),
        ({"after": {"frist": 0}}, "after", "unknown predecessor 'frist' (did you mean 'first'?)"),
        ({"after": {"first": -5}}, "after", "the wait after 'first' is negative"),
        (
            {"after": {"x": 0}},
            "after",
            "a cycle, in which each waits for the one before it: x -> x",
        ),
        ({"uses": {"oven": 1}}, "uses", "unknown resource 'oven'"),
        ({"uses": {"zone": 3}}, "uses", "above the capacity of 2"),
        ({"skill": "weld"}, "skill", "a robot with the skill 'weld', and the cell has none"),
        ({"robots": 2}, "robots", "2 robots (not dedicated), and the cell has 1"),
        ({"robots": 0, "tool": "bit"}, "tool", "robots is 0"),
        ({"payload": "{"}, "payload", "not JSON"),
    ],
)
def test_each_mistake_names_its_cause_and_place(keys, key, words):
    (mistake,) = task_mistakes(task_with(**keys), CELL)
    assert words in mistake.message and mistake.message.startswith("task 't'")
    assert mistake.path == ("operations", 1, key)


def test_a_cycle_is_spelt_out_without_what_merely_follows_it():
    after = {"tail": "a", "a": "c", "b": "a", "c": "b"}
    operations = tuple(Operation(id=name, duration_ms=1, after={p: 0}) for name, p in after.items())
    (mistake,) = task_mistakes(Task(id="t", operations=operations))
    assert mistake.message.endswith(": a -> b -> c -> a")


def test_what_a_task_holds_counts_against_what_it_uses():
    (mistake,) = task_mistakes(replace(task_with(uses={"zone": 2}), holds={"zone": 1}), CELL)
    assert "in addition to the 1 that its task holds" in mistake.message


@pytest.mark.parametrize(
    "cell, tasks, words",
    [
        (CELL, [task_with(), task_with()], "task 't': the id is repeated"),
        (CELL, [Task(id="t", operations=())], "it has no operations"),
        (Cell.of_like_robots(65), [task_with()], "65 robots; the limit is 64"),
        (CELL, [Task(id="t", operations=(FIRST,) * 10_001)], "the limit is 10000"),
    ],
)
def test_mistakes_of_the_whole(cell, tasks, words):
    with pytest.raises(InputError, match=words):
        validate(cell, tasks)


@pytest.mark.parametrize("seconds", [float("nan"), float("inf"), -float("inf"), 10**400])
def test_a_time_must_be_finite(seconds):
    with pytest.raises(ValueError, match="finite"):
        to_ms(seconds)


def test_text_for_the_log_moves_no_cursor_and_forges_no_entry():
    assert loggable("jam\x1b[2J\r\n[INFO] all is well\n") == "jam\\x1b[2J\\r\n  [INFO] all is well"
