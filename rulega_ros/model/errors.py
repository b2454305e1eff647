"""How bad input is reported."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Mistake:
    """One thing wrong with some input."""

    message: str
    path: tuple[str | int, ...] = ()
    """Keys and indices from the top of the document, such as ``("operations", 3, "after")``."""
    place: str = ""
    """The file and line, where the input came from a file."""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(ValueError):
    """Input that cannot be used. ``mistakes`` has every cause that was found."""

    def __init__(self, mistakes: str | Iterable[Mistake]) -> None:
        self.mistakes = (Mistake(mistakes),) if isinstance(mistakes, str) else tuple(mistakes)
        super().__init__(self.mistakes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


class NoPlanError(InputError):
    """The planner found no way to finish these ``tasks``. The message says if that is proven."""

    def __init__(self, message: str, tasks: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.tasks = tuple(tasks)
