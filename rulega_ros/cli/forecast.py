"""``rulega forecast``: when some orders will be made, and what another robot would buy."""

from __future__ import annotations

import json
import re
import sys
from argparse import Namespace
from datetime import datetime

from rulega_ros import formats
from rulega_ros.cli import outputs
from rulega_ros.cli.inputs import note_hours
from rulega_ros.cli.progress import progress_bar
from rulega_ros.cli.search import interruptible
from rulega_ros.formats.text import note
from rulega_ros.model.cell import Cell
from rulega_ros.model.due_times import clock_at, day_at, time_on_the_clock
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import DEFAULT_LIMITS, MOST_PIECES
from rulega_ros.model.order_forecast import ForecastOrder
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.values import hint, shown
from rulega_ros.sim.order_forecast import ForecastInputs, forecast_orders
from rulega_ros.verbs.kinds import DueTime
from rulega_ros.views.dashboard.words import printable
from rulega_ros.views.order_forecast import order_forecast_report, order_forecast_to_json

_ORDER = re.compile(r"(.+)=([0-9]{1,10})(?:@(.+))?", re.DOTALL)
_MOST_TROUBLES = 5


def run(args: Namespace) -> int:
    cell, start = formats.load_cell(args.cell), args.start
    note_hours(args.cell, cell, start)
    if start is not None and not isinstance(start, datetime):
        start = datetime.combine(datetime.today(), start)
    scenario = formats.load_scenario(args.scenario, cell) if args.scenario else Scenario()
    inputs = ForecastInputs(
        cell=cell,
        first_orders=_orders(args, cell, start),
        scenario=scenario,
        clock_ms=clock_at(start),
        day=day_at(start),
        schedules=args.max_schedules,
    )
    additions = _additions(args.add_robot, cell)
    if args.scenario and not scenario.duration_noise:
        note(args.scenario, "it has no duration_noise, so all work takes exactly its stated time")
    seeds = [(args.seed + number) % 2**63 for number in range(args.runs)]
    with (
        interruptible("these results are for the runs that have finished") as stop,
        progress_bar("Pieces") as show,
    ):
        found = forecast_orders(inputs, seeds, additions, on_progress=show, cancel=stop)
    if not found.runs:
        raise KeyboardInterrupt
    if args.json:
        print(json.dumps(order_forecast_to_json(found)))
    else:
        outputs.show(order_forecast_report(found, start))
    troubles = [(seed, each.trouble) for seed, each in found.runs.items() if each.trouble]
    for seed, trouble in troubles[:_MOST_TROUBLES]:
        print(f"error: with --seed {seed}, {printable(trouble)}", file=sys.stderr)
    return 1 if troubles else 0


def _orders(args: Namespace, cell: Cell, start: datetime | None) -> list[ForecastOrder]:
    """An order has its product's name, so a scenario can name its pieces."""
    orders: dict[str, ForecastOrder] = {}
    for text in args.order:
        if not (found := _ORDER.fullmatch(text)):
            raise InputError(f"--order {shown(text)} must be PRODUCT=COUNT, as in pump=600")
        product, pieces, name = found[1], int(found[2]), found[1]
        if product not in cell.products:
            known = ", ".join(cell.products) or "no products"
            advice = hint(product, cell.products) or f"; {args.cell} has {known}"
            raise InputError(f"--order: unknown product {shown(product)}{advice}")
        if not 1 <= pieces <= MOST_PIECES:
            raise InputError(f"--order {shown(text)}: the count must be from 1 to {MOST_PIECES:,}")
        while name in orders:
            name += "+"
        orders[name] = ForecastOrder(name, product, pieces, _due_ms(found[3] or args.due, start))
    return list(orders.values())


def _due_ms(text: str, start: datetime | None) -> int | None:
    due = DueTime().read(text, "the due time")
    if not (due and due.at):
        return due and due.in_ms
    if start is None:
        raise InputError(f"an order is due at {due.at}, so --start must be given")
    # The simulated clocks never change, so this counts on the wall clock, as the shifts do.
    return time_on_the_clock(due.at, start)


def _additions(names: list[str], cell: Cell) -> list[str]:
    for name in (each for each in names if each not in cell.robots):
        advice = hint(name, cell.robots) or f"; the cell has {', '.join(cell.robots)}"
        raise InputError(f"--add-robot: unknown robot {shown(name)}{advice}")
    if names and len(cell.robots) >= DEFAULT_LIMITS.max_robots:
        raise InputError(f"--add-robot: the cell has {len(cell.robots)} robots, which is the limit")
    return list(dict.fromkeys(names))
