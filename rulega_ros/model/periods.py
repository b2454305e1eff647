"""Periods of time, each a start and an end in milliseconds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

Period = tuple[int, int]


def split(periods: Iterable[Period], by: Sequence[Period]) -> tuple[list[Period], list[Period]]:
    """The parts of ``periods`` that lie inside ``by``, and those that lie outside it.

    ``periods`` are in order and do not overlap. ``by`` is in order of its starts.
    """
    inside: list[Period] = []
    outside: list[Period] = []
    first = 0
    for start, end in periods:
        while first < len(by) and by[first][1] <= start:
            first += 1
        for index in range(first, len(by)):
            cut_start, cut_end = max(by[index][0], start), min(by[index][1], end)
            if cut_start >= end:
                break
            if cut_start < cut_end:
                if start < cut_start:
                    outside.append((start, cut_start))
                inside.append((cut_start, cut_end))
                start = cut_end
        if start < end:
            outside.append((start, end))
    return inside, outside
