# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The tabu search's moves: a critical operation goes elsewhere in its block, or to other robots.

A move is judged from heads and tails, and only the one that is made has its paths found anew.
"""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.improving.sequencing.blocks.shop import SLACK, Shop
from cython.cimports.rulega_ros.planner.problem.data import NEVER
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.improving.sequencing.settings import SequencingTuning

CastPointer = Any
MovePointer = Any
"""To the structs of the .pxd files, for which Python has no names."""

_BARS = cython.declare(cython.longlong, 1 << 15)
"""Entries in the hash table of what may not be undone."""
_MOST_PASSED = cython.declare(cython.longlong, 40)


@cython.final
@cython.cclass
class Moves:
    """A *block* is a run of the critical ``path`` on one robot. A move's *excess* is by how much
    the longest path through it passes the targets, and its cost adds ``thrift`` times the work that
    it adds. One that would undo a recent move is forbidden, unless its excess is below ``to_beat``.
    """

    def __init__(self, shop: Shop, chance: Chance, tuning: SequencingTuning) -> None:
        self.shop, self.chance, self.memory, self.turn = shop, chance, Memory(), 0
        self.data, self.path = self.shop.data, self.memory.zeros(2 * self.shop.size + 1)
        self.barred_until = cython.cast(cython.p_int, self.memory.zeros(_BARS // 2))
        self.tenure, self.absence = tuning.tenure, tuning.absence
        self.thrift, self.to_beat, self.effort = 0.0, 1, 0
        self.allowed = cython.cast("Move*", self.memory.zeros(18))
        self.forbidden, self.gaps = self.allowed + 1, cython.cast("Gap*", self.memory.zeros(8))
        self.places = cython.cast(cython.pp_int, self.memory.zeros(2))

    def make_best(self, last: int) -> None:
        """On a longest path to that operation. If all are forbidden, any one is made."""
        self.allowed.rivals = self.forbidden.rivals = 0
        self.turn, weighed = self.turn + 1, -1 + 0 * last
        self.trace_path(last)
        self.weigh_blocks()
        for index in range(self.length if self.shop.has_choices else 0):
            operation = self.shop.stops[self.path[index]].operation
            if operation != weighed and self.shop.cast[operation] >= 0:
                self.weigh_casts(operation)
            weighed = operation
        move = self.allowed if self.allowed.rivals else self.forbidden
        if move.rivals and move.cast < 0:
            self.reorder(move)
        elif move.rivals:
            self.recast(move)

    def trace_path(self, stop: int) -> None:
        """Back from there, by chance where several causes are just in time. An operation at which
        the path changes robots is in it with both its stops.
        """
        stops, links, self.length = self.shop.stops, self.data.predecessors, 0
        while stop != self.data.size:
            self.path[self.length], self.length = stop, self.length + 1
            own, operation = stops + stop, stops[stop].operation
            start, cause = own.sides[0].path - own.duration, self.data.size
            for link in range(links.start[operation], links.start[operation + 1]):
                if stops[links.item[link]].sides[0].path + links.amount[link] == start:
                    cause = links.item[link]
            for seat in range(stops[operation].seats):
                before = stops[own.twin if seat else stop].sides[0].neighbour
                if before == self.data.size or stops[before].sides[0].path != start:
                    continue
                if cause == self.data.size or self.chance.below(2):
                    cause, self.path[self.length] = before, own.twin
                    self.length += seat
            stop = cause
        self.effort += 4 * self.length

    def weigh_blocks(self) -> None:
        """Each operation may go to either end of its block, and each end to anywhere inside."""
        first, path, stops = 0 * self.length, self.path, self.shop.stops
        for last in range(self.length):
            if last + 1 < self.length and stops[path[last]].sides[0].neighbour == path[last + 1]:
                continue
            for index in range(first, last + 1):
                ahead, back = index - first, last - index
                if ahead:
                    self.weigh(path[index], 1, ahead if back else 1, ahead)
                if back:
                    self.weigh(path[index], 0, max(2, back) if ahead else 2, back)
            first = last + 1

    def weigh(self, number: int, side: int, least: int, most: int) -> None:
        """The moves past so many on that side. It stops at one that may have to stay beyond it."""
        stops, back, own = self.shop.stops, 1 - side, self.shop.stops + number
        run, longest = stops[own.sides[back].neighbour].sides[back].path, 2 * SLACK
        passed, is_barred = own.sides[side].neighbour, False
        for count in range(1, min(most, _MOST_PASSED) + 1 if least <= _MOST_PASSED else 0):
            stop = stops + passed
            if count > 1 and stop.sides[side].path < own.sides[side].outer:
                return
            run = max(run, stop.sides[back].outer) + stop.duration
            longest = max(longest, run + stop.sides[side].outer)
            is_barred |= self.bar(number, passed, side)[0] > self.turn
            beyond, self.effort = stop.sides[side].neighbour, self.effort + 3
            if count >= least:
                excess = max(run, own.sides[back].outer) + own.duration
                excess += max(own.sides[side].outer, stops[beyond].sides[side].path)
                excess = max(excess, longest)
                move = self.forbidden if is_barred and excess >= self.to_beat else self.allowed
                if self.is_chosen(move, excess if move == self.allowed else 0):
                    move.stop, move.cast, move.side = number, -1, side
                    move.gaps[0].ends[back], move.gaps[0].ends[side] = passed, beyond
            passed = beyond

    def weigh_casts(self, operation: int) -> None:
        """Each in its best gaps, as Mastrolilli and Gambardella (2000) estimate them.

        One that keeps the lead must gain, or changes of partner would take every turn.
        """
        stops, own, closed = self.shop.stops, self.shop.stops + operation, 2 * SLACK
        ready, behind = self.shop.job_path(operation, 0), self.shop.job_path(operation, 1)
        present = own.sides[0].path + own.sides[1].path - own.duration
        for seat in range(own.seats):
            sides = stops[own.twin if seat else operation].sides
            path = stops[sides[0].neighbour].sides[0].path + stops[sides[1].neighbour].sides[1].path
            closed = max(closed, path)
        for number in range(self.shop.first_cast[operation], self.shop.first_cast[operation + 1]):
            cast = self.shop.casts + number
            work = cython.cast(cython.longlong, self.thrift * (cast.time - own.duration))
            least = max(closed, ready + cast.time + behind) + work
            if cast.time >= NEVER or (self.allowed.rivals and least > self.allowed.cost):
                return
            if number != self.shop.cast[operation]:
                excess = max(closed, self.find_gaps(operation, cast, ready, behind) + cast.time)
                if cast.robots[0] == own.robot and excess >= present:
                    continue
                is_barred = excess >= self.to_beat and self.is_shunned(operation, cast)
                move = self.forbidden if is_barred else self.allowed
                if self.is_chosen(move, 0 if is_barred else excess + work):
                    move.stop, move.cast = operation, number
                    move.gaps[0], move.gaps[1] = self.gaps[0], self.gaps[1]

    def find_gaps(self, operation: int, cast: CastPointer, ready: int, behind: int) -> int:
        """Fill in the best ``gaps``, and return their head and tail. It goes along the lines from
        the first gaps that can make no cycle, each time past the stop with the longest tail.
        """
        stops, places, seats, least = (
            self.shop.stops,
            self.places,
            1 if cast.partner < 0 else 2,
            NEVER,
        )
        ready = max(ready, self.shop.ready[cast.robots[0]], self.shop.ready[cast.robots[1]])
        self.effort += 12 * seats
        for seat in range(seats):
            places[seat] = self.first_ending_after(cast.robots[seat], ready)
        for _ in range(_MOST_PASSED):
            head, tail, longest = ready, behind, -1 + 0 * ready
            for seat in range(seats):
                places[seat] += 1 if stops[places[seat][0]].operation == operation else 0
                back = 2 if stops[places[seat][-1]].operation == operation else 1
                self.gaps[2 + seat].ends[0] = before = places[seat][-back]
                self.gaps[2 + seat].ends[1] = after = places[seat][0]
                head = max(head, stops[before].sides[0].path)
                if after != self.data.size and stops[after].sides[1].path > tail:
                    tail, longest = stops[after].sides[1].path, seat
            self.effort += 5 * seats
            if head + tail < least:
                least, self.gaps[0], self.gaps[1] = head + tail, self.gaps[2], self.gaps[3]
            if longest < 0 or head + behind >= least:
                break
            places[longest] += 1
        return least

    def first_ending_after(self, robot: int, time: int) -> cython.p_int:
        """A place in its line."""
        place, count = self.shop.lines[robot] + 1, self.shop.line_length[robot]
        while count > 1:
            half = count // 2
            place += half if self.shop.stops[place[half - 1]].sides[0].path <= time else 0
            count -= half
        return place

    def is_shunned(self, operation: int, cast: CastPointer) -> bool:
        """Whether it has lately left one of these robots."""
        lead, partner = self.shun(operation, cast.robots[0]), self.shun(operation, cast.robots[1])
        return lead[0] > self.turn or (cast.partner >= 0 and partner[0] > self.turn)

    def is_chosen(self, best: MovePointer, cost: int) -> bool:
        """Whether a move of this cost replaces the best. Of equal ones, each is as likely to."""
        if best.rivals and cost > best.cost:
            return False
        best.rivals = best.rivals + 1 if best.rivals and cost == best.cost else 1
        best.cost = cost
        return best.rivals == 1 or not self.chance.below(best.rivals)

    def reorder(self, move: MovePointer) -> None:
        """Its way back is barred for a while; or the move itself, if it cannot be made."""
        stops, own, side = self.shop.stops, self.shop.stops + move.stop, move.side
        until = self.turn + self.tenure + self.chance.below(self.tenure + 1)
        member, passed = own.sides[side].neighbour, move.gaps[0].ends[1 - side]
        seat = 0 if move.stop == own.operation else 1
        move.gaps[seat] = move.gaps[0]
        for end in range(2):
            move.gaps[1 - seat].ends[end] = stops[own.twin].sides[end].neighbour
        if not self.shop.move(own.operation, -1, move.gaps):
            self.bar(move.stop, passed, side)[0] = until
            return
        while member != move.stop:
            self.bar(member, move.stop, side)[0] = until
            member = stops[member].sides[side].neighbour

    def recast(self, move: MovePointer) -> None:
        """It shuns the robots that it has left or failed to reach; or with none, its lead."""
        old, new = self.shop.casts + self.shop.cast[move.stop], self.shop.casts + move.cast
        is_made = self.shop.move(move.stop, move.cast, move.gaps)
        shunned, kept = old if is_made else new, new if is_made else old
        turns = 2 + self.chance.below(8 + cython.cast(cython.int, self.absence * self.length))
        for seat in range(2):
            if shunned.robots[seat] != kept.robots[seat]:
                self.shun(move.stop, shunned.robots[seat])[0] = self.turn + turns
        if old.robots[0] == new.robots[0] and old.robots[1] == new.robots[1]:
            self.shun(move.stop, old.robots[0])[0] = self.turn + turns

    def bar(self, one: int, passed: int, side: int) -> cython.p_int:
        """The turn until which the one stop may not pass the other on that side."""
        earlier, later = (passed if side else one), (one if side else passed)
        return self.barred_until + (earlier * 2477 + later & _BARS - 1)

    def shun(self, operation: int, robot: int) -> cython.p_int:
        """The turn until which the operation may not be given to the robot."""
        return self.bar(operation, 2 * self.data.size + 1 + robot, 0)
