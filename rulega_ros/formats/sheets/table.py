"""A sheet's table, and what each of its columns is taken for."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from rulega_ros.formats.sheets import cells
from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.sheets.headings import Heading, fitting, unit_in, unit_of
from rulega_ros.formats.sheets.links import Links
from rulega_ros.formats.sheets.questions import Answer, Question
from rulega_ros.formats.text import note, quote
from rulega_ros.formats.workbooks.grid import MOST_COLUMNS, Row, Sheet
from rulega_ros.model.errors import Mistake

SAMPLE_ROWS = 300
_MOST_SHOWN = 40
_HAS = {
    "id": "names the operations",
    "duration": "has the durations",
    "predecessors": "names what must be done before each row",
    "successors": "names what comes after each row",
    "job": "names the job",
    "step": "gives the step within the job",
    "machine": "names the machine",
    "operator": "names who operates the machine",
    "level": "has the outline",
    "setup": "has a time to add to each row's own",
    "wait": "has a wait after each row",
    "quantity": "says how many times each duration counts",
    "ignore": "does not matter to the plan",
}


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
    units: Row = field(default_factory=lambda: Row(0, []))
    """The row under the header, if it gives units."""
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

    def fitting(self, role: str) -> list[int]:
        """The columns whose headers allow this role, the likeliest first."""
        return self.unnamed(fitting(self.header.cells[:MOST_COLUMNS], role))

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

    def stated_unit(self, column: int) -> str:
        return unit_of(self.header.at(column)) or unit_in(self.units.at(column))

    def unit_at(self, row: Row, column: int) -> str:
        """Of a time other than the duration. A column that states none has the duration's."""
        unit = self.stated_unit(column)
        if unit and ":" not in unit and not cells.unit_seconds(unit):
            raise ValueError(f"is in the unknown unit {quote(unit)}; write ms, s, min or h")
        return unit or self.row_unit(row)

    def time(self, row: Row) -> int | None:
        """None unless the row has one plain duration."""
        try:
            return cells.time(self.cell(row, "duration"), self.row_unit(row), self.decimal_mark)
        except ValueError:
            return None

    def title(self, column: int) -> str:
        title = self.header.at(column)
        if title and self.header.cells.count(title) > 1:
            return f"{quote(one_line(title))} (number {column + 1})"
        return quote(one_line(title)) if title else f"number {column + 1}"

    def name_of(self, column: int) -> str:
        """For a flag. A header that is empty, repeated or odd goes by its number."""
        title = one_line(self.header.at(column))
        is_plain = title.isprintable() and 0 < len(title) < 60 and not title.startswith("#")
        is_own = self.header.cells.count(self.header.at(column)) == 1
        return title if is_plain and is_own else f"#{column + 1}"

    def answer(self, **columns: int) -> Answer:
        """That these columns have these roles."""
        words = (
            f"the column {self.title(n)} {_HAS.get(role, f'is the {role}')}"
            for role, n in columns.items()
        )
        named = {role: self.name_of(column) for role, column in columns.items()}
        choices = self.choices
        # To name one set-up ends the guessing of them, so those that were guessed are named too.
        for guessed in self.columns.get("setup", ()) if "setup" in columns else ():
            choices = choices.naming({"setup": self.name_of(guessed)})
        return Answer(" and ".join(words), choices.naming(named))

    def answer_without(self, role: str, condition: str) -> Answer:
        return Answer(condition, self.choices.naming({role: ""}))

    def unread(self) -> list[int]:
        """The columns that have something in them, and as yet no role."""
        read = {column for columns in self.columns.values() for column in columns}
        free = self.unnamed(column for column in range(len(self.headings)) if column not in read)
        return [column for column in free if self.values(column)]

    def values(self, column: int) -> list[str]:
        """What the first rows have in it, less the blanks."""
        texts = (row.at(column) for row in self.rows)
        return list(islice((each for each in texts if not cells.is_blank(each)), SAMPLE_ROWS))

    def place(self, line: int = 0) -> str:
        """The header's, unless a line is given."""
        return f"{self.sheet.place_prefix}{line or self.header.line}"

    def note(self, message: str, line: int = 0) -> None:
        note(self.place(line), message)

    def question(self, cause: str, *answers: Answer, line: int = 0) -> Question:
        """The one error that stands for all that would follow from a wrong guess."""
        filled = [column for column, title in enumerate(self.header.cells) if title]
        titles = ", ".join(map(self.title, filled[:_MOST_SHOWN]))
        more = f" and {len(filled) - _MOST_SHOWN} more" if len(filled) > _MOST_SHOWN else ""
        found = f"the columns found are {titles}{more}" if filled else "the sheet has no header"
        return Question([Mistake(cause, place=self.place(line)), Mistake(found)], answers)


def one_line(text: str) -> str:
    return re.sub(r"\s+", " ", text)
