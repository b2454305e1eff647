"""Which operations of a task run, given what its inspections find. The task must be valid."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType

from rulega_ros.model.task import Operation, Span, Task

_NOTHING_FOUND: Mapping[str, str] = MappingProxyType({})


def likeliest(operation: Operation) -> str:
    """The outcome that a plan assumes: the first on a tie, and empty if it has none."""
    return max(operation.outcomes, key=operation.outcomes.__getitem__, default="")


def skipped(task: Task, found: Mapping[str, str]) -> frozenset[str]:
    """The operations whose ``when`` fails, with the outcomes ``found`` and else the likeliest.

    A skipped operation finds nothing, so one whose ``when`` names it is skipped too.
    """
    outcomes: dict[str, str] = {}
    names = []
    for operation in task.in_order():
        if any(outcomes.get(name) not in wanted for name, wanted in operation.when.items()):
            names.append(operation.id)
        elif operation.outcomes:
            outcomes[operation.id] = found.get(operation.id) or likeliest(operation)
    return frozenset(names)


def redone(task: Task, operation_id: str) -> frozenset[str]:
    """What is to be done again when this operation ends: its ``back_to`` and all that follow it."""
    target = next(each.back_to for each in task.operations if each.id == operation_id)
    return frozenset(from_on(task.in_order(), target) if target else ())


def as_planned(task: Task, found: Mapping[str, str] = _NOTHING_FOUND) -> Task:
    """One round of the task, as a plain task that has only the operations that then run.

    A round ends with the first operation that has ``back_to`` or ``scraps``. A span that stays open
    for the next round lasts until that operation ends.
    """
    if not task.has_branches and not any(each.results_of for each in task.operations):
        return task
    order = task.in_order()
    left_out = set(skipped(task, found))
    ends = [each for each in order if each.ends_round and each.id not in left_out]
    for end in ends:
        left_out |= held_back(order, end)
    waits = _waits_past(order, left_out)
    operations = tuple(
        _plain(each, waits[each.id], left_out)
        for each in task.operations
        if each.id not in left_out
    )
    end_id = next((each.id for each in ends if each.id not in left_out), "")
    return replace(task, operations=operations, spans=tuple(_spans(task, left_out, end_id)))


def held_back(order: list[Operation], end: Operation) -> set[str]:
    """What never begins in a round that this operation ends. ``order`` is ``Task.in_order``.

    Those operations follow every outcome that leads to it, and it does not wait for them.
    """
    followers = [from_on(order, name) for name in end.when or (end.id,)]
    return set.intersection(*followers) - up_to(order, end.id)


def from_on(order: Iterable[Operation], name: str) -> set[str]:
    """The operation and all that follow it."""
    names = {name}
    for operation in order:
        if not names.isdisjoint(operation.after):
            names.add(operation.id)
    return names


def up_to(order: list[Operation], name: str) -> set[str]:
    """The operation and all that it waits for."""
    names = {name}
    for operation in reversed(order):
        if operation.id in names:
            names.update(operation.after)
    return names


def _waits_past(order: list[Operation], left_out: set[str]) -> dict[str, dict[str, int]]:
    """Each operation's predecessors that run. A skip takes no time, but its waits are kept."""
    waits: dict[str, dict[str, int]] = {}
    needed = {each.id for each in order} - left_out
    for operation in reversed(order):
        if operation.id in needed:
            needed.update(operation.after)
    for operation in (each for each in order if each.id in needed):
        own = waits[operation.id] = {}
        for name, wait in operation.after.items():
            for earlier, more in waits[name].items() if name in left_out else ((name, 0),):
                own[earlier] = max(own.get(earlier, 0), wait + more)
    return waits


def _plain(operation: Operation, after: dict[str, int], left_out: set[str]) -> Operation:
    has_keys = operation.outcomes or operation.when or operation.results_of or operation.ends_round
    if not has_keys and left_out.isdisjoint(operation.after):
        return operation
    return replace(
        operation,
        after=after,
        within={name: most for name, most in operation.within.items() if name not in left_out},
        outcomes={},
        when={},
        back_to="",
        at_most=1,
        otherwise="",
        scraps=False,
        results_of=(),
    )


def _spans(task: Task, left_out: Collection[str], end_id: str) -> Iterator[Span]:
    for span in task.spans:
        members = tuple(name for name in span.one_robot if name not in left_out)
        if span.first not in left_out and (members or span.holds):
            stand_in = end_id if span.keeps_something else members[-1]
            last = next((name for name in span.lasts if name not in left_out), stand_in)
            yield replace(span, one_robot=members, last=last, shared=span.shared and bool(members))
