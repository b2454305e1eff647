"""An xlsx workbook's sheets.

openpyxl's own reader is not used. Its streaming mode says nothing of merged cells, hidden rows or
formulas with no result, each of which would be misread; its other mode has no bound on memory; and
either takes two seconds over 10,000 rows.
"""

from __future__ import annotations

import io
import posixpath
import zipfile
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import column_index_from_string, range_boundaries

from rulega_ros.formats import workbook_cells
from rulega_ros.formats.sheets import MAX_CELLS, MAX_ROWS, Row, Sheet, Unreadable, too_large
from rulega_ros.formats.text import refusal
from rulega_ros.model.errors import InputError

MAX_UNPACKED_BYTES = 32 * 2**20
_MAX_TAGS = 4 * MAX_CELLS
_MAX_AREA = 5_000_000
"""Cells that are kept, the empty ones between others included."""

_Attributes = dict[str, str]
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, RuntimeError)
_NOT_CALCULATED = Unreadable("a formula with no saved result; open the workbook and save it again")


class _Style(NamedTuple):
    number_format: str = "General"
    is_struck: bool = False


def read_workbook(data: bytes, name: str) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _Workbook(archive, name).sheets()
    except InputError:
        raise
    except (*_DAMAGE, LookupError, ValueError, TypeError, OverflowError) as error:
        raise refusal(name, f"a damaged workbook, or not one ({str(error)[:200]})") from None


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        if "content.xml" in archive.namelist():
            raise refusal(name, "an OpenDocument file; save it as .xlsx or .csv")
        self.name, self._archive = name, archive
        self._bytes = self._tags = self._area = 0
        self._parts = {}
        kinds = {}
        for tag, link in self._elements("xl/_rels/workbook.xml.rels"):
            if tag == "Relationship":
                path = posixpath.normpath(posixpath.join("xl", link["Target"])).lstrip("/")
                self._parts[link["Id"]] = kinds[link["Type"].rpartition("/")[2]] = path
        self.styles = self._styles(kinds["styles"]) if "styles" in kinds else []
        self.strings: list[str] = []
        if "sharedStrings" in kinds:
            self.strings = _Grid(self, kinds["sharedStrings"]).strings

    def sheets(self) -> list[Sheet]:
        found = []
        for tag, sheet in self._elements("xl/workbook.xml"):
            if tag == "sheet" and sheet.get("state", "visible") == "visible":
                link = next(value for key, value in sheet.items() if key.endswith(":id"))
                found.append(_Grid(self, self._parts[link]).sheet(sheet["name"]))
        return found

    def parse(self, part: str, **handlers: Callable[..., None]) -> None:
        size = self._archive.getinfo(part).file_size
        self._bytes += size
        if self._bytes > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES >> 20} MiB"
            raise refusal(self.name, f"the workbook is too large unpacked; the limit is {limit}")
        with self._archive.open(part) as file:
            content = file.read(size)
        self._tags += content.count(b"<")
        if self._tags > _MAX_TAGS or content.count(b"</c></row>") > MAX_ROWS:
            raise too_large(self.name)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.EntityDeclHandler = _refuse_entity
        for event, handler in handlers.items():
            setattr(parser, event, handler)
        parser.Parse(content, True)

    def grow(self, cells: int) -> None:
        self._area += cells
        if self._area > _MAX_AREA:
            raise too_large(self.name)

    def _elements(self, part: str) -> list[tuple[str, _Attributes]]:
        found: list[tuple[str, _Attributes]] = []

        def start(tag: str, attributes: _Attributes) -> None:
            found.append((tag.rpartition(":")[2], attributes))
            if len(found) > MAX_CELLS:
                raise too_large(self.name)

        self.parse(part, StartElementHandler=start)
        return found

    def _styles(self, part: str) -> list[_Style]:
        formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        # These are dates and times whose spelling depends on the reader's language.
        formats |= dict.fromkeys(map(str, (*range(27, 37), *range(50, 59))), "yyyy-mm-dd")
        struck, styles, section = [], [], ""
        for tag, attributes in self._elements(part):
            if tag in ("numFmts", "fonts", "fills", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                formats[attributes["numFmtId"]] = attributes["formatCode"][:255]
            elif (section, tag) == ("fonts", "font"):
                struck.append(False)
            elif (section, tag) == ("fonts", "strike"):
                struck[-1] = attributes.get("val", "1") in ("1", "true")
            elif (section, tag) == ("cellXfs", "xf"):
                font = int(attributes.get("fontId", "0"))
                code = formats.get(attributes.get("numFmtId", "0"), "General")
                styles.append(_Style(code, font < len(struck) and struck[font]))
        return styles


def _refuse_entity(*_: object) -> None:
    raise ValueError("it defines an XML entity")


class _Grid:
    """Reads a sheet, or the table of strings that the sheets share: both hold text alike."""

    def __init__(self, book: _Workbook, part: str) -> None:
        self._book = book
        self.strings: list[str] = []
        self._lines: dict[int, list[str]] = {}
        self._set_aside: dict[int, str] = {}
        self._merged: list[Any] = []
        self._line = self._column = 0
        self._cell: _Attributes = {}
        self._pieces: list[str] = []
        self._is_value = self._is_formula = self._is_phonetic = False
        book.parse(
            part,
            StartElementHandler=self._start,
            EndElementHandler=self._end,
            CharacterDataHandler=self._characters,
        )

    def sheet(self, title: str) -> Sheet:
        for column, first, _, last in self._merged:  # A merged cell speaks for each of its rows.
            text = Row(first, self._lines.get(first, [])).at(column - 1)
            self._book.grow(max(0, last - first))
            for line in range(first + 1, last + 1):
                if text and line in self._lines:
                    self._put(line, column, text)
        rows = [Row(*each) for each in sorted(self._lines.items())]
        return Sheet(f"{self._book.name}[{title}]:", rows, title=title, set_aside=self._set_aside)

    def _start(self, tag: str, attributes: _Attributes) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "v" or tag == "t":
            self._is_value = not self._is_phonetic
        elif tag == "c" or tag == "si":
            self._cell, self._pieces, self._is_formula = attributes, [], False
        elif tag == "row":
            self._line, self._column = int(attributes.get("r", self._line + 1)), 0
            if attributes.get("hidden") in ("1", "true"):
                self._set_aside[self._line] = "hidden"
        elif tag == "f":
            self._is_formula = True
        elif tag == "rPh":
            self._is_phonetic = True
        elif tag == "mergeCell":
            self._merged.append(range_boundaries(attributes["ref"]))

    def _characters(self, text: str) -> None:
        if self._is_value:
            self._pieces.append(text)

    def _end(self, tag: str) -> None:
        self._is_value = False
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._end_cell("".join(self._pieces))
        elif tag == "si":
            self.strings.append(workbook_cells.text("".join(self._pieces)))
        elif tag == "rPh":
            self._is_phonetic = False

    def _end_cell(self, value: str) -> None:
        letters = self._cell.get("r", "").rstrip("0123456789")
        self._column = column_index_from_string(letters) if letters else self._column + 1
        kind, styles = self._cell.get("t", "n"), self._book.styles
        index = int(self._cell.get("s", "0"))
        style = styles[index] if index < len(styles) else _Style()
        if not value:
            text = _NOT_CALCULATED if self._is_formula and kind != "str" else ""
        elif kind == "s":
            text = self._book.strings[int(value)]
        else:
            text = workbook_cells.shown(value, kind, style.number_format)
        if text:
            if style.is_struck:
                self._set_aside[self._line] = "struck through"
            self._put(self._line, self._column, text)

    def _put(self, line: int, column: int, text: str) -> None:
        cells = self._lines.setdefault(line, [])
        if len(self._lines) > MAX_ROWS:
            raise too_large(self._book.name)
        self._book.grow(1 + len(text) // 8 + max(0, column - len(cells)))
        cells += [""] * (column - len(cells))
        cells[column - 1] = text
