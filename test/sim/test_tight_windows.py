"""A running cell changes tools and travels ahead of a window that has no room for that."""

from dataclasses import replace

import pytest

from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.task import Operation, Task
from rulega_ros.sim.faults.run import run_chaos
from rulega_ros.sim.world import World

ARM = Robot(tool="gripper", tool_change_ms=2000, at="bench")
CELL = Cell(robots={"arm": ARM}, travel_ms={"bench": {"rack": 3000}})


def glued(**keys):
    glue = Operation(id="glue", duration_ms=500)
    place = Operation(id="place", duration_ms=500, within={"glue": 1000}, **keys)
    return Task(id="glued", operations=(glue, place))


def after_other_work(cell=CELL, **settings):
    """The arm has another tool by now, and is elsewhere."""
    world = World(cell, Settings(search_time=0, **settings))
    world.check_every_plan()
    world.start_day_at(DAY_MS // 2)
    world.start()
    world.agenda.run(0)
    screw = Operation(id="o", duration_ms=500, tool="driver", at="rack")
    world.submit(Task(id="screw", operations=(screw,)))
    world.agenda.run(6000)
    return world


@pytest.mark.parametrize(
    ("keys", "setup_ms"),
    [
        ({"tool": "gripper"}, 2000),
        ({"at": "bench"}, 3000),
        ({"tool": "gripper", "at": "bench"}, 5000),
    ],
)
def test_the_setup_is_made_before_the_window_opens(keys, setup_ms):
    world = after_other_work()
    assert world.submit(glued(**keys)).success
    world.agenda.run(6000 + setup_ms + 1100)
    assert world.host.dispatcher.find("glued").state.name == "SUCCEEDED"
    assert world.referee.violations == []


def test_a_stuck_task_shows_its_alarm_though_the_backlog_is_beyond_the_horizon():
    """The way back is longer than the time between the arm's breaks."""
    travel = {"bench": {"rack": 3000}, "rack": {"bench": DAY_MS}}
    cell = Cell(robots={"arm": replace(ARM, breaks=((0, 60_000),))}, travel_ms=travel)
    world = after_other_work(cell, horizon=1)
    assert world.submit(glued(at="bench")).success
    world.agenda.run(6001)
    snapshot = world.host.dispatcher.snapshot(world.agenda.ros_now)
    assert [(alarm.task_id, alarm.kind) for alarm in snapshot.alarms] == [("glued", "knot")]


@pytest.mark.parametrize("seed", [33560, 41615, 51515, 91459])
def test_the_seeded_runs_that_have_such_a_window_end(seed):
    assert run_chaos(seed).violations == []
