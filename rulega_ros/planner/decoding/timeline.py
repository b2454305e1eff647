# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The one rule for start times: an operation goes after what is on its robots and resources.

It never fills an earlier gap, so its whole state is a few numbers, cheap to save and restore.
That loses nothing: any plan's operations, placed in order of start, come out no later.
"""

from collections import Counter

import cython
from cython.cimports.rulega_ros.planner.decoding.batches import Batches
from cython.cimports.rulega_ros.planner.decoding.crews import Crews
from cython.cimports.rulega_ros.planner.decoding.hours import (
    crew_time,
    resumed_end,
    time_worked,
    working_time,
)
from cython.cimports.rulega_ros.planner.decoding.supplies import Supplies
from cython.cimports.rulega_ros.planner.decoding.units import give, take, time_with
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy


@cython.final
@cython.cclass
class Timeline:
    """A plan under construction. ``state`` is all that the next placement needs, besides ``end``.

    A robot can set out for its next operation when it is ``free``, and start it when it is
    ``clear``, which is never while a ``span`` keeps it. No operation starts below its ``floor``,
    and the leader of a batch works for its ``least_length``, not counting breaks.
    Where several spans keep a robot, its ``span`` is one that has done so, and may have ended.
    When one cannot be placed, ``busy_robot`` or ``busy_resource`` may say what is in its way.
    """

    def __init__(self, data: ProblemData) -> None:
        self.data, self.crews, self.memory = data, Crews(data), Memory()
        self.supplies, self.batches = Supplies(data), Batches(data, self.crews)
        instance, size = self.data.instance, self.data.size
        givers = Counter([*instance.uses.item, *instance.holds.item, *instance.span_holds.item])
        givers.update([row[0] for row in instance.busy])
        # Variants and refills are shared, so the rows do not say how often each is used.
        givers.update(dict.fromkeys(instance.form_uses.item[len(instance.uses.item) :], NEVER))
        # Each entry of a list but the first has a unit in it, and comes from some end.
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
        own_size = 5 * (self.data.robots + 1) + 3 * len(holders) + sum(sizes)
        self.state_size = own_size + self.supplies.state_size + self.batches.state_size + 1
        self.state, self.blank = (
            self.memory.zeros(self.state_size),
            self.memory.zeros(self.state_size),
        )
        self.start, self.end = self.memory.zeros(size), self.memory.zeros(size + 1)
        self.floor, self.wanted = self.memory.zeros(size), self.memory.zeros(self.data.resources)
        self.least_length, self.chores_done = (
            self.memory.zeros(size),
            self.state + self.state_size - 1,
        )
        self.batches.fill(self.chores_done - self.batches.state_size)
        self.supplies.fill(self.chores_done - self.batches.state_size - self.supplies.state_size)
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
        for span in range(self.data.spans):
            number = self.crews.robot_of_span(span)
            if self.data.span_first[span] < 0 and number >= 0:
                self.keep_for(span, number, 0, 0)
        for name, _, end in instance.spans.ending:
            if name in instance.robot_names:
                number = cython.cast(cython.longlong, instance.robot_names.index(name))
                robot, batch = self.robots + number, self.batches.of[number]
                robot.clear = max(robot.clear, end)
                if batch:
                    batch.emptied = max(batch.emptied, end)

    def fill_resources(self, sizes: list[int], holders: list[int]) -> None:
        data, instance = self.data, self.data.instance
        self.units = cython.cast(cython.pp_longlong, self.memory.zeros(data.resources))
        self.holders = cython.cast("HolderState**", self.memory.zeros(data.tasks))
        words = self.state + 5 * (data.robots + 1)
        for resource in range(data.resources):
            self.units[resource], words[0], words[2] = words, 1, instance.capacity[resource]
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
                    self.units[data.holds.item[link]][2] -= data.holds.amount[link]
        for span in range(data.spans):
            for link in range(data.span_holds.start[span], data.span_holds.start[span + 1]):
                if data.span_first[span] < 0:
                    self.units[data.span_holds.item[link]][2] -= data.span_holds.amount[link]
        for taken, units, until in instance.busy:
            entries = self.units[cython.cast(cython.longlong, taken)]
            entries[2] -= units
            give(entries, units, until)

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
            start = self.robots_time(operation) if mode.seats > 1 else robot.free + setup
            start = max(start, mode.release, floor[operation], robot.clear)
            start = max(start, end[mode.predecessor[0]] + mode.wait[0])
            start = max(start, end[mode.predecessor[1]] + mode.wait[1])
            if mode.holds:
                start = max(start, self.held_since(operation))
            if mode.uses:
                for link in range(uses.start[mode.form], uses.start[mode.form + 1]):
                    start = max(start, time_with(self.units[uses.item[link]], uses.amount[link]))
            time = start + mode.duration
            if time >= NEVER:
                return position
            if mode.uses:
                for link in range(uses.start[mode.form], uses.start[mode.form + 1]):
                    take(self.units[uses.item[link]], uses.amount[link], start)
                    give(self.units[uses.item[link]], uses.amount[link], time)
            if mode.holds:
                self.finish(self.data.task_of[operation], time)
            starts[operation], end[operation] = start, time
            if mode.seats > 1:
                self.engage_robots(operation)
                continue
            robot.free, robot.work = time, robot.work + setup + mode.duration
            robot.place = mode.finish if mode.finish else robot.place
            robot.tool = mode.tool if mode.tool else robot.tool
            nobody.free = 0
        return last

    def held_since(self, operation: int) -> int:
        """When its task got what it holds; or never, if it has yet to."""
        since = self.holders[self.data.task_of[operation]].since
        return since if since >= 0 else NEVER

    def robots_time(self, operation: int) -> int:
        time = 0 * operation
        for seat in range(self.crews.modes[operation].seats):
            time = max(time, self.robot_time(operation, self.robot_in(operation, seat)))
        return time

    def fit(self, operation: int) -> bool:
        """Work out its start and end. False if it must wait for something that is not placed."""
        mode = self.crews.modes + operation
        self.busy_robot = self.busy_resource = -1
        start = max(self.ready_time(operation), self.reservation_time(operation))
        start, length = max(start, self.robots_time(operation)), mode.duration
        if mode.batch_kind and self.batches.follows(operation):
            batch = self.batches.of[mode.robot]
            length = max(length, time_worked(self.data, mode.robot, batch.start, batch.end))
        elif mode.batch_kind:
            length = max(length, self.least_length[operation])
        if self.data.has_breaks and self.data.resumable[operation]:
            start = crew_time(self.crews, operation, mode.seats, start, min(1, length))
            length = resumed_end(self.crews, operation, start, length) - start
        elif self.data.has_breaks:
            start = crew_time(self.crews, operation, mode.seats, start, length)
        self.start[operation], self.end[operation] = start, start + length
        return start + length < NEVER

    def released(self, operation: int) -> int:
        """When its task and its predecessors, which must be placed, allow it to start."""
        links, holder = self.data.predecessors, self.holders[self.data.task_of[operation]]
        time = max(
            self.data.release[operation], self.floor[operation], holder.since if holder else 0
        )
        for link in range(links.start[operation], links.start[operation + 1]):
            time = max(time, self.end[links.item[link]] + links.amount[link])
        return time

    def ready_time(self, operation: int) -> int:
        """When everything but the robots allows it to start."""
        time = self.released(operation)
        if self.data.stocks:
            time = max(time, self.supplies.ready_time(self.crews.modes[operation].form))
        return max(time, self.acquisition_time(operation)) if self.data.resources else time

    def acquisition_time(self, operation: int) -> int:
        """It may want one resource in several ways at once, and all must be there together."""
        uses, time, mode = self.data.uses, 0 * operation, self.crews.modes + operation
        opens = self.data.opens.start[operation + 1] - self.data.opens.start[operation]
        if opens or self.must_acquire(self.data.task_of[operation]):
            time = self.add_wanted(operation, 1)
            self.add_wanted(operation, -1)
        elif mode.uses:
            for link in range(uses.start[mode.form], uses.start[mode.form + 1]):
                time = max(time, self.want(uses.item[link], uses.amount[link]))
                self.wanted[uses.item[link]] = 0
        return time

    def add_wanted(self, operation: int, sign: int) -> int:
        task, time = self.data.task_of[operation], 0 * operation
        held, mode = self.data.span_holds, self.crews.modes + operation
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
        for link in range(self.data.uses.start[mode.form], self.data.uses.start[mode.form + 1]):
            if mode.uses:
                time = max(
                    time, self.want(self.data.uses.item[link], sign * self.data.uses.amount[link])
                )
        return time

    def want(self, resource: int, units: int) -> int:
        self.wanted[resource] += units
        if units < 0:
            return 0
        time = time_with(self.units[resource], self.wanted[resource])
        self.busy_resource = resource if time == NEVER else self.busy_resource
        return time

    def hands_over(self, operation: int, span: int) -> bool:
        """Whether it ends an open span in an instant, so that what that kept is free for it."""
        if self.crews.modes[operation].duration:
            return False
        return self.data.span_last[span] == operation and self.data.span_first[span] != operation

    def gets_back(self, operation: int, number: int) -> bool:
        """Whether it hands over the one span that keeps this robot."""
        span, batch = self.robots[number].span, self.batches.of[number]
        return span >= 0 and self.hands_over(operation, span) and not (batch and batch.inside > 1)

    def reservation_time(self, operation: int) -> int:
        """When the robots of the spans that it opens are free for them."""
        opens, time, mode = self.data.opens, 0 * operation, self.crews.modes + operation
        for index in range(opens.start[operation], opens.start[operation + 1]):
            span = opens.item[index]
            number = self.crews.robot_of_span(span)
            if number < 0:
                continue
            robot, batch = self.robots + number, self.batches.of[number]
            if self.gets_back(operation, number):
                time = max(time, robot.free, batch.emptied if batch else 0)
            elif batch and self.batches.admits(self.data.span_member[span]):
                time = max(time, batch.opened)
            else:
                time = max(time, robot.free, robot.clear)
            for other in range(opens.start[operation], index):
                time = NEVER if self.crews.robot_of_span(opens.item[other]) == number else time
            for seat in range(mode.seats if mode.duration else 0):
                if self.robot_in(operation, seat) == number:
                    time = time if self.data.member_of[operation] == span else NEVER
            if time == NEVER:
                self.busy_robot = number
                break
        return time

    def robot_time(self, operation: int, number: int) -> int:
        """When the robot can be in place with the right tool."""
        robot, setup = self.robots + number, self.setup_time(operation, number)
        time, batch, span = (
            robot.free + setup,
            self.batches.of[number],
            self.data.member_of[operation],
        )
        if setup and self.data.has_breaks:
            time = working_time(self.data, number, robot.free, setup) + setup
        if batch and self.crews.modes[operation].batch_kind:
            if self.batches.follows(operation):
                return batch.start
            is_loaded = span >= 0 and self.data.span_first[span] != operation
            if is_loaded or self.batches.admits(operation):
                return max(time, batch.loaded)
        if robot.span < 0:
            return max(time, robot.clear)
        if robot.span == span:
            return time
        if self.gets_back(operation, number):
            return max(time, batch.emptied) if batch else time
        self.busy_robot = number
        return NEVER

    def setup_time(self, operation: int, number: int) -> int:
        robot, mode = self.robots + number, self.crews.modes + operation
        time = self.data.arrivals[number][mode.begin * self.data.places + robot.place]
        if mode.tool and mode.tool != robot.tool and self.needs_tool(operation, number):
            if not self.data.changes[number]:
                return time + self.data.robot_change[number]
            time += self.data.change_time(number, robot.tool, mode.tool)
        return time

    def robot_in(self, operation: int, seat: int) -> int:
        """As ``Crews`` has it, but in this module, where the compiler can put it inline."""
        return self.data.options.item[self.crews.crew[self.data.first_seat[operation] + seat]]

    def needs_tool(self, operation: int, number: int) -> bool:
        is_crew = self.data.is_crew[self.crews.modes[operation].form]
        return not is_crew or self.robot_in(operation, 0) == number

    def commit(self, operation: int) -> None:
        """Take all that it needs, for the times that ``fit`` gave."""
        mode, uses = self.crews.modes + operation, self.data.uses
        start, end, task = self.start[operation], self.end[operation], self.data.task_of[operation]
        follows = mode.batch_kind and self.batches.follows(operation)
        since = min(start, max(self.robots[mode.robot].free, self.robots[mode.robot].clear))
        if not follows:
            self.engage_robots(operation)
        if self.must_acquire(task):
            self.hold(task, start)
        if self.data.spans:
            self.close_spans(operation, True)
            self.open_spans(operation)
        for seat in range(mode.seats if self.data.has_batches else 0):
            number = self.robot_in(operation, seat)
            if self.batches.of[number]:
                self.batches.run(operation, number, follows, since, start, end)
        if self.data.stocks:
            self.supplies.commit(mode.form, start, end)
        for link in range(uses.start[mode.form], uses.start[mode.form + 1] if mode.uses else 0):
            take(self.units[uses.item[link]], uses.amount[link], start)
            give(self.units[uses.item[link]], uses.amount[link], end)
        if self.data.spans:
            self.close_spans(operation, False)
        if self.holders[task]:
            self.finish(task, end)

    def engage_robots(self, operation: int) -> None:
        mode = self.crews.modes + operation
        for seat in range(mode.seats):
            number = self.robot_in(operation, seat)
            robot = self.robots + number
            robot.work += self.setup_time(operation, number) + mode.duration
            robot.free, robot.place = (
                self.end[operation],
                mode.finish if mode.finish else robot.place,
            )
            if mode.tool and self.needs_tool(operation, number):
                robot.tool, robot.is_promised = mode.tool, False

    def open_spans(self, operation: int) -> None:
        opens, held, start = self.data.opens, self.data.span_holds, self.start[operation]
        for index in range(opens.start[operation], opens.start[operation + 1]):
            span = opens.item[index]
            number = self.crews.robot_of_span(span)
            if number >= 0:
                is_own = self.data.span_member[span] == operation
                self.keep_for(span, number, start, 0 if is_own else self.end[operation])
            for link in range(held.start[span], held.start[span + 1]):
                take(self.units[held.item[link]], held.amount[link], start)

    def keep_for(self, span: int, number: int, start: int, end: int) -> None:
        """The span opens, with an operation that brings its part between those times."""
        robot = self.robots + number
        if self.batches.of[number]:
            self.batches.load(span, number, min(start, max(robot.free, robot.clear)), end)
        robot.clear, robot.span = NEVER, span

    def close_spans(self, operation: int, at_once: bool) -> None:
        closes, held, end = self.data.closes, self.data.span_holds, self.end[operation]
        for index in range(closes.start[operation], closes.start[operation + 1]):
            span = closes.item[index]
            if self.hands_over(operation, span) != at_once:
                continue
            number = self.crews.robot_of_span(span)
            if number >= 0:
                robot, batch = self.robots + number, self.batches.of[number]
                if batch:
                    self.batches.unload(span, number, end)
                    opens = self.data.opens.start
                    if at_once and not batch.inside and opens[operation] < opens[operation + 1]:
                        batch.kind = 0
                if not batch or not batch.inside:
                    robot.clear, robot.span = batch.emptied if batch else end, -1
                elif batch.inside == 1:
                    robot.span = batch.spans
            for link in range(held.start[span], held.start[span + 1]):
                give(self.units[held.item[link]], held.amount[link], end)

    def must_acquire(self, task: int) -> bool:
        return self.holders[task] != cython.NULL and self.holders[task].since < 0

    def hold(self, task: int, start: int) -> None:
        holds, holder = self.data.holds, self.holders[task]
        for link in range(holds.start[task], holds.start[task + 1]):
            since = take(self.units[holds.item[link]], holds.amount[link], start)
            holder.since = max(holder.since, since)

    def finish(self, task: int, end: int) -> None:
        holds, holder = self.data.holds, self.holders[task]
        holder.end, holder.left = max(holder.end, end), holder.left - 1
        for link in range(holds.start[task], 0 if holder.left else holds.start[task + 1]):
            give(self.units[holds.item[link]], holds.amount[link], holder.end)
