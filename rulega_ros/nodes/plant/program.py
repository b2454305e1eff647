"""A cell of an action server, an OPC UA machine and a manual station, fed over HTTP on loopback."""

from __future__ import annotations

import argparse
import asyncio
import logging
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import aiohttp
from ament_index_python import get_package_share_directory

from rulega_ros.formats import load_cell, load_task
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.nodes.children import child, ros_arguments
from rulega_ros.nodes.plant import office
from rulega_ros.nodes.plant.arm import arm
from rulega_ros.nodes.vacancy import keep_to_this_machine
from rulega_ros.views.dashboard.access import TOKEN_VARIABLE

_STARTING_SECONDS, _SECONDS_EACH = 60, 10
_PRESSING, _PACKING = 1.0, 1.5


def main(args: Sequence[str] | None = None) -> int:
    """0 only if every order was made and the checker accepts what really ran."""
    parser = argparse.ArgumentParser(prog="demo-plant", description=__doc__)
    parser.add_argument("--count", type=int, default=3, choices=range(1, 101), metavar="N")
    parser.add_argument("--by-hand", action="store_true", help="be the packer yourself")
    options = parser.parse_args(args)
    if find_spec("asyncua") is None:
        print("error: this demo needs the package asyncua: pip install asyncua", file=sys.stderr)
        return 2
    keep_to_this_machine()
    os.environ.pop(TOKEN_VARIABLE, None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with tempfile.TemporaryDirectory(prefix="rulega-plant-") as folder:
            return _Demo(Path(folder), options.count, options.by_hand).run()
    except office.DemoFailure as error:
        print(f"\nThe demo failed: {error}.")
        return 1
    except KeyboardInterrupt:
        return 130


class _Demo:
    def __init__(self, folder: Path, count: int, by_hand: bool) -> None:
        self._folder, self._by_hand = folder, by_hand
        self._example = Path(get_package_share_directory("rulega_ros"), "examples", "plant")
        self._ids = [f"bearing-{number + 1}" for number in range(count)]
        self._began = time.time()
        self._ran: list[Assignment] = []
        self._plc_port, self._port = _free_ports(2)

    def run(self) -> int:
        # A namespace of its own keeps the demo's orders away from any real cell on this machine.
        namespace = f"/plant_{uuid.uuid4().hex[:8]}"
        cell, controllers = str(self._example / "cell.yaml"), self._folder / "controllers.yaml"
        text = (self._example / "controllers.yaml").read_text()
        controllers.write_text(text.replace(":4840", f":{self._plc_port}"))
        nodes: dict[str, dict[str, object]] = {
            "scheduler": {"cell": cell, "journal": str(self._folder / "journal.db")},
            "adapter": {"cell": cell, "controllers": str(controllers), "ledger": str(self._folder)},
            "dashboard": {"port": self._port},
        }
        print(f"Starting the scheduler, the adapter and the dashboard in {namespace}.", flush=True)
        with ExitStack() as stack:
            processes = {}
            for name, parameters in nodes.items():
                command = [sys.executable, "-m", f"rulega_ros.nodes.{name}"]
                command += [*ros_arguments(namespace, parameters), "--log-level", "error"]
                processes[name] = stack.enter_context(child(command))
            stack.enter_context(arm(namespace, partial(self._note, "arm")))
            asyncio.run(self._work(processes))
        return self._judge()

    async def _work(self, processes: dict[str, subprocess.Popen]) -> None:
        from asyncua import Server

        from rulega_ros.nodes.plant.press import press

        logging.getLogger("asyncua").setLevel(logging.ERROR)
        server = Server()
        await server.init()
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self._plc_port}")
        address, patient = f"http://127.0.0.1:{self._port}", aiohttp.ClientTimeout()
        async with (
            press(server, _PRESSING, partial(self._note, "press")),
            aiohttp.ClientSession(address, timeout=patient) as http,
        ):
            jobs = [asyncio.create_task(each) for each in (self._shift(http), _watch(processes))]
            limit = None if self._by_hand else _STARTING_SECONDS + _SECONDS_EACH * len(self._ids)
            done, _ = await asyncio.wait(jobs, timeout=limit, return_when=asyncio.FIRST_COMPLETED)
            for job in jobs:
                job.cancel()
            if not done:
                raise office.DemoFailure(f"it did not finish within {limit} s")
            done.pop().result()

    async def _shift(self, http: aiohttp.ClientSession) -> None:
        await office.wait_for_robots(http)
        print(f"The packer's tablet: http://127.0.0.1:{self._port}/station.html?robot=packer")
        seconds, note = None if self._by_hand else _PACKING, partial(self._note, "packer")
        packer = asyncio.create_task(office.attend_station(http, "packer", seconds, note))
        try:
            text = (self._example / "task.yaml").read_text()
            await office.order(http, text, self._ids, self._tell)
            await asyncio.sleep(0.5)  # An onlooker sees the last tap a moment after the cell does.
        finally:
            packer.cancel()

    def _note(self, robot: str, label: str, start: float, end: float) -> None:
        task, _, operation = label.partition("/")
        start_ms, end_ms = (round((each - self._began) * 1000) for each in (start, end))
        self._ran.append(Assignment(task, operation, start_ms, end_ms, (robot,)))
        self._tell(f"{robot} did {label}")

    def _tell(self, text: str) -> None:
        print(f"{time.time() - self._began:6.1f} s  {text}", flush=True)

    def _judge(self) -> int:
        cell = load_cell(self._example / "cell.yaml")
        task = load_task(self._example / "task.yaml", cell)
        problem = Problem(cell=cell, tasks=tuple(replace(task, id=each) for each in self._ids))
        if found := violations(problem, Plan(operations=tuple(self._ran)), as_run=True):
            print("\nThe checker rejects what ran:", *found, sep="\n")
            return 1
        print(
            f"\nMade {len(self._ids)} in {len(self._ran)} operations. The checker accepts the "
            "machines' own record: each operation once, in order, within every capacity."
        )
        return 0


async def _watch(processes: dict[str, subprocess.Popen]) -> None:
    while True:
        for name, process in processes.items():
            if process.poll() is not None:
                raise office.DemoFailure(f"the {name} has exited with status {process.returncode}")
        await asyncio.sleep(0.2)


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        taken = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in taken]
