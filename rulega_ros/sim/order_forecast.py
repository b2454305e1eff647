"""Runs orders to their end on the real dispatcher, many times, and in cells with a robot more."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from threading import Event

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.order_forecast import SCHEDULES, ForecastOrder, OrderForecast, OrderRun
from rulega_ros.model.periods import Period, split
from rulega_ros.model.plan import Move, Refill, ToolChange
from rulega_ros.model.requests import Due
from rulega_ros.model.scenario import Scenario, StockCorrection
from rulega_ros.model.scenario_validation import check_scenario
from rulega_ros.model.shifts import Hours, working_periods
from rulega_ros.model.snapshot import OrderReport, TaskReport, TaskState
from rulega_ros.model.task import Task
from rulega_ros.sim import parallel, what_if
from rulega_ros.sim.attendant import Attendant
from rulega_ros.sim.referee.product import Product
from rulega_ros.sim.sparing import SparingDispatcher, sparing_settings
from rulega_ros.sim.unattended import Standstill, quiet_world
from rulega_ros.sim.world import World

_USUAL_SHIFT_MS = 8 * 3_600_000
_MOST_SCRAP_IN_A_ROW = 1000


@dataclass(frozen=True, kw_only=True)
class ForecastInputs:
    """All that a run needs but its seed. With no ``clock_ms``, shifts and breaks are left out."""

    cell: Cell
    first_orders: Sequence[ForecastOrder]
    scenario: Scenario
    clock_ms: int | None = None
    day: date | None = None
    schedules: int = SCHEDULES
    """For each round of search. With 0, plans are only repaired."""

    @property
    def orders(self) -> list[ForecastOrder]:
        """Those that it starts with, and those that the scenario brings."""
        return [*self.first_orders, *self.scenario.orders]

    @property
    def shifts(self) -> list[Hours]:
        """The cell is at work while any robot that has shifts is in one."""
        robots = () if self.clock_ms is None else self.cell.robots.values()
        return [each for robot in robots for each in robot.shifts]


def forecast_orders(
    inputs: ForecastInputs,
    seeds: Sequence[int],
    additions: Sequence[str],
    *,
    on_progress: Callable[[int, int], None],
    cancel: Event,
) -> OrderForecast:
    """``on_progress`` gets the pieces made in all runs, and their total. Raises InputError."""
    given = {each.id for each in inputs.first_orders}
    for name in (each.id for each in inputs.scenario.orders if each.id in given):
        raise InputError(f"the scenario's order {name!r} has the id of one that is given already")
    products = {each.id: inputs.cell.products[each.product].task for each in inputs.orders}

    def task_of(task_id: str) -> Task | None:
        order, _, number = task_id.rpartition("-")
        return products.get(order) if number.isdecimal() else None

    check_scenario(inputs.scenario, inputs.cell, task_of)
    variants = {"": inputs} | {
        n: replace(inputs, cell=what_if.with_copy(inputs.cell, n)) for n in additions
    }
    jobs = {
        (n, seed): partial(run_orders, each, seed) for seed in seeds for n, each in variants.items()
    }
    total = len(jobs) * sum(each.pieces for each in inputs.orders)
    ended = parallel.in_parallel(jobs, lambda _, pieces: on_progress(pieces, total), cancel)
    runs: dict[str, dict[int, OrderRun]] = {name: {} for name in variants}
    for (name, seed), future in sorted(ended.items()):
        if run := future.result():
            runs[name][seed] = run
    return OrderForecast(
        orders=inputs.orders,
        shift_ms=max(
            (e.length_ms for e in inputs.shifts if e.length_ms < DAY_MS), default=_USUAL_SHIFT_MS
        ),
        runs=runs.pop(""),
        additions=runs,
    )


def run_orders(
    inputs: ForecastInputs, seed: int, prepare: Callable[[World], None] = lambda world: None
) -> OrderRun | None:
    """None if it was cancelled. ``prepare`` may change the world before it starts."""
    settings = sparing_settings(
        inputs.cell, inputs.scenario.duration_noise, seed, searches=bool(inputs.schedules)
    )
    world = quiet_world(
        inputs.cell, settings, inputs.scenario, seed=seed, clock_ms=inputs.clock_ms, day=inputs.day
    )
    world.host.dispatcher_class = SparingDispatcher
    world.host.effort = lambda search: inputs.schedules
    tally = _Tally(world)
    Attendant(world)
    prepare(world)
    standstill = Standstill(world, inputs.scenario)
    world.start()
    for correction in inputs.scenario.stock:
        world.agenda.after(correction.at_ms, _set_stock, world, correction)
    for order in inputs.orders:
        world.agenda.after(order.at_ms, _order, world, order)
    world.agenda.run(0)
    standstill.run(lambda: tally.scrap_in_a_row > _MOST_SCRAP_IN_A_ROW or parallel.is_cancelled())
    world.host.journal.close()
    return None if parallel.is_cancelled() and not standstill.is_done() else tally.result(inputs)


def _order(world: World, order: ForecastOrder) -> None:
    due = None if order.due_ms is None else Due(in_ms=max(0, order.due_ms - order.at_ms))
    answer = world.order(order.id, order.product, order.pieces, order.priority, due)
    if not answer.success:
        raise InputError(answer.message)


def _set_stock(world: World, correction: StockCorrection) -> None:
    if not (answer := world.set_stock(correction.name, correction.level)).success:
        raise InputError(answer.message)


class _Tally:
    def __init__(self, world: World) -> None:
        self._world = world
        self._orders: dict[str, OrderReport] = {}
        self._busy: dict[str, list[Period]] = defaultdict(list)
        self._unattended: list[Period] = []
        """The operations that need no robot with shifts, and so can go on between those."""
        self._reworked = self.scrap_in_a_row = self._last_end_ms = 0
        world.on_output, world.on_end = self._hear, self._count
        world.floor.on_move = world.floor.on_tool_change = world.floor.on_refill = self._count_chore

    def result(self, inputs: ForecastInputs) -> OrderRun:
        reports, end_ms = self._orders.values(), self._last_end_ms
        made = [each for each in reports if each.state == TaskState.SUCCEEDED]
        troubles = [*self._world.referee.violations]
        for each in (each for each in reports if each.state != TaskState.SUCCEEDED):
            why = (
                "its pieces are all scrapped or abandoned"
                if self.scrap_in_a_row > _MOST_SCRAP_IN_A_ROW
                else each.reason
            )
            troubles.append(f"{each.order_id} stops at {each.made} of {each.count}: {why}")
        working = _working_periods(inputs, end_ms, self._unattended)
        return OrderRun(
            makespan_ms=end_ms,
            working_ms=_length(working),
            made=sum(each.made for each in reports),
            scrapped=sum(each.scrapped for each in reports),
            abandoned=sum(each.abandoned for each in reports),
            reworked=self._reworked,
            finishes_ms={each.order_id: each.expected_finish_ms for each in made},
            busy_ms={
                n: _length(split(working, sorted(self._busy[n]))[0]) for n in inputs.cell.robots
            },
            trouble=next(iter(troubles), ""),
        )

    def _hear(self, output: Output) -> None:
        self._orders.update((each.order_id, each) for each in output.orders)

    def _count(self, report: TaskReport, product: Product) -> None:
        for done in (*(each.done for each in product.rounds), product.done.values()):
            times = {each.id: each for each in done}
            for each in times.values():
                self._note(each.robots, each.start_ms, each.end_ms)
                if not any(self._world.cell.robots[name].shifts for name in each.robots):
                    self._unattended.append((each.start_ms, each.end_ms))
            for span in (each for each in product.task.spans if each.is_exclusive):
                steps = [times.get(span.first), *map(times.get, (*span.one_robot, *span.lasts))]
                keepers = (times[name].robots[:1] for name in span.one_robot if name in times)
                if (robots := next(keepers, ())) and (first := steps[0]):
                    self._note(robots, first.start_ms, max(e.end_ms for e in steps if e))
        if product.order:
            self._last_end_ms = self._world.agenda.now
            self._reworked += len(product.rounds)
            self.scrap_in_a_row = (self.scrap_in_a_row + 1) * (report.state == TaskState.FAILED)
            if report.state == TaskState.SUCCEEDED:
                parallel.count_step()

    def _count_chore(self, chore: Move | ToolChange | Refill) -> None:
        robots = chore.robots if isinstance(chore, Refill) else (chore.robot,)
        helpers = (chore.by,) if isinstance(chore, ToolChange) else ()
        self._note((*robots, *helpers), chore.start_ms, chore.end_ms)

    def _note(self, robots: Iterable[str], start_ms: int, end_ms: int) -> None:
        for name in robots:
            self._busy[name].append((start_ms, end_ms))


def _working_periods(
    inputs: ForecastInputs, end_ms: int, unattended: Iterable[Period]
) -> list[Period]:
    """A break that recurs is part of a shift. One on a date is not."""
    if not (inputs.shifts and inputs.day):
        return [(0, end_ms)]
    clock_ms, days = inputs.clock_ms or 0, range(-1, end_ms // DAY_MS + 2)
    periods = [
        period
        for robot in inputs.cell.robots.values()
        if robot.shifts
        for period in working_periods(
            robot.shifts, [each for each in robot.time_off if each.day], inputs.day, days
        )
    ]
    shifts = ((start - clock_ms, end - clock_ms) for start, end in periods)
    return split([(0, end_ms)], sorted([*shifts, *unattended]))[0] or [(0, end_ms)]


def _length(periods: Iterable[Period]) -> int:
    return sum(end - start for start, end in periods)
