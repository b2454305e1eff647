"""A forecast of orders as tables for the terminal, and as JSON."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from rulega_ros.model.forecast import PERCENTILES, percentiles
from rulega_ros.model.order_forecast import (
    ForecastOrder,
    Interval,
    OrderForecast,
    OrderRun,
    chance_on_time,
    loads_in,
)
from rulega_ros.model.values import escaped
from rulega_ros.model.words import counted
from rulega_ros.views.table import table

_HOUR_MS = 3_600_000
_LEAST_RUNS = 3
"""For an interval worth showing. That of two runs is 13 times as wide as their difference."""


def order_forecast_to_json(forecast: OrderForecast) -> dict[str, Any]:
    """Times are seconds from the start."""
    additions = []
    for robot, runs in forecast.additions.items():
        gain = forecast.gain_of(robot)
        additions.append(
            {
                "robot": robot,
                "gain": gain and _interval(gain, 4),
                "is_noise": gain is None or gain.may_be_zero,
                **_summary(forecast, runs),
            }
        )
    shift = {"shift": forecast.shift_ms / 1000}
    return {**_summary(forecast, forecast.runs), **shift, "additions": additions}


def order_forecast_report(
    forecast: OrderForecast, start: datetime | None
) -> Iterator[RenderableType]:
    data = order_forecast_to_json(forecast)
    ends = (f">Finish, {each}%" for each in PERCENTILES)
    orders = (
        (
            *(each["id"], str(each["count"])),
            *(_moment(each["finish"].get(f"p{n}"), start) for n in PERCENTILES),
            _moment(each["due"], start),
            "" if each["chance"] is None else f"{each['chance']:.0%}",
        )
        for each in data["orders"]
    )
    yield from table("Orders", ("Order", ">Pieces", *ends, ">Due", ">On time"), orders)
    loads = ((name, f"{share:.0%}") for name, share in data["loads"].items())
    yield from table("Robots", ("Robot", ">Busy"), loads)
    titles = ("One more like", ">Pieces a shift", ">Gain", ">95% interval", "Bottleneck", "")
    yield from table("What another robot would gain", titles, map(_addition_row, data["additions"]))
    yield from _verdict(forecast, data)


def _summary(forecast: OrderForecast, by_seed: Mapping[int, OrderRun]) -> dict[str, Any]:
    runs = list(by_seed.values())
    finished = [run for run in runs if not run.trouble]
    hourly, loads = [run.pieces_per_hour for run in finished], loads_in(finished)
    in_a_shift = [each * forecast.shift_ms / _HOUR_MS for each in hourly]
    return {
        "runs": [_run(seed, run) for seed, run in by_seed.items()],
        "pieces_per_hour": _output(hourly, 2) if hourly else None,
        "pieces_per_shift": _output(in_a_shift, 1) if hourly else None,
        "orders": [_order(order, runs) for order in forecast.orders],
        "bottleneck": next(iter(loads), None),
        "loads": {name: round(share, 3) for name, share in loads.items()},
    }


def _run(seed: int, run: OrderRun) -> dict[str, Any]:
    return {
        "seed": seed,
        "makespan": run.makespan_ms / 1000,
        "made": run.made,
        "scrapped": run.scrapped,
        "abandoned": run.abandoned,
        "reworked": run.reworked,
        "trouble": run.trouble or None,
    }


def _order(order: ForecastOrder, runs: Sequence[OrderRun]) -> dict[str, Any]:
    ends = [run.finishes_ms[order.id] / 1000 for run in runs if order.id in run.finishes_ms]
    return {
        "id": order.id,
        "product": order.product,
        "count": order.pieces,
        "finish": {f"p{each}": value for each, value in percentiles(ends).items()},
        "due": None if order.due_ms is None else order.due_ms / 1000,
        "chance": chance_on_time(order, runs),
    }


def _output(values: Sequence[float], digits: int) -> dict[str, float | None]:
    interval = Interval.of(values)
    return _interval(interval._replace(low=interval.low and max(0.0, interval.low)), digits)


def _interval(interval: Interval, digits: int) -> dict[str, float | None]:
    return {name: value and round(value, digits) for name, value in interval._asdict().items()}


def _moment(seconds: float | None, start: datetime | None) -> str:
    if seconds is None:
        return ""
    if start:
        return f"{start + timedelta(seconds=seconds):%a %Y-%m-%d %H:%M}"
    hours, rest = divmod(round(seconds), 3600)
    return f"{hours}:{rest // 60:02}:{rest % 60:02}"


def _addition_row(addition: Mapping[str, Any]) -> tuple[str, ...]:
    if (gain := addition["gain"]) is None:
        return addition["robot"], "", "", "", "", "no run has finished"
    has_interval = gain["low"] is not None
    noise = (
        "this may be chance; use more --runs to find out"
        if has_interval
        else "one run is too few to tell"
    )
    return (
        addition["robot"],
        f"{addition['pieces_per_shift']['mean']:.0f}",
        f"{gain['mean']:+.1%}",
        f"{gain['low']:+.1%} to {gain['high']:+.1%}" if has_interval else "",
        addition["bottleneck"],
        noise if addition["is_noise"] else "",
    )


def _verdict(forecast: OrderForecast, data: Mapping[str, Any]) -> Iterator[RenderableType]:
    runs = list(forecast.runs.values())
    if failed := sum(bool(run.trouble) for run in runs):
        yield Text(f"{failed} of {counted(len(runs), 'run')} did not finish.", "bold red")
    if output := data["pieces_per_shift"]:
        spread, advice = "", " More runs are needed for an interval; use --runs."
        if len(runs) - failed >= _LEAST_RUNS:
            spread, advice = f" (95% interval: {output['low']:.0f} to {output['high']:.0f})", ""
        shift = f"good pieces in a shift of {forecast.shift_ms / _HOUR_MS:g} h"
        of_runs = f"{spread}, as the mean of {counted(len(runs) - failed, 'run')}.{advice}"
        yield Text.assemble((f"{output['mean']:.0f} {shift}", "bold"), of_runs)
        scrapped, reworked, abandoned = (
            sum(run[key] for run in data["runs"]) / len(runs)
            for key in ("scrapped", "reworked", "abandoned")
        )
        yield Text(
            f"A run has {scrapped:.1f} pieces scrapped, and {reworked:.1f} sent back for rework."
        )
        if abandoned:
            yield Text(f"Another {abandoned:.1f} needed an operator, and were given up.")
        if name := data["bottleneck"]:
            busy = f"busy for {data['loads'][name]:.0%} of the time"
            yield Text(f"The bottleneck is {escaped(name)}, which is {busy}.")
