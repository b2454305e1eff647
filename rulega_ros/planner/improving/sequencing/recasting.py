# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The guided move for work with ways or partners: a new cast, in its best slot on all its lines."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.rulega_ros.planner.improving.sequencing.edits import Edits
from cython.cimports.rulega_ros.planner.improving.sequencing.setups import setup_time
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

_MOST_SLOTS = cython.declare(cython.longlong, 16)
_MOST_SAVINGS = cython.declare(cython.longlong, 12)
"""Tries at finding another operation that can make up for the stock that a new way takes."""


@cython.final
@cython.cclass
class Recasting:
    """A *cast* is an option for each seat, and the two visits that it goes between on each robot's
    line. Slots are weighed as in ``Insertions``, whose ``gain`` and ``noise`` this shares. Of a few
    ``samples``, the cheapest is tried.
    """

    def __init__(self, edits: Edits, samples: int) -> None:
        self.edits, self.memory, self.samples = edits, Memory(), samples
        self.data, self.graph, self.crews = self.edits.data, self.edits.graph, self.edits.crews
        self.chance, self.gain, self.noise = self.edits.chance, 1, 0.0
        self.best = cython.cast("Cast*", self.memory.zeros(12))
        self.trial = self.best + 1
        for index in range(2):
            self.best[index].options = self.memory.zeros(self.data.robots + 1)
            self.best[index].before = cython.cast(
                "Visit**", self.memory.zeros(self.data.robots + 1)
            )
            self.best[index].after = cython.cast("Visit**", self.memory.zeros(self.data.robots + 1))
        varied = self.data.instance.varied
        self.varied, self.varied_count = self.memory.copy_of(varied), len(varied)

    def recast(self, allowance: float) -> bool:
        operation, self.weighed = self.edits.pick(), 0
        mode = self.crews.modes + operation
        if not self.data.is_varied[operation] and mode.seats < 2:
            return False
        is_critical = self.graph.decoder.kept_start[operation] + self.graph.tail[operation] >= 0
        saved = 0.0
        for seat in range(mode.seats):
            saved += self.graph.price[self.crews.robot_in(operation, seat)] * mode.duration
        self.best.cost = INFINITY
        choices = self.data.options.start[operation + 1] - self.data.options.start[operation]
        for sample in range(1 + self.chance.below(min(self.samples, choices))):
            is_same = not sample and not self.chance.below(3)
            lead = self.crews.lead_of(operation) if is_same else self.lead_option(operation)
            if self.fill_seats(operation, lead):
                self.weigh(operation, -self.gain if is_critical else 0, saved, allowance)
        if self.best.cost == INFINITY or self.best.price > allowance:
            return False
        excess = self.crews.excess
        for seat in range(max(1, self.best.seats)):
            if self.crews.crew[self.data.first_seat[operation] + seat] != self.best.options[seat]:
                self.crews.assign_all(operation, self.best.options)
                break
        self.insert(operation)
        return self.crews.excess <= excess or self.afford(operation)

    def lead_option(self, operation: int) -> int:
        """At random, and the faster ones more often."""
        first = self.data.options.start[operation]
        count = self.data.options.start[operation + 1] - first
        index = self.chance.below(count)
        return first + (min(index, self.chance.below(count)) if count > 4 else index)

    def fill_seats(self, operation: int, lead: int) -> bool:
        """Partners at random. False if a robot comes up twice."""
        options, cast = self.data.options, self.trial
        form = self.data.form_of[lead] if self.data.is_varied[operation] else operation
        cast.seats, cast.options[0] = self.data.form_robots[form], lead
        for seat in range(1, cast.seats):
            row = self.data.seat_row(operation, form, seat)
            count = options.start[row + 1] - options.start[row]
            cast.options[seat] = options.start[row] + (self.chance.below(count) if count > 1 else 0)
            for other in range(seat):
                if options.item[cast.options[other]] == options.item[cast.options[seat]]:
                    return False
        return True

    def weigh(self, operation: int, least: int, saved: float, allowance: float) -> None:
        """Go along the lines together, each time past the visit that has the longest tail."""
        options, cast, mode = self.data.options, self.trial, self.crews.modes + operation
        ready, behind = self.graph.ready[operation], self.graph.behind[operation]
        form = self.data.form_of[cast.options[0]] if self.data.is_varied[operation] else operation
        duration, work, lead_time = options.amount[cast.options[0]], -saved, 0 * ready
        begin = self.data.form_place[form] if self.data.form_place[form] else mode.begin
        finish = self.data.form_place[form] if self.data.form_place[form] else mode.finish
        for seat in range(cast.seats):
            duration = max(duration, self.crews.time_on(operation, cast.options[seat]))
        for seat in range(cast.seats):
            work += self.graph.price[options.item[cast.options[seat]]] * duration
        if max(least, ready + duration + behind) + work > min(allowance, self.best.cost):
            return
        self.weighed += cast.seats
        for seat in range(cast.seats):
            after = self.graph.first_ending_after(options.item[cast.options[seat]], ready)
            cast.before[seat] = after - (2 if after[-1].operation == operation else 1)
            cast.after[seat] = after + (1 if after.operation == operation else 0)
        for _ in range(_MOST_SLOTS):
            head, tail, longest = ready, behind, -1 + 0 * ready
            for seat in range(cast.seats):
                robot, before, after = (
                    options.item[cast.options[seat]],
                    cast.before[seat],
                    cast.after[seat],
                )
                lead_time = out = 0 * ready
                if self.graph.has_setups:
                    tool = 0 if seat and self.data.is_crew[form] else self.data.tool[form]
                    lead_time = setup_time(
                        self.data, robot, before.place, before.mounted, begin, tool
                    )
                    place, mounted = (
                        finish if finish else before.place,
                        tool if tool else before.mounted,
                    )
                    out = setup_time(self.data, robot, place, mounted, after.begin, after.tool)
                head = max(head, before.end + lead_time)
                if after.operation >= 0 and out + after.tail > tail:
                    tail, longest = out + after.tail, seat
            excess = head + duration + tail
            price = max(excess, least) + work
            cost = price + 0.01 * max(excess, -64 * self.gain) + self.noise * self.chance.uniform()
            if cost < self.best.cost:
                self.remember(cost, price)
            if longest < 0 or head + duration + behind + work > self.best.cost:
                return
            after = cast.before[longest] = cast.after[longest]
            cast.after[longest] = after + (2 if after[1].operation == operation else 1)

    def remember(self, cost: float, price: float) -> None:
        self.best.cost, self.best.price, self.best.seats = cost, price, self.trial.seats
        copy(self.best.options, self.trial.options, max(1, self.trial.seats))
        for seat in range(self.trial.seats):
            self.best.before[seat] = self.trial.before[seat]
            self.best.after[seat] = self.trial.after[seat]

    def insert(self, operation: int) -> None:
        """What it is to precede on one line must first pass what it is to follow on another."""
        position, last, first = self.edits.position, -1 + 0 * operation, -1 + 0 * operation
        for seat in range(self.best.seats):
            before = self.best.before[seat].operation
            if before >= 0 and (last < 0 or position[before] > position[last]):
                last = before
        for seat in range(self.best.seats):
            after = self.best.after[seat].operation
            if after >= 0 and last >= 0 and position[after] < position[last]:
                self.edits.shift_with_lanes(after, position[last])
        for seat in range(self.best.seats):
            after = self.best.after[seat].operation
            if after >= 0 and (first < 0 or position[after] < position[first]):
                first = after
        self.edits.put_between(operation, last, first)

    def afford(self, operation: int) -> bool:
        """Give other operations ways that make the stock suffice again."""
        for _ in range(_MOST_SAVINGS):
            other = self.varied[self.chance.below(self.varied_count)]
            excess, changes = self.crews.excess, self.crews.changes
            if other != operation and not self.crews.is_changed[other]:
                self.crews.assign(other, 0, self.lead_option(other))
                if self.crews.excess >= excess:
                    self.crews.revert(changes)
                elif not self.crews.excess:
                    return True
        return False
