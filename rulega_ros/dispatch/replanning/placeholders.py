"""Steps of a plan that stand for work on another course than the planned one. None is sent out.

A part that waits in a machine for its outcome must be able to leave by every way. So a *standby*
follows the inspection, and needs for an instant whatever the other ways out need and another part
could block. The plan then keeps other parts out of those until the outcome is known.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rulega_ros.dispatch.work.course import Branches
from rulega_ros.dispatch.work.outline import Means
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.branching import from_on, up_to
from rulega_ros.model.cell import Cell
from rulega_ros.model.crews import Crews
from rulega_ros.model.task import Operation, Span, Task

_MARK = "\0"
"""No id of a user's has a control character."""
_MOST_REMEMBERED = 256


class Need(NamedTuple):
    """Any one of these robots, or so many units of this one resource or stock."""

    means: frozenset[Means]
    units: int = 1


class Standby(NamedTuple):
    after: str
    """The inspection, or the operation with ``back_to``."""
    needs: list[Need]
    held: Counter[str]
    """The units that its task keeps meanwhile."""
    also_after: set[str]
    """What the other ways out must wait for besides."""


def is_placeholder(name: str) -> bool:
    return name.startswith(_MARK)


def stands_by(name: str, operation: str) -> bool:
    """Whether a placeholder is a standby that follows this operation."""
    return name.startswith(f"{_MARK}{operation}{_MARK}")


def in_words(text: str) -> str:
    """A message of the planner's, with what each placeholder that it quotes stands for."""
    quoted = re.escape(repr(_MARK)[1:-1])
    text = re.sub(rf"(['\"]){quoted}(.+?){quoted}\d+\1", r"an unplanned outcome of \1\2\1", text)
    return text.replace(repr(_MARK), "the next round of rework")


class Placeholders:
    """Remembers what it has worked out for one cell, by the kinds of task that are in it."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self._crews = cell, Crews(cell)
        self._waits: dict[bytes, dict[Means, set[Means]]] = {}
        self._standbys: dict[object, list[Standby]] = {}

    def added_to(
        self,
        work: OpenTask,
        task: Task,
        kinds: Mapping[bytes, OpenTask],
        at_hand: Collection[str],
        units: Mapping[Means, int],
    ) -> Task:
        """``task`` is what can be planned of ``work``. Its standbys heed the ``kinds`` of task.

        ``units`` are those of each resource, and the most that can be had of each stock.
        """
        operations, spans = {each.id: each for each in task.operations}, list(task.spans)
        end = work.round_end
        for name, needs, held, also_after in self.standbys_of(work, kinds) if kinds else ():
            is_ahead = name not in work.done or (end is not None and name == end.id)
            spare = {each: n - held[each[1]] * (each[0] == "resource") for each, n in units.items()}
            steps = _steps(name, needs, at_hand, spare) if name in operations and is_ahead else []
            if steps:
                for each in [each for each in operations.values() if name in each.after]:
                    operations[each.id] = replace(each, after={**each.after, steps[-1].id: 0})
                before = dict.fromkeys([name, *sorted(also_after & operations.keys())], 0)
                for step in steps:
                    operations[step.id], before = replace(step, after=before), {step.id: 0}
                spans += (Span(one_robot=(e.id,), last=steps[-1].id) for e in steps[:-1])
        if end and end.back_to and end.id in operations:
            before = {n: 0 for n in operations if n == end.id or stands_by(n, end.id)}
            rest = Operation(
                id=_MARK, duration_ms=_next_round_ms(work, end), robots=0, after=before
            )
            operations[rest.id] = rest
            staying = [work.task.spans[index] for index in work.course.carried_over]
            spans = [replace(each, last=rest.id) if each in staying else each for each in spans]
        if len(operations) == len(task.operations):
            return task
        return replace(task, operations=tuple(operations.values()), spans=tuple(spans))

    def standbys_of(self, work: OpenTask, kinds: Mapping[bytes, OpenTask]) -> list[Standby]:
        assert work.branches
        key = work.branches.shape, work.outline.shape, frozenset(kinds)
        if key not in self._standbys:
            if len(self._standbys) >= _MOST_REMEMBERED:
                self._standbys, self._waits = {}, {}
            waits: dict[Means, set[Means]] = defaultdict(set)
            for shape, each in kinds.items():
                if shape not in self._waits:
                    self._waits[shape] = self._waits_in(each.prepared.task)
                for kept, wanted in self._waits[shape].items():
                    waits[kept] |= wanted
            for product in self.cell.products.values():
                for stock in product.keeps:
                    waits["stock", stock].update(*self._wanted_in(product.task).values())
            self._standbys[key] = list(self._find(work, work.branches, waits))
        return self._standbys[key]

    def _waits_in(self, task: Task) -> dict[Means, set[Means]]:
        """For each thing that the task can keep, all that it may need before it lets go of that."""
        order, waits = task.in_order(), defaultdict[Means, set[Means]](set)
        wanted = self._wanted_in(replace(task, holds={}))
        for resource in task.holds:
            waits["resource", resource].update(*wanted.values())
        for span in (each for each in task.spans if each.keeps_something):
            outside = up_to(order, span.first).union(*(from_on(order, n) for n in span.lasts))
            inside = (wanted.keys() - outside) | set(span.lasts)
            for kept in self._kept_by(task, [span]):
                waits[kept].update(*(wanted[name] for name in inside))
        return waits

    def _wanted_in(self, task: Task) -> dict[str, set[Means]]:
        """By operation, all that it may need."""
        held = {("resource", name) for name in task.holds}
        return {
            each.id: held.union(*(need.means for way in self._needs(task, each) for need in way))
            for each in task.operations
        }

    def _find(
        self, work: OpenTask, branches: Branches, waits: Mapping[Means, set[Means]]
    ) -> Iterator[Standby]:
        task, planned = branches.task, work.operations.keys()
        for name in planned:
            stated = branches.operations[name]
            if not (stated.outcomes or stated.back_to):
                continue
            later = branches.from_on(name) - {name}
            spans = [s for s in task.spans if s.keeps_something and s.first in planned - later]
            spans = [each for each in spans if not later.isdisjoint(each.lasts)]
            if stated.back_to:
                spans = [work.task.spans[index] for index in work.course.carried_over]
            own = self._kept_by(task, spans) | {("resource", each) for each in task.holds}
            others = set() if stated.back_to else _before_let_go(branches, spans, later) - planned
            own_robots = {each for each in own if each[0] == "robot"}
            needs = self._hazards(task, others, _waiting_for(own, waits) - own_robots)
            for end in (branches.operations[each] for each in sorted({name, *later})):
                if end.back_to and (end is stated or name in end.when):
                    again = branches.from_on(end.back_to)
                    kept = self._kept_by(task, [s for s in spans if s.first not in again])
                    kept |= {("resource", each) for each in task.holds}
                    needs += self._hazards(task, again, _waiting_for(kept, waits) - own_robots)
            if needs:
                before = {each for other in others for each in branches.up_to(other)}
                held = sum((Counter(each.holds) for each in spans), Counter(task.holds))
                yield Standby(name, needs, held, before - later - branches.up_to(name))

    def _hazards(self, task: Task, names: set[str], blocked: set[Means]) -> list[Need]:
        """What these operations need of the things that can be blocked, if no way avoids those."""
        found: list[Need] = []
        for operation in (each for each in task.operations if blocked and each.id in names):
            ways = self._needs(task, operation)
            risks = [[need for need in way if need.means <= blocked] for way in ways]
            found += sorted(risks, key=len)[0] if risks else []
        return found

    def _needs(self, task: Task, operation: Operation) -> list[list[Need]]:
        """For each way in which the cell can do it, with what the spans that it opens keep."""
        opened: list[Need] = []
        for span in (each for each in task.spans if each.first == operation.id):
            if robots := frozenset(
                each for each in self._kept_by(task, [span]) if each[0] == "robot"
            ):
                opened.append(Need(robots))
            opened += _units(span.holds)
        ways = []
        for form in operation.in_every_way():
            seats = [frozenset(("robot", n) for n in seat) for seat in self._crews.seats(form)]
            if all(seats):
                ways.append(
                    [*opened, *map(Need, seats), *_units(form.uses), *_units(form.takes, "stock")]
                )
        return ways

    def _kept_by(self, task: Task, spans: Iterable[Span]) -> set[Means]:
        kept: set[Means] = set()
        for span in spans:
            kept.update(("resource", name) for name in span.holds)
            for member in (
                e for e in task.operations if span.is_exclusive and e.id in span.one_robot
            ):
                forms = member.in_every_way()
                kept.update(("robot", n) for form in forms for n in self._crews.leaders(form))
        return kept


def kinds_of(tasks: Iterable[OpenTask]) -> dict[bytes, OpenTask]:
    """One of each kind that can keep something."""
    keeping = (each for each in tasks if each.prepared.task.spans or each.task.holds)
    return {(work.branches or work.outline).shape: work for work in keeping}


def _units(wanted: Mapping[str, int], kind: str = "resource") -> list[Need]:
    return [Need(frozenset({(kind, name)}), units) for name, units in wanted.items() if units]


def _waiting_for(kept: set[Means], waits: Mapping[Means, set[Means]]) -> set[Means]:
    """The things in which a part may be waiting for one of these, directly or behind others."""
    found: set[Means] = set()
    while more := {m for m, wanted in waits.items() if m not in found and wanted & (kept | found)}:
        found |= more
    return found


def _before_let_go(branches: Branches, spans: Sequence[Span], later: set[str]) -> set[str]:
    """Those of ``later`` that may have to run before the part is out of these spans, and of any
    that it enters as it leaves them.
    """
    if branches.task.holds:
        return later
    found: set[str] = set()
    while (
        more := {n for s in spans for last in s.lasts for n in branches.up_to(last) & later} - found
    ):
        found |= more
        spans = [
            each for each in branches.task.spans if each.keeps_something and each.first in more
        ]
    return found


def _steps(
    name: str, needs: Iterable[Need], at_hand: Collection[str], units: Mapping[Means, int]
) -> list[Operation]:
    """One for each robot that is needed, and one for the rest. That gives back what it takes."""
    seats: list[set[str]] = []
    counted: dict[str, dict[str, int]] = {"resource": {}, "stock": {}}
    for need in sorted(needs, key=lambda each: (len(each.means), sorted(each.means))):
        robots = {each for kind, each in need.means if kind == "robot" and each in at_hand}
        if robots and all(map(robots.isdisjoint, seats)):
            seats.append(robots)
        for kind, each in need.means:
            if (count := min(need.units, units.get((kind, each), 0))) > 0:
                counted[kind][each] = max(counted[kind].get(each, 0), count)
    steps = [Operation(id="", duration_ms=dict.fromkeys(sorted(seat), 1)) for seat in seats]
    if any(counted.values()):
        uses, takes = counted.values()
        steps.append(Operation(id="", duration_ms=1, robots=0, uses=uses, takes=takes, gives=takes))
    return [replace(each, id=f"{_MARK}{name}{_MARK}{n}") for n, each in enumerate(steps)]


def _next_round_ms(work: OpenTask, end: Operation) -> int:
    return work.prepared.course.outline.length_from(end.back_to)
