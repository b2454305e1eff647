# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Looks up a robot's working time in the stretches of ``problem/calendars.py``."""

from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData


def working_time(data: ProblemData, robot: int, time: int, length: int) -> int:
    """The first moment from ``time`` on at which this much work meets no break."""
    hours = data.hours
    if hours.start[robot] == hours.start[robot + 1] or time >= NEVER:
        return time
    skipped = _skipped(data, time)
    for link in range(_first_ending_from(data, robot, time - skipped), hours.start[robot + 1]):
        start = max(time - skipped, hours.item[link])
        if start + length <= hours.amount[link]:
            return start + skipped
    return NEVER


def working_until(data: ProblemData, robot: int, time: int) -> int:
    """When its next break begins, given a time at which it works."""
    if data.hours.start[robot] == data.hours.start[robot + 1]:
        return NEVER
    skipped = _skipped(data, time)
    return data.hours.amount[_first_ending_from(data, robot, time - skipped)] + skipped


def _skipped(data: ProblemData, time: int) -> int:
    """The whole periods in which the hours only repeat themselves before that time."""
    if time < data.settled + data.period:
        return 0
    return (time - data.settled) // data.period * data.period


def _first_ending_from(data: ProblemData, robot: int, time: int) -> int:
    low, high = data.hours.start[robot], data.hours.start[robot + 1]
    while low < high:
        middle = (low + high) // 2
        if data.hours.amount[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low
