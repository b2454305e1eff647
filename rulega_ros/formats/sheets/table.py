"""A sheet's table, and what each of its columns is taken for."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.sheets.grid import Row, Sheet
from rulega_ros.formats.sheets.headings import Heading, unit_in
from rulega_ros.formats.sheets.links import Links
from rulega_ros.formats.text import note, quote
from rulega_ros.model.errors import InputError, Mistake

SAMPLE_ROWS = 300
_MOST_SHOWN = 40


@dataclass
class Table:
    sheet: Sheet
    header: Row
    rows: list[Row]
    headings: list[Heading]
    choices: Choices
    columns: dict[str, list[int]] = field(default_factory=dict)
    """The columns of each role that is read."""
    unit: str = ""
    decimal_mark: str = "."
    made_ids: dict[int, str] = field(default_factory=dict)
    """By line, where no one column has the ids."""
    aliases: dict[str, str] = field(default_factory=dict)

    def cell(self, row: Row, role: str) -> str:
        """Of several columns, the first that has anything."""
        if role == "id" and self.made_ids:
            return self.made_ids.get(row.line, "")
        return next(filter(None, map(row.at, self.columns.get(role, ()))), "")

    def having(self, role: str) -> list[int]:
        return [column for column, each in enumerate(self.headings) if each.meaning == role]

    def is_open(self, role: str) -> bool:
        """Whether it is still to be guessed."""
        return role not in self.columns and all(role != r for r, _ in self.choices.columns)

    def unnamed(self, columns: Iterable[int]) -> list[int]:
        return [each for each in columns if not self.headings[each].is_named]

    def link_texts(self) -> list[str]:
        linking = [*self.columns.get("predecessors", ()), *self.columns.get("successors", ())]
        texts = (row.at(column) for row in self.rows[:SAMPLE_ROWS] for column in linking[:8])
        return [text for text in texts if not cells.is_blank(text) and text != "0"]

    def links(self, ids: Iterable[str], aliases: dict[str, str] | None = None) -> Links:
        unit = "mixed" if "unit" in self.columns and self.unit != "d" else self.unit
        return Links(ids, unit, aliases or self.aliases)

    def row_unit(self, row: Row) -> str:
        typed = self.cell(row, "unit")
        if typed and not unit_in(typed) and not self.choices.unit:
            raise ValueError(f"has the unknown unit {quote(typed)}; use ms, s, min or h")
        return unit_in(typed) or self.unit

    def time(self, row: Row) -> int | None:
        """None unless the row has one plain duration."""
        try:
            return cells.time(self.cell(row, "duration"), self.row_unit(row), self.decimal_mark)
        except ValueError:
            return None

    def title(self, column: int) -> str:
        title = self.header.at(column)
        return quote(one_line(title)) if title else f"number {column + 1}"

    def flag(self, role: str, column: int | None = None) -> str:
        """What to type. A header that is empty, repeated or odd goes by its number."""
        if column is None:
            return f"--column {role}=HEADER"
        title = one_line(self.header.at(column))
        is_plain = title.isprintable() and 0 < len(title) < 60
        if not is_plain or self.header.cells.count(self.header.at(column)) > 1:
            title = f"#{column + 1}"
        return f"--column {shlex.quote(f'{role}={title}')}"

    def note(self, line: int, message: str) -> None:
        note(f"{self.sheet.place_prefix}{line}", message)

    def failed_guess(self, cause: str, *flags: str, line: int = 0) -> InputError:
        """The one error that stands for all that would follow from the guess."""
        filled = [column for column, title in enumerate(self.header.cells) if title]
        titles = ", ".join(map(self.title, filled[:_MOST_SHOWN]))
        more = f" and {len(filled) - _MOST_SHOWN} more" if len(filled) > _MOST_SHOWN else ""
        return InputError(
            [
                Mistake(cause, place=f"{self.sheet.place_prefix}{line or self.header.line}"),
                Mistake(f"the columns found are {titles}{more}"),
                Mistake(f"say what is what with {' '.join(flags)}"),
            ]
        )


def one_line(text: str) -> str:
    return re.sub(r"\s+", " ", text)
