"""The last resort for a first plan: try every order and crew for the work that is in a knot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, product

from rulega_ros.model.errors import NoPlanError
from rulega_ros.planner.decoding.banker import Banker
from rulega_ros.planner.decoding.chores import chores_for
from rulega_ros.planner.decoding.shortages import likely_shortage
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Solution

_STEPS, _STEPS_PER_OPERATION = 40_000, 20
_HURRIED_STEPS = 4_000
_MOST_PARTNERS = 24
"""Sets of them that are tried with each lead robot."""

_Choice = tuple[int, tuple[int, ...]]
"""An operation, and an option for each of its seats."""


def find_way_out(instance: Instance, banker: Banker, rank: Sequence[int]) -> None:
    """Give the banker a way to do what is outstanding, or raise NoPlanError with the cause."""
    _Search(instance, banker, sorted(banker.outstanding(), key=rank.__getitem__)).run(_STEPS)


def find_whole_plan(data: ProblemData, ranked: list[int], *, is_hurried: bool) -> Solution:
    """For where the work that was placed first may be what is in the way. Raises NoPlanError."""
    banker = Banker(data, ranked)
    _Search(data.instance, banker, ranked).run(_HURRIED_STEPS if is_hurried else _STEPS)
    while banker.count < len(ranked):
        if banker.follow_way() < 0:
            raise RuntimeError("the order of operations that was found cannot be followed")
    solution: Solution = banker.decoder.solution()
    return solution


class _Search:
    """Depth first. While no window is open, times do not matter, so dead ends are remembered."""

    def __init__(self, instance: Instance, banker: Banker, operations: list[int]) -> None:
        self._instance, self._banker, self._operations = instance, banker, operations
        self._decoder, self._crews = banker.decoder, banker.decoder.crews
        self._left = set(operations)
        self._windows = [(a, b) for b in operations for a in instance.spans.windows.items(b)]
        self._members: dict[int, tuple[int, ...]] = {span.first: () for span in instance.spans.open}
        for span in instance.spans.open:
            self._members[span.first] += tuple(n for n in span.members if instance.crew_size[n])[:1]
        self._tie = {number: tie[0] for tie in instance.ties for number in tie}
        self._is_whole = len(operations) == instance.size
        self._dead: set[object] = set()
        self._cause, self._deepest, self._is_timed = "", -1, False

    def run(self, steps: int) -> None:
        steps += _STEPS_PER_OPERATION * len(self._operations)
        trail = [self._steps(0, frozenset())]
        while trail and self._left and (steps := steps - 1):
            binding = next(trail[-1], False)
            if binding is False:
                trail.pop()
            elif isinstance(binding, frozenset):
                trail.append(self._steps(len(trail), binding))
        self._banker.settle(-1 if self._left else self._banker.count + len(self._operations))
        if self._left:
            raise self._refusal(is_proven=not trail and not self._is_timed)

    def _steps(self, depth: int, bound: frozenset[_Choice]) -> Iterator[frozenset[_Choice] | None]:
        """Yields after each trial: the choices that bind later work if it worked, or else None."""
        left, position, before = self._left, self._banker.count + depth, self._instance.predecessors
        is_open = any(a not in left and b in left for a, b in self._windows)
        state = None if is_open else (hash(frozenset(left)), bound)
        if state in self._dead:
            return
        for operation in self._operations:
            if operation not in left or not left.isdisjoint(before.items(operation)):
                continue
            was_led = self._crews.is_led(operation)
            for chore, choices in product(self._chores(operation), self._choices(operation)):
                changes, excess = self._crews.changes, self._crews.excess
                for number, crew in choices:
                    for seat, option in enumerate(crew):
                        self._crews.assign(number, seat, option)
                    if number != operation:
                        self._crews.loosen(number)
                if self._instance.has_chores:
                    self._crews.host(operation, chore)
                self._decoder.put(position, operation)
                if self._crews.excess > excess and not self._is_whole:
                    yield None
                elif self._decoder.decode(position, position + 1):
                    left.remove(operation)
                    binding = [each for each in choices if self._binds(each[0])]
                    yield bound.union(binding, [(~operation, (chore,))] if chore else ())
                    left.add(operation)
                else:
                    self._note_failure(operation, depth)
                    yield None
                self._crews.revert(changes)
                if was_led:
                    self._crews.loosen(operation)
        if state:
            self._dead.add(state)

    def _binds(self, number: int) -> bool:
        instance = self._instance
        is_member = any(number in members for members in self._members.values())
        is_bound = is_member or number in self._tie or bool(instance.dependents.span(number))
        return is_bound or instance.forms.is_varied[number]

    def _chores(self, operation: int) -> list[int]:
        """Work that opens something may have to see to a chore first, while it still can."""
        data = self._banker.data
        if not (self._instance.has_chores and data.obligations.links.span(operation)):
            return [0]
        task = self._instance.task_of[operation]
        later = [
            n for n in self._operations if n in self._left and self._instance.task_of[n] == task
        ]
        return [0, *chores_for(data, later)]

    def _choices(self, operation: int) -> list[tuple[_Choice, ...]]:
        places, seats = self._instance.places, self._instance.forms.first_seat
        ahead = (~places.begin[operation], ~places.finish[operation])
        unchosen = {
            self._tie.get(number, number): number
            for number in (*self._members.get(operation, ()), *ahead, operation)
            if number >= 0 and seats[number] < seats[number + 1]
            if not self._crews.is_chosen(number)
            or (number == operation and self._crews.is_led(number))
        }
        crews = ([(n, crew) for crew in self._crews_of(n)] for _, n in sorted(unchosen.items()))
        return list(islice(product(*crews), _STEPS))

    def _crews_of(self, number: int) -> Iterator[tuple[int, ...]]:
        forms, crews = self._instance.forms, self._crews
        if not forms.is_varied[number]:
            yield from islice(
                combinations(forms.options.span(number), forms.robots[number]), _STEPS
            )
            return
        for lead in forms.options.span(number):
            if not crews.is_chosen(number) or crews.may_refine(number, crews.lead_of(number), lead):
                rows = map(forms.options.span, forms.partners.items(forms.form_of[lead]))
                for partners in islice(product(*rows), _MOST_PARTNERS):
                    if len({forms.options.item[each] for each in partners}) == len(partners):
                        yield lead, *partners

    def _note_failure(self, operation: int, depth: int) -> None:
        instance, timeline, missed = self._instance, self._decoder.timeline, self._decoder.missed
        is_lock = missed < 0 and max(timeline.busy_robot, timeline.busy_resource) >= 0
        self._is_timed |= not is_lock
        if depth <= self._deepest:
            return
        self._deepest, name = depth, repr(instance.operations[operation].id)
        if missed >= 0:
            opener = repr(instance.operations[missed].id)
            is_window = missed in instance.spans.windows.item
            self._cause = (
                f"a window after {opener} would be missed"
                if is_window
                else f"{name} cannot run in one batch with {opener}"
            )
        elif timeline.busy_robot >= 0:
            robot = instance.robot_names[timeline.busy_robot]
            self._cause = f"{name} needs {robot}, which is still occupied by a span"
        elif timeline.busy_resource >= 0:
            resource = instance.resource_names[timeline.busy_resource]
            self._cause = f"{name} needs more of {resource!r} than is free at that time"
        else:
            self._cause = likely_shortage(instance, operation)

    def _refusal(self, *, is_proven: bool) -> NoPlanError:
        instance = self._instance
        numbers = dict.fromkeys(instance.task_of[number] for number in self._operations)
        tasks = [instance.problem.tasks[number] for number in numbers]
        subject = ("task " if len(tasks) == 1 else "tasks ") + ", ".join(
            repr(t.id) for t in tasks[:12]
        )
        subject += f" and {len(tasks) - 12} more" if len(tasks) > 12 else ""
        # The timeline is stricter than the checker about work of no length.
        has_instants = any(
            not instance.duration[n] and (instance.crew_size[n] or instance.uses.span(n))
            for n in self._operations
        )
        is_proven &= not (has_instants or instance.has_process_rules or instance.problem.started)
        if is_proven:
            what = "spans" if any(task.spans for task in tasks) else "holds"
            text = (
                f"{subject}: the {what} block each other in every order of the operations; in "
                f"the best order, {self._cause}"
            )
        else:
            text = (
                f"{subject}: no plan was found, although there may be one; in the best order "
                f"tried, {self._cause}"
            )
        return NoPlanError(text, [task.id for task in tasks])
