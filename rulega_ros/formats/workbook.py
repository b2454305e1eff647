"""An xlsx workbook's sheets, with each cell as its author sees it."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries

from rulega_ros.formats.numbers import UNITS
from rulega_ros.formats.sheets import (
    MAX_CELLS,
    MAX_ROWS,
    Row,
    Sheet,
    Stored,
    Unreadable,
    tidy,
    too_large,
)
from rulega_ros.formats.text import refusal
from rulega_ros.model.errors import InputError

MAX_UNPACKED_BYTES = 32 * 2**20
_MAX_TAGS = 4 * MAX_CELLS
_MAX_AREA = 5_000_000
"""Cells that are walked through, the empty ones between others included."""

# openpyxl's streaming mode, the only one whose memory is bounded, tells of none of these.
_MERGED = re.compile(rb'mergeCell [^<>]*?ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_HIDDEN_ROW = re.compile(rb'row (?=[^<>]*hidden="(?:1|true)")[^<>]*?\br="(\d{1,7})"')
_NOT_CALCULATED = re.compile(
    rb'<c (?![^<>]*t="str")[^<>]*?\br="([A-Z]{1,3}\d{1,7})"[^<>]*>'
    rb"<f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)


def read_workbook(data: bytes, name: str) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions, not values.
            _check_archive(archive, name)
            book: Any = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            return [
                _sheet(sheet, archive.read(sheet._worksheet_path), name)
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part makes it raise.
        raise refusal(name, f"a damaged workbook, or not one ({str(error)[:200]})") from None


def _check_archive(archive: zipfile.ZipFile, name: str) -> None:
    if "content.xml" in archive.namelist():
        raise refusal(name, "an OpenDocument file; save it as .xlsx or .csv")
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES >> 20} MiB"
        raise refusal(name, f"the workbook is too large when unpacked; the limit is {limit}")
    tags = cells = rows = 0
    for part in archive.infolist():
        with archive.open(part) as file:
            content = file.read(part.file_size)
        if b"<!ENTITY" in content.replace(b"\0", b""):
            raise refusal(name, "the workbook defines XML entities, which no spreadsheet writes")
        tags += content.count(b"<")
        cells += content.count(b"</c>")
        rows += content.count(b"</c></row>")
    if tags > _MAX_TAGS or cells > MAX_CELLS or rows > MAX_ROWS:
        raise too_large(name)


def _sheet(sheet: Any, xml: bytes, name: str) -> Sheet:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the rows short.
    set_aside = {int(line): "hidden" for line in _HIDDEN_ROW.findall(xml)}
    lines: dict[int, list[str]] = {}
    area = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        if (area := area + 2 + len(cells)) > _MAX_AREA:
            raise too_large(name)
        if filled := [cell for cell in cells if cell.value is not None]:
            lines[line] = [_text(cell) for cell in cells[: filled[-1].column]]
            if filled[0].font.strike:
                set_aside[line] = "struck through"
    for address in _NOT_CALCULATED.findall(xml):
        column, line, _, _ = _bounds(address)
        cause = "a formula with no saved result; open the workbook and save it again"
        area += _put(lines.setdefault(line, []), column, Unreadable(cause))
        if area > _MAX_AREA:
            raise too_large(name)
    _fill_merged(lines, xml, name)
    rows = [Row(line, lines[line]) for line in sorted(lines) if any(lines[line])]
    return Sheet(f"{name}[{sheet.title}]:", rows, title=sheet.title, set_aside=set_aside)


def _fill_merged(lines: dict[int, list[str]], xml: bytes, name: str) -> None:
    """A cell that is merged down over several rows speaks for each of them."""
    area = 0
    for address in _MERGED.findall(xml):
        column, first, _, last = _bounds(address)
        if (area := area + (last - first) * column) > _MAX_AREA:
            raise too_large(name)
        text = Row(first, lines.get(first, [])).at(column - 1)
        for line in range(first + 1, last + 1):
            if text and line in lines:
                _put(lines[line], column, text)


def _bounds(address: bytes) -> Any:
    return range_boundaries(address.decode())


def _put(cells: list[str], column: int, text: str) -> int:
    """Returns how many cells the row grew by."""
    growth = max(0, column - len(cells))
    cells += [""] * growth
    cells[column - 1] = text
    return growth


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return tidy(value.replace("_x000D_", ""))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return _number(value, cell.number_format)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return _clock(value.total_seconds(), cell.number_format)
    return Unreadable(
        f"a date ({value:%Y-%m-%d}), perhaps made by the spreadsheet from what was typed; "
        "format the cell as text and type it again"
    )


def _number(value: float, style: str) -> str:
    """Zeros that the format shows are kept, as in the ids 010 and 1.10, and so is its unit."""
    text = f"{value:.15g}"
    if style == "General":
        return Stored(text)
    if "%" in style:
        return f"{value * 100:.15g}%"
    if zeros := re.fullmatch(r"(0+)(?:\.(0+))?", style):
        shown = f"{value:0{len(style)}.{len(zeros[2] or '')}f}"
        return Stored(shown if float(shown) == value else text)
    words = re.sub(r"\\(.)", r'"\1"', style.split(";")[0]).split('"')[1::2]
    unit = "".join(words).strip().rstrip(".").lower()
    return Stored(f"{text} {unit}" if unit in UNITS or unit in ("d", "day", "days") else text)


def _clock(seconds: float, style: str) -> str:
    """Whoever types 1:30 gets an hour and a half, whatever they meant: so it stays ``1:30``."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    text = f"{'-' if seconds < 0 else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return (
        Stored(f"{text}:{rest:06.3f}".removesuffix(".000"))
        if rest or "s" in style.lower()
        else text
    )
