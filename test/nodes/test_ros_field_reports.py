"""What goes wrong in real cells, where ROS has a part in it."""

import os
import signal
import threading
import time
from collections import Counter

import pytest
from rclpy.qos import qos_profile_sensor_data
from ros_rig import ONE_ROBOT, chain, operation, task

from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.msg import DispatchCommand, ResourceUse, RobotStatus, RobotSummary, TaskStatus
from rulega_ros.nodes import timing
from rulega_ros.nodes.conversions import time_from_message
from rulega_ros.nodes.scheduler import cell_time
from rulega_ros.srv import ResolveOperation

ZONE = [ResourceUse(name="zone")]


def attempts(rig, name):
    return {each.command_id for each in rig.commands if each.operation_id == name}


def hard_task(name, size=90):
    """No bound proves a plan of this the best, so a search of it takes all its time."""
    durations = [0.02 + (n * 37 % 41) / 1000 for n in range(size)]
    steps = [
        operation(
            f"o{n}",
            duration,
            *[f"o{n - 11}"] * (n > 10 and n % 3 == 0),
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


def test_row_01_a_lost_command_is_sent_again_and_its_task_can_be_cancelled(rig):
    left, right = rig.start(resend_interval=0.05)
    left.deaf = right.deaf = True
    rig.submit(task("lost", operation("unheard")))
    rig.wait(lambda: len(rig.commands) >= 3)
    assert len(attempts(rig, "unheard")) == 1
    deaf, other = (left, right) if rig.commands[0].robot == "left" else (right, left)
    other.deaf = False
    rig.submit(chain("other", 2))
    rig.wait(lambda: any(each.task == "other" for each in rig.record))
    assert rig.call("cancel_task", task_id="lost").success
    rig.wait(lambda: any(each.kind == DispatchCommand.CANCEL for each in rig.commands))
    rig.idle(0.1)
    deaf.deaf = False
    rig.wait_for("lost", TaskStatus.CANCELED)
    rig.finish("other")
    assert not any(each.task == "lost" for each in rig.record)


def test_row_02_another_robot_takes_over_from_a_fault(rig):
    robots = rig.start(robots={"manual": True})
    rig.submit(chain("job", 3))
    faulty = rig.wait(lambda: next((robot for robot in robots if robot.is_running), None))
    for robot in robots:
        robot.manual = False
    faulty.end(RobotStatus.FAILED, state=RobotStatus.FAULT)
    rig.finish("job")
    assert all(faulty.name not in each.robots for each in rig.record)
    assert len(attempts(rig, "o0")) == 2


def test_row_03_a_kill_at_each_step_loses_and_repeats_nothing(rig):
    rig.set_cell(ONE_ROBOT)
    (robot,) = rig.robots(manual=True)
    process = rig.scheduler_process(resend_interval=0.1)

    def restart(meanwhile=lambda: None):
        nonlocal process
        process.kill()
        meanwhile()
        process = rig.scheduler_process(resend_interval=0.1)
        rig.wait(lambda: "robot left " in process.output)

    robot.say(state=RobotStatus.UNAVAILABLE)
    rig.submit(chain("job", 2))
    robot.deaf = True
    restart(lambda: robot.say(state=RobotStatus.AVAILABLE))  # accepted
    rig.wait(lambda: rig.commands)
    restart()  # sent, and not heard
    robot.deaf = False
    rig.wait(lambda: robot.is_running)
    restart()  # running
    restart(robot.end)  # done while the scheduler was dead
    rig.wait(lambda: robot.is_running and robot.command.operation_id == "o1")
    robot.end()
    rig.finish("job")
    assert len(attempts(rig, "o0")) == len(attempts(rig, "o1")) == 1
    assert min(attempts(rig, "o1")) > max(attempts(rig, "o0"))


def test_row_06_fifty_tasks_during_a_search_all_run(rig, searches):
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


def test_row_10_odd_statuses_are_ignored_with_one_warning(rig, capfd):
    (robot,) = rig.start(ONE_ROBOT, robots={"manual": True})
    rig.submit(chain("job", 3))
    rig.wait(lambda: robot.is_running)
    first, done = robot.command.command_id, RobotStatus.SUCCEEDED
    robot.end()
    rig.wait(lambda: robot.is_running)
    rig.idle(0.2)
    keys = {"state": RobotStatus.AVAILABLE, "command_state": done, "boot_id": robot.status.boot_id}
    for _ in range(3):
        robot.publisher.publish(RobotStatus(robot="left", command_id=first, **keys))
        robot.publisher.publish(RobotStatus(robot="ghost", command_id=first + 1, **keys))
        robot.publisher.publish(RobotStatus(robot="left", command_id=first + 1000, **keys))
    rig.idle(0.3)
    assert rig.report("job").operations_done == 1
    robot.manual = False
    robot.end()
    rig.finish("job")
    assert min(attempts(rig, "o2")) > first + 1000
    log = capfd.readouterr().err
    assert log.count("unknown robot 'ghost'") == 1
    assert log.count("late status") == 1
    assert log.count(f"reports command {first + 1000}") == 1


def test_row_11_a_slow_link_causes_no_storm(rig):
    rig.start(ONE_ROBOT, robots={"delay": 0.5})
    rig.submit(chain("job", 2))
    began = time.monotonic()
    rig.finish("job")
    sends = Counter(each.command_id for each in rig.commands)
    assert len(sends) == 2
    assert max(sends.values()) <= 2 + (time.monotonic() - began) / 2


@pytest.mark.parametrize("by_topic", [True, False])
def test_row_12_a_bad_task_is_refused_with_its_reason(rig, by_topic):
    rig.start()
    bad = {
        "a cycle": task("cycle", operation("a", 1, "b"), operation("b", 1, "a")),
        "unknown resource 'kiln'": task("kiln", operation("a", uses=[ResourceUse(name="kiln")])),
        "skill 'weld'": task("weld", operation("a", skill="weld")),
        "duration is nan": task("nan", operation("a", float("nan"))),
    }
    for words, message in bad.items():
        if by_topic:
            rig.publish(message)
        else:
            answer = rig.call("submit_task", task=message)
            assert not answer.success and words in answer.message
        assert words in rig.wait_for(message.id, TaskStatus.REFUSED).reason
    rig.submit(task("good", operation("instant", 0)))
    rig.finish("good")


def test_row_15_without_a_clock_nothing_is_dispatched_and_the_log_says_why(rig, capfd):
    rig.scheduler(use_sim_time=True)
    rig.robots()
    rig.submit(task("job", due=100.0))
    rig.wait(lambda: "/clock" in rig.plan.halted and "/clock" in rig.report("job").reason)
    rig.idle(0.5)
    assert not rig.commands
    assert "nothing has come on /clock" in capfd.readouterr().err
    rig.node.create_timer(0.05, lambda: rig.set_clock(5000))
    rig.finish("job")
    assert time_from_message(rig.commands[0].start) == 5_000_000
    assert not rig.report("job").late


def start_on_simulated_time(rig, **values):
    rig.set_clock(100)
    rig.node.create_timer(0.05, lambda: rig.set_clock(rig.simulated_ms / 1000))
    return rig.start(ONE_ROBOT, use_sim_time=True, robots={"manual": True}, **values)[0]


def test_row_16_a_paused_clock_times_nobody_out(rig):
    robot = start_on_simulated_time(rig, heartbeat_timeout=0.2)
    rig.submit(task("job"))
    rig.wait(lambda: robot.is_running)
    robot.mute = True
    rig.idle(1.2)
    assert rig.plan.robots[0].state == RobotSummary.AVAILABLE
    assert rig.report("job").state == TaskStatus.RUNNING
    rig.node.create_timer(0.05, lambda: rig.set_clock(rig.simulated_ms / 1000 + 0.05))
    rig.wait(lambda: rig.plan.robots[0].state == RobotSummary.SILENT)


@pytest.mark.parametrize("jump_to", [100_000, 50, 0])
def test_row_16_nothing_hangs_or_repeats_after_the_simulated_clock_jumps(rig, jump_to):
    robot = start_on_simulated_time(rig, heartbeat_timeout=5)
    rig.submit(chain("job", 3))
    rig.wait(lambda: robot.is_running)
    rig.set_clock(jump_to)
    rig.wait(lambda: timing.now_ms(rig.nodes[1]) == jump_to * 1000)
    robot.manual = False
    robot.end()
    rig.finish("job")
    assert time_from_message(rig.commands[-1].start) == jump_to * 1000


@pytest.mark.parametrize("jump_ms", [-3_600_000, 3_600_000])
def test_row_16_a_wait_keeps_its_length_when_the_system_clock_is_set(rig, monkeypatch, jump_ms):
    (robot,) = rig.start(ONE_ROBOT)
    rig.call("submit_task", text=CURED)
    rig.wait(lambda: rig.report("job").operations_done == 1)
    lead, now = cell_time._system_clock_lead, rig.now_ms
    monkeypatch.setattr(cell_time, "_system_clock_lead", lambda: lead() + jump_ms)
    monkeypatch.setattr(cell_time, "now_ms", lambda node: now() + jump_ms)
    monkeypatch.setattr(rig, "now_ms", lambda: now() + jump_ms)
    robot.say()
    rig.wait_for("job", TaskStatus.SUCCEEDED)
    glue, bolt = rig.record
    assert bolt.start_ms - glue.end_ms >= 995


CURED = """
task: job
operations:
  - {id: glue, duration: 0.02}
  - {id: bolt, duration: 0.02, after: {glue: 1}}
"""


def test_row_17_dispatch_keeps_up_with_a_clock_at_a_kilohertz(rig):
    rig.set_cell(ONE_ROBOT)
    rig.set_clock(1)
    rig.node.create_timer(0.001, lambda: rig.set_clock(rig.simulated_ms / 1000 + 0.001))
    rig.scheduler_process(f"/clock:={rig.namespace}/clock", use_sim_time=True)
    rig.robots()
    rig.wait_until_ready()
    rig.submit(chain("job", 30))
    rig.finish("job")
    # A node that fell behind the clock would stamp its commands further and further in the past.
    assert rig.simulated_ms - time_from_message(rig.commands[-1].start) < 1000


def test_row_18_everything_is_served_during_a_long_search(rig, searches):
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


@pytest.mark.parametrize("order", ["robots first", "scheduler first"])
def test_row_19_any_order_of_start_best_effort_status_and_a_single_publication(rig, order):
    def publish_once():
        node = rig.add(type(rig.node)("once", **rig.options()))
        publisher = node.create_publisher(type(message), "tasks", 10)
        rig.wait(publisher.get_subscription_count)
        publisher.publish(message)
        rig.idle(0.1)
        rig.remove(node)

    message = rig.submitted["job"] = chain("job", 3)
    steps = [rig.scheduler, publish_once]
    steps.insert(2 * (order != "robots first"), lambda: rig.robots(qos=qos_profile_sensor_data))
    for step in steps:
        step()
        rig.idle(0.2)
    rig.finish("job")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("searching", [False, True])
def test_row_20_a_signal_ends_the_node_cleanly(rig, number, searching):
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


def test_row_21_a_whole_number_is_taken_for_a_float_and_back(rig):
    rig.scheduler(heartbeat_timeout=1, max_operations=2.0)
    rig.wait(lambda: rig.plan.robots and rig.plan.robots[0].state == RobotSummary.SILENT)
    assert "the limit is 2" in rig.call("submit_task", task=chain("job", 3)).message


def test_row_22_the_same_task_twice_runs_once(rig):
    rig.start()
    for _ in range(2):
        rig.publish(chain("job", 2))
    rig.finish("job")
    rig.submit(chain("job", 2))
    answer = rig.call("submit_task", task=chain("job", 3))
    assert not answer.success and "other content" in answer.message
    rig.idle(0.2)
    assert len(rig.record) == 2


def test_row_26_nobody_lifts_alone_while_a_partner_lacks_the_command(rig):
    left, right = rig.start(resend_interval=0.05)
    right.deaf = True
    rig.submit(task("job", operation("lift", robots=2)))
    rig.wait(lambda: sum(each.robot == "right" for each in rig.commands) >= 3)
    rig.wait(lambda: left.command)
    assert left.status.command_state == RobotStatus.ACCEPTED
    right.deaf = False
    rig.finish("job")
    assert left.command.command_id == right.command.command_id
    assert (left.command.partners, left.command.start) == (["right"], right.command.start)


def test_row_26_half_a_move_is_not_redone_unasked(rig):
    left, right = rig.start(robots={"manual": True})
    rig.submit(task("job", operation("lift", robots=2, uses=ZONE)))
    rig.wait(lambda: left.is_running and right.is_running)
    right.end()
    left.end(RobotStatus.FAILED)
    assert "only right" in rig.wait_for("job", TaskStatus.NEEDS_OPERATOR).reason
    rig.submit(task("next", operation("enter", uses=ZONE)))
    rig.idle(0.3)
    assert len(attempts(rig, "lift")) == 1 and not attempts(rig, "enter")
    left.manual = right.manual = False
    again = ResolveOperation.Request.DO_AGAIN
    assert rig.call(
        "resolve_operation", task_id="job", operation_id="lift", resolution=again
    ).success
    rig.finish("job", "next")
