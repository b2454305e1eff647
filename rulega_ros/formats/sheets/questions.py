"""What is asked when a sheet could mean several things. Each answer is tried before it is shown."""

from __future__ import annotations

import shlex
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.text import notes_kept
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.task import Task

_MOST_TRIALS, _MOST_ANSWERS = 24, 6

_Read = Callable[[Choices], tuple[Cell | None, Task]]


class Answer(NamedTuple):
    condition: str
    """What is true of the sheet if these are the right choices."""
    choices: Choices


@dataclass(frozen=True, kw_only=True)
class Advice(Mistake):
    """A line of an error that offers choices with which the sheet can be read."""

    answer: Answer
    without_cell: Answer
    """The same for a plan with no cell file, which has no resources."""
    has_machines: bool


@dataclass(frozen=True, kw_only=True)
class Setback(Mistake):
    """A line of an error whose ``answers`` settle the question, but each meet another mistake."""

    answers: tuple[Answer, ...]


class Question(InputError):
    """Its ``answers`` have not been tried yet."""

    def __init__(self, mistakes: Sequence[Mistake], answers: Sequence[Answer]) -> None:
        super().__init__(mistakes)
        self.answers = answers


def with_advice(question: Question, read: _Read) -> InputError:
    """An answer that leads to another question is joined with each answer to that."""
    waiting, advice = deque(question.answers), list[Advice]()
    dead_ends: list[tuple[Answer, Mistake]] = []
    for _ in range(_MOST_TRIALS):
        if not waiting or len(advice) == _MOST_ANSWERS:
            break
        answer = waiting.popleft()
        try:
            with notes_kept():
                advice.append(_tried(answer, read))
        except InputError as error:
            further = error.answers if isinstance(error, Question) else ()
            waiting += (
                Answer(f"{answer.condition}, and {e.condition}", e.choices) for e in further
            )
            dead_ends += [] if further else [(answer, error.mistakes[0])]
    how = Mistake("say what a column holds with --column ROLE=HEADER, and the unit with --unit")
    lines = [*question.mistakes, *advice] if advice else [*question.mistakes, how]
    # To leave a column out always works, and must not seem to be the only meaning.
    if dead_ends and all("ignore" in dict(each.answer.choices.columns) for each in advice):
        answers, mistakes = zip(*dead_ends[:_MOST_ANSWERS], strict=True)
        flags = shlex.join(answers[0].choices.flags())
        lines.append(Setback(f"with {flags}, the next mistake is {mistakes[0]}", answers=answers))
    return InputError(lines)


def _tried(answer: Answer, read: _Read) -> Advice:
    (own, task), without_cell = read(answer.choices), answer
    if any(way.uses for each in task.operations for way in each.in_every_way()):
        with suppress(InputError):
            read(choices := answer.choices.naming({"resources": ""}))
            without_cell = Answer(f"{answer.condition}, and no row waits for a resource", choices)
    message = f"if {answer.condition}, use {shlex.join(answer.choices.flags())}"
    return Advice(
        message, answer=answer, without_cell=without_cell, has_machines=bool(own and own.robots)
    )
