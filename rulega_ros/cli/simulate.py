"""``rulega simulate``."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from typing import Any

from rulega_ros import formats
from rulega_ros.cli import outputs, simulate_runs
from rulega_ros.cli.inputs import Inputs
from rulega_ros.formats.plan_file import plan_to_json
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import SIMULATION_LIMITS
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import SCRAPPED
from rulega_ros.sim.simulate import Outcome, simulate
from rulega_ros.views import tables
from rulega_ros.views.dashboard.words import printable


def run(args: Namespace) -> int:
    inputs = Inputs(args)
    loaded = args.scenario and inputs.load(formats.load_scenario, args.scenario, inputs.cell)
    scenario = loaded or Scenario()
    problem = inputs.finish_with_problem(SIMULATION_LIMITS, is_live=True)
    if args.runs:
        return simulate_runs.run(args, problem, scenario)
    if args.what_if is not None:
        raise InputError("--what-if needs --runs")
    outputs.check_targets(args)
    seed, clock_ms, day = args.seed % 2**63, problem.clock_ms, problem.day
    outcome = simulate(problem.cell, inputs.tasks, scenario, seed=seed, clock_ms=clock_ms, day=day)
    troubles, went = outcome.troubles, outcome.problem
    with outputs.saving(args, went, outcome.plan, scenario):
        if args.json:
            print(json.dumps(_as_json(outcome)))
        else:
            outputs.show(
                tables.run_report(went, outcome.plan, outcome.events, finished=not troubles)
            )
    for trouble in troubles:
        print(f"error: {printable(trouble)}", file=sys.stderr)
    return 1 if troubles else 0


def _as_json(outcome: Outcome) -> dict[str, Any]:
    """An operation that has run again is listed once for each time, under its own id."""
    document = plan_to_json(outcome.plan, has_stock=bool(outcome.problem.cell.stock))
    for row in document["operations"]:
        if found := outcome.runs.get((row["task"], row["id"])):
            row.update(id=found.operation, run=found.number)
            row.update({"outcome": found.outcome} if found.outcome else {})
    if outcome.runs:
        document["scrapped"] = [each.task_id for each in outcome.tasks if each.reason == SCRAPPED]
    return document
