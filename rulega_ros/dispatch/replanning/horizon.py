"""Chooses the near work, which is planned in detail. The rest waits in the backlog.

Every task that has begun is near, so the plan always shows how the cell can be emptied. A task in
the backlog ties up nothing. The cost of a re-plan thus does not grow with the backlog.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sized

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.sections import Sections
from rulega_ros.dispatch.work.backlog import Backlog, Entry, urgency_of
from rulega_ros.dispatch.work.outline import Means
from rulega_ros.dispatch.work.task import OpenTask

_LENGTHS = 3
"""The bottleneck has work for this many times the longest task, or long waits would idle it."""
_MOST_FOR_WAITS, _MOST_FOR_LANES = 10, 4
"""In horizons: how far the near work may grow for long waits, and for robots that lack work."""
_LEAST_LEAD_MS = 60_000
"""A task is taken up at least this long before its release."""


class Horizon:
    """``near`` is in the order of acceptance. ``blocked_in`` gives a task's blocked operations."""

    def __init__(
        self,
        live: LiveCell,
        backlog: Backlog,
        sections: Sections,
        blocked_in: Callable[[OpenTask], Sized],
        *,
        size: int,
        favoured: str = "",
        troubled: Collection[str] = (),
        guided: Collection[str] = (),
    ) -> None:
        """``size`` is in operations, and 0 for all. ``guided`` tasks are taken in that order.

        ``troubled`` tasks have had no plan. They stay near, where their alarms are shown. So do
        the tasks that the scheduler has opened by itself, which it does only when they are needed.
        """
        self._live, self._sections, self._blocked_in = live, sections, blocked_in
        self.next_release_ms: int | None = None
        """When a task that was passed over for its release should be taken up."""
        tasks, self._least = live.tasks, size
        if not size or tasks.open_operations <= size:
            self.near = dict(tasks.open)
            return
        self.near = {}
        self._size, self._longest_ms = 0, 0.0
        self._loads: dict[Means, float] = defaultdict(float)
        for work in tasks.active.values():
            self._take(work)
        for work in filter(None, map(tasks.open.get, (*tasks.own, *troubled))):
            if work.id not in self.near:
                self._take(work)
        self._take_most_urgent(self._in_turn(backlog, guided), tasks.active.values())
        if favoured in tasks.open and favoured not in self.near:
            self._take(tasks[favoured])
        for means, lane in backlog.lanes.items():
            self._top_up(means, lane)
        if live.stocks.bins:
            self._balance_stock(backlog)
        self.near = dict(sorted(self.near.items(), key=lambda item: item[1].number))

    def _take(self, work: OpenTask) -> None:
        self.near[work.id], outline = work, work.outline
        pending = self._sections.count_pending(work) - len(self._blocked_in(work))
        if pending > 0:
            share = pending / len(work.operations)
            self._size += pending
            is_cut = work.id in self._sections.cut
            self._longest_ms = max(self._longest_ms, outline.length_ms * (share if is_cut else 1))
            for means, load_ms in outline.loads.items():
                self._loads[means] += load_ms * share

    def _can_go(self, work: OpenTask) -> bool:
        """Whether some of a task in the backlog could soon be done."""
        wanted_ms = work.release_ms - max(_LEAST_LEAD_MS, 2 * work.outline.length_ms)
        if wanted_ms > self._live.clock.now:
            self.next_release_ms = min(self.next_release_ms or wanted_ms, wanted_ms)
            return False
        return len(self._blocked_in(work)) < self._sections.count_pending(work)

    def _is_enough(self) -> bool:
        is_busy = max(self._loads.values(), default=0) >= _LENGTHS * self._longest_ms
        return self._size >= self._least * (1 if is_busy else _MOST_FOR_WAITS)

    def _in_turn(self, backlog: Backlog, guided: Collection[str]) -> Iterator[OpenTask]:
        """By priority and due time. Within a priority, those with no due time go as guided."""
        tasks, rank = self._live.tasks.open, None
        for urgency, work in backlog:
            is_guided = work.due_ms is None and work.id in guided
            if is_guided and urgency.rank != rank:
                rank, priority = urgency.rank, work.task.priority
                for other in filter(None, map(tasks.get, guided)):
                    is_peer = other.task.priority == priority and other.due_ms is None
                    if is_peer and not other.is_active:
                        yield other
            elif not is_guided:
                yield work

    def _take_most_urgent(self, backlog: Iterable[OpenTask], begun: Iterable[OpenTask]) -> None:
        """However much has begun, there is room for a horizon of work that is more urgent."""
        calmest = max((urgency_of(work)[:2] for work in begun), default=None)
        room = self._size + self._least
        for work in backlog:
            is_rush = calmest is not None and urgency_of(work)[:2] < calmest and self._size < room
            if not is_rush and self._is_enough():
                return
            if work.id not in self.near and self._can_go(work):
                self._take(work)

    def _top_up(self, means: Means, lane: Iterable[Entry]) -> None:
        """A robot must not stand idle because the head of the backlog is all for another."""
        most = max(self._size, _MOST_FOR_LANES * self._least)
        for _, work in lane:
            wanted_ms = min(_LENGTHS * self._longest_ms, max(self._loads.values(), default=0))
            if self._loads[means] > wanted_ms / 2 or (self._size > most and self._loads[means]):
                return
            if work.id not in self.near and self._can_go(work):
                self._take(work)
                if self._size > most:
                    return

    def _balance_stock(self, backlog: Backlog) -> None:
        """Take up the tasks that give what the near work takes, or take what it gives."""
        bins = {n: own for n, own in self._live.stocks.bins.items() if not own.stated.refill}
        least = Counter({name: own.level + own.coming for name, own in bins.items()})
        most = least.copy()

        def count(work: OpenTask) -> None:
            takes, gives = work.stock_to_come()
            least.subtract(takes)
            most.update(gives)
            if not self._blocked_in(work):
                least.update(gives)
                most.subtract(takes)

        def wanted() -> tuple[list[str], list[str]]:
            capacities = ((name, own.stated.capacity) for name, own in bins.items())
            full = [name for name, room in capacities if room is not None and most[name] > room]
            return [name for name in bins if least[name] < 0], full

        for work in self.near.values():
            count(work)
        for _ in bins:  # A giver may need another stock in its turn.
            size, (low, full) = len(self.near), wanted()
            for _, work in backlog if low or full else ():
                takes, gives = work.outline.takes, work.outline.gives
                helps = any(gives[n] > takes[n] for n in low) or any(
                    takes[n] > gives[n] for n in full
                )
                if helps and work.id not in self.near and self._can_go(work):
                    self._take(work)
                    count(work)
                    low, full = wanted()
                    if not (low or full):
                        return
            if size == len(self.near):
                return
