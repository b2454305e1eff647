"""``rulega reload`` with a real scheduler, and an adapter in its own process."""

import json
from concurrent.futures import ThreadPoolExecutor

from adapter_bench import WORK, Bench, goals
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from rulega_ros.cli.main import main
from rulega_ros.msg import RobotStatus, Station, TaskStatus
from rulega_ros.nodes.adapter.node import Adapter
from rulega_ros.srv import AnswerStation, Operate, OrderTask


def working(label, **keys):
    step = {**WORK, "goal": {"part": "${payload.part}", "label": label}}
    return {"operations": {"default": step}, **keys}


def ready(kind, value):
    return {"topic": "running", "type": f"std_msgs/msg/{kind}", "when": {"data": value}}


def test_a_reload_changes_each_robot_between_its_commands_and_leaves_the_others_alone(rig, capsys):
    rig.set_cell({"robots": {"left": {}, "right": {}, "third": {}}})
    left, right = working("${tables.labels.left}"), working("${tables.labels.right}")
    bench = Bench(rig, left, right=right, tables={"labels": {"left": "old", "right": "same"}})
    said = {}
    rig.node.create_subscription(
        RobotStatus, "robot_status", lambda it: said.setdefault(it.robot, []).append(it), 100
    )
    server, adapter = bench.server(), bench.adapter_process()
    rig.scheduler(heartbeat_timeout=2)

    def reload(**content):
        bench.file.write_text(json.dumps(content, indent=1))
        return rig.call("operate", Operate, verb="reload")

    def order(name, robot, part=""):
        only = {"id": "only", "duration": {robot: 0.1}, "payload": {"part": part}}
        rig.call("order_task", OrderTask, text=json.dumps({"task": name, "operations": [only]}))

    order("first", "left", "waiting")
    rig.wait(lambda: goals(server) and said["right"][-1].state == RobotStatus.AVAILABLE)
    said["right"].clear()
    tables = {"labels": {"left": "new", "right": "same"}}

    answer = reload(tables=tables, left={**left, "redy": 1}, right=right)
    assert not answer.success and "controllers.yaml:22: unknown key 'redy'" in answer.message
    assert [each["success"] for each in json.loads(answer.data)] == [False]
    with ThreadPoolExecutor(1) as thread:
        code = thread.submit(main, ["reload", "--namespace", rig.namespace, "--timeout", "60"])
        rig.wait(code.done)
    assert code.result() == 2
    printed = capsys.readouterr()
    assert printed.out == "the cell file is unchanged\n" and "unknown key 'redy'" in printed.err

    assert "left removed (once the open" in reload(tables=tables, right=right).message
    answer = reload(tables={"labels": {"left": "old", "right": "same"}}, left=left, right=right)
    assert answer.message.endswith("is read again: robot left kept as it was")

    answer = reload(tables=tables, left=left, right=right, third=working("added"))
    changes = "robot left changed (once the open work has ended), robot third added"
    assert answer.success and answer.message.endswith(f"is read again: {changes}")
    order("second", "left")
    rig.call("release", Trigger)
    order("third", "third")
    for name in ("first", "second", "third"):
        rig.wait_for(name, TaskStatus.SUCCEEDED)
    assert sorted(goals(server)) == ["added", "new", "old"]

    # Two robots hear one topic, whose type changes while one of them is at work.
    running = rig.node.create_publisher(Bool, "running", 1)
    rig.node.create_timer(0.05, lambda: running.publish(Bool(data=True)))
    both = {name: working(name, ready=ready("Bool", True)) for name in ("left", "third")}
    assert reload(tables=tables, right=right, **both).success
    order("fourth", "left", "waiting")
    rig.wait(lambda: "left" in goals(server))
    both = {name: working(name, ready=ready("String", "yes")) for name in both}
    assert reload(tables=tables, right=right, **both).message.count("once the open work") == 2
    rig.wait(lambda: "the new steps are about to be loaded" in said["third"][-1].detail)
    rig.call("release", Trigger)
    rig.wait_for("fourth", TaskStatus.SUCCEEDED)
    rig.wait(lambda: "not ready" in said["third"][-1].detail)

    assert "robot third removed" in reload(tables=tables, right=right, left=both["left"]).message
    assert reload(right=right, tables=tables, left=both["left"]).message.endswith("is unchanged")
    assert {each.state for each in said["right"]} == {RobotStatus.AVAILABLE}
    assert len({each.boot_id for each in said["left"]}) == 1
    assert "Traceback" not in adapter.output


def test_a_robot_that_moves_to_another_adapter_leaves_each_a_stations_service_of_its_own(rig):
    rig.set_cell({"robots": {"left": {}, "right": {}}})
    manual = {"operations": {"default": {"manual": "Pack"}}}
    bench, services = Bench(rig, manual, right=manual), {}
    rig.node.create_subscription(
        Station, "stations", lambda it: services.update({it.robot: it.service}), 10
    )
    first = bench.adapter()
    rig.wait(lambda: len(services) == 2)
    shared = services.pop("left")

    bench.file.write_text(json.dumps({"right": manual}))
    served = first.get_service_names_and_types_by_node("adapter", rig.namespace)
    assert rig.call(next(name for name, _ in served if name.endswith("/reload")), Trigger).success
    file = rig.folder / "second.yaml"
    file.write_text(json.dumps({"left": manual}))
    rig.add(Adapter(**rig.options(**{**bench.values, "controllers": str(file)})))

    rig.wait(lambda: services.get("left") == shared != services["right"])
    rig.wait(lambda: rig.node.count_services(shared) == 1)
    for robot, service in list(services.items()):
        assert rig.call(service, AnswerStation, robot=robot, answer="pause").success
