"""A cell at work: the real scheduler and simulated robots, over DDS on this machine alone."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

from ament_index_python import get_package_share_directory
from rclpy.utilities import remove_ros_args

from rulega_ros.formats import load_cell, load_scenario, load_task
from rulega_ros.model.errors import InputError
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.nodes.children import child, ros_arguments
from rulega_ros.nodes.demo.node import DemoRun
from rulega_ros.nodes.running import run_node
from rulega_ros.nodes.vacancy import keep_to_this_machine

_EXAMPLE_TIME_LIMIT = 55.0


def main(args: Sequence[str] | None = None) -> int:
    """0 only if the task succeeded and the checker accepts what really ran."""
    began, words = time.monotonic(), list(sys.argv if args is None else args)
    options = _parse(remove_ros_args(words)[1:])
    try:
        cell = load_cell(options.cell)
        problem = Problem(cell=cell, tasks=(load_task(options.task, cell),))
        scenario = load_scenario(options.scenario, cell) if options.scenario else Scenario()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if options.attach:
        return run_node(lambda: DemoRun(problem, scenario), words)
    keep_to_this_machine()
    # A namespace of its own keeps the demo's task away from any real cell on this machine.
    namespace = f"/demo_{uuid.uuid4().hex[:8]}"
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="rulega-demo-"))
        files = {"cell": os.path.abspath(options.cell), "journal": f"{folder}/journal.db"}
        scheduler = stack.enter_context(_node("scheduler", namespace, files))
        if options.dashboard:
            stack.enter_context(_node("dashboard", namespace, {}))

        def trouble() -> str:
            if scheduler.poll() is not None:
                return f"the scheduler has exited with status {scheduler.returncode}"
            if time.monotonic() - began > options.time_limit:
                return f"it did not finish within {options.time_limit:g} s"
            return ""

        print(f"Starting the scheduler and the simulated robots in {namespace}.", flush=True)
        status = run_node(lambda: DemoRun(problem, scenario, trouble, namespace=namespace), words)
    # A run that comes to its end exits by itself, so this one was interrupted.
    return status or 130


def _parse(words: Sequence[str]) -> argparse.Namespace:
    example = Path(get_package_share_directory("rulega_ros"), "examples", "assembly")
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    parser.add_argument("--cell", help="a cell file (default: the example's)")
    parser.add_argument("--task", help="a task file (default: the example's)")
    parser.add_argument("--scenario", help="a scenario file (default: the example's, in its cell)")
    parser.add_argument("--time-limit", type=float, metavar="S", help="give up after this long")
    parser.add_argument(
        "--no-dashboard", dest="dashboard", action="store_false", help="start no dashboard"
    )
    parser.add_argument(
        "--attach", action="store_true", help="use this namespace's scheduler, and keep running"
    )
    options = parser.parse_args(words)
    if options.time_limit is None:
        is_example = not (options.cell or options.task or options.scenario)
        options.time_limit = _EXAMPLE_TIME_LIMIT if is_example else float("inf")
    options.cell = options.cell or str(example / "cell.yaml")
    options.task = options.task or str(example / "task.yaml")
    if not options.scenario and Path(options.cell).resolve() == (example / "cell.yaml").resolve():
        options.scenario = str(example / "scenario.yaml")
    return options


def _node(
    name: str, namespace: str, parameters: dict[str, str]
) -> AbstractContextManager[subprocess.Popen]:
    command = [sys.executable, "-m", f"rulega_ros.nodes.{name}"]
    return child([*command, *ros_arguments(namespace, parameters), "--log-level", "error"])
