"""The part of accepting a task that grows with its size, and needs none of the cell's state.

A host that must stay prompt has it done on another thread, or in another process.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rulega_ros.dispatch.journal.task_text import digest_of, digests_and_texts, text_of
from rulega_ros.dispatch.work.course import Branches, Course, branches_of, course_of
from rulega_ros.model.cell import Cell, Stock
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.limits import Limits
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task, followed
from rulega_ros.model.validation import task_mistakes
from rulega_ros.planner.decoding.repair import repair

_AMPLE = 2**40
_MOST_MISTAKES = 20
_VERY_LARGE = 1000
_LARGE = 100
"""Operations. For a larger task, nothing is left to be worked out when it is first needed."""


class PreparedTask(NamedTuple):
    """A valid task, in the forms that the dispatcher looks things up in. None of it changes."""

    task: Task
    course: Course
    """With the likeliest outcomes."""
    branches: Branches | None
    digest: str
    text: str
    """The task as it was submitted, for the journal."""


class Vetted(NamedTuple):
    """A task, with why it is not valid in the cell, or else with what is needed to run it."""

    task: Task
    objection: str = ""
    prepared: PreparedTask | None = None


def vet(task: Task, cell: Cell, limits: Limits) -> Vetted:
    if mistakes := task_mistakes(task, cell, limits):
        left_out = len(mistakes) - _MOST_MISTAKES
        more = f"\nand {left_out} more" if left_out > 0 else ""
        return Vetted(task, "\n".join(map(str, mistakes[:_MOST_MISTAKES])) + more)
    prepared = prepare_anew(task, cell)
    for course in _courses_to_try(prepared):
        if objection := _lack_of_plan(course, replace(course.task, id=task.id), cell):
            return Vetted(task, objection)
    if len(task.operations) > _LARGE:
        prepared.course.outline.work_out_all()
    return Vetted(task, "", prepared)


def _courses_to_try(prepared: PreparedTask) -> Iterator[Course]:
    """The likeliest, and those that differ from it in one outcome."""
    if prepared.course.routing:
        yield prepared.course
    if (branches := prepared.branches) and len(branches.operations) <= _LARGE:
        for name, operation in branches.operations.items():
            courses = (branches.course({name: outcome}) for outcome in operation.outcomes)
            yield from (each for each in courses if each is not prepared.course)


def _lack_of_plan(course: Course, task: Task, cell: Cell) -> str:
    """Why its places, spans, windows or refills leave no plan. For other stock, a cell waits."""
    cell = amply_stocked(cell)
    if not _has_plans_in_pieces(course, task, cell):
        try:
            repair(Problem(cell=cell, tasks=(task,)))
        except NoPlanError as error:
            return str(error)
    return ""


def amply_stocked(cell: Cell) -> Cell:
    """With full feeders, and with no lack of any other stock, or of room in it."""
    stock = {
        name: replace(each, level=each.capacity or 0) if each.refill else Stock(level=_AMPLE)
        for name, each in cell.stock.items()
    }
    return replace(cell, stock=stock) if stock else cell


def _has_plans_in_pieces(course: Course, task: Task, cell: Cell) -> bool:
    """Whether the task is very large, and has a plan for each few stages, as it will be planned.

    A plan for thousands of windows at once would take many seconds.
    """
    if len(course.operations) <= _VERY_LARGE:
        return False
    pieces: list[set[str]] = [set()]
    for stage in course.outline.stages().operations:
        if len(pieces[-1]) >= _LARGE:
            pieces.append(set())
        pieces[-1].update(stage)
    try:
        for names in pieces:
            repair(Problem(cell=cell, tasks=(_piece(course, task, names),)))
    except NoPlanError:
        return False
    return True


def _piece(course: Course, task: Task, names: set[str]) -> Task:
    def alone(operation: Operation) -> Operation:
        places: dict[str, Any] = {
            key: followed(getattr(operation, key), course.operations)
            for key in ("at", "from_place", "to_place")
        }
        after, within = (
            {name: time_ms for name, time_ms in times.items() if name in names}
            for times in (operation.after, operation.within)
        )
        return replace(operation, after=after, within=within, **places)

    operations = tuple(alone(each) for each in task.operations if each.id in names)
    spans = tuple(span for span in task.spans if span.first in names)
    return replace(task, operations=operations, spans=spans)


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


def copy_of(product: PreparedTask, task_id: str) -> PreparedTask:
    """A piece of a product."""
    (piece,) = copies(Vetted(product.task, "", product), [task_id])
    assert piece.prepared
    return piece.prepared


def prepare_anew(task: Task, cell: Cell) -> PreparedTask:
    """For a valid task that the journal does not have yet."""
    return prepare(task, cell, digest_of(task), text_of(task))


def prepare(task: Task, cell: Cell, digest: str, text: str) -> PreparedTask:
    if task.due_at:
        task = replace(task, due_at="")  # It becomes a ``due_ms`` when the task is accepted.
    branches = branches_of(task, cell)
    course = branches.course({}) if branches else course_of(task, cell)
    return PreparedTask(task, course, branches, digest, text)
