"""Requests that must be refused, and must leave the journal as it was."""

from __future__ import annotations

from dataclasses import replace

from rulega_ros.model.cell import Cell
from rulega_ros.model.requests import Due, Resolution
from rulega_ros.model.snapshot import TaskState, WorkState
from rulega_ros.model.task import Operation, Task
from rulega_ros.sim.faults.scene import Scene

Request = tuple[object, ...]
"""A verb, and then its arguments."""
_AT_A_TIME = 4
_AGES_MS = 10**12
_NOTES = ("cell", "history")
"""Records that follow the clock, and note the request."""


def blunder(scene: Scene) -> None:
    """Somebody makes a few wrong requests."""
    host = scene.host
    scene.catch_up()
    if not host.is_working:
        return
    before = _facts(scene)
    requests = [*_about_equipment(scene), *_about_new_tasks(scene), *_about_open_work(scene)]
    requests += _about_the_process(scene) if scene.case.kind.has_process else ()
    for verb, *arguments in scene.rng.sample(requests, _AT_A_TIME):
        first = arguments[0]
        answer = host.submit(first) if isinstance(first, Task) else host.ask(str(verb), *arguments)
        scene.tally["wrong requests"] += 1
        if answer.success:
            scene.referee.object_to(
                f"{verb}{arguments!r:.200}", f"is not refused: {answer.message}"
            )
    if _facts(scene) != before:
        scene.referee.object_to("a refused request", "has changed the journal")


def _facts(scene: Scene) -> dict[object, str]:
    return {key: text for key, text in scene.journal.texts.items() if key[0] not in _NOTES}


def _about_equipment(scene: Scene) -> list[Request]:
    robot = scene.rng.choice(list(scene.host.cell.robots))
    return [
        ("set_robot", "nobody", False),
        ("set_robot", robot, False, "", _AGES_MS),
        ("set_robot", robot, True, "", 1000),
        ("set_robot", robot, False, "teatime"),
        ("set_robot", robot, False, "2999-01-01 12:00"),
        ("set_resource", "nothing", 1),
        ("set_resource", "zone", 99),
        ("set_unit", "zone", 99, False),
        ("reload", "the cell file cannot be read"),
    ]


def _about_new_tasks(scene: Scene) -> list[Request]:
    wait = Operation(id="wait", duration_ms=1, robots=0)
    hasty = replace(wait, id="hasty", after={"wait": 0}, within={"wait": 0})
    return [
        ("submit", Task(id="unskilled", operations=(replace(wait, robots=1, skill="weld"),))),
        ("submit", Task(id="hasty", operations=(wait, hasty))),
        ("submit", Task(id="far", operations=(wait,), due_at="2999-01-01 12:00")),
        ("cancel", "unknown"),
        ("update", "unknown", 1),
        ("resolve", "unknown", "o0", Resolution.DONE),
        ("relocate", "unknown", "o0", "bench"),
    ]


def _about_the_process(scene: Scene) -> list[Request]:
    task_id = scene.case.task_ids[0]
    return [
        ("order", "wrong", "nothing", 1),
        ("order", "wrong", "p0", 0),
        ("order", "", "p0", 1),
        ("order", "wrong", "p0", 1, 10**9),
        ("order", "wrong", "p0", 1, None, Due(at="teatime")),
        ("order", "wrong", "p0", 1, None, None, {"rate": float("nan")}),
        ("update", task_id, None, None, 3),
        ("set_stock", "nothing", 1),
        ("set_stock", "screws", 99),
        ("set_stock", "glue", -1),
        ("set_outcome", task_id, "o0", "splendid"),
        ("set_outcome", "unknown", "o0", "good"),
    ]


def _about_open_work(scene: Scene) -> list[Request]:
    snapshot, requests = scene.snapshot(), list[Request]()
    wait = Operation(id="wait", duration_ms=1, robots=0)
    for report in scene.rng.sample(snapshot.tasks, min(1, len(snapshot.tasks))):
        name = report.task_id
        requests += [
            ("submit", Task(id=name, operations=(wait,))),
            ("update", name, 10**9),
            ("update", name, None),
            ("update", name, None, Due(in_ms=_AGES_MS)),
            ("resolve", name, "nothing", Resolution.DONE),
            ("resolve", name, "o0", 99),
            ("relocate", name, "o0", "nowhere"),
        ]
        if report.state in (TaskState.WAITING, TaskState.RUNNING) and not report.operations_done:
            most = scene.case.settings.limits.max_operations
            waits = tuple(replace(wait, id=f"o{n}") for n in range(most))
            requests.append(("submit", Task(id="too much", operations=waits)))
        if report.state not in (TaskState.WAITING, TaskState.RUNNING):
            continue
        requests.append(("resolve", name, "o0", Resolution.DONE, True))
        rows = [row for row in snapshot.operations if row.task_id == name]
        if any(row.state == WorkState.PLANNED and row.robots for row in rows):
            requests.append(("reload", Cell()))
        if rows and name not in scene.resolved_tasks:
            operation = scene.rng.choice(rows).operation_id
            ways = (Resolution.DO_AGAIN, Resolution.ABANDON, Resolution.RUN_LATE)
            requests += (("resolve", name, operation, way) for way in ways)
    return requests
