"""Everything that the dispatcher knows, and the changes that the rest of it makes."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from rulega_ros.dispatch.ageing import Ageing
from rulega_ros.dispatch.chronicle import Chronicle
from rulega_ros.dispatch.clock import CellClock, TimeOfDay, local_time_of_day
from rulega_ros.dispatch.learning import Job, Learning
from rulega_ros.dispatch.protocol import OPEN_STATES, CommandState, Grant
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work import Attempt, OpenTask
from rulega_ros.model.breaks import Break
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import Presence, TaskReport, TaskState
from rulega_ros.model.times import to_ms

Level = Literal["info", "warning", "error"]
RecordKey = tuple[str, str, str]
"""Names a journal record: its kind, its owner and, within the owner, its item."""

RECENT_TASKS = 20
_RECENT_OPERATIONS = 1000


class Notice(NamedTuple):
    """A line for the log."""

    level: Level
    text: str


class Answer(NamedTuple):
    success: bool
    message: str


class Refusal(Exception):
    """A request is refused, and nothing was changed. The text says why."""


class Leave(NamedTuple):
    """A time for which an operator has taken a robot out of service."""

    from_ms: int
    until_ms: int | None
    task: str = ""
    """The one whose product was left in it."""


class EndedTask(NamedTuple):
    """The report's times are cell time. ``work`` is kept for a while, to be shown."""

    report: TaskReport
    digest: str
    work: OpenTask | None = None
    resolved: Mapping[str, str] = {}


@dataclass(kw_only=True, slots=True)
class KnownRobot:
    """What a robot has told us."""

    name: str
    tool: str
    place: str = ""
    """Where its last command that had a place left it. Empty until that has succeeded."""
    told_tool: str = ""
    """The tool that its last status named."""
    lost_tool: bool = False
    """A change was broken off, so no tool that it names is believed until another succeeds."""
    boot_id: str | None = None
    old_boots: list[str] = field(default_factory=list)
    echoed: tuple[int, int] = (0, 0)
    """The last of our command ids that it reported, with its progress. Anything before is stale."""
    written_off: int = 0
    """A command that an operator settled without this robot's result."""
    excused: int = 0
    """Such a command that the operator knew to be open. It keeps only its robot from work."""
    stranger: tuple[int, int] = (0, CommandState.NONE)
    """The last command that it reported and that the journal lacks, with its state."""
    stranger_ms: int = 0
    presence: Presence = Presence.UNHEARD
    """As ``reported``, but never available while it ``is_out``."""
    reported: Presence = Presence.UNHEARD
    leaves: list[Leave] = field(default_factory=list)
    is_out: bool = False
    detail: str = ""
    heard_ms: int = 0
    booted_ms: int = 0
    echoes_of_old_boots: dict[str, tuple[int, int]] = field(default_factory=dict)
    """For a replaced boot that still talks: since when without a break, and when last."""
    resend_ms: int = 0

    @property
    def is_astray(self) -> bool:
        """It may be anywhere: on, or stopped in, a command that we know nothing of."""
        return self.stranger[1] in (*OPEN_STATES, CommandState.STOPPED) and not self.is_hung

    @property
    def is_hung(self) -> bool:
        """It has not ended a command that an operator gave up."""
        return self.stranger[0] == self.excused != 0 and self.stranger[1] in OPEN_STATES

    def back_at(self, now: int) -> int | None:
        """When an outage ends, if that is known and is all that keeps the robot from work."""
        if not self.is_out or self.is_hung or self.reported != Presence.AVAILABLE:
            return None
        for leave in sorted(self.leaves, key=lambda each: each.from_ms):
            if leave.from_ms <= now:
                if leave.until_ms is None:
                    return None
                now = max(now, leave.until_ms)
        return now


class CellState:
    """The facts, plus notes of what has changed for the journal, the planner and the reports."""

    def __init__(
        self, cell: Cell, settings: Settings, time_of_day: TimeOfDay = local_time_of_day
    ) -> None:
        self.planned_breaks: dict[str, tuple[Break, ...]] = {}
        """Outages that are still to begin."""
        self.learning = Learning(self) if settings.learn_durations else None
        self.set_cell(cell)
        self._time_of_day = time_of_day
        self.settings = settings
        self.timeout_ms = to_ms(settings.heartbeat_timeout)
        self.tolerance_ms = max(1, to_ms(settings.drift_tolerance))
        self.clock = CellClock()
        self.robots = {
            n: KnownRobot(name=n, tool=robot.tool, place=robot.at)
            for n, robot in cell.robots.items()
        }
        self.tasks: dict[str, OpenTask] = {}
        self.attempts: dict[int, Attempt] = {}
        self.recent: deque[EndedTask] = deque(maxlen=RECENT_TASKS)
        self.taken: dict[str, set[int]] = {name: set() for name in cell.resources}
        self.unit_limits = dict(cell.resources)
        """Units from this number on are out of service."""
        self.units_out: dict[str, dict[int, str]] = {name: {} for name in cell.resources}
        """So are these, each with the task whose product is kept in it, if any."""
        self.in_service = dict(cell.resources)
        """How many units work can count on. See ``recount``."""
        self.paused = False
        self.paused_ms = 0
        self.held = ""
        """Why whoever runs the dispatcher wants nothing new sent."""
        self.surveyed = False
        """False in a new journal until the robots have had the chance to say what they are on."""
        self.last_id = 0
        self.accepted = 0
        self.listening_since = 0
        """Time in which we were not listening does not count as anyone's silence."""

        self.unsaved: set[RecordKey] = set()
        self.just_ended: list[EndedTask] = []
        self.touched: set[str] = set()
        """Tasks whose report may have changed."""
        self.notices: list[Notice] = []
        self.upsets: list[str] = []
        """Why the plan no longer fits. Nothing is dispatched from it until it is repaired."""
        self.drift = ""
        """Why the plan's times are off, although its order can still be followed."""
        self.planned_ms: int | None = None
        """When the plan's times were last worked out."""
        self.knots: dict[str, str] = {}
        """Tasks that have no plan although the whole cell is there, each with the cause."""
        self.blocked: dict[str, dict[str, str]] = {}
        """By task and operation: why the plan lacks it."""
        self.ageing = Ageing(to_ms(settings.max_task_age))
        self.stirred = True
        """Something has happened that may let a command go out."""
        self.chronicle: Chronicle | None = None
        self.outbox: dict[tuple[str, int], Any] = {}
        """The history's batches that were found in the journal."""
        self._warned: dict[object, None] = {}

    def set_cell(self, stated: Cell) -> None:
        """``cell`` is ``stated_cell``, with the planned outages among its robots' breaks."""
        self.stated_cell = self.cell = stated
        if self.planned_breaks:
            robots = {
                name: replace(robot, breaks=robot.breaks + self.planned_breaks.get(name, ()))
                for name, robot in stated.robots.items()
            }
            self.cell = replace(stated, robots=robots)
        self.has_breaks = any(robot.breaks for robot in self.cell.robots.values())
        if self.learning:
            self.learning.reconsider()

    def tell(self, level: Level, text: str) -> None:
        self.notices.append(Notice(level, text))

    def warn_once(self, topic: object, text: str) -> None:
        if topic not in self._warned:
            self._warned[topic] = None
            if len(self._warned) > 1000:
                del self._warned[next(iter(self._warned))]
            self.tell("warning", text)

    def upset(self, why: str) -> None:
        self.upsets.append(why)
        self.stirred = True

    def save_cell(self) -> None:
        self.unsaved.add(("cell", "", ""))

    def save_robot(self, robot: KnownRobot) -> None:
        self.unsaved.add(("robot", robot.name, ""))

    def save_attempt(self, attempt: Attempt) -> None:
        self.unsaved.add(("attempt", str(attempt.command_id), ""))

    def save_task(self, kind: str, task_id: str, operation_id: str = "") -> None:
        self.unsaved.add((kind, task_id, operation_id))
        self.touched.add(task_id)

    def save_times(self, robot: str, job: Job) -> None:
        self.unsaved.add(("times", robot, json.dumps(job)))

    def time_of_day(self, after_ms: int = 0) -> int | None:
        return self._time_of_day(self.clock.ros_now + after_ms)

    def travels(self, robot: str) -> bool:
        """Whether it is sent moves."""
        return not self.cell.robots[robot].dedicated and bool(self.cell.travel_of(robot))

    def free_units(self, resource: str) -> int:
        return self.in_service[resource] - len(self.taken[resource])

    def serving(self, resource: str) -> int:
        limit = self.unit_limits[resource]
        return limit - sum(unit < limit for unit in self.units_out[resource])

    def recount(self, resource: str) -> None:
        """A unit that is taken out counts for as long as a task holds it, so others stay usable."""
        out, limit = self.units_out[resource], self.unit_limits[resource]
        held = (dict(work.granted).get(resource, ()) for work in self.tasks.values() if out)
        leaving = sum(unit in out and unit < limit for units in held for unit in units)
        self.in_service[resource] = self.serving(resource) + leaving

    def grant(self, wanted: Mapping[str, int]) -> Grant:
        """Take the lowest free units. The caller has seen that there are enough."""
        granted = []
        for resource, count in wanted.items():
            taken, out = self.taken[resource], self.units_out[resource]
            numbers = range(len(taken) + len(out) + count)
            units = tuple(unit for unit in numbers if unit not in taken and unit not in out)[:count]
            if units:
                taken.update(units)
                granted.append((resource, units))
        return tuple(granted)

    def release(self, granted: Grant) -> None:
        for resource, units in granted:
            if self.chronicle:
                self.chronicle.freeing(resource)
            self.taken[resource].difference_update(units)

    def busy_robots(self) -> dict[str, Attempt]:
        """Partners stay together until all have ended; a stopped robot stays until it is clear."""
        busy = {}
        for attempt in self.attempts.values():
            any_open = any(share.is_open for share in attempt.shares)
            for share in attempt.shares:
                if any_open or not (share.is_clear or share.orphaned):
                    busy[share.robot] = attempt
        return busy

    def reserved_robots(self) -> dict[str, tuple[str, int]]:
        """The robots that open spans keep to themselves, each with its task and span."""
        return {
            held.robot: (name, index)
            for name, work in self.tasks.items()
            for index, held in work.custody.spans.items()
            if held.robot and work.task.spans[index].is_exclusive
        }

    def settle_custody(self, work: OpenTask) -> None:
        """Call it once an operation is done, or is known not to be."""
        if work.bonds:
            for granted in work.custody.let_go(work.bonds, work.done, work.attempts):
                self.release(granted)
            self.save_task("custody", work.task.id)

    def add_attempt(self, attempt: Attempt) -> None:
        if attempt.is_move:
            attempt.origin = self.robots[attempt.robots[0]].place
        if self.chronicle:
            self.chronicle.began(attempt)
        self.attempts[attempt.command_id] = attempt
        if not attempt.is_setup:
            self.tasks[attempt.task].attempts[attempt.operation] = attempt
        self.touched.add(attempt.task)

    def close_attempt(self, attempt: Attempt, resolution: str = "") -> None:
        if self.chronicle:
            self.chronicle.ended(attempt, resolution)
        if self.learning and not resolution:
            self.learning.observe(attempt)
        del self.attempts[attempt.command_id]
        if not attempt.is_setup:
            del self.tasks[attempt.task].attempts[attempt.operation]
        self.release(attempt.granted)
        self.save_attempt(attempt)
        has_arrived = all(share.state == CommandState.SUCCEEDED for share in attempt.shares)
        for share in attempt.shares:
            if has_arrived and attempt.places.to_place and self._is_latest(attempt, share.robot):
                self.robots[share.robot].place = attempt.places.to_place
            self.save_robot(self.robots[share.robot])
        self.touched.add(attempt.task)
        self.stirred = True

    def _is_latest(self, attempt: Attempt, robot: str) -> bool:
        """A robot that seemed clear of work in doubt may have been sent elsewhere since."""
        later = (each for number, each in self.attempts.items() if number > attempt.command_id)
        has_gone_on = self.robots[robot].echoed[0] > attempt.command_id
        return not has_gone_on and all(robot not in each.robots for each in later)

    def record_done(self, assignment: Assignment, earliest_end_ms: int | None = None) -> None:
        """A window counts from ``earliest_end_ms``, where the news may have been late."""
        work = self.tasks[assignment.task]
        work.done[assignment.id] = assignment
        if work.bonds and assignment.id in work.bonds.closers_of:
            ended_ms = assignment.end_ms if earliest_end_ms is None else earliest_end_ms
            work.custody.ended_ms[assignment.id] = ended_ms
            if assignment.end_ms - ended_ms > self.tolerance_ms:
                self.upset(
                    f"the window after {assignment.task}/{assignment.id} may have opened long ago"
                )
        self.settle_custody(work)
        self.save_task("done", assignment.task, assignment.id)
        self.end_if_over(work)

    def wind_down(self, work: OpenTask, ending: TaskState, reason: str) -> None:
        """Drop what is not begun; the task ends when its open commands have."""
        work.ending, work.ending_reason = ending, reason
        self.save_task("standing", work.task.id)
        self.upset(f"task {work.task.id}: {reason}")
        self.end_if_over(work)

    def end_if_over(self, work: OpenTask) -> None:
        complete = len(work.done) == len(work.operations)
        if work.attempts or not (complete or work.ending):
            return
        del self.tasks[work.task.id]
        if self.learning:
            self.learning.forget_task(work.task.id)
        self.release(work.granted)
        for resource, units in work.granted:
            if not self.units_out[resource].keys().isdisjoint(units):
                self.recount(resource)
                self.upset(f"task {work.task.id} has left a unit that is out of service")
        for held in work.custody.spans.values():
            self.release(held.granted)
            self.upset(f"task {work.task.id} has ended")
        now, due = self.clock.now, work.due_ms
        if complete and work.ending:
            work.ending, work.ending_reason = None, "it was made before it could be stopped"
        if complete and self.ageing.count_end(work, self.tasks.values(), self.blocked, now):
            self.drift = "an old task has been overtaken so often that it goes next"
        report = TaskReport(
            task_id=work.task.id,
            state=work.ending or TaskState.SUCCEEDED,
            reason=work.ending_reason,
            operations_done=len(work.done),
            operations_total=len(work.operations),
            priority=work.task.priority,
            expected_finish_ms=now,
            due_ms=due or 0,
            late=due is not None and now > due,
            holds=tuple(work.task.holds.items()),
        )
        if self.chronicle:
            self.chronicle.task_ended(work, report)
        self.just_ended.append(EndedTask(report, work.digest, resolved=work.resolved))
        self.recent.append(EndedTask(report, work.digest, work))
        self._forget_old_work()
        self.tell("info", f"task {work.task.id} {report.state.name.lower()}")
        self.stirred = True

    def _forget_old_work(self) -> None:
        kept = 0
        for index in reversed(range(len(self.recent))):
            ended = self.recent[index]
            if ended.work is not None and kept > _RECENT_OPERATIONS:
                self.recent[index] = ended._replace(work=None)
            kept += ended.report.operations_total

    def halted(self) -> str:
        """Why nothing may be dispatched, other than a pause."""
        if self.held:
            return self.held
        for robot in self.robots.values():
            if robot.is_astray:
                text = f"{robot.name} reports command {robot.stranger[0]}, which the journal lacks"
                if robot.stranger[1] == CommandState.STOPPED or robot.presence == Presence.SILENT:
                    return f"{text}; see that it is clear of every resource, then resume"
                return f"{text}; waiting for it to end"
        if not self.surveyed:
            unheard = [r.name for r in self.robots.values() if r.presence == Presence.UNHEARD]
            return f"the journal is new; waiting to hear from {', '.join(unheard) or 'the robots'}"
        return ""
