# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Moves at random that change who shares a batch, and when refills and changeovers are done."""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.decoding.chores import chore_number
from cython.cimports.rulega_ros.planner.improving.sequencing.edits import Edits
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.problem.instance import Instance

Links = Any
"""The struct ``Rows``, for which Python has no name."""

_REACH = cython.declare(cython.longlong, 80)
"""How many positions ahead of its need a chore may be put in one move."""


@cython.final
@cython.cclass
class ProcessMoves:
    """``batching`` are the operations that can be in a batch, and ``needy`` those that can need a
    chore. Each move returns False if nothing came of it.
    """

    def __init__(self, edits: Edits) -> None:
        self.edits, self.memory = edits, Memory()
        self.data, self.graph, self.crews = self.edits.data, self.edits.graph, self.edits.crews
        self.chance = self.edits.chance
        batching, needy = (
            batching_operations(self.data.instance),
            needy_operations(self.data.instance),
        )
        self.batching, self.batching_count = self.memory.copy_of(batching), len(batching)
        self.needy, self.needy_count = self.memory.copy_of(needy), len(needy)

    def rebatch(self) -> bool:
        """An operation joins or leaves the batch before it, or goes to one near by."""
        operation = self.batching[self.chance.below(self.batching_count)]
        mode, visit = self.crews.modes + operation, self.graph.visits[operation]
        if not mode.batch_kind:
            return False
        reach = self.data.robot_batch[mode.robot]
        rival = visit + self.chance.below(2 * reach + 1) - reach
        if not self.graph.lines[mode.robot] < rival < self.graph.line_ends[mode.robot]:
            return False
        is_leader = visit[-1].operation < 0 or visit[-1].end != visit.end
        if rival.end == visit.end:
            closer = visit[-1].operation
            if not is_leader and self.data.member_of[operation] >= 0 <= self.data.member_of[closer]:
                closer = self.data.span_last[self.data.member_of[closer]]
                self.edits.put_between(self.opener_of(operation), closer, -1)
            return self.set_joining(operation, is_leader) or self.edits.last >= 0
        if is_leader and visit[1].operation >= 0 and visit[1].end == visit.end:
            self.set_joining(visit[1].operation, False)
        self.set_joining(operation, True)
        opener, others = self.opener_of(operation), self.opener_of(rival.operation)
        if rival > visit:
            self.edits.shift(opener, self.edits.position[others], False)
        else:
            self.edits.shift(
                opener, min(self.edits.position[opener], self.edits.position[others] + 1), False
            )
        return True

    def set_joining(self, operation: int, joins: bool) -> bool:
        """The option that joins comes right after the one that does not."""
        mode = self.crews.modes + operation
        if not mode.batch_kind or self.data.joins[mode.form] == joins:
            return False
        self.crews.assign(operation, 0, self.crews.lead_of(operation) + (1 if joins else -1))
        return True

    def opener_of(self, operation: int) -> int:
        """What admits it to a batch: the first of its span, or else it itself."""
        span = self.data.member_of[operation]
        return self.data.span_first[span] if span >= 0 <= self.data.span_first[span] else operation

    def rehost(self) -> bool:
        if self.chance.below(2):
            return self.move_chore()
        operation = self.needy[self.chance.below(self.needy_count)]
        if self.chance.below(2):
            return self.host_change(operation) or self.host_refill(operation)
        return self.host_refill(operation) or self.host_change(operation)

    def move_chore(self) -> bool:
        """A hosted chore goes to a host near by, or is left until it is needed."""
        hosted, first = self.crews.crew + self.data.first_chore, self.chance.below(self.data.size)
        for position in range(first, min(self.data.size, first + _REACH)):
            host = self.edits.order[position]
            chore = hosted[host]
            if chore:
                self.crews.host(host, 0)
                target = position + self.chance.below(25) - 12
                if self.chance.below(3) and 0 <= target < self.data.size:
                    self.crews.host(self.edits.order[target], chore)
                return True
        return False

    def host_change(self, operation: int) -> bool:
        """The machine's tool for it is mounted sooner, once the machine's work before is placed."""
        mode = self.crews.modes + operation
        if not (mode.seats and mode.tool):
            return False
        machine = self.crews.robot_in(operation, 0)
        if not self.data.needs_changer[machine]:
            return False
        visit = self.graph.first_ending_after(machine, self.graph.decoder.kept_end[operation] - 1)
        if visit.operation != operation or visit[-1].mounted == mode.tool:
            return False
        earliest, before = 0 * operation, visit[-1].operation
        if before >= 0:
            span = self.data.member_of[before]
            earliest = self.edits.position[self.data.span_last[span] if span >= 0 else before] + 1
        helper = self.any_of(self.data.changers, machine)
        host = self.host_before(self.opener_of(operation), earliest, helper)
        self.crews.host(host, chore_number(self.data, machine, mode.tool, helper))
        return True

    def host_refill(self, operation: int) -> bool:
        """A feeder that it takes from is refilled some time before it."""
        takes, form = self.data.takes, self.crews.modes[operation].form
        if takes.start[form] == takes.start[form + 1]:
            return False
        link = takes.start[form] + self.chance.below(takes.start[form + 1] - takes.start[form])
        stock, row = takes.item[link], self.data.refill_row[takes.item[link]]
        if row < -1:
            return False
        helper = self.any_of(self.data.options, row) if row >= 0 else self.data.robots
        host = self.host_before(operation, 0, helper)
        self.crews.host(host, chore_number(self.data, self.data.robots + stock, 0, helper))
        return True

    def any_of(self, helpers: Links, row: int) -> int:
        count = helpers.start[row + 1] - helpers.start[row]
        return (
            helpers.item[helpers.start[row] + self.chance.below(count)]
            if count
            else self.data.robots
        )

    def host_before(self, operation: int, earliest: int, helper: int) -> int:
        """It or an earlier one, at random. Where that is not the helper's, its next one may be."""
        last = self.edits.position[operation]
        room = max(0, min(last - earliest, _REACH))
        first = last - self.chance.below(room + 1)
        for position in range(first, last if self.chance.below(3) else 0):
            host = self.edits.order[position]
            if self.crews.has_seat(host, helper, self.crews.modes[host].seats):
                return host
        return self.edits.order[first]


def batching_operations(instance: Instance) -> list[int]:
    forms, found = instance.forms, []
    for number in instance.varied:
        kinds = [forms.variants[form - instance.size].batch_kind for form in forms.of(number)]
        if any(kinds):
            found.append(number)
    return found


def needy_operations(instance: Instance) -> list[int]:
    stock, changeovers, found = instance.stock, instance.changeovers, []
    for number in range(instance.size if instance.has_chores else 0):
        has_changer = any(map(changeovers.needs_changer.__getitem__, instance.robots_of(number)))
        for form in instance.forms.of(number):
            is_fed = not stock.refills.keys().isdisjoint(stock.takes.items(form))
            if is_fed or (has_changer and changeovers.of_form[form]):
                found.append(number)
                break
    return found
