"""Rush orders go next, and a backlog still moves."""

import pytest
from dispatch_rig import Rig, op, task

from rulega_ros.model.cell import Cell, Robot

ONE_ARM = Cell(robots={"a": Robot()})
SEARCH = pytest.mark.parametrize("search_time", [0, 1])


def product(name, **keys):
    return task(name, op("x", 1), op("y", 1, after=["x"]), **keys)


def old_backlog(count, search_time):
    rig = Rig(cell=ONE_ARM, max_task_age=10, search_time=search_time)
    rig.ask("pause")
    for number in range(count):
        rig.submit(product(f"old{number}"))
    rig.run(3600).ask("resume")
    return rig.run(12.5)


def ends(rig):
    return [name for name, operation in rig.done if operation == "y"]


@SEARCH
@pytest.mark.parametrize("count", [20, 200])
def test_a_rush_order_goes_next_whatever_the_backlogs_age(count, search_time):
    rig = old_backlog(count, search_time)
    rig.submit(product("rush", priority=5))
    assert "rush" in ends(rig.run(3))


@SEARCH
@pytest.mark.parametrize("count", [20, 200])
def test_an_operators_priority_takes_effect_at_once(count, search_time):
    rig = old_backlog(count, search_time)
    last = max(rig.snapshot().tasks, key=lambda each: each.expected_finish_ms).task_id
    assert rig.ask("update", last, 5).success
    assert last in ends(rig.run(3))


@SEARCH
def test_a_stream_of_rush_orders_leaves_old_work_up_to_one_turn_in_five(search_time):
    rig = old_backlog(20, search_time)
    before = len(ends(rig))
    for number in range(40):
        rig.submit(product(f"rush{number}", priority=5))
    ended = ends(rig.run(40).restart().run(40))[before:]
    assert 6 <= sum(name.startswith("old") for name in ended) <= 8


def test_a_priority_above_those_that_overtook_goes_before_the_old_task_too():
    rig = old_backlog(20, 0)
    for number in range(12):
        rig.submit(product(f"rush{number}", priority=5))
    while sum(name.startswith("rush") for name in ends(rig)) < 4:
        rig.run(0.5)
    before = len(ends(rig))
    rig.submit(product("urgent", priority=9))
    following = [name.rstrip("0123456789") for name in ends(rig.run(6.5))[before:]]
    assert following.index("urgent") < following.index("old")


def test_with_ageing_off_priority_alone_decides():
    rig = Rig(product("low"), cell=ONE_ARM, max_task_age=0)
    for number in range(12):
        rig.submit(product(f"rush{number}", priority=5))
    assert ends(rig.finish())[-1] == "low"
