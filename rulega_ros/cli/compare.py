"""``rulega plan --robots 1-4``: what another robot would buy."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from rulega_ros.cli import outputs
from rulega_ros.cli.inputs import Inputs
from rulega_ros.cli.search import interruptible, search
from rulega_ros.formats.plan_file import plan_to_json
from rulega_ros.model.arms import arms_of
from rulega_ros.model.branching import all_as_planned
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError, NoPlanError
from rulega_ros.model.objective import score
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Task
from rulega_ros.model.validation import validate
from rulega_ros.sim.what_if import copy_names, staffed
from rulega_ros.views import tables
from rulega_ros.views.dashboard.words import printable


def run(args: Namespace, inputs: Inputs) -> int:
    if args.gantt or args.csv:
        raise InputError("--gantt and --csv save one plan; give --robots one number")
    inputs.finish()
    arms = arms_of(inputs.cell) if inputs.cell else []
    others = [name for name in inputs.cell.robots if name not in arms] if inputs.cell else []
    problems = {n: _with_arms(n, inputs.cell, arms, inputs.tasks) for n in args.robots}
    for robots, problem in problems.items():
        cell = replace(problem.cell, travel_ms=problem.cell.travel_ms or inputs.travel)
        problems[robots] = replace(problem, cell=cell, clock_ms=inputs.clock_ms, day=inputs.day)
    if _obstacle(largest := problems[args.robots[-1]]):
        inputs.check_in(largest.cell)
        inputs.finish()
        validate(largest.cell, largest.tasks)
    results: dict[int, Plan | str] = {}
    fewer: Plan | None = None
    with interruptible() as interrupted:
        for robots, problem in problems.items():
            if interrupted.is_set():
                break
            if obstacle := _obstacle(problem):
                results[robots] = obstacle
                continue
            problems[robots] = planned = replace(problem, tasks=all_as_planned(problem.tasks))
            try:
                plan = search(args, planned, interrupted, f"Planning for {robots}")
            except NoPlanError as error:
                results[robots] = str(error)
                continue
            results[robots] = fewer = _no_worse(planned, plan, fewer)
    if args.json:
        has_stock = bool(largest.cell.stock)
        rows = {robots: _as_json(robots, result, has_stock) for robots, result in results.items()}
        for robots, row in rows.items() if arms else ():
            row["arms"] = [name for name in problems[robots].cell.robots if name not in others]
        print(json.dumps(list(rows.values())))
    else:
        outputs.show(tables.comparison(problems, results, uncounted=others))
        if arms:
            outputs.show([_who_is_counted(arms, others)])
    return 0


def _who_is_counted(arms: Sequence[str], others: Sequence[str]) -> str:
    counted = (
        f"These robots count as arms: {', '.join(arms)}. Added robots are copies of {arms[-1]}."
    )
    kept = f" These are in every row, and are not counted: {', '.join(others)}." if others else ""
    return printable(counted + kept)


def _with_arms(robots: int, pattern: Cell | None, arms: list[str], tasks: list[Task]) -> Problem:
    """A cell's first arms, then copies of its last. Its people and machines stay as they are."""
    if pattern is None:
        return Problem(cell=Cell.of_like_robots(robots, tasks), tasks=tuple(tasks))
    if not arms:
        raise InputError(
            "the cell has only dedicated robots and machines, so there is no arm to copy"
        )
    originals = {name: name for name in pattern.robots if name not in arms[robots:]}
    copies = islice(copy_names(pattern, arms[-1]), max(0, robots - len(arms)))
    problem = Problem(cell=replace(pattern, products={}), tasks=tuple(tasks))
    return staffed(problem, originals | dict.fromkeys(copies, arms[-1]))


def _obstacle(problem: Problem) -> str:
    try:
        validate(problem.cell, problem.tasks)
    except InputError as error:
        return str(error.mistakes[0])
    return ""


def _no_worse(problem: Problem, plan: Plan, fewer: Plan | None) -> Plan:
    """A plan for fewer robots is also one for more, so an unlucky search never shows a loss."""
    if fewer is None or score(problem, plan.operations) <= score(problem, fewer.operations):
        return plan
    return replace(
        plan,
        operations=fewer.operations,
        tool_changes=fewer.tool_changes,
        moves=fewer.moves,
        refills=fewer.refills,
    )


def _as_json(robots: int, result: Plan | str, has_stock: bool) -> dict[str, object]:
    if isinstance(result, str):
        return {"robots": robots, "impossible": result}
    return {"robots": robots, **plan_to_json(result, has_stock=has_stock)}
