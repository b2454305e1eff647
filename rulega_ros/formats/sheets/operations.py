"""A table's rows as operations and spans."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar, cast

from rulega_ros.formats import numbers
from rulega_ros.formats.mistakes import Mistakes
from rulega_ros.formats.sheets import cells, routing
from rulega_ros.formats.sheets.links import Links
from rulega_ros.formats.sheets.outline import Summaries
from rulega_ros.formats.sheets.table import Table
from rulega_ros.formats.spelling import truth
from rulega_ros.formats.text import quote
from rulega_ros.formats.workbooks.grid import MAX_CELLS, Row, Unreadable
from rulega_ros.model.task import Operation, Place, Span

_Value = TypeVar("_Value")
_SHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+)")
_SPAN_ROLES = ("one_robot", "span_first", "span_last", "span_holds", "span_shared")


class Operations:
    def __init__(
        self, table: Table, rows: list[Row], summaries: Summaries, mistakes: Mistakes
    ) -> None:
        self._table, self._rows, self._mistakes = table, rows, mistakes
        self._ids = {row.line: self._id(row) for row in rows}
        self._summaries = [row for row in table.rows if row.line in summaries]
        self._under = {
            row.line: [
                self._ids[each.line] for each in summaries[row.line] if each.line in self._ids
            ]
            for row in self._summaries
        }
        named = [row for row in table.rows if row.line in self._ids or row.line in summaries]
        self.links = table.links(self._ids.get(row.line) or table.cell(row, "id") for row in named)
        self.waits = dict.fromkeys(self._ids.values(), 0)
        """What follows each operation waits this long after it."""
        for row in rows:
            name = self._ids[row.line]
            self.waits[name] = max(self.waits[name], self._other_times(row, "wait"))
        self._links_of = (
            self._links_by_job() if "job" in table.columns and table.link_texts() else {}
        )

    def read(self, pairs: Iterable[tuple[str, str, int]]) -> list[Operation]:
        """One for each row."""
        links = [(one, [other], wait) for one, other, wait in pairs]
        work = {self._table.cell(row, "id"): self._under[row.line] for row in self._summaries}
        for row in (*self._rows, *self._summaries):
            own = self._under[row.line] if row.line in self._under else [self._ids[row.line]]
            links += ((name, own, wait) for name, wait in self._linked(row, "predecessors"))
            for name, wait in self._linked(row, "successors"):
                links += ((each, [name], wait) for each in own)
                if not self.links.find(name):
                    self._mistakes.report(row.line, f"unknown successor {quote(name)}")
        after, count = defaultdict[str, dict[str, int]](dict), 0
        for first, seconds, wait in links:
            for second in (each for name in seconds for each in work.get(name, [name])):
                firsts, waits = work.get(first, [first]), after[second]
                for one in firsts:
                    waits[one] = max(wait, self.waits.get(one, 0), waits.get(one, 0))
                if (count := count + len(firsts)) > 4 * MAX_CELLS:
                    self._mistakes.report(self._table.header.line, "the rows have too many links")
                    self._mistakes.finish()
        self._note_loose_links()
        return [self._operation(row, after.pop(self._ids[row.line], {})) for row in self._rows]

    def spans(self) -> list[tuple[Row, Span]]:
        """Rows with one label under 'One robot' are one span. A row with none may begin its own."""
        groups: dict[object, list[Row]] = {}
        for row in self._rows if self._table.columns.keys() & set(_SPAN_ROLES) else ():
            if any(not cells.is_blank(self._table.cell(row, role)) for role in _SPAN_ROLES):
                label = self._optional(row, "one_robot", str, "")
                groups.setdefault(label or row.line, []).append(row)
        return [(rows[0], self._span(rows, isinstance(key, str))) for key, rows in groups.items()]

    def _span(self, rows: list[Row], is_one_robot: bool) -> Span:
        def given(role: str, convert: Callable[[str], _Value], default: _Value) -> _Value:
            values = (self._optional(row, role, convert, default) for row in rows)
            return next(filter(None, values), default)

        names = tuple(self._ids[row.line] for row in rows)
        return Span(
            one_robot=names if is_one_robot else (),
            first=given("span_first", self._known, "") or names[0],
            last=given("span_last", self._known, "") or names[-1],
            shared=given("span_shared", truth, False),
            holds=given("span_holds", cells.resources, {}),
        )

    def _known(self, text: str) -> str:
        return self.links.find(text) or str(text)

    def _id(self, row: Row) -> str:
        if self._table.made_ids:
            return str(self._table.cell(row, "id"))
        return self._required(row, "id", str, f"#{row.line}")

    def _links_by_job(self) -> dict[int, Links]:
        """In a routing, a link may give only the step's own name."""
        jobs, aliases = routing.jobs_of(self._table), defaultdict[str, dict[str, str]](dict)
        typed = {
            row.line: row.at(c) for row in self._rows for c in self._table.columns.get("id", ())
        }
        for line, name in typed.items():
            aliases[jobs[line]][name] = self._ids[line]
        everywhere = {name: self._ids[line] for line, name in typed.items()}
        if len(everywhere) == len(typed):
            return dict.fromkeys(self._ids, self._table.links(self._ids.values(), everywhere))
        own = {job: self._table.links(names.values(), names) for job, names in aliases.items()}
        return {line: own[jobs[line]] for line in typed}

    def _note_loose_links(self) -> None:
        if respelt := list(self.links.respelt.items()):
            pairs = ", ".join(f"{quote(typed)} for {quote(name)}" for typed, name in respelt[:5])
            cause = "some predecessors do not match an id exactly"
            self._table.note(f"{cause}, and are read like this: {pairs}")
        for typed in self.links.ranges[:1]:
            self._table.note(f"{quote(typed)} is read as those two rows and all rows between them")

    def _operation(self, row: Row, after: dict[str, int]) -> Operation:
        def windows(text: str) -> dict[str, int]:
            unit = self._table.unit_at(row, self._table.columns["within"][0])
            wanted = "each window's time, as in 'glue: 20 s'"
            times = cells.times_by_name(text, unit, self._table.decimal_mark, wanted)
            return {self._known(name): time for name, time in times.items()}

        nowhere: Place = ""
        takes: dict[str, int] = self._optional(row, "takes", cells.resources, {})
        count = self._optional(row, "quantity", numbers.whole_number, 1)
        pieces = 1 if "takes" in self._table.columns else count
        operation = Operation(
            id=self._ids[row.line],
            duration_ms=_in_all(self._duration(row), pieces, self._other_times(row, "setup")),
            after=after,
            skill=self._optional(row, "skill", str, ""),
            tool=self._optional(row, "tool", str, ""),
            uses=self._optional(row, "resources", cells.resources, {}),
            takes={name: units * count for name, units in takes.items()},
            gives=self._optional(row, "gives", cells.resources, {}),
            repeatable=self._optional(row, "repeatable", truth, False),
            payload=self._optional(row, "payload", str, ""),
            at=self._optional(row, "at", cells.place, nowhere),
            from_place=self._optional(row, "from", cells.place, nowhere),
            to_place=self._optional(row, "to", cells.place, nowhere),
            within=self._optional(row, "within", windows, {}),
        )
        if "machine" in self._table.columns:
            operation = self._on_machines(row, operation)
        if not self._table.cell(row, "robots"):
            return operation
        return self._required(row, "robots", partial(self._staffed, operation), operation)

    def _on_machines(self, row: Row, operation: Operation) -> Operation:
        def choices(role: str, text: str) -> list[str]:
            return routing.choices_in(self._table.header.at(self._table.columns[role][0]), text)

        def staffed(text: str) -> Operation:
            return routing.on_machines(operation, choices("machine", text), operators)

        operators = self._optional(row, "operator", partial(choices, "operator"), list[str]())
        read = self._required if "job" in self._table.columns else self._optional
        return read(row, "machine", staffed, operation)

    def _other_times(self, row: Row, role: str) -> int:
        table = self._table

        def time(column: int, text: str) -> int:
            return cells.time(text, table.unit_at(row, column), table.decimal_mark)

        filled = (n for n in table.columns.get(role, ()) if not cells.is_blank(row.at(n)))
        return sum(self._convert(row, column, partial(time, column), 0) for column in filled)

    def _duration(self, row: Row) -> int | dict[str, int]:
        table = self._table

        def one(text: str) -> int:
            return cells.time(text, table.row_unit(row), table.decimal_mark)

        def any_form(text: str) -> int | dict[str, int]:
            return cells.duration(text, table.row_unit(row), table.decimal_mark)

        able = [c for c in table.columns["duration"] if not cells.is_blank(row.at(c))]
        if able and table.headings[able[0]].robot:
            return {table.headings[c].robot: self._convert(row, c, one, 0) for c in able}
        if table.headings[table.columns["duration"][0]].robot:
            self._mistakes.report(row.line, f"no robot has a time for {quote(self._ids[row.line])}")
            return 0
        return self._required(row, "duration", any_form, cast("int | dict[str, int]", 0))

    def _staffed(self, operation: Operation, text: str) -> Operation:
        """A number says how many robots; a name, or ``left or right``, says which may do it."""
        if text.lower() in ("any", "either"):
            return operation
        if cells.is_blank(text):
            raise ValueError("is ambiguous: write 0 for no robot, or leave it empty for any one")
        if not text[0].isalpha():
            if self._table.headings[self._table.columns["robots"][0]].singular:
                raise ValueError("is ambiguous: call the column 'Robots' for a number of robots")
            count = numbers.whole_number(text)
            if (operation.ways or operation.robots == 2) and count != 2:
                raise ValueError("is not 2, but the row needs both a machine and an operator")
            return replace(operation, robots=count)
        if re.search(r"[,;+&/\n]| and |^both$", text, re.IGNORECASE):
            raise ValueError("is ambiguous: write 2 for two robots together, or 'left or right'")
        if not isinstance(operation.duration_ms, int):
            raise ValueError("names a robot, and so does the duration; keep one of them")
        times = dict.fromkeys(text.split(" or "), operation.duration_ms)
        return replace(operation, duration_ms=times)

    def _linked(self, row: Row, role: str) -> Iterator[tuple[str, int]]:
        read = self._links_of.get(row.line, self.links).read
        for column in filter(row.at, self._table.columns.get(role, ())):
            yield from self._convert(row, column, read, dict[str, int]()).items()

    def _required(
        self, row: Row, role: str, convert: Callable[[str], _Value], default: _Value
    ) -> _Value:
        if self._table.cell(row, role):
            return self._convert(row, self._table.columns[role][0], convert, default)
        name = self._table.cell(row, "id")
        self._mistakes.report(row.line, f"{quote(name) if name else 'this row'} has no {role}")
        return default

    def _optional(
        self, row: Row, role: str, convert: Callable[[str], _Value], default: _Value
    ) -> _Value:
        if cells.is_blank(self._table.cell(row, role)):
            return default
        return self._convert(row, self._table.columns[role][0], convert, default)

    def _convert(
        self, row: Row, column: int, convert: Callable[[str], _Value], default: _Value
    ) -> _Value:
        text = row.at(column)
        if isinstance(text, Unreadable):
            cause = f"the cell is {text}"
        elif _SHEET_ERROR.fullmatch(text):
            cause = f"the cell has the spreadsheet's error {text[:20]}"
        else:
            try:
                return convert(text)
            except ValueError as error:
                cause = f"{quote(text)} {error}"
        self._mistakes.report(row.line, f"column {self._table.title(column)}: {cause}")
        return default


def _in_all(each_ms: int | dict[str, int], pieces: int, setup_ms: int) -> int | dict[str, int]:
    if isinstance(each_ms, int):
        return setup_ms + pieces * each_ms
    return {robot: setup_ms + pieces * time for robot, time in each_ms.items()}
