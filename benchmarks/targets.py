"""Each target beside what was measured."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import fmean, median
from typing import NamedTuple

from benchmarks import figures, methods
from benchmarks.figures import share_of_set, title
from benchmarks.results import Results


class Goal(NamedTuple):
    text: str
    met: bool


class Target(NamedTuple):
    measure: str
    figure: str
    goal: Goal
    further: Goal | None = None


def targets_table(results: Results) -> str:
    def verdict(goal: Goal | None) -> str:
        if goal is None or results.quick:
            return goal.text if goal else ""
        return f"{goal.text}: {'reached' if goal.met else '**missed**'}"

    return figures.table(
        ("Measure", "Measured", "Target", "Further goal"),
        (
            (each.measure, each.figure, verdict(each.goal), verdict(each.further))
            for kind in (_psplib, _small, _duels, _speed, _scale)
            for each in kind(results)
        ),
    )


def _at_most(value: float, limit: float, form: str = "{:g}") -> Goal:
    return Goal(form.format(limit), value <= limit)


def _psplib(results: Results) -> Iterator[Target]:
    known, path = figures.over_best_known, figures.over_critical_path
    counted = "50,000 schedules, % over the"
    # "Below" a record means below it as printed, and 0.00 means 0.00 as printed.
    rows = (
        ("j120", methods.AUTO_SECOND, "1 s, % over the best known", known, 0.9, ("0.6", 0.6)),
        ("j120", methods.AUTO, f"{counted} critical path", path, 30.8, ("below 30.45", 30.445)),
        ("j60", methods.AUTO, f"{counted} critical path", path, 10.6, ("below 10.52", 10.515)),
        ("j30", methods.AUTO, f"{counted} optimum", known, 0.02, ("0.00", 0.005)),
        ("j120", methods.GA1, f"GA1+A1 alone, {counted} best known", known, 5.5, None),
    )
    for name, method, measure, mean, limit, further in rows:
        runs = results.runs(name, method).values()
        if (value := mean(runs)) is not None:
            yield Target(
                f"{name} ({share_of_set(results, name, len(runs))}), {measure}",
                f"{value:.3f}" if name == "j30" else f"{value:.2f}",
                _at_most(value, limit),
                Goal(further[0], value <= further[1]) if further else None,
            )


def _small(results: Results) -> Iterator[Target]:
    if runs := figures.with_optima(results, "paper", methods.AUTO_GLANCE):
        found, seconds = figures.optima(runs), sum(run.seconds for run in runs)
        yield Target(
            "The paper's experiment, optima that `auto` reaches",
            f"{found} of {len(runs)} in {seconds:.1f} s",
            Goal("all, in 10 s", found == len(runs) and seconds < 10),
        )
    sets = ("paper", "j30", "assemblies")
    runs = [run for name in sets for run in figures.with_optima(results, name, methods.AUTO_FIFTH)]
    if runs:
        found = figures.optima(runs)
        yield Target(
            "Projects of up to 50 or so operations, 0.2 s, optima",
            f"{found} of {len(runs)} ({found / len(runs):.1%})",
            Goal("97%", found >= 0.97 * len(runs)),
            Goal("all", found == len(runs)),
        )


def _duels(results: Results) -> Iterator[Target]:
    for name in ("rg300", "assemblies", "cells", "brandimarte", "vdata", "dafjs"):
        if not (gaps := figures.gaps(figures.duel(results, name))):
            continue
        mean, seconds = fmean(gaps), figures.RIVALS[name].seconds
        goal, further = Goal("0", mean <= 0), None
        if name in ("rg300", "assemblies"):
            further = Goal("longer on none", max(gaps) <= 0)
        elif name != "cells":
            goal, further = Goal("+1", mean <= 1), Goal("below 0", mean < 0)
        share = share_of_set(results, name, len(gaps))
        measure = f"{title(name)} ({share}), 1 s, % over CP-SAT's {seconds} s"
        yield Target(measure, f"{mean:+.2f}", goal, further)


def _speed(results: Results) -> Iterator[Target]:
    if speed := results.notes.get("speed"):
        times, size = speed["ga1"] / speed["plain"], speed["megabytes"]
        yield Target(
            "GA1+A1's speed over the plain A1's", f"{times:.0f}×", Goal("50×", times >= 50)
        )
        yield Target("Memory on j120", f"{size:.0f} MB", _at_most(size, 150, "{} MB"))
    if firsts := results.notes.get("first_plan"):
        first = median(firsts)
        yield Target("First plan on j120, median", f"{first:.1f} ms", _at_most(first, 5, "{} ms"))
    if units := results.notes.get("time_unit"):
        changes = [100 * (each["longer"] / each["published"] - 1) for each in units.values()]
        change = max(changes, key=abs)
        yield Target(
            "Change in speed with durations × 1,000",
            f"{change:+.0f}%",
            Goal("none (within 10%)", abs(change) <= 10),
        )


def _scale(results: Results) -> Iterator[Target]:
    if scaling := results.notes.get("scaling"):
        small, large = scaling["1000"], scaling["10000"]
        for key, name in (("ga1", "GA1+A1"), ("auto", "`auto`")):
            times = large[key] / small[key]
            measure = f"A decode of 10,000 operations over one of 1,000, {name}"
            yield Target(measure, f"{times:.1f}×", _at_most(times, 15, "{}×"))
        size = large["megabytes"]
        yield Target(
            "Memory with 10,000 operations", f"{size:.0f} MB", _at_most(size, 300, "{} MB")
        )
    stops = results.notes.get("stopping", {})
    for label, large in (("up to 1,000", False), ("10,000", True)):
        cases = [case for name, case in stops.items() if ("10,000" in name) == large]
        if delays := [delay for case in cases for delay in case["limit"] + case["cancel"]]:
            measure = f"Slowest stop after the limit or a cancel, {label} operations"
            yield Target(measure, f"{max(delays):.1f} ms", _at_most(max(delays), 10, "{} ms"))
