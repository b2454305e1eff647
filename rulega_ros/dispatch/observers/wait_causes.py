"""Works out, for the history, what an operation waited for between being ready and beginning."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol.open_command import Attempt, Member
from rulega_ros.dispatch.work.events import OperationResolved, TaskAccepted
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.history import entries
from rulega_ros.model.periods import Period, split

_MOST_PERIODS = 48
"""Kept for each obstacle, so that explaining a wait of hours costs no more than one of minutes."""
_MOST_PARTS = 8
"""A wait that has more parts than this is recorded with one part for each cause."""


class Wait(NamedTuple):
    """A part of an operation's wait, in cell time."""

    start_ms: int
    end_ms: int
    cause: str
    name: str


class _Obstacle(NamedTuple):
    """Something that keeps an operation from beginning for as long as it lasts."""

    cause: str
    name: str = ""
    units: int = 0
    """For a resource or a stock: fewer than this many of its units are to be had."""
    has_part: bool = False
    """For a robot: a span keeps it, whether it is at work or not."""


_STOCK = "stock"
_Blame = tuple[_Obstacle, Sequence[Period]]
_PAUSE, _SCHEDULER = _Obstacle("pause"), _Obstacle(entries.SCHEDULER)
_OPERATOR, _UNKNOWN, _TURN = _Obstacle("operator"), _Obstacle(entries.UNKNOWN), _Obstacle("turn")


class WaitCauses:
    """Remembers when each robot and resource could not be had, and blames it only for that time."""

    def __init__(self, live: LiveCell) -> None:
        self._live, interlock = live, live.interlock
        self._started_ms = self._observed_ms = live.clock.now
        self._since_ms = {_PAUSE: interlock.paused_ms} if interlock.paused else {}
        """The obstacles that stand now."""
        self._past: dict[_Obstacle, list[Period]] = {}
        self._free: dict[tuple[str, str], int] = {}
        self._out_since_ms: dict[str, int] = {}
        self._needs: dict[str, set[_Obstacle]] = {}
        """By open task, the shortages of resources and stock that would hold it up."""
        self._watched: Counter[_Obstacle] = Counter()
        self._resolved_ms: dict[str, int] = {}
        for work in live.tasks.open.values():
            self._watch(work)
        live.events.subscribe(TaskAccepted, lambda event: self._watch(live.tasks[event.task]))
        live.events.subscribe(OperationResolved, self._note_resolved)

    def observe(self, robot_states: Mapping[str, str], *, is_halted: bool) -> list[Wait]:
        """Note which obstacles stand now, and return the stock-outs that have just ended.

        ``robot_states`` are in the history's words.
        """
        live, now = self._live, self._live.clock.now
        self._free = {("resource", name): own.free for name, own in live.units.resources.items()}
        self._free.update(((_STOCK, name), own.level) for name, own in live.stocks.bins.items())
        standing = {each for each in self._watched if self._is_short(each)}
        low, before = {each.name for each in standing if each.cause == _STOCK}, self._out_since_ms
        lacking = low and low & self._awaited_stock()
        self._out_since_ms = {name: before.get(name, now) for name in lacking}
        standing.update(_Obstacle("robot", name) for name in live.commands.busy_robots())
        reserved = live.tasks.reserved_robots()
        standing.update(_Obstacle("robot", name, has_part=True) for name in reserved)
        for name, word in robot_states.items():
            if word != entries.AVAILABLE:
                standing.add(_Obstacle(entries.BREAK if word == entries.BREAK else "robot", name))
        if live.interlock.paused:
            standing.add(_PAUSE)
        if is_halted:
            standing.add(_SCHEDULER)
        for obstacle in self._since_ms.keys() - standing:
            self._remember(obstacle, self._since_ms.pop(obstacle), now)
        for obstacle in standing:
            self._since_ms.setdefault(obstacle, now)
        self._observed_ms = now
        return [
            Wait(ms, now, _STOCK, n) for n, ms in before.items() if n not in lacking and ms < now
        ]

    def _awaited_stock(self) -> set[str]:
        """The stocks that keep an operation waiting whose turn in its task has come."""
        tasks, awaited = self._live.tasks, set[str]()
        kinds = {work.outline.shape: work for work in tasks.open.values() if not work.is_active}
        for work in (*tasks.active.values(), *kinds.values()):
            for operation in work.pending() if work.outline.stocks else ():
                if work.ready_at(operation) is not None:
                    forms = work.forms_of(operation.id).values()
                    needs = (_shortages(form.takes, _STOCK) for form in forms)
                    short = [{e.name for e in each if self._is_short(e)} for each in needs]
                    awaited.update(*short if all(short) else ())
        return awaited

    def _watch(self, work: OpenTask) -> None:
        """Begin to watch the resources and the stock that the task needs."""
        task = work.prepared.task
        wanted = [task.holds, *(span.holds for span in task.spans)]
        forms = [each for operation in task.operations for each in operation.in_every_way()]
        wanted += (each.uses for each in forms if each.uses)
        distinct = {each for units in wanted for each in units.items()}
        self._needs[work.id] = {_Obstacle("resource", *each) for each in distinct if each[1]}
        for takes in (each.takes for each in forms if each.takes):
            self._needs[work.id].update(_shortages(takes, _STOCK))
        self._watched.update(self._needs[work.id])
        for shortage in filter(self._is_short, self._needs[work.id]):
            self._since_ms.setdefault(shortage, self._observed_ms)

    def stalled(self, start_ms: int, end_ms: int) -> None:
        if _SCHEDULER not in self._since_ms:
            self._remember(_SCHEDULER, start_ms, end_ms)

    def _note_resolved(self, event: OperationResolved) -> None:
        self._resolved_ms[event.task] = self._live.clock.now

    def forget_task(self, task_id: str) -> None:
        self._resolved_ms.pop(task_id, None)
        for shortage in self._needs.pop(task_id, ()):
            self._watched[shortage] -= 1
            if not self._watched[shortage]:
                del self._watched[shortage]
                self._since_ms.pop(shortage, None)
                self._past.pop(shortage, None)

    def before(self, attempt: Attempt, member: Member, ready_ms: int) -> list[Wait]:
        """The wait of an operation that begins now."""
        work = self._live.tasks[member.task]
        form = work.in_way(member.operation, member.way)
        opened = work.routing.opens.get(form.id, ()) if work.routing else ()
        spans = work.tracking.spans
        held = [*self._to_hold(work, form.id), *_shortages(form.takes, _STOCK)]
        held += (_Obstacle("robot", spans[n].robot, has_part=True) for n in opened if n in spans)
        used = list(_shortages(form.uses))
        own = {span.robot for index, span in spans.items() if index not in opened}
        for name in attempt.robots:
            used += _Obstacle("robot", name), _Obstacle(entries.BREAK, name)
            if name not in own:
                used.append(_Obstacle("robot", name, has_part=True))
        blames = [*self._last_cleared_first(held), *self._last_cleared_first(used)]
        # A robot also stands before its break, when the work would not end in time.
        blames += [
            (obstacle, [(start - attempt.duration_ms, start) for start, _ in periods])
            for obstacle, periods in blames
            if obstacle.cause == entries.BREAK
        ]
        return self._explain(work, (ready_ms, attempt.start_ms), blames)

    def unfinished(self, work: OpenTask, operation: str, ready_ms: int) -> list[Wait]:
        """The wait of an operation that had not begun when its task ended, which is now."""
        wait, retries = (ready_ms, self._live.clock.now), work.retries.get(operation)
        if operation in work.standing.resolved or (retries and retries.given_up):
            return self._explain(work, wait, [(_OPERATOR, [wait])])
        blames = self._last_cleared_first(self._to_hold(work, operation))
        form = work.outline.quickest[operation]
        blames += self._last_cleared_first(
            [*_shortages(form.uses), *_shortages(form.takes, _STOCK)]
        )
        return self._explain(work, wait, blames)

    def _to_hold(self, work: OpenTask, operation: str) -> list[_Obstacle]:
        has_begun = work.done or work.attempts.keys() - {operation}
        held = [] if has_begun else list(_shortages(work.task.holds))
        for index in work.routing.opens.get(operation, ()) if work.routing else ():
            held += _shortages(work.task.spans[index].holds)
        return held

    def _explain(self, work: OpenTask, wait: Period, blames: Iterable[_Blame]) -> list[Wait]:
        """Each obstacle takes the time in which it stood, unless an earlier one has taken it."""
        in_order: list[_Blame] = [
            (_PAUSE, self._periods(_PAUSE)),
            (_SCHEDULER, self._periods(_SCHEDULER)),
            (_OPERATOR, [(0, self._resolved_ms.get(work.id, 0))]),
            (_UNKNOWN, [(0, self._started_ms)]),
            *blames,
            (_TURN, [wait]),
        ]
        parts, unexplained = [], [wait]
        for obstacle, periods in in_order:
            explained, unexplained = split(unexplained, periods)
            parts += [Wait(*period, obstacle.cause, obstacle.name) for period in explained]
        joined = _joined(sorted(parts))
        return joined if len(joined) <= _MOST_PARTS else _one_for_each_cause(joined)

    def _last_cleared_first(self, obstacles: Iterable[_Obstacle]) -> list[_Blame]:
        blames: list[_Blame] = [
            (each, found) for each in obstacles if (found := self._periods(each))
        ]
        return sorted(blames, key=lambda blame: -blame[1][-1][1])

    def _periods(self, obstacle: _Obstacle) -> Sequence[Period]:
        past = self._past.get(obstacle, [])
        if obstacle not in self._since_ms:
            return past
        return [*past, (self._since_ms[obstacle], self._live.clock.now)]

    def _is_short(self, shortage: _Obstacle) -> bool:
        return self._free.get(shortage[:2], shortage.units) < shortage.units

    def _remember(self, obstacle: _Obstacle, start_ms: int, end_ms: int) -> None:
        if start_ms >= end_ms:
            return
        periods = self._past.setdefault(obstacle, [])
        periods.append((start_ms, end_ms))
        if len(periods) > _MOST_PERIODS:
            oldest = next(iter(self._live.tasks.open.values()), None)
            _shorten(periods, oldest.accepted_ms if oldest else end_ms)


def _shortages(wanted: Mapping[str, int], cause: str = "resource") -> Iterator[_Obstacle]:
    return (_Obstacle(cause, name, units) for name, units in wanted.items() if units)


def _shorten(periods: list[Period], needed_from_ms: int) -> None:
    """Drop a period that no open task can have met, or else push the two nearest together.

    The pair keeps its length, so the sum of a long wait stays right.
    """
    if periods[0][1] <= needed_from_ms:
        del periods[0]
        return
    index = min(range(len(periods) - 2), key=lambda n: periods[n + 1][1] - periods[n][0])
    (start, end), (next_start, next_end) = periods[index : index + 2]
    periods[index : index + 2] = [(next_start - (end - start), next_end)]


def _joined(parts: Iterable[Wait]) -> list[Wait]:
    joined: list[Wait] = []
    for part in parts:
        if joined and (joined[-1].cause, joined[-1].name) == (part.cause, part.name):
            joined[-1] = joined[-1]._replace(end_ms=part.end_ms)
        else:
            joined.append(part)
    return joined


def _one_for_each_cause(parts: Sequence[Wait]) -> list[Wait]:
    """Each cause keeps its total time, and they follow in the order in which they first came."""
    totals: Counter[tuple[str, str]] = Counter()
    for part in parts:
        totals[part.cause, part.name] += part.end_ms - part.start_ms
    summed, start_ms = [], parts[0].start_ms
    for (cause, name), total_ms in totals.items():
        summed.append(Wait(start_ms, start_ms + total_ms, cause, name))
        start_ms += total_ms
    return summed
