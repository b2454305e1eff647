"""Robots, links and schedulers that fail, where ROS has a part in it."""

import time
from collections import Counter

from ros_rig import ONE_ROBOT, chain, operation, task

from rulega_ros.msg import DispatchCommand, ResourceUse, RobotStatus, TaskStatus
from rulega_ros.srv import ResolveOperation

ZONE = [ResourceUse(name="zone")]


def attempts(rig, name):
    return {each.command_id for each in rig.commands if each.operation_id == name}


def test_a_lost_command_is_sent_again_and_its_task_can_be_cancelled(rig):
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


def test_another_robot_takes_over_from_a_fault(rig):
    robots = rig.start(robots={"manual": True})
    rig.submit(chain("job", 3))
    faulty = rig.wait(lambda: next((robot for robot in robots if robot.is_running), None))
    for robot in robots:
        robot.manual = False
    faulty.end(RobotStatus.FAILED, state=RobotStatus.FAULT)
    rig.finish("job")
    assert all(faulty.name not in each.robots for each in rig.record)
    assert len(attempts(rig, "o0")) == 2


def test_a_kill_at_each_step_loses_and_repeats_nothing(rig):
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


def test_odd_statuses_are_ignored_with_one_warning(rig, capfd):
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


def test_a_slow_link_causes_no_storm(rig):
    rig.start(ONE_ROBOT, robots={"delay": 0.5})
    rig.submit(chain("job", 2))
    began = time.monotonic()
    rig.finish("job")
    sends = Counter(each.command_id for each in rig.commands)
    assert len(sends) == 2
    assert max(sends.values()) <= 2 + (time.monotonic() - began) / 2


def test_nobody_lifts_alone_while_a_partner_lacks_the_command(rig):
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


def test_half_a_move_is_not_redone_unasked(rig):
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
