"""What is asked when a sheet could mean several things. Each answer is tried before it is shown."""

from __future__ import annotations

import shlex
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.text import notes_kept
from rulega_ros.model.errors import InputError, Mistake

_MOST_TRIALS, _MOST_ANSWERS = 24, 6


class Answer(NamedTuple):
    condition: str
    """What is true of the sheet if these are the right choices."""
    choices: Choices


@dataclass(frozen=True, kw_only=True)
class Advice(Mistake):
    """A line of an error that offers choices with which the sheet can be read."""

    answer: Answer


class Question(InputError):
    """Its ``answers`` have not been tried yet."""

    def __init__(self, mistakes: Sequence[Mistake], answers: Sequence[Answer]) -> None:
        super().__init__(mistakes)
        self.answers = answers


def with_advice(question: Question, read: Callable[[Choices], object]) -> InputError:
    """An answer that leads to another question is joined with each answer to that."""
    waiting, advice, failures = deque(question.answers), list[Mistake](), list[Mistake]()
    for _ in range(_MOST_TRIALS):
        if not waiting or len(advice) == _MOST_ANSWERS:
            break
        condition, choices = answer = waiting.popleft()
        flags = shlex.join(choices.flags())
        try:
            with notes_kept():
                read(choices)
        except InputError as error:
            further = error.answers if isinstance(error, Question) else ()
            waiting += (Answer(f"{condition}, and {e.condition}", e.choices) for e in further)
            failures.append(Mistake(f"with {flags}, the next mistake is {error.mistakes[0]}"))
        else:
            advice.append(Advice(f"if {condition}, use {flags}", answer=answer))
    how = Mistake("say what a column holds with --column ROLE=HEADER, and the unit with --unit")
    return InputError([*question.mistakes, *(advice or [how, *failures[:1]])])
