"""Run tasks to their end in a simulated cell, on the real dispatcher."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.admission import Vetted, copies, vet
from rulega_ros.model.breaks import DAY_MS, time_at
from rulega_ros.model.cell import Cell
from rulega_ros.model.checker import violations
from rulega_ros.model.due_times import due_from_start
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import SIMULATION_LIMITS, Limits
from rulega_ros.model.plan import Assignment, Move, Plan, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import TaskReport, TaskState, WorkState
from rulega_ros.model.task import Task
from rulega_ros.model.validation import validate
from rulega_ros.planner.bounds.makespan import lower_bound
from rulega_ros.sim.equipment.journal import MemoryJournal
from rulega_ros.sim.referee.product import Product
from rulega_ros.sim.world import World

_CALM = Scenario()
_LOOK_MS = 600_000
NO_TIMEOUT = 1e10
"""Where nobody falls silent, heartbeats would only cost time."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What really ran."""

    plan: Plan
    """The attempts that succeeded."""
    tasks: tuple[TaskReport, ...]
    events: tuple[tuple[int, str], ...]
    """What the scheduler would have logged, each with its time in milliseconds."""
    violations: list[str]

    @property
    def finished(self) -> bool:
        return all(report.state == TaskState.SUCCEEDED for report in self.tasks)

    @property
    def troubles(self) -> list[str]:
        return self.violations + [
            f"task {task.task_id!r} did not finish: {task.reason or task.state.name.lower()}"
            for task in self.tasks
            if task.state != TaskState.SUCCEEDED
        ]


def simulate(
    cell: Cell,
    tasks: Iterable[Task],
    scenario: Scenario = _CALM,
    *,
    seed: int = 0,
    settings: Settings | None = None,
    clock_ms: int | None = None,
) -> Outcome:
    """All tasks are accepted at time 0. There is no operator, so one that needs one stays open.

    ``clock_ms`` is the time of day at the start. A ``due_at`` needs it, and without it breaks are
    left out.
    """
    problem = Problem(cell=cell, tasks=tuple(tasks), clock_ms=clock_ms)
    if settings is None:
        # Where all goes exactly as stated, a margin has nothing to absorb.
        margin = 0.0 if scenario == _CALM else Settings.window_margin
        settings = Settings(seed=seed, window_margin=margin, limits=SIMULATION_LIMITS)
    validate(cell, problem.tasks, settings.limits)
    start = None if clock_ms is None else time_at(clock_ms)
    problem = replace(problem, tasks=tuple(due_from_start(each, start) for each in problem.tasks))
    if unknown := {event.robot for event in scenario.events}.difference(cell.robots):
        raise InputError(f"the scenario names the unknown robot {min(unknown)!r}")
    if all(event.kind != "silent" for event in scenario.events):
        settings = replace(settings, heartbeat_timeout=NO_TIMEOUT)
    world = World(cell, settings, scenario, seed=seed, journal=MemoryJournal())
    if clock_ms is not None:
        world.start_day_at(clock_ms)
    minutes = _Minutes(world)
    minutes.next_look_ms = _LOOK_MS + _calm_from(scenario)
    world.start()
    world.agenda.run(0)
    minutes.events.clear()
    for vetted in _vetted(problem, settings.limits):
        if not (answer := world.host.submit(vetted)).success:
            world.host.journal.close()
            raise InputError(answer.message)
        world.referee.admit(vetted.task)
    world.agenda.run(_horizon(problem, scenario), minutes.is_over)
    world.host.journal.close()
    plan = minutes.plan(problem, scenario.duration_noise)
    found = world.referee.violations
    if len(plan.operations) == sum(len(task.operations) for task in problem.tasks):
        found += violations(problem, plan, as_run=True)
    reports = tuple(minutes.reports[task.id] for task in problem.tasks)
    return Outcome(plan=plan, tasks=reports, events=tuple(minutes.events), violations=found)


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
        self.next_look_ms, self._is_still = 0, False
        self.events: list[tuple[int, str]] = []
        self.reports: dict[str, TaskReport] = {}
        world.on_output = self._hear
        world.on_end = lambda report, product: self._products.append(product)
        world.floor.on_tool_change = self._tool_changes.append
        world.floor.on_move = self._moves.append

    def _hear(self, output: Output) -> None:
        self.events += ((self._world.agenda.now, notice.text) for notice in output.notices)
        self.reports.update((report.task_id, report) for report in output.tasks)
        if output.commands or output.timed:
            self.next_look_ms = max(self.next_look_ms, self._world.agenda.now + _LOOK_MS)
            self._is_still = False

    def is_over(self) -> bool:
        """Every task has ended; or nothing is planned or running, and no mishap is still to end."""
        world = self._world
        if not world.referee.products:
            return True
        if world.agenda.now < self.next_look_ms or world.host.dispatcher is None:
            return False
        self.next_look_ms = world.agenda.now + _LOOK_MS
        snapshot = world.host.dispatcher.snapshot(world.agenda.ros_now)
        busy = (WorkState.PLANNED, WorkState.RUNNING)
        is_still = not any(work.state in busy for work in snapshot.operations) and not any(
            each.state == TaskState.WAITING and each.expected_finish_ms for each in snapshot.tasks
        )
        was_still, self._is_still = self._is_still, is_still
        return was_still and is_still

    def plan(self, problem: Problem, noise: float) -> Plan:
        host = self._world.host
        done = as_run([*self._products, *self._world.referee.products.values()])
        # Robots that are quicker than stated can beat the stated problem's bound, by no more.
        bound = math.floor(lower_bound(problem) * max(0.0, 1 - noise))
        plan = Plan(
            operations=done,
            tool_changes=tuple(sorted(self._tool_changes, key=lambda change: change.start_ms)),
            moves=tuple(sorted(self._moves, key=lambda move: move.start_ms)),
            lower_bound_ms=bound,
            schedules=host.schedules,
            seconds=host.search_seconds,
        )
        plain = len({task.priority for task in problem.tasks}) == 1 and not any(
            report.late for report in self.reports.values()
        )
        finished = not self._world.referee.products
        return replace(plan, optimal=finished and plain and plan.makespan_ms == bound)


def as_run(products: Sequence[Product]) -> tuple[Assignment, ...]:
    """The robots' record of these tasks, by start."""
    done = (assignment for product in products for assignment in product.done.values())
    return tuple(sorted(done, key=lambda each: (each.start_ms, each.end_ms)))


def _calm_from(scenario: Scenario) -> int:
    return max((each.at_ms + each.duration_ms for each in scenario.events), default=0)


def _horizon(problem: Problem, scenario: Scenario) -> int:
    """By then, everything that can be done without an operator has been, even one at a time."""
    change = max((robot.tool_change_ms for robot in problem.cell.robots.values()), default=0)
    tables = (problem.cell.travel_of(name).legs for name in (None, *problem.cell.robots))
    legs = [time for table in tables for row in table.values() for time in row.values()]
    has_breaks = problem.clock_ms is not None and any(
        r.breaks for r in problem.cell.robots.values()
    )
    delay = 2 * sum(legs) + (DAY_MS if has_breaks else 0)
    total = 60_000 + _calm_from(scenario)
    for task in problem.tasks:
        total += task.release_ms
        for operation in task.operations:
            stated = operation.duration_ms
            longest = stated if isinstance(stated, int) else max(stated.values())
            total += 2 * (longest + change + delay) + max(operation.after.values(), default=0)
    return total
