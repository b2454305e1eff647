"""``rulega plan``."""

from __future__ import annotations

import sys
from argparse import Namespace

from rulega_ros.cli import compare, outputs
from rulega_ros.cli.inputs import Inputs
from rulega_ros.cli.search import interruptible, search
from rulega_ros.views import tables


def run(args: Namespace) -> int:
    inputs = Inputs(args)
    if isinstance(args.robots, range):
        return compare.run(args, inputs)
    problem = inputs.finish_with_problem()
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
