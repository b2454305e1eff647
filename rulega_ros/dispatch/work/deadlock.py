"""Whether tasks that hold resources can all finish: the banker's algorithm."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import chain

from rulega_ros.dispatch.work.task import OpenTask


def deadlocked(
    holders: Iterable[OpenTask],
    units: Mapping[str, int],
    again: Mapping[str, Iterable[str]] | None = None,
) -> set[str]:
    """The holders that cannot finish in any order, when they share these units.

    ``again`` has, by task, operations to count as pending though they are not.

    A task takes all that it holds at once and an operation gives back what it uses, so a task can
    finish exactly when each of its pending operations fits beside what is held.
    """
    spare = dict(units)
    waiting: dict[str, tuple[Mapping[str, int], dict[str, int]]] = {}
    for work in holders:
        needs: dict[str, int] = {}
        redone = (work.operations[name] for name in (again or {}).get(work.id, ()))
        for operation in chain(work.pending(), redone):
            # A carry may yet be dropped, and another way be chosen. Tasks that have those rely on
            # the planned order instead.
            is_sure = not (operation.is_carry or operation.ways)
            for resource, count in operation.uses.items() if is_sure else ():
                if count > needs.get(resource, 0):
                    needs[resource] = count
        for resource, count in work.task.holds.items():
            spare[resource] -= count
        waiting[work.id] = (work.task.holds, needs)
    while finishing := [
        task_id
        for task_id, (_, needs) in waiting.items()
        if all(count <= spare[resource] for resource, count in needs.items())
    ]:
        for task_id in finishing:
            for resource, count in waiting.pop(task_id)[0].items():
                spare[resource] += count
    return set(waiting)
