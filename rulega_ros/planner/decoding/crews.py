# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Who does each operation and in which way, and the places and times that follow from that."""

import cython
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

LED, STAFFED = 1, 2


@cython.final
@cython.cclass
class Crews:
    """An operation's *mode* is all that placing it needs to know, under the present crews.

    It ``is_plain`` if it has nothing to heed but its robots, two predecessors, its resources and
    what its task holds. A dropped carry has no seats. Until an operation ``is_chosen``,
    its crew is only a stand-in. One that is ``LED`` has its lead robot, place and tool, on which
    other work depends; once it is ``STAFFED`` it has all the rest too. Changes are noted, to be
    kept or reverted.

    ``balance`` is the level at which each stock ends under these crews, stand-ins included, and
    ``excess`` is by how much those levels are out of bounds.
    """

    def __init__(self, data: ProblemData) -> None:
        self.data, self.memory, self.changes = data, Memory(), 0
        size, seats = self.data.size, self.data.seats
        self.crew, self.kept_crew = self.memory.zeros(seats), self.memory.zeros(seats)
        self.changed, self.is_changed = self.memory.zeros(size), self.memory.zeros(size)
        self.kept_chosen = self.memory.zeros(size)
        self.balance, self.excess = self.memory.copy_of(self.data.instance.stock.first_levels), 0
        for stock in range(self.data.stocks):
            if self.data.refill_row[stock] < -1:
                self.excess += max(0, self.balance[stock] - self.data.stock_room[stock])
        self.modes = cython.cast(
            "Mode*", self.memory.block(size * cython.sizeof(cython.cast("Mode*", cython.NULL)[0]))
        )
        self.fill_modes()

    def fill_modes(self) -> None:
        """An operation past the last, which ends at 0, stands in for missing predecessors."""
        data, links = self.data, self.data.predecessors
        for operation in range(data.size):
            self.modes[operation].form = operation
            self.book(operation, 1)
            if data.first_seat[operation] < data.first_seat[operation + 1]:
                self.crew[data.first_seat[operation]] = data.first_option[operation]
                self.seat_usual_partners(operation)
        copy(self.kept_crew, self.crew, data.seats)
        for operation in range(data.size):
            mode, first = self.modes + operation, links.start[operation]
            count, task = links.start[operation + 1] - first, data.task_of[operation]
            for index in range(2):
                mode.predecessor[index] = links.item[first + index] if index < count else data.size
                mode.wait[index] = links.amount[first + index] if index < count else 0
            mode.release = data.release[operation]
            mode.holds = data.holds.start[task] < data.holds.start[task + 1]
            mode.is_rare = (
                count > 2
                or data.member_of[operation] >= 0
                or data.opens.start[operation] < data.opens.start[operation + 1]
                or data.closes.start[operation] < data.closes.start[operation + 1]
                or data.windows.start[operation] < data.windows.start[operation + 1]
            )
            self.refresh(operation)

    def is_led(self, operation: int) -> bool:
        return self.modes[operation].is_chosen == LED

    def is_chosen(self, operation: int) -> bool:
        return self.modes[operation].is_chosen

    def is_settled(self, operation: int) -> bool:
        """Whether it is staffed, and each operation that gives it a place is chosen."""
        begin, finish = self.data.begin[operation], self.data.finish[operation]
        return (
            self.modes[operation].is_chosen == STAFFED
            and (begin >= 0 or self.modes[~begin].is_chosen)
            and (finish >= 0 or self.modes[~finish].is_chosen)
        )

    def robot_in(self, operation: int, seat: int) -> int:
        return self.data.options.item[self.crew[self.data.first_seat[operation] + seat]]

    def robot_of_span(self, span: int) -> int:
        """Or -1 if it keeps none."""
        member = self.data.span_member[span]
        return self.robot_in(member, 0) if member >= 0 else self.data.span_robot[span]

    def lead_of(self, operation: int) -> int:
        """The option in its first seat."""
        return self.crew[self.data.first_seat[operation]]

    def has_seat(self, operation: int, robot: int, seats: int) -> bool:
        """Whether the robot is in one of its first so many seats."""
        seat = 0 * seats
        while seat < seats and self.robot_in(operation, seat) != robot:
            seat += 1
        return seat < seats

    def tool_on(self, operation: int, robot: int) -> int:
        """The tool that this robot needs for it."""
        mode = self.modes + operation
        if mode.seats > 1 and self.data.is_crew[mode.form] and self.robot_in(operation, 0) != robot:
            return 0
        return mode.tool

    def place(self, stated: int) -> int:
        if stated >= 0:
            return stated
        option = self.lead_of(~stated)
        if self.data.is_varied[~stated] and self.data.form_place[self.data.form_of[option]]:
            return self.data.form_place[self.data.form_of[option]]
        return self.data.robot_home[self.data.options.item[option]]

    def time_on(self, operation: int, option: int) -> int:
        """With the travel of a carry whose places hang on other operations."""
        mode, time = self.modes + operation, self.data.options.amount[option]
        if (
            self.data.is_carry[operation]
            and (self.data.begin[operation] | self.data.finish[operation]) < 0
        ):
            robot = self.data.options.item[option]
            travel = self.data.arrivals[robot][mode.finish * self.data.places + mode.begin]
            return time + travel if self.data.robot_travels[robot] else NEVER
        return time

    def option_for(self, operation: int, seat: int, robot: int) -> int:
        """The one that puts this robot in the seat, in the same way if it can; or -1."""
        options, form = self.data.options, self.modes[operation].form
        if seat or not self.data.is_varied[operation]:
            return self.data.option_of(self.data.seat_row(operation, form, seat), robot)
        best, likeness = -1 + 0 * seat, -1
        for option in range(options.start[operation], options.start[operation + 1]):
            if options.item[option] == robot:
                other = self.data.form_of[option]
                alike = 2 * self.data.has_same_effects(form, other)
                alike += self.data.way[other] == self.data.way[form]
                if alike > likeness:
                    best, likeness = option, alike
        return best

    def may_refine(self, operation: int, present: int, option: int) -> bool:
        """Whether an operation that is led by the present option may have the other instead."""
        old, new = self.data.form_of[present], self.data.form_of[option]
        if self.data.member_of[operation] >= 0 and (
            self.data.batch_kind[old] or self.data.batch_kind[new]
        ):
            return option == present
        robot = self.data.options.item[present]
        has_mounted = self.data.member_of[operation] >= 0 and self.data.is_changed_empty[robot]
        is_fetched = (
            self.data.dependents.start[operation] < self.data.dependents.start[operation + 1]
        )
        return (
            self.data.options.item[option] == robot
            and not (has_mounted and self.data.tool[old] != self.data.tool[new])
            and not (is_fetched and self.data.stated_place[old] != self.data.stated_place[new])
        )

    def assign(self, operation: int, seat: int, option: int) -> None:
        """Operations that are tied to it get the same lead robot."""
        self.note(operation)
        if option >= 0:
            self.seat(operation, seat, option)
        else:
            self.modes[operation].is_chosen = STAFFED
        self.refresh_around(operation)
        other = self.data.tied_to[operation]
        while other != operation and not seat:
            robot = self.data.options.item[option]
            if not self.modes[other].is_chosen or self.robot_in(other, 0) != robot:
                self.note(other)
                self.seat(other, 0, self.option_for(other, 0, robot))
                self.modes[other].is_chosen = LED if self.data.is_varied[other] else STAFFED
                self.refresh_around(other)
            other = self.data.tied_to[other]

    def assign_all(self, operation: int, options: cython.p_longlong) -> None:
        """``options`` has one for each of its seats."""
        seats = self.data.first_seat[operation + 1] - self.data.first_seat[operation]
        self.assign(operation, 0, options[0] if seats else -1)
        for seat in range(1, self.data.form_robots[self.modes[operation].form]):
            self.assign(operation, seat, options[seat])

    def seat(self, operation: int, seat: int, option: int) -> None:
        """A new lead option comes with its usual partners, until better ones are found."""
        mode, first = self.modes + operation, self.data.first_seat[operation]
        is_new = self.crew[first + seat] != option or not mode.is_chosen
        self.crew[first + seat] = option
        is_varied = self.data.is_varied[operation]
        if seat or not is_varied or self.data.form_robots[self.data.form_of[option]] < 2:
            mode.is_chosen = STAFFED
        elif is_new:
            self.seat_usual_partners(operation)
            mode.is_chosen = LED

    def seat_usual_partners(self, operation: int) -> None:
        partners, first = self.data.partners, self.data.first_seat[operation]
        form = self.data.form_of[self.crew[first]] if self.data.is_varied[operation] else operation
        for link in range(partners.start[form], partners.start[form + 1]):
            self.crew[first + 1 + link - partners.start[form]] = partners.amount[link]

    def staff_as_usual(self, operation: int) -> None:
        self.note(operation)
        self.seat_usual_partners(operation)
        self.modes[operation].is_chosen = STAFFED
        self.refresh(operation)

    def host(self, operation: int, chore: int) -> None:
        """Have this chore done just before it. 0 is none."""
        self.note(operation)
        self.crew[self.data.first_chore + operation] = chore
        self.refresh(operation)

    def loosen(self, operation: int) -> None:
        """Leave open what other work does not depend on, until the operation's turn comes."""
        if self.data.is_varied[operation]:
            self.note(operation)
            self.modes[operation].is_chosen = LED
            self.refresh(operation)

    def restore_stand_in(self, operation: int) -> None:
        """As it was at first, whatever an earlier decode chose."""
        if self.data.is_varied[operation]:
            self.crew[self.data.first_seat[operation]] = self.data.first_option[operation]
            self.seat_usual_partners(operation)
        if self.data.has_chores:
            self.crew[self.data.first_chore + operation] = 0
        self.unchoose(operation)

    def unchoose(self, operation: int) -> None:
        self.note(operation)
        self.modes[operation].is_chosen = False
        self.refresh_around(operation)

    def note(self, operation: int) -> None:
        if not self.is_changed[operation]:
            self.is_changed[operation], self.changed[self.changes] = 1, operation
            self.changes += 1

    def refresh_around(self, operation: int) -> None:
        self.refresh(operation)
        links = self.data.dependents
        for link in range(links.start[operation], links.start[operation + 1]):
            self.refresh(links.item[link])

    def refresh(self, operation: int) -> None:
        mode, first, form = self.modes + operation, self.data.first_seat[operation], operation
        mode.begin, mode.finish = (
            self.place(self.data.begin[operation]),
            self.place(self.data.finish[operation]),
        )
        if self.data.is_varied[operation]:
            form = self.data.form_of[self.crew[first]]
            if form != mode.form:
                self.book(mode.form, -1)
                self.book(form, 1)
                mode.form = form
            if self.data.form_place[form]:
                mode.begin = mode.finish = self.data.form_place[form]
        mode.seats, mode.robot = self.data.form_robots[form], self.data.robots
        mode.uses = self.data.uses.start[form] < self.data.uses.start[form + 1]
        mode.duration, mode.tool = self.data.own_time[form], self.data.tool[form]
        if self.data.is_carry[operation] and mode.begin == mode.finish:
            mode.seats = mode.duration = mode.uses = 0
        elif self.data.is_carry[operation] and not mode.seats:
            mode.duration += self.data.arrivals[self.data.robots][
                mode.finish * self.data.places + mode.begin
            ]
        for seat in range(first, first + mode.seats):
            mode.robot = self.data.options.item[self.crew[seat]]
            mode.duration = max(mode.duration, self.time_on(operation, self.crew[seat]))
        mode.arrival = self.data.arrivals[mode.robot] + (
            mode.begin * self.data.places if mode.seats else 0
        )
        mode.change = self.data.robot_change[mode.robot] if mode.tool else 0
        mode.is_plain = not mode.is_rare and self.is_settled(operation)
        if (
            self.data.has_breaks
            or self.data.has_batches
            or self.data.has_chores
            or self.data.stocks
        ):
            self.refresh_rules(operation)

    def refresh_rules(self, operation: int) -> None:
        """What hours, batches, stock and chores ask of it."""
        mode, hours, takes = self.modes + operation, self.data.hours.start, self.data.takes.start
        kind, has_stock = self.data.batch_kind[mode.form], takes[mode.form] < takes[mode.form + 1]
        mode.batch_kind = kind * self.data.places + mode.begin if kind else 0
        if self.data.has_chores:
            opens = self.data.opens.start[operation] < self.data.opens.start[operation + 1]
            mode.has_chores = has_stock or opens or self.crew[self.data.first_chore + operation] > 0
            for seat in range(mode.seats):
                mode.has_chores |= self.data.is_changed_empty[self.robot_in(operation, seat)]
        if has_stock or mode.has_chores or self.data.robot_batch[mode.robot] > 1:
            mode.is_plain = False
        mode.is_plain &= hours[mode.robot] == hours[mode.robot + 1] and mode.seats < 2

    def book(self, form: int, sign: int) -> None:
        takes = self.data.takes
        for link in range(takes.start[form], takes.start[form + 1]):
            stock, room = takes.item[link], self.data.stock_room[takes.item[link]]
            if self.data.refill_row[stock] < -1:
                before = self.balance[stock]
                after = before + sign * (self.data.gives[link] - takes.amount[link])
                self.excess += max(0, -after, after - room) - max(0, -before, before - room)
                self.balance[stock] = after

    def keep(self) -> None:
        for index in range(self.changes):
            operation = self.changed[index]
            self.is_changed[operation] = 0
            self.kept_chosen[operation] = self.modes[operation].is_chosen
            for seat in range(self.data.first_seat[operation], self.data.first_seat[operation + 1]):
                self.kept_crew[seat] = self.crew[seat]
            if self.data.has_chores:
                seat = self.data.first_chore + operation
                self.kept_crew[seat] = self.crew[seat]
        self.changes = 0

    def revert(self, changes: int) -> None:
        """Back to when only this many operations had been changed."""
        for index in range(changes, self.changes):
            operation = self.changed[index]
            self.is_changed[operation] = 0
            self.modes[operation].is_chosen = self.kept_chosen[operation]
            for seat in range(self.data.first_seat[operation], self.data.first_seat[operation + 1]):
                self.crew[seat] = self.kept_crew[seat]
            if self.data.has_chores:
                seat = self.data.first_chore + operation
                self.crew[seat] = self.kept_crew[seat]
            self.refresh_around(operation)
        self.changes = changes
