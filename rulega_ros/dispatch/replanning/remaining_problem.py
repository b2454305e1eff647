"""The near work as a planning problem, less whatever cannot be planned now."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter

from rulega_ros.dispatch.execution.margins import WindowMargins
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning import remaining_stock, remaining_task
from rulega_ros.dispatch.replanning.blocking import Blocking, Reasons
from rulega_ros.dispatch.replanning.guide import Guide
from rulega_ros.dispatch.replanning.horizon import Horizon
from rulega_ros.dispatch.replanning.placeholders import kinds_of
from rulega_ros.dispatch.replanning.present_robots import PresentRobots
from rulega_ros.dispatch.replanning.relaxation import NOT_RELAXED, Relaxation, Scope
from rulega_ros.dispatch.replanning.sections import Sections, self_contained
from rulega_ros.dispatch.replanning.shortages import Rationing, Shortages, within_stock
from rulega_ros.dispatch.replanning.staffing import avoiding, confined
from rulega_ros.dispatch.work.backlog import Backlog
from rulega_ros.dispatch.work.outline import Means
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation, Span, Task

_REACHES = (1, 2, 4, 8)
_FURTHER_HORIZONS = 2


class RemainingProblem:
    """``problem`` has what can be planned; ``blocked`` says, by task, what cannot."""

    def __init__(
        self,
        live: LiveCell,
        margins: WindowMargins,
        backlog: Backlog,
        relaxations: Mapping[str, Relaxation],
        earlier: RemainingProblem | None,
        guides: Sequence[Guide],
    ) -> None:
        self._live, self._margins, self.relaxations = live, margins, relaxations
        self._backlog = backlog
        self._now = live.clock.now
        # Where some task has no plan, an estimate must not be what stands in its way.
        self._learning = None if relaxations else live.learning
        self._robots = PresentRobots(live, self._learning)
        self._present, self.returning = self._robots.cell, self._robots.returning
        self.deferred: set[str] = set()
        """Tasks that do not begin until a robot that is ``returning`` is back."""
        fitting = [each for each in guides if each.robots == self.robots_at_hand]
        self.guide = (fitting or guides)[-1] if guides else None
        """The latest that was made for these robots, or else the latest of all."""
        self.sections, self.blocking = self._look_past_blocked_work(earlier)
        self._favour = live.ageing.favour(self.blocking.reasons)
        self._troubled: Collection[str] = relaxations
        self.horizon = self.choose_horizon()
        self._share_out_stock()
        self._ovens = {name for name, robot in live.cell.robots.items() if robot.batch > 1}
        self._tasks = self.horizon.near.values()
        judged = ((work.id, self.blocking.reasons(work)) for work in self._tasks)
        self.blocked: dict[str, Reasons] = {name: reasons for name, reasons in judged if reasons}
        self.left_out_ms = {
            name: _time_for(live.tasks[name], count)
            for name, count in self.sections.left_out.items()
            if count and name in self.horizon.near
        }
        """For each near task that is cut short: about how long the rest of it takes."""
        self.has_backlog = len(self._tasks) < len(live.tasks.open)
        self.is_whole = not (self.has_backlog or self.left_out_ms)
        """Whether nothing is left beyond the horizon."""
        self.urgencies = {work.id: self._urgency(work) for work in self._tasks}
        """When one of these changes, its task needs another place in the order."""
        self.problem = self._problem()

    @property
    def lacks_nothing(self) -> bool:
        """Whether the whole cell is there, and no blocked work keeps any of it."""
        return self.blocking.is_whole and not self.returning

    @property
    def robots_at_hand(self) -> frozenset[str]:
        return frozenset(self._present.robots.keys() - self.returning.keys())

    def choose_horizon(self) -> Horizon:
        """It may be chosen again after arrivals, for as long as nothing else has changed."""
        live, settings = self._live, self._live.settings
        plain_size = settings.horizon if live.tasks.has_long_backlog else 0
        return Horizon(
            *(live, self._backlog, self.sections, self.blocking.reasons),
            size=settings.routed_horizon if live.can_lock else plain_size,
            favoured=self._favour.task if self._favour else "",
            troubled=self._troubled,
            guided=self.guide.steps if self.guide else (),
        )

    def with_backlog(self) -> tuple[Problem, dict[str, object]]:
        """The problem with all the backlog that can be planned, and the urgencies of its tasks.

        A task that would have to be cut is left out until it is near.
        """
        backlog, urgencies = [], dict(self.urgencies)
        by_shape: dict[bytes, tuple[tuple[Operation, ...], tuple[Span, ...]]] = {}
        for work in self._live.tasks.open.values():
            if work.id not in self.horizon.near and not self.sections.is_cut(work):
                if (shape := work.outline.shape) not in by_shape:
                    operations = self._plannable(work, self.blocking.reasons(work))
                    by_shape[shape] = operations, self._spans(work, operations)
                if by_shape[shape][0]:
                    backlog.append((work, self._task(work, *by_shape[shape])))
        tasks = [task for _, task in backlog]
        if bins := remaining_stock.finite(self._live, self.blocking):
            tasks = within_stock(backlog, self._tasks, bins)
        urgencies.update((task.id, self._urgency(self._live.tasks[task.id])) for task in tasks)
        return replace(self.problem, tasks=(*self.problem.tasks, *tasks)), urgencies

    def alike(self, problem: Problem) -> list[list[str]]:
        """The problem's tasks that could change places in any plan, each group the oldest first."""
        groups: dict[object, list[OpenTask]] = {}
        for task in problem.tasks:
            work = self._live.tasks.open.get(task.id)
            if work and not (work.is_active or task.id in self.relaxations):
                times = task.due_ms, max(0, task.release_ms)
                kind = work.outline.shape, len(task.operations), task.priority, times
                groups.setdefault(kind, []).append(work)
        by_age = (sorted(group, key=attrgetter("number")) for group in groups.values())
        return [[work.id for work in group] for group in by_age if len(group) > 1]

    def _urgency(self, work: OpenTask) -> object:
        is_favoured = self._favour and self._favour.task == work.id
        return work.task.priority, work.task.due_ms, self._favour if is_favoured else None

    def _look_past_blocked_work(
        self, earlier: RemainingProblem | None
    ) -> tuple[Sections, Blocking]:
        """The sections of large tasks are lengthened while most of one is blocked."""
        live, before = self._live, earlier.blocking if earlier else None
        for reach in _REACHES:
            sections = Sections(live, reach)
            blocking = Blocking(
                live, self._present, self.relaxations, sections, Shortages(), before
            )
            large = [work for work in live.tasks.active.values() if sections.of(work) is not None]
            if not any(
                sections.left_out[work.id]
                and 2 * (sections.count_pending(work) - len(blocking.reasons(work))) < sections.size
                for work in large
            ):
                break
        return sections, blocking

    def _share_out_stock(self) -> None:
        """Block the near work that lacks stock, and let other work take its turn."""
        live, in_doubt = self._live, remaining_stock.gifts_in_doubt(self._live)
        for further in reversed(range(_FURTHER_HORIZONS + 1)):
            near = self.horizon.near
            while (bins := remaining_stock.finite(self._live, self.blocking)) and (
                lacks := Rationing(
                    bins,
                    self.relaxations,
                    in_doubt + remaining_stock.set_aside(live, self.blocking),
                ).lacks(near.values(), self._unblocked, self.blocking.open_forms)
            ):
                self._block(self.blocking.shortages.adding(lacks))
            before = self.blocking.shortages
            if not before.by_task or len(near) == len(self._live.tasks.open):
                return
            self._block(before.generalised(near.values()))
            if not further or self.blocking.shortages.by_shape == before.by_shape:
                return
            self._troubled = near
            self.horizon = self.choose_horizon()

    def _block(self, shortages: Shortages) -> None:
        arguments = self._live, self._present, self.relaxations, self.sections, shortages
        self.blocking = Blocking(*arguments, self.blocking)

    def _unblocked(self, work: OpenTask) -> Iterator[Operation]:
        blocked = self.blocking.reasons(work)
        return (each for each in self.sections.pending(work) if each.id not in blocked)

    def _problem(self) -> Problem:
        live, tasks = self._live, []
        started: dict[Key, Assignment] = {}
        tied: dict[Key, str] = {}
        kinds = kinds_of(self._tasks) if any(work.branches for work in self._tasks) else {}
        spare = self._spare_units() if kinds else {}
        free = self.robots_at_hand - self.blocking.kept_robots.keys()
        for work in (each for each in self._tasks if not each.origin.refills):
            operations = self._plannable(work, self.blocked.get(work.id, {}))
            task = self._task(work, operations, self._spans(work, operations))
            if work.branches and not work.ending:
                heeded = {} if self._is_bare(work) else kinds
                task = self.blocking.placeholders.added_to(work, task, heeded, free, spare)
            if all(operation.id in work.done for operation in task.operations):
                continue
            tasks.append(task)
            ties = work.tracking.ties()
            started.update((each.key, each) for each in self._started(work, operations, ties))
            for operation in operations if ties else ():
                if operation.id in ties and not work.has_begun(operation.id):
                    tied[work.id, operation.id] = ties[operation.id]
        if self._ovens:
            started.update(remaining_task.done_as_batches(live.tasks, started))
        units = {resource: max(0, count) for resource, count in self.blocking.units.items()}
        cell = replace(self._present, resources=units)
        if live.equipment.has_process_keys:
            cell = self._with_process(cell, tied.values())
        has_hours = live.equipment.has_breaks
        return Problem(
            cell=cell,
            refills=tuple(remaining_stock.running_refills(live, self.blocking)),
            tasks=tuple(tasks),
            started=started,
            holding=frozenset(t.id for t in tasks if t.holds and live.tasks[t.id].granted),
            robot_ready_ms=self._robots.ready_ms,
            robot_places=self._robots.places,
            tied=tied,
            clock_ms=live.clock.time_of_day() if has_hours else None,
            day=live.clock.today() if has_hours else None,
        )

    def _spare_units(self) -> dict[Means, int]:
        """Of each resource; and what would be left of each stock after the planned work."""
        spare = {("resource", name): units for name, units in self.blocking.units.items()}
        levels = remaining_stock.levels_after(self._live, self._tasks, self.blocked)
        return spare | {("stock", name): level for name, level in levels.items()}

    def _with_process(self, cell: Cell, tied: Collection[str]) -> Cell:
        """With the stock as it is now, and with no stuck robot that could be given a chore."""
        kept = self.blocking.kept_robots
        robots = {
            name: each for name, each in cell.robots.items() if name not in kept or name in tied
        }
        # Where some task has no plan, the robot that a refill failed on may be the only one free.
        stock = remaining_stock.as_it_is(self._live, self.blocking, avoids=not self.relaxations)
        return replace(cell, robots=robots, stock=stock)

    def _spans(self, work: OpenTask, operations: Sequence[Operation]) -> tuple[Span, ...]:
        if not work.task.spans:
            return ()
        return tuple(remaining_task.spans_left(work, operations, self._ovens))

    def _is_bare(self, work: OpenTask) -> bool:
        return self.relaxations.get(work.id, NOT_RELAXED).scope >= Scope.BARE

    def _task(
        self, work: OpenTask, operations: tuple[Operation, ...], spans: tuple[Span, ...]
    ) -> Task:
        due_ms = work.due_ms
        return Task(
            id=work.id,
            operations=operations,
            priority=self._favour.priority_of(work) if self._favour else work.task.priority,
            release_ms=self._release_ms(work) - self._now,
            due_ms=None
            if due_ms is None
            else due_ms - self._now - self.left_out_ms.get(work.id, 0),
            holds={} if work.id in self.blocking.stuck else work.task.holds,
            spans=spans,
        )

    def _started(
        self, work: OpenTask, operations: Sequence[Operation], ties: Mapping[str, str]
    ) -> list[Assignment]:
        now, started = self._now, []
        for operation in operations if work.done else ():
            if (done := work.done.get(name := operation.id)) is None:
                continue
            # An operator may have given the part to another robot than the one that began.
            robots = (ties[name],) if name in ties else done.robots
            times = done.start_ms - now, done.end_ms - now
            started.append(
                Assignment(work.id, name, *times, robots, done.way if operation.ways else None)
            )
        for name, attempt in work.attempts.items():
            if not attempt.doubt:
                times = (attempt.start_ms - now, attempt.expected_end(now) - now)
                started.append(Assignment(work.id, name, *times, attempt.robots, work.way_of(name)))
        return started

    def _plannable(self, work: OpenTask, blocked: Reasons) -> tuple[Operation, ...]:
        section, tracking = self.sections.of(work), work.tracking
        operations = work.task.operations if section is None else tuple(section)
        if self._learning:
            operations = self._learning.timed(work, operations)
        is_confined = bool(work.retries or self.blocking.kept_robots)
        if not (blocked or work.ending or work.routing or is_confined or section):
            return operations
        is_bare = self._is_bare(work)
        margins, plannable = None if is_bare else self._margins, []
        for operation in operations:
            has_begun = work.has_begun(operation.id)
            is_dropped = work.ending or operation.id in work.withheld
            if operation.id in blocked or (is_dropped and not has_begun):
                continue
            if (is_confined or operation.id in tracking.ways) and not has_begun:
                operation = self._confined(work, operation, is_bare=is_bare)
            if tracking.anchors or tracking.ways or tracking.origins or (section and work.routing):
                operation = remaining_task.with_known_places(work, operation, self._live.cell)
            if operation.within:
                operation = remaining_task.with_windows_left(work, operation, margins)
            plannable.append(operation)
        return tuple(self_contained(work, plannable, self._now) if section else plannable)

    def _confined(self, work: OpenTask, operation: Operation, *, is_bare: bool) -> Operation:
        """Keep it to a way that is fixed, off robots that are stuck with a part, and a retry off
        those that it went wrong on.
        """
        retries = work.retries.get(operation.id)
        is_free = retries and not is_bare and operation.id not in work.tracking.ties()
        avoid = retries.avoid if retries and is_free else ()
        way = work.tracking.ways.get(operation.id)
        if not (avoid or self.blocking.kept_robots or way is not None):
            return operation
        forms = operation.in_every_way()
        seats = [
            self.blocking.seats(work, form) if way in (None, number) else [()]
            for number, form in enumerate(forms)
        ]
        return confined(operation, forms, avoiding(forms, seats, avoid))

    def _release_ms(self, work: OpenTask) -> int:
        """A task that would tie something up does not begin before the robots that it needs."""
        release_ms, task = work.release_ms, work.task
        if self.returning and (task.holds or task.spans) and not (work.done or work.attempts):
            for operation in self.sections.pending(work):
                forms = self.blocking.open_forms(work, operation)
                if (back_ms := min(map(self._staffed_from, forms), default=0)) > release_ms:
                    release_ms = back_ms
                    self.deferred.add(task.id)
        return release_ms

    def _staffed_from(self, form: Operation) -> int:
        seats = self.blocking.seats(None, form)
        times = [sorted(self.returning.get(name, 0) for name in seat) for seat in seats]
        needed = 1 if form.crew else form.robots
        return max((time for each in times for time in each[:needed]), default=0)


def _time_for(work: OpenTask, operations: int) -> int:
    whole_ms = max(work.outline.work_ms, work.outline.length_ms)
    return round(whole_ms * operations / len(work.operations))
