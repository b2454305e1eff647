"""Opens as many pieces as the cell can use: for orders, and for products that keep up a stock."""

from __future__ import annotations

import math
from collections import Counter, defaultdict

from rulega_ros.dispatch.equipment.equipment import CellReloaded
from rulega_ros.dispatch.equipment.stock import StockSet
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.orders.keeping import Keeping
from rulega_ros.dispatch.orders.orders import OrderChanged
from rulega_ros.dispatch.replanning.replanner import PlanAdopted, Replanner
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.admission import Vetted, vet
from rulega_ros.dispatch.work.events import CourseChanged, TaskStopping
from rulega_ros.dispatch.work.outline import Means, Outline
from rulega_ros.dispatch.work.refills import REFILL, refill_of
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import TaskEnded
from rulega_ros.model.snapshot import Presence

_LENGTHS = 2
"""A product's bottleneck gets work for this many times the time that one piece takes."""
_BATCHES = 2
"""One batch is being filled while another runs."""
_LEAST_PATIENCE_MS = 600_000
_MOST_RESTING = 3
"""So many orders whose pieces wait for a shift make way. More could swell the plan each night."""
_CAUSES = (OrderChanged, TaskEnded, TaskStopping, CourseChanged, StockSet, PlanAdopted)


def most_open(outline: Outline, settings: Settings) -> int:
    """How many pieces of a product keep its bottleneck busy. More would only slow the planning."""
    busy = 1 + math.ceil(_LENGTHS * outline.length_ms / outline.work_ms)
    affordable = 2 * (settings.horizon or Settings.horizon) // len(outline.quickest)
    return max(2, _BATCHES * outline.largest_batch, min(busy, affordable))


class Releasing:
    """Call ``top_up`` before each commit, so that a new piece is in that of what has caused it."""

    def __init__(self, live: LiveCell, replanner: Replanner) -> None:
        self._live, self._replanner = live, replanner
        self._products: dict[str, Vetted] = {}
        self._keeping = Keeping(live, replanner, self.product)
        self._is_due = True
        for kind in _CAUSES:
            live.events.subscribe(kind, self._note_change)
        live.events.subscribe(CellReloaded, lambda _: self._products.clear())

    def product(self, name: str) -> Vetted:
        """One that the cell file has."""
        if name not in self._products:
            cell, limits = self._live.equipment.stated_cell, self._live.settings.limits
            self._products[name] = vet(cell.products[name].task, cell, limits)
        return self._products[name]

    def top_up(self) -> None:
        live = self._live
        if self._is_due and (live.orders.open or live.cell.products or live.tasks.own):
            if live.orders.open:
                self._for_orders()
            self._keeping.top_up()
            self._drop_idle_refills()
            self._is_due = False

    def _note_change(self, _: object) -> None:
        self._is_due = True

    def _for_orders(self) -> None:
        """An order gets the part of its bottleneck that more urgent ones leave.

        One that needs another die waits until they have opened their last piece.
        """
        orders, pieces = self._live.orders, self._live.orders.pieces()
        loads: dict[Means, float] = defaultdict(float)
        alike, running, resting = Counter[bytes](), list[Outline](), 0
        unbatched = self._waiting_for_batches()
        for order in orders.by_urgency():
            outline, own = order.prepared.course.outline, pieces[order.id]
            most = most_open(outline, self._live.settings)
            planned = [w for w in own if not (self._replanner.blocked_in(w) or w.results.questions)]
            put_off = sum(self._is_put_off(work, most) for work in planned)
            going = len(planned) - put_off * (resting < _MOST_RESTING)
            room = most - max(
                alike[outline.shape] + len(own),
                going + math.floor(loads[outline.bottleneck] / outline.work_ms + 1e-6),
            )
            # An operator can still save a piece that is on its way to the bin, so it counts.
            lacking = order.terms.count - order.progress.made - len(own)
            lacking *= not order.progress.is_cancelled
            is_held = any(_would_disturb(outline, each) for each in running)
            is_held |= alike.total() > 0 and self._lacks_a_robot(outline)
            is_held |= resting > 0 and self._is_off_shift(outline)
            if outline.batched:
                # An odd part would run an oven half empty, although more are to come.
                room += -(unbatched[outline.batched] + room) % outline.largest_batch
            wanted = 0 if is_held else min(room, lacking)
            for _ in range(count := self._allowed(outline, wanted)):
                orders.open_piece(order)
            if lacking > count and going + count:
                running.append(outline)
            alike[outline.shape] += len(own) + count
            unbatched[outline.batched] += count
            resting += put_off > 0
            for means, load_ms in outline.loads.items():
                loads[means] += load_ms * (going + count)

    def _is_put_off(self, work: OpenTask, most: int) -> bool:
        """Whether it ends later than the turns of ``most`` pieces explain, as after a night."""
        latest_ms = self._live.clock.now + _LEAST_PATIENCE_MS + most * work.outline.length_ms
        return (self._replanner.finish_of(work) or 0) > latest_ms

    def _lacks_a_robot(self, outline: Outline) -> bool:
        """Then its pieces could not stand in for those of a more urgent order that wait."""
        robots = (robot for name, robot in self._live.robots.items() if name in outline.sole_robots)
        return any(robot.presence != Presence.AVAILABLE for robot in robots)

    def _is_off_shift(self, outline: Outline) -> bool:
        names = (name for name in self._live.robots if name in outline.sole_robots)
        return any(self._live.equipment.hours_of([name]).wait_ms(1) for name in names)

    def _waiting_for_batches(self) -> Counter[str]:
        """By the name of an operation that runs in batches: the pieces that have not begun it."""
        batched = ((work, work.outline.batched) for work in self._live.tasks.own.values())
        return Counter(name for work, name in batched if name and not work.has_begun(name))

    def _drop_idle_refills(self) -> None:
        """One that has not gone out stays while the plan needs it, or to count its failures."""
        live, planned = self._live, {each.stock for each in self._replanner.timetable.refills}
        for stock, work in list(live.tasks.refills.items()):
            is_as_stated = work.operations[REFILL] == refill_of(live.cell, stock)
            if not (work.attempts or (is_as_stated and (stock in planned or work.retries))):
                live.tasks.withdraw(work, "it is no longer needed")

    def _allowed(self, outline: Outline, pieces: int) -> int:
        """As many of these as ``max_operations`` leaves room for."""
        spare = self._live.settings.limits.max_operations - self._live.tasks.open_operations
        return max(0, min(pieces, spare // len(outline.quickest)))


def _would_disturb(outline: Outline, ahead: Outline) -> bool:
    """Whether making both at once would cost changeovers, and use little that stands idle."""
    machines = {machine for machine, _ in ahead.dies}
    has_other_die = any(machine in machines for machine, _ in outline.dies - ahead.dies)
    return has_other_die and 2 * ahead.loads.get(outline.bottleneck, 0) >= ahead.work_ms
