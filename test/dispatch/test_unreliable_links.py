"""Commands and statuses that are lost, late or strange, on the bare dispatcher."""

import pytest
from dispatch_rig import CHAIN, ZONE, Rig, op, task, to_robot

from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.protocol import CommandState, Status
from rulega_ros.model.snapshot import TaskState


def test_a_lost_command_is_sent_again():
    rig = Rig(task("t", op("x", on="a")))
    rig.lose(to_robot("a"))
    rig.run(1).lose(lambda message: False)
    rig.finish()
    assert len(rig.commands) > 1
    assert len(set(rig.commands)) == 1


def test_an_unacknowledged_task_can_be_cancelled_and_others_go_on():
    rig = Rig(task("t", op("x", on="a")), task("u", op("y", on="b")))
    rig.lose(to_robot("a"))
    assert rig.run(3).reports["u"].state == TaskState.SUCCEEDED
    assert rig.cancel("t").success
    rig.run(1).lose(lambda message: False)
    assert rig.finish().reports["t"].state == TaskState.CANCELED
    assert ("t", "x") not in rig.done


@pytest.mark.parametrize(
    "status, words",
    [
        (Status(robot="ghost", boot_id="g", state=1), "unknown robot"),
        (Status(robot="a", boot_id="a-1", state=1), "late status"),
        (Status(robot="a", boot_id="a-1", state=1, command_state=77), "out of range"),
        (Status(robot="b", boot_id="b-1", state=1, command_id=1, command_state=3), "not an open"),
    ],
)
def test_a_strange_status_gets_one_warning(status, words):
    rig = Rig(task("t", op("x", 5, on="a"))).run(1)
    for _ in range(3):
        rig.host.hear(status)
    assert rig.finish().done["t", "x"].end_ms == 5000
    assert len(rig.warnings(words)) == 1


def test_a_known_robots_id_still_counts():
    rig = Rig()
    rig.host.hear(Status(robot="a", boot_id="a-1", state=1, command_id=900, command_state=3))
    rig.submit(CHAIN)
    assert min(command.command_id for command in rig.finish().commands) > 900


def test_a_slow_link_brings_no_storm():
    rig = Rig(CHAIN)
    rig.delays = lambda message: (500,)
    assert len(rig.finish().commands) <= 2 * 3
    assert rig.warnings("") == []


def test_a_command_that_arrives_after_its_work_was_given_away_has_expired():
    rig = Rig()
    rig.robots["b"].fault(1000)
    rig.run(0).submit(task("t", op("x", uses=ZONE)))
    rig.lose(lambda message: message.robot == "a")
    rig.run(4)
    assert "has not expired" in rig.ask("resolve", "t", "x", Resolution.DO_AGAIN).message
    assert rig.run(2).ask("resolve", "t", "x", Resolution.DO_AGAIN).success
    rig.run(1).robots["a"].receive(rig.sent("x")[0])
    assert rig.robots["a"].protocol.command_state == CommandState.CANCELED
    assert rig.finish().done["t", "x"].robots == ("b",)
