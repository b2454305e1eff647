"""The cell on the real Gazebo, judged by its own poses. `-s` shows the figures."""

import json
import math
import os
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest
from ament_index_python import get_packages_with_prefixes
from gazebo_layout import ARMS, CELL, CHECKOUT, INSPECTION, PARTS, TASK, TRANSFERS, occupancy
from station_run import STATION, planned_makespan, real_times, stays

from rulega_ros.arm.gazebo_check import missing_software
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.msg import PlannedOperation, RobotStatus, RobotSummary, TaskStatus
from rulega_ros.nodes.gazebo.program import missing_programs
from rulega_ros.planner.search import solve

pytestmark = pytest.mark.timeout(900)

TOLERANCE = 0.002
LOOPBACK_ONLY = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


@pytest.fixture(autouse=True)
def gazebo(monkeypatch):
    lacking = pytest.fail if os.environ.get("RULEGA_REQUIRE_GAZEBO") else pytest.skip
    if missing_programs():
        lacking("Gazebo is not on the path; `make test-gazebo` installs it, and runs these tests")
    if not shutil.which("unshare") or subprocess.run([*LOOPBACK_ONLY, "true"]).returncode:
        lacking("no network namespace can be made, and Gazebo listens on every interface")
    monkeypatch.setenv("GZ_IP", "127.0.0.1")


@pytest.fixture
def record_run(tmp_path):
    def run(*arguments):
        recorder, path = Path(__file__).with_name("gazebo_recorder.py"), tmp_path / "record.json"
        subprocess.run([*LOOPBACK_ONLY, sys.executable, recorder, path, *arguments], check=True)
        record = json.loads(path.read_text())
        assert record["task_state"] == TaskStatus.SUCCEEDED
        print(f"\n{path}")
        return record

    return run


@pytest.fixture
def run_cell(record_run):
    def run(*arguments):
        record = record_run(*arguments)
        print(f"{check_parts(record)}; {check_zones(record)}; {check_times(record)}")
        return record

    return run


def check_parts(record):
    """Every part ends on its target, and last left its feeder after its predecessors were set."""
    left_at, set_at, errors = {}, {}, []
    for name, (pick, place) in TRANSFERS.items():
        track = record["poses"][PARTS[name]]
        errors.append(math.dist(track[-1][1:4], place[:3]))
        assert errors[-1] < TOLERANCE, name
        assert abs(math.remainder(track[-1][4] - place.yaw, math.tau)) < 0.01, name
        left_at[name] = max(at[0] for at in track if math.dist(at[1:4], pick[:3]) < TOLERANCE)
        set_at[name] = max(at[0] for at in track if math.dist(at[1:4], place[:3]) > TOLERANCE)
    for operation in TASK.operations:
        assert all(set_at[before] < left_at[operation.id] for before in operation.after)
    return f"worst part {max(errors) * 1000:.3f} mm"


def check_zones(record, task=TASK):
    """The arms work at once, each only where and when it was sent, and never in one zone."""
    left, right = (occupancy(record, robot) for robot in ARMS)
    times = sorted(left.keys() & right.keys())
    first_start = min(command["start"] for command in record["commands"].values())
    assert times[0] <= first_start + 0.2, "the record began late"
    assert max(later - time for time, later in pairwise(times)) < 0.5, "the record has a hole"
    assert not [time for time in times if left[time] & right[time]]
    assert any(left[time] and right[time] for time in times)
    for robot, zones in zip(ARMS, (left, right), strict=True):
        for time in times:
            assert zones[time] <= granted(record, task, robot, time), (robot, time)
    visits = [[time for time in times if "middle_zone" in arm[time]] for arm in (left, right)]
    gap = min((abs(one - other) for one in visits[0] for other in visits[1]), default=math.inf)
    return f"{len(times)} pose samples, shortest handover of the middle zone {gap:.2f} s"


def check_times(record, cell=CELL, task=TASK):
    """The checker accepts what ran, each operation succeeded once, and no robot was timed out."""
    done = record["plans"][-1]["operations"]
    ran = [
        Assignment(task.id, name, round(start * 1000), round(end * 1000), tuple(robots))
        for name, _, start, end, robots in sorted(done, key=lambda operation: operation[2])
    ]
    problem = Problem(cell=cell, tasks=(task,))
    assert violations(problem, Plan(operations=tuple(ran)), as_run=True) == []
    succeeded = [command["operation"] for command in ended_as(record, RobotStatus.SUCCEEDED)]
    assert sorted(succeeded) == sorted(each.id for each in task.operations if each.robots)
    working = [
        plan
        for plan in record["plans"]
        if any(operation[1] == PlannedOperation.RUNNING for operation in plan["operations"])
    ]
    assert all(RobotSummary.SILENT not in plan["robots"].values() for plan in working)
    began, ended = ran[0].start, max(assignment.end for assignment in ran)
    return (
        f"planned {working[0]['finish'] - began:.1f} s, took {ended - began:.1f} s, "
        f"at {record['real_time_factor']:.2f} times real time"
    )


def granted(record, task, robot, time):
    """The zones of the robot's latest command that was due to have started by then."""
    commands = [each for each in record["commands"].values() if each["robot"] == robot]
    due = [command["operation"] for command in commands if command["start"] <= time]
    return {zone for each in task.operations if each.id in due[-1:] for zone in each.uses}


def ended_as(record, state):
    ids = {
        status["command_id"] for status in record["statuses"] if status["command_state"] == state
    }
    return [record["commands"][str(n)] for n in sorted(ids) if str(n) not in record["moves"]]


def test_the_arms_assemble_the_product(run_cell):
    """With nothing wrong, every operation is sent once, and both arms take a share."""
    commands = run_cell()["commands"].values()
    assert len(commands) == 12
    assert {command["robot"] for command in commands} == set(ARMS)


def test_the_other_arm_takes_over_after_a_fault(run_cell):
    """The faulty arm must hand back its zone, and its part unless that is already placed."""
    record = run_cell("--fault-robot", "left", "--fault-at", "7")
    statuses = [status for status in record["statuses"] if status["robot"] == "left"]
    fault = min(status["time"] for status in statuses if status["state"] == RobotStatus.FAULT)
    later = [command for command in record["commands"].values() if command["start"] > fault + 1]
    assert len(later) >= 6 and {command["robot"] for command in later} == {"right"}
    assert not ended_as(record, RobotStatus.STOPPED)


def test_a_fault_in_mid_air_puts_the_part_back_and_the_arm_returns_when_cleared(run_cell):
    """The service is called while the left arm carries a part, and again to clear the fault."""
    record = run_cell("--fault-in-mid-air", "4")
    (failed,) = ended_as(record, RobotStatus.FAILED)
    feeder, track = TRANSFERS[failed["operation"]].pick, record["poses"][PARTS[failed["operation"]]]
    at_feeder = [math.dist(pose[1:4], feeder[:3]) < TOLERANCE for pose in track]
    lifts = sum(before and not after for before, after in pairwise(at_feeder))
    assert failed["robot"] == "left" and lifts == 2
    done = ended_as(record, RobotStatus.SUCCEEDED)
    assert any(each["robot"] == "left" and each["start"] > failed["start"] for each in done)
    assert not ended_as(record, RobotStatus.STOPPED)


def test_a_paused_world_times_nobody_out(run_cell):
    """The pause comes in mid-move, and outlasts every timeout in the cell."""
    record = run_cell("--pause-at", "6")
    frozen_at, resumed_at = record["pause"]
    assert resumed_at - frozen_at < 0.5
    assert len(record["commands"]) == 12


def test_the_station_cell_keeps_to_its_plan(record_run):
    """Each block rests alone in the station while it cures, and the whole takes as planned."""
    record = record_run("--example", "gazebo-station")
    cell, task = STATION.cell, STATION.task
    print(f"{check_zones(record, task)}; {check_times(record, cell, task)}")
    (cure_ms,) = {each.duration_ms for each in task.operations if not each.robots}
    rests = []
    for part, (station,) in STATION.stops.items():
        (rest,) = stays(record, part, station)
        assert rest[1] - rest[0] >= cure_ms / 1000, part
        rests.append(rest)
    assert all(one[1] < other[0] for one, other in pairwise(sorted(rests)))
    ends = [(record["poses"][part][-1][1:4], at[:3]) for part, at in STATION.targets.items()]
    worst = max(math.dist(*pair) for pair in ends)
    assert worst < TOLERANCE
    loads = [each for each in record["commands"].values() if each["operation"].startswith("load")]
    arrivals = [each for each in record["moves"].values() if each["place"] == "station"]
    assert len(loads) == len(rests) == 4 and len(arrivals) >= len(loads)
    problem = Problem(cell=cell, tasks=(task,))
    offline = solve(problem, time_limit=None, max_schedules=50_000, threads=1)
    assert violations(problem, offline) == []
    (began, ended), live = real_times(record), planned_makespan(record)
    print(
        f"worst part {worst * 1000:.3f} mm; with the first move, planned {live:.2f} s, and "
        f"{offline.makespan:.2f} s offline; by the poses it took {ended - began:.2f} s"
    )
    assert ended - began == pytest.approx(live, rel=0.05)


def test_the_gauge_sends_a_low_block_to_scrap_and_the_order_ends_with_its_count(record_run):
    """The second block is 3 mm low, so the fourth takes its place, and the fifth is not needed."""
    record = record_run("--example", "gazebo-inspection")
    assert record["order"] == {"count": 3, "made": 3, "scrapped": 1}
    ends = {
        "part_1": (-0.07, 0.38, 0.034),
        "part_2": (0.07, 0.43, 0.031),
        "part_3": (-0.07, 0.48, 0.034),
        "part_4": (-0.07, 0.53, 0.034),
        "part_5": (0, -0.55, 0.05),
    }
    for part, end in ends.items():
        assert math.dist(record["poses"][part][-1][1:4], end) < TOLERANCE, part
    details = {each["detail"] for each in record["statuses"] if each["robot"] == "gauge"}
    findings = [json.loads(each) for each in details if each]
    outcomes = {each["values"]["part"]: each["outcome"] for each in findings}
    assert outcomes == {"part_1": "good", "part_2": "bad", "part_3": "good", "part_4": "good"}
    print(check_zones(record, INSPECTION.task))


def test_the_finding_follows_the_world_and_an_order_that_runs_out_of_blocks_fails(tmp_path):
    """Here the first block is the low one, and there is no other."""
    (tmp_path / "order.yaml").write_text("{product: block, count: 1, heights: [0.027]}")
    program = [sys.executable, "-m", "rulega_ros.nodes.gazebo", "--no-window", "--speed", "0"]
    program += ["--example", "gazebo-inspection", "--order", tmp_path / "order.yaml"]
    program += ["--time-limit", "120"]
    ended = subprocess.run([*LOOPBACK_ONLY, *program], capture_output=True, text=True)
    assert ended.returncode == 1 and "part_1 is bad" in ended.stdout, ended
    assert "NEEDS_OPERATOR" in ended.stdout and "found no part" in ended.stdout, ended


def test_the_launch_file_assembles_the_product(run_cell):
    """It needs what only a ROS 2 distribution has."""
    if not shutil.which("ros2") or missing_software(get_packages_with_prefixes(), "jazzy"):
        pytest.skip("the ros2 command or ros_gz_bridge is not installed")
    assert len(run_cell("--launch")["commands"]) == 12


@pytest.mark.parametrize(
    ("height", "status", "verdict"),
    [(0.05, 0, "all 1 parts are on their targets"), (0.12, 1, "from its target")],
)
def test_the_program_ends_by_itself_with_the_verdict_of_the_poses(
    tmp_path, height, status, verdict
):
    """A part that is let go in mid-air falls, while its arm and the scheduler report success."""
    shutil.copy(CHECKOUT / "examples/gazebo/cell.yaml", tmp_path)
    payload = {"pick": [0.085, 0, 0.05, 1.3], "place": [0, 0, height, 1.571]}
    operation = {"id": "only", "duration": 4, "payload": payload}
    (tmp_path / "task.yaml").write_text(json.dumps({"task": "one", "operations": [operation]}))
    program = [sys.executable, "-m", "rulega_ros.nodes.gazebo", "--no-window", "--speed", "0"]
    program += ["--time-limit", "120", "--example", tmp_path]
    ended = subprocess.run([*LOOPBACK_ONLY, *program], capture_output=True, text=True)
    assert (ended.returncode, verdict in ended.stdout) == (status, True), ended
    assert "Traceback" not in ended.stderr
