"""The adapter between the real scheduler and real servers in other processes."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from ros_rig import operation, task
from std_srvs.srv import Trigger

from rulega_ros.model.errors import InputError
from rulega_ros.msg import DispatchCommand, RobotStatus, Station, TaskStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.adapter.node import Adapter
from rulega_ros.nodes.conversions import time_to_message
from rulega_ros.srv import AnswerStation, ResolveOperation

WORK = {
    "action": "work",
    "type": "rulega_ros/action/DemoWork",
    "goal": {"part": "${payload.part}", "label": "${task}/${operation}", "fixture": "${payload.n}"},
    "success": {"error_code": 0},
}
HOME = {"service": "go_home", "type": "std_srvs/srv/Trigger", "success": {"success": True}}
SWITCH = {"service": "switch", "type": "std_srvs/srv/SetBool", "request": {"data": "${payload.on}"}}
STEPS = {
    "operations": {
        "default": WORK,
        "mended": {**WORK, "recover": HOME},
        "switch": SWITCH,
        "hang": {"service": "hang", "type": "std_srvs/srv/Trigger"},
    },
    "change_tool": {**WORK, "goal": {"part": "${tool}", "label": "mount"}},
    "move": {**WORK, "goal": {"part": "${to}", "label": "move"}},
}
CELL = {"robots": {"left": {"skills": ["mended", "switch", "hang"]}}}


class Bench:
    """Commands the adapter's one robot directly, or leaves that to a scheduler."""

    def __init__(self, rig, steps=STEPS):
        self.rig, self.status, self.station, self.states = rig, RobotStatus(), Station(), []
        self.file = rig.folder / "controllers.yaml"
        self.file.write_text(json.dumps({"left": steps}))
        self.values = {"controllers": str(self.file), "ledger": str(rig.folder / "ledger")}
        self._commands, self._number = None, 0
        rig.node.create_subscription(RobotStatus, "robot_status", self._hear, 100)
        rig.node.create_subscription(Station, "stations", lambda s: setattr(self, "station", s), 10)

    def _hear(self, status):
        self.status = status
        self.states.append((status.boot_id, status.state))

    def server(self):
        return self.rig.run(
            sys.executable, Path(__file__).with_name("work_server.py"), self.rig.namespace
        )

    def adapter(self):
        return self.rig.add(Adapter(**self.rig.options(**self.values)))

    def adapter_process(self):
        words = [word for key, value in self.values.items() for word in ("-p", f"{key}:={value}")]
        module = "rulega_ros.nodes.adapter"
        return self.rig.run(
            sys.executable, "-m", module, "--ros-args", "-r", f"__ns:={self.rig.namespace}", *words
        )

    def wait_for(self, state):
        self.rig.wait(lambda: self.status.state == state)

    def publish(self, **fields):
        if self._commands is None:
            self._commands = self.rig.node.create_publisher(
                DispatchCommand, "dispatch", qos.DISPATCH
            )
            self.rig.wait(lambda: self._commands.get_subscription_count() > 1)
        never = time_to_message(self.rig.now_ms() + 600_000)
        command = DispatchCommand(
            robot="left",
            boot_id=self.status.boot_id,
            command_id=self._number,
            expires=never,
            **fields,
        )
        for _ in range(2):  # As the scheduler does until it hears the echo.
            self._commands.publish(command)

    def send(self, skill="", kind=DispatchCommand.EXECUTE, tool="", **payload):
        self.wait_for(RobotStatus.AVAILABLE)
        self._number += 1
        names = {"task_id": "t", "operation_id": f"o{self._number}", "skill": skill, "tool": tool}
        self.publish(kind=kind, payload=json.dumps({"n": 0, **payload}), **names)
        self.rig.wait(lambda: self.status.command_id == self._number)

    def result(self):
        self.rig.wait(lambda: self.status.command_state > RobotStatus.RUNNING)
        return self.status.command_state

    def answer(self, word, ticket=None):
        ticket = self.station.ticket if ticket is None else ticket
        return self.rig.call(
            self.station.service, AnswerStation, robot="left", ticket=ticket, answer=word
        ).success

    def vouch(self):
        self.rig.wait(
            lambda: self.station.doubt and self.station.operation_id == f"o{self._number}"
        )
        assert self.answer("clear")


def goals(server):
    return [line.split()[1] for line in server.output.splitlines() if line.startswith("goal")]


def test_each_way_that_a_call_ends_gives_its_result_and_is_sent_once(rig):
    bench = Bench(rig)
    bench.adapter_process()
    rig.wait(lambda: "is absent" in bench.status.detail)
    assert bench.status.state == RobotStatus.UNAVAILABLE
    server = bench.server()
    cases = [
        ("", {"part": "${task}", "n": 3}, RobotStatus.SUCCEEDED, ""),
        ("", {"part": "refused"}, RobotStatus.FAILED, "refused the goal"),
        ("", {"part": "aborted"}, RobotStatus.STOPPED, "was aborted"),
        ("", {"part": "wrong"}, RobotStatus.STOPPED, "error_code is 7, not 0"),
        ("mended", {"part": "aborted"}, RobotStatus.FAILED, "recovered"),
        ("", {}, RobotStatus.FAILED, "payload has no 'part'"),
        ("", {"part": "a", "n": "1"}, RobotStatus.FAILED, "fixture takes a whole number"),
        ("", {"part": "a", "n": 2**31}, RobotStatus.FAILED, "fixture takes a whole number"),
        ("switch", {"on": True}, RobotStatus.SUCCEEDED, ""),
        ("switch", {"on": False}, RobotStatus.STOPPED, "success is false, not true (as asked)"),
    ]
    for skill, payload, result, words in cases:
        bench.send(skill, **payload)
        assert (bench.result(), words in bench.status.detail) == (result, True), bench.status
        if result == RobotStatus.STOPPED:
            assert bench.status.state == RobotStatus.FAULT
            bench.vouch()
    bench.send(kind=DispatchCommand.CHANGE_TOOL, tool="driver")
    assert (bench.result(), bench.status.tool) == (RobotStatus.SUCCEEDED, "driver")
    bench.send(kind=DispatchCommand.MOVE, places={"to": "lathe"})
    assert bench.result() == RobotStatus.SUCCEEDED
    assert goals(server) == ["t/o1", "t/o2", "t/o3", "t/o4", "t/o5", "mount", "move"]
    assert "goal t/o1 ${task} 3" in server.output and "goal move lathe" in server.output
    assert server.output.count("home") == 1

    # Row 35: a cancel that is ignored leaves the command open, and its real result is reported.
    bench.send(part="stubborn")
    bench.publish(kind=DispatchCommand.CANCEL)
    rig.wait(lambda: "cancel" in server.output)
    rig.idle(0.3)
    assert bench.status.command_state == RobotStatus.RUNNING
    rig.call("release", Trigger)
    assert bench.result() == RobotStatus.SUCCEEDED
    # A cancel that comes before a late acceptance is passed on after it.
    bench.send("mended", part="late")
    bench.publish(kind=DispatchCommand.CANCEL)
    assert bench.result() == RobotStatus.CANCELED
    assert len(goals(server)) == len(set(goals(server))) == 9

    # A service's successor does not get the request again.
    bench.send("hang")
    rig.wait(lambda: "hang" in server.output)
    server.kill()
    successor = bench.server()
    assert bench.result() == RobotStatus.STOPPED
    bench.wait_for(RobotStatus.FAULT)
    assert "hang" not in successor.output


def test_row_35_a_server_killed_in_mid_goal_leaves_it_to_the_operator(rig):
    bench = Bench(rig)
    rig.set_cell(CELL)
    rig.scheduler(command_expiry=1)
    bench.adapter()
    server = bench.server()
    payload = json.dumps({"part": "waiting", "n": 0})
    rig.submit(task("job", operation("only", payload=payload, repeatable=True)))
    rig.wait(lambda: goals(server))
    server.kill()
    successor = bench.server()
    rig.wait_for("job", TaskStatus.NEEDS_OPERATOR)
    bench.wait_for(RobotStatus.FAULT)
    rig.idle(1)
    assert bench.status.state == RobotStatus.FAULT and not goals(successor)
    again = ResolveOperation.Request.DO_AGAIN
    assert rig.call(
        "resolve_operation", task_id="job", operation_id="only", resolution=again
    ).success
    rig.wait(lambda: goals(successor))
    rig.call("release", Trigger)
    rig.wait_for("job", TaskStatus.SUCCEEDED)
    assert goals(server) == goals(successor) == ["job/only"]


@pytest.mark.parametrize("ledger", ["kept", "lost"])
def test_a_new_adapter_is_not_available_while_the_last_one_s_goal_runs(rig, ledger):
    bench = Bench(rig)
    server, first = bench.server(), bench.adapter_process()
    bench.send(part="waiting")
    rig.wait(lambda: goals(server))
    with pytest.raises(InputError, match="another adapter is running"):
        bench.adapter()
    old_boot = bench.status.boot_id
    first.kill()
    if ledger == "lost":
        shutil.rmtree(bench.values["ledger"])
    bench.adapter()
    rig.wait(lambda: "may still be moving" in bench.status.detail)
    assert {state for boot, state in bench.states if boot != old_boot} == {RobotStatus.UNAVAILABLE}
    rig.call("release", Trigger)
    bench.wait_for(RobotStatus.AVAILABLE)
    assert bench.status.command_state == RobotStatus.NONE and len(goals(server)) == 1


def test_a_person_s_work_outlasts_a_restart_and_an_answer_counts_once(rig):
    bench = Bench(rig, {"operations": {"default": {"manual": "Pack ${task} in ${payload.box}"}}})
    rig.set_cell({"robots": {"left": {}}})
    rig.scheduler()
    adapter = bench.adapter()
    steps = [
        operation(f"o{n}", 5, *[f"o{n - 1}"] * (n > 0), payload='{"box": "<b>"}') for n in range(3)
    ]
    rig.submit(task("job", *steps))
    ticket = rig.wait(lambda: bench.station.ticket)
    assert bench.station.instruction == "Pack job in <b>"
    assert bench.answer("pause")
    rig.remove(adapter)
    rig.idle(0.1)
    bench.station, bench.states = Station(), []
    bench.adapter()
    rig.wait(lambda: bench.station.ticket and bench.states)
    assert (bench.station.ticket, bench.station.paused) == (ticket, True)
    assert bench.answer("done") and bench.answer("resume")
    rig.wait(lambda: bench.station.operation_id == "o1")
    assert bench.answer("done", ticket) and not bench.answer("cant", ticket)
    assert bench.station.operation_id == "o1" and rig.report("job").operations_done == 1
    assert TaskStatus.NEEDS_OPERATOR not in {each.state for each in rig.reports}
    assert bench.answer("cant")
    assert "cannot do it" in rig.wait_for("job", TaskStatus.NEEDS_OPERATOR).reason
    done = ResolveOperation.Request.DONE
    assert rig.call("resolve_operation", task_id="job", operation_id="o1", resolution=done).success
    rig.wait(lambda: bench.station.operation_id == "o2")
    assert rig.call("cancel_task", task_id="job").success
    rig.wait(lambda: bench.station.withdrawn)
    assert rig.report("job").state == TaskStatus.RUNNING
    assert bench.answer("cant")
    rig.wait_for("job", TaskStatus.CANCELED)


def test_a_damaged_ledger_keeps_the_robot_out_until_somebody_vouches(rig):
    bench = Bench(rig, {"operations": {"default": {"manual": "Pack"}}})
    rig.remove(bench.adapter())
    next((rig.folder / "ledger").iterdir()).write_text('{"command": ')
    bench.adapter()
    bench.wait_for(RobotStatus.FAULT)
    rig.wait(lambda: "damaged" in bench.station.doubt)
    assert bench.answer("clear")
    bench.wait_for(RobotStatus.AVAILABLE)


def test_the_program_waits_for_a_command_s_start_and_ends_on_a_signal(rig):
    """It runs on rclpy's events executor, which has timers and wake-ups of its own."""
    bench = Bench(rig)
    server, adapter = bench.server(), bench.adapter_process()
    bench.wait_for(RobotStatus.AVAILABLE)
    bench._number, start_ms = 1, rig.now_ms() + 1000
    payload = json.dumps({"n": 0, "part": "a"})
    bench.publish(kind=DispatchCommand.EXECUTE, payload=payload, start=time_to_message(start_ms))
    assert bench.result() == RobotStatus.SUCCEEDED
    assert rig.now_ms() >= start_ms and len(goals(server)) == 1
    adapter.popen.terminate()
    rig.wait(lambda: adapter.has_exited)
    assert adapter.popen.returncode == 0, adapter.output
