"""The public base class and the simulated robots, on real ROS."""

import json
import re
import threading
from pathlib import Path

import pytest
from ros_rig import ONE_ROBOT, chain, check_record, operation, task

from rulega_ros.model.scenario import Scenario, ScenarioEvent
from rulega_ros.msg import DispatchCommand, ResourceUse, RobotStatus, RobotSummary, TaskStatus
from rulega_ros.nodes.controller import Controller, Finding, places_of
from rulega_ros.nodes.conversions import task_from_message, time_to_message
from rulega_ros.nodes.demo.robots import Floor, SimulatedRobots


class Blocking(Controller):
    """Works until the test lets it go, or until it is stopped."""

    def __init__(self, rig, robot="left", **options):
        self.begun, self.stops, self.go = [], [], threading.Event()
        self.result = lambda: RobotStatus.SUCCEEDED
        super().__init__(rig.node, robot, heartbeat_period=0.05, **options)

    def execute(self, command):
        self.begun.append(command.operation_id)
        self.go.wait(60)
        return RobotStatus.CANCELED if self.stopping.is_set() else self.result()

    def stop(self, command):
        self.stops.append(command.command_id)
        self.go.set()


class Wire:
    """Stands where the scheduler would."""

    def __init__(self, rig):
        self.rig, self.statuses = rig, []
        self._publisher = rig.node.create_publisher(DispatchCommand, "dispatch", 10)
        rig.node.create_subscription(RobotStatus, "robot_status", self.statuses.append, 100)

    def last(self, robot="left"):
        return next((each for each in self.statuses[::-1] if each.robot == robot), None)

    def send(self, number, robot="left", *, start=0.0, expires=60.0, **keys):
        now = self.rig.now_ms()
        keys = {"kind": DispatchCommand.EXECUTE, "operation_id": f"o{number}", **keys}
        keys.setdefault("boot_id", self.rig.wait(lambda: self.last(robot)).boot_id)
        times = {"start": start, "expires": expires}
        keys |= {name: time_to_message(now + round(1000 * each)) for name, each in times.items()}
        self._publisher.publish(DispatchCommand(command_id=number, robot=robot, **keys))

    def wait_for(self, number, state, robot="left"):
        wanted = (number, state)
        self.rig.wait(
            lambda: (self.last(robot).command_id, self.last(robot).command_state) == wanted
        )
        return self.last(robot)


@pytest.fixture
def wire(rig):
    return Wire(rig)


def test_heartbeats_go_on_while_execute_blocks_and_a_repeated_command_runs_once(rig, wire):
    robot = Blocking(rig)
    wire.send(5)
    wire.wait_for(5, RobotStatus.RUNNING)
    heard = len(wire.statuses)
    rig.wait(lambda: len(wire.statuses) > heard + 2)
    robot.go.set()
    wire.wait_for(5, RobotStatus.SUCCEEDED)
    wire.send(5)
    wire.send(4)
    wire.send(9, boot_id="an earlier boot")
    wire.send(5, kind=DispatchCommand.CANCEL)
    wire.send(6)
    wire.wait_for(6, RobotStatus.SUCCEEDED)
    assert (robot.begun, robot.stops) == (["o5", "o6"], [])


def test_it_begins_at_the_start_and_never_after_the_expiry(rig, wire):
    robot = Blocking(rig)
    wire.send(1, start=-2, expires=-1)
    wire.wait_for(1, RobotStatus.CANCELED)
    sent = rig.now_ms()
    wire.send(2, start=0.3)
    rig.wait(lambda: robot.begun)
    assert rig.now_ms() - sent >= 300 and robot.begun == ["o2"]
    wire.send(2, kind=DispatchCommand.CANCEL)
    wire.wait_for(2, RobotStatus.CANCELED)
    assert robot.stops == [2]


@pytest.mark.parametrize(
    ("result", "state", "words"),
    [
        (lambda: (RobotStatus.FAILED, "no part"), RobotStatus.FAILED, "no part"),
        (lambda: 1 / 0, RobotStatus.STOPPED, "ZeroDivisionError"),
        (lambda: None, RobotStatus.STOPPED, "returned None"),
        (lambda: True, RobotStatus.STOPPED, "returned True"),
    ],
)
def test_only_a_stated_result_counts(rig, wire, result, state, words):
    robot = Blocking(rig)
    robot.result = result
    robot.go.set()
    wire.send(1)
    status = wire.wait_for(1, state)
    assert words in status.detail
    assert (status.state == RobotStatus.FAULT) == (state == RobotStatus.STOPPED)


def test_a_robot_out_of_service_refuses_work_until_it_is_back(rig, wire):
    robot = Blocking(rig, available=False)
    robot.go.set()
    wire.send(1)
    assert wire.wait_for(1, RobotStatus.CANCELED).state == RobotStatus.UNAVAILABLE
    robot.set_state(RobotStatus.AVAILABLE)
    wire.send(2)
    wire.wait_for(2, RobotStatus.SUCCEEDED)
    assert robot.begun == ["o2"]


def test_a_tool_change_goes_to_its_own_method_and_the_new_tool_is_reported(rig, wire):
    robot = Blocking(rig, tool="gripper")
    wire.send(1, kind=DispatchCommand.CHANGE_TOOL, tool="driver")
    assert wire.wait_for(1, RobotStatus.FAILED).tool == "gripper"
    robot.change_tool = lambda command: RobotStatus.SUCCEEDED
    wire.send(2, kind=DispatchCommand.CHANGE_TOOL, tool="driver")
    assert wire.wait_for(2, RobotStatus.SUCCEEDED).tool == "driver"
    robot.change_tool = lambda command: RobotStatus.STOPPED
    wire.send(3, kind=DispatchCommand.CHANGE_TOOL, tool="gripper")
    assert wire.wait_for(3, RobotStatus.STOPPED).tool == robot.tool == ""
    assert not robot.begun


def test_the_base_class_waits_for_its_partner_and_stops_when_that_fails(rig, wire):
    left, right = Blocking(rig), Blocking(rig, "right")
    wire.send(1, partners=["right"])
    wire.wait_for(1, RobotStatus.ACCEPTED)
    rig.idle(0.2)
    assert not left.begun
    wire.send(1, "right", partners=["left"])
    rig.wait(lambda: left.begun and right.begun)
    right.result = lambda: RobotStatus.FAILED
    right.go.set()
    wire.wait_for(1, RobotStatus.CANCELED)
    assert left.stops == [1]


def test_the_controllers_in_the_docs_do_a_task(rig):
    page = (Path(__file__).parents[2] / "docs/how-to/write-a-controller.md").read_text()
    names = {"__name__": "docs"}
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names)
    rig.set_cell(ONE_ROBOT)
    rig.scheduler()
    names["MyRobot"](rig.node, "left")
    rig.submit(task("job", operation("a", payload='{"pose": [1]}'), operation("b", tool="driver")))
    assert rig.wait_for("job", TaskStatus.SUCCEEDED).operations_done == 2


def test_simulated_partners_fail_together_and_the_cell_finishes(rig):
    events = (
        ScenarioEvent(at_ms=150, robot="left", kind="fault", duration_ms=100),
        ScenarioEvent(at_ms=100, robot="left", kind="fault", duration_ms=100),
        ScenarioEvent(at_ms=400, robot="right", kind="silent", duration_ms=300),
    )
    scenario = Scenario(duration_noise=0.2, events=events)
    Floor(rig.node, rig.cell, scenario, heartbeat_period=0.05, on_done=rig.record.append)
    rig.scheduler()
    zone = [ResourceUse(name="zone")]
    lift = operation("lift", 0.5, robots=2, uses=zone)
    message = task("job", lift, operation("bolt", 0.1, "lift", tool="driver", uses=zone))
    rig.submit(message)
    rig.wait_for("job", TaskStatus.SUCCEEDED)
    check_record(rig.cell, [task_from_message(message)], rig.record)
    assert len({each.command_id for each in rig.commands if each.operation_id == "lift"}) == 2
    assert rig.record[0].end_ms - rig.record[0].start_ms >= 399


def test_the_simulated_robots_node_plays_a_scenario_file(rig):
    rig.set_cell(ONE_ROBOT)
    scenario = rig.folder / "scenario.yaml"
    scenario.write_text(json.dumps({"events": [{"at": 0.1, "robot": "left", "silent": 2.5}]}))
    rig.scheduler(heartbeat_timeout=1)
    rig.add(SimulatedRobots(**rig.options(cell=str(rig.cell_file), scenario=str(scenario))))
    rig.submit(chain("job", 2, 0.3))
    rig.wait(lambda: rig.commands and rig.plan.robots[0].state == RobotSummary.SILENT)
    rig.wait_for("job", TaskStatus.SUCCEEDED)
    assert len({each.command_id for each in rig.commands}) == 2


def test_a_move_goes_to_move_and_never_to_a_begin_that_knows_nothing_of_it(rig, wire):
    seen = []

    class Older(Controller):
        def begin(self, command):
            self.finish(command, RobotStatus.STOPPED, "not an operation of mine")

    class Moving(Controller):
        def move(self, command):
            seen.append(places_of(command))
            return RobotStatus.FAILED, "no way"

    Older(rig.node, "left", heartbeat_period=0.05)
    Moving(rig.node, "right", heartbeat_period=0.05)
    for robot, result in (("left", RobotStatus.SUCCEEDED), ("right", RobotStatus.FAILED)):
        wire.send(1, robot, kind=DispatchCommand.MOVE, payload='{"places": {"to": "mill"}}')
        wire.wait_for(1, result, robot)
    assert seen == [("", "mill")]


@pytest.mark.parametrize(
    ("values", "detail"),
    [
        ({"rate": 0.3}, '{"outcome": "leak", "values": {"rate": 0.3}}'),
        ({"rate": object()}, "done, but its finding was not sent: the result is not JSON"),
    ],
)
def test_a_finding_is_a_success_even_if_it_cannot_be_sent(rig, wire, values, detail):
    robot = Blocking(rig)
    robot.result = lambda: Finding(outcome="leak", values=values)
    robot.go.set()
    wire.send(1)
    status = wire.wait_for(1, RobotStatus.SUCCEEDED)
    assert status.detail.startswith(detail)
    assert (status.state, robot.begun) == (RobotStatus.AVAILABLE, ["o1"])
