"""A real cell, each node in a process of its own."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from rulega_ros.dispatch.settings import Settings

CELL = "robots: {a: {}, b: {}, c: {}}\nresources: {zone: 3}\n"
QUICK = "task: quick\noperations: [{id: only, duration: 0.05}]\n"
# It outlasts any test, so it is sure to be running when its robot is restarted.
ENDLESS = """task: job
operations:
  - {id: long, duration: 3600, uses: {zone: 1}}
  - {id: short, duration: 0.05, after: [long]}
"""


def node_command(name, namespace, **parameters):
    options = [part for key, value in parameters.items() for part in ("-p", f"{key}:={value}")]
    module = f"rulega_ros.nodes.{name}"
    return [sys.executable, "-m", module, "--ros-args", "-r", f"__ns:={namespace}", *options]


class LiveCell:
    def __init__(self, folder: Path, namespace):
        self.folder, self.namespace = folder, namespace
        self.processes = {}
        self._cell_file = self.write("cell.yaml", CELL)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return str(self.folder / name)

    def start(self, name, command, **variables):
        self.processes[name] = subprocess.Popen(
            command, cwd=self.folder, env=os.environ | variables, stdout=subprocess.PIPE, text=True
        )
        return self.processes[name]

    def start_scheduler(self, **parameters):
        # No search, and a patience that a loaded machine does not exhaust.
        usual = {"journal": self.folder / "journal.db", "search_time": 0, "heartbeat_timeout": 60}
        self._start_node("scheduler", cell=self._cell_file, **usual, **parameters)

    def start_robots(self):
        self._start_node("simulated_robots", cell=self._cell_file)

    def kill(self, name):
        with self.processes.pop(name) as process:
            process.kill()

    def _start_node(self, name, **parameters):
        self.start(name, node_command(name, self.namespace, **parameters))


@contextmanager
def live_cell(folder, namespace):
    cell = LiveCell(folder, namespace)
    try:
        yield cell
    finally:
        for name in list(cell.processes):
            cell.kill(name)


@contextmanager
def outlasting_open_commands():
    """A command whose start was not heard of, or not journalled, is resolved only once expired."""
    expired = time.monotonic() + Settings.command_expiry + 0.1
    yield
    time.sleep(max(0, expired - time.monotonic()))


def next_status(watcher, condition):
    """The first line of ``rulega status --watch --json`` that meets the condition."""
    for line in watcher.stdout:
        if condition(status := json.loads(line)):
            return status
    raise AssertionError(f"the watcher ended with {watcher.wait()}")


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
