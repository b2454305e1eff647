"""``rulega check``."""

from __future__ import annotations

from argparse import Namespace

from rulega_ros import formats, library
from rulega_ros.cli.inputs import Inputs
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.times import show_ms
from rulega_ros.views.words import counted


def run(args: Namespace) -> int:
    inputs = Inputs(args)
    plan = inputs.load(formats.load_plan, args.plan) if args.plan else None
    inputs.finish()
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
