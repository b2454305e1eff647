"""Shifts and breaks as people write them: ``Mon-Fri 06:00-22:00``, ``2027-01-04``."""

from __future__ import annotations

import re
import unicodedata
from datetime import date, timedelta

from rulega_ros.formats.numbers import time_of_day
from rulega_ros.model.breaks import DAY_MS, show_clock
from rulega_ros.model.shifts import EVERY_DAY, Hours

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {
    **dict.fromkeys(("weekday", "weekdays"), frozenset(range(5))),
    **dict.fromkeys(("weekend", "weekends"), frozenset((5, 6))),
    **dict.fromkeys(("daily", "every day"), EVERY_DAY),
}
_FORMS = (
    "must be two times of day, as in 12:00-12:30, with days or a date before them, as in "
    "Mon-Fri 06:00-22:00 or 2027-01-04 06:00-12:00; or only days or dates, as in Sat-Sun"
)
_TIME = r"\d{1,2}:\d\d(?::\d\d)?"
_DATE = r"\d{4}-\d\d-\d\d"
_TIMES = re.compile(rf"(?:(.*?):? )?({_TIME})-({_TIME})")
_THROUGH = re.compile(rf"({_DATE}|[a-z.]+) ({_TIME})-({_DATE}|[a-z.]+) ({_TIME})")
_DATES = re.compile(rf"({_DATE})(?:-({_DATE}))?")
_LONGEST = 1000
_MOST_DATES = 1000

_Days = list[frozenset[int] | tuple[date, int]]
"""Each item is some weekdays, or a first date and a number of days."""


def read_hours(text: str) -> list[Hours]:
    """Raises ValueError, with words that can follow the quoted text.

    Between commas, days belong to the times that follow them, and times to the days before them.
    """
    if len(text) > _LONGEST:
        raise ValueError("is too long for a shift or a break")
    hours: list[Hours] = []
    waiting: _Days = []
    days: _Days = [EVERY_DAY]
    for piece in filter(None, re.split(r" ?[,;&] ?| and ", _tidy(text))):
        if through := _THROUGH.fullmatch(piece):
            hours += _through(*through.groups())
        elif timed := _TIMES.fullmatch(piece):
            days = [*waiting, *_days(timed[1] or "")] or days
            hours += _on(days, time_of_day(timed[2]), time_of_day(timed[3]))
            waiting = []
        else:
            waiting += _days(piece)
    hours += _on([each for each in waiting if isinstance(each, frozenset)], 0, DAY_MS)
    dates = (each for each in waiting if isinstance(each, tuple))
    hours += (Hours(0, count * DAY_MS, day=first) for first, count in dates)
    if not hours:
        raise ValueError(_FORMS)
    return hours


def show_hours(hours: Hours) -> str:
    """Text that reads back as the same hours."""
    start = show_clock(hours.start_ms)
    if hours.day and hours.end_ms > DAY_MS:
        last = hours.day + timedelta(days=hours.end_ms // DAY_MS)
        return f"{hours.day} {start} - {last} {show_clock(hours.end_ms)}"
    times = f"{start}-{'24:00' if hours.end_ms == DAY_MS else show_clock(hours.end_ms)}"
    if hours.is_daily:
        return times
    numbers = sorted(hours.weekdays)
    names = [_DAY_NAMES[number][:3].title() for number in numbers]
    is_run = len(names) > 2 and numbers[-1] - numbers[0] == len(names) - 1
    return f"{hours.day or (f'{names[0]}-{names[-1]}' if is_run else ','.join(names))} {times}"


def _tidy(text: str) -> str:
    """Lower case, single spaces, and one bare hyphen for every way of saying "to"."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    text = re.sub(r"(?<=\d)t(?=\d)", " ", text)
    return re.sub(r" ?(?:[-‐–—−]|\.\.) ?| (?:to|until|through) ", "-", text)


def _days(text: str) -> _Days:
    if text in _GROUPS:
        return [_GROUPS[text]]
    if dates := _DATES.fullmatch(text):
        first, last = _date(dates[1]), _date(dates[2] or dates[1])
        if last < first:
            raise ValueError("ends before it begins")
        return [(first, (last - first).days + 1)]
    if re.match(r"\d+[-/.]\d+[-/.]\d+", text):
        raise ValueError("has a date that is not written as year-month-day, as in 2027-01-04")
    days: _Days = []
    for word in text.replace("/", " ").split():
        begin, end = map(_weekday, word.split("-", 1) if "-" in word else (word, word))
        days.append(frozenset((begin + n) % 7 for n in range((end - begin) % 7 + 1)))
    return days


def _weekday(word: str) -> int:
    word = word.removesuffix(".")
    for number, name in enumerate(_DAY_NAMES):
        if len(word) >= 2 and f"{name}s".startswith(word):
            return number
    if word.isalpha():
        raise ValueError(f"has {word!r}, which is no day of the week; it {_FORMS}")
    raise ValueError(_FORMS)


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError("has a date that does not exist; the order is year-month-day") from None


def _on(days: _Days, start_ms: int, end_ms: int) -> list[Hours]:
    weekdays = frozenset(n for each in days if isinstance(each, frozenset) for n in each)
    hours = [Hours(start_ms, end_ms, weekdays)] if weekdays else []
    for first, count in (each for each in days if isinstance(each, tuple)):
        if count > _MOST_DATES:
            raise ValueError(f"has {count} dates; the limit is {_MOST_DATES}")
        hours += (Hours(start_ms, end_ms, day=first + timedelta(days=n)) for n in range(count))
    return hours


def _through(first: str, start: str, last: str, end: str) -> list[Hours]:
    """One unbroken stretch, such as ``Fri 22:00-Mon 06:00``."""
    start_ms, end_ms = time_of_day(start), time_of_day(end)
    if first[0].isdigit() and last[0].isdigit():
        end_ms += (_date(last) - _date(first)).days * DAY_MS
        if end_ms <= start_ms:
            raise ValueError("ends before it begins")
        return [Hours(start_ms, end_ms, day=_date(first))]
    begin = _weekday(first)
    days = (_weekday(last) - begin) % 7 or (7 if end_ms <= start_ms else 0)
    parts = ((n, 0 if n else start_ms, end_ms if n == days else DAY_MS) for n in range(days + 1))
    return [Hours(a, b, frozenset({(begin + n) % 7})) for n, a, b in parts if a < b]
