"""The one place where a file's bytes become text."""

from __future__ import annotations

import codecs
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import PurePath

from rulega_ros.model.errors import InputError, Mistake

MAX_FILE_BYTES = 8 * 2**20
GARBLED_MARK = codecs.BOM_UTF8.decode("cp1252")
"""What a program that does not know the byte-order mark saves in its place."""

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it goes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = re.compile("[\x00-\x08\x0b\x0e-\x1f]")
_FENCED = re.compile(r"\A(\s*)```\w* *(?=\n)(.*\n)```\s*\Z", re.DOTALL)
# Western words have few accented letters in a row and no symbols between their letters. Other
# scripts, read as Windows-1252, are made of little else.
_NOT_WESTERN = "[À-ÿ]{4}|[\x80-\x9f¡-ÿŒœŠšŸŽžƒˆ˜†‡‰‹›‚]{5}|[^\\W\\d_][£¥¦¨¯³¸¹¼¾ƒˆ˜†‡‰][^\\W\\d_]"
_SAVE_AS_UTF8 = "save the file as UTF-8"
_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def refusal(place: str, message: str) -> InputError:
    """The error for a mistake that ends the reading."""
    return InputError([Mistake(message, place=place)])


def note(place: str, message: str, level: int = logging.WARNING) -> None:
    """Say what was assumed or skipped, so that nothing is guessed in silence."""
    if (notes := _notes.get()) is None:
        logging.getLogger("rulega_ros.formats").log(level, "%s: %s", place, message)
    else:
        notes.append(f"{place}: {message}")


@contextmanager
def notes_kept() -> Iterator[list[str]]:
    """Meanwhile this thread's notes go into the list, and not to the log."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def quote(text: str) -> str:
    """Users' text inside a message: short, and with no raw control character."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def read_bytes(path: str | PathLike[str]) -> bytes:
    """A file's content. No more is read than it takes to see that the file is too large."""
    try:
        with open(path, "rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise refusal(str(path), f"cannot be read: {cause}") from None


def is_sheet(name: str) -> bool:
    # Notepad adds .txt to whatever name it is given.
    is_yaml = name.lower().endswith((".yaml.txt", ".yml.txt", ".json.txt"))
    return PurePath(name).suffix.lower() in _TABLE_SUFFIXES and not is_yaml


def check_size(data: bytes | str, name: str) -> None:
    if len(data) > MAX_FILE_BYTES:
        raise refusal(name, f"the file is too large; the limit is {MAX_FILE_BYTES >> 20} MiB")


def decode(data: bytes | str, name: str) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    check_size(data, name)
    text = data if isinstance(data, str) else _characters(data, name)
    text = text.lstrip("\ufeff").removeprefix(GARBLED_MARK).rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if found := _NOT_TEXT.search(text):
        place = _place(name, text[: found.start()])
        raise refusal(place, f"not text: it has the control character {quote(found[0])}")
    if not text.strip():
        raise refusal(name, "the file is empty")
    return _FENCED.sub(r"\1\2", text)


def _characters(data: bytes, name: str) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise refusal(
            name,
            "not text, but a workbook or an archive; a workbook's name must end in .xlsx, "
            ".xls or .ods",
        )
    encoding = _evident_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        place = _place(name, data[: error.start].decode(encoding or "utf-8", "replace"))
        if encoding:
            raise refusal(place, f"the {encoding.upper()} text is damaged here") from None
        return _western(data, name, place)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero byte beside each ASCII character.
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + 1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _western(data: bytes, name: str, place: str) -> str:
    """What is not UTF-8 is taken for Windows-1252, unless it plainly is something else."""
    text = data.decode("cp1252", "replace")
    if re.search(rb"\xc3[\x80-\xbf]", data):
        raise refusal(place, f"the encoding changes: only part is UTF-8; {_SAVE_AS_UTF8}")
    if found := re.search("\ufffd|" + _NOT_WESTERN, text):
        place = _place(name, text[: found.start()])
        raise refusal(place, f"the encoding is not UTF-8, UTF-16 or Windows-1252; {_SAVE_AS_UTF8}")
    note(place, f"not UTF-8, so read as Windows-1252; if names look wrong, {_SAVE_AS_UTF8}")
    return text


def _place(name: str, text_before: str) -> str:
    line = text_before.count("\n") + 1
    return f"{name}:{line}"
