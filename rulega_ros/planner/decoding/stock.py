# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A resource's *stock* says when its units are free for good.

It is a count of entries, then a (time, units) pair for each, by time. Units that are held are in no
entry. The first entry, at time 0, is negative while more is taken than is in service.
"""

import cython
from cython.cimports.rulega_ros.planner.problem.data import NEVER


def time_with(stock: cython.p_longlong, units: int) -> int:
    """When this many units are free."""
    for entry in range(1, stock[0] + 1):
        units -= stock[2 * entry]
        if units <= 0:
            return stock[2 * entry - 1]
    return NEVER


def take(stock: cython.p_longlong, units: int, time: int) -> int:
    """Of the units free at ``time``, remove those freed last, and return when they all were."""
    count = stock[0]
    last = count
    while stock[2 * last - 1] > time:
        last -= 1
    since, kept = stock[2 * last - 1], last
    while kept > 1 and units >= stock[2 * kept]:
        units -= stock[2 * kept]
        kept -= 1
    stock[2 * kept] -= units
    for entry in range(last + 1, count + 1):
        kept += 1
        stock[2 * kept - 1], stock[2 * kept] = stock[2 * entry - 1], stock[2 * entry]
    stock[0] = kept
    return since


def give(stock: cython.p_longlong, units: int, time: int) -> None:
    entry = stock[0]
    stock[0] += 1
    while stock[2 * entry - 1] > time:
        stock[2 * entry + 1], stock[2 * entry + 2] = stock[2 * entry - 1], stock[2 * entry]
        entry -= 1
    stock[2 * entry + 1], stock[2 * entry + 2] = time, units
