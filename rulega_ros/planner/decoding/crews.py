# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Who does each operation, and the places and times that follow from that."""

import cython
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory


@cython.final
@cython.cclass
class Crews:
    """An operation's *mode* is all that placing it needs to know, under the present crews.

    It ``is_plain`` if it has at most one robot, and nothing else to heed but that robot, two
    predecessors and its resources. A dropped carry has no seats. Until an operation ``is_chosen``,
    its crew is only a stand-in. Changes are noted, to be kept or reverted.
    """

    def __init__(self, data: ProblemData) -> None:
        self.data, self.memory, self.changes = data, Memory(), 0
        size, seats = self.data.size, self.data.seats
        self.crew, self.kept_crew = self.memory.zeros(seats), self.memory.zeros(seats)
        self.changed, self.is_changed = self.memory.zeros(size), self.memory.zeros(size)
        self.kept_chosen = self.memory.zeros(size)
        self.modes = cython.cast(
            "Mode*", self.memory.block(size * cython.sizeof(cython.cast("Mode*", cython.NULL)[0]))
        )
        self.fill_modes()

    def fill_modes(self) -> None:
        """An operation past the last, which ends at 0, stands in for missing predecessors."""
        data, links = self.data, self.data.predecessors
        for operation in range(data.size):
            first = data.first_seat[operation]
            for seat in range(first, data.first_seat[operation + 1]):
                self.crew[seat] = self.kept_crew[seat] = (
                    data.options.start[operation] + seat - first
                )
        for operation in range(data.size):
            mode, first = self.modes + operation, links.start[operation]
            count, task = links.start[operation + 1] - first, data.task_of[operation]
            for index in range(2):
                mode.predecessor[index] = links.item[first + index] if index < count else data.size
                mode.wait[index] = links.amount[first + index] if index < count else 0
            mode.release = data.release[operation]
            mode.is_rare = (
                count > 2
                or data.member_of[operation] >= 0
                or data.holds.start[task] < data.holds.start[task + 1]
                or data.opens.start[operation] < data.opens.start[operation + 1]
                or data.closes.start[operation] < data.closes.start[operation + 1]
                or data.windows.start[operation] < data.windows.start[operation + 1]
            )
            self.refresh(operation)

    def is_chosen(self, operation: int) -> bool:
        return self.modes[operation].is_chosen

    def is_settled(self, operation: int) -> bool:
        """Whether it is chosen, and so is each operation that gives it a place."""
        begin, finish = self.data.begin[operation], self.data.finish[operation]
        return (
            self.modes[operation].is_chosen
            and (begin >= 0 or self.modes[~begin].is_chosen)
            and (finish >= 0 or self.modes[~finish].is_chosen)
        )

    def robot_in(self, operation: int, seat: int) -> int:
        return self.data.options.item[self.crew[self.data.first_seat[operation] + seat]]

    def robot_of_span(self, span: int) -> int:
        """Or -1 if it keeps none."""
        member = self.data.span_member[span]
        return self.robot_in(member, 0) if member >= 0 else self.data.span_robot[span]

    def place(self, stated: int) -> int:
        return stated if stated >= 0 else self.data.robot_home[self.robot_in(~stated, 0)]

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

    def assign(self, operation: int, seat: int, option: int) -> None:
        """Operations that are tied to it get the same robot."""
        other = operation
        robot = self.data.options.item[option] if option >= 0 else -1
        while True:
            self.note(other)
            if option >= 0:
                self.crew[self.data.first_seat[other] + seat] = option
            self.modes[other].is_chosen = True
            self.refresh_around(other)
            other = self.data.tied_to[other]
            if other == operation:
                return
            option = self.data.option_of(other, robot)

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
        mode = self.modes + operation
        first = self.data.first_seat[operation]
        mode.begin, mode.finish = (
            self.place(self.data.begin[operation]),
            self.place(self.data.finish[operation]),
        )
        mode.seats, mode.robot = self.data.first_seat[operation + 1] - first, self.data.robots
        mode.uses = self.data.uses.start[operation] < self.data.uses.start[operation + 1]
        mode.duration, mode.tool = self.data.own_time[operation], self.data.tool[operation]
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
        mode.is_plain = not mode.is_rare and mode.seats < 2 and self.is_settled(operation)
        if self.data.has_breaks and mode.seats:
            mode.is_plain &= (
                self.data.hours.start[mode.robot] == self.data.hours.start[mode.robot + 1]
            )

    def keep(self) -> None:
        for index in range(self.changes):
            operation = self.changed[index]
            self.is_changed[operation] = 0
            self.kept_chosen[operation] = self.modes[operation].is_chosen
            for seat in range(self.data.first_seat[operation], self.data.first_seat[operation + 1]):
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
            self.refresh_around(operation)
        self.changes = changes
