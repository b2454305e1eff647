"""The adapter between the real scheduler and real servers in other processes."""

import json
import shutil

import pytest
from adapter_bench import CELL, HOME, WORK, Bench, goals
from ros_rig import chain, operation, task
from std_srvs.srv import Trigger

from rulega_ros.adapter.actions import ActionServer
from rulega_ros.model.errors import InputError
from rulega_ros.msg import DispatchCommand, RobotStatus, Station, TaskStatus
from rulega_ros.nodes.conversions import time_to_message
from rulega_ros.srv import ResolveOperation


def test_each_way_that_a_call_ends_gives_its_result_and_is_sent_once(rig):
    bench = Bench(rig)
    bench.adapter_process()
    rig.wait(lambda: "has no server" in bench.status.detail)
    assert bench.status.state == RobotStatus.UNAVAILABLE
    server = bench.server()
    cases = [
        ("", {"part": "${task}", "n": 3}, RobotStatus.SUCCEEDED, ""),
        ("", {"part": "refused"}, RobotStatus.CANCELED, "refused the goal"),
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
    bench.send(kind=DispatchCommand.CHANGE_TOOL, tool="aborted")
    assert (bench.result(), bench.status.tool) == (RobotStatus.STOPPED, "")
    bench.vouch()
    bench.send(kind=DispatchCommand.MOVE, places={"to": "lathe"})
    assert bench.result() == RobotStatus.SUCCEEDED
    assert goals(server) == ["t/o1", "t/o2", "t/o3", "t/o4", "t/o5", "mount", "mount", "move"]
    assert "goal t/o1 ${task} 3" in server.output and "goal move lathe" in server.output
    assert server.output.count("home") == 1
    refused = next(each for each in bench.history if each.command_state == RobotStatus.CANCELED)
    assert refused.state == RobotStatus.UNAVAILABLE

    # A cancel that is ignored leaves the command open for a while, and its real result counts.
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
    assert len(goals(server)) == 10

    # A service's successor does not get the request again.
    bench.send("hang")
    rig.wait(lambda: "hang" in server.output)
    server.kill()
    successor = bench.server()
    assert bench.result() == RobotStatus.STOPPED
    bench.wait_for(RobotStatus.FAULT)
    assert "hang" not in successor.output


def test_a_server_killed_in_mid_goal_leaves_it_to_the_operator_and_is_not_recovered_from(rig):
    bench = Bench(rig)
    rig.set_cell(CELL)
    rig.scheduler(command_expiry=1)
    bench.adapter()
    server = bench.server()
    payload = json.dumps({"part": "waiting", "n": 0})
    rig.submit(task("job", operation("only", skill="mended", payload=payload, repeatable=True)))
    rig.wait(lambda: goals(server))
    server.kill()
    successor = bench.server()
    rig.wait_for("job", TaskStatus.NEEDS_OPERATOR)
    bench.wait_for(RobotStatus.FAULT)
    rig.idle(1)
    assert bench.status.state == RobotStatus.FAULT and not goals(successor)
    assert "home" not in successor.output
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
        operation(f"o{n}", 5, *([f"o{n - 1}"] if n else []), payload='{"box": "<b>"}')
        for n in range(3)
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


def test_an_answer_given_while_the_scheduler_is_down_counts_once_after_both_restart(rig):
    bench = Bench(rig, {"operations": {"default": {"manual": "Pack"}}})
    rig.set_cell({"robots": {"left": {}}})
    journal = str(rig.folder / "journal.db")
    scheduler, adapter = rig.scheduler_process(journal=journal), bench.adapter_process()
    rig.submit(chain("job", 2))
    rig.wait(lambda: bench.station.ticket)
    scheduler.kill()
    assert bench.answer("done")
    adapter.kill()
    bench.adapter()
    rig.scheduler_process(journal=journal)
    rig.wait(lambda: bench.station.operation_id == "o1")
    assert TaskStatus.NEEDS_OPERATOR not in {each.state for each in rig.reports}
    assert bench.answer("done")
    assert rig.wait_for("job", TaskStatus.SUCCEEDED).operations_done == 2
    assert len({each.command_id for each in rig.commands}) == 2
    (ledger,) = (rig.folder / "ledger").iterdir()
    rig.wait(lambda: "command" not in ledger.read_text().partition("\n")[0])


def test_an_operator_frees_a_robot_from_a_call_that_hangs(rig, monkeypatch):
    monkeypatch.setattr(ActionServer, "grace", 0.3)
    bench = Bench(rig)
    rig.set_cell(CELL)
    server = bench.server()
    rig.scheduler(overrun_grace=1, heartbeat_timeout=3, command_expiry=1)
    bench.adapter()
    rig.submit(task("job", operation("only", payload='{"part": "stubborn", "n": 0}')))
    rig.wait_for("job", TaskStatus.NEEDS_OPERATOR)
    done = ResolveOperation.Request.DONE
    assert rig.call(
        "resolve_operation", task_id="job", operation_id="only", resolution=done
    ).success
    rig.wait(lambda: bench.status.command_state == RobotStatus.STOPPED)
    bench.wait_for(RobotStatus.AVAILABLE)
    assert any("has not answered a cancel" in each.detail for each in bench.history)
    rig.call("release", Trigger)
    rig.idle(0.2)
    assert bench.status.command_state == RobotStatus.STOPPED
    rig.submit(task("next", operation("only", payload='{"part": "a", "n": 0}')))
    rig.wait_for("next", TaskStatus.SUCCEEDED)
    assert goals(server) == ["job/only", "next/only"]


def test_a_server_that_refuses_goals_for_a_while_uses_up_no_retry(rig):
    bench = Bench(rig)
    rig.set_cell(CELL)
    bench.server()
    rig.scheduler(max_retries=0)
    bench.adapter()
    rig.submit(task("job", operation("only", payload='{"part": "inactive", "n": 0}')))
    rig.wait(lambda: "tried again in 2 s" in bench.status.detail)
    rig.call("release", Trigger)
    rig.wait_for("job", TaskStatus.SUCCEEDED)
    assert TaskStatus.NEEDS_OPERATOR not in {each.state for each in rig.reports}


def test_a_goal_that_is_taken_up_after_its_timeout_is_cancelled(rig, monkeypatch):
    monkeypatch.setattr(ActionServer, "grace", 0.1)
    bench = Bench(rig, {"operations": {"default": {**WORK, "timeout": 0.1}}})
    server = bench.server()
    bench.adapter()
    bench.send(part="late")
    assert bench.result() == RobotStatus.STOPPED
    assert "timed out after 0.1 s" in bench.status.detail
    rig.wait(lambda: "cancel" in server.output)
    assert goals(server) == ["t/o1"]


def test_a_result_that_its_server_has_forgotten_is_in_doubt_and_the_cause_is_named(rig):
    bench = Bench(
        rig, {"operations": {"default": {**WORK, "action": "forgetful", "recover": HOME}}}
    )
    server, adapter = bench.server(), bench.adapter_process()
    bench.send(part="waiting")
    rig.wait(lambda: goals(server))
    adapter.kill()
    rig.call("release", Trigger)
    rig.idle(0.5)
    bench.adapter()
    bench.wait_for(RobotStatus.FAULT)
    assert "'s result" in bench.status.detail
    assert len(goals(server)) == 1 and "home" not in server.output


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
