"""The scheduler starts in any order with its peers, and takes its parameters as typed."""

import pytest
from rclpy.qos import qos_profile_sensor_data
from ros_rig import chain

from rulega_ros.msg import RobotSummary


@pytest.mark.parametrize("order", ["robots first", "scheduler first"])
def test_any_order_of_start_best_effort_status_and_a_single_publication(rig, order):
    def publish_once():
        node = rig.add(type(rig.node)("once", **rig.options()))
        publisher = node.create_publisher(type(message), "tasks", 10)
        rig.wait(publisher.get_subscription_count)
        publisher.publish(message)
        rig.idle(0.1)
        rig.remove(node)

    message = rig.submitted["job"] = chain("job", 3)
    steps = [rig.scheduler, publish_once]
    steps.insert(
        0 if order == "robots first" else 2, lambda: rig.robots(qos=qos_profile_sensor_data)
    )
    for step in steps:
        step()
        rig.idle(0.2)
    rig.finish("job")


def test_a_whole_number_is_taken_for_a_float_and_back(rig):
    rig.scheduler(heartbeat_timeout=1, max_operations=2.0)
    rig.wait(lambda: rig.plan.robots and rig.plan.robots[0].state == RobotSummary.SILENT)
    assert "the limit is 2" in rig.call("submit_task", task=chain("job", 3)).message
