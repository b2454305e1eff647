"""Reads a controllers file, and finds all that can be found wrong before anything moves."""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Sequence
from functools import partial
from importlib import metadata

from rulega_ros.formats.yaml.controllers import check
from rulega_ros.formats.yaml.controllers.file import load_controllers
from rulega_ros.formats.yaml.controllers.plcs import check_plcs, plcs_of
from rulega_ros.formats.yaml.controllers.rehearsal import Build, Rehearsal
from rulega_ros.formats.yaml.controllers.steps import ROS_FOLDERS, RobotSteps
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Task
from rulega_ros.nodes.adapter.plc.registers import misfits

_EXTRAS = {"opcua": ("asyncua", (1, 1)), "modbus": ("pymodbus", (3, 10))}


def checked_controllers(
    path: str, cell: Cell | None = None, tasks: Sequence[Task] = (), *, to_run: bool = False
) -> dict[str, RobotSteps]:
    """Raises InputError with every mistake. It needs ROS only if the file names a ROS type."""
    reader = Reader(f"{path}:")
    robots = load_controllers(path, reader)
    steps = [step for each in robots.values() for step in (each.ready, *each.all()) if step]
    check.check_templates(reader, robots)
    check_plcs(reader, robots)
    builds: list[Build] = [partial(misfits, plcs_of(robots))]
    if of_ros := [step for step in steps if step.kind in ROS_FOLDERS]:
        if importlib.util.find_spec("rosidl_parser") is None:
            reader.report(of_ros[0].type_line, "source ROS 2, so that the types can be checked")
        else:
            from rulega_ros.nodes.adapter.messages import mistakes

            builds.append(mistakes)
    rehearsal = Rehearsal(reader, robots, builds)
    rehearsal.try_any_command()
    first_of: dict[tuple[str, str], str] = {}
    for step in sorted(of_ros, key=lambda step: step.type_line):
        folder = ROS_FOLDERS[step.kind]
        name = step.type.replace(f"/{folder}/", "/")
        if first_of.setdefault((folder, step.address), name) != name:
            reader.report(step.type_line, f"{step.address} has another type earlier in this file")
    for kind, (package, least) in _EXTRAS.items() if to_run else ():
        if (lines := [step.line for step in steps if step.kind == kind]) and _lacks(package, least):
            install = f"python3 -m pip install --target ~/cell-extras {package}"
            advice = f"run '{install}', and put that folder first in PYTHONPATH"
            version = ".".join(map(str, least))
            reader.report(min(lines), f"{kind} needs {package} {version} or later: {advice}")
    if cell:
        check.check_in_cell(reader, robots, cell)
        rehearsal.try_work(cell, tasks)
    reader.finish()
    return robots


def _lacks(package: str, least: tuple[int, ...]) -> bool:
    try:
        return tuple(map(int, re.findall("[0-9]+", metadata.version(package)))) < least
    except metadata.PackageNotFoundError:
        return True
