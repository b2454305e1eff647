"""Reads a controllers file, and finds all that can be found wrong before anything moves."""

from __future__ import annotations

import importlib.util
from collections.abc import Sequence

from rulega_ros.formats.yaml import controllers_check
from rulega_ros.formats.yaml.controllers_file import RobotSteps, load_controllers
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Task


def checked_controllers(
    path: str, cell: Cell | None = None, tasks: Sequence[Task] = (), *, to_run: bool = False
) -> dict[str, RobotSteps]:
    """Raises InputError with every mistake. It needs ROS only if the file names a ROS type."""
    reader = Reader(f"{path}:")
    robots = load_controllers(path, reader)
    steps = [step for each in robots.values() for step in each.all()]
    controllers_check.check_templates(reader, robots)
    controllers_check.check_heartbeats(reader, robots)
    rehearse: controllers_check.Rehearsal = lambda step, values: ()  # noqa: E731
    if of_ros := [step for step in steps if step.kind in ("action", "service")]:
        if importlib.util.find_spec("rosidl_parser") is None:
            reader.report(of_ros[0].type_line, "source ROS 2, so that the types can be checked")
        else:
            from rulega_ros.nodes.adapter.messages import mistakes

            rehearse = mistakes
            for line, message in (found for step in of_ros for found in mistakes(step)):
                reader.report(line, message)
    first_of: dict[tuple[str, str], str] = {}
    for step in of_ros:
        name = step.type.replace("/action/", "/").replace("/srv/", "/")
        if first_of.setdefault((step.kind, step.address), name) != name:
            reader.report(step.type_line, f"{step.address} has another type further up")
    plc = next((step for step in steps if step.kind == "opcua"), None)
    if plc and to_run and importlib.util.find_spec("asyncua") is None:
        reader.report(plc.line, "OPC UA needs the package asyncua: pip install asyncua")
    if cell:
        controllers_check.check_in_cell(reader, robots, cell)
        controllers_check.check_with_tasks(reader, robots, cell, tasks, rehearse)
    reader.finish()
    return robots
