"""Many simulated runs, on every core."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from itertools import islice
from threading import Event

from rulega_ros.model.errors import InputError
from rulega_ros.model.forecast import Forecast, Run
from rulega_ros.model.objective import task_ends
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import TaskState
from rulega_ros.planner.support.team import cores
from rulega_ros.sim.simulate import simulate

_LOOK_SECONDS = 0.2
_LEAVE_CTRL_C = (signal.SIGINT, signal.SIG_IGN)


def forecast(
    problem: Problem,
    scenario: Scenario,
    seeds: Sequence[int],
    *,
    changes: Mapping[str, Problem],
    runs_per_change: int,
    on_progress: Callable[[int, int], None],
    cancel: Event,
) -> Forecast:
    """``on_progress`` gets the runs done and their total. ``cancel`` lets no more begin."""
    jobs = [("", seed) for seed in seeds]
    jobs += ((change, seed) for seed in seeds[:runs_per_change] for change in changes)
    results: dict[str, dict[int, Run]] = {change: {} for change in ("", *changes)}
    workers, waiting, done = min(cores(), len(jobs)), iter(jobs), 0
    running: dict[Future[Run], tuple[str, int]] = {}
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, signal.signal, _LEAVE_CTRL_C) as pool:
        while True:
            for change, seed in islice(waiting, 0 if cancel.is_set() else workers - len(running)):
                future = pool.submit(_run, changes.get(change, problem), scenario, seed)
                running[future] = change, seed
            if not running:
                break
            for future in wait(running, _LOOK_SECONDS, FIRST_COMPLETED).done:
                change, seed = running.pop(future)
                try:
                    results[change][seed] = future.result()
                except InputError as error:
                    if not change:
                        raise
                    results[change][seed] = Run({}, str(error))
                done += 1
            on_progress(done, len(jobs))
    by_seed = {change: dict(sorted(runs.items())) for change, runs in results.items()}
    dues = {task.id: task.due_ms for task in problem.tasks if task.due_ms is not None}
    return Forecast(dues_ms=dues, runs=by_seed.pop(""), changes=by_seed)


def _run(problem: Problem, scenario: Scenario, seed: int) -> Run:
    outcome = simulate(problem.cell, problem.tasks, scenario, seed=seed, clock_ms=problem.clock_ms)
    ends = task_ends(outcome.plan.operations)
    made = (task.task_id for task in outcome.tasks if task.state == TaskState.SUCCEEDED)
    return Run({name: ends.get(name, 0) for name in made}, next(iter(outcome.troubles), ""))
