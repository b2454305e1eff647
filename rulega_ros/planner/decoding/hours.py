# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Looks up the working time of robots and crews in the stretches of ``problem/calendars.py``."""

from cython.cimports.rulega_ros.planner.decoding.crews import Crews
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


def time_worked(data: ProblemData, robot: int, start: int, end: int) -> int:
    """The robot's working time between two moments."""
    if not data.has_breaks:
        return end - start
    worked, start = 0 * start, working_time(data, robot, start, 1)
    while start < end:
        until = min(end, _working_until(data, robot, start))
        worked, start = worked + until - start, working_time(data, robot, until, 1)
    return worked


def crew_time(crews: Crews, operation: int, seats: int, time: int, length: int) -> int:
    """The first moment from ``time`` on at which its first so many robots can work that long.

    Their breaks may take turns to be in the way, but they come round again.
    """
    tried, limit = -1 + 0 * time, max(time, crews.data.settled) + 2 * crews.data.period
    while tried != time:
        tried = time
        for seat in range(seats):
            time = working_time(crews.data, crews.robot_in(operation, seat), time, length)
        if time > limit:
            return NEVER
    return time


def resumed_end(crews: Crews, operation: int, start: int, length: int) -> int:
    """When its robots' common working time from that start adds up to the length."""
    seats = crews.modes[operation].seats
    while start < NEVER and length < NEVER:
        until = NEVER
        for seat in range(seats):
            until = min(until, _working_until(crews.data, crews.robot_in(operation, seat), start))
        if start + length <= until:
            break
        length -= until - start
        start = crew_time(crews, operation, seats, until, 1)
    return start + length


def _working_until(data: ProblemData, robot: int, time: int) -> int:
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
