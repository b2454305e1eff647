# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A list of *units* says from when each unit of a resource, or of a stock, is there to be taken.

It is a count of entries, then a (time, units) pair for each, by time. Units that are held are in no
entry. The first entry, at time 0, is negative while more is taken than is in service.
"""

import cython
from cython.cimports.rulega_ros.planner.problem.data import NEVER


def time_with(entries: cython.p_longlong, units: int) -> int:
    """When this many units are free."""
    for entry in range(1, entries[0] + 1):
        units -= entries[2 * entry]
        if units <= 0:
            return entries[2 * entry - 1]
    return NEVER


def take(entries: cython.p_longlong, units: int, time: int) -> int:
    """Of the units free at ``time``, remove those freed last, and return when they all were."""
    count = entries[0]
    last = count
    while entries[2 * last - 1] > time:
        last -= 1
    since, kept = entries[2 * last - 1], last
    while kept > 1 and units >= entries[2 * kept]:
        units -= entries[2 * kept]
        kept -= 1
    entries[2 * kept] -= units
    for entry in range(last + 1, count + 1):
        kept += 1
        entries[2 * kept - 1], entries[2 * kept] = entries[2 * entry - 1], entries[2 * entry]
    entries[0] = kept
    return since


def give(entries: cython.p_longlong, units: int, time: int) -> None:
    entry = entries[0]
    entries[0] += 1
    while entries[2 * entry - 1] > time:
        entries[2 * entry + 1], entries[2 * entry + 2] = entries[2 * entry - 1], entries[2 * entry]
        entry -= 1
    entries[2 * entry + 1], entries[2 * entry + 2] = time, units
