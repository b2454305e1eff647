"""examples/adapter/handshake.st, compiled by matiec and scanned behind Modbus, with the adapter."""

import json
import random
import shutil
import subprocess
from pathlib import Path

import pytest
from adapter_bench import Bench
from modbus_plc import compile_plc, running, step_for

from rulega_ros.msg import DispatchCommand, RobotStatus

SOURCE = Path(__file__).parents[2] / "examples/adapter/handshake.st"


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    if not (compiler := shutil.which("iec2c")):
        pytest.skip("matiec's iec2c is not in PATH")
    folder, library = tmp_path_factory.mktemp("plc"), Path(compiler).resolve().with_name("lib")
    subprocess.run([compiler, "-I", library, "-T", folder, SOURCE], check=True)
    return compile_plc(folder, "-w", "-DMATIEC", f"-I{folder}", f"-I{library / 'C'}")


@pytest.fixture
def plc(program, tmp_path):
    with running(program, tmp_path) as made:
        yield made


@pytest.fixture
def bench(rig, plc):
    heartbeat = {"variable": "Heartbeat", "timeout": 1}
    step = step_for(plc.port, "${payload.n}", force=6.15, heartbeat=heartbeat)
    made = Bench(rig, {"operations": {"default": step}})
    made.process = made.adapter_process()
    return made


def begin(bench, plc):
    """A job that goes on until the test ends it."""
    before = len(plc.jobs())
    bench.send()
    bench.rig.wait(lambda: len(plc.jobs()) > before)
    bench.rig.idle(0.1)


def check_that_it_works_on(bench, plc, jobs):
    bench.send(n=10)
    assert bench.result() == RobotStatus.SUCCEEDED
    assert json.loads(bench.status.detail) == {"values": {"Peak": 12.3}}
    assert plc.jobs() == jobs


def test_jobs_follow_each_other_and_each_runs_once(bench, plc):
    for count in range(1, 51):
        check_that_it_works_on(bench, plc, [f"o{number + 1}" for number in range(count)])


@pytest.mark.parametrize(
    ("event", "cause"),
    [("f", "result is 2"), ("cancel", "result is 2"), ("w", "result is 3"), ("c", "restarted")],
)
def test_a_fault_a_cancel_or_a_restart_in_mid_job_needs_an_operator(bench, plc, event, cause):
    begin(bench, plc)
    bench.publish(kind=DispatchCommand.CANCEL) if event == "cancel" else plc.undergo(event)
    assert bench.result() == RobotStatus.STOPPED and cause in bench.status.detail
    bench.vouch()
    check_that_it_works_on(bench, plc, ["o1", "o2"])


@pytest.mark.parametrize("back", "rwc")
def test_a_request_that_meets_a_stop_never_starts(bench, plc, back):
    check_that_it_works_on(bench, plc, ["o1"])
    plc.undergo("s")
    bench.send(n=10)
    assert bench.result() == RobotStatus.STOPPED
    bench.rig.idle(0.5)
    plc.undergo(back)
    bench.vouch()
    check_that_it_works_on(bench, plc, ["o1", "o3"])


def test_a_short_stop_in_mid_job_only_delays_it(bench, plc):
    begin(bench, plc)
    plc.undergo("s")
    bench.rig.wait(lambda: "may be in STOP" in bench.status.detail)
    plc.undergo("r")
    plc.undergo("d")
    assert bench.result() == RobotStatus.SUCCEEDED
    check_that_it_works_on(bench, plc, ["o1", "o2"])


def test_a_job_that_a_long_stop_interrupts_is_halted_when_the_plc_runs_again(bench, plc):
    begin(bench, plc)
    plc.undergo("s")
    assert bench.result() == RobotStatus.STOPPED and "no heartbeat" in bench.status.detail
    plc.undergo("r")
    bench.wait_for(RobotStatus.FAULT)
    bench.vouch()
    check_that_it_works_on(bench, plc, ["o1", "o2"])


def test_an_adapter_that_is_killed_in_mid_job_waits_for_its_end(bench, plc):
    begin(bench, plc)
    bench.process.kill()
    bench.adapter_process()
    bench.rig.wait(lambda: "may still be moving" in bench.status.detail)
    plc.undergo("d")
    check_that_it_works_on(bench, plc, ["o1", "o2"])


def test_stops_and_restarts_at_any_moment_never_repeat_a_job_or_invent_a_success(bench, plc):
    rng, results = random.Random(1), {}
    for number in range(1, 151):
        bench.send(n=30)
        for event in rng.choice(("", "w", "c", "sr", "sw", "sc", "ww")):
            bench.rig.idle(rng.uniform(0, 0.05))
            plc.undergo(event)
        results[f"o{number}"] = result = bench.result()
        if result == RobotStatus.STOPPED:
            bench.vouch()
    runs = {RobotStatus.SUCCEEDED: {1}, RobotStatus.STOPPED: {0, 1}, RobotStatus.CANCELED: {0}}
    assert {RobotStatus.SUCCEEDED, RobotStatus.STOPPED} <= set(results.values())
    assert [job for job, end in results.items() if plc.jobs().count(job) not in runs[end]] == []
