"""Reads a controllers file, and finds all that can be found wrong before anything moves."""

from __future__ import annotations

import importlib.util
from collections.abc import Sequence

from rulega_ros.formats.yaml.controllers import check
from rulega_ros.formats.yaml.controllers.file import load_controllers
from rulega_ros.formats.yaml.controllers.rehearsal import Build, Rehearsal
from rulega_ros.formats.yaml.controllers.steps import ROS_FOLDERS, RobotSteps
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Task


def checked_controllers(
    path: str, cell: Cell | None = None, tasks: Sequence[Task] = (), *, to_run: bool = False
) -> dict[str, RobotSteps]:
    """Raises InputError with every mistake. It needs ROS only if the file names a ROS type."""
    reader = Reader(f"{path}:")
    robots = load_controllers(path, reader)
    steps = [step for each in robots.values() for step in (each.ready, *each.all()) if step]
    check.check_templates(reader, robots)
    check.check_heartbeats(reader, robots)
    build: Build = lambda procedure, values: ()  # noqa: E731
    if of_ros := [step for step in steps if step.kind in ROS_FOLDERS]:
        if importlib.util.find_spec("rosidl_parser") is None:
            reader.report(of_ros[0].type_line, "source ROS 2, so that the types can be checked")
        else:
            from rulega_ros.nodes.adapter.messages import mistakes

            build = mistakes
    rehearsal = Rehearsal(reader, robots, build)
    rehearsal.try_any_command()
    first_of: dict[tuple[str, str], str] = {}
    for step in sorted(of_ros, key=lambda step: step.type_line):
        folder = ROS_FOLDERS[step.kind]
        name = step.type.replace(f"/{folder}/", "/")
        if first_of.setdefault((folder, step.address), name) != name:
            reader.report(step.type_line, f"{step.address} has another type further up")
    plc = next((step for step in steps if step.kind == "opcua"), None)
    if plc and to_run and importlib.util.find_spec("asyncua") is None:
        reader.report(plc.line, "OPC UA needs the package asyncua: pip install asyncua")
    if cell:
        check.check_in_cell(reader, robots, cell)
        rehearsal.try_work(cell, tasks)
    reader.finish()
    return robots
