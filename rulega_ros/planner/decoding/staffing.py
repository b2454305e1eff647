# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The greedy choice of a way and robots, for an operation that is about to be placed."""

import cython
from cython.cimports.rulega_ros.planner.decoding.chores import Chores
from cython.cimports.rulega_ros.planner.decoding.crews import STAFFED
from cython.cimports.rulega_ros.planner.decoding.hours import crew_time, working_time
from cython.cimports.rulega_ros.planner.problem.data import NEVER
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy


@cython.final
@cython.cclass
class Staffing:
    """A way costs its end, and ``thrift`` times the work that it makes for robots and resources.
    It is never one for which the stock would not suffice.

    A batch waits for a further member if that delays it by less than ``patience`` of its length.
    """

    def __init__(self, chores: Chores) -> None:
        self.chores, self.memory = chores, Memory()
        self.data, self.timeline = self.chores.data, self.chores.timeline
        self.crews, self.best_seats = self.timeline.crews, self.memory.zeros(self.data.robots + 1)
        self.thrift, self.patience = 0.0, 0.5

    def staff(self, operation: int) -> None:
        """Choose its crew, and the lead of later work that gives it a place or a span's robot."""
        opens = self.data.opens
        for index in range(opens.start[operation], opens.start[operation + 1]):
            member = self.data.span_member[opens.item[index]]
            if member >= 0 and self.data.member_of[operation] != opens.item[index]:
                self.staff_ahead(operation, member)
        if self.data.begin[operation] < 0:
            self.staff_ahead(operation, ~self.data.begin[operation])
        if self.data.finish[operation] < 0:
            self.staff_ahead(operation, ~self.data.finish[operation])
        if self.crews.modes[operation].is_chosen == STAFFED:
            return
        if self.data.is_varied[operation]:
            self.staff_by_trial(operation)
        else:
            self.staff_alike(operation)

    def staff_ahead(self, operation: int, other: int) -> None:
        """The robot on which the other would end first, if it came right after this operation."""
        if self.crews.modes[other].is_chosen:
            return
        options, ready = self.data.options, self.timeline.ready_time(operation)
        best = self.crews.lead_of(other)
        least, excess, is_in_span = 8 * NEVER, self.crews.excess, self.data.member_of[other] >= 0
        for option in range(options.start[other], options.start[other + 1]):
            if not self.is_eligible(other, option):
                continue
            self.crews.assign(other, 0, option)
            number, form = options.item[option], self.crews.modes[other].form
            if self.crews.excess > excess or (self.data.joins[form] and not is_in_span):
                continue
            arrives = max(ready, self.timeline.reservation_time(operation))
            arrives += self.carry_time(operation)
            robot = self.timeline.robots + number
            end = max(arrives, robot.free) + options.amount[option]
            if is_in_span and self.timeline.batches.admits(other):
                arrives = max(arrives, self.first_free(operation) + self.carry_time(operation))
                span, batch = self.data.member_of[other], self.timeline.batches.of[number]
                # What is done to fetch the other parts may be what this one must wait for.
                if self.is_too_late(other, arrives) or (
                    batch.emptied and self.data.span_last[span] != other
                ):
                    continue
                end = arrives + options.amount[option]
            elif robot.span >= 0 and not self.timeline.gets_back(operation, number):
                # A robot in a span may be free by then, but any other is a safer choice.
                end += NEVER >> 8
            if self.data.is_changed_empty[number]:
                end += min(NEVER >> 8, self.timeline.setup_time(other, number))
            if end < least:
                best, least = option, end
        self.crews.assign(other, 0, best)
        self.crews.loosen(other)

    def first_free(self, operation: int) -> int:
        """When the first of its robots is free."""
        options, time = self.data.options, NEVER
        for option in range(options.start[operation], options.start[operation + 1]):
            time = min(time, self.timeline.robots[options.item[option]].free)
        return time if time < NEVER else 0

    def carry_time(self, operation: int) -> int:
        """The least that the operation takes, between the places that it now has."""
        mode, rows = self.crews.modes + operation, self.data.options.start
        least = mode.duration
        for option in range(rows[operation], rows[operation + 1] if not mode.is_chosen else 0):
            least = min(least, self.crews.time_on(operation, option))
        return least

    def staff_alike(self, operation: int) -> None:
        """Those who would end first; among equals, who needs least setup and has idled least."""
        options, ready = self.data.options, min(NEVER >> 8, self.timeline.ready_time(operation))
        first = self.data.first_seat[operation]
        seats = self.data.first_seat[operation + 1] - first
        if not seats:
            self.crews.assign(operation, 0, -1)
        for seat in range(seats):
            best, best_end, best_loss = -1, 8 * NEVER, NEVER
            for option in range(options.start[operation], options.start[operation + 1]):
                robot, time = options.item[option], self.crews.time_on(operation, option)
                start = max(ready, self.timeline.robot_time(operation, robot))
                if self.data.has_breaks:
                    length = min(1, time) if self.data.resumable[operation] else time
                    start = working_time(self.data, robot, start, length)
                    start = crew_time(self.crews, operation, seat, start, length)
                    if working_time(self.data, robot, start, length) != start:
                        start += self.data.period
                end = start + time
                setup = min(NEVER >> 12, self.timeline.setup_time(operation, robot))
                loss = end - self.timeline.robots[robot].free + 1024 * setup
                if end > best_end or (end == best_end and loss >= best_loss):
                    continue
                other = 0
                while other < seat and self.crews.crew[first + other] != option:
                    other += 1
                if other == seat:
                    best, best_end, best_loss = option, end, loss
            self.crews.assign(operation, seat, best)

    def staff_by_trial(self, operation: int) -> None:
        """Options come fastest first, so the trials end when even an instant start would lose."""
        options, first = self.data.options, self.data.first_seat[operation]
        seats, count = self.crews.crew + first, self.data.first_seat[operation + 1] - first
        present, is_led = seats[0], self.crews.is_led(operation)
        ready, least, excess = self.timeline.released(operation), 8 * NEVER, self.crews.excess
        copy(self.best_seats, seats, count)
        for option in range(options.start[operation], options.start[operation + 1]):
            time, form = options.amount[option], self.data.form_of[option]
            if ready + time >= least and not self.data.is_carry[operation]:
                break
            if self.timeline.robots[options.item[option]].free + time >= least and not (
                self.data.batch_kind[form] or self.data.is_carry[operation]
            ):
                continue
            if is_led and not self.crews.may_refine(operation, present, option):
                continue
            if option != present and not self.is_eligible(operation, option):
                continue
            self.crews.assign(operation, 0, option)
            cost = self.cost_of(operation, ready) if self.crews.excess <= excess else 8 * NEVER
            if cost < least:
                least = cost
                copy(self.best_seats, seats, count)
        self.crews.assign_all(operation, self.best_seats)

    def is_eligible(self, operation: int, option: int) -> bool:
        """Of variants that differ only in what is set up ahead, the first is the one to take."""
        if not self.data.is_varied[operation]:
            return True
        options, form = self.data.options, self.data.form_of[option]
        if option == options.start[operation] or options.item[option - 1] != options.item[option]:
            return True
        before = self.data.form_of[option - 1]
        is_twin = self.data.way[before] == self.data.way[form]
        return not (is_twin and (self.data.is_ahead[form] or self.data.is_ahead[before]))

    def cost_of(self, operation: int, ready: int) -> int:
        """With the best partners for its lead robot."""
        mode = self.crews.modes + operation
        if not (self.find_partners(operation, ready) and self.chores.fit(operation)):
            self.crews.staff_as_usual(operation)
            if mode.seats < 2 or not self.chores.fit(operation):
                return 4 * NEVER
        joins = self.data.joins[mode.form] and self.timeline.batches.follows(operation)
        if joins and self.is_too_late(operation, self.timeline.start[operation]):
            return 5 * NEVER
        work = self.thrift * mode.duration * self.data.load[mode.form]
        return self.timeline.end[operation] + cython.cast(cython.longlong, work)

    def find_partners(self, operation: int, ready: int) -> bool:
        """Seat by seat, whoever lets it end first. False if that leaves a seat with nobody."""
        mode, options = self.crews.modes + operation, self.data.options
        for seat in range(1, mode.seats):
            before = self.crews.robot_in(operation, seat - 1)
            ready = max(ready, self.timeline.robot_time(operation, before))
            row, best, least = self.data.seat_row(operation, mode.form, seat), -1, NEVER
            for option in range(options.start[row], options.start[row + 1]):
                robot = options.item[option]
                if self.crews.has_seat(operation, robot, seat):
                    continue
                time = max(options.amount[option], options.amount[self.crews.lead_of(operation)])
                start = max(ready, self.timeline.robot_time(operation, robot))
                if self.data.has_breaks:
                    self.crews.assign(operation, seat, option)
                    length = min(1, time) if self.data.resumable[operation] else time
                    start = crew_time(self.crews, operation, seat + 1, start, length)
                if start + time < least:
                    best, least = option, start + time
            if best < 0:
                return False
            self.crews.assign(operation, seat, best)
        return True

    def is_too_late(self, operation: int, time: int) -> bool:
        batch = self.timeline.batches.of[self.crews.modes[operation].robot]
        delay = time - batch.start
        return batch.placed and delay > 0 and delay >= self.patience * (batch.end - batch.start)
