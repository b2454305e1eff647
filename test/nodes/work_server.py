"""A real action server and two services, in a process of their own. Each prints what it gets.

A goal's ``part`` says how the server treats it. ``release`` ends the goals that wait, or has
one taken that would be refused as ``inactive``.
"""

import sys
import threading
import time

import rclpy
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor
from std_srvs.srv import SetBool, Trigger

from rulega_ros.action import DemoWork
from rulega_ros.nodes.transport import receiving_by_udp

released = threading.Event()


def decide(goal):
    print(f"goal {goal.label} {goal.part} {goal.fixture}", flush=True)
    if goal.part == "late":
        time.sleep(1.5)
    is_refused = goal.part == "refused" or (goal.part == "inactive" and not released.is_set())
    return GoalResponse.REJECT if is_refused else GoalResponse.ACCEPT


def cancel(goal):
    print("cancel", flush=True)
    return CancelResponse.REJECT if goal.request.part == "stubborn" else CancelResponse.ACCEPT


def execute(goal):
    part = goal.request.part
    while part in ("waiting", "stubborn", "late") and not released.wait(0.01):
        if goal.is_cancel_requested:
            goal.canceled()
            return DemoWork.Result()
    released.clear()
    goal.abort() if part == "aborted" else goal.succeed()
    return DemoWork.Result(error_code=7 if part == "wrong" else 0)


def go_home(_, response):
    print("home", flush=True)
    response.success = True
    return response


def switch(request, response):
    print(f"switch {request.data}", flush=True)
    response.success, response.message = request.data, "as asked"
    return response


def hang(_, response):
    print("hang", flush=True)
    threading.Event().wait()


def release(_, response):
    released.set()
    return response


if __name__ == "__main__":
    with receiving_by_udp():
        rclpy.init()
        node = rclpy.create_node("work_server", namespace=sys.argv[1])
    group = {"callback_group": ReentrantCallbackGroup()}
    callbacks = {"goal_callback": decide, "cancel_callback": cancel}
    ActionServer(node, DemoWork, "work", execute, **callbacks, **group)
    # As a C++ server does after 10 s, this one soon forgets a result.
    ActionServer(node, DemoWork, "forgetful", execute, result_timeout=0, **callbacks, **group)
    node.create_service(SetBool, "switch", switch, **group)
    for serve in (go_home, hang, release):
        node.create_service(Trigger, serve.__name__, serve, **group)
    rclpy.spin(node, MultiThreadedExecutor(4))
