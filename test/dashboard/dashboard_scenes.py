"""Snapshots to show, and a server whose cell is whatever a test says."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace

from rulega_ros.model.snapshot import (
    AlarmReport,
    OrderReport,
    Presence,
    ResourceReport,
    RobotReport,
    Snapshot,
    SpanReport,
    StockReport,
    TaskReport,
    TaskState,
    WindowReport,
    WorkReport,
    WorkState,
)
from rulega_ros.nodes.client.submission import read_submission
from rulega_ros.verbs.dashboard_requests import READ_CELL
from rulega_ros.views.api.link import StationReport
from rulega_ros.views.dashboard import server
from rulega_ros.views.dashboard.access import Access
from rulega_ros.views.dashboard.link import ASKER, Reading, Reply

NOW = 20_000


def work(name, state, start, end, *robots, task="pump", **more):
    return WorkReport(
        task_id=task,
        operation_id=name,
        state=state,
        start_ms=start * 1000,
        end_ms=end * 1000,
        robots=robots,
        **more,
    )


def calm(task="pump", name="shaft", robot="left", zone="zone"):
    """One operation done, one running and one planned."""
    return Snapshot(
        now_ms=NOW,
        revision=3,
        reason=f"task {task} arrived",
        finish_ms=40_000,
        lower_bound_ms=38_000,
        paused=False,
        halted="",
        operations=(
            work("base", WorkState.DONE, 0, 15, robot, task=task),
            work(name, WorkState.RUNNING, 15, 25, robot, task=task, uses=((zone, 1),)),
            work("cover", WorkState.PLANNED, 25, 40, "right", task=task),
        ),
        tasks=(
            TaskReport(
                task_id=task,
                state=TaskState.RUNNING,
                operations_done=1,
                operations_total=3,
                expected_finish_ms=40_000,
            ),
        ),
        robots=(
            RobotReport(
                name=robot,
                state=Presence.AVAILABLE,
                tool="gripper",
                task_id=task,
                operation_id=name,
            ),
            RobotReport(name="right", state=Presence.AVAILABLE),
        ),
        resources=(ResourceReport(name=zone, capacity=1, in_service=1, in_use=1),),
    )


def in_doubt(**names):
    """The robot has fallen silent in the running operation, and the task will be late."""
    scene = calm(**names)
    done, running, planned = scene.operations
    robot, other = scene.robots
    running = replace(running, state=WorkState.IN_DOUBT, reason=f"{robot.name} is silent")
    task = replace(scene.tasks[0], state=TaskState.NEEDS_OPERATOR, due_ms=30_000, late=True)
    return replace(
        scene,
        operations=(done, running, planned),
        tasks=(task,),
        robots=(replace(robot, state=Presence.SILENT), other),
    )


def on_the_floor(task="pump", place="bench"):
    """One arm travels with a part and a window open, and the other is lost with its own."""
    scene = calm(task=task)
    move = work("", WorkState.RUNNING, 15, 25, "left", task="", reason=f"move to {place}")
    return replace(
        scene,
        operations=(scene.operations[0], move, scene.operations[2]),
        robots=(RobotReport(name="left", state=Presence.AVAILABLE), scene.robots[1]),
        spans=(SpanReport(task_id=task, first="base", last="cover", robot="left"),),
        windows=(WindowReport(task_id=task, opener="base", closer="cover", end_ms=NOW + 7000),),
        alarms=(
            AlarmReport(
                task_id=task,
                operation_id="cover",
                kind="stranded",
                reason="cover waits for right, which is silent; the part is held by right",
                ways=("back", "moved", "abandon"),
                again=("base",),
            ),
        ),
    )


def crowded(tasks=125, each=8):
    scene = calm()
    operations = tuple(
        work(f"step{step}", WorkState.PLANNED, start, start + 3, robot, task=f"order-{number}")
        for number in range(tasks)
        for step in range(each)
        for start, robot in [(20 + (number // 2 * each + step) * 3, ("left", "right")[number % 2])]
    )
    reports = tuple(
        TaskReport(task_id=f"order-{number}", state=TaskState.WAITING, operations_total=each)
        for number in range(tasks)
    )
    return replace(scene, operations=operations, tasks=reports)


def reading_of(snapshot):
    return Reading(snapshot=snapshot, connected=True, now_ms=NOW, clock="simulated")


def producing(order="lot7", product="pump", stock="screws"):
    """An order under way, a stock that runs low, a refill, a batch and a missing outcome."""
    scene = calm()
    counts = {"count": 200, "made": 50, "scrapped": 2, "expected_finish_ms": 620_000}
    refill = work("", WorkState.PLANNED, 28, 38, "left", task="", reason="refill of shims")
    batch = [work("cure", WorkState.RUNNING, 5, 24, "right", task=f"lot7-{n}") for n in (1, 2)]
    missing = {"task_id": "pump", "operation_id": "base", "outcomes": ("good", product)}
    return replace(
        scene,
        operations=(*scene.operations, refill, *batch),
        orders=(OrderReport(order_id=order, product=product, state=TaskState.RUNNING, **counts),),
        stock=(
            StockReport(name=stock, level=8, runs_out_ms=740_000, warning=f"{stock} run out"),
            StockReport(name="shims", level=1, capacity=50, runs_out_ms=39_000, refilled_ms=38_000),
        ),
        products=(product, "valve"),
        alarms=(AlarmReport(kind="outcome", reason="it reported none", **missing),),
    )


def station(ticket="1", **more):
    """A packer, who is asked to pack a box unless the ticket is empty."""
    asked = {"task": f"box-{ticket}", "operation": "pack", "instruction": "Pack the box"}
    calm = {"robot": "left", "connected": True, "manual": True, "paused": False}
    fields = {**calm, **(asked if ticket else dict.fromkeys(asked, "")), "withdrawn": False}
    return StationReport(**{**fields, "ticket": ticket, "doubt": "", **more})


class ScriptedCell:
    """Shows what it is given, and keeps what it is asked."""

    namespace = "/line1"

    def __init__(self):
        self.asked, self.askers, self.station = [], [], station()
        self.show(calm())

    def show(self, snapshot):
        self.reading = reading_of(snapshot)

    def read(self):
        return self.reading

    def history(self, question):
        return []

    def stations(self):
        return [self.station]

    def answer(self, robot, ticket, answer):
        """The next box is there at once."""
        self.station = station(str(int(ticket) + 1))
        return self._note(answer, ticket)

    def submit_file(self, *arguments):
        submission = read_submission(*arguments)
        self.submitted = submission.task
        return self._note("submit", *submission.ids)

    def operate(self, verb, given):
        """A switch is noted by its name, if it is on."""
        if verb is READ_CELL:
            return [Reply(True, "robots: {left: {skills: [weld]}, right: {}}")]
        words = []
        for name, value in given.items():
            if isinstance(value, list):
                words += value
            elif value is not False:
                words.append(name if value is True else str(value))
        return [self._note(verb.name, *words)]

    def _note(self, *request):
        self.asked.append(request)
        self.askers.append(ASKER.get())
        return Reply(True, " ".join(request))


@contextmanager
def served(cell, token="", port=0, users=None):
    """The real server, on a thread. Gives its port."""
    stopper = Future()

    async def serve():
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        stopper.set_result(lambda: loop.call_soon_threadsafe(stop.set))
        async with server.serving(cell, listener, Access(token, users or {})):
            await stop.wait()

    with server.listen("127.0.0.1", port) as listener:
        port = listener.getsockname()[1]
        thread = threading.Thread(target=lambda: asyncio.run(serve()))
        thread.start()
        try:
            yield port
        finally:
            stopper.result(30)()
            thread.join()
