"""``rulega simulate --runs K``: the output to expect, and what a change would buy."""

from __future__ import annotations

import json
import sys
from argparse import Namespace

from rulega_ros.cli import outputs
from rulega_ros.cli.progress import progress_bar
from rulega_ros.cli.search import interruptible
from rulega_ros.formats.text import note
from rulega_ros.model.errors import InputError
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.sim import what_if
from rulega_ros.sim.forecasting import forecast
from rulega_ros.views.dashboard.words import printable
from rulega_ros.views.forecast import forecast_report, forecast_to_json

_RUNS_PER_CHANGE = 8
_MOST_TROUBLES = 5


def run(args: Namespace, problem: Problem, scenario: Scenario) -> int:
    if args.gantt or args.csv:
        raise InputError("--gantt and --csv save one run; leave out --runs, and pick it by --seed")
    if not scenario.duration_noise:
        advice = "with no duration_noise in a --scenario, runs differ only in their plans"
        note(args.scenario or "--runs", advice)
    per_change = _RUNS_PER_CHANGE if args.what_if is None else args.what_if
    with (
        interruptible("these results are for the runs that have finished") as interrupted,
        progress_bar("Simulating") as show,
    ):
        found = forecast(
            problem,
            scenario,
            [(args.seed + number) % 2**63 for number in range(args.runs)],
            changes=what_if.changes(problem) if per_change else {},
            runs_per_change=per_change,
            on_progress=show,
            cancel=interrupted,
        )
    if not found.runs:
        raise KeyboardInterrupt
    if args.json:
        print(json.dumps(forecast_to_json(found)))
    else:
        outputs.show(forecast_report(found))
    troubles = [(seed, each.trouble) for seed, each in found.runs.items() if each.trouble]
    for seed, trouble in troubles[:_MOST_TROUBLES]:
        print(f"error: with --seed {seed}, {printable(trouble)}", file=sys.stderr)
    return 1 if troubles else 0
