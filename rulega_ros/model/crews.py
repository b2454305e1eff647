"""Whether a cell has robots that can do an operation together, at a time when all of them work."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property

from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.cell import Cell
from rulega_ros.model.periods import Period
from rulega_ros.model.shifts import Hours, working_periods
from rulega_ros.model.task import Operation
from rulega_ros.model.times import show_ms
from rulega_ros.model.values import dedicated_hint, shown

Seats = Sequence[Sequence[str]]
"""For each robot that an operation needs, those that may be that one."""

_EPOCH = date.min
_MARGIN_DAYS = 8
"""More than a week, so that a stretch of weekly hours lies whole on either side of a date."""


class Crews:
    """Answers for operations without ways. Each "no" is a proof, whatever the plan's start."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._periods: dict[str, list[Period] | None] = {}
        self._shared: dict[object, bool] = {}
        self._has_hours = any(robot.has_hours for robot in cell.robots.values())
        self._has_shifts = any(robot.shifts or robot.time_off for robot in cell.robots.values())

    @cached_property
    def _skilled(self) -> dict[str, list[str]]:
        skilled: dict[str, list[str]] = {}
        for name, robot in self._cell.robots.items():
            for skill in robot.skills:
                skilled.setdefault(skill, []).append(name)
        return skilled

    @cached_property
    def _has_travel(self) -> bool:
        return self._cell.has_travel

    def seats(self, operation: Operation) -> Seats:
        """By skill, tool, duration and named places."""
        if not operation.crew:
            return [self._cell.able_robots(operation)] * operation.robots
        places = [place for place in operation.places if place and isinstance(place, str)]
        seats = self._qualified(operation)
        return (
            [[n for n in seat if self._reaches(n, places)] for seat in seats] if places else seats
        )

    def leaders(self, operation: Operation) -> Sequence[str]:
        return next(iter(self.seats(operation)), ())

    def obstacle(self, operation: Operation) -> tuple[str, str] | None:
        """The key at fault and the cause, if no robots can do it.

        Without a crew, only hours are looked at: the cell must have enough able robots.
        """
        if cause := self._changeover_obstacle(operation):
            return cause
        if not operation.crew and not (
            self._has_shifts or (self._has_hours and operation.robots > 1)
        ):
            return None
        seats = self.seats(operation)
        if operation.crew and (cause := self._crew_obstacle(operation, seats)):
            return cause
        return self._hours_obstacle(operation, seats) if self._has_hours else None

    def _qualified(self, operation: Operation) -> list[list[str]]:
        named = () if isinstance(operation.duration_ms, int) else operation.duration_ms
        seats = []
        for skill in operation.crew:
            skilled = self._skilled.get(skill, [])
            seats.append([name for name in skilled if name in named] or skilled)
        if tool := operation.tool:
            tools = ((name, self._cell.robots[name].tools) for name in seats[0])
            seats[0] = [name for name, own in tools if own is None or tool in own]
        return seats

    def _reaches(self, name: str, places: Iterable[str]) -> bool:
        at = self._cell.robots[name].at
        return all(self._cell.travel_time(name, at, place) is not None for place in places)

    def _crew_obstacle(self, operation: Operation, seats: Seats) -> tuple[str, str] | None:
        for skill in operation.crew:
            if skill not in self._skilled:
                needed = f"a robot with the skill {shown(skill)}"
                return "crew", f"its crew needs {needed}, and the cell has none"
        if not can_fill(seats):
            qualified = self._qualified(operation)
            if not qualified[0]:
                tool = shown(operation.tool)
                return "tool", f"no robot that may lead its crew can mount the tool {tool}"
            if can_fill(qualified):
                places = [place for place in operation.places if isinstance(place, str) and place]
                where = " and ".join(map(shown, dict.fromkeys(places)))
                why = dedicated_hint(self._cell, (n for seat in qualified for n in seat), places)
                return "at" if operation.at else "to", f"no complete crew can reach {where}{why}"
            skills = ", ".join(operation.crew)
            return "crew", f"its crew ({skills}) needs a different robot for each skill"
        meets_at_leader = self._has_travel and not any(operation.places)
        if meets_at_leader and not any(self._can_gather(each, seats[1:]) for each in seats[0]):
            return "crew", f"the rest of its crew cannot get to {_listed(seats[0], 'or')}"
        return None

    def _can_gather(self, leader: str, others: Seats) -> bool:
        places = [at] if (at := self._cell.robots[leader].at) else []
        return can_fill([[leader], *([n for n in s if self._reaches(n, places)] for s in others)])

    def _changeover_obstacle(self, operation: Operation) -> tuple[str, str] | None:
        if not (operation.tool and self._unattended):
            return None
        robots, leaders = self._cell.robots, self.leaders(operation)
        stuck = [n for n in leaders if n in self._unattended and robots[n].tool != operation.tool]
        if not leaders or len(stuck) < len(leaders):
            return None
        skills = _listed(sorted({shown(robots[name].changed_by) for name in stuck}), "or")
        return "tool", (
            f"it needs the tool {shown(operation.tool)} on {_listed(stuck, 'or')}, which shares "
            f"no working time with any robot that has the skill {skills} to change it"
        )

    @cached_property
    def _unattended(self) -> set[str]:
        """The machines that are never at work together with a robot that changes their tool."""
        robots, found = self._cell.robots, set()
        for name, robot in robots.items():
            if robot.changed_by and robot.has_hours:
                helpers = [
                    n for n in self._skilled.get(robot.changed_by, ()) if robots[n].batch == 1
                ]
                if not self._share_time([[name], helpers], dict.fromkeys([name, *helpers], 1)):
                    found.add(name)
        return found

    def _hours_obstacle(self, operation: Operation, seats: Seats) -> tuple[str, str] | None:
        """For seats that can be filled."""
        names = list(dict.fromkeys(name for seat in seats for name in seat))
        times = {name: self._time(name, operation) for name in names}
        question = tuple(map(tuple, seats)), tuple(times.values())
        if question not in self._shared:
            self._shared[question] = self._share_time(seats, times)
        if self._shared[question]:
            return None
        who = _listed([name for name in names if self._working(name) is not None], "and")
        advice = "; with 'resumable: true' it may stop and continue later" * (
            operation.id != "refill"
        )
        if len(seats) == 1:
            longest = max((b - a for n in names for a, b in self._working(n) or ()), default=0)
            stretch = f"any stretch of working time of {who} ({show_ms(longest)})"
            return "duration", f"it is longer than {stretch}{advice}"
        key, robots = ("crew", "its crew") if operation.crew else ("robots", "its robots")
        cause = f"{robots} must work together, but {who} share no working time"
        if self._share_time(seats, dict.fromkeys(names, 1)):
            cause += f" that is long enough{advice}"
        return key, cause

    def _time(self, name: str, operation: Operation) -> int:
        """The unbroken working time that the robot needs for it, at least."""
        begin, end = operation.places
        time = operation.duration_on((name,))
        if begin and end and isinstance(begin, str) and isinstance(end, str):
            time += self._cell.travel_time(name, begin, end) or 0
        return min(time, 1) if operation.resumable else time

    def _share_time(self, seats: Seats, times: Mapping[str, int]) -> bool:
        """Shared time begins when some robot starts work, so only those instants are tried."""
        working = {name: self._working(name) for name in times}
        if can_fill([[name for name in seat if working[name] is None] for seat in seats]):
            return True
        lengths = sorted(set(times.values()))
        for start in sorted({start for own in working.values() for start, _ in own or ()}):
            left = {name: _time_left(own, start) for name, own in working.items()}
            for length in lengths:
                fit = [[n for n in seat if times[n] <= length <= left[n]] for seat in seats]
                if can_fill(fit):
                    return True
        return False

    def _working(self, name: str) -> list[Period] | None:
        """A robot's working time on some days that stand for all. None if it never has to stop.

        Breaks on dates are left out, since they pass.
        """
        if name not in self._periods:
            robot = self._cell.robots[name]
            rests = [*(Hours(*each) for each in robot.breaks), *robot.time_off]
            rests = [each for each in rests if not each.day]
            days = self._sample_days
            periods = [
                p for each in days for p in working_periods(robot.shifts, rests, _EPOCH, each)
            ]
            is_endless = periods[:1] == [(days[0].start * DAY_MS, days[0].stop * DAY_MS)]
            self._periods[name] = None if is_endless else periods
        return self._periods[name]

    @cached_property
    def _sample_days(self) -> list[range]:
        """Two ordinary weeks, and the days around each shift that has a date."""
        dated = sorted(
            ((each.day - _EPOCH).days, each.end_ms // DAY_MS)
            for robot in self._cell.robots.values()
            for each in robot.shifts
            if each.day
        )
        samples = [range(2 * _MARGIN_DAYS)]
        for day, more in dated:
            first, stop = day - _MARGIN_DAYS, day + more + 2 + _MARGIN_DAYS
            if first <= samples[-1].stop:
                last = samples.pop()
                first, stop = last.start, max(last.stop, stop)
            samples.append(range(first, stop))
        return samples


def can_fill(seats: Seats) -> bool:
    """Whether each seat can have a robot of its own, by augmenting paths."""
    seat_of: dict[str, int] = {}

    def fill(seat: int, tried: set[str]) -> bool:
        for name in sorted(seats[seat], key=seat_of.__contains__):
            if name not in tried:
                tried.add(name)
                if name not in seat_of or fill(seat_of[name], tried):
                    seat_of[name] = seat
                    return True
        return False

    return all(fill(seat, set()) for seat in range(len(seats)))


def _time_left(periods: list[Period] | None, time: int) -> int:
    """How long a robot goes on working from then. Negative if it is not at work."""
    if periods is None:
        return 2**62
    index = bisect_right(periods, (time, 2**62))
    return periods[index - 1][1] - time if index else -1


def _listed(names: Sequence[str], word: str) -> str:
    return f" {word} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
