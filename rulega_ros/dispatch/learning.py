"""What the cell has learned of its own times, as the planner is to use them.

Commands keep the stated time. A controller may pace its work by that, and would otherwise grow
slower with each delay that was learned.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from statistics import median
from typing import TYPE_CHECKING, NamedTuple

from rulega_ros.dispatch.chronicle import product_kind
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.dispatch.work import Attempt, OpenTask
from rulega_ros.model.breaks import longest_stretch
from rulega_ros.model.estimates import Estimate, estimate
from rulega_ros.model.task import Operation
from rulega_ros.model.travel import Travel

if TYPE_CHECKING:
    from rulega_ros.dispatch.state import CellState

_KEPT_TIMES = 25
"""The latest, of each job on each robot, so that an estimate follows a cell that changes."""
_MOST_JOBS = 5000
"""Those that were done longest ago are forgotten, which keeps the journal small."""
_MOST_ENDED_TASKS = 100
"""What was worked out for ended tasks is dropped after this many, since each may be a one-off."""
_NOTICEABLE = 0.02
"""A smaller change of an estimate is not worth a new plan."""
_MARGIN_DEVIATIONS = 3


class Job(NamedTuple):
    """An operation of one kind of product, or a way. One that is stated anew is another job."""

    product: str
    """Empty for a way."""
    origin: str
    name: str
    """The operation's id, or where the way leads."""
    stated_ms: int


class Learning:
    """``times`` are by robot and job, the longest unseen first."""

    def __init__(self, state: CellState) -> None:
        self._state = state
        self.times: dict[tuple[str, Job], list[int]] = {}
        self._ratios: dict[str, dict[Job, float]] = {}
        """Real over stated, by robot."""
        self._kinds: dict[str, str] = {}
        self.reconsider()

    def reconsider(self) -> None:
        """Forget all that was worked out from the times."""
        self._in_use: dict[tuple[str, Job], Estimate] = {}
        self._paces: dict[tuple[str, bool], float] = {}
        self._travel: dict[str, Travel] = {}
        self._tasks: dict[str, tuple[Operation, ...]] = {}
        self._durations: dict[object, int | Mapping[str, int]] = {}
        self._ended_tasks = 0

    def restore(self, robot: str, job: Job, times: list[int]) -> None:
        self.times[robot, job] = times
        if job.stated_ms:
            self._ratios.setdefault(robot, {})[job] = median(times) / job.stated_ms

    def forget_task(self, task_id: str) -> None:
        self._kinds.pop(task_id, None)
        self._tasks.pop(task_id, None)
        self._ended_tasks += 1
        if self._ended_tasks >= _MOST_ENDED_TASKS:
            self._in_use, self._durations, self._ended_tasks = {}, {}, 0

    def observe(self, attempt: Attempt) -> None:
        """Learn from an attempt that has just ended, if it ran through with no trouble."""
        state, is_news = self._state, False
        is_clean = {share.state for share in attempt.shares} == {CommandState.SUCCEEDED}
        if not is_clean or attempt.disturbed or attempt.doubt:
            return
        took_ms = state.clock.now - attempt.start_ms - self._carrying_ms(attempt)
        for robot, job in self._jobs(attempt):
            before = self._estimate(robot, job).time_ms
            times = self.times.pop((robot, job), [])
            self.restore(robot, job, [*times[1 - _KEPT_TIMES :], max(0, took_ms)])
            state.save_times(robot, job)
            change = abs(self._estimated(robot, job).time_ms - before)
            is_news |= change > _NOTICEABLE * before or len(times) == 2
        while len(self.times) > _MOST_JOBS:
            robot, job = next(iter(self.times))
            del self.times[robot, job]
            self._ratios.get(robot, {}).pop(job, None)
            state.save_times(robot, job)
        if is_news:
            self.reconsider()
            for work in state.tasks.values():
                work.margins = None
            state.drift = state.drift or f"the time of {attempt.label} is better known"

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
        travels = self._state.travels(robot)
        return (self.travel(robot).time(origin, destination) or 0) if travels else 0

    def operations(self, work: OpenTask) -> tuple[Operation, ...]:
        """The task's, with the learned times. Work with no robot is a wait, and stays as it is."""
        if work.task.id not in self._tasks:
            self._tasks[work.task.id] = tuple(
                replace(each, duration_ms=self._duration(work, each)) if each.robots else each
                for each in work.task.operations
            )
        return self._tasks[work.task.id]

    def travel(self, robot: str) -> Travel:
        """Its table with the learned times. A way that it has not gone yet goes by its pace."""
        if robot not in self._travel:
            stated = self._state.cell.travel_of(robot)
            ways = {(origin, to) for origin, row in stated.legs.items() for to in row}
            for job in self._ratios.get(robot, ()):
                if not job.product and stated.time(job.origin, job.name) == job.stated_ms:
                    ways |= {(job.origin, job.name), (job.name, job.origin)}
            table: dict[str, dict[str, int]] = {}
            for origin, to in sorted(ways):
                job = Job("", origin, to, stated.time(origin, to) or 0)
                table.setdefault(origin, {})[to] = round(self._estimate(robot, job).time_ms)
            self._travel[robot] = Travel(table)
        return self._travel[robot]

    def margin_ms(self, work: OpenTask, opener: str, closer: str) -> int:
        """For the window's own work, and for whatever else may hold up the closer's robot."""
        between = work.bonds.up_to([closer]) - work.bonds.up_to([opener]) if work.bonds else set()
        spreads = {name: self._spread_ms(work, each) for name, each in work.operations.items()}
        own = (spreads[name] for name in {opener, *between} - {closer})
        return round(_MARGIN_DEVIATIONS * math.hypot(*own, max(spreads.values())))

    def _jobs(self, attempt: Attempt) -> Iterator[tuple[str, Job]]:
        """Partners end together, so each is given the time of all."""
        for robot in attempt.robots:
            if not attempt.is_setup:
                work = self._state.tasks[attempt.task]
                yield robot, self._job(robot, work, work.operations[attempt.operation])
            elif attempt.is_move and attempt.origin:
                way = attempt.origin, attempt.places.to_place
                yield robot, Job("", *way, self._state.cell.travel_time(robot, *way) or 0)

    def _job(self, robot: str, work: OpenTask, operation: Operation) -> Job:
        if work.task.id not in self._kinds:
            self._kinds[work.task.id] = product_kind(work.task)
        return Job(self._kinds[work.task.id], "", operation.id, operation.duration_on((robot,)))

    def _carrying_ms(self, attempt: Attempt) -> int:
        begin, end = attempt.places
        if attempt.is_setup or not (begin and end):
            return 0
        return max(self.way_ms(robot, begin, end) for robot in attempt.robots)

    def _spread_ms(self, work: OpenTask, operation: Operation) -> float:
        able = self._state.cell.qualified_robots(operation) if operation.robots else ()
        spreads = (self._estimate(n, self._job(n, work, operation)).spread_ms for n in able)
        return max(spreads, default=0.0)

    def _duration(self, work: OpenTask, operation: Operation) -> int | Mapping[str, int]:
        able = self._state.cell.qualified_robots(operation)
        kind = tuple((robot, self._job(robot, work, operation)) for robot in able)
        if kind not in self._durations:
            times = {robot: self._operation_ms(robot, work, operation) for robot in able}
            is_as_stated = all(times[robot] == job.stated_ms for robot, job in kind)
            self._durations[kind] = {} if is_as_stated else times
        return self._durations[kind] or operation.duration_ms

    def _operation_ms(self, robot: str, work: OpenTask, operation: Operation) -> int:
        job = self._job(robot, work, operation)
        time = max(min(1, job.stated_ms), round(self._estimate(robot, job).time_ms))
        breaks = self._state.cell.robots[robot].breaks
        # Who may do an operation never hangs on an estimate.
        return time if not breaks or time <= longest_stretch(breaks) else job.stated_ms

    def _estimate(self, robot: str, job: Job) -> Estimate:
        if (robot, job) not in self._in_use:
            self._in_use[robot, job] = self._estimated(robot, job)
        return self._in_use[robot, job]

    def _estimated(self, robot: str, job: Job) -> Estimate:
        """The stated time stands until the times that were seen tell against it."""
        times = self.times.get((robot, job))
        if times is None and not job.product:
            times = self.times.get((robot, job._replace(origin=job.name, name=job.origin)))
        found = estimate(times or (), job.stated_ms * self._pace(robot, is_way=not job.product))
        is_noticeable = abs(found.time_ms - job.stated_ms) > _NOTICEABLE * job.stated_ms
        if is_noticeable and found.differs_from(job.stated_ms):
            return found
        return found._replace(time_ms=job.stated_ms)

    def _pace(self, robot: str, *, is_way: bool) -> float:
        """Real over stated, for all its work or all its ways, if they agree on that."""
        if (robot, is_way) not in self._paces:
            ratios = self._ratios.get(robot, {}).items()
            seen = [round(1000 * ratio) for job, ratio in ratios if is_way != bool(job.product)]
            found = estimate(seen, 1000)
            self._paces[robot, is_way] = found.time_ms / 1000 if found.differs_from(1000) else 1.0
        return self._paces[robot, is_way]
