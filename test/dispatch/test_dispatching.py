"""Every key of a task, from its acceptance to the commands that carry it out."""

from dataclasses import replace

import pytest
from dispatch_rig import TWO_ARMS, ZONE, Rig, op, task

from rulega_ros.dispatch.protocol import CommandKind, Status
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import Limits
from rulega_ros.model.snapshot import TaskState, WorkState

TOOLED = Cell(robots={"a": Robot(tool="gripper", tool_change_ms=4000)})


def test_a_command_carries_the_whole_operation():
    cell = Cell(robots={"a": Robot(skills=frozenset({"screw"}), tool="bit")}, resources=ZONE)
    work = op("x", 2.5, skill="screw", tool="bit", uses=ZONE, payload='{"torque": 3}')
    (command,) = Rig(task("t", work), cell=cell).finish().commands
    assert (command.task_id, command.skill, command.tool) == ("t", "screw", "bit")
    assert (command.duration_ms, command.expires_ms - command.start_ms) == (2500, 5000)
    assert (command.granted, command.payload) == ((("zone", (0,)),), '{"torque": 3}')


def test_like_work_is_batched_to_save_tool_changes():
    tools = ["driver", "gripper"] * 3
    work = task("t", *(op(f"o{n}", tool=tool) for n, tool in enumerate(tools)))
    rig = Rig(work, cell=TOOLED).finish()
    assert [c.tool for c in rig.commands if c.kind == CommandKind.CHANGE_TOOL] == ["driver"]
    assert rig.agenda.now == 6 * 2000 + 4000


def test_the_reported_tool_overrides_the_believed_one():
    rig = Rig(cell=TOOLED)
    rig.robots["a"].protocol.tool = "driver"
    rig.run(2).submit(task("t", op("x", tool="gripper")))
    assert [c.kind for c in rig.finish().commands] == [CommandKind.CHANGE_TOOL, CommandKind.EXECUTE]


def test_partners_share_an_id_and_a_start_and_name_each_other():
    first, second = Rig(task("t", op("lift", robots=2))).finish().commands
    assert (first.command_id, first.start_ms) == (second.command_id, second.start_ms)
    assert (first.partners, second.partners) == ((second.robot,), (first.robot,))


def test_a_failed_partners_fellow_is_cancelled_before_anything_is_tried_again():
    cell = Cell(robots={name: Robot() for name in "abcd"})
    rig = Rig(task("t", op("lift", 9, robots=2)), cell=cell).run(1)
    one, other = (command.robot for command in rig.commands)
    rig.lose(lambda message: message.robot == other)
    rig.robots[one].fault(30_000)
    rig.run(2)
    assert [command.robot for command in rig.sent("lift", CommandKind.CANCEL)] == [other]
    assert len(rig.sent("lift")) == 2
    rig.lose(lambda message: False)
    assert one not in rig.finish().done["t", "lift"].robots


def test_a_wait_counts_from_the_reported_end_and_survives_a_restart():
    rig = Rig(task("t", op("x"), op("y", after={"x": 30_000}))).run(1)
    rig.delays = lambda message: (700,) if isinstance(message, Status) else (0,)
    assert "30 s to pass after x" in rig.run(10).restart().run(1).reports["t"].reason
    assert rig.finish().done["t", "y"].start_ms == 2000 + 700 + 30_000


def test_work_that_ends_early_pulls_the_rest_forward():
    rig = Rig(task("t", op("x", 100), op("y", after=["x"])))
    rig.floor.true_ms = lambda command, origin: 1000
    assert rig.finish().agenda.now == 2000


def test_a_task_keeps_one_fixture_from_first_to_last():
    cell = replace(TWO_ARMS, resources={"fixture": 2})
    steps = (op("x"), op("cure", 3, robots=0, after=["x"]), op("y", after=["cure"]))
    rig = Rig(*(task(name, *steps, holds={"fixture": 1}) for name in "tuv"), cell=cell).finish()
    units = {name: {c.granted for c in rig.commands if c.task_id == name} for name in "tuv"}
    assert all(len(granted) == 1 for granted in units.values())
    assert set.union(*units.values()) == {(("fixture", (0,)),), (("fixture", (1,)),)}


def test_a_task_with_no_robots_runs_in_a_cell_with_none():
    work = task("t", op("x", 0, robots=0), op("y", 3, robots=0, after=["x"]))
    assert Rig(work, cell=Cell()).finish().agenda.now == 3000


def test_priority_then_lateness_then_release_set_the_order():
    rig = Rig(
        task("later", op("x"), release_ms=20_000, priority=9),
        task("plain", op("x")),
        task("due", op("x"), due_ms=4000),
        task("urgent", op("x"), priority=1),
        cell=TOOLED,
    )
    assert [c.task_id for c in rig.finish().commands] == ["urgent", "due", "plain", "later"]


def test_a_task_says_when_it_will_finish_and_that_this_is_late():
    rig = Rig(task("t", op("x", 5), op("y", 5, after=["x"]), due_ms=8000)).run(1)
    report = rig.reports["t"]
    assert (report.expected_finish_ms, report.late, report.reason) == (
        10_000,
        True,
        "it will be late",
    )


def test_an_old_task_gets_past_an_endless_stream_of_urgent_ones():
    rig = Rig(
        task("urgent", op("x"), priority=5), task("old", op("x")), cell=TOOLED, max_task_age=20
    )
    for number in range(20):
        rig.submit(task(f"urgent{number}", op("x"), priority=5))
        rig.run(2)
    assert 20_000 <= rig.done["old", "x"].start_ms <= 30_000


def test_search_goes_idle_and_an_undisturbed_plan_stays():
    rig = Rig(
        task("t", *(op(f"o{n}", 60 + n * n % 11, uses=ZONE if n % 3 else {}) for n in range(15))),
        max_task_age=0,
    )
    rig.run(30)
    settled = (rig.host.schedules, rig.snapshot().revision)
    assert (rig.finish(within=1000).host.schedules, rig.snapshot().revision) == settled


def test_an_overrun_re_plans_and_leaves_running_work_alone():
    rig = Rig(task("t", op("x", 4), op("y", after=["x"])))
    rig.floor.true_ms = lambda command, origin: 20_000
    snapshot = rig.run(10).snapshot()
    x, y = snapshot.operations
    assert snapshot.reason == "t/x is taking longer than planned"
    assert (x.state, x.start_ms, y.state) == (WorkState.RUNNING, 0, WorkState.PLANNED)
    assert y.start_ms >= 9000


def test_a_silent_robots_queue_moves_to_the_others():
    rig = Rig(task("t", *(op(f"o{n}") for n in range(8)))).run(1)
    rig.robots["a"].fall_silent(60_000)
    report = rig.run(30).reports["t"]
    assert (report.operations_done, report.state) == (7, TaskState.NEEDS_OPERATOR)


@pytest.mark.parametrize(
    "too_much, words",
    [
        (task("u", op("p"), op("q")), "the limit is 3 (max_operations)"),
        (task("u" * 9, op("p")), "9 characters; the limit is 8"),
        (task("u", op("p", payload='"0123456789"')), "12 bytes; the limit is 10"),
        (task("u", op("p", 61)), "the limit is 60 s"),
    ],
)
def test_past_a_limit_a_task_is_refused_and_the_cell_carries_on(too_much, words):
    limits = Limits(max_operations=3, max_name_length=8, max_payload_bytes=10, max_seconds=60)
    rig = Rig(task("t", op("x"), op("y")), limits=limits)
    answer = rig.submit(too_much)
    assert not answer.success and words in answer.message
    assert rig.finish().reports["t"].state == TaskState.SUCCEEDED


@pytest.mark.parametrize(
    "wrong", [{"heartbeat_timeout": 0}, {"search_time": float("nan")}, {"algorithm": "best"}]
)
def test_a_senseless_setting_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Settings(**wrong)
