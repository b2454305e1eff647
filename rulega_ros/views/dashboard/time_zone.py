"""This machine's time zone, as a table from which a browser in any zone can tell the time."""

from __future__ import annotations

import time
from bisect import bisect_left

_WEEK, _YEAR = 7 * 86_400, 365 * 86_400


def clock_changes() -> list[tuple[int, int, str]]:
    """When each offset from UTC begins, with its seconds and its name, for the years around now.

    A zone's name would not do: ``TZ`` may hold a rule that has none.
    """
    now = int(time.time())
    changes = [(0, *_zone_at(now - 10 * _YEAR))]
    for start in range(now - 10 * _YEAR, now + 5 * _YEAR, _WEEK):
        if _zone_at(start + _WEEK) != changes[-1][1:]:
            week = range(start, start + _WEEK + 1)
            change = start + bisect_left(week, True, key=lambda t: _zone_at(t) != changes[-1][1:])
            changes.append((change, *_zone_at(change)))
    return changes


def _zone_at(seconds: int) -> tuple[int, str]:
    local = time.localtime(seconds)
    # Some zones are called only by their offset, such as -03.
    return local.tm_gmtoff, local.tm_zone if local.tm_zone[:1].isalpha() else f"UTC{local.tm_zone}"
