"""Gathers every mistake of a file with its line, instead of stopping at the first."""

from __future__ import annotations

from collections.abc import Iterable

from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.values import MOST_MISTAKES


class Mistakes:
    def __init__(self, place_prefix: str) -> None:
        self._place_prefix = place_prefix
        self._mistakes: dict[tuple[int, str], Mistake] = {}

    def report(self, line: int, message: str, path: tuple[str | int, ...] = ()) -> None:
        self._add(line, message, Mistake(message, path, f"{self._place_prefix}{line}"))

    def include(self, line: int, mistakes: Iterable[Mistake]) -> None:
        """Report the mistakes of another file, which this line names. They keep their places."""
        for mistake in mistakes:
            self._add(line, str(mistake), mistake)

    def _add(self, line: int, text: str, mistake: Mistake) -> None:
        self._mistakes[line, text] = mistake
        if len(self._mistakes) >= MOST_MISTAKES:
            last = Mistake(f"stopped after {MOST_MISTAKES} mistakes")
            raise InputError([*self._by_line(), last])

    def finish(self) -> None:
        if self._mistakes:
            raise InputError(self._by_line())

    def _by_line(self) -> list[Mistake]:
        return [self._mistakes[key] for key in sorted(self._mistakes, key=lambda key: key[0])]
