"""Simulations count schedules and not seconds, so they can share the machine."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeVar

T = TypeVar("T")


def on_every_core(run: Callable[..., T], cases: Iterable[tuple[Any, ...]]) -> dict[Any, T]:
    """``run(*case)`` for each case, by case and in their order. Each is shown as it comes."""
    cases, results = list(cases), {}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for case, result in zip(cases, pool.map(run, *zip(*cases, strict=True)), strict=True):
            results[case] = result
            print(f"  {len(results)} of {len(cases)}: {case}: {result}", file=sys.stderr)
    return results
