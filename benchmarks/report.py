"""The results as Markdown. What was not measured is left out."""

from __future__ import annotations

import re
from collections.abc import Iterator
from statistics import fmean, median, stdev

from benchmarks import figures, methods
from benchmarks.ablation import STUDIES, Study
from benchmarks.figures import share_of_set, show, table, title
from benchmarks.methods import Method
from benchmarks.parts import PARTS, RIVALS, SMALLER_BUDGETS
from benchmarks.results import Results
from benchmarks.targets import targets_table

_QUICK = "**Quick mode: a few instances, on a tenth of each budget named. It judges no target.**"
_SEEN_IN_TUNING = {
    "j120": r"j120\d+_[123]",
    "brandimarte": r"mk(02|05|06|07|10|13|15)",
    "vdata": r"la(21|24|25|27|29|38)",
    "dafjs": r"DAFJS(06|09|10|13|15|17|21|22|27|29)",
}


def sections(results: Results) -> dict[str, str]:
    return {
        "Failures": "\n".join(f"- {error}" for error in results.errors()),
        "Targets": targets_table(results),
        "Beside CP-SAT": _duels(results),
        "PSPLIB": _psplib(results),
        "Small projects": _small(results),
        "The paper's experiment": _paper(results),
        **{f"Ablation: {study.title}": _ablation(results, study) for study in STUDIES},
        "Tuned on, and held out": _held_out(results),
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
                    f"{min(gaps):+.1f} to {max(gaps):+.1f}",
                    show(figures.over_best_known(ours)),
                    show(figures.over_best_known(theirs)),
                )
            )
    header = ("Set", "CP-SAT's time", "Ours shorter / equal / longer", "Ours, % over CP-SAT")
    return table((*header, "Ours, % over best known", "CP-SAT, % over best known"), rows)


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


def _held_out(results: Results) -> str:
    rows = []
    for name, pattern in _SEEN_IN_TUNING.items():
        if name == "j120":
            runs, against = results.runs(name, methods.AUTO_SECOND).values(), "the best known"
            gaps = {r.instance: figures.over(r.makespan, r.upper) for r in runs if r.upper}
        else:
            pairs, against = figures.duel(results, name), "CP-SAT"
            gaps = dict(zip((ours.instance for ours, _ in pairs), figures.gaps(pairs), strict=True))
        seen = [gap for key, gap in gaps.items() if re.fullmatch(pattern, key)]
        unseen = [gap for key, gap in gaps.items() if not re.fullmatch(pattern, key)]
        if seen and unseen:
            means = (f"{fmean(group):+.2f} on {len(group)}" for group in (seen, unseen))
            rows.append((f"{title(name)}, % over {against}", *means))
    return table(("After 1 s", "Seen in tuning", "Held out"), rows)


def _speed(results: Results) -> str:
    speed, firsts, peer = map(results.notes.get, ("speed", "first_plan", "peer"))
    rows = []
    if speed:
        names = {"plain": "the plain A1", "ga1": "GA1+A1", "auto": "`auto`"}
        rows += [(f"Schedules a second, {names[key]}", f"{speed[key]:,.0f}") for key in names]
    if firsts:
        rows.append(("Our slowest first plan", f"{max(firsts):.1f} ms"))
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
        (f"{int(size):,}", *(f"{row[key]:.3f}" for key in ("ga1", "auto")), f"{row['first']:.0f}")
        for size, row in results.notes.get("scaling", {}).items()
    ]
    return table(("Operations", "GA1+A1's decode, ms", "`auto`'s, ms", "First plan, ms"), rows)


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
