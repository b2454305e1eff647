"""Many simulated runs of the same tasks, and of changes to their cell."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from threading import Event

from rulega_ros.model.errors import InputError
from rulega_ros.model.forecast import Forecast, Run
from rulega_ros.model.objective import task_ends
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import TaskState
from rulega_ros.sim.parallel import in_parallel
from rulega_ros.sim.simulate import simulate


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
    keys = [("", seed) for seed in seeds]
    keys += ((change, seed) for seed in seeds[:runs_per_change] for change in changes)
    jobs = {key: partial(run_once, changes.get(key[0], problem), scenario, key[1]) for key in keys}
    results: dict[str, dict[int, Run]] = {change: {} for change in ("", *changes)}
    ended = in_parallel(jobs, lambda done, _: on_progress(done, len(jobs)), cancel)
    for (change, seed), future in ended.items():
        try:
            results[change][seed] = future.result()
        except InputError as error:
            if not change:
                raise
            results[change][seed] = Run({}, str(error))
    by_seed = {change: dict(sorted(runs.items())) for change, runs in results.items()}
    dues = {task.id: task.due_ms for task in problem.tasks if task.due_ms is not None}
    return Forecast(dues_ms=dues, runs=by_seed.pop(""), changes=by_seed)


def run_once(problem: Problem, scenario: Scenario, seed: int) -> Run:
    """Simulate the tasks with one seed. Raises InputError."""
    clock_ms, day = problem.clock_ms, problem.day
    outcome = simulate(problem.cell, problem.tasks, scenario, seed=seed, clock_ms=clock_ms, day=day)
    ends = task_ends(outcome.plan.operations)
    made = (task.task_id for task in outcome.tasks if task.state == TaskState.SUCCEEDED)
    return Run(
        ends_ms={name: ends.get(name, 0) for name in made},
        trouble=next(iter(outcome.troubles), ""),
        makespan_ms=max((ends.get(task.id, 0) for task in problem.tasks), default=0),
    )
