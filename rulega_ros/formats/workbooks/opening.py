"""Tells the kinds of spreadsheet file apart, by their content."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.formats.text import check_size, decode
from rulega_ros.formats.workbooks.delimited import read_delimited
from rulega_ros.formats.workbooks.grid import Sheet
from rulega_ros.formats.workbooks.package import opened


def read_sheets(data: bytes | str, name: str) -> Iterator[Sheet]:
    """A workbook's visible sheets; or a text, split in each way that it might have been meant."""
    check_size(data, name)
    if isinstance(data, bytes) and data.startswith(b"PK\x03\x04"):
        from rulega_ros.formats.workbooks.ods import read_ods
        from rulega_ros.formats.workbooks.xlsx import read_xlsx

        with opened(data, name) as package:
            sheets = read_ods(package) if package.has("content.xml") else read_xlsx(package)
        yield from sheets
    elif isinstance(data, bytes) and data.startswith(b"\xd0\xcf\x11\xe0"):
        from rulega_ros.formats.workbooks.xls import read_xls

        yield from read_xls(data, name)
    else:
        yield from read_delimited(decode(data, name), name)
