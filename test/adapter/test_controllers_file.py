"""What ``rulega check --controllers`` finds, and what templates and messages become."""

import importlib.util
import json
from pathlib import Path

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu
from trajectory_msgs.msg import JointTrajectory

from rulega_ros.adapter.servers import Unbuildable
from rulega_ros.cli.main import main
from rulega_ros.formats.yaml.controllers.steps import Step
from rulega_ros.formats.yaml.controllers.templates import Template, template_values
from rulega_ros.formats.yaml.controllers.values import Value
from rulega_ros.nodes.adapter.checking import checked_controllers
from rulega_ros.nodes.adapter.messages import Exchange, halves, interface_of
from rulega_ros.nodes.adapter.ros_servers import active_goals

EXAMPLES = Path(__file__).parents[2] / "examples"
PLANT = EXAMPLES / "plant"
GOOD = (PLANT / "controllers.yaml").read_text()


def check(folder, text, *more):
    (folder / "c.yaml").write_text(text)
    return main(["check", "--controllers", str(folder / "c.yaml"), *map(str, more)])


def values(payload, **granted):
    names = {"task": "t", "operation": "o", "skill": "", "tool": ""}
    return template_values(duration_ms=1500, payload=json.dumps(payload), granted=granted, **names)


def test_the_example_is_valid_alone_and_with_its_cell(tmp_path, capsys):
    assert check(tmp_path, GOOD) == 0
    assert check(tmp_path, GOOD, PLANT / "task.yaml", "--cell", PLANT / "cell.yaml") == 0
    assert capsys.readouterr().out.count("valid, for 3 robots") == 2


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("DemoWork", "DemoWrok", 6, "did you mean 'DemoWork'"),
        ("rulega_ros/action", "nobody/action", 6, "no sourced package nobody"),
        ("rulega_ros/action/DemoWork", "std_srvs/srv/Trigger", 6, "package/action/Name"),
        ("  part:", "  prat:", 8, "did you mean 'part'"),
        ("error_code: 0", "error: 0", 12, "unknown field 'error'"),
        ("error_code: 0", "error_code: fine", 12, "takes a whole number"),
        ("${granted.fixture}", "${task}", 9, "takes a whole number"),
        ("${granted.fixture}", "${payload.part}", 9, "for bearing/load: the field fixture"),
        ("${granted.fixture}", "${granted.fixtures}", 9, "unknown resource 'fixtures'"),
        ("${duration}", "${duratoin}", 11, "did you mean 'duration'"),
        ("${duration}", "${duration", 11, "no closing"),
        ("${payload.box}", "${payload.crate}", 23, "payload has no 'crate'"),
        ("packer:", "packre:", 21, "unknown robot 'packre'"),
        ("    handle:", "    handel:", 2, "there is no step for the skill 'handle'"),
        ("action: arm/work", "action: arm work", 5, "not a ROS name"),
        ("action: arm/work", "actoin: arm/work", 5, "did you mean 'action'"),
        ("127.0.0.1", "me:secret@127.0.0.1", 16, "put the login in user and password_file"),
        ("ns=2;s=Press", "Press", 17, "not a node id"),
        ("      node:", "      user: me\n      node:", 15, "user, password_file, or none"),
        ("      node:", "      password_file: ~no-such-user/key\n      node:", 17, "no file"),
        ("      node:", f"      password_file: {'x' * 300}\n      node:", 17, "no file"),
        ("packer:\n", 'packer:\n  move: {manual: "${task}"}\n', 22, "move has no ${task}"),
        ("timeout: 30", "timeout: 0", 20, "must be above 0"),
        ("timeout: 30", "timeout: soon", 20, "timeout 'soon'"),
        ("t: Heartbeat", "t: true", 18, "must name a variable"),
        ("t: Heartbeat", "t: Ready", 18, "must name a variable"),
        ("t: Heartbeat", "t: {timeout: 2}", 18, "heartbeat has no variable"),
        ("t: Heartbeat", "t: {variable: Beat, timeout: -1}", 18, "timeout"),
        (
            "timeout: 30",
            'recover: {opcua: "opc.tcp://127.0.0.1:4840", node: "ns=2;s=Press", heartbeat: Beat}',
            20,
            "another heartbeat earlier in this file",
        ),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, capsys, right, wrong, line, words):
    files = PLANT / "task.yaml", "--cell", PLANT / "cell.yaml"
    assert check(tmp_path, GOOD.replace(right, wrong, 1), *files) == 2
    errors = capsys.readouterr().err
    assert any(f"c.yaml:{line}: " in each and words in each for each in errors.splitlines()), errors
    assert "secret" not in errors


@pytest.mark.parametrize("name", ["trajectory", "gripper", "pick_and_place", "moveit"])
def test_the_examples_fit_their_real_interfaces(name):
    package = "moveit_msgs" if name == "moveit" else "control_msgs"
    if importlib.util.find_spec(package) is None:
        pytest.skip(f"{package} is not installed")
    places = {"from": "feeder", "to": "bench"}
    known = values({"joints": [0, 1, 2, 3, 4, 5], "effort": 40, "places": places})
    for steps in checked_controllers(str(EXAMPLES / f"adapter/{name}.yaml")).values():
        for step in steps.all():
            kinds = halves(interface_of(step))
            exchange = Exchange(step, kinds, {**known, "tables": steps.tables})
            assert exchange.message != kinds[0]()
            is_trajectory = step.type.endswith("FollowJointTrajectory")
            assert bool(exchange.objection(kinds[1]())) != is_trajectory
            if is_trajectory:
                watched = [each.name for each in exchange.message.goal_tolerance]
                assert watched == exchange.message.trajectory.joint_names


def test_one_template_keeps_its_type_and_nothing_is_expanded_twice():
    known = values({"a": [1, {"b": "${task}"}]}, one=[3], two=[0, 1])
    filled = {
        "${payload.a}": [1, {"b": "${task}"}],
        "${payload.a.1.b}!": "${task}!",
        "${granted.one}": 3,
        "${granted.one.0}": 3,
        "${granted.two}": [0, 1],
        "$${task} costs $5 and ${duration} s": "${task} costs $5 and 1.5 s",
    }
    assert {text: Template.parse(text).fill(known) for text in filled} == filled
    with pytest.raises(LookupError):
        Template.parse("${payload.__class__}").fill(known)


def built(kind, payload):
    content = Value(1, {name: Value(1, Template((("payload", name),))) for name in payload})
    step = Step(kind="action", line=1, content=content)
    return Exchange(step, (kind, kind), values(payload)).message


def test_a_payload_fills_nested_messages_lists_and_times():
    points = [{"positions": [1, 2.5], "time_from_start": 1.5}]
    (point,) = built(JointTrajectory, {"points": points}).points
    assert (list(point.positions), point.time_from_start.nanosec) == ([1.0, 2.5], 500_000_000)
    with pytest.raises(Unbuildable, match="a list of 9"):
        built(Imu, {"orientation_covariance": [0]})


FIELDS = st.sampled_from(
    ["header", "stamp", "sec", "frame_id", "joint_names", "points", "positions"]
)
LEAVES = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=3)
)
DATA = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(FIELDS, inner, max_size=2),
    max_leaves=5,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from(["header", "joint_names", "points"]), DATA, max_size=2))
def test_any_payload_gives_a_message_that_can_be_sent_or_else_a_reason(payload):
    try:
        assert serialize_message(built(JointTrajectory, payload))
    except Unbuildable as error:
        assert "field" in str(error)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.dictionaries(st.binary(min_size=16, max_size=16), st.integers(0, 6)))
def test_a_server_s_list_of_goals_is_read_as_rclpy_wrote_it(states):
    goals = [GoalStatus(status=state) for state in states.values()]
    for goal, name in zip(goals, states, strict=True):
        goal.goal_info.goal_id.uuid, goal.goal_info.stamp.sec = list(name), 0x01020301
    data = serialize_message(GoalStatusArray(status_list=goals))
    assert active_goals(data) == {name.hex() for name, state in states.items() if 1 <= state <= 3}
