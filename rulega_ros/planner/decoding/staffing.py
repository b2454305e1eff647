# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The greedy choice of robots, for an operation that is about to be placed."""

from cython.cimports.rulega_ros.planner.decoding.timeline import Timeline
from cython.cimports.rulega_ros.planner.problem.data import NEVER


def staff(timeline: Timeline, operation: int) -> None:
    """Choose its crew, and that of any later operation that gives it a place or a span's robot."""
    opens = timeline.data.opens
    for index in range(opens.start[operation], opens.start[operation + 1]):
        member = timeline.data.span_member[opens.item[index]]
        if member >= 0 and timeline.data.member_of[operation] != opens.item[index]:
            _staff_ahead(timeline, operation, member)
    if timeline.data.begin[operation] < 0:
        _staff_ahead(timeline, operation, ~timeline.data.begin[operation])
    if timeline.data.finish[operation] < 0:
        _staff_ahead(timeline, operation, ~timeline.data.finish[operation])
    if not timeline.crews.modes[operation].is_chosen:
        _staff_now(timeline, operation)


def _staff_ahead(timeline: Timeline, operation: int, other: int) -> None:
    """The robot on which the other would end first, if it came right after this operation."""
    if timeline.crews.modes[other].is_chosen:
        return
    options, ready = timeline.data.options, timeline.ready_time(operation)
    best, least = options.start[other], 8 * NEVER
    for option in range(options.start[other], options.start[other + 1]):
        timeline.crews.assign(other, 0, option)
        robot = timeline.robots + options.item[option]
        arrives = max(ready, timeline.reservation_time(operation)) + _carry_time(
            timeline, operation
        )
        end = max(arrives, robot.free) + options.amount[option]
        # A robot in a span may be free by then, but any other is a safer choice.
        if robot.span >= 0 and not timeline.hands_over(operation, robot.span):
            end += NEVER >> 8
        if end < least:
            best, least = option, end
    timeline.crews.assign(other, 0, best)


def _carry_time(timeline: Timeline, operation: int) -> int:
    """The least that the operation takes, between the places that it now has."""
    mode, rows = timeline.crews.modes + operation, timeline.data.options.start
    least = mode.duration
    for option in range(rows[operation], rows[operation + 1] if not mode.is_chosen else 0):
        least = min(least, timeline.crews.time_on(operation, option))
    return least


def _staff_now(timeline: Timeline, operation: int) -> None:
    """Those who would end first; among equals, who needs least setup and has idled least."""
    options, ready = timeline.data.options, min(NEVER >> 8, timeline.ready_time(operation))
    first = timeline.data.first_seat[operation]
    seats = timeline.data.first_seat[operation + 1] - first
    if not seats:
        timeline.crews.assign(operation, 0, -1)
    for seat in range(seats):
        best, best_end, best_loss = -1, 8 * NEVER, NEVER
        for option in range(options.start[operation], options.start[operation + 1]):
            robot, time = options.item[option], timeline.crews.time_on(operation, option)
            start = max(ready, timeline.robot_time(operation, robot))
            end = (timeline.working_time(robot, start, time) if start < NEVER else start) + time
            setup = min(NEVER >> 12, timeline.setup_time(operation, robot))
            loss = end - timeline.robots[robot].free + 1024 * setup
            if end > best_end or (end == best_end and loss >= best_loss):
                continue
            other = 0
            while other < seat and timeline.crews.crew[first + other] != option:
                other += 1
            if other == seat:
                best, best_end, best_loss = option, end, loss
        timeline.crews.assign(operation, seat, best)
