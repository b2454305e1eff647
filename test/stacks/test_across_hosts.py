"""A cell on four hosts, over a network that loses 5% of its frames and delays each by 20 to 60 ms.

Every node has its default timeouts. The test speaks only HTTP, to the dashboard on its own host.
"""

import json
import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest
from adapter_bench import WORK, goals
from network import Network, require_namespaces
from ros_rig import Process

SERVER = Path(__file__).parents[1] / "nodes/work_server.py"
PARTITION_SECONDS, LENGTH = 30, 15
ASK = """import sys, urllib.request as web
method, path, body = sys.argv[1:]
kind = {"Content-Type": "application/json"}
address = f"http://127.0.0.1:8080/v1/{path}"
request = web.Request(address, body.encode() or None, kind, method=method)
print(web.build_opener(web.ProxyHandler({})).open(request, timeout=5).read().decode())"""


class Cell:
    def __init__(self, folder, network):
        self.folder, self.network, self.processes = folder, network, {}
        step = {**WORK, "goal": {"label": "${task}/${operation}", "part": "${payload.part}"}}
        robots = {name: {"operations": {"default": step}} for name in ("left", "right")}
        (folder / "controllers.yaml").write_text(json.dumps(robots))
        (folder / "cell.yaml").write_text("robots: {left: {}, right: {}}\nresources: {zone: 1}\n")

    def start(self):
        self._run("robot", SERVER, "/")
        self._node("adapter", "controllers:=controllers.yaml", "ledger:=ledger")
        self._node("scheduler", "cell:=cell.yaml", "journal:=journal.db")
        self._node("dashboard", "port:=8080")

    def ask(self, method, path, body=None):
        """The answer, or nothing if the dashboard gives none or an error."""
        words = [sys.executable, "-c", ASK, method, path, json.dumps(body) if body else ""]
        asked = subprocess.run([*self.network.entering("dashboard"), *words], capture_output=True)
        return {} if asked.returncode else json.loads(asked.stdout)

    def order(self, name, robot=None):
        """A chain through the zone. On a given robot, its first goal lasts until it is released."""
        chain = [
            {"id": f"o{n}", "duration": 0.1, "uses": {"zone": 1}, "after": [f"o{n - 1}"][:n]}
            for n in range(LENGTH)
        ]
        for each in chain:
            each["payload"] = {"part": ""}
        if robot:
            chain[0] |= {"duration": {robot: 60}, "payload": {"part": "waiting"}}
        self.wait(lambda: self.ask("PUT", f"tasks/{name}", {"task": name, "operations": chain}))

    def release(self):
        call = (
            "import rclpy, std_srvs.srv as s; rclpy.init(); n = rclpy.create_node('hand');"
            "c = n.create_client(s.Trigger, 'release'); c.wait_for_service();"
            "rclpy.spin_until_future_complete(n, c.call_async(s.Trigger.Request()), timeout_sec=3)"
        )
        self._run("robot", "-c", call, name="release").popen.wait(60)

    def wait(self, condition):
        deadline = time.monotonic() + 90
        while not condition():
            logs = {name: each.output[-1500:] for name, each in self.processes.items()}
            assert time.monotonic() < deadline, logs
            time.sleep(0.2)

    def finish(self, *names):
        for name in names:
            self.wait(lambda n=name: self.ask("GET", f"tasks/{n}").get("state") == "succeeded")
        once = {f"{name}/o{n}": 1 for name in names for n in range(LENGTH)}
        assert Counter(self.goals) == once
        assert not any("Traceback" in each.output for each in self.processes.values())

    @property
    def goals(self):
        return goals(self.processes["robot"])

    def _node(self, name, *parameters):
        options = (word for each in parameters for word in ("-p", each))
        self._run(name, "-m", f"rulega_ros.nodes.{name}", "--ros-args", *options)

    def _run(self, host, *words, name=None):
        variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_HOME": str(self.folder / host)}
        command = [*self.network.entering(host), sys.executable, *map(str, words)]
        log = self.folder / f"{name or host}.log"
        self.processes[name or host] = Process(
            command, log, cwd=self.folder, env=os.environ | variables
        )
        return self.processes[name or host]


@pytest.fixture
def cell(tmp_path):
    require_namespaces()
    made = Cell(tmp_path, Network("scheduler", "adapter", "dashboard", "robot"))
    made.network.loss, made.network.delay = 0.05, (0.02, 0.06)
    try:
        made.start()
        yield made
    finally:
        for process in made.processes.values():
            process.kill()
        made.network.close()


def partition(cell, host, meanwhile=lambda: None):
    """Returns how many goals the robot had got when the network was mended."""
    cell.network.cut_off = {host}
    meanwhile()
    time.sleep(PARTITION_SECONDS)
    count, cell.network.cut_off = len(cell.goals), set()
    return count


def begin_long_work(cell):
    cell.order("a", "left")
    cell.wait(lambda: cell.goals)
    time.sleep(2)


def test_a_cell_resumes_by_itself_after_its_scheduler_was_cut_off_amid_its_work(cell):
    for name in "ab":
        cell.order(name)
    cell.wait(lambda: len(cell.goals) >= 5)
    count, mended = partition(cell, "scheduler"), time.monotonic()
    assert count < 2 * LENGTH and cell.network.lost
    cell.wait(lambda: len(cell.goals) > count)
    print(f"work went on {time.monotonic() - mended:.1f} s after the network was mended")
    cell.finish("a", "b")


def test_work_that_ends_while_the_scheduler_is_cut_off_counts_once(cell):
    begin_long_work(cell)
    assert partition(cell, "scheduler", cell.release) == 1
    cell.finish("a")


def test_a_cell_works_on_without_its_dashboard_which_then_finds_it_again(cell):
    begin_long_work(cell)
    assert partition(cell, "dashboard", cell.release) > 1
    cell.finish("a")


def test_a_goal_whose_server_was_cut_off_is_in_doubt_and_is_not_sent_again(cell):
    begin_long_work(cell)
    assert partition(cell, "adapter", cell.release) == 1
    cell.wait(lambda: "went away" in json.dumps(cell.ask("GET", "status")))
    assert cell.goals == ["a/o0"]
    cell.wait(lambda: cell.ask("POST", "tasks/a/operations/o0/resolve", {"resolution": "done"}))
    cell.finish("a")
