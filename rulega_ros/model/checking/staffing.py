"""Each piece of work has the right robots, for the right time, within their hours."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.model.cell import Cell
from rulega_ros.model.checking.hours import WorkingTime
from rulega_ros.model.checking.places import Places
from rulega_ros.model.checking.work import Batches, Work
from rulega_ros.model.task import Operation
from rulega_ros.model.times import show_ms


class Staffing:
    def __init__(
        self, cell: Cell, places: Places, hours: WorkingTime, batches: Batches, as_run: bool
    ) -> None:
        self._cell, self._places, self._hours = cell, places, hours
        self._batches, self._as_run = batches, as_run
        self._batch_times = {
            key: max(self._time_needed(each) or 0 for each in batch)
            for key, batch in batches.items()
        }

    def of_work(self, work: Work) -> Iterator[str]:
        """For an operation or a refill."""
        label, robots, operation = work.label, work.robots, work.operation
        if len(robots) != operation.robots or len(set(robots)) != len(robots):
            yield f"{label} needs {operation.robots} different robot(s), and has {list(robots)}"
        elif unable := [n for seat, n in enumerate(robots) if not self._may_do(n, operation, seat)]:
            yield f"{label} is given to {', '.join(unable)}, who cannot do it"
        elif (needed := self._time_needed(work)) is None:
            lost = next(name for name in robots or ("",) if self._carrying(name, work) is None)
            yield f"{label} needs a trip that is not in the travel table of {lost or 'the cell'}"
        else:
            if len(robots) == 1:
                needed = self._batch_times.get((robots[0], work.start, work.end), needed)
            yield from self._length(work, needed)
        yield from self.hours(work)

    def hours(self, work: Work) -> Iterator[str]:
        # In a run, work that was begun in good time may overrun into a break.
        end = work.start if self._as_run else work.end
        if work.operation.resumable:
            end = min(end, work.start + 1)
        for name in work.robots:
            if not self._hours.covers(name, work.start, end):
                rest = "the time off" if self._cell.robots[name].shifts else "a break"
                verb = "starts in" if work.operation.resumable else "runs into"
                yield f"{work.label} {verb} {rest} of {name}"

    def of_batches(self) -> Iterator[str]:
        for (name, start, _), batch in self._batches.items():
            subject = f"the batch of {name} at {show_ms(start)}"
            if len(batch) > (most := self._cell.robots[name].batch):
                yield f"{subject} has {len(batch)} operations; the limit is {most}"
            first = batch[0]
            for other in batch[1:]:
                if first.batch_kind is None or other.batch_kind is None:
                    alone = other if first.batch_kind else first
                    yield f"{subject} has {alone.label}, which must run alone"
                elif other.batch_kind != first.batch_kind:
                    pair = f"{first.label} and {other.label}"
                    yield f"{subject} has {pair}, which differ in skill, tool or place"

    def _length(self, work: Work, needed: int) -> Iterator[str]:
        taken = work.end - work.start
        if self._as_run:
            if taken < needed and not work.robots:
                yield f"{work.label} lasts {show_ms(taken)}, and should last {show_ms(needed)}"
        elif work.operation.resumable and needed:
            worked = self._hours.between(work.robots, work.start, work.end)
            if worked != needed:
                yield f"{work.label} has {show_ms(worked)} of work, and needs {show_ms(needed)}"
            elif not self._hours.between(work.robots, work.end - 1, work.end):
                yield f"{work.label} ends at {show_ms(work.end)}, later than its work is done"
        elif taken != needed:
            yield f"{work.label} lasts {show_ms(taken)}, and should last {show_ms(needed)}"

    def _time_needed(self, work: Work) -> int | None:
        """The slowest robot's time. None if one cannot make the carry."""
        stated, needed = work.operation.duration_ms, 0
        for name in work.robots or ("",):
            if (carrying := self._carrying(name, work)) is None:
                return None
            own = stated if isinstance(stated, int) else stated.get(name, 0)
            needed = max(needed, carrying + own)
        return needed

    def _carrying(self, name: str, work: Work) -> int | None:
        begin, end = work.places or ("", "")
        return 0 if begin == end else self._places.travel(name, begin, end)

    def _may_do(self, name: str, operation: Operation, seat: int) -> bool:
        robots, stated = self._cell.robots, operation.duration_ms
        skill = operation.crew[seat] if operation.crew else operation.skill
        tool = "" if operation.crew and seat else operation.tool
        robot = robots.get(name)
        if robot is None or (skill and skill not in robot.skills):
            return False
        if tool and robot.tools is not None and tool not in robot.tools:
            return False
        if isinstance(stated, int):
            return bool(skill) or not robot.dedicated
        if name in stated or not operation.crew:
            return name in stated
        return not any(skill in robots[other].skills for other in stated if other in robots)
