# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Moves at random, for what the graph cannot price: resources, spans, partners and whole tasks."""

import cython
from cython.cimports.rulega_ros.planner.improving.sequencing.edits import Edits
from cython.cimports.rulega_ros.planner.problem.data import NEVER
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy


@cython.final
@cython.cclass
class Shuffles:
    """Each move returns False if nothing came of it. A task's operations are numbered in a row,
    from ``first_of`` it on. Tasks of one ``kind`` have the same work left.
    """

    def __init__(self, edits: Edits) -> None:
        self.edits, self.memory = edits, Memory()
        self.data, self.crews, self.chance = self.edits.data, self.edits.crews, self.edits.chance
        self.reach, self.keys = (
            max(4, 3 * (self.data.robots + 1) // 2),
            self.memory.zeros(self.data.size),
        )
        self.first_of = self.memory.copy_of(self.data.instance.first_of_task)
        self.kind_of = self.memory.copy_of(self.data.instance.task_kind)

    def drag(self) -> bool:
        """Pass one or more of those in its lanes, taking its predecessors or successors along."""
        operation = self.edits.pick()
        step, lanes = 2 * self.chance.below(2) - 1, self.edits.graph.lanes(operation)
        target, found = self.edits.position[operation] + step, -1
        while 0 <= target < self.data.size:
            if not lanes or lanes & self.edits.graph.lanes(self.edits.order[target]):
                found = target
                if self.chance.below(2):
                    break
            target += step
        if found < 0:
            return False
        passed = self.edits.order[found]
        self.edits.shift(operation, found, False)
        return (
            self.edits.position[operation] - self.edits.position[passed]
        ) * step > 0 or not lanes

    def reseat(self) -> bool:
        """One seat goes to another robot, at about the same time."""
        operation, rows = self.edits.pick(), self.data.options.start
        seats = self.crews.modes[operation].seats
        if not seats:
            return False
        seat = self.chance.below(seats)
        row = self.data.seat_row(operation, self.crews.modes[operation].form, seat)
        option = rows[row] + self.chance.below(rows[row + 1] - rows[row])
        if self.data.is_varied[operation] and not seat:
            self.crews.assign(operation, 0, option)
        elif not self.give_to(operation, seat, self.data.options.item[option]):
            return False
        self.edits.shift(operation, self.near(self.edits.position[operation], self.reach), False)
        return True

    def swap_robots(self) -> bool:
        """Two robots trade whatever they can of a stretch of their work."""
        operation, rows = self.edits.pick(), self.data.options.start
        if not self.crews.modes[operation].seats:
            return False
        option = rows[operation] + self.chance.below(rows[operation + 1] - rows[operation])
        one, other = self.crews.modes[operation].robot, self.data.options.item[option]
        if one == other:
            return False
        here = self.edits.position[operation]
        for position in range(
            here, min(self.data.size, here + 2 + self.chance.below(4 * self.reach))
        ):
            member = self.edits.order[position]
            for seat in range(
                0 if self.crews.is_changed[member] else self.crews.modes[member].seats
            ):
                robot = self.crews.robot_in(member, seat)
                if robot in (one, other) and self.give_to(member, seat, one + other - robot):
                    break
        return self.crews.changes > 0

    def swap_tasks(self) -> bool:
        """Two tasks trade their times. Twins may do so from the middle on."""
        position = self.chance.below(self.data.size)
        one = self.data.task_of[self.edits.order[position]]
        other = self.data.task_of[
            self.edits.order[self.near(position, 3 * self.data.task_size[one] + self.reach)]
        ]
        if one == other:
            return False
        if self.kind_of[one] == self.kind_of[other]:
            self.swap_twins(one, other, position if self.chance.below(2) else 0)
            return self.edits.last >= 0
        ends = self.edits.decoder.kept_end
        start, end = self.start_of(one), self.data.end_of(one, ends)
        other_start, other_end = self.start_of(other), self.data.end_of(other, ends)
        copy(self.keys, self.edits.decoder.kept_start, self.data.size)
        self.retime(one, start, end, other_start, other_end)
        self.retime(other, other_start, other_end, start, end)
        self.edits.sort(self.keys)
        return True

    def swap_twins(self, one: int, other: int, position: int) -> None:
        """Each operation takes its twin's position and crew, if both are at or after this one."""
        offset = self.first_of[other] - self.first_of[one]
        for operation in range(self.first_of[one], self.first_of[one + 1]):
            twin = operation + offset
            here, there = self.edits.position[operation], self.edits.position[twin]
            if min(here, there) >= position and (
                not position or self.data.tied_to[operation] == operation
            ):
                self.take_crew(operation, twin)
                self.take_crew(twin, operation)
        copy(self.keys, self.edits.position, self.data.size)
        for index in range(self.data.size):
            operation = self.data.order[index]
            task = self.data.task_of[operation]
            if task in (one, other):
                twin = operation + (offset if task == one else -offset)
                if min(self.edits.position[operation], self.edits.position[twin]) >= position:
                    self.keys[operation] = self.edits.position[twin]
                for link in range(
                    self.data.predecessors.start[operation],
                    self.data.predecessors.start[operation + 1],
                ):
                    self.keys[operation] = max(
                        self.keys[operation], self.keys[self.data.predecessors.item[link]]
                    )
        self.edits.sort(self.keys)

    def take_crew(self, operation: int, twin: int) -> None:
        """The one that its twin had, and the chore that that hosted."""
        seats = self.crews.kept_crew + self.data.first_seat[twin]
        shift = self.data.options.start[operation] - self.data.options.start[twin]
        form = self.data.form_of[seats[0]] if self.data.is_varied[twin] else twin
        for seat in range(max(self.data.is_varied[twin], self.data.form_robots[form])):
            is_shared = seat and self.data.is_varied[twin]
            self.crews.assign(operation, seat, seats[seat] + (0 if is_shared else shift))
        if self.data.has_chores:
            self.crews.host(operation, self.crews.kept_crew[self.data.first_chore + twin])

    def shift_task(self) -> bool:
        """A whole task is taken out, and put back at another time with the best crews there."""
        operation = self.edits.pick()
        task = self.data.task_of[operation]
        other = self.data.task_of[
            self.edits.order[
                self.near(
                    self.edits.position[operation], 4 * self.data.task_size[task] + self.reach
                )
            ]
        ]
        start, end = self.start_of(task), self.data.end_of(task, self.edits.decoder.kept_end)
        delay = cython.cast(cython.longlong, (self.chance.uniform() - 0.5) * 0.5 * (end - start))
        delay += self.start_of(other) - start
        copy(self.keys, self.edits.decoder.kept_start, self.data.size)
        self.retime(task, start, end, start + delay, end + delay)
        self.edits.sort(self.keys)
        return self.edits.last >= 0

    def retime(self, task: int, old_start: int, old_end: int, start: int, end: int) -> None:
        """Stretch its keys from one time to another, and perhaps have its crews chosen anew."""
        starts = self.edits.decoder.kept_start
        scale, rechoose = (end - start) / max(1.0, old_end - old_start), self.chance.below(2)
        for operation in range(self.first_of[task], self.first_of[task + 1]):
            self.keys[operation] = start + cython.cast(
                cython.longlong, scale * (starts[operation] - old_start)
            )
            if rechoose:
                self.crews.unchoose(operation)

    def start_of(self, task: int) -> int:
        start = NEVER
        for operation in range(self.first_of[task], self.first_of[task + 1]):
            start = min(start, self.edits.decoder.kept_start[operation])
        return start

    def give_to(self, operation: int, seat: int, robot: int) -> bool:
        """False if the robot cannot do it, or is on its crew already."""
        for other in range(self.crews.modes[operation].seats):
            if self.crews.robot_in(operation, other) == robot:
                return False
        option = self.crews.option_for(operation, seat, robot)
        if option >= 0:
            self.crews.assign(operation, seat, option)
        return option >= 0

    def near(self, position: int, reach: int) -> int:
        low, high = max(0, position - reach), min(self.data.size - 1, position + reach)
        return low + self.chance.below(high + 1 - low)
