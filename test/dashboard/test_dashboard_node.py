"""The dashboard node, with the real scheduler, simulated robots and Chromium."""
# ruff: noqa: F811

import signal
import socket

import pytest
from dashboard_browser import confirm, expect, page, press, submit_file, tab  # noqa: F401
from dashboard_cell import ENDLESS, eventually, live_cell, node_command, outlasting_open_commands
from rosgraph_msgs.msg import Clock

from rulega_ros.msg import AssemblyTask, Operation
from rulega_ros.nodes import dashboard
from rulega_ros.nodes.client.connection import CellClient, operator_node


def task_state(page, task_id):
    return page.locator("#tasks tr", has=page.get_by_text(task_id, exact=True)).locator(".chip")


def test_every_button_and_the_loss_of_the_scheduler(page, tmp_path, namespace):
    with live_cell(tmp_path, namespace) as cell:
        node = cell.start("dashboard", node_command("dashboard", namespace, port=0))
        cell.start_scheduler()
        cell.start_robots()
        page.goto(node.stdout.readline().removeprefix("Dashboard: ").strip())
        expect(page.locator("#cell-state")).to_have_text("Idle")
        press(page, "Pause")
        submit_file(page, "job.yaml", ENDLESS.replace("zone", "zonne").encode())
        expect(page.locator("#submission-error")).to_contain_text("job.yaml:3")
        submit_file(page, "parts.csv", b"Id,Duration,Skill\na,1,\nb,2,\nc,3,wled\n")
        expect(page.locator("#submission-error")).to_contain_text("parts.csv:4")
        submit_file(page, "job.yaml", ENDLESS.encode(), "lot", copies=3)
        expect(page.locator("#tasks")).to_contain_text("the cell is paused")
        press(page, "Resume")
        expect(page.locator("#robots .chip")).to_have_text(["Working"] * 3)

        with outlasting_open_commands():
            cell.kill("scheduler")
            cell.kill("simulated_robots")
            expect(page.locator("#cell-state")).to_have_text("No scheduler")
            cell.start_scheduler()
            cell.start_robots()
        expect(page.locator(".concern.urgent", has_text="restarted")).to_have_count(3)
        for lot, button, answer, state in [
            ("lot-1", "It is done", "Yes, it is done", "Done"),
            ("lot-2", "Do it again", "Do it again", "Running"),
            ("lot-3", "Abandon the task", "Abandon the task", "Failed"),
        ]:
            press(page.locator(".concern.urgent", has_text=lot), button)
            confirm(page, answer)
            expect(task_state(page, lot)).to_have_text(state)
        press(page, "Cancel lot-2")
        confirm(page, "Cancel the task")
        expect(task_state(page, "lot-2")).to_have_text("Cancelled")

        node.send_signal(signal.SIGTERM)
        assert node.wait(60) == 0
        expect(page.locator("#cell-state")).to_have_text("Disconnected")


def test_the_client_follows_a_simulated_clock_and_hears_of_refusals(tmp_path, namespace):
    with live_cell(tmp_path, namespace) as cell, operator_node(namespace=namespace) as node:
        cell.start_scheduler(use_sim_time="true")
        clock = node.create_publisher(Clock, "/clock", 1)
        tasks = node.create_publisher(AssemblyTask, "tasks", 1)
        tick = Clock()
        tick.clock.sec = 42

        def is_stopped_at_42():
            clock.publish(tick)
            return (client.read().clock, client.read().now_ms) == ("stopped", 42_000)

        def shows_the_refusal():
            tasks.publish(AssemblyTask(id="odd", operations=[Operation(id="a", after=["a"])]))
            return any("cycle" in task.reason for task in client.first_reading().snapshot.tasks)

        with CellClient(node, timeout=60, watch=True) as client:
            eventually(is_stopped_at_42)
            eventually(shows_the_refusal)


@pytest.mark.parametrize(
    ("parameter", "cause"),
    [
        ("port:={taken}", "Address already in use"),
        ("port:=70000", "from 0 to 65535"),
        ("timeout:=0", "above 0"),
        ("port", "ROS cannot start"),
    ],
)
def test_a_setting_that_cannot_work_exits_2_with_its_cause(parameter, cause, capsys):
    with socket.create_server(("127.0.0.1", 0)) as other:
        parameter = parameter.format(taken=other.getsockname()[1])
        assert dashboard.main(["dashboard", "--ros-args", "-p", parameter]) == 2
    assert cause in capsys.readouterr().err
