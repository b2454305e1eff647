"""A forecast as tables for the terminal, and as JSON."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from rulega_ros.model.forecast import PERCENTILES, Forecast, Gain, Run, percentiles
from rulega_ros.model.words import counted
from rulega_ros.views.table import table

_PERCENTILES = tuple(f">{each}%" for each in PERCENTILES)


def forecast_report(forecast: Forecast) -> Iterator[RenderableType]:
    data, runs = forecast_to_json(forecast), forecast.finished
    rows = (
        ("Products an hour", *_cells(data["products_per_hour"])),
        ("Makespan (s)", *_cells(data["makespan"])),
    )
    yield from table("Output", ("Percentile", *_PERCENTILES), rows if runs else ())
    dues = (
        (each["task"], f"{each['due']:.1f}", f"{each['chance']:.0%}", *_cells(each["end"]))
        for each in data["due"]
    )
    ends = (f">End, {each}% (s)" for each in PERCENTILES)
    yield from table("Due times", ("Task", ">Due (s)", ">Chance", *ends), dues)
    titles = ("Change", ">Products an hour", ">Gain", ">Standard error", ">On time", "")
    gains = [_gain_row(forecast, gain) for gain in forecast.gains()]
    if gains:
        usual = list(forecast.runs.values())[: max(map(len, forecast.changes.values()))]
        gains.append(_gain_row(forecast, Gain("none", usual, 0, None)))
    yield from table("What a change would gain", titles, gains)
    total = counted(len(forecast.runs), "run")
    if len(runs) < len(forecast.runs):
        yield Text(f"{len(forecast.runs) - len(runs)} of {total} failed.", "bold red")
    else:
        headline = f"{data['products_per_hour']['p50']:.1f} products an hour"
        yield Text.assemble((headline, "bold"), f": the median of {total}, each of them checked.")


def forecast_to_json(forecast: Forecast) -> dict[str, Any]:
    runs = forecast.finished
    return {
        "runs": len(forecast.runs),
        "failed": len(forecast.runs) - len(runs),
        "products_per_hour": _spread([run.products_per_hour for run in runs]),
        "makespan": _spread([run.makespan_ms / 1000 for run in runs]),
        "due": [
            {
                "task": task,
                "due": due_ms / 1000,
                "chance": forecast.chance(task),
                "end": _spread([end / 1000 for end in forecast.ends_of(task)]),
            }
            for task, due_ms in forecast.dues_ms.items()
        ],
        "changes": [
            {
                "change": gain.change,
                "runs": len(gain.runs),
                "failed": _failed(gain.runs),
                "products_per_hour": round(_output(gain.runs), 3),
                "gain": round(gain.mean, 4),
                "standard_error": gain.error and round(gain.error, 4),
                "on_time": forecast.on_time(gain.runs),
            }
            for gain in forecast.gains()
        ],
    }


def _spread(values: Sequence[float]) -> dict[str, float]:
    return {f"p{each}": round(value, 3) for each, value in percentiles(values).items()}


def _cells(spread: dict[str, float]) -> list[str]:
    return [f"{value:.1f}" for value in spread.values()] or [""] * len(PERCENTILES)


def _failed(runs: Sequence[Run]) -> int:
    return sum(bool(run.trouble) for run in runs)


def _output(runs: Sequence[Run]) -> float:
    return median(run.products_per_hour for run in runs if not run.trouble)


def _gain_row(forecast: Forecast, gain: Gain) -> tuple[str, ...]:
    on_time, failed = forecast.on_time(gain.runs), _failed(gain.runs)
    return (
        gain.change,
        f"{_output(gain.runs):.1f}",
        f"{gain.mean:+.1%}",
        "" if gain.error is None else f"{gain.error:.1%}",
        "" if on_time is None else f"{on_time:.0%}",
        f"{failed} of {counted(len(gain.runs), 'run')} failed" if failed else "",
    )
