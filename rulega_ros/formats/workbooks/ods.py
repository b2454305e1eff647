"""An OpenDocument spreadsheet's sheets. Each cell has its value, and the text that it shows."""

from __future__ import annotations

import re
from typing import NamedTuple

from rulega_ros.formats.workbooks import stored
from rulega_ros.formats.workbooks.grid import HIDDEN, MOST_COLUMNS, STRUCK, Grid, Run, Sheet, Stored
from rulega_ros.formats.workbooks.package import Attributes, Package

_CELLS = ("table-cell", "covered-table-cell")
_ASIDES = ("annotation", "frame")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
_PERIOD = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")


class _Cell(NamedTuple):
    column: int
    keys: Attributes
    runs: list[Run]


def read_ods(package: Package) -> list[Sheet]:
    content = _Content(package)
    for part in filter(package.has, ("styles.xml", "content.xml")):
        package.parse(
            part,
            StartElementHandler=content.start,
            EndElementHandler=content.end,
            CharacterDataHandler=content.characters,
        )
    return content.sheets


class _Content:
    def __init__(self, package: Package) -> None:
        self._package, self._grid = package, Grid(package.name, "", package.area)
        self.sheets: list[Sheet] = []
        self._styles: dict[str, Attributes] = {}
        self._open: dict[str, Attributes] = {}
        """The attributes of the last element of each kind."""
        self._cells: list[_Cell] = []
        self._column_styles: list[str] = []
        self._struck = [False]
        self._line = self._column = self._asides = self._paragraphs = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = tag.rpartition(":")[2]
        keys = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        self._asides += tag in _ASIDES
        if self._asides:
            return
        self._open[tag] = keys
        copies = int(keys.get("number-columns-repeated", "1"))
        if tag in _CELLS:
            self._cells.append(_Cell(self._column + 1, keys, []))
            self._struck = [self._is_struck(self._styled(keys, self._column + 1), False)]
            self._column += copies
        elif tag == "table-column":
            room = MOST_COLUMNS - len(self._column_styles)
            self._column_styles += [keys.get("default-cell-style-name", "")] * min(copies, room)
        elif tag == "p" and self._cells:
            self._paragraphs += 1
            self.characters("\n" if self._cells[-1].runs else "")
        elif tag == "span":
            self._struck.append(self._is_struck(keys, self._struck[-1]))
        elif tag in _SPACES:
            self.characters(_SPACES[tag] * min(64, int(keys.get("c", "1"))))
        elif tag == "table":
            self._grid, self._line = Grid(self._package.name, keys["name"], self._package.area), 0
            self._column_styles = []
        elif tag == "style":
            self._styles[keys["name"]] = dict(
                self._styles.get(keys.get("parent-style-name", ""), {})
            )
        elif tag.endswith("-properties") and "style" in self._open:
            self._styles[self._open["style"]["name"]].update(keys)

    def characters(self, text: str) -> None:
        if text and self._paragraphs and not self._asides:
            self._cells[-1].runs.append((text, self._struck[-1]))

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if self._asides:
            self._asides -= tag in _ASIDES
        elif tag == "p":
            self._paragraphs = 0
        elif tag == "span":
            self._struck.pop()
        elif tag == "style":
            del self._open[tag]
        elif tag == "table-row":
            self._end_row(self._open[tag])
        elif tag == "table" and self._style(self._open[tag]).get("display") != "false":
            self.sheets.append(self._grid.sheet())

    def _style(self, keys: Attributes) -> Attributes:
        return self._styles.get(keys.get("style-name", ""), {})

    def _styled(self, cell: Attributes, column: int) -> Attributes:
        """A cell with no style of its own has that of its row, or else that of its column."""
        of_row = self._open.get("table-row", {}).get("default-cell-style-name")
        return {"style-name": of_row or "".join(self._column_styles[column - 1 : column]), **cell}

    def _is_struck(self, keys: Attributes, otherwise: bool) -> bool:
        lines = [self._style(keys).get(f"text-line-through-{key}") for key in ("type", "style")]
        return "none" not in lines if any(lines) else otherwise

    def _end_row(self, row: Attributes) -> None:
        """Like rows and like cells are saved once, with a count."""
        first, self._line = self._line + 1, self._line + int(row.get("number-rows-repeated", "1"))
        filled = [
            each for each in self._cells if each.runs or each.keys.keys() & {"value", "formula"}
        ]
        for line in range(first, self._line + 1) if filled else ():
            if row.get("visibility", "visible") != "visible":
                self._grid.set_aside[line] = HIDDEN
            for cell in filled:
                self._package.area.grow(
                    copies := int(cell.keys.get("number-columns-repeated", "1"))
                )
                for offset in range(min(copies, MOST_COLUMNS)):
                    self._put(line, cell.column + offset, cell)
        self._cells, self._column = [], 0

    def _put(self, line: int, column: int, cell: _Cell) -> None:
        if (rows := int(cell.keys.get("number-rows-spanned", "1"))) > 1:
            self._grid.merge(column, line, line + rows - 1)
        if value := _value(cell.keys, "".join(text for text, _ in cell.runs)):
            self._grid.put(line, column, value)
            if any(is_struck for _, is_struck in cell.runs):
                self._grid.set_aside[line] = STRUCK
        else:
            style = self._style(self._styled(cell.keys, column))
            margin = re.match(r"[\d.]+", style.get("margin-left", ""))
            self._grid.put_runs(
                line, column, cell.runs, round(10 * float(margin[0])) if margin else 0
            )


def _value(keys: Attributes, shown: str) -> str:
    """Nothing for text."""
    kind = keys.get("value-type", "")
    if kind in ("float", "currency") and "value" in keys:
        value = float(keys["value"])
        if re.fullmatch(r"\d+(\.\d+)?", shown) and float(shown) == value:
            return Stored(shown)
        return stored.with_unit(value, shown.lstrip("0123456789.,-+ \xa0"))
    if kind == "time" and (period := _PERIOD.fullmatch(keys["time-value"])):
        seconds = 3600 * int(period[2]) + 60 * int(period[3]) + float(period[4])
        # With one colon, what is shown is h:mm or mm:ss. Only the first can be a slip.
        is_hours = shown.count(":") == 1 and re.findall(r"\d+", shown)[1:2] == [period[3]]
        return stored.clock(-seconds if period[1] else seconds, has_seconds=not is_hours)
    if kind == "date":
        return stored.DATE
    if kind == "boolean":
        return keys["boolean-value"]
    return stored.NOT_CALCULATED if "formula" in keys and not kind and not shown else ""
