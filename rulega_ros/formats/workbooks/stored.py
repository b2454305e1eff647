"""A workbook's stored values, as the text that their author sees."""

from __future__ import annotations

import re
from functools import lru_cache

from openpyxl.styles.numbers import is_date_format

from rulega_ros.formats.numbers import DAYS, UNITS, WEEKS
from rulega_ros.formats.workbooks.grid import Stored, Unreadable

NOT_CALCULATED = Unreadable(
    "a formula with no saved result; open the workbook, recalculate it, and save it again"
)
DATE = Unreadable(
    "a date, perhaps made by the spreadsheet from what was typed; "
    "format the cell as text and type it again"
)
_LITERALS = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]')
_ESCAPE = re.compile("_x(00[0-7][0-9A-Fa-f])_")


def unescaped(value: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value).replace("\r", "")


@lru_cache(maxsize=1024)
def number(value: float, style: str) -> str:
    """Zeros that the format shows are kept, as in the ids 010 and 1.10, and so is its unit."""
    digits, codes = f"{value:.15g}", _LITERALS.sub("", style).split(";")[0].lower()
    if is_date_format(style) and "general" not in codes:
        is_time = re.search("[hs]|\\[m", codes) and not re.search("[dy]", codes)
        return clock(value * 86_400, has_seconds="s" in codes) if is_time else DATE
    if "%" in codes:
        return f"{value * 100:.15g}%"
    if zeros := re.fullmatch(r"0+(?:\.(0+))?", style):
        padded = f"{value:0{len(style)}.{len(zeros[1] or '')}f}"
        return Stored(padded if float(padded) == value else digits)
    words = re.sub(r"\\(.)", r'"\1"', style.split(";")[0]).split('"')[1::2]
    return with_unit(value, "".join(words))


def with_unit(value: float, shown_after: str) -> str:
    """What is shown after a number is kept only if it is a unit of time."""
    digits, unit = f"{value:.15g}", shown_after.strip().rstrip(".").lower()
    return Stored(f"{digits} {unit}" if unit in (*UNITS, *DAYS, *WEEKS) else digits)


def clock(seconds: float, *, has_seconds: bool) -> str:
    """Whoever types 1:30 gets an hour and a half, whatever they meant: so it stays ``1:30``."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    text = f"{'-' if seconds < 0 else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return Stored(f"{text}:{rest:06.3f}".removesuffix(".000") if rest or has_seconds else text)
