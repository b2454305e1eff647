"""The scheduler serves robots, requests and signals while it searches."""

import os
import signal
import threading

import pytest
from ros_rig import operation, task

from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.msg import ResourceUse, RobotStatus, RobotSummary


def hard_task(name, size=90):
    """No bound proves a plan of this the best, so a search of it takes all its time."""
    durations = [0.02 + (n * 37 % 41) / 1000 for n in range(size)]
    steps = [
        operation(
            f"o{n}",
            duration,
            *([f"o{n - 11}"] if n > 10 and n % 3 == 0 else []),
            uses=[ResourceUse(name=f"r{k}", units=1 + (n * (k + 3) + k) % 7) for k in range(3)],
        )
        for n, duration in enumerate(durations)
    ]
    return task(name, *steps)


BUSY_CELL = {"robots": {n: {} for n in "abcd"}, "resources": {f"r{k}": 10 for k in range(3)}}

LONG_SEARCH = {"search_time": 60, "first_search_time": 0}


@pytest.fixture
def searches(monkeypatch):
    """The threads on which a search is running now."""
    running, run = set(), Search.run

    def watched(search):
        running.add(threading.current_thread())
        try:
            return run(search)
        finally:
            running.discard(threading.current_thread())

    monkeypatch.setattr(Search, "run", watched)
    return running


def test_fifty_tasks_during_a_search_all_run(rig, searches):
    rig.start(BUSY_CELL, **LONG_SEARCH)
    rig.call("pause")
    rig.submit(hard_task("hard"))
    rig.wait(lambda: searches)
    names = [f"t{n}" for n in range(50)]
    for name in names:
        rig.publish(task(name))
    rig.call("cancel_task", task_id="hard")
    rig.call("resume")
    rig.finish(*names)


def test_everything_is_served_during_a_long_search(rig, searches):
    robots = rig.start(BUSY_CELL, robots={"manual": True}, **LONG_SEARCH)
    rig.submit(hard_task("hard"))
    rig.wait(lambda: searches and rig.commands)
    assert threading.main_thread() not in searches
    busy = rig.wait(lambda: next((robot for robot in robots if robot.is_running), None))
    busy.end()
    rig.wait(lambda: rig.report("hard").operations_done == 1)
    rig.wait(lambda: searches)
    assert rig.call("pause").success
    robots[0].say(state=RobotStatus.UNAVAILABLE)
    rig.wait(lambda: rig.plan.robots[0].state == RobotSummary.UNAVAILABLE, patience=30)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("searching", [False, True])
def test_a_signal_ends_the_node_cleanly(rig, number, searching):
    rig.set_cell(BUSY_CELL)
    process = rig.scheduler_process(**LONG_SEARCH)
    rig.robots(manual=True)
    rig.wait_until_ready()
    if searching:
        rig.submit(hard_task("hard"))
        rig.wait(lambda: rig.commands)
        rig.idle(0.3)
    process.popen.send_signal(number)
    # Far less than the search's minute. benchmarks/live/latency.py has the real figure.
    rig.wait(lambda: process.has_exited, patience=20)
    assert process.popen.returncode == 0
    assert "Traceback" not in process.output
    with pytest.raises(ProcessLookupError):
        os.killpg(process.popen.pid, 0)
