"""Tool changes and moves that do not succeed, and robots that die in one."""

from dataclasses import replace

import pytest
from dispatch_rig import Rig, op, task

from rulega_ros.dispatch.protocol import CommandKind, Status
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.snapshot import Presence

CHANGER = Cell(robots={"a": Robot(tool="grip", tool_change_ms=4000)})
DRILLING, GRIPPING = task("t", op("x", tool="drill")), task("u", op("y", tool="grip"))
PAIR = Cell(
    robots={"a": Robot(at="in", tool_change_ms=9000), "b": Robot(at="in", tool_change_ms=20_000)},
    travel_ms={"in": {"out": 9000}},
)
SETUPS = {"change": op("x", tool="drill"), "move": op("x", at="out")}


def changes(rig):
    sent = {c.command_id: c.tool for c in rig.commands if c.kind == CommandKind.CHANGE_TOOL}
    return list(sent.values())


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("tells_tool", [False, True])
@pytest.mark.parametrize("mishap", ["emergency_stop", "fault", "reboot"])
def test_after_half_a_tool_change_the_old_tool_is_mounted_anew(mishap, tells_tool, restart):
    rig = Rig(DRILLING, cell=CHANGER)
    robot = rig.robots["a"]
    robot.tells_tool = tells_tool
    rig.run(1).cancel("t")
    getattr(robot, mishap)(*[1000] * (2 if mishap == "reboot" else 1))
    rig.run(10)
    if restart:
        rig.restart().run(2)
    rig.submit(GRIPPING)
    assert changes(rig.finish()) == ["drill", "grip"]


def test_a_controller_that_still_names_the_old_tool_after_a_stop_is_not_believed():
    rig = Rig(DRILLING, cell=CHANGER).run(1)
    hear = rig.host.hear

    def stubborn(status, age_ms):
        hear(replace(status, tool="grip") if changes(rig) == ["drill"] else status)

    rig.host.hear = stubborn
    rig.cancel("t")
    rig.robots["a"].emergency_stop(1000)
    assert rig.run(10).snapshot().robots[0].tool == ""
    rig.submit(GRIPPING)
    assert changes(rig.finish()) == ["drill", "grip"]


def test_a_controller_that_names_its_tool_with_a_failure_is_believed():
    rig = Rig(DRILLING, cell=CHANGER).run(1)
    rig.robots["a"].fall_silent(60_000)
    rig.cancel("t")
    failed = {"command_id": rig.commands[0].command_id, "command_state": 4}
    rig.host.hear(Status(robot="a", boot_id="a-1", state=1, tool="grip", **failed))
    assert rig.run(1).snapshot().robots[0].tool == "grip"


def dead_in(setup):
    rig = Rig(task("t", SETUPS[setup]), cell=PAIR).run(1)
    dead = rig.commands[0].robot
    rig.robots[dead].fall_silent(10**9)
    others = {name: robot for name, robot in PAIR.robots.items() if name != dead}
    return rig, dead, replace(PAIR, robots=others)


@pytest.mark.parametrize("setup", SETUPS)
def test_a_robot_that_died_in_a_setup_can_be_reloaded_away(setup):
    rig, dead, smaller = dead_in(setup)
    assert f"robot {dead!r} is gone, and has" in rig.ask("reload", smaller).message
    assert rig.run(10).ask("reload", smaller).success
    assert dead not in rig.finish().done["t", "x"].robots


@pytest.mark.parametrize("setup", SETUPS)
def test_the_cell_starts_without_a_robot_that_died_in_a_setup(setup):
    rig, dead, smaller = dead_in(setup)
    rig.host.cell = smaller
    assert dead not in rig.restart().finish().done["t", "x"].robots
    assert rig.warnings(f"robot {dead} is no longer in the cell file")
    assert not rig.restart().run(1).snapshot().halted


@pytest.mark.parametrize("setup", SETUPS)
def test_taking_out_a_robot_gives_up_its_hung_setup_and_holds_up_nobody(setup):
    rig = Rig(cell=PAIR)
    rig.floor.true_ms = lambda command, _: 10**9 if len(rig.commands) == 1 else command.duration_ms
    rig.submit(task("t", SETUPS[setup]))
    hung = rig.run(100).commands[0].robot
    rig.robots[hung].stopping_ms = 30_000
    assert "is given up" in rig.ask("set_robot", hung, False).message
    assert rig.ask("set_robot", hung, True).success
    snapshot = rig.run(10).snapshot()
    assert not snapshot.halted
    assert {each.name: each.state for each in snapshot.robots}[hung] == Presence.UNAVAILABLE
    assert {each.state for each in rig.run(30).snapshot().robots} == {Presence.AVAILABLE}
