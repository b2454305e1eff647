"""A running cell as text, with what needs an operator first."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from rulega_ros.model.snapshot import (
    OrderReport,
    Presence,
    RobotReport,
    Snapshot,
    StockReport,
    TaskReport,
    TaskState,
    WindowReport,
)
from rulega_ros.model.words import counted
from rulega_ros.views.dashboard.attention import Concern, concerns, has_run_out, is_open
from rulega_ros.views.dashboard.document import orders_in_order, parts_held, tasks_in_order
from rulega_ros.views.dashboard.finishes import planned_finish_ms, task_finish_ms
from rulega_ros.views.dashboard.link import Reading
from rulega_ros.views.dashboard.words import (
    countdown,
    is_simulated,
    moment,
    moment_with_day,
    printable,
    span,
)

_TASK_STYLES = {
    TaskState.NEEDS_OPERATOR: "bold red",
    TaskState.FAILED: "red",
    TaskState.REFUSED: "yellow",
    TaskState.RUNNING: "cyan",
    TaskState.SUCCEEDED: "green",
}
_ROBOT_STYLES = {Presence.AVAILABLE: "green", Presence.FAULT: "red", Presence.SILENT: "red"}
_WAYS = {
    "back": ("back", "put the part back first; this repeats {}"),
    "late": ("late", "run it anyway"),
    "moved": ("moved WHERE", "the part is now in that robot, or at that place"),
    "done": ("done", "it was done by hand"),
    "abandon": ("abandon", "take the part out first; the task fails"),
}
_CLOCK_NAMES = {"system": "", "simulated": " (simulated)", "stopped": " (simulated, stopped)"}


def status_parts(
    reading: Reading, namespace: str, most_tasks: int | None = None
) -> Iterator[RenderableType]:
    """The tasks come last, since a screen may not hold them all."""
    snapshot = reading.snapshot
    if not reading.connected:
        yield Text("The scheduler does not answer. Robots may still be moving.", "bold red")
    if snapshot is None:
        return
    yield _headline(reading, snapshot, namespace)
    if snapshot.reason:
        yield _text(f"Re-plan {snapshot.revision}: {snapshot.reason}", "dim")
    yield ""
    found = concerns(snapshot)
    for concern in found:
        yield from _concern(concern, namespace)
    if not found:
        yield Text("Nothing needs an operator.", "green")
    held = snapshot.paused or bool(snapshot.halted)
    orders = (_order(order, reading, held) for order in orders_in_order(snapshot)[:most_tasks])
    yield from _table(("Order", "Of", "State", "Made", "Scrap", "Finish", "Due", "Why"), orders)
    yield from _table(
        ("Stock", "Level", "Outlook"), (_stock(e, reading, held) for e in snapshot.stock)
    )
    holders = parts_held(snapshot)
    robots = (_robot(robot, holders.get(robot.name, "")) for robot in snapshot.robots)
    yield from _table(("Robot", "State", "Tool", "Doing"), robots)
    windows = (
        (f"{each.closer} of {each.task_id}", each.opener, _time_left(each, snapshot, reading))
        for each in snapshot.windows
    )
    yield from _table(("Window for", "After", "Time left"), windows)
    resources = (
        (
            each.name,
            str(each.in_use),
            f"{each.in_service} of {each.capacity}",
            ", ".join(each.held_by),
        )
        for each in snapshot.resources
    )
    yield from _table(("Resource", "In use", "In service", "Held by"), resources)
    tasks = (_task(task, reading, held) for task in tasks_in_order(snapshot)[:most_tasks])
    yield from _table(("Task", "State", "Done", "Finish", "Due", "Why"), tasks)


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _headline(reading: Reading, snapshot: Snapshot, namespace: str) -> Text:
    tasks = [task for task in snapshot.tasks if is_open(task)]
    now = moment(reading.now_ms, simulated=is_simulated(reading.now_ms))
    facts = [counted(len(tasks), "open task")]
    if orders := sum(map(is_open, snapshot.orders)):
        facts.insert(0, counted(orders, "open order"))
    if not reading.connected:
        state = "out of date"
    elif snapshot.halted or snapshot.paused:
        state = "halted" if snapshot.halted else "paused"
    else:
        running = any(task.state == TaskState.RUNNING for task in tasks)
        state = "running" if running else "waiting" if tasks or orders else "idle"
        if any(task.state == TaskState.NEEDS_OPERATOR for task in tasks):
            state = "waiting for an operator"
        if finish_ms := planned_finish_ms(snapshot):
            facts.append(f"planned work ends {countdown(finish_ms - reading.now_ms)}")
        elif tasks:
            facts.append("no work can continue")
    cell = "The cell" if namespace == "/" else f"Cell {namespace}"
    details = f" at {now}{_CLOCK_NAMES[reading.clock]}: {', '.join(facts)}"
    return Text.assemble((f"{cell} is {state}", "bold"), details)


def _concern(concern: Concern, namespace: str) -> Iterator[Text]:
    title = _text(f"! {concern.title}", "bold red" if concern.urgent else "yellow")
    yield Text.assemble(title, printable(concern.detail and f": {concern.detail}"))
    if concern.stock:
        yield _text(f"  {_command('set-stock', namespace, concern.stock)} N    # once it is filled")
    if concern.outcomes:
        command = _command("set-outcome", namespace, concern.task, concern.operation)
        yield _text(f"  {command} OUTCOME    # {', or '.join(concern.outcomes)}")
    elif concern.operation:
        command = _command("resolve", namespace, concern.task, concern.operation)
        if concern.clearance:
            yield _text(f"  Make sure that {concern.clearance}, then:")
        if "again" in concern.ways:
            others = ", or ".join(concern.ways[1:])
            others += " if it is not done; nothing is repeated" * concern.is_ending
            yield _text(f"  {command} done    # or {others}")
            if "back" in concern.ways and concern.again:
                yield _text(f"  The answer 'back' repeats {', '.join(concern.again)}.")
            return
        for way in concern.ways:
            typed, effect = _WAYS[way]
            yield _text(f"  {command} {typed:<11}  # {effect.format(', '.join(concern.again))}")


def _command(name: str, namespace: str, *words: str) -> str:
    options = [] if namespace == "/" else ["--namespace", namespace]
    if any(word.startswith("-") for word in words):
        options.append("--")
    return shlex.join(["rulega", name, *options, *words])


def _time_left(window: WindowReport, snapshot: Snapshot, reading: Reading) -> Text:
    """Only the scheduler knows of a miss: the window may have been kept since its snapshot."""
    if window.end_ms < snapshot.now_ms:
        return Text("missed", "red")
    return Text(span(max(0, window.end_ms - reading.now_ms)))


def _table(titles: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> Iterator[RenderableType]:
    table = Table(box=None, pad_edge=False)
    for title in titles:
        table.add_column(
            title, overflow="fold", no_wrap=title in ("State", "Done", "Made", "Finish", "Due")
        )
    for row in rows:
        table.add_row(*(_text(cell) if isinstance(cell, str) else cell for cell in row))
    if table.row_count:
        yield from ("", table)


def _robot(robot: RobotReport, holds: str) -> Sequence[str | Text]:
    work = robot.operation_id and f"{robot.operation_id} of {robot.task_id}"
    state = Text(robot.state.name.lower(), _ROBOT_STYLES.get(robot.state, "yellow"))
    facts = work, robot.detail, holds and f"has the part of {holds}"
    return robot.name, state, robot.tool, "; ".join(filter(None, facts))


def _stock(stock: StockReport, reading: Reading, held: bool) -> Sequence[str | Text]:
    """A refill that is planned is the news, and not when the stock would run out without it."""
    level = f"{stock.level}{'' if stock.capacity is None else f' of {stock.capacity}'}"
    outlook = f"{stock.coming} coming" if stock.coming else ""
    if has_run_out(stock, reading.now_ms):
        return stock.name, level, Text("has run out", "bold red")
    if stock.refilled_ms and not held:
        outlook = f"refilled {countdown(stock.refilled_ms - reading.now_ms)}"
    elif stock.runs_out_ms and not held:
        outlook = f"runs out {countdown(stock.runs_out_ms - reading.now_ms)}"
    return stock.name, level, Text(outlook, "yellow" if stock.warning else "")


def _order(order: OrderReport, reading: Reading, held: bool) -> Sequence[str | Text]:
    times = _finish_and_due(order, order.expected_finish_ms, reading, held)
    counts = f"{order.made}/{order.count}", str(order.scrapped)
    return order.order_id, order.product, _state(order), *counts, *times, order.reason


def _task(task: TaskReport, reading: Reading, held: bool) -> Sequence[str | Text]:
    times = _finish_and_due(task, task_finish_ms(task), reading, held)
    done = f"{task.operations_done}/{task.operations_total}"
    return task.task_id, _state(task), done, *times, task.reason.replace("\n", "; ")


def _state(report: TaskReport | OrderReport) -> Text:
    return Text(report.state.name.lower().replace("_", " "), _TASK_STYLES.get(report.state, ""))


def _finish_and_due(
    report: TaskReport | OrderReport, finish_ms: int, reading: Reading, held: bool
) -> tuple[str, Text]:
    when = partial(moment_with_day, now_ms=reading.now_ms, simulated=is_simulated(reading.now_ms))
    finish = ""
    if finish_ms and is_open(report):
        finish = "" if held else countdown(finish_ms - reading.now_ms)
    elif finish_ms:
        finish = when(finish_ms)
    due = Text(when(report.due_ms) if report.due_ms else "")
    if report.late:
        over_ms = max(finish_ms, reading.now_ms if is_open(report) else 0) - report.due_ms
        is_known = report.due_ms and over_ms > 0
        due = Text(f"{span(max(over_ms, 1000))} late" if is_known else "late", "red")
    return finish, due
