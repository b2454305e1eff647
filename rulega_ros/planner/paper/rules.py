"""The paper's 100 priority rules. Of the operations that can start, the highest value goes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rulega_ros.planner.problem.instance import Instance

RULE_COUNT = 100
RANDOM_RULE, RSM_RULE, RSM2_RULE = 26, 99, 100
"""Their values depend on the moment, so A1 works them out."""

LIKELY_RULES = (96, 94, 100, 72, 61, 91, 27, 55, 3, 99, 77, 66, 98, 89, 80, 58, 69, 2, 44, 20)
"""A varied few that often do well, for a budget too small to try all."""

_RESOURCE_WEIGHTS = np.arange(11)[:, None] / 10


def _family(name: str) -> list[str]:
    return [f"{name} (wr={tenths / 10:g})" for tenths in range(11)]


_NAMES = [
    *("SIO", "GRD", "GRPW", *_family("WRUP"), *_family("WRUP2"), "ALEA", "MTS"),
    *(name for family in range(3, 8) for name in _family(f"WRUP{family}")),
    *("MIT", *(f"MIT{number}" for number in range(2, 12))),
    *("LST", "EST", "LFT", "EFT", "MINSLK", "RSM", "RSM2"),
]


def rule_name(number: int) -> str:
    """By the paper's numbers, 1 to 100."""
    return _NAMES[number - 1]


class Reach(NamedTuple):
    """For each operation, of all that come after it, directly or not: how many, and their time."""

    number: Sequence[int]
    duration: Sequence[int]


def rule_values(instance: Instance, reach: Reach) -> np.ndarray:
    """A row for each rule's number and a column for each operation. Times count in seconds.

    ``time`` is the paper's P(i); ``direct`` and ``total`` are ns(i) and nst(i), and ``direct_time``
    and ``total_time`` the sums of P(h) over those; ``demand`` is the sum of R(i,j), and ``share``
    that of R(i,j)/R0(j). The robots are one of the resources.
    """
    size, uses, successors = instance.size, instance.uses, instance.successors
    rows = [instance.duration, reach.duration, instance.earliest_start, instance.latest_start]
    time, total_time, earliest, latest = np.array(rows, float) / 1000
    total, crews = np.array([reach.number, instance.crew_size], float)
    direct, numbers = np.diff(successors.start), np.arange(size)
    direct_time = np.bincount(numbers.repeat(direct), time[successors.item], size)
    users, units = numbers.repeat(np.diff(uses.start)), np.array(uses.amount, float)
    demand = crews + np.bincount(users, units, size)
    share = crews / max(1, len(instance.robot_names))
    share += np.bincount(users, units / np.maximum(1, instance.capacity)[uses.item], size)
    work, weighted_share = time * demand, _RESOURCE_WEIGHTS * share
    slack = np.subtract(instance.latest_start, instance.earliest_start) / 1000

    values = np.zeros((RULE_COUNT + 1, size))
    values[1:4] = -time, work, time * total_time
    families = {4: direct, 15: direct_time, 28: time, 39: time + direct_time}
    families |= {50: total, 61: total_time, 72: time + total_time}
    for first, precedence in families.items():
        values[first : first + 11] = (1 - _RESOURCE_WEIGHTS) * precedence + weighted_share
    values[27], values[83] = total, direct
    for first, count, behind in ((84, direct, direct_time), (89, total, total_time)):
        mit = count + behind, count * time, count * (time + behind), count + work, count * work
        values[first : first + 5] = mit
    values[94:99] = -latest, -earliest, -(latest + time), -(earliest + time), -slack
    return values


def rule_keys(values: np.ndarray, index_bits: int) -> np.ndarray:
    """Integers that sort as the values do, and then with the operation listed first on top.

    The low bits are the operation's number, inverted. They replace the last digits of the value,
    which are rounded away so that values that are equal on paper tie.
    """
    keys = np.abs(values).view(np.int64)
    keys += 1 << index_bits - 1
    keys &= -1 << index_bits
    np.negative(keys, out=keys, where=values < 0)
    keys |= (1 << index_bits) - 1 - np.arange(values.shape[1])
    return keys


def rule_ranks(keys: np.ndarray) -> np.ndarray:
    """The keys in a byte each, in rows of 128."""
    ranks = np.zeros((len(keys), 128), np.uint8)
    ranks[np.arange(len(keys))[:, None], np.argsort(keys, axis=1)] = np.arange(keys.shape[1])
    return ranks
