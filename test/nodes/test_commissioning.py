"""``rulega probe`` and ``rulega try`` against real servers, a real adapter and a real scheduler."""

import json
import signal
import sys

import pytest
from adapter_bench import HOME, WORK, Bench, goals
from std_msgs.msg import Bool

from rulega_ros.cli.main import main
from rulega_ros.model.errors import InputError
from rulega_ros.model.snapshot import ResourceReport
from rulega_ros.msg import RobotStatus, TaskStatus
from rulega_ros.nodes.client.trial import check_units
from rulega_ros.srv import OrderTask

TASK = """\
task: gear
holds: {fixture: 1}
operations:
  - {id: fit, duration: 2, payload: {part: waiting}}
  - {id: lift, duration: 2, robots: 2}
  - {id: either, ways: [{duration: 1}, {duration: 2}]}
  - {id: fetch, duration: 2, from: {operation: fit}, to: bench, after: [fit]}
"""


def start(rig, *words):
    return rig.run(sys.executable, "-m", "rulega_ros.cli", *words, "--namespace", rig.namespace)


def end(rig, process):
    rig.wait(lambda: process.has_exited)
    return process.popen.returncode, process.output


def test_probe_says_what_is_there_what_is_not_and_what_is_of_another_type(rig):
    steps = [
        WORK,
        HOME,
        {**WORK, "action": "/elsewhere/forgetful"},
        {"service": "switch", "type": "std_srvs/srv/Trigger"},
        {"publish": "valve", "type": "std_msgs/msg/Bool"},
        {"wait": "sensor", "type": "std_msgs/msg/String"},
    ]
    ready = {"topic": "running", "type": "std_msgs/msg/Bool", "when": {"data": True}}
    bench = Bench(rig, {"operations": {"default": {"steps": steps}}, "ready": ready})
    server, publishers = bench.server(), {}
    for topic in ("running", "sensor"):
        publishers[topic] = rig.node.create_publisher(Bool, topic, 1)
    rig.node.create_timer(0.05, lambda: publishers["running"].publish(Bool(data=False)))
    rig.wait(lambda: rig.node.count_services(f"{rig.namespace}/release"))
    code, text = end(rig, start(rig, "probe", bench.file, "--timeout", "3.5"))
    assert text.replace(f"{rig.namespace}/", "").splitlines() == [
        "WRONG     ready running: not ready: on running, data is false, not true",
        "found     action work: rulega_ros/action/DemoWork",
        "found     service go_home: std_srvs/srv/Trigger",
        "MISSING   action /elsewhere/forgetful: it has no server (did you mean forgetful?)",
        "WRONG     service switch: its server has the type std_srvs/srv/SetBool, "
        "not std_srvs/srv/Trigger",
        "MISSING   publish valve: it has no subscriber",
        "WRONG     wait sensor: its publisher has the type std_msgs/msg/Bool, "
        "not std_msgs/msg/String",
        "5 problems found.",
    ]
    assert code == 1 and server.output == ""


def test_try_refuses_an_operation_that_it_cannot_send_as_it_stands(tmp_path, capsys):
    (tmp_path / "task.yaml").write_text(TASK)
    causes = {"lift": "needs 2 robots", "either": "give --way", "fetch": "--from", "x": "has fit,"}
    for operation, cause in causes.items():
        assert main(["try", str(tmp_path / "task.yaml"), operation, "--robot", "left"]) == 2
        assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("in_service", "in_use", "units", "is_chosen", "cause"),
    [
        (2, 2, (1,), True, "fixture is kept by t; let that work end"),
        (2, 1, (0, 1), True, "fixture is kept by t; let that work end"),
        (2, 1, (0,), False, "is kept by t; name a free one with --granted fixture=UNIT"),
        (1, 0, (0,), False, "is out of service; name a free one"),
        (2, 0, (2,), True, "has no unit 2; its last is 1"),
    ],
)
def test_a_trial_keeps_out_of_units_that_may_be_taken(in_service, in_use, units, is_chosen, cause):
    counts = {"capacity": 2, "in_service": in_service, "in_use": in_use}
    fixture = ResourceReport(name="fixture", held_by=("t",), **counts)
    with pytest.raises(InputError, match=cause):
        check_units(fixture, units, is_chosen=is_chosen)
    if in_use < 2:
        check_units(fixture, (1,), is_chosen=True)


def test_try_runs_one_operation_in_a_paused_cell_and_a_stop_halts_the_cell(rig):
    rig.set_cell({"robots": {"left": {"skills": ["plain"]}}, "resources": {"fixture": 2}})
    step = {**WORK, "goal": {**WORK["goal"], "fixture": "${granted.fixture}"}}
    bench = Bench(rig, {"operations": {"default": step, "plain": {**WORK, "goal": {}}}})
    server, _ = bench.server(), bench.adapter_process()
    rig.scheduler()
    (rig.folder / "task.yaml").write_text(TASK)
    words = "try", rig.folder / "task.yaml", "fit", "--robot", "left"
    bench.wait_for(RobotStatus.AVAILABLE)

    code, text = end(rig, start(rig, *words))
    assert code == 2 and "the cell is not paused" in text
    rig.call("pause")
    code, text = end(rig, start(rig, *words, "--granted", "fixture=2"))
    assert code == 2 and "fixture has no unit 2" in text
    code, text = end(
        rig, start(rig, *words, "--payload", '{"part": "x"}', "--granted", "fixture=1")
    )
    assert (code, text.splitlines()[-1]) == (0, "SUCCEEDED")
    assert server.output == "goal gear-trial/fit x 1\n"

    trial = start(rig, *words)
    rig.wait(lambda: len(goals(server)) == 2 and "reports command" in rig.plan.halted)
    rig.call("resume")
    only = {"id": "only", "duration": 0.1, "skill": "plain"}
    rig.call("order_task", OrderTask, text=json.dumps({"task": "t", "operations": [only]}))
    trial.popen.send_signal(signal.SIGINT)
    code, text = end(rig, trial)
    assert code == 1 and "STOPPED: " in text and "was cancelled" in text
    rig.wait(lambda: "make sure that the robot is out of every zone" in rig.plan.halted)
    assert len(goals(server)) == 2 and bench.status.state == RobotStatus.FAULT
    rig.call("resume")
    rig.wait_for("t", TaskStatus.SUCCEEDED)
