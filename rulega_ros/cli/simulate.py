"""``rulega simulate``."""

from __future__ import annotations

import sys
from argparse import Namespace

from rulega_ros import formats
from rulega_ros.cli import forecast, outputs
from rulega_ros.cli.inputs import Inputs
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import SIMULATION_LIMITS
from rulega_ros.model.scenario import Scenario
from rulega_ros.sim.simulate import simulate
from rulega_ros.views import tables
from rulega_ros.views.dashboard.words import printable


def run(args: Namespace) -> int:
    inputs = Inputs(args)
    loaded = args.scenario and inputs.load(formats.load_scenario, args.scenario, inputs.cell)
    scenario = loaded or Scenario()
    problem = inputs.finish_with_problem(SIMULATION_LIMITS)
    if args.runs:
        return forecast.run(args, problem, scenario)
    if args.what_if is not None:
        raise InputError("--what-if needs --runs")
    outputs.check_targets(args)
    outcome = simulate(
        problem.cell, inputs.tasks, scenario, seed=args.seed % 2**63, clock_ms=problem.clock_ms
    )
    troubles = outcome.troubles
    with outputs.saving(args, problem, outcome.plan, scenario):
        if args.json:
            outputs.print_json(problem, outcome.plan)
        else:
            report = tables.run_report(problem, outcome.plan, outcome.events, finished=not troubles)
            outputs.show(report)
    for trouble in troubles:
        print(f"error: {printable(trouble)}", file=sys.stderr)
    return 1 if troubles else 0
