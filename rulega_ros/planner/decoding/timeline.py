# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The one rule for start times: an operation goes after what is on its robots and resources.

It never fills an earlier gap, so its whole state is a few numbers, cheap to save and restore.
That loses nothing: any plan's operations, placed in order of start, come out no later.
"""

from collections import Counter

import cython
from cython.cimports.rulega_ros.planner.decoding.crews import Crews
from cython.cimports.rulega_ros.planner.decoding.stock import give, take, time_with
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.model.breaks import DAY_MS

_DAY = cython.declare(cython.longlong, DAY_MS)


@cython.final
@cython.cclass
class Timeline:
    """A plan under construction. ``state`` is all that the next placement needs, besides ``end``.

    A robot can set out for its next operation when it is ``free``, and start it when it is
    ``clear``, which is never while a ``span`` keeps it. No operation starts below its ``floor``.
    When one cannot be placed, ``busy_robot`` or ``busy_resource`` may say what is in its way.
    """

    def __init__(self, data: ProblemData) -> None:
        self.data, self.crews, self.memory = data, Crews(data), Memory()
        instance, size = self.data.instance, self.data.size
        givers = Counter([*instance.uses.item, *instance.holds.item, *instance.span_holds.item])
        givers.update([row[0] for row in instance.busy])
        # Each entry of a stock but the first has a unit in it, and comes from some end.
        most = Counter(dict(enumerate(instance.capacity)))
        for links in (instance.holds, instance.span_holds):
            for resource, units in zip(links.item, links.amount, strict=True):
                most[resource] += (
                    units if instance.problem.started or instance.problem.holding else 0
                )
        for resource, units, _ in instance.busy:
            most[resource] += units
        sizes = [3 + 2 * min(givers[each], most[each]) for each in range(self.data.resources)]
        holders = [task for task in range(self.data.tasks) if instance.holds.span(task)]
        self.state_size = 5 * (self.data.robots + 1) + 3 * len(holders) + sum(sizes)
        self.state, self.blank = (
            self.memory.zeros(self.state_size),
            self.memory.zeros(self.state_size),
        )
        self.start, self.end = self.memory.zeros(size), self.memory.zeros(size + 1)
        self.floor, self.wanted = self.memory.zeros(size), self.memory.zeros(self.data.resources)
        self.fill_robots()
        self.fill_resources(sizes, holders)
        copy(self.blank, self.state, self.state_size)

    def fill_robots(self) -> None:
        instance = self.data.instance
        self.robots = cython.cast("RobotState*", self.state)
        for number in range(self.data.robots):
            robot = self.robots + number
            robot.free, robot.tool = instance.robot_ready[number], instance.robot_tool[number]
            robot.place, robot.span = instance.places.robot_place[number], -1
            for name, _, end in instance.spans.ending:
                if name == instance.robot_names[number]:
                    robot.clear = max(robot.clear, end)
        for span in range(self.data.spans):
            number = self.crews.robot_of_span(span)
            if self.data.span_first[span] < 0 and number >= 0:
                self.robots[number].clear, self.robots[number].span = NEVER, span

    def fill_resources(self, sizes: list[int], holders: list[int]) -> None:
        data, instance = self.data, self.data.instance
        self.stocks = cython.cast(cython.pp_longlong, self.memory.zeros(data.resources))
        self.holders = cython.cast("HolderState**", self.memory.zeros(data.tasks))
        words = self.state + 5 * (data.robots + 1)
        for resource in range(data.resources):
            self.stocks[resource], words[0], words[2] = words, 1, instance.capacity[resource]
            words += cython.cast(cython.longlong, sizes[resource])
        for holder in holders:
            task = cython.cast(cython.longlong, holder)
            self.holders[task] = cython.cast("HolderState*", words)
            self.holders[task].since = 0 if instance.task_holding[task] else -1
            self.holders[task].end, self.holders[task].left = (
                data.task_end[task],
                data.task_size[task],
            )
            words += 3
            for link in range(data.holds.start[task], data.holds.start[task + 1]):
                if not self.holders[task].since:
                    self.stocks[data.holds.item[link]][2] -= data.holds.amount[link]
        for span in range(data.spans):
            for link in range(data.span_holds.start[span], data.span_holds.start[span + 1]):
                if data.span_first[span] < 0:
                    self.stocks[data.span_holds.item[link]][2] -= data.span_holds.amount[link]
        for taken, units, until in instance.busy:
            stock = self.stocks[cython.cast(cython.longlong, taken)]
            stock[2] -= units
            give(stock, units, until)

    def place_plain(self, order: cython.p_longlong, first: int, last: int) -> int:
        """``fit`` and ``commit`` in one tight loop, for as far as it can go. Returns how far."""
        modes, robots, end, uses = self.crews.modes, self.robots, self.end, self.data.uses
        floor, starts, nobody = self.floor, self.start, self.robots + self.data.robots
        for position in range(first, last):
            operation = order[position]
            mode = modes + operation
            if not mode.is_plain:
                return position
            robot = robots + mode.robot
            setup = mode.arrival[robot.place] + (mode.change if robot.tool != mode.tool else 0)
            start = max(mode.release, floor[operation], robot.clear, robot.free + setup)
            start = max(start, end[mode.predecessor[0]] + mode.wait[0])
            start = max(start, end[mode.predecessor[1]] + mode.wait[1])
            if mode.uses:
                for link in range(uses.start[operation], uses.start[operation + 1]):
                    start = max(start, time_with(self.stocks[uses.item[link]], uses.amount[link]))
            time = start + mode.duration
            if time >= NEVER:
                return position
            if mode.uses:
                for link in range(uses.start[operation], uses.start[operation + 1]):
                    take(self.stocks[uses.item[link]], uses.amount[link], start)
                    give(self.stocks[uses.item[link]], uses.amount[link], time)
            starts[operation] = start
            end[operation] = robot.free = time
            robot.work += setup + mode.duration
            robot.place = mode.finish if mode.finish else robot.place
            robot.tool = mode.tool if mode.tool else robot.tool
            nobody.free = 0
        return last

    def fit(self, operation: int) -> bool:
        """Work out its start and end. False if it must wait for something that is not placed."""
        mode = self.crews.modes + operation
        self.busy_robot = self.busy_resource = -1
        start = max(self.ready_time(operation), self.reservation_time(operation))
        for seat in range(mode.seats):
            start = max(start, self.robot_time(operation, self.crews.robot_in(operation, seat)))
        # Partners' breaks may take turns to be in the way, but they come round every day.
        tried, limit = -1 if self.data.has_breaks else start, start + 2 * _DAY
        while tried != start:
            tried = start
            for seat in range(mode.seats):
                start = self.working_time(
                    self.crews.robot_in(operation, seat), start, mode.duration
                )
            start = NEVER if start > limit else start
        self.start[operation], self.end[operation] = start, start + mode.duration
        return start + mode.duration < NEVER

    def ready_time(self, operation: int) -> int:
        """When everything but the robots allows it to start. Its predecessors must be placed."""
        links, holder = self.data.predecessors, self.holders[self.data.task_of[operation]]
        time = max(
            self.data.release[operation], self.floor[operation], holder.since if holder else 0
        )
        for link in range(links.start[operation], links.start[operation + 1]):
            time = max(time, self.end[links.item[link]] + links.amount[link])
        return max(time, self.acquisition_time(operation)) if self.data.resources else time

    def acquisition_time(self, operation: int) -> int:
        """It may want one resource in several ways at once, and all must be there together."""
        uses, time = self.data.uses, 0 * operation
        opens = self.data.opens.start[operation + 1] - self.data.opens.start[operation]
        if opens or self.must_acquire(self.data.task_of[operation]):
            time = self.add_wanted(operation, 1)
            self.add_wanted(operation, -1)
        elif self.crews.modes[operation].uses:
            for link in range(uses.start[operation], uses.start[operation + 1]):
                time = max(time, self.want(uses.item[link], uses.amount[link]))
                self.wanted[uses.item[link]] = 0
        return time

    def add_wanted(self, operation: int, sign: int) -> int:
        task, time = self.data.task_of[operation], 0 * operation
        held = self.data.span_holds
        for index in range(
            self.data.closes.start[operation], self.data.closes.start[operation + 1]
        ):
            span = self.data.closes.item[index]
            for link in range(held.start[span], held.start[span + 1]):
                if self.hands_over(operation, span):
                    self.wanted[held.item[link]] -= sign * held.amount[link]
        for index in range(self.data.opens.start[operation], self.data.opens.start[operation + 1]):
            span = self.data.opens.item[index]
            for link in range(held.start[span], held.start[span + 1]):
                time = max(time, self.want(held.item[link], sign * held.amount[link]))
        for link in range(self.data.holds.start[task], self.data.holds.start[task + 1]):
            if self.must_acquire(task):
                time = max(
                    time, self.want(self.data.holds.item[link], sign * self.data.holds.amount[link])
                )
        for link in range(self.data.uses.start[operation], self.data.uses.start[operation + 1]):
            if self.crews.modes[operation].uses:
                time = max(
                    time, self.want(self.data.uses.item[link], sign * self.data.uses.amount[link])
                )
        return time

    def want(self, resource: int, units: int) -> int:
        self.wanted[resource] += units
        if units < 0:
            return 0
        time = time_with(self.stocks[resource], self.wanted[resource])
        self.busy_resource = resource if time == NEVER else self.busy_resource
        return time

    def hands_over(self, operation: int, span: int) -> bool:
        """Whether it ends an open span in an instant, so that what that kept is free for it."""
        if self.crews.modes[operation].duration:
            return False
        return self.data.span_last[span] == operation and self.data.span_first[span] != operation

    def reservation_time(self, operation: int) -> int:
        """When the robots of the spans that it opens are free for them."""
        opens, time, mode = self.data.opens, 0 * operation, self.crews.modes + operation
        for index in range(opens.start[operation], opens.start[operation + 1]):
            span = opens.item[index]
            number = self.crews.robot_of_span(span)
            if number < 0:
                continue
            robot = self.robots + number
            time = max(time, robot.free)
            if robot.span < 0 or not self.hands_over(operation, robot.span):
                time = max(time, robot.clear)
            for other in range(opens.start[operation], index):
                time = NEVER if self.crews.robot_of_span(opens.item[other]) == number else time
            for seat in range(mode.seats if mode.duration else 0):
                if self.crews.robot_in(operation, seat) == number:
                    time = time if self.data.member_of[operation] == span else NEVER
            if time == NEVER:
                self.busy_robot = number
                break
        return time

    def robot_time(self, operation: int, number: int) -> int:
        """When the robot can be in place with the right tool."""
        robot, setup = self.robots + number, self.setup_time(operation, number)
        time = (self.working_time(number, robot.free, setup) if setup else robot.free) + setup
        if robot.span < 0:
            return max(time, robot.clear)
        if robot.span == self.data.member_of[operation] or self.hands_over(operation, robot.span):
            return time
        self.busy_robot = number
        return NEVER

    def setup_time(self, operation: int, number: int) -> int:
        robot, mode = self.robots + number, self.crews.modes + operation
        change = self.data.robot_change[number] if mode.tool and mode.tool != robot.tool else 0
        return self.data.arrivals[number][mode.begin * self.data.places + robot.place] + change

    def working_time(self, robot: int, time: int, length: int) -> int:
        """The first moment from ``time`` on at which this much work meets no break."""
        hours = self.data.hours
        if hours.start[robot] == hours.start[robot + 1]:
            return time
        midnight = time - (time + self.data.clock) % _DAY
        for day in range(-1, 2):
            for link in range(hours.start[robot], hours.start[robot + 1]):
                start = max(time, midnight + day * _DAY + hours.item[link])
                if start + length <= midnight + day * _DAY + hours.amount[link]:
                    return start
        return NEVER

    def commit(self, operation: int) -> None:
        """Take all that it needs, for the times that ``fit`` gave."""
        mode, uses = self.crews.modes + operation, self.data.uses
        start, end, task = self.start[operation], self.end[operation], self.data.task_of[operation]
        for seat in range(mode.seats):
            number = self.crews.robot_in(operation, seat)
            robot = self.robots + number
            robot.work += self.setup_time(operation, number) + mode.duration
            robot.free, robot.place = end, mode.finish if mode.finish else robot.place
            robot.tool = mode.tool if mode.tool else robot.tool
        if self.must_acquire(task):
            self.hold(task, start)
        if self.data.spans:
            self.close_spans(operation, True)
            self.open_spans(operation)
        for link in range(uses.start[operation], uses.start[operation + 1] if mode.uses else 0):
            take(self.stocks[uses.item[link]], uses.amount[link], start)
            give(self.stocks[uses.item[link]], uses.amount[link], end)
        if self.data.spans:
            self.close_spans(operation, False)
        if self.holders[task]:
            self.finish(task, end)

    def open_spans(self, operation: int) -> None:
        opens, held, start = self.data.opens, self.data.span_holds, self.start[operation]
        for index in range(opens.start[operation], opens.start[operation + 1]):
            span = opens.item[index]
            number = self.crews.robot_of_span(span)
            if number >= 0:
                self.robots[number].clear, self.robots[number].span = NEVER, span
            for link in range(held.start[span], held.start[span + 1]):
                take(self.stocks[held.item[link]], held.amount[link], start)

    def close_spans(self, operation: int, at_once: bool) -> None:
        closes, held, end = self.data.closes, self.data.span_holds, self.end[operation]
        for index in range(closes.start[operation], closes.start[operation + 1]):
            span = closes.item[index]
            if self.hands_over(operation, span) != at_once:
                continue
            number = self.crews.robot_of_span(span)
            if number >= 0:
                self.robots[number].clear, self.robots[number].span = end, -1
            for link in range(held.start[span], held.start[span + 1]):
                give(self.stocks[held.item[link]], held.amount[link], end)

    def must_acquire(self, task: int) -> bool:
        return self.holders[task] != cython.NULL and self.holders[task].since < 0

    def hold(self, task: int, start: int) -> None:
        holds, holder = self.data.holds, self.holders[task]
        for link in range(holds.start[task], holds.start[task + 1]):
            since = take(self.stocks[holds.item[link]], holds.amount[link], start)
            holder.since = max(holder.since, since)

    def finish(self, task: int, end: int) -> None:
        holds, holder = self.data.holds, self.holders[task]
        holder.end, holder.left = max(holder.end, end), holder.left - 1
        for link in range(holds.start[task], 0 if holder.left else holds.start[task + 1]):
            give(self.stocks[holds.item[link]], holds.amount[link], holder.end)
