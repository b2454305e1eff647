"""The scheduler on a simulated clock, and on a system clock that is set."""

import pytest
from ros_rig import ONE_ROBOT, chain, task

from rulega_ros.msg import RobotSummary, TaskStatus
from rulega_ros.nodes import timing
from rulega_ros.nodes.conversions import time_from_message
from rulega_ros.nodes.scheduler import cell_time


def start_on_simulated_time(rig, **values):
    rig.set_clock(100)
    rig.node.create_timer(0.05, lambda: rig.set_clock(rig.simulated_ms / 1000))
    return rig.start(ONE_ROBOT, use_sim_time=True, robots={"manual": True}, **values)[0]


CURED = """
task: job
operations:
  - {id: glue, duration: 0.02}
  - {id: bolt, duration: 0.02, after: {glue: 1}}
"""


def test_without_a_clock_nothing_is_dispatched_and_the_log_says_why(rig, capfd):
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


def test_a_paused_clock_times_nobody_out(rig):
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
def test_nothing_hangs_or_repeats_after_the_simulated_clock_jumps(rig, jump_to):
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
def test_a_wait_keeps_its_length_when_the_system_clock_is_set(rig, monkeypatch, jump_ms):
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


def test_dispatch_keeps_up_with_a_clock_at_a_kilohertz(rig):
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
