"""A solution's way back into the model's names, and the tidying that comes before it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from rulega_ros.model.plan import Plan
from rulega_ros.planner.decoding.decoder import Decoder
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Chore, Solution, plan_of

_MOST_PLACEMENTS = 1_000_000


def spell_out(data: ProblemData, solution: Solution) -> Plan:
    """The operations by start, with the moves, tool changes and refills that they need."""
    instance: Instance = data.instance
    chores = Decoder(data).chores_in(solution) if instance.has_chores and instance.size else {}
    return plan_of(instance, solution, _without_idle_changes(instance, solution, chores))


def _without_idle_changes(
    instance: Instance, solution: Solution, chores: Mapping[int, Sequence[Chore]]
) -> Mapping[int, Sequence[Chore]]:
    """A search may change a machine that gets no more work, only to delay the change's helper."""
    if solution.crew is None or all(e.machine < 0 for own in chores.values() for e in own):
        return chores
    first_seat, robot_of = instance.forms.first_seat, instance.forms.options.item
    kept, used_later = {}, {-1}
    for number in reversed(solution.order):
        seats = solution.crew[first_seat[number] : first_seat[number + 1]]
        used_later.update(robot_of[option] for option in seats)
        if number in chores:
            kept[number] = [each for each in chores[number] if each.machine in used_later]
    return kept


def tidied(data: ProblemData, solution: Solution) -> Solution:
    """Without the early chores and the setups ahead that do nothing for the score."""
    instance: Instance = data.instance
    if solution.crew is None or not instance.has_process_rules:
        return solution
    forms, crew, plainer = instance.forms, solution.crew, []
    for number in reversed(solution.order):
        first, chore = forms.first_seat[number], forms.first_seat[-1] + number
        if instance.has_chores and crew[chore]:
            plainer.append((chore, [0]))
        seats = crew[first : forms.first_seat[number + 1]]
        variant = forms.variant_in(number, seats)
        if variant and (variant.tool_ahead or variant.place_ahead):
            choice = forms.choice(number, seats)
            for plain in (choice._replace(tool_ahead=""), choice._replace(place_ahead="")):
                if plain != choice and (options := forms.crew_for(number, plain)):
                    plainer.append((first, options))
    decoder = Decoder(data) if plainer else None
    for index, values in plainer[: _MOST_PLACEMENTS // instance.size]:
        assert decoder
        trial = [*crew[:index], *values, *crew[index + len(values) :]]
        found = decoder.decoded(solution.order, trial)
        if found and found.score <= solution.score:
            solution, crew = found, trial
    return solution
