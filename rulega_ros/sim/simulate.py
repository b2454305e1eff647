"""Run tasks to their end in a simulated cell, on the real dispatcher."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from operator import attrgetter

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.admission import Vetted, copies, vet
from rulega_ros.model.breaks import time_at
from rulega_ros.model.cell import Cell
from rulega_ros.model.checker import violations
from rulega_ros.model.due_times import due_from_start
from rulega_ros.model.errors import InputError, NoPlanError
from rulega_ros.model.limits import SIMULATION_LIMITS, Limits
from rulega_ros.model.plan import Move, Plan, Refill, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.scenario_validation import check_scenario, refuse_requests
from rulega_ros.model.snapshot import SCRAPPED, TaskReport, TaskState
from rulega_ros.model.task import Key, Task
from rulega_ros.model.unrolling import Round, Run, unrolled
from rulega_ros.model.validation import validate
from rulega_ros.planner.bounds.makespan import lower_bound
from rulega_ros.sim.referee.product import Product
from rulega_ros.sim.unattended import Standstill, quiet_world
from rulega_ros.sim.world import World

_CALM = Scenario()


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What really ran."""

    problem: Problem
    """With the tasks as they went: on their branches, with every round, and with the pieces that
    were made to keep up a stock.
    """
    plan: Plan
    """The attempts that succeeded."""
    runs: Mapping[Key, Run]
    """For the operations of ``plan`` whose tasks have outcomes."""
    tasks: tuple[TaskReport, ...]
    events: tuple[tuple[int, str], ...]
    """What the scheduler would have logged, each with its time in milliseconds."""
    violations: list[str]

    @property
    def finished(self) -> bool:
        """Whether every task was made, or scrapped for what was found."""
        return all(map(_is_through, self.tasks))

    @property
    def troubles(self) -> list[str]:
        return self.violations + [
            f"task {task.task_id!r} did not finish: {task.reason or task.state.name.lower()}"
            for task in self.tasks
            if not _is_through(task)
        ]


def simulate(
    cell: Cell,
    tasks: Iterable[Task],
    scenario: Scenario = _CALM,
    *,
    seed: int = 0,
    settings: Settings | None = None,
    clock_ms: int | None = None,
    day: date | None = None,
) -> Outcome:
    """All tasks are accepted at time 0. There is no operator, so one that needs one stays open.

    ``clock_ms`` is the time of day at the start, on that ``day`` or else today. A ``due_at`` needs
    it, and without it shifts and breaks are left out.
    """
    day = None if clock_ms is None else day or date.today()
    problem = Problem(cell=cell, tasks=tuple(tasks), clock_ms=clock_ms, day=day)
    if settings is None:
        # Where all goes exactly as stated, a margin has nothing to absorb.
        margin = 0.0 if scenario == _CALM else Settings.window_margin
        settings = Settings(seed=seed, window_margin=margin, limits=SIMULATION_LIMITS)
    validate(cell, problem.tasks, settings.limits, is_live=True)
    start = None if day is None else datetime.combine(day, time_at(clock_ms or 0))
    problem = replace(
        problem, tasks=tuple(due_from_start(each, start, cell) for each in problem.tasks)
    )
    refuse_requests(scenario)
    check_scenario(scenario, cell, {task.id: task for task in problem.tasks}.get)
    world = quiet_world(cell, settings, scenario, seed=seed, clock_ms=clock_ms, day=day)
    minutes, standstill = _Minutes(world), Standstill(world, scenario)
    world.start()
    world.agenda.run(0)
    minutes.events.clear()
    for vetted in _vetted(problem, settings.limits):
        if not (answer := world.host.submit(vetted)).success:
            world.host.journal.close()
            raise InputError(answer.message)
        world.referee.admit(vetted.task)
    standstill.run()
    world.host.journal.close()
    went, plan, runs = minutes.record(problem, scenario.duration_noise)
    found = world.referee.violations
    if len(plan.operations) == sum(len(task.operations) for task in went.tasks):
        found += violations(went, plan, as_run=True)
    return Outcome(
        problem=went,
        plan=plan,
        runs=runs,
        tasks=tuple(minutes.reports[task.id] for task in problem.tasks),
        events=tuple(minutes.events),
        violations=found,
    )


def _is_through(report: TaskReport) -> bool:
    return report.state == TaskState.SUCCEEDED or report.reason == SCRAPPED


def _vetted(problem: Problem, limits: Limits) -> Iterator[Vetted]:
    """The copies of a lot are vetted once."""
    last: Vetted | None = None
    for task in problem.tasks:
        if last and replace(last.task, id=task.id) == task:
            yield from copies(last, [task.id])
        else:
            yield (last := vet(task, problem.cell, limits))


class _Minutes:
    """Keeps what the world forgets."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._products: list[Product] = []
        self._tool_changes: list[ToolChange] = []
        self._moves: list[Move] = []
        self._refills: list[Refill] = []
        self.events: list[tuple[int, str]] = []
        self.reports: dict[str, TaskReport] = {}
        world.on_output = self._hear
        world.on_end = lambda report, product: self._products.append(product)
        world.floor.on_tool_change = self._tool_changes.append
        world.floor.on_move = self._moves.append
        world.floor.on_refill = self._refills.append

    def _hear(self, output: Output) -> None:
        now, book = self._world.agenda.now, self._world.referee.orders
        self.events += ((now, notice.text) for notice in output.notices)
        self.reports.update((report.task_id, report) for report in output.tasks)
        for each in output.timed:
            if stock := book.refilled_by(each.task):
                self._refills.append(Refill(stock, now, now + each.duration_ms))

    def record(self, problem: Problem, noise: float) -> tuple[Problem, Plan, dict[Key, Run]]:
        referee, host = self._world.referee, self._world.host
        tasks, done, runs = {task.id: task for task in problem.tasks}, [], {}
        for product in (*self._products, *referee.products.values()):
            task, own = product.task, list(product.done.values())
            if task.has_branches or any(each.results_of for each in task.operations):
                inspections = product.inspections
                rounds = [*product.rounds, Round(inspections.found, inspections.seen, own)]
                task, own, own_runs = unrolled(task, rounds)
                runs.update(own_runs)
            if task.id in tasks or (own and not referee.orders.refilled_by(task.id)):
                tasks[task.id] = task
                done += own
        went = replace(problem, tasks=tuple(task for task in tasks.values() if task.operations))
        # Robots that are quicker than stated can beat the stated problem's bound, by no more.
        bound = math.floor(_lower_bound(went) * max(0.0, 1 - noise))
        by_start = attrgetter("start_ms", "end_ms")
        plan = Plan(
            operations=tuple(sorted(done, key=by_start)),
            tool_changes=tuple(sorted(self._tool_changes, key=by_start)),
            moves=tuple(sorted(self._moves, key=by_start)),
            refills=tuple(sorted(self._refills, key=by_start)),
            lower_bound_ms=bound,
            schedules=host.schedules,
            seconds=host.search_seconds,
        )
        plain = len({task.priority for task in problem.tasks}) == 1 and not any(
            report.late for report in self.reports.values()
        )
        is_best = plain and not referee.has_work and plan.makespan_ms == bound
        return went, replace(plan, optimal=is_best), runs


def _lower_bound(problem: Problem) -> int:
    """0 where the stock does not suffice, and so the run has not finished."""
    try:
        return lower_bound(problem)
    except NoPlanError:
        return 0
