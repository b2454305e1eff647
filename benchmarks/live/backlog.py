"""The scheduler node with 600 glued tasks open, over real DDS with the journal on. Prints Markdown.

The cell is examples/glued at ten times its speed. An order comes every second, ageing is on, and an
arm has a fault every minute. A press beside it runs chains of windows. Only exact pairs are timed:
a result and the move that the same arm is then sent, and a result and the press's next step.
"""

from __future__ import annotations

import argparse
import heapq
import itertools
import json
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import rclpy
import yaml
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from benchmarks.live.latency import HEADER, OURS, QUICK_ROBOT, row
from benchmarks.live.latency_probe import Peer, Probe, own_ros_home
from rulega_ros.formats import load_task, task_to_text
from rulega_ros.model.task import Operation, Task
from rulega_ros.msg import DispatchCommand, Plan, PlannedOperation, RobotStatus, TaskStatus
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.transport import receiving_by_udp
from rulega_ros.srv import CancelTask, GetTask, SubmitTask, UpdateTask

_GLUED = Path(__file__).parents[2] / "examples/glued"
_SPEED, _OPEN, _WINDOWS = 10, 600, 2000
_CHAIN, _STEP_MS = 10, 200
_ARMS, _LARGE_MACHINE = ("left", "right", "gluer"), "bonder"


def cell_text() -> str:
    cell = yaml.safe_load((_GLUED / "cell.yaml").read_text())
    for times in cell["travel"].values():
        times.update({place: seconds / _SPEED for place, seconds in times.items()})
    cell["robots"]["gluer"]["tool_change"] /= _SPEED
    cell["robots"].update({name: {"dedicated": True} for name in (QUICK_ROBOT, _LARGE_MACHINE)})
    return json.dumps(cell)


def lamp_text() -> str:
    def faster(times: Any) -> dict[str, int]:
        return {name: time_ms // _SPEED for name, time_ms in times.items()}

    lamp = load_task(_GLUED / "task.yaml")
    operations = (
        replace(
            each,
            duration_ms=each.duration_on(()) // _SPEED,
            after=faster(each.after),
            within=faster(each.within),
        )
        for each in lamp.operations
    )
    return task_to_text(replace(lamp, operations=tuple(operations)))


def windows_text(robot: str, steps: int, *, is_chain: bool) -> str:
    """Each step has a window after the last; or else each second one has."""
    operations = (
        Operation(
            id=f"s{n}",
            duration_ms={robot: _STEP_MS},
            within={f"s{n - 1}": 2000} if n and (is_chain or n % 2) else {},
        )
        for n in range(steps)
    )
    return task_to_text(Task(id="windows", operations=tuple(operations), priority=1))


class Floor(Probe):
    """Robots that end each command on time. ``answers`` has each result's time, and its wait."""

    def __init__(self) -> None:
        super().__init__([*_ARMS, QUICK_ROBOT, _LARGE_MACHINE])
        self.answers: list[tuple[float, float]] = []
        self.missed: set[str] = set()
        self._last = {name: DispatchCommand() for name in self.statuses}
        self._ended_at: dict[str, float] = {}
        self._agenda: list[tuple[float, int, Callable[[], object]]] = []
        self._numbers = itertools.count()
        self._callers = {
            kind: self.create_client(kind, name, qos_profile=qos.SERVICES)
            for name, kind in {
                "submit_task": SubmitTask,
                "update_task": UpdateTask,
                "cancel_task": CancelTask,
                "get_task": GetTask,
            }.items()
        }
        self.create_subscription(TaskStatus, "task_status", self._note, qos.TASK_STATUS, raw=True)
        self.create_timer(0.005, self._do_what_is_due)

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (time.perf_counter() + seconds, next(self._numbers), action))

    def every(self, seconds: float, action: Callable[[], object]) -> None:
        self.after(seconds, lambda: (action(), self.every(seconds, action)))

    def order(self, text: str, task_id: str) -> Any:
        request = SubmitTask.Request(text=text)
        request.task.id = task_id
        return self._callers[SubmitTask].call_async(request)

    def call(self, kind: Any, **fields: object) -> float:
        """Returns the seconds to its answer."""
        self.wait(self._callers[kind].service_is_ready)
        began = time.perf_counter()
        answer = self._callers[kind].call_async(kind.Request(**fields))
        self.wait(answer.done)
        if not answer.result().success:
            raise AssertionError(answer.result().message)
        return time.perf_counter() - began

    def have_fault(self) -> None:
        """An arm leaves service for two seconds, once it has put down its part."""
        if not self._is_moving_off():
            self.after(0.02, self.have_fault)
            return
        self.say("right", state=RobotStatus.FAULT, command_state=RobotStatus.FAILED)
        self.after(2, self._recover)

    def _is_moving_off(self) -> bool:
        last = self._last["right"]
        is_move = last.kind == DispatchCommand.MOVE and self.is_running("right")
        return is_move and "bench" not in last.payload

    def _recover(self) -> None:
        self._ended_at.pop("right", None)
        self.say("right", state=RobotStatus.AVAILABLE)

    def _take(self, command: DispatchCommand) -> None:
        robot, number = command.robot, command.command_id
        if number <= self.statuses[robot].command_id:
            return
        ended_at = self._ended_at.pop(robot, None)
        is_next_step = robot == QUICK_ROBOT and command.operation_id != "s0"
        if ended_at and (is_next_step or self._follows_pick(command)):
            self.answers.append((ended_at, time.perf_counter() - ended_at))
        self._last[robot] = command
        super()._take(command)
        seconds = conversions.time_from_message(command.duration) / 1000
        self.after(seconds, lambda: self._end(robot, number))

    def _follows_pick(self, command: DispatchCommand) -> bool:
        is_move = command.kind == DispatchCommand.MOVE
        return is_move and self._last[command.robot].operation_id.startswith("pick")

    def _end(self, robot: str, number: int) -> None:
        if self.is_running(robot) and self.statuses[robot].command_id == number:
            self._ended_at[robot] = self.say(robot, command_state=RobotStatus.SUCCEEDED)

    def _do_what_is_due(self) -> None:
        while self._agenda and self._agenda[0][0] <= time.perf_counter():
            heapq.heappop(self._agenda)[2]()

    def _note(self, data: bytes) -> None:
        if b"has missed its window" in data:
            self.missed.add(deserialize_message(data, TaskStatus).task_id)


def fill(floor: Floor) -> None:
    lamp, chain = lamp_text(), windows_text(QUICK_ROBOT, _CHAIN, is_chain=True)
    floor.wait(lambda: floor.plans)
    floor.idle(1)
    for number in range(_OPEN):
        floor.wait(floor.order(lamp, f"lamp-{number}").done)
    numbers = itertools.count(_OPEN)
    floor.every(1, lambda: floor.order(lamp, f"lamp-{next(numbers)}"))
    floor.every(1.1 * _CHAIN * _STEP_MS / 1000, lambda: floor.order(chain, f"c{next(numbers)}"))
    floor.after(20, lambda: (floor.have_fault(), floor.every(60, floor.have_fault)))
    floor.idle(2)


def answers_since(floor: Floor, began: float) -> list[float]:
    return [wait for ended_at, wait in floor.answers if ended_at >= began]


def priority_times(floor: Floor, count: int) -> Iterator[float]:
    """Until a plan has the task's operations in detail. Plans are read once they have all come."""
    for number in range(count):
        name, began = f"lamp-{_OPEN - 1 - number}", time.perf_counter()
        floor.call(UpdateTask, task_id=name, set_priority=True, priority=5)
        floor.idle(1.5)
        for arrival, data in [each for each in floor.plans if each[0] > began]:
            rows = deserialize_message(data, Plan).operations
            if any(e.task_id == name and e.state != PlannedOperation.BLOCKED for e in rows):
                yield arrival - began
                break
        else:
            raise AssertionError(f"no plan showed the priority of {name} within 1.5 s")


def status_times(floor: Floor, count: int) -> None:
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
    namespace = floor.get_namespace()

    def over_http() -> None:
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/v1/status") as response:
            response.read()

    def by_command() -> None:
        command = [sys.executable, "-m", "rulega_ros.cli", "status", "--namespace", namespace]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    def timed(ask: Callable[[], None]) -> float:
        began = time.perf_counter()
        ask()
        return time.perf_counter() - began

    with ExitStack() as stack, ThreadPoolExecutor(1) as thread:
        stack.callback(Peer(["rulega_ros.nodes.dashboard"], namespace, {"port": port}).end)
        floor.idle(5)
        for name, ask, samples in (
            ("`GET /v1/status`", over_http, count),
            (
                "`rulega status`, with its start-up and DDS discovery",
                by_command,
                max(1, count // 6),
            ),
        ):
            times = []
            for _ in range(samples):
                floor.wait((asked := thread.submit(timed, ask)).done)
                times.append(asked.result())
                floor.idle(0.1)
            row(name, times)


def measure(folder: Path, seconds: float, count: int) -> None:
    parameters = {"cell": str(folder / "cell.json"), "max_task_age": 30, "max_operations": 20_000}
    with ExitStack() as stack:
        floor = Floor()
        stack.callback(floor.destroy_node)
        stack.callback(Peer(list(OURS), floor.get_namespace(), parameters).end)
        fill(floor)
        began = time.perf_counter()
        for _ in range(round(seconds)):
            floor.idle(1)
        row("Result to next command", answers_since(floor, began))
        notes = []
        for name, shape, steps, is_chain in (
            ("pairs", "pairs", 2 * _WINDOWS, False),
            ("chain", "one chain", _WINDOWS + 1, True),
        ):
            text = windows_text(_LARGE_MACHINE, steps, is_chain=is_chain)
            began, answer = time.perf_counter(), floor.order(text, name)
            floor.wait(answer.done)
            if not answer.result().success:
                raise AssertionError(answer.result().message)
            taken = time.perf_counter() - began
            floor.idle(seconds / 12)
            notes.append(f"The task with windows in {shape} was accepted in {taken:.1f} s.")
            label = (
                f"Result to next command, while a task of {_WINDOWS:,} windows in {shape} arrives"
            )
            row(label, answers_since(floor, began))
            floor.call(CancelTask, task_id=name)
        victims = [f"lamp-{_OPEN // 2 + number}" for number in range(count)]
        for name, kind in (("`get_task`", GetTask), ("`cancel_task`", CancelTask)):
            row(name, [(floor.idle(0.1), floor.call(kind, task_id=each))[1] for each in victims])
        row(
            "A raised priority to a plan that shows it",
            list(priority_times(floor, max(1, count // 3))),
        )
        status_times(floor, count)
        print("", *notes, f"Tasks that missed a window: {len(floor.missed)}.", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live.backlog", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a fifth of the time")
    is_quick = parser.parse_args().quick
    with own_ros_home() as folder:
        (folder / "cell.json").write_text(cell_text())
        with receiving_by_udp():
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        print(HEADER)
        measure(folder, *((25, 6) if is_quick else (125, 30)))
        rclpy.shutdown()


if __name__ == "__main__":
    main()
