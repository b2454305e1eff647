"""A travel table as the time to each place from each, row by row. Place 0 is none."""

from __future__ import annotations

from array import array

import numpy as np

from rulega_ros.model.travel import Travel
from rulega_ros.planner.problem.links import NEVER

_MOST_KEPT = 80
_kept: dict[int, tuple[Travel, dict[str, int], np.ndarray]] = {}
"""By a table's id. A running cell plans again and again with the same tables."""


def arrivals(travel: Travel, names: tuple[str, ...]) -> array[int]:
    """The same times as ``Travel.time`` gives."""
    if not travel:
        return staying(len(names), is_somewhere=False)
    numbers, times = _all_pairs(travel)
    rows = [0, *(numbers.get(name, -1) for name in names[1:])]
    table = times[np.ix_(rows, rows)]
    np.fill_diagonal(table, 0)
    return array("q", table.tobytes())


def staying(places: int, is_somewhere: bool) -> array[int]:
    """For a robot that never travels. Unless it is at some place, it is at all of them."""
    table = np.zeros((places, places), np.int64)
    if is_somewhere:
        table[1:, 1:] = NEVER
        np.fill_diagonal(table, 0)
    return array("q", table.tobytes())


def distinct(table: array[int]) -> list[int]:
    times = np.sort(np.frombuffer(table, np.int64))
    return times[np.append(True, times[1:] != times[:-1])].tolist()


def _all_pairs(travel: Travel) -> tuple[dict[str, int], np.ndarray]:
    """The last row and column are for a place that the table lacks."""
    if known := _kept.get(id(travel)):
        return known[1:]
    numbers = {name: number for number, name in enumerate(travel.legs, 1)}
    legs = [
        (numbers[b], numbers[a], time) for a, row in travel.legs.items() for b, time in row.items()
    ]
    ends, starts, given = np.array(legs, np.int64).reshape(-1, 3).T
    # Floyd and Warshall's algorithm is twice as fast on the shorter numbers.
    far = 2**30 - 1 if given.sum() < 2**30 - 1 else NEVER
    times = np.full((len(numbers) + 2,) * 2, far, np.int32 if far < NEVER else np.int64)
    times[ends, starts] = given
    np.fill_diagonal(times, 0)
    for between in range(1, len(numbers) + 1):
        np.minimum(times, times[:, between, None] + times[between], out=times)
    times[ends, starts] = given
    longest = np.where(times < far, times, 0).max(axis=1)
    times = np.where(times < far, times.astype(np.int64), NEVER)
    times[:, 0], times[0], times[-1] = longest, 0, NEVER
    if len(_kept) >= _MOST_KEPT:
        _kept.clear()
    _kept[id(travel)] = travel, numbers, times
    return numbers, times
