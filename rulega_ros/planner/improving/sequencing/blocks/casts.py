"""The choices of way and robots among which the tabu search can move an operation."""

from __future__ import annotations

from collections.abc import Sequence

from rulega_ros.planner.problem.instance import Instance

_MOST_PARTNERS = 8
"""For each lead robot and way: the fastest so many."""


class Casts:
    """A *cast* is a ``lead`` option, a ``partner`` option or -1, and the ``time`` that they take.

    Operation ``n`` has those from ``start[n]`` to ``start[n + 1]``, fastest first. It has none if
    it has no choice, or if its choice bears on more than its one or two robots.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, options = instance, instance.options
        self.start, self.lead, self.partner, self.time = [0], list[int](), list[int](), list[int]()
        bound = {number for tie in instance.ties for number in tie}
        bound.update(instance.dependents.rows(), instance.dependents.item)
        for number in range(instance.size):
            if number not in bound and instance.forms.is_varied[number]:
                self._add_varied(number)
            elif number not in bound and instance.crew_size[number] == 1:
                row = options.span(number)
                if len(row) > 1:
                    self.lead += row
                    self.partner += [-1] * len(row)
                    self.time += options.amount[row.start : row.stop]
            self.start.append(len(self.lead))

    def _add_varied(self, number: int) -> None:
        instance, forms = self._instance, self._instance.forms
        if not all(is_simple(instance, form) for form in forms.of(number)):
            return
        times, casts = forms.options.amount, []
        for lead in forms.options.span(number):
            rows = forms.partners.items(forms.form_of[lead])
            for partner in forms.options.span(rows[0])[:_MOST_PARTNERS] if rows else [-1]:
                casts.append((max(times[lead], times[partner] if rows else 0), lead, partner))
        for time, lead, partner in sorted(casts):
            self.time.append(time)
            self.lead.append(lead)
            self.partner.append(partner)

    def nearest(self, crew: Sequence[int]) -> list[int]:
        """Each operation's cast in a crew array, or else one with the same lead."""
        found, seats = [-1] * self._instance.size, self._instance.forms.first_seat
        for number in range(self._instance.size):
            row = range(self.start[number], self.start[number + 1])
            if row:
                lead, *partners = crew[seats[number] : seats[number + 1]]
                found[number] = first = self.lead.index(lead, row.start, row.stop)
                for cast in range(first, row.stop) if self.partner[first] >= 0 else ():
                    if (self.lead[cast], self.partner[cast]) == (lead, partners[0]):
                        found[number] = cast
        return found


def is_simple(instance: Instance, form: int) -> bool:
    """Whether a variant needs one or two robots, and nothing else."""
    variant = instance.forms.variants[form - instance.size]
    has_more = variant.uses or variant.effects or variant.batch_kind or variant.place
    return 1 <= variant.robots <= 2 and not (has_more or variant.tool_ahead or variant.place_ahead)
