"""Many like tasks: plan a few of them well, and repeat the best stretch of that plan."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.problem import Problem
from rulega_ros.planner.bounds.makespan import lower_bound
from rulega_ros.planner.decoding.repair import completed, repaired
from rulega_ros.planner.improving.turns import improve
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.forms import Choice
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Solution, named_crew
from rulega_ros.planner.support.budget import UNLIMITED, Budget
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import Team, share_of
from rulega_ros.planner.tuning import Tuning

_SAMPLE_OPERATIONS, _FEWEST_IN_SAMPLE, _MOST_IN_SAMPLE = 140, 3, 16
_LEAST_SAMPLES = 2
"""A lot has at least this many times the tasks of its sample."""
_SHARE, _CYCLES_TRIED, _TRIAL_SAMPLES = 0.55, 24, 5


class _Step(NamedTuple):
    """An operation of the sample, counted within its task, and how it is done."""

    task: int
    operation: int
    choice: Choice


class _Cycle(NamedTuple):
    """Steps after which the unfinished tasks are as far on as others were before them."""

    first: int
    last: int
    heirs: dict[int, int]
    """For each task that is under way at the first step, the one that is as far on at the last."""


def plan_lots(
    data: ProblemData, incumbent: Incumbent, team: Team, seed: int, tuning: Tuning
) -> None:
    """Offer the incumbent's plan with each lot's operations in their repeated order."""
    instance, budget = incumbent.instance, incumbent.budget
    lots, crews, queues = _lots(instance), {}, {}
    if 2 * sum(instance.task_size[task] for lot in lots for task in lot) < instance.size:
        return
    for index, lot in enumerate(lots):
        part = share_of(budget, _SHARE / (len(lots) - index * _SHARE), 0, UNLIMITED)
        try:
            steps, cycle = _pattern(instance, lot, part, team, seed, tuning)
        except NoPlanError:
            continue
        finally:
            budget.absorb(part)
        order, own = _repeated(instance, lot, steps, cycle)
        crews.update(own)
        queues.update(dict.fromkeys(lot, iter(order)))
    if queues and not incumbent.is_final():
        slots = ((n, queues.get(instance.task_of[n])) for n in incumbent.solution.by_start())
        budget.charge(instance.size)
        incumbent.offer(completed(data, [next(lot) if lot else n for n, lot in slots], crews))


def _sample_size(instance: Instance, task: int) -> int:
    wanted = _SAMPLE_OPERATIONS // instance.task_size[task]
    return max(_FEWEST_IN_SAMPLE, min(_MOST_IN_SAMPLE, wanted))


def _lots(instance: Instance) -> list[list[int]]:
    """Each lot's tasks, the most urgent first."""
    kinds, tasks = defaultdict(list), instance.problem.tasks
    for task, kind in enumerate(instance.task_kind):
        if instance.task_size[task]:
            kinds[instance.task_level[task], kind].append(task)
    return [
        sorted(lot, key=lambda task: (max(0, tasks[task].release_ms), instance.task_due[task]))
        for lot in kinds.values()
        if len(lot) >= _LEAST_SAMPLES * _sample_size(instance, lot[0])
    ]


def _alone(instance: Instance, lot: Sequence[int]) -> ProblemData:
    """These tasks in an idle cell, for the makespan alone."""
    tasks = (replace(instance.problem.tasks[task], release_ms=0, due_ms=None) for task in lot)
    return ProblemData(Instance(Problem(cell=instance.problem.cell, tasks=tuple(tasks))))


def _pattern(
    instance: Instance, lot: list[int], budget: Budget, team: Team, seed: int, tuning: Tuning
) -> tuple[list[_Step], _Cycle]:
    """A cycle's pace depends on where it leaves the robots, so the likeliest are tried out."""
    size = _sample_size(instance, lot[0])
    sample, trial = _alone(instance, lot[:size]), _alone(instance, lot[: _TRIAL_SAMPLES * size])
    search = share_of(budget, 0.85, 0, UNLIMITED)
    best = Incumbent(sample, search, time.monotonic(), None)
    best.raise_bound(lower_bound(sample.instance))
    best.offer(repaired(sample, ()))
    improve(sample, [best.solution], best, team, seed, tuning)
    budget.absorb(search)
    steps, tasks = _steps(sample.instance, best.solution), range(len(trial.instance.task_size))
    paces = sorted(_cycles(sample.instance, steps, best.solution), key=lambda each: each[0])
    whole = _Cycle(0, len(steps), {})
    tried = [(2**62, whole)]
    for cycle in [whole, *(cycle for _, cycle in paces[:_CYCLES_TRIED])]:
        if budget.left() >= trial.instance.size and not budget.expired():
            budget.charge(trial.instance.size)
            tried.append(
                (completed(trial, *_repeated(trial.instance, tasks, steps, cycle)).score[1], cycle)
            )
    return steps, min(tried, key=lambda each: each[0])[1]


def _steps(sample: Instance, solution: Solution) -> list[_Step]:
    crew, seats = named_crew(sample, solution), sample.forms.first_seat
    return [
        _Step(
            sample.task_of[n],
            n - sample.first_of_task[sample.task_of[n]],
            sample.forms.choice(n, crew[seats[n] : seats[n + 1]]),
        )
        for n in solution.by_start()
    ]


def _cycles(
    sample: Instance, steps: list[_Step], solution: Solution
) -> Iterator[tuple[float, _Cycle]]:
    """Each with its milliseconds a step. A robot counts where later work is tied to it."""
    tied, starts = {number for tie in sample.ties for number in tie}, sorted(solution.start)
    binds = [n in tied or bool(sample.dependents.span(n)) for n in range(sample.task_size[0])]
    under_way: dict[int, list[tuple[int, tuple[str, ...]]]] = {}
    cuts = defaultdict(list)
    for position, step in enumerate(steps):
        tasks = sorted(under_way, key=under_way.__getitem__)
        cuts[tuple(tuple(under_way[task]) for task in tasks)].append((position, tasks))
        done = under_way.setdefault(step.task, [])
        done.append((step.operation, step.choice.robots if binds[step.operation] else ()))
        done.sort()
        if len(done) == sample.task_size[0]:
            del under_way[step.task]
    for alike in cuts.values():
        for (first, before), (last, after) in combinations(alike, 2):
            pace = (starts[last] - starts[first]) / (last - first)
            yield pace, _Cycle(first, last, dict(zip(before, after, strict=True)))


def _repeated(
    instance: Instance, lot: Sequence[int], steps: list[_Step], cycle: _Cycle
) -> tuple[list[int], dict[int, list[int]]]:
    """The order and the crews of a lot. What the last round has too many of is left out."""
    crews: dict[int, list[int]] = {}
    actors: dict[int, int] = {}
    waiting = list(reversed(lot))

    def perform(stretch: list[_Step]) -> None:
        for task, operation, choice in stretch:
            if task not in actors:
                actors[task] = instance.first_of_task[waiting.pop()] if waiting else -1
            if actors[task] >= 0:
                number = actors[task] + operation
                crews[number] = instance.forms.crew_for(number, choice) or []

    perform(steps[: cycle.last])
    later = {step.task for step in steps} - set(actors)
    while len(waiting) > len(later):
        actors = {task: actors[heir] for task, heir in cycle.heirs.items()}
        perform(steps[cycle.first : cycle.last])
    perform(steps[cycle.last :])
    return list(crews), crews
