"""The results as Markdown, in the manual's tables. What was not measured is left out."""

from __future__ import annotations

from collections import defaultdict
from itertools import product
from statistics import fmean, median

from benchmarks.harness import figures
from benchmarks.harness.figures import percent, share_of_set, show, table, title
from benchmarks.harness.parts import (
    LATENESS_SETS,
    OTHER_MODELS,
    PARTS,
    RIVALS,
    SECOND_RIVALS,
    SMALLER_BUDGETS,
    VARIED,
)
from benchmarks.harness.results import Results
from benchmarks.planning import methods
from benchmarks.planning.ablation import STUDIES
from benchmarks.planning.methods import Method, Run
from benchmarks.planning.probes import SIZES
from benchmarks.problems.variants import VARIANTS

_QUICK = "**Quick mode: a few instances, on a tenth of each budget named.**"

_SCORE = ("Ours is shorter on", "Equal on", "Ours is longer on", "Our makespan, mean difference")


def sections(results: Results) -> dict[str, str]:
    return {
        "Failures": "\n".join(f"- {error}" for error in results.errors()),
        "Compared with CP-SAT": _duels(results),
        "CP-SAT's two models": _models(results),
        "Compared with PyJobShop": _second_duels(results),
        "Compared with the best known plans": _over_best_known(results),
        "Plans that are shorter than the best known": _records(results),
        "Due times, priorities and tools": _variants(results),
        "Lateness": _lateness(results),
        "What each part of the search gives": _ablation(results),
        "The paper's experiment": _paper(results),
        "The planner's speed": _speed(results),
        **{
            f"Part `{name}`: {part.about}": results.notes.get(name, "").strip()
            for name, part in PARTS.items()
            if part.module
        },
        "Not in the manual: PSPLIB": _psplib(results),
        "Not in the manual: small projects": _small(results),
        "Not in the manual: time units": _time_units(results),
        "Not in the manual: scaling": _scaling(results),
        "Not in the manual: stopping": _stopping(results),
    }


def report(results: Results) -> str:
    blocks = ["# Benchmarks", *results.notes.get("machines", ()), _QUICK if results.quick else ""]
    blocks += [f"## {name}\n\n{text}" for name, text in sections(results).items() if text]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _sample(results: Results, name: str, count: int) -> tuple[str, str]:
    return title(name), share_of_set(results, name, count)


def _column(results: Results, name: str, count: int) -> str:
    short = title(name).rpartition(", ")[2].removeprefix("PSPLIB ")
    return f"{short} ({share_of_set(results, name, count)} instances)"


def _score(pairs: list[tuple[Run, ...]]) -> tuple[object, ...]:
    gaps = figures.gaps(pairs)
    shorter, longer = sum(gap < 0 for gap in gaps), sum(gap > 0 for gap in gaps)
    return shorter, len(gaps) - shorter - longer, longer, percent(fmean(gaps)) if gaps else ""


def _duels(results: Results) -> str:
    rows = [
        (*_sample(results, name, len(pairs)), f"{rival.seconds} s", *_score(pairs))
        for name, rival in RIVALS.items()
        if (pairs := figures.duel(results, name))
    ]
    return table(("Set", "Instances of the set", "CP-SAT's time", *_SCORE), rows)


def _models(results: Results) -> str:
    rows = []
    for name, pairwise in OTHER_MODELS.items():
        if runs := figures.together(results, name, methods.AUTO_SECOND, RIVALS[name], pairwise):
            wins = sum(pairs.makespan < circuits.makespan for _, circuits, pairs in runs)
            gap = fmean(figures.gaps(each[:2] for each in runs))
            rows.append((*_sample(results, name, len(runs)), wins, percent(gap)))
    header = ("The pairwise model is better on", "Our makespan against the circuit model alone")
    return table(("Set", "Instances of the set", *header), rows)


def _second_duels(results: Results) -> str:
    """The score is of the instances for which PyJobShop found a plan."""
    rows = []
    for name, rival in SECOND_RIVALS.items():
        if pairs := figures.together(results, name, methods.AUTO_SECOND, rival):
            planned = [pair for pair in pairs if pair[1].makespan]
            sample, unplanned = _sample(results, name, len(pairs)), len(pairs) - len(planned)
            rows.append((*sample, f"{rival.seconds} s", unplanned, *_score(planned)))
    header = ("Set", "Instances of the set", "PyJobShop's time", "It finds no plan on")
    return table((*header, *_SCORE), rows)


def _with_best_known(results: Results) -> list[tuple[str, Method, list[Run]]]:
    return [
        (name, method, runs)
        for name, method in product(RIVALS, (methods.AUTO_SECOND, methods.AUTO_10))
        if (runs := [run for run in results.runs(name, method).values() if run.upper])
    ]


def _over_best_known(results: Results) -> str:
    rows, notes = [], []
    for name, method, runs in _with_best_known(results):
        gap = percent(figures.over_best_known(runs) or 0, 2)
        reached = sum(run.makespan <= run.upper for run in runs)
        rows.append((*_sample(results, name, len(runs)), f"{method.seconds} s", gap, reached))
        if name in ("deroussi", "mfjst"):
            proven = [run for run in runs if run.lower == run.upper]
            notes.append(f"Proven optima of {name}: {figures.optima(proven)} of {len(proven)}.")
    header = ("Our time", "Our makespan, mean difference", "Ours is as short or shorter on")
    return "\n\n".join(
        filter(None, [table(("Set", "Instances of the set", *header), rows), *notes])
    )


def _records(results: Results) -> str:
    rows = [
        (title(name), run.instance, f"{method.seconds} s", run.makespan / 1000, run.upper / 1000)
        for name, method, runs in _with_best_known(results)
        for run in runs
        if run.makespan < run.upper
    ]
    return table(("Set", "Instance", "Our time", "Our makespan", "Best known"), rows)


def _variants(results: Results) -> str:
    header, columns = [], []
    for name in VARIED:
        sets = (name, *(f"{name} with {each}" for each in VARIANTS))
        runs = [results.runs(each, methods.AUTO_SECOND) for each in sets]
        if shared := [key for key in runs[0] if all(key in each for each in runs)]:
            gaps = (figures.over_best_known(each[key] for key in shared) for each in runs)
            columns.append(["" if gap is None else percent(gap, 2) for gap in gaps])
            header.append(_column(results, name, len(shared)))
    labels = ("Nothing", *map(str.capitalize, VARIANTS)) if columns else ()
    return table(("Added to each instance", *header), zip(labels, *columns, strict=True))


def _lateness(results: Results) -> str:
    rows = []
    for name in LATENESS_SETS:
        if pairs := figures.together(results, name, methods.AUTO_SECOND, methods.CPSAT_10):
            means = (fmean(run.lateness for run in runs) for runs in zip(*pairs, strict=True))
            rows.append(
                (*_sample(results, name, len(pairs)), *(f"{m / 1000:,.0f} s" for m in means))
            )
    header = ("Our total lateness after 1 s", "CP-SAT's after 10 s")
    return table(("Set", "Instances of the set", *header), rows)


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
        "The best of the 100 rules for each instance": methods.BEST_RULE,
        "GA1+A1 with 50,000 schedules": methods.GA1,
        "The best plan in which no operation waits needlessly": methods.NEVER_WAITING,
        "The default planner, `auto`, with at most 0.03 s": methods.AUTO_GLANCE,
    }
    rows = []
    for label, method in compared.items():
        if runs := figures.with_optima(results, "paper", method):
            gap = percent(figures.over_best_known(runs) or 0, 2)
            rows.append((label, f"{figures.optima(runs)} of {len(runs)}", gap))
    return table(("Method", "Optima reached", "Makespan against the optimum, mean"), rows)


def _ablation(results: Results) -> str:
    cells: dict[str, dict[str, str]] = defaultdict(dict)
    header = {}
    for study in STUDIES:
        for (label, variant), name in product(study.variants.items(), study.sets):
            if gaps := figures.gaps(figures.together(results, name, variant, study.whole)):
                cells[label][name] = figures.mean_with_error(gaps)
                header[name] = _column(results, name, len(gaps))
    rows = ((label, *(row.get(name, "") for name in header)) for label, row in cells.items())
    return table(("Change to the planner", *header.values()), rows)


def _speed(results: Results) -> str:
    notes, rows = results.notes, {}
    if firsts := notes.get("first_plan"):
        rows["Our first plan on j120, median"] = f"{median(firsts):.1f} ms"
    if peer := notes.get("peer"):
        rows["CP-SAT's first plan on j120, median"] = f"{median(peer['first']):.0f} ms"
        rows["CP-SAT's memory on j120"] = f"{peer['megabytes']:.0f} MB"
    if speed := notes.get("speed"):
        rows["Our memory on j120"] = f"{speed['megabytes']:.0f} MB"
        rows["Schedules a second on j120: GA1+A1"] = f"{speed['ga1']:,.0f}"
        rows["Schedules a second on j120: A1 in plain Python"] = f"{speed['plain']:,.0f}"
    if rates := notes.get("time_unit", {}).get("auto"):
        rows["Schedules a second on j120: `auto`"] = f"{rates['published']:,.0f}"
        rows["The same, with all durations 1,000 times as long"] = f"{rates['longer']:,.0f}"
    for size, row in notes.get("scaling", {}).items():
        label = f"First plan and memory for a project of {int(size):,} operations"
        rows[label] = f"{row['first']:.0f} ms, {row['megabytes']:.0f} MB"
    for size in SIZES:
        if case := notes.get("stopping", {}).get(f"project, {size:,} operations"):
            label = f"Slowest stop after a cancel, with {size:,} operations"
            rows[label] = f"{max(case['cancel']):.0f} ms"
    return table(("Measure", "Result"), rows.items())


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
