"""The results as Markdown. What was not measured is left out."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from statistics import fmean, median, stdev

from benchmarks.harness import figures
from benchmarks.harness.figures import share_of_set, show, table, title
from benchmarks.harness.parts import (
    LATENESS_SETS,
    PARTS,
    RIVALS,
    SECOND_RIVALS,
    SMALLER_BUDGETS,
    VARIED,
)
from benchmarks.harness.results import Results
from benchmarks.planning import methods
from benchmarks.planning.ablation import STUDIES, Study
from benchmarks.planning.methods import Method
from benchmarks.problems.variants import VARIANTS

_QUICK = "**Quick mode: a few instances, on a tenth of each budget named.**"


def sections(results: Results) -> dict[str, str]:
    return {
        "Failures": "\n".join(f"- {error}" for error in results.errors()),
        "Beside CP-SAT": _duels(results),
        "Beside PyJobShop": _second_duels(results),
        "Over the best known": _over_best_known(results),
        "One more key": _variants(results),
        "Lateness": _lateness(results),
        "PSPLIB": _psplib(results),
        "Small projects": _small(results),
        "The paper's experiment": _paper(results),
        **{f"Ablation: {study.title}": _ablation(results, study) for study in STUDIES},
        "Speed": _speed(results),
        "Time units": _time_units(results),
        "Scaling": _scaling(results),
        "Stopping": _stopping(results),
        **{
            name.capitalize(): results.notes.get(name, "").strip()
            for name, part in PARTS.items()
            if part.module
        },
    }


def report(results: Results) -> str:
    blocks = ["# Benchmarks", *results.notes.get("machines", ()), _QUICK if results.quick else ""]
    blocks += [f"## {name}\n\n{text}" for name, text in sections(results).items() if text]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _duels(results: Results) -> str:
    rows = []
    for name, rival in RIVALS.items():
        if pairs := figures.duel(results, name):
            gaps, (ours, theirs) = figures.gaps(pairs), zip(*pairs, strict=True)
            shorter, longer = sum(gap < 0 for gap in gaps), sum(gap > 0 for gap in gaps)
            rows.append(
                (
                    f"{title(name)} ({share_of_set(results, name, len(pairs))})",
                    f"{rival.seconds} s",
                    f"{shorter} / {len(gaps) - shorter - longer} / {longer}",
                    f"{fmean(gaps):+.2f} ({min(gaps):+.1f} to {max(gaps):+.1f})",
                    show(figures.over_best_known(ours)),
                    show(figures.over_best_known(theirs)),
                )
            )
    header = ("Set", "CP-SAT's time", "Ours shorter / equal / longer", "Ours, % over CP-SAT")
    return table((*header, "Ours, % over best known", "CP-SAT, % over best known"), rows)


def _second_duels(results: Results) -> str:
    """PyJobShop is given no plan to start from, and the gaps are over the plans that it found."""
    rows = []
    for name, rival in SECOND_RIVALS.items():
        if pairs := figures.together(results, name, methods.AUTO_SECOND, rival):
            planned = [pair for pair in pairs if pair[1].makespan]
            gaps = figures.gaps(planned)
            shorter, longer = sum(gap < 0 for gap in gaps), sum(gap > 0 for gap in gaps)
            rows.append(
                (
                    f"{title(name)} ({share_of_set(results, name, len(pairs))})",
                    f"{rival.seconds} s",
                    len(pairs) - len(planned),
                    f"{shorter} / {len(gaps) - shorter - longer} / {longer}",
                    f"{fmean(gaps):+.2f}" if gaps else "",
                    show(figures.over_best_known(theirs for _, theirs in planned)),
                )
            )
    header = ("Set", "Its time", "It found no plan", "Ours shorter / equal / longer")
    return table((*header, "Ours, % over it", "PyJobShop, % over best known"), rows)


def _over_best_known(results: Results) -> str:
    rows = []
    for name, method in product(RIVALS, (methods.AUTO_SECOND, methods.AUTO_10)):
        if runs := [run for run in results.runs(name, method).values() if run.upper]:
            proven = [run for run in runs if run.lower == run.upper]
            label = f"{title(name)} ({share_of_set(results, name, len(runs))}), {method.seconds} s"
            gap, better = figures.over_best_known(runs), sum(r.makespan < r.upper for r in runs)
            rows.append((label, show(gap), f"{figures.optima(proven)} of {len(proven)}", better))
    return table(("Set", "Mean %", "Proven optima found", "Better than known"), rows)


def _variants(results: Results) -> str:
    rows = []
    for name in VARIED:
        varied = [results.runs(f"{name} with {each}", methods.AUTO_SECOND) for each in VARIANTS]
        columns = [results.runs(name, methods.AUTO_SECOND), *varied]
        if shared := [key for key in varied[0] if all(key in each for each in columns)]:
            gaps = (figures.over_best_known(each[key] for key in shared) for each in columns)
            label = f"{title(name)} ({share_of_set(results, name, len(shared))})"
            rows.append((label, *map(show, gaps)))
    header = ("% over the best known, 1 s", "As published", *(f"With {each}" for each in VARIANTS))
    return table(header, rows)


def _lateness(results: Results) -> str:
    rows = []
    for name in LATENESS_SETS:
        if pairs := figures.together(results, name, methods.AUTO_SECOND, methods.CPSAT_10):
            means = (
                f"{fmean(r.lateness for r in runs) / 1000:.0f}" for runs in zip(*pairs, strict=True)
            )
            rows.append((f"{title(name)} ({share_of_set(results, name, len(pairs))})", *means))
    return table(("Mean total lateness, s", "Ours, 1 s", "CP-SAT, 10 s"), rows)


def _psplib(results: Results) -> str:
    def cell(name: str, method: Method) -> str:
        runs = results.runs(name, method).values()
        known, path = figures.over_best_known(runs), figures.over_critical_path(runs)
        whole = len(runs) == results.notes.get(f"size of {name}")
        note = "" if whole else f" on {share_of_set(results, name, len(runs))}"
        return f"{show(known)} ({show(path)}){note}" if runs else ""

    compared = {
        "Best of the 100 rules": methods.BEST_RULE,
        "GA1+A1, 50,000 schedules": methods.GA1,
        **{f"`auto`, {each.schedules:,}": each for each in (*SMALLER_BUDGETS, methods.AUTO)},
    }
    sets = ("j30", "j60", "j120")
    rows = [[label, *(cell(name, method) for name in sets)] for label, method in compared.items()]
    header = ("% over the best known (over the critical path)", *sets)
    return table(header, (row for row in rows if any(row[1:])))


def _small(results: Results) -> str:
    rows = []
    for name in ("paper", "j30", "assemblies", "j60"):
        if runs := figures.with_optima(results, name, methods.AUTO_FIFTH):
            sizes = sorted({min(run.size for run in runs), max(run.size for run in runs)})
            counts = len(runs), figures.optima(runs), sum(run.optimal for run in runs)
            rows.append((title(name), " to ".join(map(str, sizes)), *counts))
    return table(("Set", "Operations", "Instances", "Optimum reached", "Proven by us"), rows)


def _paper(results: Results) -> str:
    compared = {
        "Best of the 100 rules, for each instance": methods.BEST_RULE,
        "GA1+A1, 50,000 schedules": methods.GA1,
        "The best plan in which nothing waits (A1's limit)": methods.NEVER_WAITING,
        "`auto`, at most 0.03 s each": methods.AUTO_GLANCE,
    }
    rows = [
        (label, f"{figures.optima(runs)} of {len(runs)}", show(figures.over_best_known(runs)))
        for label, method in compared.items()
        if (runs := figures.with_optima(results, "paper", method))
    ]
    return table(("Method", "Optima reached", "Mean % over the optimum"), rows)


def _ablation(results: Results, study: Study) -> str:
    def cells(variant: Method) -> Iterator[str]:
        for name in study.sets:
            gaps = figures.gaps(figures.together(results, name, variant, study.whole))
            error = stdev(gaps) / len(gaps) ** 0.5 if len(gaps) > 1 else 0
            yield f"{fmean(gaps):+.2f} ± {error:.2f}" if gaps else ""

    rows = [[label, *cells(variant)] for label, variant in study.variants.items()]
    last = list(study.variants.values())[-1]
    header = [
        f"{title(name)} ({share_of_set(results, name, len(results.runs(name, last)))})"
        for name in study.sets
    ]
    return table(("% change in makespan", *header), (row for row in rows if any(row[1:])))


def _speed(results: Results) -> str:
    speed, firsts, peer = map(results.notes.get, ("speed", "first_plan", "peer"))
    rows = []
    if speed:
        names = {"plain": "the plain A1", "ga1": "GA1+A1", "auto": "`auto`"}
        rows += [(f"Schedules a second, {names[key]}", f"{speed[key]:,.0f}") for key in names]
        rows.append(("Our memory", f"{speed['megabytes']:.0f} MB"))
    if firsts:
        rows.append(("Our first plan, median", f"{median(firsts):.1f} ms"))
    if peer:
        rows.append(("CP-SAT's first plan, median", f"{median(peer['first']):.0f} ms"))
        rows.append(("CP-SAT's memory", f"{peer['megabytes']:.0f} MB"))
    return table(("On j120", "Measured"), rows)


def _time_units(results: Results) -> str:
    rows = [
        (f"`{name}`", *(f"{rate:,.0f}" for rate in rates.values()))
        for name, rates in results.notes.get("time_unit", {}).items()
    ]
    return table(("Schedules a second", "As published", "× 1,000", "× 1,000, uneven"), rows)


def _scaling(results: Results) -> str:
    rows = [
        (
            f"{int(size):,}",
            *(f"{row[key]:.3f}" for key in ("ga1", "auto")),
            f"{row['first']:.0f}",
            f"{row['megabytes']:.0f}",
        )
        for size, row in results.notes.get("scaling", {}).items()
    ]
    return table(
        ("Operations", "GA1+A1's decode, ms", "`auto`'s, ms", "First plan, ms", "Memory, MB"), rows
    )


def _stopping(results: Results) -> str:
    def spread(delays: list[float]) -> str:
        return f"{median(delays):.1f} / {max(delays):.1f}"

    rows = [
        (name, len(case["limit"]), spread(case["limit"]), spread(case["cancel"]))
        for name, case in results.notes.get("stopping", {}).items()
    ]
    return table(
        ("Median / slowest, ms", "Runs of each", "After the limit", "After a cancel"), rows
    )
