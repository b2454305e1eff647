"""The part of accepting a task that grows with its size, and needs none of the cell's state.

A host that must stay prompt has it done on another thread, or in another process.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rulega_ros.dispatch.journal.task_text import digest_of, digests_and_texts, text_of
from rulega_ros.dispatch.work.outline import Outline
from rulega_ros.dispatch.work.routing import Routing, as_dispatched
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.limits import Limits
from rulega_ros.model.problem import Problem
from rulega_ros.model.process_keys import planning_only_in_task
from rulega_ros.model.task import Operation, Task, followed
from rulega_ros.model.validation import task_mistakes
from rulega_ros.planner.decoding.repair import repair

_MOST_MISTAKES = 20
_VERY_LARGE = 1000
_LARGE = 100
"""Operations. For a larger task, nothing is left to be worked out when it is first needed."""


class PreparedTask(NamedTuple):
    """A valid task, in the forms that the dispatcher looks things up in. None of it changes."""

    task: Task
    operations: Mapping[str, Operation]
    """Each after its predecessors."""
    routing: Routing | None
    """None for a task with no places, spans or windows."""
    outline: Outline
    digest: str
    text: str
    """The task as it was submitted, for the journal."""


class Vetted(NamedTuple):
    """A task, with why it is not valid in the cell, or else with what is needed to run it."""

    task: Task
    objection: str = ""
    prepared: PreparedTask | None = None


def vet(task: Task, cell: Cell, limits: Limits) -> Vetted:
    if mistakes := list(planning_only_in_task(task)) or task_mistakes(task, cell, limits):
        left_out = len(mistakes) - _MOST_MISTAKES
        more = f"\nand {left_out} more" if left_out > 0 else ""
        return Vetted(task, "\n".join(map(str, mistakes[:_MOST_MISTAKES])) + more)
    prepared = prepare(task, cell, digest_of(task), text_of(task))
    if prepared.routing and not _has_plans_in_pieces(prepared, cell):
        try:
            repair(Problem(cell=cell, tasks=(prepared.task,)))
        except NoPlanError as error:
            return Vetted(task, str(error))
    if len(task.operations) > _LARGE:
        prepared.outline.work_out_all()
    return Vetted(task, "", prepared)


def _has_plans_in_pieces(prepared: PreparedTask, cell: Cell) -> bool:
    """Whether the task is very large, and has a plan for each few stages, as it will be planned.

    A plan for thousands of windows at once would take many seconds.
    """
    if len(prepared.operations) <= _VERY_LARGE:
        return False
    pieces: list[set[str]] = [set()]
    for stage in prepared.outline.stages().operations:
        if len(pieces[-1]) >= _LARGE:
            pieces.append(set())
        pieces[-1].update(stage)
    try:
        for names in pieces:
            repair(Problem(cell=cell, tasks=(_piece(prepared, names),)))
    except NoPlanError:
        return False
    return True


def _piece(prepared: PreparedTask, names: set[str]) -> Task:
    def alone(operation: Operation) -> Operation:
        places: dict[str, Any] = {
            key: followed(getattr(operation, key), prepared.operations)
            for key in ("at", "from_place", "to_place")
        }
        after, within = (
            {name: time_ms for name, time_ms in times.items() if name in names}
            for times in (operation.after, operation.within)
        )
        return replace(operation, after=after, within=within, **places)

    operations = tuple(alone(each) for each in prepared.task.operations if each.id in names)
    spans = tuple(span for span in prepared.task.spans if span.first in names)
    return replace(prepared.task, operations=operations, spans=spans)


def copies(vetted: Vetted, task_ids: Sequence[str]) -> Iterator[Vetted]:
    """The same task under other ids, each of which the caller has seen to be a valid name."""
    written = digests_and_texts(vetted.task, task_ids)
    for task_id, (digest, text) in zip(task_ids, written, strict=True):
        task, prepared = replace(vetted.task, id=task_id), vetted.prepared
        if prepared:
            prepared = prepared._replace(
                task=replace(prepared.task, id=task_id), digest=digest, text=text
            )
        yield Vetted(task, vetted.objection, prepared)


def prepare(task: Task, cell: Cell, digest: str, text: str) -> PreparedTask:
    is_routed = task.uses_floor_keys
    if task.due_at:
        task = replace(task, due_at="")  # It becomes a ``due_ms`` when the task is accepted.
    if is_routed:
        task = as_dispatched(task)
    operations = {operation.id: operation for operation in task.in_order()}
    routing = Routing(task, operations) if is_routed else None
    return PreparedTask(
        task, operations, routing, Outline(task, operations, routing, cell), digest, text
    )
