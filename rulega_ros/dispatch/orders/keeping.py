"""Opens the pieces of the products that keep up a stock, and withdraws those without room."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.replanner import Replanner
from rulega_ros.dispatch.work.admission import PreparedTask, Vetted, copy_of
from rulega_ros.dispatch.work.task import OpenTask, Origin

_MOST_FOR_STOCK = 48
"""Open pieces of one product that no order has asked for. ``max_operations`` does not hold them
back, since the tasks that have reached that limit may be waiting for them.
"""


class Keeping:
    """``product`` gives one of the cell file's, by name."""

    def __init__(
        self, live: LiveCell, replanner: Replanner, product: Callable[[str], Vetted]
    ) -> None:
        self._live, self._replanner, self._product = live, replanner, product

    def top_up(self) -> None:
        """A product that takes one kept stock to give another adds to the need for the first."""
        keepers = [name for name, product in self._live.cell.products.items() if product.keeps]
        for _ in keepers:
            accepted = self._live.tasks.accepted
            for name in keepers:
                if prepared := self._product(name).prepared:
                    self._keep(name, prepared)
                else:
                    text = f"the product {name!r} cannot be made: {self._product(name).objection}"
                    self._live.log.warn_once(("product", text), text)
            if accepted == self._live.tasks.accepted:
                return

    def _keep(self, name: str, prepared: PreparedTask) -> None:
        """Open pieces while the near work would leave a stock below its level."""
        live, outline = self._live, prepared.course.outline
        keeps, yields = live.cell.products[name].keeps, outline.gives - outline.takes
        own = [w for w in live.tasks.own.values() if w.origin == Origin(name)]
        near = self._near()
        # More of a piece that is blocked would be blocked too, so its own always count.
        levels = self._levels_after(near, lambda w: w in own or not self._replanner.blocked_in(w))
        priority = _priority_of_takers(near, keeps)

        def is_wanted(pieces: int) -> bool:
            after = {each: levels[each] + pieces * yields[each] for each in keeps}
            return any(yields[each] and after[each] < keeps[each] for each in keeps) and all(
                _fits(live, each, after[each] + yields[each]) for each in keeps
            )

        room = max(0, _MOST_FOR_STOCK - len(own))
        count = next((pieces for pieces in range(room) if not is_wanted(pieces)), room)
        for _ in range(count):
            piece = copy_of(prepared, live.new_task_id(f"{name}-stock"))
            live.tasks.accept(piece, priority=priority, origin=Origin(name))
        if own and not count:
            self._drop_surplus(own, near, keeps, yields)

    def _drop_surplus(
        self, own: list[OpenTask], near: list[OpenTask], keeps: Iterable[str], yields: Counter[str]
    ) -> None:
        """The backlog counts too, or a piece could come and go with the tasks that are near."""
        live = self._live

        def has_room(levels: Counter[str]) -> bool:
            return all(_fits(live, each, levels[each]) for each in keeps)

        if not has_room(self._levels_after(near, own.__contains__)):
            least = self._levels_after(live.tasks.open.values(), own.__contains__)
            for work in reversed(own):
                if not (work.is_active or has_room(least)):
                    live.tasks.withdraw(work, "its stock no longer has room for it")
                    least.subtract(yields)

    def _near(self) -> list[OpenTask]:
        tasks = self._live.tasks
        names = dict.fromkeys([*tasks.own, *tasks.active, *self._replanner.near])
        return [work for work in map(tasks.open.get, names) if work and work.outline.stocks]

    def _levels_after(
        self, tasks: Iterable[OpenTask], may_give: Callable[[OpenTask], bool]
    ) -> Counter[str]:
        levels = Counter({n: own.level + own.coming for n, own in self._live.stocks.bins.items()})
        for work in tasks:
            takes, gives = work.stock_to_come()
            levels.subtract(takes)
            if gives and may_give(work):
                levels.update(gives)
        return levels


def _fits(live: LiveCell, stock: str, level: int) -> bool:
    capacity = live.stocks[stock].stated.capacity
    return capacity is None or level <= capacity


def _priority_of_takers(tasks: Iterable[OpenTask], stocks: Iterable[str]) -> int | None:
    takers = (work for work in tasks if any(work.outline.takes[name] for name in stocks))
    return max((work.task.priority for work in takers), default=None)
