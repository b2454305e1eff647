"""A real scheduler process that stands still, as under a debugger, swapping or a slow disk."""

import os
import signal

from rulega_ros.msg import TaskStatus
from rulega_ros.srv import OrderTask, ReadEvents

GLUED = """
task: lid
operations:
  - {{id: glue, duration: 1}}
  - {{id: place, duration: 1, within: {{glue: {}}}}}
"""


def started(rig):
    scheduler, robots = rig.scheduler_process(), rig.robots(manual=True)
    rig.wait_until_ready()
    return scheduler, robots


def test_a_freeze_while_glue_dries_misses_the_window_and_says_so(rig):
    scheduler, robots = started(rig)
    assert rig.call("submit_task", text=GLUED.format(0.5)).success
    gluer = rig.wait(lambda: next((each for each in robots if each.is_running), None))
    os.kill(scheduler.popen.pid, signal.SIGSTOP)
    rig.idle(0.3)
    gluer.end()
    rig.idle(1)
    os.kill(scheduler.popen.pid, signal.SIGCONT)
    assert "missed its window" in rig.wait_for("lid", TaskStatus.NEEDS_OPERATOR).reason
    assert {each.operation_id for each in rig.commands} == {"glue"}
    words = "lid/place has missed its window of 0.5 s after glue"
    rig.wait(lambda: words in scheduler.output)
    rig.wait(
        lambda: any(
            each.kind == "notice" and words in each.data
            for each in rig.call("read_events", ReadEvents, limit=500).events
        )
    )


def test_a_window_of_nothing_is_refused_with_the_cause(rig):
    rig.start()
    answer = rig.call("order_task", OrderTask, text=GLUED.format(0))
    assert answer.outcome == answer.INVALID
    assert "to receive a result and send the next command" in answer.message
