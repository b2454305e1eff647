"""Each stock's level and the time that it will last, with a warning before it runs out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rulega_ros.dispatch.equipment.stock import StockSet
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.observers.order_reports import OrderReports, Outlook
from rulega_ros.dispatch.replanning.replanner import PlanAdopted, Replanner
from rulega_ros.dispatch.work.refills import REFILL
from rulega_ros.model.snapshot import Presence, StockReport

WARNING_MS = 1_800_000
"""An operator is told this long before a stock runs out that nothing is going to fill."""


class StockReports:
    def __init__(self, live: LiveCell, replanner: Replanner, orders: OrderReports) -> None:
        self._live, self._replanner, self._orders = live, replanner, orders
        self._warned: dict[str, bool] = {}
        """By stock: whether it had run out already when the last warning was given."""
        live.events.subscribe(PlanAdopted, self._warn)
        live.events.subscribe(StockSet, lambda event: self._warned.pop(event.stock, None))

    def of_all(self) -> list[StockReport]:
        outlooks = list(self._orders.outlooks()) if self._live.stocks.bins else []
        return [self._of(name, outlooks) for name in self._live.stocks.bins]

    def _warn(self, _: PlanAdopted) -> None:
        names = list(filter(self._is_unfed, self._live.stocks.bins))
        outlooks = list(self._orders.outlooks()) if names else []
        for report in (self._of(name, outlooks) for name in names):
            has_run_out = report.is_short and report.runs_out_ms <= self._live.clock.ros_now
            if report.warning and self._warned.get(report.name) not in (True, has_run_out):
                self._warned[report.name] = has_run_out
                self._live.log.tell("warning", report.warning)
        self._warned = {name: each for name, each in self._warned.items() if name in names}

    def _of(self, name: str, outlooks: Sequence[Outlook]) -> StockReport:
        live, own = self._live, self._live.stocks[name]
        empty_ms, warning = self._runs_out_ms(name, outlooks), ""
        is_short = name in self._replanner.shortages.lacking and not self._is_being_made(name)
        if empty_ms is not None and self._is_unfed(name) and not self._is_starting():
            left_ms = empty_ms - live.clock.now
            if is_short and left_ms <= 0:
                warning = f"{name} ran out, and work waits for more"
            elif left_ms <= WARNING_MS:
                length = (
                    f"{round(left_ms / 60_000)} min" if left_ms > 90_000 else f"{left_ms // 1000} s"
                )
                warning = f"{name} will run out in {length}"
        refills = (each.end_ms for each in self._replanner.timetable.refills if each.stock == name)
        refilled_ms = min(refills, default=None)
        if (work := live.tasks.refills.get(name)) and (attempt := work.attempts.get(REFILL)):
            refilled_ms = None if attempt.doubt else attempt.expected_end(live.clock.now)
        return StockReport(
            name=name,
            level=own.level,
            capacity=own.stated.capacity,
            coming=own.coming,
            runs_out_ms=self._ros(empty_ms),
            refilled_ms=self._ros(refilled_ms),
            is_short=is_short,
            warning=warning,
        )

    def _is_starting(self) -> bool:
        """Whether a robot that would refill or give may only have had no time to be heard."""
        live = self._live
        is_early = live.clock.now < live.clock.listening_since + live.settings.timeout_ms
        return is_early and any(each.presence == Presence.UNHEARD for each in live.robots.values())

    def _is_unfed(self, name: str) -> bool:
        """Whether no refill and no product is going to add to it."""
        planned = self._replanner.timetable.problem.cell.stock.get(name)
        return not ((planned and planned.refill) or self._is_being_made(name))

    def _is_being_made(self, name: str) -> bool:
        """Whether a product keeps it up, and none of that product's pieces is held up."""
        keepers = {
            each for each, product in self._live.cell.products.items() if name in product.keeps
        }
        if not keepers:
            return False
        pieces = [w for w in self._live.tasks.own.values() if w.origin.product in keepers]
        shortages = self._replanner.shortages
        if pieces and name in shortages.lacking and all(map(self._replanner.blocked_in, pieces)):
            return False  # It has too little for its takers, and too much for its givers.
        return not any(
            self._replanner.blocked_in(work)
            and all(e.units > 0 for e in shortages.of(work).values())
            for work in pieces
        )

    def _runs_out_ms(self, name: str, outlooks: Sequence[Outlook]) -> int | None:
        """Through the plan, and then through the work beyond it, with no refill."""
        own, now = self._live.stocks[name], self._live.clock.now
        if self._is_being_made(name):
            return None
        level, last_ms = own.level + own.coming, now
        for time_ms, growth in self._changes(name):
            level, last_ms = level + growth, max(now, time_ms)
            if level < 0:
                return last_ms
        if name in self._replanner.shortages.lacking:
            return last_ms
        for order, _, unopened, pace_ms, from_ms, _ in outlooks:
            outline = order.prepared.course.outline
            growth = outline.gives[name] - outline.takes[name]
            if level + unopened * growth < 0:
                if from_ms is None:
                    return None
                # The piece that goes without would end then, and takes it some time before.
                work_ms = round((level // -growth + 1) * pace_ms)
                end_ms = self._orders.after_work(order, from_ms, work_ms)
                return end_ms and max(last_ms, end_ms - outline.lead_ms(name))
            level += unopened * growth
        return None

    def _changes(self, name: str) -> Iterator[tuple[int, int]]:
        """When the open tasks will change its level, and by how much, in order."""
        tasks, replanner = self._live.tasks, self._replanner
        for key, planned in replanner.timetable.queue.items():
            work = tasks.open.get(planned.task)
            if work and name in work.outline.stocks and planned.id in work.operations:
                form = work.in_way(key[1], planned.way)
                if growth := form.gives.get(name, 0) - form.takes.get(name, 0):
                    yield planned.start_ms, growth
        for work in replanner.backlog() if len(replanner.near) < len(tasks.open) else ():
            outline = work.outline
            growth = outline.gives[name] - outline.takes[name]
            if growth and (finish_ms := replanner.finish_of(work)):
                yield finish_ms - outline.lead_ms(name), growth
                if finish_ms > self._live.clock.now + 2 * WARNING_MS + outline.length_ms:
                    return

    def _ros(self, cell_ms: int | None) -> int:
        return 0 if cell_ms is None else max(1, self._live.clock.to_ros(cell_ms))
