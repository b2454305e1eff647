"""The demo, and the launch files under the real ``ros2``, where that is installed."""

import importlib.util
import json
import os
import re
import shutil
import signal
import sys
from datetime import date, timedelta

import pytest
import rclpy
from rcl_interfaces.srv import GetParameters
from ros_rig import chain
from rosgraph_msgs.msg import Clock

from rulega_ros.msg import TaskStatus
from rulega_ros.nodes.conversions import time_to_message

DEMO = (sys.executable, "-m", "rulega_ros.nodes.demo")
needs_ros2 = pytest.mark.skipif(
    not (shutil.which("ros2") and importlib.util.find_spec("ros2launch")),
    reason="ros2 launch is not installed; it comes with a ROS 2 distribution, not with the wheels",
)


def children(pid):
    with open(f"/proc/{pid}/task/{pid}/children") as file:
        return [int(word) for word in file.read().split()]


def test_the_demo_loses_a_robot_replans_and_is_accepted_by_the_checker(rig):
    demo = rig.run(*DEMO, "--time-limit", 200)
    assert demo.popen.wait(timeout=220) == 0, demo.output
    before, after = demo.output.split("robot left has a fault", 1)
    assert "left did" in before and "left did" not in after and "right did" in after
    assert demo.output.count(" did ") == 12
    assert "The checker accepts" in after and "Dashboard: http://127.0.0.1:" in demo.output


def test_the_demo_makes_an_order_although_no_shift_is_on(rig):
    day = (date.today() + timedelta(days=3)).strftime("%a")
    robots = {"anna": {"shifts": [f"{day} 06:00-14:00"]}}
    pin = {"task": {"operations": [{"id": "file", "duration": 1}]}}
    rig.set_cell({"robots": robots, "products": {"pin": pin}})
    demo = rig.run(*DEMO, "--cell", rig.cell_file, "--order", "pin=2", "--no-dashboard")
    assert demo.popen.wait(timeout=120) == 0, demo.output
    assert re.search(r"06:[0-9:]+  order pin: 2 of 2 made", demo.output)


def test_the_demo_fails_if_it_does_not_finish(rig):
    demo = rig.run(*DEMO, "--time-limit", 0, "--no-dashboard")
    assert demo.popen.wait(timeout=60) == 1
    assert "did not finish" in demo.output and "Traceback" not in demo.output


def test_ctrl_c_ends_the_demo_and_its_nodes(rig):
    demo = rig.run(*DEMO, "--time-limit", 200, "--no-dashboard")
    rig.wait(lambda: "new plan" in demo.output)
    (scheduler,) = children(demo.popen.pid)
    os.killpg(demo.popen.pid, signal.SIGINT)
    assert demo.popen.wait(timeout=30) == 130
    assert "Traceback" not in demo.output
    assert not os.path.exists(f"/proc/{scheduler}")


def end_launch(rig, launch):
    os.killpg(launch.popen.pid, signal.SIGINT)
    rig.wait(lambda: launch.has_exited)
    assert "Traceback" not in launch.output and "process has died" not in launch.output


@needs_ros2
def test_the_cell_launch_file_runs_a_task_from_ros2_topic_pub_once(rig):
    parameters = rig.folder / "parameters.yaml"
    parameters.write_text("/**: {ros__parameters: {heartbeat_timeout: 60, max_operations: 2}}")
    arguments = (
        f"cell:={rig.cell_file}",
        f"namespace:={rig.namespace}",
        f"params_file:={parameters}",
        "enclave:=/cell/scheduler",
    )
    launch = rig.run("ros2", "launch", "rulega_ros", "cell.launch.py", *arguments)
    rig.robots()
    rig.wait_until_ready()
    nodes = rig.node.get_node_names_and_namespaces_with_enclaves
    rig.wait(lambda: ("scheduler", rig.namespace, "/cell/scheduler") in nodes())
    text = (
        "{id: job, operations: [{id: o0, duration: 0.02}, {id: o1, duration: 0.02, after: [o0]}]}"
    )
    kind = "rulega_ros/msg/AssemblyTask"
    rig.run("ros2", "topic", "pub", "--once", f"{rig.namespace}/tasks", kind, text)
    rig.submitted["job"] = chain("job", 2)
    rig.finish("job")
    assert "the limit is 2" in rig.call("submit_task", task=chain("long", 3)).message
    end_launch(rig, launch)


@needs_ros2
def test_the_demo_launch_file_runs_a_cell_of_ones_own_on_simulated_time(rig):
    clock = rig.add(rclpy.create_node("clock", context=rig.context)).create_publisher(
        Clock, "/clock", 1
    )
    ticks = iter(range(1, 10**9))
    rig.node.create_timer(
        0.02, lambda: clock.publish(Clock(clock=time_to_message(next(ticks) * 100)))
    )
    arguments = (f"cell:={rig.cell_file}", f"namespace:={rig.namespace}", "use_sim_time:=true")
    launch = rig.run(
        "ros2", "launch", "rulega_ros", "demo.launch.py", *arguments, "dashboard_port:=0"
    )
    rig.wait_for("pump-unit", TaskStatus.SUCCEEDED)
    rig.wait(lambda: "The checker accepts" in launch.output and "Dashboard: " in launch.output)
    assert rig.commands[-1].start.sec < 10_000
    end_launch(rig, launch)


@needs_ros2
def test_the_demo_launch_file_starts_nothing_beside_a_cell(rig):
    rig.start()
    launch = rig.run(
        "ros2", "launch", "rulega_ros", "demo.launch.py", f"namespace:={rig.namespace}"
    )
    rig.wait(lambda: launch.has_exited)
    assert launch.popen.returncode and "has a cell already" in launch.output
    assert "process started" not in launch.output and not rig.reports


@needs_ros2
def test_the_cell_launch_file_starts_the_adapter_for_a_controllers_file(rig):
    file = rig.folder / "controllers.yaml"
    file.write_text("left: &both {operations: {default: {manual: Pack}}}\nright: *both")
    arguments = f"cell:={rig.cell_file}", f"namespace:={rig.namespace}", f"controllers:={file}"
    command = "ros2", "launch", "rulega_ros", "cell.launch.py"
    launch = rig.run(*command, *arguments, "learn_durations:=true")
    rig.wait(lambda: [robot.state for robot in rig.plan.robots] == [1, 1])
    client = rig.node.create_client(GetParameters, f"{rig.namespace}/scheduler/get_parameters")
    rig.wait(client.service_is_ready)
    answer = client.call_async(GetParameters.Request(names=["learn_durations"]))
    rig.wait(answer.done)
    assert answer.result().values[0].bool_value
    end_launch(rig, launch)


def started(launch, name):
    """The process id of each start of a node."""
    found = re.findall(rf"\[{name}-\d+\]: process started with pid \[(\d+)\]", launch.output)
    return [int(each) for each in found]


@needs_ros2
def test_killed_nodes_are_started_again_in_the_namespace_of_the_file_that_includes_them(rig):
    controllers, outer = rig.folder / "controllers.yaml", rig.folder / "plant.launch.yaml"
    controllers.write_text("left: &both {operations: {default: {manual: Pack}}}\nright: *both")
    given = {"cell": rig.cell_file, "controllers": controllers, "dashboard": "true"}
    arguments = [{"name": name, "value": str(value)} for name, value in given.items()]
    include = {
        "file": "$(find-pkg-share rulega_ros)/launch/cell.launch.py",
        "arg": [*arguments, {"name": "dashboard_port", "value": "0"}],
    }
    group = [{"push-ros-namespace": {"namespace": rig.namespace}}, {"include": include}]
    outer.write_text(json.dumps({"launch": [{"group": group}]}))
    launch = rig.run("ros2", "launch", outer)
    rig.wait(lambda: [robot.state for robot in rig.plan.robots] == [1, 1])
    rig.wait(lambda: "Dashboard: " in launch.output)
    for name in ("scheduler", "adapter", "dashboard"):
        os.kill(started(launch, name)[0], signal.SIGKILL)
    rig.wait(lambda: "robot left has restarted" in launch.output)
    rig.wait(lambda: launch.output.count("Dashboard: ") == 2)
    assert launch.output.count(f"[{rig.namespace[1:]}.scheduler]: a cell of") == 2
    os.kill(started(launch, "scheduler")[1], signal.SIGTERM)
    rig.wait(lambda: launch.output.count("a cell of") == 3)
    os.killpg(launch.popen.pid, signal.SIGINT)
    rig.wait(lambda: launch.has_exited)
    assert len(started(launch, "scheduler")) == 3 and "Traceback" not in launch.output


@needs_ros2
def test_a_node_that_refuses_its_file_is_not_started_again(rig):
    rig.cell_file.write_text("robots: 7")
    arguments = f"cell:={rig.cell_file}", f"namespace:={rig.namespace}", "controllers:=absent.yaml"
    launch = rig.run("ros2", "launch", "rulega_ros", "cell.launch.py", *arguments)
    rig.wait(lambda: launch.has_exited)
    assert len(started(launch, "scheduler")) == len(started(launch, "adapter")) == 1
    assert launch.output.count("is not started again") == 2


@needs_ros2
def test_the_gazebo_launch_file_starts_nothing_beside_a_cell(rig):
    rig.start()
    where = f"namespace:={rig.namespace}"
    launch = rig.run("ros2", "launch", "rulega_ros", "gazebo.launch.py", where, "gui:=false")
    rig.wait(lambda: launch.has_exited)
    assert launch.popen.returncode and "has a cell already" in launch.output, launch.output
    assert "process started" not in launch.output and not rig.reports
