"""Plan quality against time, and the paper's Figure 4."""

from __future__ import annotations

from collections import Counter
from statistics import fmean

import numpy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.harness import figures
from benchmarks.harness.parts import CURVE, CURVE_SETS
from benchmarks.harness.results import Results
from benchmarks.planning import methods
from benchmarks.planning.methods import RULES, Run

_OURS, _THEIRS = "#0b6bb5", "#d9730d"
_RANDOM_RULE = 26


def draw_plots(results: Results) -> None:
    for name, figure in (("quality-against-time", _quality), ("rule-frequencies", _rules)):
        if (drawn := figure(results)) is not None:
            drawn.savefig(results.folder / f"{name}.png", dpi=110)


def _quality(results: Results) -> Figure | None:
    sets = {name: figures.duel(results, name, CURVE) for name in CURVE_SETS}
    sets = {name: rows for name, rows in sets.items() if rows}
    if not sets:
        return None
    columns = min(2, len(sets))
    lines = -(-len(sets) // columns)
    figure = Figure(figsize=(4.8 * columns, 3.3 * lines), layout="constrained")
    for number, (name, rows) in enumerate(sets.items(), 1):
        axes = figure.add_subplot(lines, columns, number)
        _curves(axes, rows)
        share = figures.share_of_set(results, name, len(rows))
        axes.set_title(f"{figures.title(name)} ({share})")
    figure.axes[0].legend(frameon=False)
    return figure


def _curves(axes: Axes, rows: list[tuple[Run, ...]]) -> None:
    """Each row has our runs, one for each time limit, and then CP-SAT's."""
    references = [row[0].upper or min(run.makespan for run in row) for row in rows]

    def mean_gap(makespans: list[int]) -> float:
        return fmean(map(figures.over, makespans, references))

    *ours, theirs = zip(*rows, strict=True)
    # The time of the slowest run: a limit that is shorter than the set-up is overrun.
    seconds = [max(run.seconds for run in runs) for runs in ours]
    gaps = [mean_gap([run.makespan for run in runs]) for runs in ours]
    axes.plot(seconds, gaps, "o-", color=_OURS, label="rulega, auto")
    axes.axhline(gaps[-1], color=_OURS, linestyle=":", linewidth=1)
    moments = numpy.geomspace(0.01, max(0.01, *(run.seconds for run in theirs)), 200)
    steps = [mean_gap([makespan_at(run, moment) for run in theirs]) for moment in moments]
    axes.step(moments, steps, where="post", color=_THEIRS, label="CP-SAT, from a greedy plan")
    known = "known plan" if rows[0][0].upper else "plan of either"
    axes.set(xscale="log", xlabel="seconds on two cores", ylabel=f"% over the best {known}")
    axes.set_ylim(bottom=min(0, *gaps))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.25)


def makespan_at(run: Run, moment: float) -> int:
    """The best that CP-SAT had by then. Its trace starts at 0 s, with the plan it was given."""
    return min(makespan for seconds, makespan in run.trace if seconds <= moment)


def rule_frequencies(runs: list[Run]) -> list[float]:
    """For rules 1 to 100, the % of all places in these runs' winning vectors."""
    counts = Counter(rule for run in runs for rule in run.rules)
    return [100 * counts[rule] / max(1, counts.total()) for rule in range(1, RULES + 1)]


def _rules(results: Results) -> Figure | None:
    rows = figures.together(results, "paper", methods.GA1, methods.BEST_RULE, methods.ENUMERATION)
    solved = [(ga1, rule) for ga1, rule, best in rows if ga1.makespan == best.makespan]
    if not solved:
        return None
    panels = {
        "that GA1+A1 reached": [ga1 for ga1, _ in solved],
        "among them that no single rule reached": [
            ga1 for ga1, rule in solved if ga1.makespan < rule.makespan
        ],
    }
    figure = Figure(figsize=(9.6, 5.2), layout="constrained")
    numbers = range(1, RULES + 1)
    colours = [_THEIRS if rule == _RANDOM_RULE else _OURS for rule in numbers]
    for axes, (label, runs) in zip(figure.subplots(2), panels.items(), strict=True):
        axes.bar(numbers, rule_frequencies(runs), color=colours)
        axes.axhline(100 / RULES, color="black", linestyle=":", linewidth=1)
        axes.set(title=f"The {len(runs)} optima {label}", ylabel="% of the winning vectors")
        axes.set(xlim=(0, RULES + 1), xticks=[1, *range(10, RULES + 1, 10)])
    axes.set_xlabel("rule (orange: 26, the random one; dotted: each rule's share at the start)")
    return figure
