"""A task that is stuck on a tight window is told from a deadlock by its cause."""

from dataclasses import replace

import pytest

from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.task import Operation, Task
from rulega_ros.sim.referee.tight_windows import has_tight_window
from rulega_ros.sim.world import World

CELL = Cell(robots={"arm": Robot(tool="gripper", tool_change_ms=2000)})


def glued(within_ms):
    window = {"after": {"glue": 0}, "within": {"glue": within_ms}}
    place = Operation(id="place", duration_ms=500, tool="gripper", **window)
    return Task(id="glued", operations=(Operation(id="glue", duration_ms=500), place))


@pytest.mark.parametrize(("within_ms", "is_stuck"), [(1000, True), (5000, False)])
def test_a_window_is_tight_if_it_has_no_room_to_get_the_first_tool_back(within_ms, is_stuck):
    world = World(CELL, Settings(search_time=0))
    world.start()
    world.agenda.run(0)
    world.submit(Task(id="screw", operations=(Operation(id="o", duration_ms=500, tool="driver"),)))
    world.agenda.run(5000)
    task = glued(within_ms)
    assert world.submit(task).success
    world.agenda.run(5001)
    snapshot = world.host.dispatcher.snapshot(world.agenda.ros_now)
    assert [alarm.kind for alarm in snapshot.alarms] == (["knot"] if is_stuck else [])
    assert has_tight_window(task, world, snapshot) == is_stuck


def test_a_stuck_task_shows_its_alarm_though_the_backlog_is_beyond_the_horizon():
    world = World(CELL, Settings(search_time=0, horizon=1))
    world.start()
    world.agenda.run(0)
    world.submit(Task(id="screw", operations=(Operation(id="o", duration_ms=500, tool="driver"),)))
    world.agenda.run(5000)
    window = {"after": {"glue": 0}, "within": {"glue": 1000}}
    place = Operation(id="place", duration_ms=500, tool="gripper", **window)
    world.submit(Task(id="glued", operations=(Operation(id="glue", duration_ms=500), place)))
    world.agenda.run(5001)
    snapshot = world.host.dispatcher.snapshot(world.agenda.ros_now)
    assert [(alarm.task_id, alarm.kind) for alarm in snapshot.alarms] == [("glued", "knot")]


def test_a_window_is_tight_too_if_work_that_has_begun_will_take_the_tool_off():
    cell = replace(CELL, resources={"fixture": 1})
    world = World(cell, Settings(search_time=0))
    world.start()
    world.agenda.run(0)
    fit = Operation(id="fit", duration_ms=500)
    screw = Operation(id="screw", duration_ms=500, tool="driver", after={"fit": 0})
    world.submit(Task(id="holder", operations=(fit, screw), holds={"fixture": 1}))
    world.agenda.run(100)
    snapshot = world.host.dispatcher.snapshot(world.agenda.ros_now)
    assert snapshot.robots[0].tool == "gripper"
    assert has_tight_window(glued(1000), world, snapshot)
    assert not has_tight_window(glued(5000), world, snapshot)
