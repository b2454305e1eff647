"""A cell at work: the real scheduler and simulated robots, over DDS on this machine alone."""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_directory
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from rulega_ros.formats import load_cell, load_scenario, load_task
from rulega_ros.model.errors import InputError
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.values import hint
from rulega_ros.nodes.children import child, ros_arguments
from rulega_ros.nodes.demo.clock import scheduler_parameters
from rulega_ros.nodes.demo.node import DemoRun
from rulega_ros.nodes.demo.orders import OrderRun
from rulega_ros.nodes.running import run_node
from rulega_ros.nodes.vacancy import keep_to_this_machine

_EXAMPLE_TIME_LIMIT = 55.0
_FASTEST = 100


def main(args: Sequence[str] | None = None) -> int:
    """0 only if the orders were made, or the task succeeded and the checker accepts what ran."""
    began, words = time.monotonic(), list(sys.argv if args is None else args)
    options = _parse(remove_ros_args(words)[1:])
    try:
        cell = load_cell(options.cell)
        counts = dict(options.order)
        for name in sorted(counts.keys() - cell.products.keys()):
            raise InputError(f"{options.cell} has no product {name!r}{hint(name, cell.products)}")
        problem = Problem(cell=cell, tasks=() if counts else (load_task(options.task, cell),))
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
        parameters = {**files, **(scheduler_parameters(options.speed) if counts else {})}
        scheduler = stack.enter_context(_node("scheduler", namespace, parameters))
        if options.dashboard:
            stack.enter_context(_node("dashboard", namespace, {}))

        def trouble() -> str:
            if scheduler.poll() is not None:
                return f"the scheduler has exited with status {scheduler.returncode}"
            if time.monotonic() - began > options.time_limit:
                return f"it did not finish within {options.time_limit:g} s"
            return ""

        def make_node() -> Node:
            place: dict[str, Any] = {"namespace": namespace, "cli_args": _own_clock(namespace)}
            if not counts:
                return DemoRun(problem, scenario, trouble, namespace=namespace)
            pace = {"speed": options.speed, "stays": options.stay}
            return OrderRun(cell, counts, scenario, trouble, **pace, **place)

        print(f"Starting the scheduler and the simulated robots in {namespace}.", flush=True)
        status = run_node(make_node, words)
    # A run that comes to its end exits by itself, so this one was interrupted.
    return status or 130


def _parse(words: Sequence[str]) -> argparse.Namespace:
    example = Path(get_package_share_directory("rulega_ros"), "examples", "assembly")
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    parser.add_argument("--cell", help="a cell file (default: the example's)")
    parser.add_argument("--task", help="a task file (default: the example's)")
    parser.add_argument(
        "--order",
        type=_order,
        action="append",
        default=[],
        metavar="PRODUCT=N",
        help=(
            "order this instead of running a task, on a simulated clock that starts with a "
            "working day"
        ),
    )
    parser.add_argument(
        "--speed", type=float, metavar="X", help="how much faster that clock runs (default: 10)"
    )
    parser.add_argument("--stay", action="store_true", help="keep running once the orders end")
    parser.add_argument("--scenario", help="a scenario file (default: the example's, in its cell)")
    parser.add_argument("--time-limit", type=float, metavar="S", help="give up after this long")
    parser.add_argument(
        "--no-dashboard", dest="dashboard", action="store_false", help="start no dashboard"
    )
    parser.add_argument(
        "--attach", action="store_true", help="use this namespace's scheduler, and keep running"
    )
    options = parser.parse_args(words)
    if options.order and (options.task or options.attach):
        parser.error("--order cannot be used with --task or --attach")
    if not options.order and (options.speed is not None or options.stay):
        parser.error("--speed and --stay need --order")
    if len(dict(options.order)) < len(options.order):
        parser.error("--order names a product twice")
    options.speed = 10.0 if options.speed is None else options.speed
    if not 1 <= options.speed <= _FASTEST:
        parser.error(f"--speed must be from 1 to {_FASTEST}")
    if options.time_limit is None:
        is_example = not (options.cell or options.task or options.scenario)
        options.time_limit = _EXAMPLE_TIME_LIMIT if is_example else float("inf")
    options.cell = options.cell or str(example / "cell.yaml")
    options.task = options.task or str(example / "task.yaml")
    if not options.scenario and Path(options.cell).resolve() == (example / "cell.yaml").resolve():
        options.scenario = str(example / "scenario.yaml")
    return options


def _order(text: str) -> tuple[str, int]:
    if found := re.fullmatch(r"(.+)=([1-9][0-9]{0,8})", text):
        return found[1], int(found[2])
    raise argparse.ArgumentTypeError(f"{text!r} is not PRODUCT=N, such as pump=20")


def _own_clock(namespace: str) -> list[str]:
    """Any simulation on this machine would hear the usual topic."""
    return ["--ros-args", "-r", f"/clock:={namespace}/clock"]


def _node(
    name: str, namespace: str, parameters: Mapping[str, object]
) -> AbstractContextManager[subprocess.Popen]:
    command = [sys.executable, "-m", f"rulega_ros.nodes.{name}", *_own_clock(namespace)]
    return child([*command, *ros_arguments(namespace, parameters), "--log-level", "error"])
