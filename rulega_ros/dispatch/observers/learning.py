"""What the cell has learned of its own times, as the planner is to use them.

Commands keep the stated time. A controller may pace its work by that, and would otherwise grow
slower with each delay that was learned.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.equipment.equipment import CellChanged, Equipment
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.execution.commands import Closing, CommandClosed
from rulega_ros.dispatch.protocol.open_command import Attempt, MoveSetup, OpenCommand
from rulega_ros.dispatch.work.events import CourseChanged
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import TaskEnded, Tasks
from rulega_ros.model.breaks import longest_stretch
from rulega_ros.model.estimates import Estimate, estimate
from rulega_ros.model.task import Operation
from rulega_ros.model.travel import Travel

_KEPT_TIMES = 25
"""The latest, of each activity on each robot, so that an estimate follows a cell that changes."""
_MOST_ACTIVITIES = 5000
"""Those that were done longest ago are forgotten, which keeps the journal small."""
_MOST_ENDED_TASKS = 100
"""What was worked out for ended tasks is dropped after this many, since each may be a one-off."""
_NOTICEABLE = 0.02
"""A smaller change of an estimate is not worth a new plan."""
_MARGIN_DEVIATIONS = 3


class Activity(NamedTuple):
    """An operation of one kind of product, or a way. One that is stated anew is another."""

    product: str
    """Empty for a way."""
    origin: str
    name: str
    """The operation's id, or where the way leads."""
    stated_ms: int


@dataclass(slots=True)
class TimesChanged(Event):
    """The times that are kept for this robot and activity."""

    robot: str
    activity: Activity


@dataclass(slots=True)
class EstimatesChanged(Event):
    """Some estimate has changed by enough to be worth a new plan."""

    news: str


class Learning:
    """``times`` are by robot and activity, the longest unseen first."""

    def __init__(self, context: Context, equipment: Equipment, tasks: Tasks) -> None:
        self._context, self._equipment, self._open_tasks = context, equipment, tasks
        self.times: dict[tuple[str, Activity], list[int]] = {}
        self._ratios: dict[str, dict[Activity, float]] = {}
        """Real over stated, by robot."""
        self._reconsider()
        context.events.subscribe(CellChanged, lambda _: self._reconsider())
        context.events.subscribe(CommandClosed, self._observe)
        context.events.subscribe(CourseChanged, lambda event: self._tasks.pop(event.task, None))
        context.events.subscribe(TaskEnded, self._forget_task)

    def _reconsider(self) -> None:
        """Forget all that was worked out from the times."""
        self._in_use: dict[tuple[str, Activity], Estimate] = {}
        self._paces: dict[tuple[str, bool], float] = {}
        self._travel: dict[str, Travel] = {}
        self._tasks: dict[str, dict[str, Operation]] = {}
        self._durations: dict[object, int | Mapping[str, int]] = {}
        self._ended_tasks = 0

    def restore(self, robot: str, activity: Activity, times: list[int]) -> None:
        self.times[robot, activity] = times
        if activity.stated_ms:
            self._ratios.setdefault(robot, {})[activity] = median(times) / activity.stated_ms

    def _forget_task(self, event: TaskEnded) -> None:
        self._tasks.pop(event.task, None)
        self._ended_tasks += 1
        if self._ended_tasks >= _MOST_ENDED_TASKS:
            self._in_use, self._durations, self._ended_tasks = {}, {}, 0

    def _observe(self, event: CommandClosed) -> None:
        """Learn from a command that has just ended, if it ran through with no trouble."""
        command, is_news = event.command, False
        if event.closing != Closing.SUCCEEDED or command.disturbed or not command.participants:
            return
        if isinstance(command, Attempt) and len({each[1:3] for each in command.members}) > 1:
            return  # Of a mixed batch, it is not known which member has set the time.
        took_ms = self._context.clock.now - command.start_ms - self._carrying_ms(command)
        for robot, activity in self._activities(command):
            before = self._estimate(robot, activity).time_ms
            times = self.times.pop((robot, activity), [])
            self.restore(robot, activity, [*times[1 - _KEPT_TIMES :], max(0, took_ms)])
            self._context.emit(TimesChanged(robot, activity))
            change = abs(self._estimated(robot, activity).time_ms - before)
            is_news |= change > _NOTICEABLE * before or len(times) == 2
        while len(self.times) > _MOST_ACTIVITIES:
            robot, activity = next(iter(self.times))
            del self.times[robot, activity]
            self._ratios.get(robot, {}).pop(activity, None)
            self._context.emit(TimesChanged(robot, activity))
        if is_news:
            self._reconsider()
            self._context.emit(
                EstimatesChanged(f"the expected duration of {command.label} has changed")
            )

    def work_ms(
        self, work: OpenTask, operation: Operation, robots: Iterable[str], begin: str, end: str
    ) -> int:
        """With a carry's travel."""
        return max(
            self._operation_ms(robot, work, operation)
            + (self.way_ms(robot, begin, end) if operation.is_carry else 0)
            for robot in robots
        )

    def way_ms(self, robot: str, origin: str, destination: str) -> int:
        travels = self._equipment.travels(robot)
        return (self.travel(robot).time(origin, destination) or 0) if travels else 0

    def timed(self, work: OpenTask, operations: Iterable[Operation]) -> tuple[Operation, ...]:
        """These, with the learned times. Work with no robot is a wait, and stays as it is."""
        known, timed = self._tasks.setdefault(work.id, {}), []
        for each in operations:
            if each.id not in known:
                forms = work.outline.in_ways(each.id)
                times = [self._duration(work, form) for form in forms]
                ways = tuple(
                    replace(w, duration_ms=t) for w, t in zip(each.ways, times, strict=False)
                )
                known[each.id] = (
                    replace(each, ways=ways) if ways else replace(each, duration_ms=times[0])
                )
            timed.append(known[each.id])
        return tuple(timed)

    def travel(self, robot: str) -> Travel:
        """Its table with the learned times. A way that it has not gone yet goes by its pace."""
        if robot not in self._travel:
            stated = self._equipment.cell.travel_of(robot)
            ways = {(origin, to) for origin, row in stated.legs.items() for to in row}
            for activity in self._ratios.get(robot, ()):
                if (
                    not activity.product
                    and stated.time(activity.origin, activity.name) == activity.stated_ms
                ):
                    ways |= {(activity.origin, activity.name), (activity.name, activity.origin)}
            table: dict[str, dict[str, int]] = {}
            for origin, to in sorted(ways):
                activity = Activity("", origin, to, stated.time(origin, to) or 0)
                table.setdefault(origin, {})[to] = round(self._estimate(robot, activity).time_ms)
            self._travel[robot] = Travel(table)
        return self._travel[robot]

    def margin_ms(self, work: OpenTask, opener: str, closer: str) -> int:
        """For the window's own work, and for whatever else may hold up the closer's robot."""
        between = (
            work.routing.up_to([closer]) - work.routing.up_to([opener]) if work.routing else set()
        )
        spreads = {name: self._spread_ms(work, e) for name, e in work.outline.quickest.items()}
        own = (spreads[name] for name in {opener, *between} - {closer})
        return round(_MARGIN_DEVIATIONS * math.hypot(*own, max(spreads.values())))

    def _activities(self, command: OpenCommand) -> Iterator[tuple[str, Activity]]:
        """Partners end together, so each is given the time of all."""
        for robot in command.robots:
            if isinstance(command, Attempt):
                work = self._open_tasks[command.task]
                form = work.in_way(command.operation, command.members[0].way)
                yield robot, self._activity(robot, work, form)
            elif isinstance(command, MoveSetup) and command.origin:
                way = command.origin, command.places.to_place
                yield robot, Activity("", *way, self._equipment.cell.travel_time(robot, *way) or 0)

    def _activity(self, robot: str, work: OpenTask, operation: Operation) -> Activity:
        return Activity(work.kind, "", operation.id, operation.duration_on((robot,)))

    def _carrying_ms(self, command: OpenCommand) -> int:
        begin, end = command.places
        if not (begin and end):
            return 0
        return max(self.way_ms(robot, begin, end) for robot in command.robots)

    def _spread_ms(self, work: OpenTask, operation: Operation) -> float:
        able = self._able(operation)
        spreads = (self._estimate(n, self._activity(n, work, operation)).spread_ms for n in able)
        return max(spreads, default=0.0)

    def _able(self, operation: Operation) -> Sequence[str]:
        """Of a crew whose duration names robots, only those: any other adds no time."""
        cell, stated = self._equipment.cell, operation.duration_ms
        if not operation.crew:
            return cell.qualified_robots(operation) if operation.robots else ()
        skilled = (n for n, robot in cell.robots.items() if robot.skills & {*operation.crew})
        return [name for name in skilled if isinstance(stated, int) or name in stated]

    def _duration(self, work: OpenTask, operation: Operation) -> int | Mapping[str, int]:
        able = self._able(operation)
        kind = tuple((robot, self._activity(robot, work, operation)) for robot in able)
        if kind not in self._durations:
            times = {robot: self._operation_ms(robot, work, operation) for robot in able}
            is_as_stated = all(times[robot] == activity.stated_ms for robot, activity in kind)
            self._durations[kind] = {} if is_as_stated else times
        return self._durations[kind] or operation.duration_ms

    def _operation_ms(self, robot: str, work: OpenTask, operation: Operation) -> int:
        activity = self._activity(robot, work, operation)
        time = max(min(1, activity.stated_ms), round(self._estimate(robot, activity).time_ms))
        stated = self._equipment.cell.robots[robot]
        # Who may do an operation never hangs on an estimate.
        fits = not stated.breaks or operation.resumable or time <= longest_stretch(stated.breaks)
        return time if fits else activity.stated_ms

    def _estimate(self, robot: str, activity: Activity) -> Estimate:
        if (robot, activity) not in self._in_use:
            self._in_use[robot, activity] = self._estimated(robot, activity)
        return self._in_use[robot, activity]

    def _estimated(self, robot: str, activity: Activity) -> Estimate:
        """The stated time stands until the times that were seen tell against it."""
        times = self.times.get((robot, activity))
        if times is None and not activity.product:
            times = self.times.get(
                (robot, activity._replace(origin=activity.name, name=activity.origin))
            )
        found = estimate(
            times or (), activity.stated_ms * self._pace(robot, is_way=not activity.product)
        )
        is_noticeable = abs(found.time_ms - activity.stated_ms) > _NOTICEABLE * activity.stated_ms
        if is_noticeable and found.differs_from(activity.stated_ms):
            return found
        return found._replace(time_ms=activity.stated_ms)

    def _pace(self, robot: str, *, is_way: bool) -> float:
        """Real over stated, for all its work or all its ways, if they agree on that."""
        if (robot, is_way) not in self._paces:
            ratios = self._ratios.get(robot, {}).items()
            seen = [
                round(1000 * ratio)
                for activity, ratio in ratios
                if is_way != bool(activity.product)
            ]
            found = estimate(seen, 1000)
            self._paces[robot, is_way] = found.time_ms / 1000 if found.differs_from(1000) else 1.0
        return self._paces[robot, is_way]
