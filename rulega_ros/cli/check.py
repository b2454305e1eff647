"""``rulega check``."""

from __future__ import annotations

from argparse import Namespace

from rulega_ros import formats, library
from rulega_ros.cli.inputs import Inputs
from rulega_ros.formats.text import note
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.limits import SHORTEST_LIVE_WINDOW
from rulega_ros.model.task import Task
from rulega_ros.model.times import show_ms, to_ms
from rulega_ros.model.words import counted
from rulega_ros.views.dashboard.words import printable


def run(args: Namespace) -> int:
    if not (args.tasks or args.controllers or (args.cell and not args.plan)):
        raise InputError("name a task file, or give --controllers FILE or --cell FILE")
    inputs = Inputs(args, needs_due_times=False)
    plan = inputs.load(formats.load_plan, args.plan) if args.plan else None
    controllers = _check_controllers(args.controllers, inputs) if args.controllers else ""
    inputs.finish()
    for path, task in inputs.tasks_by_file.items():
        _note_tight_windows(path, task)
    if controllers:
        print(controllers)
    elif inputs.cell and not args.tasks:
        products = counted(len(inputs.cell.products), "product")
        print(f"Valid: {counted(len(inputs.cell.robots), 'robot')}, {products}.")
    if not args.tasks:
        return 0
    operations = sum(len(task.operations) for task in inputs.tasks)
    size = f"{counted(len(inputs.tasks), 'task')}, {counted(operations, 'operation')}"
    if inputs.cell is None and plan is None:
        print(f"Valid: {size}. Add --cell to check that a cell can do the work.")
        return 0
    cell = inputs.finish_with_problem().cell
    if broken := library.check(inputs.tasks, cell, plan, as_run=args.as_run, start=args.start):
        raise InputError(Mistake(message, place=args.plan) for message in broken)
    robots, resources = counted(len(cell.robots), "robot"), counted(len(cell.resources), "resource")
    print(f"Valid: {size}, {robots}, {resources}.")
    if plan is not None:
        print(f"The plan is valid, with a makespan of {show_ms(plan.makespan_ms)}.")
    return 0


def _note_tight_windows(path: str, task: Task) -> None:
    """Such a task can be planned and simulated, so it is valid."""
    shortest_ms = to_ms(SHORTEST_LIVE_WINDOW)
    for operation in task.operations:
        for opener, most_ms in operation.within.items():
            if (spare_ms := most_ms - operation.after.get(opener, 0)) < shortest_ms:
                note(
                    path,
                    f"the 'within' of {operation.id!r} leaves {show_ms(spare_ms)} in which to "
                    f"start after {opener!r}; a running cell refuses less than "
                    f"{show_ms(shortest_ms)} (shortest_window)",
                )


def _check_controllers(path: str, inputs: Inputs) -> str:
    """What to say if nothing is wrong. ``inputs`` keeps the mistakes."""
    from rulega_ros.formats.yaml.controllers.plcs import warnings_about
    from rulega_ros.nodes.adapter.checking import checked_controllers

    robots = inputs.load(checked_controllers, path, inputs.cell, inputs.tasks) or {}
    for line, warning in warnings_about(robots):
        note(f"{path}:{line}", warning)
    verdict = f"The controllers file is valid, for {counted(len(robots), 'robot')}."
    if inputs.cell is None:
        return f"{verdict} Add --cell to check its robots and skills."
    if others := [name for name in inputs.cell.robots if name not in robots]:
        return f"{verdict} These need controllers of their own: {printable(', '.join(others))}."
    return verdict
