"""The scheduler as a process: its journal's troubles, kills, and a network that loses messages."""

import json
import random
import resource
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
from ros_rig import ONE_ROBOT, chain, check_record, operation, task

from rulega_ros.model.errors import InputError
from rulega_ros.model.plan import Assignment
from rulega_ros.msg import DispatchCommand, ResourceUse, RobotStatus, TaskStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.conversions import task_from_message

KILLS = 20
LOSS = 0.2


@pytest.fixture
def journal(rig):
    """A closed journal with an open task that needs the zone."""
    path = rig.folder / "journal.db"
    node = rig.scheduler(journal=str(path))
    rig.submit(task("open", operation("a", uses=[ResourceUse(name="zone")])))
    rig.remove(node)
    return path


def test_a_second_scheduler_on_the_same_journal_is_refused(rig):
    rig.start()
    second = rig.scheduler_process()
    rig.wait(lambda: second.has_exited)
    assert second.popen.returncode == 2
    assert "in use by another scheduler" in second.output and "Traceback" not in second.output
    rig.submit(task("job"))
    rig.finish("job")


def damage(rig, path):
    path.write_bytes(path.read_bytes().replace(b"duration_ms", b"duratiox_ms"))


def make_newer(rig, path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")


def change_cell(rig, path):
    rig.set_cell(ONE_ROBOT)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(damage, "is damaged"), (make_newer, "newer format"), (change_cell, "no longer fits")],
)
def test_a_journal_that_cannot_be_used_is_explained_and_left_alone(rig, journal, spoil, words):
    spoil(rig, journal)
    before = journal.read_bytes()
    with pytest.raises(InputError, match=words):
        rig.scheduler(journal=str(journal))
    assert journal.read_bytes() == before


def test_a_full_disk_stops_dispatch_and_loses_nothing(rig):
    rig.set_cell(ONE_ROBOT)
    path = rig.folder / "journal.db"
    process = rig.scheduler_process(journal=str(path))
    (robot,) = rig.robots(manual=True)
    rig.submit(chain("job", 2))
    rig.wait(lambda: robot.is_running)
    # No file of the process may grow past this size, as on a full disk.
    size = 4096
    resource.prlimit(process.popen.pid, resource.RLIMIT_FSIZE, (size, size))
    robot.manual = False
    robot.end()
    rig.wait(lambda: "cannot be written" in rig.plan.halted)
    answer = rig.call("submit_task", task=task("more"))
    assert not answer.success and "free some disk space" in answer.message
    rig.wait(lambda: "dispatch has stopped" in process.output)
    assert {each.operation_id for each in rig.commands} == {"o0"}
    process.kill()
    rig.scheduler(journal=str(path))
    rig.finish("job")


def lossy_order(name):
    zone = [ResourceUse(name="zone")]
    return task(
        name,
        operation("base", 0.04, uses=zone),
        operation("gear", 0.06, tool="gripper"),
        operation("cover", 0.05, "base", "gear", robots=2, uses=zone),
        operation("bolt", 0.03, "cover", tool="driver"),
        holds=[ResourceUse(name="fixture")],
    )


@pytest.mark.timeout(600)
def test_each_operation_succeeds_once_with_a_fifth_of_messages_lost_and_twenty_kills(rig):
    rig.set_cell({"robots": {"left": {}, "right": {}}, "resources": {"zone": 1, "fixture": 2}})
    rng, lost = random.Random(5), []

    def relay(kind, source, target, profile):
        publisher = rig.node.create_publisher(kind, target, 256)

        def forward(message):
            lost.append(rng.random() < LOSS)
            if not lost[-1]:
                publisher.publish(message)

        rig.node.create_subscription(kind, source, forward, profile)

    # The robots' own topics are under far/, and hear each other through the losses too.
    relay(DispatchCommand, "dispatch", "far/dispatch", qos.DISPATCH)
    relay(RobotStatus, "said", "robot_status", qos.ROBOT_STATUS_SUBSCRIBER)
    relay(RobotStatus, "said", "far/robot_status", qos.ROBOT_STATUS_SUBSCRIBER)
    record = rig.folder / "record.jsonl"
    script = Path(__file__).with_name("recording_robots.py")
    rig.run(sys.executable, script, rig.cell_file, rig.namespace, record)
    orders = []

    def send_until_answered():
        for order in orders:
            if not rig.report(order.id).state and rng.random() >= LOSS:
                rig.tasks.publish(order)

    def newest_has_begun():
        """Topics are discovered one by one, so either may be the first to tell."""
        name = orders[-1].id
        commanded = any(command.task_id == name for command in rig.commands)
        return commanded or rig.report(name).state == TaskStatus.SUCCEEDED

    rig.node.create_timer(0.1, send_until_answered)
    for life in range(KILLS + 1):
        process = rig.scheduler_process(resend_interval=0.05, first_search_time=0.01)
        orders.append(lossy_order(f"order{life}"))
        rig.wait(newest_has_begun)
        if life < KILLS:
            rig.idle(rng.uniform(0, 0.3))
            process.kill()
    for order in orders:
        rig.wait_for(order.id, TaskStatus.SUCCEEDED)
    done = [json.loads(line) for line in record.read_text().splitlines()]
    ran = [Assignment(*values[:4], tuple(values[4])) for values in done]
    check_record(rig.cell, map(task_from_message, orders), ran)
    assert len(ran) == 4 * len(orders)
    assert 0.15 < sum(lost) / len(lost) < 0.25
    meanings = {(each.command_id, each.task_id, each.operation_id) for each in rig.commands}
    assert len(meanings) == len({each.command_id for each in rig.commands})
