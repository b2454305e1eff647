"""The history's report and lists, as text."""

from __future__ import annotations

import json
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from rulega_ros.views.dashboard.words import is_simulated, moment, printable, span

Json = dict[str, Any]

_MOST_ROWS = 15
_SHARES = ("working", "travelling", "changing_tools", "waiting", "faulty", "out")
_RARE_SHARES = ("on_break", "scheduler_down")
"""These have a column only where some robot has such time, so that the table stays narrow."""
_CAUSES = {
    "pause": "a pause",
    "operator": "an operator",
    "turn": "its turn in the plan",
    "scheduler": "the scheduler, down or halted",
    "unknown": "something before a restart",
}
_TIMES = ("start", "end", "time", "accepted", "due")
_COLUMNS = {
    "attempts": ("start", "took", "task", "id", "robots", "result", "resolution", "detail"),
    "unfinished": ("start", "took", "task", "id", "kind", "robots", "result", "detail"),
    "setups": ("start", "took", "robots", "kind", "to", "tool", "result", "task"),
    "waits": ("start", "took", "task", "id", "for"),
    "states": ("time", "robot", "state", "detail"),
    "acts": ("time", "by", "verb", "answer"),
    "tasks": ("task", "state", "accepted", "end", "due", "reason"),
    "downtime": ("start", "end", "took", "cause"),
    "reworks": ("time", "task", "id", "cause"),
    "stock_outs": ("start", "end", "took", "stock"),
    "orders": ("order", "product", "state", "count", "made", "scrapped", "end", "due"),
}
_YIELD = ("Made", "Reworked", "Scrapped", "First-pass yield")
_FACTORS = ("availability", "performance", "quality", "oee")


def list_parts(view: str, rows: Sequence[Json]) -> Iterator[RenderableType]:
    columns = _COLUMNS[view]
    cells = ([_cell(row, name) for name in columns] for row in rows)
    title = view.replace("_", "-").capitalize()
    yield from _table(title, [name.capitalize() for name in columns], cells)


def trace_parts(attempts: Sequence[Json]) -> Iterator[RenderableType]:
    """How each operation was done and what it found, for the record of a piece."""
    rows = ([row["task"], row["id"], "; ".join(_trace(row))] for row in attempts)
    titles = ("Task", "Id", "How it was done, and what it found")
    yield from _table("Trace", titles, (row for row in rows if row[-1]))


def _trace(row: Json) -> Iterator[str]:
    if row["outcome"]:
        yield f"found {row['outcome']}{', as given by an operator' if row['outcome_given'] else ''}"
    for name, value in row["values"].items():
        yield f"{name} = {json.dumps(value, ensure_ascii=False)}"
    if row["way"] is not None:
        yield f"way {row['way']}"
    if row["tool"]:
        yield f"with {row['tool']}"
    for each in row["taken"]:
        giver = f" from {each['giver']}" if each["giver"] else ""
        yield f"took {each['count']} of {each['stock']}{giver}"
    if row["batch_with"]:
        yield f"in a batch with {', '.join(each['task'] for each in row['batch_with'])}"
    if row["payload"] is not None:
        yield f"payload {json.dumps(row['payload'], ensure_ascii=False)}"


def report_parts(report: Json) -> Iterator[RenderableType]:
    output, lead, late = report["output"], report["lead_time"], report["lateness"]
    length = _length(report["until"] - report["since"])
    yield Text(f"From {_when(report['since'])} to {_when(report['until'])} ({length})", "bold")
    rate = "" if output["per_hour"] is None else f", {output['per_hour']:.1f} an hour"
    lost = f"{output['failed']} failed, {output['canceled']} cancelled"
    for_stock = output["succeeded"] - report["quality"]["made"]
    made = f"{output['succeeded']} made{f' ({for_stock} for stock)' if for_stock else ''}"
    yield f"Output     {made}{rate}; {lost}"
    if output["succeeded"]:
        figures = (f"{name} {_length(value)}" for name, value in lead.items())
        yield f"Lead time  {', '.join(figures)}"
    lateness = f"{late['late']} late of {late['due']} with a due time"
    if late["late"]:
        lateness += f", by {_length(late['mean'])} on average; {_latest(late)}"
    yield f"Lateness   {printable(lateness)}"
    if (overdue := report.get("overdue")) and overdue["count"]:
        yield f"Overdue    {overdue['count']} late and still open; {printable(_latest(overdue))}"
    if (downtime := report.get("downtime")) and downtime["count"]:
        times = "once" if downtime["count"] == 1 else f"{downtime['count']} times"
        yield f"Downtime   the scheduler was down {times}, for {_length(downtime['seconds'])}"
    yield from _production(report)
    robots = report["robots"]
    shares = [*_SHARES, *(name for name in _RARE_SHARES if any(r.get(name) for r in robots))]
    titles = ["Robot", *(name.replace("_", " ").capitalize() for name in shares), "Faults"]
    yield from _table("Utilisation", titles, (_robot(robot, shares) for robot in robots))
    changes = {each["robot"]: _length(each["seconds"]) for each in report["changeovers"]}
    factors = (
        [each["name"], *(_percent(each[key]) for key in _FACTORS), changes.get(each["name"], "-")]
        for each in robots
    )
    titles = ["Robot", "Availability", "Performance", "Quality", "OEE", "Changeovers"]
    yield from _table("Equipment effectiveness", titles, factors)
    waits = ([_cause(each), _length(each["seconds"])] for each in report["waited_for"][:_MOST_ROWS])
    yield from _table("What operations waited for", ["For", "In all"], waits)
    durations = report["durations"]
    titles = ["Operation", "As in", "Robots", "Runs", "Stated", "Real", "Spread", "Off by"]
    yield from _table("Stated and real durations", titles, map(_duration, durations[:_MOST_ROWS]))
    if len(durations) > _MOST_ROWS:
        yield Text(
            f"and {len(durations) - _MOST_ROWS} more with smaller differences; see --json", "dim"
        )


def _production(report: Json) -> Iterator[RenderableType]:
    quality = report["quality"]
    if quality["first_pass_yield"] is not None:
        losses = f"{quality['reworked']} good after rework, {quality['scrapped']} scrapped"
        yield f"Yield      {_percent(quality['first_pass_yield'])} at the first pass; {losses}"
    products = ([each["product"], *_yield(each)] for each in report["products"])
    yield from _table("Products", ["Product", *_YIELD], products)
    orders = ([e["order"], e["product"], *_yield(e)] for e in report["orders"][:_MOST_ROWS])
    yield from _table("Orders", ["Order", "Product", *_YIELD], orders)
    if len(report["orders"]) > _MOST_ROWS:
        yield Text("and earlier ones; see --json", "dim")
    causes = (
        [kind, each["cause"], each["product"], str(each["count"])]
        for kind in ("rework", "scrap")
        for each in quality[kind][:_MOST_ROWS]
    )
    yield from _table("Rework and scrap", ["Kind", "Cause", "Product", "Times"], causes)
    titles = ["Stock", "Level now", "Stock-outs", "Out for"]
    yield from _table("Stock", titles, map(_stock, report["stock"]))


def _yield(row: Json) -> list[str]:
    counts = (str(row[key]) for key in ("made", "reworked", "scrapped"))
    return [*counts, _percent(row["first_pass_yield"])]


def _stock(row: Json) -> list[str]:
    level = "" if row["level"] is None else f"{row['level']}{', short' * row['is_short']}"
    length = _length(row["seconds_out"]) if row["stock_outs"] else "-"
    return [row["name"], level, str(row["stock_outs"]), length]


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _latest(lateness: Json) -> str:
    return ", ".join(f"{e['task']} by {_length(e['seconds'])}" for e in lateness["latest"][:3])


def _robot(robot: Json, names: Sequence[str]) -> list[str]:
    whole = sum(robot[name] for name in names) or 1
    shares = (f"{robot[n] / whole:.0%} ({_length(robot[n])})" if robot[n] else "-" for n in names)
    return [robot["name"], *shares, str(robot["faults"])]


def _duration(row: Json) -> list[str]:
    off = f"{row['real'] / row['stated'] - 1:+.0%}" if row["stated"] else ""
    spread = f"± {_length(row['spread'])}" if row["count"] > 1 else ""
    times = (_length(row["stated"]), _length(row["real"]), spread)
    what = row["id"] or f"{row['from']} to {row['to']}"
    return [what, row["task"], ", ".join(row["robots"]), str(row["count"]), *times, off]


def _cause(wait: Json) -> str:
    if wait["cause"] == "break":
        return f"the break of {wait['name']}"
    return _CAUSES.get(wait["cause"], f"{wait['cause']} {wait['name']}")


def _cell(row: Json, name: str) -> str:
    if name == "took":
        return _length(row["end"] - row["start"])
    if name == "for":
        return _cause(row)
    if name == "reason" and row["cause"]:
        return f"{row['reason']} ({row['cause']})"
    if name == "answer":
        return str(row["message"] if row["success"] else f"refused: {row['message']}")
    if name in _TIMES:
        return "" if row[name] is None else _when(row[name])
    return ", ".join(row[name]) if name == "robots" else str(row[name])


def _length(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds < 59.5 else span(round(seconds * 1000))


def _when(seconds: float) -> str:
    if is_simulated(seconds * 1000):
        return moment(max(0, round(seconds * 1000)), simulated=True)
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))


def _table(
    title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]
) -> Iterator[RenderableType]:
    table = Table(box=None, pad_edge=False, header_style="dim")
    for name in columns:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if table.row_count:
        yield from ("", Text(title, "bold"), table)
