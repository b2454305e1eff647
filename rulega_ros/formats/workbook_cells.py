"""A workbook's stored values, as the text that their author sees."""

from __future__ import annotations

import re
from functools import lru_cache

from openpyxl.styles.numbers import is_date_format

from rulega_ros.formats.numbers import UNITS
from rulega_ros.formats.sheets import Stored, Unreadable, tidy

_DATE = Unreadable(
    "a date, perhaps made by the spreadsheet from what was typed; "
    "format the cell as text and type it again"
)
_LITERALS = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]')
_ESCAPE = re.compile("_x(00[0-7][0-9A-Fa-f])_")


def text(value: str) -> str:
    return tidy(_ESCAPE.sub(lambda found: chr(int(found[1], 16)), value).replace("\r", ""))


def shown(value: str, kind: str, number_format: str) -> str:
    """``kind`` is the cell's type in the file."""
    if kind == "n":
        return _number(float(value), number_format)
    if kind == "b":
        return "true" if value in ("1", "true") else "false"
    return _DATE if kind == "d" else text(value)


@lru_cache(maxsize=1024)
def _number(value: float, style: str) -> str:
    """Zeros that the format shows are kept, as in the ids 010 and 1.10, and so is its unit."""
    digits, codes = f"{value:.15g}", _LITERALS.sub("", style).split(";")[0].lower()
    if is_date_format(style) and "general" not in codes:
        is_clock = re.search("[hs]|\\[m", codes) and not re.search("[dy]", codes)
        return _clock(value * 86_400, has_seconds="s" in codes) if is_clock else _DATE
    if "%" in codes:
        return f"{value * 100:.15g}%"
    if zeros := re.fullmatch(r"0+(?:\.(0+))?", style):
        padded = f"{value:0{len(style)}.{len(zeros[1] or '')}f}"
        return Stored(padded if float(padded) == value else digits)
    words = re.sub(r"\\(.)", r'"\1"', style.split(";")[0]).split('"')[1::2]
    unit = "".join(words).strip().rstrip(".").lower()
    return Stored(f"{digits} {unit}" if unit in (*UNITS, "d", "day", "days") else digits)


def _clock(seconds: float, *, has_seconds: bool) -> str:
    """Whoever types 1:30 gets an hour and a half, whatever they meant: so it stays ``1:30``."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    clock = f"{'-' if seconds < 0 else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return Stored(f"{clock}:{rest:06.3f}".removesuffix(".000") if rest or has_seconds else clock)
