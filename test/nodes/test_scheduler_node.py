"""The scheduler as a ROS node: lifecycle, parameters, topics and services."""

import math
import random
from dataclasses import fields
from pathlib import Path

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message
from ros_rig import LATCHED, ONE_ROBOT, Rig, chain, operation, task

from rulega_ros.dispatch.execution.interlock import Interlock
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import Limits
from rulega_ros.msg import (
    DispatchCommand,
    Plan,
    PlannedOperation,
    ResourceUse,
    RobotDuration,
    RobotStatus,
    RobotSummary,
    TaskStatus,
    Wait,
)
from rulega_ros.nodes.scheduler import configuration
from rulega_ros.srv import ResolveOperation

CHECKOUT = Path(__file__).parents[2]


def change(rig, transition):
    return rig.call(
        "scheduler/change_state", ChangeState, transition=Transition(id=transition)
    ).success


def state(rig):
    return rig.call("scheduler/get_state", GetState).current_state.id


def diagnostics(rig):
    """The latest status of this cell's scheduler under each name."""
    latest = {}

    def hear(array):
        ours = (each for each in array.status if each.hardware_id == rig.namespace)
        latest.update({each.name.split(": ", 1)[1]: each for each in ours})

    rig.node.create_subscription(DiagnosticArray, "/diagnostics", hear, 10)
    return lambda name: latest.get(name, DiagnosticStatus(level=DiagnosticStatus.STALE))


def test_it_activates_itself_and_declines_a_transition_that_does_not_apply(rig):
    rig.start()
    assert not change(rig, Transition.TRANSITION_ACTIVATE)
    assert state(rig) == State.PRIMARY_STATE_ACTIVE


def test_a_lifecycle_manager_can_take_it_all_the_way_round(rig):
    def set_retries():
        value = Parameter("max_retries", value=1).to_parameter_msg()
        return rig.call("scheduler/set_parameters", SetParameters, parameters=[value]).results[0]

    process = rig.scheduler_process(autostart=False)
    rig.robots()
    assert state(rig) == State.PRIMARY_STATE_UNCONFIGURED
    assert change(rig, Transition.TRANSITION_CONFIGURE)
    rig.submit(task("first"))
    rig.wait(lambda: "not active" in rig.report("first").reason)
    assert not rig.commands
    assert change(rig, Transition.TRANSITION_ACTIVATE)
    rig.finish("first")
    assert change(rig, Transition.TRANSITION_DEACTIVATE)
    rig.wait(lambda: rig.plan.halted == "the scheduler is not active")
    rig.submit(task("second"))
    assert "clean it up first" in set_retries().reason
    assert change(rig, Transition.TRANSITION_CLEANUP)
    assert set_retries().successful
    assert change(rig, Transition.TRANSITION_CONFIGURE)
    assert change(rig, Transition.TRANSITION_ACTIVATE)
    rig.finish("second")
    assert change(rig, Transition.TRANSITION_ACTIVE_SHUTDOWN)
    assert state(rig) == State.PRIMARY_STATE_FINALIZED
    assert "Traceback" not in process.output


def test_a_failed_configure_leaves_the_node_up_and_says_why(rig):
    rig.scheduler(autostart=False, cell="missing.yaml")
    status = diagnostics(rig)
    assert not change(rig, Transition.TRANSITION_CONFIGURE)
    rig.wait(lambda: status("dispatch").level == DiagnosticStatus.ERROR)
    assert "missing.yaml" in status("dispatch").message


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"cell": ""}, "no cell file"),
        ({"heartbeat_timeout": "soon"}, "heartbeat_timeout is 'soon'; it must be a number"),
        ({"heartbeat_timeout": 0}, "heartbeat_timeout is 0"),
        ({"command_expiry": math.inf}, "command_expiry is inf"),
        ({"max_retries": 1.5}, "a whole number"),
        ({"max_priority": 2**40}, "the limit is"),
        ({"algorithm": "best"}, "algorithm is 'best'"),
        ({"max_robots": 1}, "2 robots; the limit is 1"),
    ],
)
def test_a_wrong_parameter_is_named(rig, values, words):
    with pytest.raises(InputError, match=words):
        rig.scheduler(**values)


def test_every_setting_is_a_described_parameter_with_its_default_in_config_and_docs(rig):
    node = rig.scheduler()
    config = yaml.safe_load((CHECKOUT / "config/scheduler.yaml").read_text())
    defaults = config["/**"]["ros__parameters"]
    assert defaults == configuration.DEFAULTS
    assert {each.name for each in (*fields(Settings), *fields(Limits))} - {"limits"} < set(defaults)
    page = (CHECKOUT / "docs/reference/ros-interface.md").read_text()
    for name in defaults:
        assert node.describe_parameter(name).description
        assert f"`{name}`" in page


@pytest.mark.parametrize(("cores", "threads"), [(1, 1), (2, 1), (8, 7)])
def test_the_search_leaves_a_core_free(rig, monkeypatch, cores, threads):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(cores)))
    node = rig.scheduler(autostart=False)
    assert configuration.read_configuration(node).settings.search_threads == threads


def test_two_cells_in_two_namespaces_do_not_disturb_each_other(rig, tmp_path, ros_home, ros_domain):
    other = Rig(tmp_path, f"{rig.namespace}_2", shared=rig)
    try:
        rig.start()
        other.start()
        assert other.call("pause").success
        rig.submit(chain("job", 2))
        other.submit(chain("job", 3))
        rig.finish("job")
        assert not other.commands
        other.call("resume")
        other.finish("job")
    finally:
        other.close()
    assert (len(rig.record), len(other.record)) == (2, 3)
    for each in (rig, other):
        assert (ros_home / f"rulega_ros/domain_{ros_domain}{each.namespace}/journal.db").exists()


def test_every_key_reaches_the_controllers(rig):
    arm = {"skills": ["screw"], "tool": "gripper", "tool_change": 0.03}
    rig.start({"robots": {"left": arm, "right": {}}, "resources": {"zone": 1, "fixture": 2}})
    zone = [ResourceUse(name="zone")]
    message = task(
        "job",
        operation("lift", 0.05, robots=2, uses=zone),
        operation("shaft", 0, "lift", durations=[RobotDuration(robot="right", duration=0.04)]),
        operation("settle", 0.05, "shaft", robots=0),
        operation(
            "bolt",
            skill="screw",
            tool="driver",
            waits=[Wait(operation="shaft", seconds=0.2)],
            payload='{"torque": 24}',
            repeatable=True,
        ),
        priority=3,
        release=0.1,
        due=0.2,
        holds=[ResourceUse(name="fixture")],
    )
    rig.submit(message)
    report = rig.wait_for("job", TaskStatus.SUCCEEDED)
    assert (report.operations_done, report.priority, report.late) == (4, 3, True)
    assert any(each.holds == message.holds for each in rig.reports)
    sent = {(each.operation_id, each.robot): each for each in rig.commands}
    assert set(sent) == {
        ("lift", "left"),
        ("lift", "right"),
        ("shaft", "right"),
        ("bolt", "left"),
        ("", "left"),
    }
    assert (sent["", "left"].kind, sent["", "left"].tool) == (DispatchCommand.CHANGE_TOOL, "driver")
    grants = {each.name: list(each.units) for each in sent["lift", "left"].granted}
    assert grants == {"fixture": [0], "zone": [0]}
    assert sent["shaft", "right"].duration.nanosec == 40_000_000
    bolt = sent["bolt", "left"]
    assert (bolt.skill, bolt.tool, bolt.payload) == ("screw", "driver", '{"torque": 24}')
    rig.wait(lambda: [each.state for each in rig.plan.operations] == [PlannedOperation.DONE] * 4)
    ran = {each.id: each for each in rig.record}
    assert ran["bolt"].start_ms - ran["shaft"].end_ms >= 198


def test_a_task_files_text_is_taken_under_another_id_or_refused_with_its_line(rig):
    rig.start()
    text = "task: filed\noperations:\n  - {id: a, duration: 0.01}\n"
    assert rig.call("submit_task", text=text).task_id == "filed"
    assert rig.call("submit_task", text=text, task=task("copy")).task_id == "copy"
    for name in ("filed", "copy"):
        rig.wait_for(name, TaskStatus.SUCCEEDED)
    answer = rig.call("submit_task", text=text.replace("duration", "duraton"))
    assert not answer.success and "text:3" in answer.message and "duraton" in answer.message


def test_the_operators_services_answer_and_their_effect_outlives_a_restart(rig):
    (robot,) = rig.start({**ONE_ROBOT, "resources": {"zone": 2}}, robots={"manual": True})
    rig.submit(chain("job", 2))
    rig.wait(lambda: robot.is_running)
    robot.end(RobotStatus.STOPPED)
    rig.wait_for("job", TaskStatus.NEEDS_OPERATOR)
    assert rig.call("pause").success
    assert rig.call("set_resource", name="zone", units=1).success
    assert "unknown resource" in rig.call("set_resource", name="kiln", units=1).message
    assert "unknown task" in rig.call("cancel_task", task_id="other").message
    what = {"task_id": "job", "operation_id": "o0"}
    assert not rig.call("resolve_operation", **what).success
    assert rig.call("resolve_operation", **what, resolution=ResolveOperation.Request.DONE).success
    rig.remove(rig.nodes[1])
    rig.idle(0.1)
    rig.plan = Plan()
    rig.scheduler()
    rig.wait(lambda: rig.plan.paused)
    assert (rig.plan.resources[0].in_service, rig.plan.tasks[0].operations_done) == (1, 1)


def test_it_replans_when_a_robot_leaves_and_returns(rig):
    left, _ = rig.start()
    rig.call("pause")
    rig.submit(task("job", *(operation(f"o{n}", 1) for n in range(4))))

    def planned():
        return {name for each in rig.plan.operations for name in each.robots}

    rig.wait(lambda: planned() == {"left", "right"})
    left.say(state=RobotStatus.UNAVAILABLE, detail="lunch")
    rig.wait(lambda: planned() == {"right"})
    assert "left has gone out of service: lunch" in rig.plan.reason
    left.say(state=RobotStatus.AVAILABLE)
    rig.wait(lambda: planned() == {"left", "right"})


@pytest.mark.parametrize(
    "profile", [10, QoSProfile(depth=1, durability=LATCHED)], ids=["volatile", "latched"]
)
def test_a_late_subscriber_learns_of_every_open_task(rig, profile):
    names = {f"t{n}" for n in range(220 if profile == 10 else 3)}
    rig.scheduler(search_time=0, journal=":memory:")
    for name in names:
        rig.publish(task(name))
    rig.wait(lambda: len(rig.plan.tasks) == len(names))
    heard = set()
    rig.node.create_subscription(TaskStatus, "task_status", lambda m: heard.add(m.task_id), profile)
    rig.wait(lambda: heard == names, patience=120)


def test_limits_are_parameters_and_the_cell_carries_on(rig):
    rig.start(max_operations=3, max_payload_bytes=8, max_name_length=6, max_seconds=10)
    refused = {
        "the limit is 3": chain("many", 4),
        "the limit is 8": task("big", operation("a", payload='"123456789"')),
        "the limit is 6": task("long-name"),
        "the limit is 10 s": task("slow", operation("a", 11)),
    }
    for words, message in refused.items():
        assert words in rig.call("submit_task", task=message).message
    rig.submit(chain("fits", 3))
    rig.finish("fits")


def test_diagnostics_show_robots_a_pause_and_what_needs_an_operator(rig):
    (robot,) = rig.start(ONE_ROBOT, robots={"manual": True})
    status = diagnostics(rig)
    names = ("dispatch", "tasks", "robot left")
    rig.wait(lambda: all(status(name).level == DiagnosticStatus.OK for name in names))
    rig.submit(task("job"))
    rig.wait(lambda: robot.is_running)
    robot.end(RobotStatus.STOPPED, state=RobotStatus.FAULT, detail="light curtain")
    rig.call("pause")
    levels = [DiagnosticStatus.WARN, DiagnosticStatus.ERROR, DiagnosticStatus.ERROR]
    rig.wait(lambda: [status(name).level for name in names] == levels)
    assert status("robot left").message == "fault: light curtain"
    assert "job needs an operator" in status("tasks").message


def test_no_malformed_message_stops_the_node(rig):
    process, robots = rig.scheduler_process(), rig.robots()
    rng = random.Random(0)
    numbers = [0.0, -1.0, math.nan, math.inf, 1e300, 1e7, 1e-9, 0.01]
    names = ["", " ", "a", "b", "left", "zone", "x" * 5000, "\x1b[2J", "%s{0}", "é"]

    def text():
        return rng.choice(names)

    def some(make):
        return [make() for _ in range(rng.choice((0, 0, 0, 1, 2)))]

    def use():
        return ResourceUse(name=text(), units=rng.choice((0, 1, 2**32 - 1)))

    def step():
        return operation(
            text(),
            rng.choice(numbers),
            *some(text),
            robots=rng.choice((0, 1, 1, 2**32 - 1)),
            uses=some(use),
            durations=some(lambda: RobotDuration(robot=text(), duration=rng.choice(numbers))),
            waits=some(lambda: Wait(operation=text(), seconds=rng.choice(numbers))),
            payload=rng.choice(("", "{", "NaN", "[" * 9000, '"\\ud800"', "9" * 5000)),
        )

    for _ in range(60):
        times = {"release": rng.choice(numbers), "due": rng.choice(numbers)}
        message = task(text(), *some(step), priority=rng.choice((0, -(2**31))), **times)
        rig.call("submit_task", task=message)
        rig.call("cancel_task", task_id=message.id)
        rig.call("set_resource", name=text(), units=2**32 - 1)
        rig.call("resolve_operation", task_id=text(), operation_id=text(), resolution=255)
    for content in (
        "\t:[",
        'task: "\\ud800\\0"\noperations: [{id: a, duration: 1}]',
        "- 1",
        "&a [*a]",
    ):
        assert not rig.call("submit_task", text=content).success
    keys = {"command_id": 2**64 - 1, "command_state": 255, "remaining": math.nan}
    for name in names:
        robots[0].publisher.publish(RobotStatus(robot=name, state=255, detail=name, **keys))
    # What a peer in another language could send: bytes that are not UTF-8, and half a message.
    whole = serialize_message(task("@@@@", operation("a", 1, "missing")))
    for data in (whole.replace(b"@@@@", b"\xff\xfe\xc0\x80"), whole[:20]):
        rig.tasks.publish(data)
        robots[0].publisher.publish(data)
    rig.publish(task("good"))
    rig.finish("good")
    assert "Traceback" not in process.output


def test_after_an_internal_error_it_starts_over_from_the_journal(rig, monkeypatch, capfd):
    (robot,) = rig.start(ONE_ROBOT, robots={"manual": True})
    rig.submit(chain("job", 2))
    rig.wait(lambda: robot.is_running)
    with monkeypatch.context() as patch:
        patch.setattr(Interlock, "pause", lambda *_: 1 / 0)
        assert "internal error" in rig.call("pause").message
    robot.manual = False
    robot.end()
    rig.finish("job")
    assert "ZeroDivisionError" in capfd.readouterr().err
    assert rig.plan.robots[0].state == RobotSummary.AVAILABLE


def test_a_search_that_breaks_down_leaves_the_plan_standing(rig, monkeypatch, capfd):
    monkeypatch.setattr(Search, "run", lambda _: 1 / 0)
    rig.start()
    monkeypatch.setattr("rulega_ros.planner.decoding.repair.lower_bound", lambda _: 0)
    rig.submit(task("job", *(operation(f"o{n}", 0.02 if n > 1 else 0.03) for n in range(5))))
    rig.finish("job")
    assert "the search failed" in capfd.readouterr().err
