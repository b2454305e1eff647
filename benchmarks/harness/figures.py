"""The arithmetic that the tables and the plots share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean, stdev

from benchmarks.harness.parts import OTHER_MODELS, RIVALS
from benchmarks.harness.results import Results
from benchmarks.planning import methods
from benchmarks.planning.methods import Method, Run

TITLES = {
    "paper": "The paper's ranges",
    "rg300": "RG300",
    "assemblies": "Assemblies",
    "cells": "Full cells",
    "brandimarte": "Flexible job shops, Brandimarte",
    "vdata": "Flexible job shops, Hurink vdata",
    "dafjs": "Flexible job shops, DAFJS",
    "mkt": "Shops with vehicles, mkt",
    "deroussi": "Shops with vehicles, Deroussi",
    "mfjst": "Shops with vehicles, mfjst",
    "workshop": "Shops with vehicles, workshop",
    "j120": "Projects, PSPLIB j120",
    "tending": "Tending cells",
    "bench": "Bench cells",
    "mmlib50": "Projects with ways, MMLIB50",
    "mmlib100": "Projects with ways, MMLIB100",
    "ksd30": "Projects with stock, KSD30",
    "pack": "Projects with stock, Pack",
    "crews": "Job shops with workers",
    "taillard": "Job shops, Taillard",
    "lawrence": "Job shops, Lawrence",
    "no-wait": "No-wait shops",
    "blocking": "Blocking shops",
    "plating": "Plating lines",
    "pumps": "Pump cells",
    "due": "Full cells with tight due times",
    "brandimarte with jobs as tasks": "Brandimarte, each job due at 1.3 times its work",
}
SMALL_OPERATIONS = 62
"""Those of j60, with its two empty ones."""


def title(name: str) -> str:
    return TITLES.get(name, name)


def over(makespan: int, reference: int) -> float:
    return 100 * (makespan / reference - 1)


def over_best_known(runs: Iterable[Run]) -> float | None:
    gaps = [over(run.makespan, run.upper) for run in runs if run.upper]
    return fmean(gaps) if gaps else None


def over_critical_path(runs: Iterable[Run]) -> float | None:
    gaps = [over(run.makespan, run.critical_path) for run in runs]
    return fmean(gaps) if gaps else None


def together(results: Results, name: str, *compared: Method) -> list[tuple[Run, ...]]:
    """For each instance that all the methods planned, their runs."""
    runs = [results.runs(name, method) for method in compared]
    shared = [key for key in runs[0] if all(key in each for each in runs)]
    return [tuple(each[key] for each in runs) for key in shared]


def duel(
    results: Results, name: str, ours: Sequence[Method] = (methods.AUTO_SECOND,)
) -> list[tuple[Run, ...]]:
    """Our runs, and then CP-SAT's with its better model."""
    models = [each[name] for each in (RIVALS, OTHER_MODELS) if name in each]
    return [
        (*runs[: len(ours)], min(runs[len(ours) :], key=lambda run: run.makespan))
        for runs in together(results, name, *ours, *models)
    ]


def gaps(pairs: Iterable[tuple[Run, ...]]) -> list[float]:
    """The first of each pair, in % over the second."""
    return [over(first.makespan, second.makespan) for first, second in pairs]


def with_optima(results: Results, name: str, method: Method) -> list[Run]:
    """The runs on small instances whose optimum is proven. It is each one's ``upper``."""
    if name == "paper":
        pairs = together(results, name, method, methods.ENUMERATION)
        return [replace(run, lower=best.makespan, upper=best.makespan) for run, best in pairs]
    runs = results.runs(name, method).values()
    return [run for run in runs if 0 < run.lower == run.upper and run.size <= SMALL_OPERATIONS]


def optima(runs: Iterable[Run]) -> int:
    return sum(run.makespan == run.upper for run in runs)


def share_of_set(results: Results, name: str, count: int) -> str:
    """``all 40`` or ``20 of 40``."""
    size = results.notes.get(f"size of {name}", count)
    return f"all {size}" if count == size else f"{count} of {size}"


def percent(value: float, digits: int = 1) -> str:
    """A change, with its sign unless it rounds to nothing."""
    return f"{value:+.{digits}f}%" if round(value, digits) else f"{0:.{digits}f}%"


def changes(ratios: Sequence[float]) -> tuple[str, str, str]:
    """The mean, the least and the greatest of some ratios, each as a change."""
    mean, least, most = (percent(100 * (of(ratios) - 1)) for of in (fmean, min, max))
    return mean, least, most


def mean_with_error(gaps: Sequence[float]) -> str:
    error = stdev(gaps) / len(gaps) ** 0.5 if len(gaps) > 1 else 0
    return f"{percent(fmean(gaps))} ± {error:.1f}"


def show(value: float | None, form: str = ".2f") -> str:
    return "" if value is None else format(value, form)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown; nothing if there are no rows."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]]) if lines[1:] else ""
