# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Builds an order one operation at a time, and never into a deadlock or a missed window.

As in the banker's algorithm, an operation that opens something is placed only if all that is then
open can still be closed, one task after another. That is tried on the decoder itself, so every
rule counts. The last trial that worked is kept as the *way out*, whose next step is always safe.
"""

from collections.abc import Sequence

import cython
from cython.cimports.rulega_ros.planner.decoding.decoder import Decoder
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.heap import Heap
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy, listed


@cython.final
@cython.cclass
class Banker:
    """``count`` operations are placed. ``version`` changes whenever a refusal may have lapsed.

    Trials go in the order of ``ranked``, and where all else fails with the crews of ``hints``.
    """

    def __init__(self, data: ProblemData, ranked: Sequence[int], hints: Sequence[int] = ()) -> None:
        self.data, self.decoder, self.memory = data, Decoder(data), Memory()
        self.timeline, self.crews, size = self.decoder.timeline, self.decoder.crews, self.data.size
        self.can_lock, self.ready = self.data.obligations.exist, Heap(ranked)
        self.ranked = self.memory.copy_of(ranked)
        self.hints = self.memory.copy_of(hints) if hints else cython.NULL
        self.starters = len(self.data.obligations.at_start)
        self.owed_at_start = self.memory.copy_of(self.data.obligations.at_start)
        self.missing, self.placed = self.memory.zeros(size), self.memory.zeros(size)
        self.owed, self.is_owed = self.memory.zeros(size), self.memory.zeros(size)
        self.way, self.way_crew = self.memory.zeros(size), self.memory.zeros(self.data.seats)
        self.seen, self.waiting = self.memory.zeros(size), self.memory.zeros(size)
        self.closure, self.windows_opened = self.memory.zeros(size), self.memory.zeros(size)
        self.seeds = self.memory.zeros(size + self.data.obliges.start[size] + 1)
        self.begun, self.debtors = self.memory.zeros(self.data.tasks), self.memory.zeros(size)
        for link in range(self.data.windows.start[size]):
            self.windows_opened[self.data.windows.item[link]] += 1
        self.is_contested = self.memory.copy_of(self.data.obligations.contested())
        self.is_awaited, self.version, self.stamp = self.memory.zeros(size), 0, 0
        self.reset()

    def reset(self) -> None:
        """Nothing is placed, and no crew is chosen."""
        rows = self.data.predecessors.start
        self.count = self.open_windows = self.owed_count = self.first_left = 0
        self.way_count, self.way_next, self.is_proven = 0, 0, False
        for operation in range(self.data.size):
            self.missing[operation] = rows[operation + 1] - rows[operation]
            self.placed[operation] = self.is_owed[operation] = self.is_awaited[operation] = 0
            if self.crews.modes[operation].is_chosen:
                self.crews.restore_stand_in(operation)
        self.crews.keep()
        self.decoder.reset()
        for task in range(self.data.tasks):
            holder = self.timeline.holders[task]
            self.begun[task] = holder != cython.NULL and holder.since >= 0
        for index in range(self.starters):
            self.owe(self.owed_at_start[index])

    def repeat_hints(self) -> bool:
        """Give up the order that is being built, and decode that of the hints in its place."""
        if not self.hints:
            return False
        self.reset()
        self.decoder.take_up(self.ranked, self.hints)
        return self.decoder.decode(0, self.data.size)

    def is_placed(self, operation: int) -> bool:
        return self.placed[cython.cast(cython.longlong, operation)]

    def owe(self, operation: int) -> None:
        if not self.placed[operation] and not self.is_owed[operation]:
            self.is_owed[operation], self.owed[self.owed_count] = 1, operation
            self.owed_count += 1
            self.begun[self.data.task_of[operation]] = 1

    def estimate(self, operation: int) -> bool:
        """Work out its times if it came next. False if it cannot."""
        self.decoder.staffing.staff(operation)
        fits = self.decoder.chores.fit(operation)
        self.crews.revert(0)
        return fits

    def setup_start(self, operation: int) -> int:
        """When its robots must set out, or change tools, if it comes next. It must fit."""
        self.decoder.staffing.staff(operation)
        self.decoder.chores.fit(operation)
        longest: cython.longlong = 0
        for seat in range(self.crews.modes[operation].seats):
            robot = self.crews.robot_in(operation, seat)
            longest = max(longest, self.timeline.setup_time(operation, robot))
        self.crews.revert(0)
        return self.timeline.start[operation] - longest

    def is_premature(self, operation: int) -> bool:
        """Whether it would fill a hand that cannot be emptied yet. That is safe, but wasteful."""
        gates = self.data.gates
        for link in range(gates.start[operation], gates.start[operation + 1]):
            if gates.item[link] != operation:
                if not self.placed[gates.item[link]]:
                    self.is_awaited[gates.item[link]] = 1
                    return True
            elif self.must_queue(gates.amount[link]) and self.next_on_way() not in (-1, operation):
                return True
        return False

    def must_queue(self, operation: int) -> bool:
        """Whether it wants units that are held, or may well go to a part in another hand."""
        if not self.takes_hold(operation):
            return False
        for index in range(self.owed_count):
            if not self.placed[self.owed[index]] and self.takes_hold(self.owed[index]):
                return True
        return self.timeline.acquisition_time(operation) == NEVER

    def takes_hold(self, operation: int) -> bool:
        opens, held = self.data.opens, self.data.span_holds.start
        for index in range(opens.start[operation], opens.start[operation + 1]):
            if held[opens.item[index]] < held[opens.item[index] + 1]:
                return True
        return False

    def place(self, operation: int) -> bool:
        """Place it next, if that is safe. Its predecessors must be placed."""
        if not self.is_risky(operation):
            return self.commit(operation)
        if self.is_proven and self.next_on_way() == operation:
            return self.follow_way() >= 0
        self.decoder.put(self.count, operation)
        if self.vouch(1, False) or self.next_on_way() == operation:
            return self.follow_way() >= 0
        return False

    def is_risky(self, operation: int) -> bool:
        if not self.can_lock:
            return False
        links = self.data.obliges
        for link in range(links.start[operation], links.start[operation + 1]):
            if links.amount[link] and not self.placed[links.item[link]]:
                return True
        if self.is_contested[operation] and self.owed_count:
            return True
        return self.open_windows > 0 or self.timeline.must_acquire(self.data.task_of[operation])

    def next_on_way(self) -> int:
        while self.way_next < self.way_count and self.placed[self.way[self.way_next]]:
            self.way_next += 1
        return self.way[self.way_next] if self.way_next < self.way_count else -1

    def may_follow(self) -> bool:
        """Whether there is a way out to follow, or one trial finds one."""
        return self.next_on_way() >= 0 or (self.can_lock and self.vouch(0, False))

    def follow_way(self) -> int:
        """Place the next step of the way out, and return it; or -1 if no way is known."""
        operation = self.next_on_way()
        if operation < 0:
            if not self.hints or not self.vouch(0, True):
                return -1
            operation = self.next_on_way()
        self.adopt(operation, self.way_crew)
        if self.data.has_chores:
            self.crews.host(operation, self.way_crew[self.data.first_chore + operation])
        opens = self.data.opens
        for index in range(opens.start[operation], opens.start[operation + 1]):
            self.adopt_lead(self.data.span_member[opens.item[index]])
        self.adopt_lead(~self.data.begin[operation])
        self.adopt_lead(~self.data.finish[operation])
        if self.commit(operation):
            return operation
        self.way_count = 0
        return -1

    def adopt(self, operation: int, crew: cython.p_longlong) -> None:
        """Staff it as in that crew array, as far as it is still open."""
        seats = crew + self.data.first_seat[operation]
        if not self.crews.is_chosen(operation) or (
            self.crews.is_led(operation)
            and self.crews.may_refine(operation, self.crews.lead_of(operation), seats[0])
        ):
            self.crews.assign_all(operation, seats)

    def adopt_lead(self, operation: int) -> None:
        """For later work that the next step depends on. There is none for a negative number."""
        if operation >= 0 and not self.crews.is_chosen(operation):
            self.adopt(operation, self.way_crew)
            self.crews.loosen(operation)

    def commit(self, operation: int) -> bool:
        task = self.data.task_of[operation]
        self.decoder.put(self.count, operation)
        if not self.decoder.decode(self.count, self.count + 1):
            self.settle(-1)
            return False
        self.decoder.keep()
        self.count += 1
        self.placed[operation] = self.begun[task] = 1
        for link in range(
            self.data.successors.start[operation], self.data.successors.start[operation + 1]
        ):
            self.missing[self.data.successors.item[link]] -= 1
        for link in range(
            self.data.obliges.start[operation], self.data.obliges.start[operation + 1]
        ):
            self.owe(self.data.obliges.item[link])
        closed = self.data.windows.start[operation + 1] - self.data.windows.start[operation]
        self.open_windows += self.windows_opened[operation] - closed
        holder = self.timeline.holders[task]
        self.version += self.is_owed[operation] + self.is_awaited[operation]
        self.version += self.is_contested[operation]
        if holder != cython.NULL and not holder.left:
            self.version += 1
        return True

    def prove(self, operations: Sequence[int]) -> bool:
        """Make these, in this order, the way out, if they can all come next.

        For as long as that stands, following it needs no further trial.
        """
        self.stamp += 1
        for index in range(len(operations)):
            operation, links = (
                cython.cast(cython.longlong, operations[index]),
                self.data.predecessors,
            )
            for link in range(links.start[operation], links.start[operation + 1]):
                if not self.placed[links.item[link]] and self.seen[links.item[link]] != self.stamp:
                    return False
            self.seen[operation] = self.stamp
            self.decoder.put(self.count + index, operation)
        self.is_proven = self.vouch(len(operations), False)
        return self.is_proven

    def vouch(self, length: int, hinted: bool) -> bool:
        """Try this many operations, put after those placed, and then closing all that is open.

        With none and nothing open, it tries the first in rank and what that obliges.
        """
        order, links, at = self.decoder.order, self.data.obliges, self.count + length
        kept = 0
        for index in range(self.owed_count):
            self.owed[kept] = self.owed[index]
            kept += 1 - self.placed[self.owed[index]]
        self.owed_count = seeds = kept
        copy(self.seeds, self.owed, kept)
        if not seeds and not length:
            self.seeds[0], seeds = self.first_unplaced(), 1
        for position in range(self.count, at):
            operation = order[position]
            self.placed[operation] = 1
            for link in range(links.start[operation], links.start[operation + 1]):
                self.seeds[seeds] = links.item[link]
                seeds += 1
        way_end = self.drain(at, seeds, hinted) if self.decoder.decode(self.count, at) else -1
        for position in range(self.count, at):
            self.placed[order[position]] = 0
        self.settle(way_end)
        return way_end >= 0

    def drain(self, at: int, seeds: int, hinted: bool) -> int:
        """Finish what each task owes, in any order that works. Returns the position, or -1."""
        left = 0
        for index in range(seeds):
            task, other = self.data.task_of[self.seeds[index]], 0
            while other < left and self.debtors[other] != task:
                other += 1
            if other == left and not self.placed[self.seeds[index]]:
                self.debtors[left], left = task, left + 1
        while left:
            stuck = 0
            for index in range(left):
                count, changes = self.gather(seeds, self.debtors[index]), self.crews.changes
                self.line_up(count, at)
                for member in range(count if hinted else 0):
                    self.adopt(self.closure[member], self.hints)
                if self.decoder.decode(at, at + count):
                    at += count
                else:
                    self.crews.revert(changes)
                    self.debtors[stuck], stuck = self.debtors[index], stuck + 1
            if stuck == left:
                return -1
            left = stuck
        return at

    def gather(self, seeds: int, task: int) -> int:
        """Fill ``closure`` with a task's seeds (or anyone's, for -1), and all that they need."""
        self.stamp += 1
        count, done, before, obliges = 0, 0, self.data.predecessors, self.data.obliges
        for index in range(seeds):
            if task < 0 or self.data.task_of[self.seeds[index]] == task:
                count = self.visit(self.seeds[index], count)
        while done < count:
            operation, done = self.closure[done], done + 1
            self.waiting[operation] = 0
            for link in range(before.start[operation], before.start[operation + 1]):
                self.waiting[operation] += 1 - self.placed[before.item[link]]
                count = self.visit(before.item[link], count)
            for link in range(obliges.start[operation], obliges.start[operation + 1]):
                count = self.visit(obliges.item[link], count)
        return count

    def visit(self, operation: int, count: int) -> int:
        if self.placed[operation] or self.seen[operation] == self.stamp:
            return count
        self.seen[operation], self.closure[count] = self.stamp, operation
        return count + 1

    def line_up(self, count: int, at: int) -> None:
        """Put the closure into the order from there on, by rank."""
        links = self.data.successors
        for index in range(count):
            if not self.waiting[self.closure[index]]:
                self.ready.push(self.closure[index])
        for position in range(at, at + count):
            operation = self.ready.pop()
            self.decoder.put(position, operation)
            for link in range(links.start[operation], links.start[operation + 1]):
                successor = links.item[link]
                if self.seen[successor] == self.stamp:
                    self.waiting[successor] -= 1
                    if not self.waiting[successor]:
                        self.ready.push(successor)

    def first_unplaced(self) -> int:
        while self.placed[self.ranked[self.first_left]]:
            self.first_left += 1
        return self.ranked[self.first_left]

    def outstanding(self) -> list[int]:
        """All that must be done to close what is open; or else for the first in rank."""
        seeds = 0
        for index in range(self.owed_count):
            self.seeds[seeds] = self.owed[index]
            seeds += 1 - self.placed[self.owed[index]]
        if not seeds:
            self.seeds[0], seeds = self.first_unplaced(), 1
        return listed(self.closure, self.gather(seeds, -1))

    def settle(self, way_end: int) -> None:
        """End a trial. If it worked, as far as ``way_end``, it is the way out; else that is -1."""
        if way_end >= 0:
            self.way_next, self.way_count = 0, way_end - self.count
            copy(self.way, self.decoder.order + self.count, self.way_count)
            self.is_proven = False
            for index in range(self.crews.changes):
                seats = self.data.first_seat + self.crews.changed[index]
                copy(self.way_crew + seats[0], self.crews.crew + seats[0], seats[1] - seats[0])
            for index in range(self.way_count if self.data.has_chores else 0):
                seat = self.data.first_chore + self.way[index]
                self.way_crew[seat] = self.crews.crew[seat]
        self.decoder.revert()
        self.decoder.decode(self.count, self.count)
        self.decoder.keep()
