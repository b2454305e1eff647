"""Robots, resources and outages, as people see them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol.open_command import MoveSetup, ToolSetup
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.snapshot import OutageReport, ResourceReport, RobotReport


def robot_reports(live: LiveCell) -> Iterator[RobotReport]:
    busy = live.commands.busy_robots()
    for name, robot in live.robots.items():
        report = RobotReport(name=name, state=robot.presence, tool=robot.tool, detail=robot.detail)
        command = busy.get(name)
        if robot.link.is_hung:
            yield replace(report, detail="it has not ended a command that was given up")
        elif isinstance(command, ToolSetup):
            machine = "" if command.robot == name else f" {command.robot}"
            yield replace(report, detail=command.doubt or f"changing{machine} to {command.tool}")
        elif isinstance(command, MoveSetup):
            yield replace(report, detail=command.doubt or f"moving to {command.places.to_place}")
        elif command:
            yield replace(report, task_id=command.task, operation_id=command.operation)
        else:
            yield report


def resource_reports(live: LiveCell) -> Iterator[ResourceReport]:
    held = {work.id: _resources_held(work) for work in live.tasks.active_in_order()}
    for name, resource in live.units.resources.items():
        yield ResourceReport(
            name=name,
            capacity=resource.capacity,
            in_service=resource.serving,
            in_use=len(resource.taken),
            held_by=tuple(task for task, names in held.items() if name in names),
        )


def outage_reports(live: LiveCell) -> Iterator[OutageReport]:
    def ros(cell_ms: int | None) -> int:
        return 0 if cell_ms is None else max(1, live.clock.to_ros(cell_ms))

    for name, robot in live.robots.items():
        for start_ms, end_ms, task in sorted(robot.downtimes, key=lambda each: each.from_ms):
            from_ms = ros(start_ms) if start_ms > live.clock.now else 0
            yield OutageReport(robot=name, from_ms=from_ms, until_ms=ros(end_ms), task_id=task)
    for name, resource in live.units.resources.items():
        for unit, task in sorted(resource.out.items()):
            if unit < resource.limit or task:
                yield OutageReport(resource=name, unit=unit, last_unit=unit, task_id=task)
        if resource.limit < resource.capacity:
            yield OutageReport(resource=name, unit=resource.limit, last_unit=resource.capacity - 1)


def _resources_held(work: OpenTask) -> set[str]:
    grants = (work.granted, *(span.granted for span in work.tracking.spans.values()))
    return {name for granted in grants for name, _ in granted}
