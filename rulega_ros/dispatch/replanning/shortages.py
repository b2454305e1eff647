"""Shares out the stock that cannot be refilled, and says which operations must go without."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from rulega_ros.dispatch.equipment.stock import Bin
from rulega_ros.dispatch.replanning.relaxation import NOT_RELAXED, Relaxation, Scope
from rulega_ros.dispatch.replanning.remaining_task import owed
from rulega_ros.dispatch.work.backlog import urgency_of
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.task import Operation, Task


class Lack(NamedTuple):
    """An operation cannot take these units of a stock; or, if negative, has no room for them."""

    stock: str
    units: int


Lacks = Mapping[str, Lack]
"""By operation."""


class Shortages(NamedTuple):
    """A task that has had no share yet is taken to lack what one of its kind has lacked."""

    by_task: Mapping[str, Lacks] = {}
    by_shape: Mapping[bytes, Lacks] = {}

    def of(self, work: OpenTask) -> Lacks:
        lacks = self.by_task.get(work.id)
        return self.by_shape.get(work.outline.shape, {}) if lacks is None else lacks

    def adding(self, more: Mapping[str, Lacks]) -> Shortages:
        joined = {name: {**self.by_task.get(name, {}), **lacks} for name, lacks in more.items()}
        return self._replace(by_task={**self.by_task, **joined})

    def generalised(self, judged: Iterable[OpenTask]) -> Shortages:
        by_task, by_shape = {**self.by_task}, {**self.by_shape}
        for work in judged:
            if (lacks := by_task.setdefault(work.id, self.of(work))) and not work.is_active:
                by_shape[work.outline.shape] = lacks
        return Shortages(by_task, by_shape)

    def concerns(self, stock: str) -> bool:
        """Whether some work waits for it, or for room in it."""
        return any(lack.stock == stock for each in self.by_task.values() for lack in each.values())

    @property
    def lacking(self) -> set[str]:
        """The stocks of which there is too little."""
        lacks = (lack for each in self.by_task.values() for lack in each.values())
        return {lack.stock for lack in lacks if lack.units > 0}


def words_for(name: str, lack: Lack, own: Bin) -> str:
    if lack.units < 0:
        full = f"it has {own.level} of {own.stated.capacity}"
        full += ", and earlier work will fill the rest" * own.has_room(-lack.units)
        return f"{name} waits for room for {-lack.units} in {lack.stock} ({full})"
    spoken_for = ", all needed by other work" if own.level >= lack.units else ""
    return f"{name} waits for {lack.units} of {lack.stock} ({own.level} in stock{spoken_for})"


class Rationing:
    """Books each operation as soon as its stock allows, the most urgent task first.

    What it takes to close an open span or window goes before all else, since that was counted on.
    """

    def __init__(
        self, bins: Mapping[str, Bin], relaxations: Mapping[str, Relaxation], withheld: Counter[str]
    ) -> None:
        """``bins`` are those that cannot be refilled. ``withheld`` is not to be shared out.

        A task that keeps a machine or a fixture may be in the way of the work that it waits for.
        Where that has left no plan, it is booked in one go or not at all; and if it has
        begun, only from what is there or on its way.
        """
        self._bins, self._relaxations, self._withheld = bins, relaxations, withheld
        self._levels = {name: own.level + own.coming for name, own in bins.items()}
        self._booked: dict[str, set[str]] = {}
        """By task, the stocks in which it has had a share."""

    def lacks(
        self,
        tasks: Iterable[OpenTask],
        plannable: Callable[[OpenTask], Iterable[Operation]],
        forms: Callable[[OpenTask, Operation], Sequence[Operation]],
    ) -> dict[str, Lacks]:
        """By task. To block those can free stock or hold up a giver, so ask again afterwards."""
        works = [work for work in tasks if not work.outline.stocks.isdisjoint(self._bins)]
        works.sort(key=urgency_of)
        left = {work.id: {each.id: each for each in plannable(work)} for work in works}
        turns = [(work, set(left[work.id]) if work.granted else owed(work)) for work in works]
        if self._relaxations:
            # A part in a machine may be in the way of a task that would only borrow the stock.
            turns[:0] = ((work, owed(work)) for work in works)
        turns = [*(each for each in turns if each[1]), *((w, set(left[w.id])) for w in works)]
        while True:
            found: list[tuple[OpenTask, str, Lack]] = []
            count = sum(map(len, left.values()))
            for work, names in turns:
                waiting, before = left[work.id], len(found)
                saved = (dict(waiting), dict(self._levels)) if self._is_whole(work) else None
                for name in [each for each in waiting if each in names]:
                    if waiting.keys().isdisjoint(waiting[name].after):
                        if lack := self._book(work, forms(work, waiting[name])):
                            found.append((work, name, lack))
                        else:
                            del waiting[name]
                if saved and len(found) > before:
                    left[work.id], self._levels = saved
                    if work.granted or work.tracking.spans:
                        return self._surest(found[before:])
            if not found or count == sum(map(len, left.values())):
                return self._surest(found)

    def _is_whole(self, work: OpenTask) -> bool:
        return work.id in self._relaxations and _can_be_held_back(work)

    def _book(self, work: OpenTask, forms: Sequence[Operation]) -> Lack | None:
        """In its thriftiest way that the stock allows."""
        lack = None
        if self._relaxations.get(work.id, NOT_RELAXED).scope == Scope.STOCKED:
            forms = [form for form in forms if self._lack_in(form)] or forms
        for form in sorted(forms, key=self._cost) if len(forms) > 1 else forms:
            if own := self._lack_in(form):
                lack = lack or own
                continue
            for name in self._levels.keys() & {*form.takes, *form.gives}:
                self._levels[name] += form.gives.get(name, 0) - form.takes.get(name, 0)
                self._booked.setdefault(work.id, set()).add(name)
            return None
        return lack

    def _cost(self, form: Operation) -> int:
        return sum(units for name, units in form.takes.items() if name in self._levels)

    def _lack_in(self, form: Operation) -> Lack | None:
        for name, units in form.takes.items():
            if name in self._levels and units > self._levels[name] - self._withheld[name]:
                return Lack(name, units)
        for name, units in form.gives.items():
            capacity = self._bins[name].stated.capacity if name in self._bins else None
            growth = units - form.takes.get(name, 0)
            if capacity is not None and growth > 0 and self._levels[name] + growth > capacity:
                return Lack(name, -units)
        return None

    def _surest(self, found: Sequence[tuple[OpenTask, str, Lack]]) -> dict[str, Lacks]:
        """Those of one stock, up to a task that may give its share back once it is blocked."""
        lacks: dict[str, dict[str, Lack]] = {}
        for work, name, lack in found:
            if lack.stock == found[0][2].stock:
                lacks.setdefault(work.id, {})[name] = lack
                if _can_be_held_back(work) and lack.stock in self._booked.get(work.id, ()):
                    break
        return dict(lacks)


def _can_be_held_back(work: OpenTask) -> bool:
    return bool(work.task.holds) or work.task.uses_floor_keys


def within_stock(
    backlog: Sequence[tuple[OpenTask, Task]], near: Iterable[OpenTask], bins: Mapping[str, Bin]
) -> list[Task]:
    """The most urgent tasks of the backlog that the stock allows in total, beside the near ones."""
    levels = {name: own.level + own.coming for name, own in bins.items()}
    for work in (*near, *(work for work, _ in backlog)):
        takes, gives = work.stock_to_come()
        for name in work.outline.stocks & levels.keys():
            levels[name] += gives[name] - takes[name]
    kept = []
    for work, task in sorted(backlog, key=lambda each: urgency_of(each[0]), reverse=True):
        outline = work.outline
        growths = {n: outline.gives[n] - outline.takes[n] for n in outline.stocks & levels.keys()}
        if any(_is_too_much(levels[n], growth, bins[n]) for n, growth in growths.items()):
            levels.update({name: levels[name] - growth for name, growth in growths.items()})
        else:
            kept.append(task)
    return kept[::-1]


def _is_too_much(level: int, growth: int, own: Bin) -> bool:
    capacity = own.stated.capacity
    return level < 0 if growth < 0 else growth > 0 and capacity is not None and level > capacity
