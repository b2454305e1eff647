"""``rulega plan``."""

from __future__ import annotations

import sys
from argparse import Namespace
from dataclasses import replace

from rulega_ros.cli import compare, outputs
from rulega_ros.cli.inputs import Inputs
from rulega_ros.cli.search import interruptible, search
from rulega_ros.formats.text import note
from rulega_ros.model.branching import all_as_planned, left_out, likeliest
from rulega_ros.model.task import Task
from rulega_ros.model.values import outcomes_in_words
from rulega_ros.views import tables


def run(args: Namespace) -> int:
    inputs = Inputs(args)
    for path, task in inputs.tasks_by_file.items():
        _note_assumed_outcomes(path, task)
    if isinstance(args.robots, range):
        return compare.run(args, inputs)
    problem = inputs.finish_with_problem()
    problem = replace(problem, tasks=all_as_planned(problem.tasks))
    outputs.check_targets(args)
    with interruptible() as interrupted:
        plan = search(args, problem, interrupted)
    with outputs.saving(args, problem, plan):
        if args.json:
            outputs.print_json(problem, plan)
        else:
            outputs.show(tables.plan_report(problem, plan))
        if args.algorithm == "ga1":
            from rulega_ros.planner.paper.rules import rule_name

            stream = sys.stderr if args.json else sys.stdout
            outputs.show(tables.rule_vector(plan.rules, rule_name), stream)
        if not args.json:
            outputs.show([tables.verdict(plan)])
    return 0


def _note_assumed_outcomes(path: str, task: Task) -> None:
    if task.has_branches and (absent := left_out(task, {})):
        running = (each for each in task.operations if each.id not in absent)
        assumed = outcomes_in_words({each.id: likeliest(each) for each in running if each.outcomes})
        note(path, f"the plan lists only what runs {assumed}, which is the most likely case")
