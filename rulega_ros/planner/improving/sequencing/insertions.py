# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Moves that the graph guides: each goes to its best slot, and is priced before it is decoded.

A slot's *excess* is by how much the longest path through it passes the targets, as Mastrolilli and
Gambardella (2000) estimate it for the makespan. Its *work* is the robot's added time, at its price.
Each move returns False if the two come to more than the allowance.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.rulega_ros.planner.improving.sequencing.edits import Edits
from cython.cimports.rulega_ros.planner.improving.sequencing.graph import LOOSE
from cython.cimports.rulega_ros.planner.improving.sequencing.setups import setup_time
from cython.cimports.rulega_ros.planner.support.memory import Memory

SlotPointer = Any
VisitPointer = Any
"""To the structs of the .pxd files, for which Python has no names."""

_LONGEST_CHAIN = cython.declare(cython.longlong, 16)
_MOST_PASSED = cython.declare(cython.longlong, 12)


@cython.final
@cython.cclass
class Insertions:
    """Moving a critical operation is hoped to ``gain`` so much, and never more.

    ``noise`` blurs the choice of slot. A chain's estimate is rough, so it has some ``leeway``.
    """

    def __init__(self, edits: Edits) -> None:
        self.edits, self.memory, self.stamp = edits, Memory(), 1
        self.data, self.graph, self.crews = self.edits.data, self.edits.graph, self.edits.crews
        self.chance, size = self.edits.chance, self.data.size
        self.gain, self.leeway, self.noise = 1, 0.0, 0.0
        self.slots = cython.cast("Slot*", self.memory.zeros(7 * (_LONGEST_CHAIN + 1)))
        self.chain = self.memory.zeros(_LONGEST_CHAIN + 1)
        # The end of a line is operation -1.
        self.lifted = self.memory.zeros(size + 1) + 1
        self.new_end, self.new_behind = self.memory.zeros(size), self.memory.zeros(size)

    def reassign(self, allowance: float) -> bool:
        """An operation goes to another robot."""
        operation, slot = self.edits.pick(), self.slots
        option = self.other_option(operation)
        if option < 0:
            return False
        if not self.stands_alone(operation):
            return self.reinsert_chain(operation, option, allowance)
        visit = self.graph.visits[operation]
        closed = visit[-1].end + self.gap(visit.robot, visit - 1, visit + 1) + visit[1].tail
        least, slot.cost = max(self.least_excess(visit), closed), INFINITY
        self.stamp += 1
        self.find_slot(
            slot,
            operation,
            option,
            self.graph.ready[operation],
            self.graph.behind[operation],
            least,
        )
        if max(slot.excess, least) + slot.work - self.saved(visit) > allowance:
            return False
        self.crews.assign(operation, 0, option)
        self.edits.put_between(operation, slot.before, slot.after)
        return True

    def reinsert_chain(self, operation: int, option: int, allowance: float) -> bool:
        """With all that is tied to it, and the carries that bring and fetch its part."""
        modes = self.crews.modes
        self.crews.assign(operation, 0, option)
        self.take_neighbours(operation, self.data.options.item[option])
        if (self.data.member_of[operation] >= 0 and self.chance.below(2)) or not self.lift_chain():
            return True
        work, added, excess = 0.0, 0.0, -self.gain
        for index in range(self.count - 1, -1, -1):
            member, behind = self.chain[index], LOOSE
            for link in range(
                self.data.successors.start[member], self.data.successors.start[member + 1]
            ):
                later, tail = (
                    self.data.successors.item[link],
                    self.graph.tail[self.data.successors.item[link]],
                )
                if self.lifted[later] == self.stamp:
                    tail = self.new_behind[later] + modes[later].duration
                behind = max(behind, tail + self.data.successors.amount[link])
            self.new_behind[member] = self.graph.behind[member] if behind == LOOSE else behind
            work -= self.saved(self.graph.visits[member]) if self.graph.visits[member] else 0
            added += self.graph.price[modes[member].robot] * modes[member].duration
        if work + added > allowance + self.leeway:
            return False
        for index in range(self.count):
            member, slot = self.chain[index], self.slots + index
            ready, seat = self.data.release[member], self.data.first_seat[member]
            for link in range(
                self.data.predecessors.start[member], self.data.predecessors.start[member + 1]
            ):
                before = self.data.predecessors.item[link]
                ends = (
                    self.new_end
                    if self.lifted[before] == self.stamp
                    else self.graph.decoder.kept_end
                )
                ready = max(ready, ends[before] + self.data.predecessors.amount[link])
            slot.cost, slot.option, slot.end = INFINITY, -1, ready + modes[member].duration
            if modes[member].seats == 1:
                is_free = not self.crews.is_changed[member] and self.stands_alone(member)
                is_free &= not self.data.is_varied[member]
                for choice in range(
                    self.data.options.start[member], self.data.options.start[member + 1]
                ):
                    if is_free or choice == self.crews.crew[seat]:
                        self.find_slot(
                            slot, member, choice, ready, self.new_behind[member], -self.gain
                        )
                work, excess = work + slot.work, max(excess, slot.excess)
            self.new_end[member] = slot.end
        if excess + work > allowance + self.leeway:
            return False
        for index in range(self.count):
            if self.slots[index].option >= 0:
                self.crews.assign(self.chain[index], 0, self.slots[index].option)
        for index in range(self.count):
            if self.slots[index].option >= 0:
                self.edits.put_between(
                    self.chain[index], self.slots[index].before, self.slots[index].after
                )
        return True

    def take_neighbours(self, operation: int, robot: int) -> None:
        """Now and then, work that shared its place goes along, so that no new carry is needed."""
        links = self.data.dependents
        for link in range(links.start[operation], links.start[operation + 1]):
            carry = links.item[link]
            if self.data.is_carry[carry] and not self.graph.visits[carry]:
                other = ~(
                    self.data.finish[carry]
                    if self.data.begin[carry] == ~operation
                    else self.data.begin[carry]
                )
                if other >= 0 and not self.crews.is_changed[other] and self.chance.below(2):
                    option = self.crews.option_for(other, 0, robot)
                    if option >= 0:
                        self.crews.assign(other, 0, option)
                        self.take_neighbours(other, robot)

    def lift_chain(self) -> bool:
        """Gather what the new crews change, by position. False if it is too much."""
        links, self.count = self.data.dependents, 0
        self.stamp += 1
        for index in range(self.crews.changes):
            operation = self.crews.changed[index]
            self.lift(operation)
            for link in range(links.start[operation], links.start[operation + 1]):
                self.lift(links.item[link])
        return self.count < _LONGEST_CHAIN

    def lift(self, operation: int) -> None:
        if self.lifted[operation] != self.stamp and self.count < _LONGEST_CHAIN:
            self.lifted[operation], hole, position = self.stamp, self.count, self.edits.position
            while hole and position[self.chain[hole - 1]] > position[operation]:
                self.chain[hole], hole = self.chain[hole - 1], hole - 1
            self.chain[hole] = operation
            self.count += 1

    def find_slot(
        self, best: SlotPointer, operation: int, option: int, ready: int, behind: int, least: int
    ) -> None:
        """On the option's line, without what is lifted. An excess below ``least`` is no gain."""
        robot, duration = self.data.options.item[option], self.crews.time_on(operation, option)
        after, slot = self.graph.first_ending_after(robot, ready), self.slots + _LONGEST_CHAIN
        if self.graph.has_setups and after[-1].operation >= 0:
            after -= 1
        before = after - 1
        while self.lifted[before.operation] == self.stamp:
            before -= 1
        for _ in range(4 * _MOST_PASSED):
            while self.lifted[after.operation] == self.stamp:
                after += 1
            self.weigh(
                slot,
                operation,
                robot,
                duration,
                before,
                before.end,
                after,
                after.tail,
                ready,
                behind,
            )
            slot.cost = (
                max(slot.excess, least) + slot.work + 0.01 * max(slot.excess, -64 * self.gain)
            )
            slot.cost += self.noise * self.chance.uniform()
            if slot.cost < best.cost:
                best[0] = slot[0]
                best.option = option
            if after.tail <= behind or after.operation < 0:
                return
            before, after = after, after + 1

    def reorder(self, allowance: float) -> bool:
        """An operation passes others on its robot, or the one that it waits for elsewhere."""
        operation, best = self.edits.pick(), self.slots
        cause, visit = self.graph.cause[operation], self.graph.visits[operation]
        if cause >= 0 and not self.chance.below(4):
            if self.chance.below(2):
                self.edits.shift(operation, self.edits.position[cause], self.chance.below(2))
            else:
                self.edits.shift(cause, self.edits.position[operation], self.chance.below(2))
            return True
        if self.crews.modes[operation].seats != 1 or self.crews.modes[operation].batch_kind:
            return False
        best.cost = INFINITY
        if self.chance.below(2):
            self.try_later(best, visit, self.least_excess(visit))
        else:
            self.try_sooner(best, visit, self.least_excess(visit))
        if best.cost - self.saved(visit) > allowance:
            return False
        self.edits.put_between(operation, best.before, best.after)
        return True

    def try_later(self, best: SlotPointer, visit: VisitPointer, least: int) -> None:
        """It stops at an operation that may be a successor."""
        operation, slot = visit.operation, self.slots + 1
        ready, behind, before, end = (
            self.graph.ready[operation],
            self.graph.behind[operation],
            visit - 1,
            visit[-1].end,
        )
        for count in range(1, _MOST_PASSED):
            passed = visit + count
            if passed.operation < 0 or (
                passed.tail <= behind and self.graph.ready[passed.operation] >= visit.end
            ):
                return
            end += self.gap(visit.robot, before, passed)
            end, before = max(end, self.graph.ready[passed.operation]) + passed.duration, passed
            least = max(least, end + self.graph.behind[passed.operation])
            self.weigh(
                slot,
                operation,
                visit.robot,
                visit.duration,
                passed,
                end,
                passed + 1,
                passed[1].tail,
                ready,
                behind,
            )
            slot.cost = max(slot.excess, least) + slot.work + 0.001 * self.chance.uniform()
            if slot.cost < best.cost:
                best[0] = slot[0]

    def try_sooner(self, best: SlotPointer, visit: VisitPointer, least: int) -> None:
        operation, slot = visit.operation, self.slots + 1
        ready, behind, after, tail = (
            self.graph.ready[operation],
            self.graph.behind[operation],
            visit + 1,
            visit[1].tail,
        )
        for count in range(1, _MOST_PASSED):
            passed = visit - count
            if passed.operation < 0 or (
                passed.end <= ready and self.graph.behind[passed.operation] >= visit.tail
            ):
                return
            tail += self.gap(visit.robot, passed, after)
            tail, after = max(tail, self.graph.behind[passed.operation]) + passed.duration, passed
            least = max(least, tail + self.graph.ready[passed.operation])
            self.weigh(
                slot,
                operation,
                visit.robot,
                visit.duration,
                passed - 1,
                passed[-1].end,
                passed,
                tail,
                ready,
                behind,
            )
            slot.cost = max(slot.excess, least) + slot.work + 0.001 * self.chance.uniform()
            if slot.cost < best.cost:
                best[0] = slot[0]

    def exchange(self, allowance: float) -> bool:
        """Two operations of about the same time trade robots and slots."""
        operation = self.edits.pick()
        option, visit = self.other_option(operation), self.graph.visits[operation]
        if option < 0:
            return False
        robot = self.data.options.item[option]
        rival = (
            self.graph.first_ending_after(robot, visit.end - visit.duration)
            + self.chance.below(5)
            - 2
        )
        if not self.graph.lines[robot] < rival < self.graph.line_ends[robot]:
            return False
        other = rival.operation
        other_option = self.crews.option_for(other, 0, visit.robot)
        if other_option < 0 or self.crews.modes[other].seats != 1:
            return False
        one, two = self.slots, self.slots + 1
        self.weigh(
            one,
            operation,
            robot,
            self.crews.time_on(operation, option),
            rival - 1,
            rival[-1].end,
            rival + 1,
            rival[1].tail,
            self.graph.ready[operation],
            self.graph.behind[operation],
        )
        self.weigh(
            two,
            other,
            visit.robot,
            self.crews.time_on(other, other_option),
            visit - 1,
            visit[-1].end,
            visit + 1,
            visit[1].tail,
            self.graph.ready[other],
            self.graph.behind[other],
        )
        work = one.work + two.work - self.saved(visit) - self.saved(rival)
        if max(one.excess, two.excess, self.least_excess(visit)) + work > allowance:
            return False
        if not (self.stands_alone(operation) and self.stands_alone(other)) and self.chance.below(8):
            return False
        self.crews.assign(operation, 0, option)
        self.crews.assign(other, 0, other_option)
        self.edits.put_between(operation, one.before, one.after)
        self.edits.put_between(other, two.before, two.after)
        return True

    def swap_lines(self, allowance: float) -> bool:
        """From some time on, two robots trade all their work, if each can do the other's."""
        operation = self.chance.below(self.data.size)
        option, visit = self.other_option(operation), self.graph.visits[operation]
        if option < 0:
            return False
        own, robot = visit.robot, self.data.options.item[option]
        rival = self.graph.first_ending_after(robot, visit.end - visit.duration)
        rival += self.chance.below(2) if rival.operation >= 0 else 0
        there, back = self.gap(robot, rival - 1, visit), self.gap(own, visit - 1, rival)
        excess = max(
            rival[-1].end + there + visit.tail, visit[-1].end + back + rival.tail, -self.gain
        )
        if (
            excess + self.graph.price[robot] * (there + back - visit.setup - rival.setup)
            > allowance
        ):
            return False
        for is_trial in range(1, -1, -1):
            for side in range(2):
                member, taker = rival if side else visit, own if side else robot
                while member.operation >= 0:
                    option = self.crews.option_for(member.operation, 0, taker)
                    if option < 0 or self.crews.modes[member.operation].seats > 1:
                        return False
                    if not is_trial:
                        self.crews.assign(member.operation, 0, option)
                    member += 1
        self.edits.put_between(operation, rival[-1].operation, -1)
        if rival.operation >= 0:
            self.edits.put_between(rival.operation, visit[-1].operation, -1)
        return True

    def weigh(
        self,
        slot: SlotPointer,
        operation: int,
        robot: int,
        duration: int,
        before: VisitPointer,
        free: int,
        after: VisitPointer,
        tail: int,
        ready: int,
        behind: int,
    ) -> None:
        """Between two visits, of which the first ends at ``free`` and the second has this tail."""
        mode, into, out, old = self.crews.modes + operation, 0 * free, 0 * free, 0 * free
        if self.graph.has_setups:
            place = mode.finish if mode.finish else before.place
            mounted = mode.tool if mode.tool else before.mounted
            into = setup_time(self.data, robot, before.place, before.mounted, mode.begin, mode.tool)
            out = setup_time(self.data, robot, place, mounted, after.begin, after.tool)
            old = self.gap(robot, before, after)
        slot.before, slot.after = before.operation, after.operation
        slot.end = min(-LOOSE, max(ready, free + into) + duration)
        slot.excess = slot.end + max(behind, out + tail)
        slot.work = self.graph.price[robot] * (into + duration + out - old)

    def gap(self, robot: int, before: VisitPointer, after: VisitPointer) -> int:
        if not self.graph.has_setups:
            return 0
        return setup_time(self.data, robot, before.place, before.mounted, after.begin, after.tool)

    def saved(self, visit: VisitPointer) -> float:
        """The work that its robot is spared without it."""
        time = visit.setup + visit.duration + visit[1].setup
        return self.graph.price[visit.robot] * (time - self.gap(visit.robot, visit - 1, visit + 1))

    def least_excess(self, visit: VisitPointer) -> int:
        return -self.gain if visit.end - visit.duration + visit.tail >= 0 else 0

    def other_option(self, operation: int) -> int:
        """At random; or -1 if it has none, or would not go from one robot to one other."""
        rows = self.data.options.start
        others = rows[operation + 1] - rows[operation] - 1
        if others < 1 or self.crews.modes[operation].seats != 1:
            return -1
        option = rows[operation] + self.chance.below(others)
        option += 1 if option >= self.crews.crew[self.data.first_seat[operation]] else 0
        if self.data.is_varied[operation] and (
            self.data.form_robots[self.data.form_of[option]] != 1
            or self.data.options.item[option] == self.crews.modes[operation].robot
        ):
            return -1
        return option

    def stands_alone(self, operation: int) -> bool:
        """Whether its robot bears on no other operation."""
        rows = self.data.dependents.start
        return rows[operation] == rows[operation + 1] and self.data.tied_to[operation] == operation
