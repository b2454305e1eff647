"""Operations of several steps on the real adapter, with real servers and topics."""

import json

from adapter_bench import WORK, Bench, goals
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Bool, Float32
from std_srvs.srv import Trigger

from rulega_ros.msg import RobotStatus

BOOL = "std_msgs/msg/Bool"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PLACE = {
    "steps": [
        {
            **WORK,
            "goal": {"part": "${payload.part}", "label": "in", "fixture": "${tables.slots[from]}"},
            "clear": {"error_code": [6, 7]},
        },
        {"publish": "vacuum", "type": BOOL, "message": {"data": True}},
        {
            "id": "air",
            "wait": "pressure",
            "type": "std_msgs/msg/Float32",
            "when": {"data": {"below": 0.5}},
            "timeout": 1,
        },
        {
            "id": "look",
            "service": "switch",
            "type": "std_srvs/srv/SetBool",
            "request": {"data": "${payload.on}"},
            "success": "any",
        },
        {**WORK, "goal": {"part": "${payload.then}", "label": "out"}},
        {"publish": "vacuum", "type": BOOL, "message": {"data": False}},
    ],
    "outcome": {"good": {"look.success": True}, "flipped": {"look.success": False}},
    "values": {"note": "${steps.look.message}", "bar": "${steps.air.data}"},
}
READY = {"topic": "running", "type": BOOL, "when": {"data": True}}


def test_a_pick_and_place_runs_each_step_once_through_faults_and_a_restart(rig):
    robot = {"ready": READY, "operations": {"default": PLACE}}
    bench, valve, pressures = Bench(rig, robot, tables={"slots": {"feeder": 4}}), [], [0.25]
    gauge = rig.node.create_publisher(Float32, "pressure", qos_profile_sensor_data)

    def switch(message):
        valve.append(message.data)
        for bar in pressures if message.data else ():
            gauge.publish(Float32(data=bar))

    def place(**payload):
        usual = {"part": "a", "then": "a", "on": False, "places": {"from": "feeder"}}
        bench.send(**usual | payload)

    rig.node.create_subscription(Bool, "vacuum", switch, 10)
    running = rig.node.create_publisher(Bool, "running", LATCHED)
    running.publish(Bool(data=False))
    server, adapter = bench.server(), bench.adapter_process()
    rig.wait(
        lambda: (
            bench.status.detail
            == "not ready: on " + running.topic_name + ", data is false, not true"
        )
    )
    running.publish(Bool(data=True))

    place()
    assert bench.result() == RobotStatus.SUCCEEDED, bench.status
    found = {"outcome": "flipped", "values": {"note": "as asked", "bar": 0.25}}
    assert json.loads(bench.status.detail) == found and "goal in a 4" in server.output

    place(part="wrong")
    assert bench.result() == RobotStatus.FAILED and "error_code is 7" in bench.status.detail
    place(then=[])
    assert bench.result() == RobotStatus.FAILED and "step 5 of 6" in bench.status.detail

    # A fitting message from before the step does not count.
    gauge.publish(Float32(data=0.0))
    pressures[:] = [0.75]
    place()
    assert bench.result() == RobotStatus.STOPPED
    assert "step 3 of 6 (air): timed out after 1 s" in bench.status.detail
    assert "data is 0.75, not below 0.5" in bench.status.detail
    bench.vouch()

    pressures[:] = [0.75, 0.25]
    place(then="waiting")
    rig.wait(lambda: "goal out waiting" in server.output)
    adapter.kill()
    bench.adapter()
    rig.wait(lambda: "may still be moving" in bench.status.detail)
    rig.call("release", Trigger)
    bench.wait_for(RobotStatus.FAULT)
    assert "restarted during step 5 of 6" in bench.status.detail
    assert goals(server) == ["in", "out", "in", "in", "in", "out"]
    assert valve == [True, False, True, True]

    bench.vouch()
    bench.wait_for(RobotStatus.AVAILABLE)
    rig.node.destroy_publisher(running)
    rig.wait(lambda: "nothing publishes" in bench.status.detail)
