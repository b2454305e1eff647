"""The last resort for a first plan: try every order and crew for the work that is in a knot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, product

from rulega_ros.model.errors import NoPlanError
from rulega_ros.planner.decoding.banker import Banker
from rulega_ros.planner.problem.instance import Instance

_STEPS, _STEPS_PER_OPERATION = 40_000, 20

_Choice = tuple[int, tuple[int, ...]]
"""An operation, and an option for each of its seats."""


def find_way_out(instance: Instance, banker: Banker, rank: Sequence[int]) -> None:
    """Give the banker a way to do what is outstanding, or raise NoPlanError with the cause."""
    _Search(instance, banker, sorted(banker.outstanding(), key=rank.__getitem__)).run()


class _Search:
    """Depth first. While no window is open, times do not matter, so dead ends are remembered."""

    def __init__(self, instance: Instance, banker: Banker, operations: list[int]) -> None:
        self._instance, self._banker, self._operations = instance, banker, operations
        self._decoder, self._crews = banker.decoder, banker.decoder.crews
        self._left = set(operations)
        self._windows = [(a, b) for b in operations for a in instance.spans.windows.items(b)]
        self._members = {span.first: () for span in instance.spans.open}  # type: dict[int, tuple[int, ...]]
        for span in instance.spans.open:
            self._members[span.first] += tuple(n for n in span.members if instance.crew_size[n])[:1]
        self._tie = {number: tie[0] for tie in instance.ties for number in tie}
        self._dead: set[object] = set()
        self._cause, self._deepest, self._is_timed = "", -1, False

    def run(self) -> None:
        steps = _STEPS + _STEPS_PER_OPERATION * len(self._operations)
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
            for choices in self._choices(operation):
                changes = self._crews.changes
                for number, crew in choices:
                    for seat, option in enumerate(crew):
                        self._crews.assign(number, seat, option)
                self._decoder.put(position, operation)
                if self._decoder.decode(position, position + 1):
                    left.remove(operation)
                    yield bound.union(each for each in choices if self._binds(each[0]))
                    left.add(operation)
                else:
                    self._note_failure(operation, depth)
                    yield None
                self._crews.revert(changes)
        if state:
            self._dead.add(state)

    def _binds(self, number: int) -> bool:
        instance = self._instance
        is_member = any(number in members for members in self._members.values())
        return is_member or number in self._tie or bool(instance.dependents.span(number))

    def _choices(self, operation: int) -> Iterator[tuple[_Choice, ...]]:
        instance, places = self._instance, self._instance.places
        ahead = (~places.begin[operation], ~places.finish[operation])
        concerned = (*self._members.get(operation, ()), *ahead, operation)
        unchosen = {
            self._tie.get(number, number)
            for number in concerned
            if number >= 0 and instance.crew_size[number] and not self._crews.is_chosen(number)
        }
        return product(
            *(
                [
                    (n, crew)
                    for crew in combinations(instance.options.span(n), instance.crew_size[n])
                ]
                for n in sorted(unchosen)
            )
        )

    def _note_failure(self, operation: int, depth: int) -> None:
        instance, timeline, missed = self._instance, self._decoder.timeline, self._decoder.missed
        is_lock = missed < 0 and max(timeline.busy_robot, timeline.busy_resource) >= 0
        self._is_timed |= not is_lock
        if depth <= self._deepest:
            return
        self._deepest, name = depth, repr(instance.operations[operation].id)
        if missed >= 0:
            self._cause = f"a window after {instance.operations[missed].id!r} would be missed"
        elif timeline.busy_robot >= 0:
            robot = instance.robot_names[timeline.busy_robot]
            self._cause = f"{name} needs {robot}, which a span keeps until later"
        elif timeline.busy_resource >= 0:
            resource = instance.resource_names[timeline.busy_resource]
            self._cause = f"{name} needs more of {resource!r} than is free until later"
        else:
            self._cause = f"no robot can get to {name}, or fit it between breaks"

    def _refusal(self, *, is_proven: bool) -> NoPlanError:
        instance = self._instance
        numbers = dict.fromkeys(instance.task_of[number] for number in self._operations)
        tasks = [instance.problem.tasks[number] for number in numbers]
        subject = ("task " if len(tasks) == 1 else "tasks ") + ", ".join(repr(t.id) for t in tasks)
        # The timeline is stricter than the checker about work of no length.
        has_instants = any(
            not instance.duration[n] and (instance.crew_size[n] or instance.uses.span(n))
            for n in self._operations
        )
        if is_proven and not has_instants and not instance.problem.started:
            what = "spans" if any(task.spans for task in tasks) else "holds"
            text = f"{subject}: its {what} lock each other in every order; at best, {self._cause}"
        else:
            text = f"{subject}: no plan was found, though there may be one; at best, {self._cause}"
        return NoPlanError(text, [task.id for task in tasks])
