"""An old Excel workbook's sheets, through xlrd."""

from __future__ import annotations

import io
from itertools import pairwise
from typing import Any

from rulega_ros.formats.text import refusal
from rulega_ros.formats.workbooks import stored
from rulega_ros.formats.workbooks.grid import HIDDEN, STRUCK, Area, Grid, Sheet
from rulega_ros.model.errors import InputError

_EMPTY, _TEXT, _BOOLEAN, _ERROR, _BLANK = 0, 1, 4, 5, 6
"""xlrd's types of cell."""


def read_xls(data: bytes, name: str) -> list[Sheet]:
    try:
        import xlrd
    except ImportError:
        raise refusal(name, ".xls files need xlrd: pip install xlrd, or save as .xlsx") from None
    options = {"formatting_info": True, "ragged_rows": True, "on_demand": True}
    try:
        with xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), **options) as book:
            area = Area(name)
            sheets = map(book.sheet_by_index, range(book.nsheets))
            return [_sheet(book, each, name, area) for each in sheets if not each.visibility]
    except InputError:
        raise
    except Exception as error:  # A damaged file can fail anywhere in xlrd, and in any way.
        cause = (
            f"the workbook is damaged, or has a password ({str(error)[:200]}); save it as "
            "plain .xlsx"
        )
        raise refusal(name, cause) from None


def _sheet(book: Any, sheet: Any, name: str, area: Area) -> Sheet:
    grid = Grid(name, sheet.name, area)
    for row in range(sheet.nrows):
        area.grow(sheet.row_len(row))
        if row in sheet.rowinfo_map and sheet.rowinfo_map[row].hidden:
            grid.set_aside[row + 1] = HIDDEN
        for column, cell in enumerate(sheet.row(row)):
            style, at = book.xf_list[cell.xf_index], (row + 1, column + 1)
            if cell.ctype == _TEXT:
                changes = sheet.rich_text_runlist_map.get((row, column), ())
                fonts = [(0, style.font_index), *changes, (len(cell.value), 0)]
                runs = [
                    (cell.value[start:end], bool(book.font_list[font].struck_out))
                    for (start, font), (end, _) in pairwise(fonts)
                ]
                grid.put_runs(*at, runs, style.alignment.indent_level)
            elif cell.ctype not in (_EMPTY, _BLANK):
                grid.put(*at, _shown(cell, book.format_map[style.format_key].format_str))
                if book.font_list[style.font_index].struck_out:
                    grid.set_aside[row + 1] = STRUCK
    for first, beyond, column, _ in sheet.merged_cells:
        grid.merge(column + 1, first + 1, beyond)
    return grid.sheet()


def _shown(cell: Any, number_format: str | None) -> str:
    if cell.ctype == _ERROR:
        return "#VALUE!"
    if cell.ctype == _BOOLEAN:
        return "true" if cell.value else "false"
    return stored.number(cell.value, number_format or "General")
