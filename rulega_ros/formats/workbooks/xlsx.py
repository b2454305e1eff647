"""An xlsx workbook's sheets."""

from __future__ import annotations

import posixpath
from typing import NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import column_index_from_string, range_boundaries

from rulega_ros.formats.workbooks import stored
from rulega_ros.formats.workbooks.grid import HIDDEN, STRUCK, Grid, Sheet
from rulega_ros.formats.workbooks.package import Attributes, Package

_YES = ("1", "true")
_Runs = list[tuple[str, bool | None]]
"""A run that has no font of its own is struck through if its cell is."""


class _Style(NamedTuple):
    number_format: str = "General"
    is_struck: bool = False
    indent: int = 0


def read_xlsx(package: Package) -> list[Sheet]:
    return _Workbook(package).sheets()


class _Workbook:
    def __init__(self, package: Package) -> None:
        self.package, self._parts, kinds = package, {}, {}
        for tag, link in package.elements("xl/_rels/workbook.xml.rels"):
            if tag == "Relationship":
                path = posixpath.normpath(posixpath.join("xl", link["Target"])).lstrip("/")
                self._parts[link["Id"]] = kinds[link["Type"].rpartition("/")[2]] = path
        self._elements = package.elements("xl/workbook.xml")
        # A program that does not calculate saves 0 for each formula, and asks Excel to.
        self.is_uncalculated = any(
            tag == "calcPr" and keys.get("fullCalcOnLoad") in _YES for tag, keys in self._elements
        )
        self.styles = self._styles(kinds["styles"]) if "styles" in kinds else []
        self.strings: list[_Runs] = []
        if "sharedStrings" in kinds:
            self.strings = _Part(self, kinds["sharedStrings"], "").strings

    def sheets(self) -> list[Sheet]:
        found = []
        for tag, sheet in self._elements:
            if tag == "sheet" and sheet.get("state", "visible") == "visible":
                link = next(value for key, value in sheet.items() if key.endswith(":id"))
                found.append(_Part(self, self._parts[link], sheet["name"]).grid.sheet())
        return found

    def _styles(self, part: str) -> list[_Style]:
        formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        # These are dates and times whose spelling depends on the reader's language.
        formats |= dict.fromkeys(map(str, (*range(27, 37), *range(50, 59))), "yyyy-mm-dd")
        struck, styles, section = [], [], ""
        for tag, attributes in self.package.elements(part):
            if tag in ("numFmts", "fonts", "fills", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                formats[attributes["numFmtId"]] = attributes["formatCode"][:255]
            elif (section, tag) == ("fonts", "font"):
                struck.append(False)
            elif (section, tag) == ("fonts", "strike"):
                struck[-1] = attributes.get("val", "1") in _YES
            elif (section, tag) == ("cellXfs", "xf"):
                font = int(attributes.get("fontId", "0"))
                code = formats.get(attributes.get("numFmtId", "0"), "General")
                styles.append(_Style(code, font < len(struck) and struck[font]))
            elif (section, tag) == ("cellXfs", "alignment"):
                styles[-1] = styles[-1]._replace(indent=int(attributes.get("indent", "0")))
        return styles


class _Part:
    """Reads a sheet, or the table of strings that the sheets share: both hold text alike."""

    def __init__(self, book: _Workbook, part: str, title: str) -> None:
        self._book, self.grid = book, Grid(book.package.name, title, book.package.area)
        self.strings: list[_Runs] = []
        self._line = self._column = 0
        self._cell: Attributes = {}
        self._runs: _Runs = []
        self._is_struck: bool | None = None
        self._is_value = self._is_formula = self._is_phonetic = False
        book.package.parse(
            part,
            StartElementHandler=self._start,
            EndElementHandler=self._end,
            CharacterDataHandler=self._characters,
        )

    def _start(self, tag: str, attributes: Attributes) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "v" or tag == "t":
            self._is_value = not self._is_phonetic
        elif tag == "c" or tag == "si":
            self._cell, self._runs, self._is_formula, self._is_struck = attributes, [], False, None
        elif tag == "row":
            self._line, self._column = int(attributes.get("r", self._line + 1)), 0
            if attributes.get("hidden") in _YES:
                self.grid.set_aside[self._line] = HIDDEN
        elif tag in ("r", "rPr", "strike"):
            is_on = tag == "strike" and attributes.get("val", "1") in _YES
            self._is_struck = None if tag == "r" else is_on
        elif tag == "f":
            self._is_formula = True
        elif tag == "rPh":
            self._is_phonetic = True
        elif tag == "mergeCell":
            column, first, _, last = range_boundaries(attributes["ref"])
            self.grid.merge(column or 1, first or 1, last or 1)

    def _characters(self, text: str) -> None:
        if self._is_value:
            self._runs.append((text, self._is_struck))

    def _end(self, tag: str) -> None:
        self._is_value = False
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._end_cell("".join([text for text, _ in self._runs]))
        elif tag == "si":
            self.strings.append(self._runs)
        elif tag == "rPh":
            self._is_phonetic = False

    def _end_cell(self, value: str) -> None:
        letters = self._cell.get("r", "").rstrip("0123456789")
        self._column = column_index_from_string(letters) if letters else self._column + 1
        kind, styles, at = self._cell.get("t", "n"), self._book.styles, (self._line, self._column)
        index = int(self._cell.get("s", "0"))
        style = styles[index] if index < len(styles) else _Style()
        is_unsaved = value == "0" and self._book.is_uncalculated if value else kind != "str"
        if self._is_formula and is_unsaved:
            self.grid.put(*at, stored.NOT_CALCULATED)
        elif value and kind in ("n", "b", "d"):
            other = stored.DATE if kind == "d" else "true" if value in _YES else "false"
            text = stored.number(float(value), style.number_format) if kind == "n" else other
            self.grid.put(*at, text)
            if style.is_struck:
                self.grid.set_aside[self._line] = STRUCK
        elif value:
            typed = self._book.strings[int(value)] if kind == "s" else self._runs
            runs = [
                (stored.unescaped(text), style.is_struck if is_struck is None else is_struck)
                for text, is_struck in typed
            ]
            self.grid.put_runs(*at, runs, style.indent)
