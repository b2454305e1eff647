"""A plan as a Gantt chart. A long one is broken into bands, as music is, so that names fit."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Iterator
from itertools import accumulate, cycle
from pathlib import PurePath
from typing import Any

import matplotlib
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.textpath import TextToPath

from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.times import show_ms
from rulega_ros.model.words import counted
from rulega_ros.views.lanes import Bar, Lane, lanes_of
from rulega_ros.views.words import distance_from_bound

# Lengths are in points.
_WIDTH, _FONT, _SMALL_FONT, _MARGIN, _LANE_GAP, _BAND_GAP = 900, 8.5, 6.5, 5, 7, 34
_MOST_BANDS, _MOST_HEIGHT, _MOST_LABELS, _MOST_IN_LEGEND = 8, 3000, 1500, 10
_INK = "#1d2733"
_COLOURS = (
    *("#9cc3e6", "#f6c28b", "#a9d8a1", "#d0b8e4", "#f3e393"),
    *("#94d8d2", "#f2b3c9", "#cbb8a4", "#c5d68a", "#b4bcea"),
)
_LOOKS: dict[str, dict[str, Any]] = {
    "kept": {"edgecolor": "white", "alpha": 0.35},
    "break": {"facecolor": "white", "edgecolor": "#aab6c4", "hatch": "xxx", "linewidth": 0},
    "off": {"facecolor": "#c9ced6", "linewidth": 0},
    "travel": {"facecolor": "none", "edgecolor": "#7d8996", "hatch": "----", "linewidth": 0},
    "change": {"facecolor": "#e4e6e9", "edgecolor": "white"},
    "refill": {"facecolor": "white", "edgecolor": "#7d8996", "linewidth": 0.6},
    "taken": {"edgecolor": "white", "alpha": 0.6},
    "work": {"edgecolor": "white"},
    "critical": {"edgecolor": _INK, "linewidth": 1.2},
    "fault": {"facecolor": "#fde3e0", "edgecolor": "#d6453d", "hatch": "///", "linewidth": 0},
    "silent": {"facecolor": "none", "edgecolor": "#8a6d1c", "hatch": "...", "linewidth": 0},
}
_DUE: dict[str, Any] = {"marker": "v", "markersize": 7, "color": _INK, "linestyle": "none"}
_LEGENDS = {
    "critical": "sets the makespan",
    "travel": "travel",
    "change": "tool change",
    "kept": "occupied by a span",
    "refill": "refill",
    "break": "break",
    "off": "off shift",
    "fault": "fault",
    "silent": "silent",
}
# A name with dollar signs is not mathematics, and in an SVG it can be searched for.
_SETTINGS: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "rulega",
    "pdf.fonttype": 42,
    "font.size": _FONT,
}


def save_gantt(path: str, problem: Problem, plan: Plan, scenario: Scenario | None = None) -> None:
    """The suffix gives the format. With a scenario, the plan is the record of a run."""
    suffix = PurePath(path).suffix.lower()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = _Chart(problem, plan, scenario).draw()
        figure.savefig(path, format=suffix[1:], dpi=130, bbox_inches="tight", pad_inches=0.2)
    if suffix != ".svg" and any("missing from" in str(each.message) for each in caught):
        message = "%s: the font lacks some characters of the names; an .svg shows them all"
        logging.getLogger(__name__).warning(message, path)


class _Chart:
    def __init__(self, problem: Problem, plan: Plan, scenario: Scenario | None) -> None:
        self._problem, self._plan, self._is_run = problem, plan, scenario is not None
        self._lanes = lanes_of(problem, plan, scenario) or [Lane("", [[]])]
        self._colours = dict(zip((task.id for task in problem.tasks), cycle(_COLOURS)))
        self._end = max(1, plan.makespan_ms)
        self._is_labelled = len(plan.operations) <= _MOST_LABELS
        self._ruler, self._font = TextToPath(), FontProperties(size=_FONT)
        self._widths: dict[str, float] = {}
        self._band_count = self._bands_needed()
        self._scale = _WIDTH * self._band_count / self._end
        heights = [self._height(lane) for lane in self._lanes]
        alike = [n for n in range(len(problem.cell.robots)) if len(self._lanes[n].rows) == 1]
        tallest = max((heights[n] for n in alike), default=0)
        heights = [tallest if n in alike else height for n, height in enumerate(heights)]
        squeeze = min(1.0, _MOST_HEIGHT / (self._band_count * sum(heights)))
        self._heights = [height * squeeze for height in heights]
        self._tops = list(
            accumulate((each + _LANE_GAP for each in self._heights), initial=_LANE_GAP)
        )

    def draw(self) -> Figure:
        band = self._tops[-1]
        total = self._band_count * (band + _BAND_GAP)
        figure = Figure(figsize=(_WIDTH / 72, total / 72))
        for index in range(self._band_count):
            axes: Any = figure.add_axes((0, 1 - (index + 1) / self._band_count, 1, band / total))
            self._draw_band(axes, *(self._end * n / self._band_count for n in (index, index + 1)))
        axes.set_xlabel("seconds")
        top: Any = figure.axes[0]
        top.set_title(self._title(), loc="left", fontsize=12, color=_INK, pad=26)
        if handles := list(self._legend()):
            names = [handle.get_label() for handle in handles]
            place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
            top.legend(handles, names, ncols=len(handles), frameon=False, borderpad=0, **place)
        return figure

    def _bands_needed(self) -> int:
        """Enough that all but the shortest tenth of the bars are as wide as a line of text."""
        lengths = sorted(filter(None, (o.end_ms - o.start_ms for o in self._plan.operations)))
        if not lengths:
            return 1
        wanted = math.ceil(self._end / lengths[len(lengths) // 10] * (_FONT + 2) / _WIDTH)
        rows = sum(len(lane.rows) or 2 for lane in self._lanes)
        return max(1, min(wanted, _MOST_BANDS, math.ceil(len(lengths) / 35), 100 // rows))

    def _height(self, lane: Lane) -> float:
        """A row is made taller where names have to stand upright."""
        if lane.load:
            return 30
        bars = [bar for row in lane.rows for bar in row if bar.label and self._is_labelled]
        upright = [
            self._text_width(bar.label) * _SMALL_FONT / _FONT
            for bar in bars
            if self._text_width(bar.label) * _SMALL_FONT / _FONT + _MARGIN
            > (bar.end_ms - bar.start_ms) * self._scale
            > _SMALL_FONT
        ]
        is_batch = lane.name in self._problem.cell.robots and len(lane.rows) > 1
        if lane.is_resource or is_batch or len(lane.rows) > 4:
            return 16 * len(lane.rows)
        return min(76, max(30, max(upright, default=0) + 6)) * len(lane.rows)

    def _draw_band(self, axes: Any, start: float, end: float) -> None:
        axes.set(xlim=(start / 1000, end / 1000), ylim=(self._tops[-1], 0), axisbelow=True)
        middles = [top + height / 2 for top, height in zip(self._tops, self._heights, strict=False)]
        axes.set_yticks(middles, [_shortened(lane.name, 32) for lane in self._lanes])
        axes.tick_params(axis="y", length=0, labelsize=_FONT + 1)
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        axes.locator_params(axis="x", nbins=16, steps=[1, 2, 5, 10])
        axes.grid(axis="x", color="#e3e6ea", linewidth=0.6)
        axes.spines[["left", "right", "top"]].set_visible(False)
        for lane, top, height in zip(self._lanes, self._tops, self._heights, strict=False):
            axes.axhspan(top, top + height, color="#f5f6f8", linewidth=0, zorder=0)
            if lane.load:
                seconds = [time / 1000 for time in lane.load[0]]
                levels = [top + height * (1 - load / lane.capacity) for load in lane.load[1]]
                axes.fill_between(seconds, levels, top + height, step="post", color="#aab6c4", lw=0)
            else:
                self._draw_bars(axes, [lane.across], top, height, (start, end))
                self._draw_bars(axes, lane.rows, top, height / len(lane.rows), (start, end))
        for task in self._problem.tasks:
            if task.due_ms is not None and start <= task.due_ms <= end:
                colour = self._colours[task.id]
                axes.axvline(task.due_ms / 1000, color=_INK, linestyle=":", lw=0.8, zorder=0.8)
                axes.plot(task.due_ms / 1000, _LANE_GAP / 2, mfc=colour, clip_on=False, **_DUE)

    def _draw_bars(
        self, axes: Any, rows: list[list[Bar]], top: float, height: float, band: tuple[float, float]
    ) -> None:
        shapes: dict[str, list[tuple[Rectangle, str]]] = {kind: [] for kind in _LOOKS}
        for index, row in enumerate(rows):
            for bar in row:
                left, right = max(bar.start_ms, band[0]), min(bar.end_ms, band[1])
                if left > right or (left == right and bar.start_ms < bar.end_ms):
                    continue
                y, colour = top + index * height, self._colours.get(bar.task, "white")
                if left == right:
                    axes.plot(left / 1000, y + height / 2, "d", color=_INK, ms=3.5, clip_on=False)
                    continue
                size = ((bar.end_ms - bar.start_ms) / 1000, height)
                shapes[bar.kind].append((Rectangle((bar.start_ms / 1000, y), *size), colour))
                room = ((right - left) * self._scale, height)
                self._label(axes, bar, ((left + right) / 2000, y + height / 2), room)
        for kind, found in shapes.items():
            if found:
                look = {"facecolor": [colour for _, colour in found], **_LOOKS[kind]}
                look |= {} if self._is_labelled else {"linewidth": 0.1}
                axes.add_collection(PatchCollection([shape for shape, _ in found], **look))

    def _label(
        self, axes: Any, bar: Bar, at: tuple[float, float], room: tuple[float, float]
    ) -> None:
        """Level if it fits, else smaller, else upright, else cut short."""
        if not bar.label or not self._is_labelled or min(room) < _SMALL_FONT:
            return
        text, length = bar.label, self._text_width(bar.label)
        fits_level = length * _SMALL_FONT / _FONT <= room[0] - _MARGIN
        is_upright = not fits_level and room[1] > room[0]
        along = room[is_upright] - _MARGIN
        size = max(_SMALL_FONT, min(_FONT, min(room) - 1, _FONT * along / max(1, length)))
        if (share := along / max(1, length * size / _FONT)) < 0.999:
            if (keep := int(len(text) * share) - 1) < 3:
                return
            text = _shortened(text, keep + 1)
        style = {"ha": "center", "va": "center", "color": _INK, "in_layout": False}
        axes.text(*at, text, fontsize=size, rotation=90 if is_upright else 0, **style)

    def _text_width(self, text: str) -> float:
        if text not in self._widths:
            self._widths[text] = self._ruler.get_text_width_height_descent(text, self._font, False)[
                0
            ]
        return self._widths[text]

    def _title(self) -> str:
        tasks = self._problem.tasks
        subject = _shortened(tasks[0].id, 60) if len(tasks) == 1 else counted(len(tasks), "task")
        verdict = "as simulated" if self._is_run else distance_from_bound(self._plan)
        return f"{subject}: makespan {show_ms(self._plan.makespan_ms)}, {verdict}"

    def _legend(self) -> Iterator[Any]:
        if 1 < len(self._colours) <= _MOST_IN_LEGEND:
            yield from (Patch(color=c, label=_shortened(t, 20)) for t, c in self._colours.items())
        rows = (row for lane in self._lanes for row in (lane.across, *lane.rows))
        kinds = {bar.kind for row in rows for bar in row}
        for kind, label in _LEGENDS.items():
            if kind in kinds:
                yield Patch(
                    **{"facecolor": _COLOURS[0] if kind == "kept" else "white", **_LOOKS[kind]},
                    label=label,
                )
        if any(t.due_ms is not None and t.due_ms <= self._end for t in self._problem.tasks):
            yield Line2D([], [], mfc="white", label="due", **_DUE)


def _shortened(text: str, length: int) -> str:
    """Both ends are kept, since names often differ only in their last characters."""
    tail = (length - 1) // 2
    return text if len(text) <= length else f"{text[: length - 1 - tail]}…{text[-tail:]}"
