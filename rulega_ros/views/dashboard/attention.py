"""What in a cell needs a person, the most pressing first."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from rulega_ros.model.snapshot import (
    BEING_STOPPED,
    AlarmReport,
    OrderReport,
    OutageReport,
    Presence,
    Snapshot,
    StockReport,
    TaskReport,
    TaskState,
    WorkReport,
    WorkState,
)
from rulega_ros.views.dashboard.words import is_simulated, moment_with_day

_OPEN_STATES = (TaskState.WAITING, TaskState.RUNNING, TaskState.NEEDS_OPERATOR)
_ABSENCES = {
    Presence.FAULT: "has a fault",
    Presence.SILENT: "is silent",
    Presence.UNAVAILABLE: "is out of service",
    Presence.UNHEARD: "has not been heard from",
}
_ALARMS = {
    "stranded": "has lost its robot",
    "missed": "is too late",
    "knot": "is stuck",
    "outcome": "needs an outcome",
}
_MOST_NAMES = 5


@dataclass(frozen=True, kw_only=True, slots=True)
class Concern:
    """One thing to look at."""

    title: str
    detail: str = ""
    urgent: bool = False
    """Work stands still, and may need an operator to go on."""
    task: str = ""
    operation: str = ""
    """With ``task``, what to resolve."""
    clearance: str = ""
    """What an operator vouches for by resolving it."""
    ways: tuple[str, ...] = ()
    """The resolutions that apply."""
    again: tuple[str, ...] = ()
    """What going back does again."""
    is_ending: bool = False
    """Its task was cancelled or abandoned. ``again`` then only says that it is not done."""
    outcomes: tuple[str, ...] = ()
    """Those to choose from, where an operator must say what the operation found."""
    stock: str = ""
    """The stock whose level it is about."""


def is_open(report: TaskReport | OrderReport) -> bool:
    return report.state in _OPEN_STATES


def concerns(snapshot: Snapshot) -> list[Concern]:
    return [
        *_stoppages(snapshot),
        *_low_stock(snapshot),
        *_shortages(snapshot),
        *_lateness(snapshot),
    ]


def _stoppages(snapshot: Snapshot) -> Iterator[Concern]:
    if snapshot.halted:
        yield Concern(title="Nothing is dispatched", detail=snapshot.halted, urgent=True)
    troubled = {task.task_id: task for task in snapshot.tasks if is_open(task)}
    explained = {alarm.task_id for alarm in snapshot.alarms}
    alarmed = {(alarm.task_id, alarm.operation_id) for alarm in snapshot.alarms}
    in_spans = {span.task_id for span in snapshot.spans}
    again = {(way.task_id, way.operation_id): way.again for way in snapshot.ways_back}
    yield from map(_to_free, snapshot.alarms)
    for work in snapshot.operations:
        if work.state in (WorkState.IN_DOUBT, WorkState.FAILED) and work.task_id in troubled:
            explained.add(work.task_id)
            if (key := (work.task_id, work.operation_id)) not in alarmed:
                yield _to_resolve(work, again.get(key, ()), in_span=work.task_id in in_spans)
    for name, task in troubled.items():
        if task.state == TaskState.NEEDS_OPERATOR and name not in explained:
            title = f"{name} needs an operator"
            yield Concern(title=title, detail=task.reason, urgent=True, task=name)


def _to_free(alarm: AlarmReport) -> Concern:
    goes_on = (
        "; the task continues by itself when the robot is back" if alarm.kind == "stranded" else ""
    )
    return Concern(
        title=f"{alarm.operation_id} of {alarm.task_id} {_ALARMS[alarm.kind]}",
        detail=alarm.reason.removeprefix(
            f"{alarm.operation_id} needs an outcome from an operator: "
        )
        + goes_on,
        urgent=True,
        task=alarm.task_id,
        operation=alarm.operation_id,
        ways=alarm.ways,
        again=alarm.again,
        outcomes=alarm.outcomes,
    )


def _to_resolve(work: WorkReport, again: tuple[str, ...], *, in_span: bool) -> Concern:
    trouble, detail, clearance = "is out of retries", work.reason.removeprefix(BEING_STOPPED), ""
    is_ending = work.reason.startswith(BEING_STOPPED)
    ways = ("done", "again", "back", "abandon") if in_span else ("done", "again", "abandon")
    if work.state == WorkState.IN_DOUBT:
        resources = _listed([name for name, _ in work.uses])
        trouble = "is in doubt, and its task is being stopped" if is_ending else "is in doubt"
        if resources:
            detail += f"; {resources} {'stays' if len(work.uses) == 1 else 'stay'} closed"
        verb = "is" if len(work.robots) == 1 else "are"
        clearance = f"{_listed(list(work.robots))} {verb} clear of {resources or 'the work'}"
    return Concern(
        title=f"{work.operation_id} of {work.task_id} {trouble}",
        detail=detail,
        urgent=True,
        task=work.task_id,
        operation=work.operation_id,
        clearance=clearance,
        ways=ways[:2] if is_ending else ways,
        again=again,
        is_ending=is_ending,
    )


def _low_stock(snapshot: Snapshot) -> list[Concern]:
    """A stock that has run out stops work until someone fills it."""
    found = (
        Concern(title=each.warning, urgent=has_run_out(each, snapshot.now_ms), stock=each.name)
        for each in snapshot.stock
        if each.warning
    )
    return sorted(found, key=lambda concern: not concern.urgent)


def has_run_out(stock: StockReport, now_ms: int) -> bool:
    return stock.is_short and stock.runs_out_ms <= now_ms


def _shortages(snapshot: Snapshot) -> Iterator[Concern]:
    if snapshot.paused:
        yield Concern(
            title="The cell is paused",
            detail="commands that are running will finish, and nothing new starts",
        )
    present = (each for each in snapshot.outages if each.robot and not each.from_ms)
    out = {each.robot: each for each in sorted(present, key=lambda each: each.task_id)}
    for presence, words in _ABSENCES.items():
        for robot in snapshot.robots:
            if robot.state == presence:
                taken = _why_out(out[robot.name], snapshot.now_ms) if robot.name in out else ""
                title = f"{robot.name} {words}"
                facts = (fact for fact in (taken, robot.detail) if fact and fact != title)
                yield Concern(title=title, detail="; ".join(facts))
    for outage in snapshot.outages:
        if outage.from_ms:
            times = _times(outage, snapshot.now_ms)
            yield Concern(title=f"{outage.robot} will be out of service{times}")
    for resource in snapshot.resources:
        if resource.in_service < resource.capacity:
            count = f"{resource.in_service} of {resource.capacity}"
            units = (_units(each) for each in snapshot.outages if each.resource == resource.name)
            yield Concern(title=f"{resource.name} has {count} in service", detail=_listed([*units]))


def _why_out(outage: OutageReport, now_ms: int) -> str:
    if outage.task_id:
        return f"it has {outage.task_id} in it"
    return f"taken out{_times(outage, now_ms)}"


def _times(outage: OutageReport, now_ms: int) -> str:
    times = {"from": outage.from_ms, "until": outage.until_ms}
    return "".join(
        f" {word} {moment_with_day(ms, now_ms, simulated=is_simulated(ms))}"
        for word, ms in times.items()
        if ms
    )


def _units(outage: OutageReport) -> str:
    if outage.task_id:
        return f"unit {outage.unit} has {outage.task_id} in it"
    if outage.unit == outage.last_unit:
        return f"unit {outage.unit} is out"
    return f"units {outage.unit} to {outage.last_unit} are out"


def _lateness(snapshot: Snapshot) -> Iterator[Concern]:
    """A late order stands for its pieces."""
    orders = {each.order_id: each for each in snapshot.orders if each.late and is_open(each)}
    for name, order in orders.items():
        verb = "is" if 0 < order.due_ms < snapshot.now_ms else "will be"
        yield Concern(
            title=f"order {name} {verb} late", detail=f"{order.made} of {order.count} made"
        )
    late = [task for task in snapshot.tasks if task.late and is_open(task)]
    late = [task for task in late if task.task_id.rpartition("-")[0] not in orders]
    overdue = [task.task_id for task in late if 0 < task.due_ms < snapshot.now_ms]
    ahead = [task.task_id for task in late if not 0 < task.due_ms < snapshot.now_ms]
    for names, one, many in ((overdue, "is", "are"), (ahead, "will be", "will be")):
        if len(names) == 1:
            yield Concern(title=f"{names[0]} {one} late")
        elif names:
            yield Concern(title=f"{len(names)} tasks {many} late", detail=_listed(names))


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
