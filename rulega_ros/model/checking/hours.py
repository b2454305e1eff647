"""How much working time robots have between two instants, from a calendar of the checker's own."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import pairwise

from rulega_ros.model.cell import Robot
from rulega_ros.model.problem import Problem
from rulega_ros.model.shifts import Hours

_DAY = 24 * 3600 * 1000
_WEEK = 7 * _DAY


class Calendar:
    """The time in which all of some robots work.

    It is listed up to the last date that matters and for one week more. That week then repeats.
    """

    def __init__(self, robots: list[Robot], clock: int, day: date | None, horizon: int) -> None:
        self._clock, self._day = clock % _DAY, day
        dated = [h for robot in robots for h in (*robot.shifts, *robot.time_off) if h.day and day]
        last_dated = max((end for _, end in self._occurrences(dated, 0)), default=0)
        self._repeats_from = max(0, min(last_dated, horizon + 1))
        until = self._repeats_from + _WEEK
        # Each robot has a count of the shifts that it is in; any break stops them all.
        steps: dict[int, list[tuple[int | None, int]]] = {-_DAY: [], until: []}
        on_shifts = 0
        for number, robot in enumerate(robots):
            shifts = [each for each in robot.shifts if day or each.is_daily]
            rests = [each for each in robot.time_off if day or each.is_daily]
            rests += (Hours(*each) for each in robot.breaks)
            on_shifts += bool(shifts)
            for counter, hours in ((number, shifts), (None, rests)):
                for start, end in self._occurrences(hours, until):
                    if start < until and end > -_DAY:
                        steps.setdefault(max(start, -_DAY), []).append((counter, 1))
                        steps.setdefault(min(end, until), []).append((counter, -1))
        self._times, self._worked = sorted(steps), [0]
        counts: Counter[int | None] = Counter()
        for time, following in pairwise(self._times):
            for counter, step in steps[time]:
                counts[counter] += step
            is_open = not counts[None] and len(+counts) == on_shifts
            self._worked.append(self._worked[-1] + is_open * (following - time))

    def _occurrences(self, hours: Iterable[Hours], until: int) -> Iterator[tuple[int, int]]:
        today = self._day or date.min
        for each in hours:
            length = each.end_ms - each.start_ms + _DAY * (each.end_ms <= each.start_ms)
            for number in [(each.day - today).days] if each.day else range(-2, until // _DAY + 2):
                if each.day or (today.weekday() + number) % 7 in each.weekdays:
                    start = number * _DAY + each.start_ms - self._clock
                    yield start, start + length

    def between(self, start: int, end: int) -> int:
        return max(0, self._until(end) - self._until(start))

    def _until(self, time: int) -> int:
        weeks = max(0, (time - self._repeats_from) // _WEEK)
        weekly = self._worked[-1] - self._listed(self._repeats_from) if weeks else 0
        return weeks * weekly + self._listed(max(-_DAY, time - weeks * _WEEK))

    def _listed(self, time: int) -> int:
        index = bisect_right(self._times, time) - 1
        return min(self._worked[index] + time - self._times[index], self._worked[index + 1])


class WorkingTime:
    """The calendars of one problem, which are asked about nothing later than ``horizon``."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        self._problem, self._horizon = problem, horizon
        robots = {} if problem.clock_ms is None else problem.cell.robots
        self._with_hours = frozenset(name for name, robot in robots.items() if robot.has_hours)
        self._calendars: dict[frozenset[str], Calendar] = {}

    def between(self, robots: Iterable[str], start: int, end: int) -> int:
        """The time between the two instants in which all of these robots work."""
        if not (names := self._with_hours.intersection(robots)):
            return max(0, end - start)
        if names not in self._calendars:
            problem = self._problem
            own = [problem.cell.robots[name] for name in names]
            self._calendars[names] = Calendar(
                own, problem.clock_ms or 0, problem.day, self._horizon
            )
        return self._calendars[names].between(start, end)

    def covers(self, robot: str, start: int, end: int) -> bool:
        """Whether the robot works throughout. An instant may lie at the very edge of a break."""
        if robot not in self._with_hours:
            return True
        if end <= start:
            return self.between((robot,), start - 1, start + 1) > 0
        return self.between((robot,), start, end) == end - start
