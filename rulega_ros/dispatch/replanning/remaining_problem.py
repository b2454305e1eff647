"""The near work as a planning problem, less whatever cannot be planned now."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import attrgetter

from rulega_ros.dispatch.execution.margins import WindowMargins
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol.open_command import ToolSetup
from rulega_ros.dispatch.replanning import remaining_task
from rulega_ros.dispatch.replanning.blocking import Blocking, Reasons
from rulega_ros.dispatch.replanning.guide import Guide
from rulega_ros.dispatch.replanning.horizon import Horizon
from rulega_ros.dispatch.replanning.relaxation import NOT_RELAXED, Relaxation, Scope
from rulega_ros.dispatch.replanning.sections import Sections, self_contained
from rulega_ros.dispatch.work.backlog import Backlog
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Key, Operation, Span, Task

_REACHES = (1, 2, 4, 8)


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
        self._robot_ready: dict[str, int] = {}
        self._robot_places: dict[str, str] = {}
        self.returning: dict[str, int] = {}
        """Robots that are out of service, each with the time at which it comes back."""
        self.deferred: set[str] = set()
        """Tasks that do not begin until such a robot is back."""
        self._present = Cell(robots=self._present_robots(), travel_ms=live.cell.travel_ms)
        fitting = [each for each in guides if each.robots == self.robots_at_hand]
        self.guide = (fitting or guides)[-1] if guides else None
        """The latest that was made for these robots, or else the latest of all."""
        self.sections, self.blocking = self._look_past_blocked_work(earlier)
        self._favour = live.ageing.favour(self.blocking.reasons)
        self.horizon = self.choose_horizon()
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
        """Whether the whole cell is there, and no work waits for anything outside the plan."""
        return self.blocking.is_whole and not (self.blocked or self.returning)

    @property
    def robots_at_hand(self) -> frozenset[str]:
        return frozenset(self._present.robots.keys() - self.returning.keys())

    def choose_horizon(self) -> Horizon:
        """It may be chosen again after arrivals, for as long as nothing else has changed."""
        live, settings = self._live, self._live.settings
        plain_size = settings.horizon if live.tasks.has_long_backlog else 0
        return Horizon(
            *(live, self._backlog, self.sections, self.blocking.reasons),
            size=settings.routed_horizon if live.tasks.routed else plain_size,
            favoured=self._favour.task if self._favour else "",
            troubled=self.relaxations,
            guided=self.guide.steps if self.guide else (),
        )

    def with_backlog(self) -> tuple[Problem, dict[str, object]]:
        """The problem with all the backlog that can be planned, and the urgencies of its tasks.

        A task that would have to be cut is left out until it is near.
        """
        tasks, urgencies = list(self.problem.tasks), dict(self.urgencies)
        by_shape: dict[bytes, tuple[tuple[Operation, ...], tuple[Span, ...]]] = {}
        for work in self._live.tasks.open.values():
            if work.id not in self.horizon.near and not self.sections.is_cut(work):
                if (shape := work.outline.shape) not in by_shape:
                    operations = self._plannable(work, self.blocking.reasons(work))
                    by_shape[shape] = operations, _spans(work, operations)
                if by_shape[shape][0]:
                    tasks.append(self._task(work, *by_shape[shape]))
                    urgencies[work.id] = self._urgency(work)
        return replace(self.problem, tasks=tuple(tasks)), urgencies

    def alike(self, problem: Problem) -> list[list[str]]:
        """The problem's tasks that could change places in any plan, each group the oldest first."""
        groups: dict[object, list[OpenTask]] = {}
        for task in problem.tasks:
            work = self._live.tasks.open.get(task.id)
            if work and not (work.is_active or task.id in self.relaxations):
                times = task.due_ms, max(0, task.release_ms)
                groups.setdefault((work.outline.shape, task.priority, times), []).append(work)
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
            blocking = Blocking(live, self._present, self.relaxations, sections, before)
            large = [work for work in live.tasks.active.values() if sections.of(work) is not None]
            if not any(
                sections.left_out[work.id]
                and 2 * (sections.count_pending(work) - len(blocking.reasons(work))) < sections.size
                for work in large
            ):
                break
        return sections, blocking

    def _present_robots(self) -> dict[str, Robot]:
        live, present = self._live, {}
        busy = live.commands.busy_robots()
        for name, known in live.robots.items():
            command, back_ms = busy.get(name), known.back_at()
            is_counted_on = known.presence == Presence.AVAILABLE or back_ms is not None
            if not is_counted_on or (command and command.doubt):
                continue
            robot, tool, place = live.cell.robots[name], known.tool, known.place
            if command:
                tool = command.tool if isinstance(command, ToolSetup) else tool
                place = command.places.to_place or place
                self._robot_ready[name] = command.expected_end(self._now) - self._now
            if back_ms is not None:
                self.returning[name] = back_ms
                self._robot_ready[name] = max(self._robot_ready.get(name, 0), back_ms - self._now)
            if live.equipment.travels(name):
                self._robot_places[name] = place
                if self._learning:
                    robot = replace(robot, travel_ms=self._learning.travel(name))
            present[name] = robot if robot.tool == tool else replace(robot, tool=tool)
        return present

    def _problem(self) -> Problem:
        live, tasks = self._live, []
        started: dict[Key, Assignment] = {}
        tied: dict[Key, str] = {}
        for work in self._tasks:
            operations = self._plannable(work, self.blocked.get(work.id, {}))
            if all(operation.id in work.done for operation in operations):
                continue
            tasks.append(self._task(work, operations, _spans(work, operations)))
            ties = work.tracking.ties()
            started.update((each.key, each) for each in self._started(work, operations, ties))
            for operation in operations if ties else ():
                if operation.id in ties and not work.has_begun(operation.id):
                    tied[work.id, operation.id] = ties[operation.id]
        units = {resource: max(0, count) for resource, count in self.blocking.units.items()}
        return Problem(
            cell=replace(self._present, resources=units),
            tasks=tuple(tasks),
            started=started,
            holding=frozenset(t.id for t in tasks if t.holds and live.tasks[t.id].granted),
            robot_ready_ms=self._robot_ready,
            robot_places=self._robot_places,
            tied=tied,
            clock_ms=live.clock.time_of_day() if live.equipment.has_breaks else None,
        )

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
        is_cut = work.id in self.sections.cut
        for name in (
            [each.id for each in operations if each.id in work.done] if is_cut else work.done
        ):
            done = work.done[name]
            # An operator may have given the part to another robot than the one that began.
            robots = (ties[name],) if name in ties else done.robots
            started.append(
                Assignment(work.id, name, done.start_ms - now, done.end_ms - now, robots)
            )
        for name, attempt in work.attempts.items():
            if not attempt.doubt:
                times = (attempt.start_ms - now, attempt.expected_end(now) - now)
                started.append(Assignment(work.id, name, *times, attempt.robots))
        return started

    def _plannable(self, work: OpenTask, blocked: Reasons) -> tuple[Operation, ...]:
        section, tracking = self.sections.of(work), work.tracking
        operations = work.task.operations if section is None else tuple(section)
        if self._learning:
            operations = self._learning.timed(work, operations)
        is_confined = bool(work.retries or self.blocking.kept_robots)
        if not (blocked or work.ending or work.routing or is_confined or section):
            return operations
        is_bare = self.relaxations.get(work.id, NOT_RELAXED).scope >= Scope.BARE
        margins, plannable = None if is_bare else self._margins, []
        for operation in operations:
            has_begun = work.has_begun(operation.id)
            if operation.id in blocked or (work.ending and not has_begun):
                continue
            if is_confined and operation.robots and not has_begun:
                operation = self._confined(work, operation, is_bare=is_bare)
            if tracking.anchors or tracking.origins or (section and work.routing):
                operation = remaining_task.with_known_places(work, operation, self._live.cell)
            if operation.within:
                operation = remaining_task.with_windows_left(work, operation, margins)
            plannable.append(operation)
        return tuple(self_contained(work, plannable, self._now) if section else plannable)

    def _confined(self, work: OpenTask, operation: Operation, *, is_bare: bool) -> Operation:
        """Keep it off robots that are stuck with a part, and a retry off those that it went wrong
        on, the latest first, while others remain.
        """
        retries = work.retries.get(operation.id)
        is_free = retries and not is_bare and operation.id not in work.tracking.ties()
        avoid = retries.avoid if retries and is_free else ()
        if not (avoid or self.blocking.kept_robots):
            return operation
        able = list(self.blocking.able(work, operation))
        for name in reversed(avoid):
            if name in able and len(able) > operation.robots:
                able.remove(name)
        times = {name: operation.duration_on((name,)) for name in able}
        return replace(operation, duration_ms=times) if times else operation

    def _release_ms(self, work: OpenTask) -> int:
        """A task that would tie something up does not begin before the robots that it needs."""
        release_ms, task = work.release_ms, work.task
        if self.returning and (task.holds or task.spans) and not (work.done or work.attempts):
            for operation in self.sections.pending(work):
                able = self._present.able_robots(operation)
                times = sorted(self.returning.get(name, 0) for name in able)[: operation.robots]
                if times and times[-1] > release_ms:
                    release_ms = times[-1]
                    self.deferred.add(task.id)
        return release_ms


def _spans(work: OpenTask, operations: Sequence[Operation]) -> tuple[Span, ...]:
    return tuple(remaining_task.spans_left(work, operations)) if work.task.spans else ()


def _time_for(work: OpenTask, operations: int) -> int:
    whole_ms = max(work.outline.work_ms, work.outline.length_ms)
    return round(whole_ms * operations / len(work.operations))
