"""The dispatcher's state as journal records. A change here needs a new ``FORMAT_VERSION``."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

from rulega_ros.dispatch.clock import CellClock
from rulega_ros.dispatch.custody import Custody, OpenSpan
from rulega_ros.dispatch.journal import Encoded, Journal, JournalError, encode
from rulega_ros.dispatch.learning import Job
from rulega_ros.dispatch.protocol import Grant, Places
from rulega_ros.dispatch.state import RECENT_TASKS, CellState, EndedTask, Leave, RecordKey
from rulega_ros.dispatch.work import Attempt, OpenTask, Setback, Share
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskReport, TaskState
from rulega_ros.model.task import Operation, Place, PlaceOf, Span, Task
from rulega_ros.model.validation import misfits

_TASK = ("id", "priority", "release_ms", "due_ms")
_OPERATION = ("id", "robots", "skill", "tool", "repeatable", "payload")
_PLACES = ("at", "from_place", "to_place")
_SETBACK = ("failures", "refusals", "avoid", "given_up")
_SHARE = (
    "robot",
    "boot_id",
    "state",
    "detail",
    "left_service",
    "recovered",
    "orphaned",
    "ended_ms",
)
_ATTEMPT = (
    *("command_id", "task", "operation", "new_tool", "granted"),
    *("start_ms", "duration_ms", "expires_ms", "ros_offset", "cancelling", "is_move", "places"),
)
_ROBOT = ("tool", "boot_id", "old_boots", "echoed", "written_off", "stranger")
_CUSTODY = ("anchors", "ended_ms", "waived", "origins", "void")
_CELL = ("paused", "surveyed", "last_id", "accepted")
_REPORT = (
    *("task_id", "state", "reason", "operations_done", "operations_total"),
    *("priority", "expected_finish_ms", "due_ms", "late"),
)


def digest_of(task: Task) -> str:
    """Equal for the same task, whether it came as a file or as a message."""
    record = _task_record(task)
    for operation in record["operations"]:
        operation["payload"] = json.loads(operation["payload"] or "null")
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:32]


def text_of(task: Task) -> str:
    return encode(_task_record(task))


def acceptance(work: OpenTask, text: str) -> dict[RecordKey, Any]:
    """The record that makes a task accepted. ``text`` is from ``text_of``."""
    rest = encode(_pick(work, ("digest", "number", "accepted_ms")))
    return {("task", work.task.id, ""): Encoded(f'{{"task":{text},{rest[1:]}')}


def save(state: CellState, journal: Journal, more: dict[RecordKey, Any] | None = None) -> None:
    """Commit whatever has changed, if anything has."""
    if not (state.unsaved or state.just_ended or more):
        return
    state.save_cell()
    records = {key: _record(state, *key) for key in state.unsaved}
    ended = [(each.report.task_id, _ended_record(each)) for each in state.just_ended]
    journal.commit({**records, **(more or {})}, ended)
    state.unsaved.clear()
    state.just_ended.clear()


def find_ended(journal: Journal, task_id: str) -> EndedTask | None:
    record = journal.ended(task_id)
    return None if record is None else _ended(record)


def last_ended(journal: Journal, count: int) -> list[EndedTask]:
    return [_ended(record) for record in journal.last_ended(count)]


def load(state: CellState, journal: Journal) -> None:
    """Fill a new state from the journal."""
    records = journal.records()
    state.last_id = journal.first_id
    try:
        state.recent.extend(last_ended(journal, RECENT_TASKS))
        if (records or state.recent) and ("cell", "", "") not in records:
            raise KeyError("cell")
        _load_tasks(state, records)
        _load_times(state, records)
        for key, record in records.items():
            _load_record(state, key, record)
    except (KeyError, TypeError, ValueError) as error:
        raise JournalError(journal.damaged(f"a record is missing or wrong: {error!r}")) from error
    state.attempts = dict(sorted(state.attempts.items()))
    if found := misfits_in(state, state.cell):
        raise JournalError(
            f"the cell file no longer fits the open work in the journal {journal.path}: "
            f"{'; '.join(found[:5])}. Nothing was changed: start with the old cell file, and "
            "finish or cancel that work first"
        )
    for granted in _grants(state):
        for resource, units in granted:
            state.taken[resource].update(units)
    for resource in state.cell.resources:
        state.recount(resource)


def _pick(source: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value}


def _task_record(task: Task) -> dict[str, Any]:
    operations = [
        {
            **_pick(op, _OPERATION),
            "duration_ms": op.duration_ms
            if isinstance(op.duration_ms, int)
            else dict(op.duration_ms),
            "after": dict(op.after),
            "uses": dict(op.uses),
            **_floor_keys(op),
        }
        for op in task.operations
    ]
    spans = [{**asdict(replace(span, holds={})), "holds": dict(span.holds)} for span in task.spans]
    record = {**_pick(task, _TASK), "holds": dict(task.holds), "operations": operations}
    return record | _given(spans=spans, due_at=task.due_at)


def _floor_keys(operation: Operation) -> dict[str, Any]:
    """Only those that it has, so that a task without them keeps its digest of format 1."""
    keys: dict[str, Any] = {"within": dict(operation.within)} if operation.within else {}
    for key, place in _pick(operation, _PLACES).items():
        if place:
            keys[key] = asdict(place) if isinstance(place, PlaceOf) else place
    return keys


def _operation(record: dict[str, Any]) -> Operation:
    places: dict[str, Place] = {
        key: PlaceOf(**record[key]) for key in _PLACES if isinstance(record.get(key), dict)
    }
    return Operation(**{**record, **places})


def _record(state: CellState, kind: str, owner: str, item: str) -> Any:
    if kind == "cell":
        lowered = {n: u for n, u in state.unit_limits.items() if u != state.cell.resources[n]}
        clock = [state.clock.now, state.clock.offset]
        more = _given(units_out=_given_units(state), paused_ms=state.paused_ms)
        more |= _given(overtakers=state.ageing.overtakers)
        return {**_pick(state, _CELL), "in_service": lowered, "clock": clock, **more}
    if kind == "robot":
        if (robot := state.robots.get(owner)) is None:
            return None
        # One that was never sent anywhere is wherever the cell file says, also after an edit.
        has_left = state.travels(owner) and robot.place != state.cell.robots[owner].at
        return _pick(robot, (*_ROBOT, "place") if has_left else _ROBOT) | _given(
            leaves=robot.leaves, lost_tool=robot.lost_tool, excused=robot.excused
        )
    if kind == "times":
        times = state.learning and state.learning.times.get((owner, Job(*json.loads(item))))
        return times and {"seen_ms": state.clock.now, "times": times}
    if kind == "attempt":
        attempt = state.attempts.get(int(owner))
        if attempt is None:
            return None
        return {**_pick(attempt, _ATTEMPT), "shares": [_pick(s, _SHARE) for s in attempt.shares]}
    work = state.tasks.get(owner)
    if work is None:
        return None
    if kind == "standing":
        update = work.is_updated and _pick(work.task, ("priority", "due_ms"))
        more = _given(update=update, resolved=work.resolved)
        return _pick(work, ("granted", "ending", "ending_reason")) | more
    if kind == "custody":
        custody = work.custody
        spans = {index: [held.robot, held.granted] for index, held in custody.spans.items()}
        return {**_pick(custody, _CUSTODY), "spans": spans}
    if kind == "done":
        done = work.done.get(item)
        return done and _pick(done, ("start_ms", "end_ms", "robots"))
    return _pick(work.setbacks[item], _SETBACK) if item in work.setbacks else None


def _given_units(state: CellState) -> dict[str, Any]:
    return {name: list(out.items()) for name, out in state.units_out.items() if out}


def _load_tasks(state: CellState, records: dict[RecordKey, Any]) -> None:
    accepted = [record for key, record in records.items() if key[0] == "task"]
    for record in sorted(accepted, key=lambda record: record["number"]):
        body = record.pop("task")
        body["operations"] = tuple(map(_operation, body["operations"]))
        body["spans"] = tuple(
            Span(**{**span, "one_robot": tuple(span["one_robot"])})
            for span in body.get("spans", ())
        )
        state.tasks[body["id"]] = OpenTask(Task(**body), **record)


def _load_times(state: CellState, records: dict[RecordKey, Any]) -> None:
    """With learning off they stay in the journal, unread."""
    if learning := state.learning:
        learned = (key for key in records if key[0] == "times")
        for key in sorted(learned, key=lambda key: records[key]["seen_ms"]):
            learning.restore(key[1], Job(*json.loads(key[2])), records[key]["times"])


def _load_record(state: CellState, key: RecordKey, record: Any) -> None:
    kind, owner, item = key
    if kind == "cell":
        for name in _CELL:
            setattr(state, name, record[name])
        state.clock = CellClock(*record["clock"])
        for name, capacity in state.cell.resources.items():
            state.unit_limits[name] = min(capacity, record["in_service"].get(name, capacity))
            out = record.get("units_out", {}).get(name, ())
            state.units_out[name] = {unit: task for unit, task in out if unit < capacity}
        state.paused_ms = record.get("paused_ms", 0)
        state.ageing.overtakers = record.get("overtakers", [])
    elif kind == "history":
        state.outbox[owner, int(item)] = record
    elif kind == "robot" and owner in state.robots:
        record.update(echoed=tuple(record["echoed"]), stranger=tuple(record["stranger"]))
        record["leaves"] = [Leave(*each) for each in record.get("leaves", ())]
        if record.get("place", "") not in state.cell.travel_of(owner).legs and "place" in record:
            record["place"] = ""
        state.robots[owner] = replace(state.robots[owner], **record)
    elif kind == "attempt":
        record["granted"] = _grant(record["granted"])
        record["places"] = Places(*record.get("places", ()))
        record["shares"] = [Share(**share) for share in record["shares"]]
        _load_attempt(state, Attempt(**record, disturbed=True))
    elif kind == "standing":
        work = state.tasks[owner]
        work.granted, work.ending_reason = _grant(record["granted"]), record["ending_reason"]
        work.ending = TaskState(record["ending"]) if record["ending"] else None
        work.resolved = record.get("resolved", {})
        if "update" in record:
            work.task, work.is_updated = replace(work.task, **record["update"]), True
    elif kind == "custody":
        spans = record.pop("spans").items()
        held = {int(index): OpenSpan(robot, _grant(units)) for index, (robot, units) in spans}
        state.tasks[owner].custody = Custody(spans=held, **record)
    elif kind == "done":
        record["robots"] = tuple(record["robots"])
        state.tasks[owner].done[item] = Assignment(owner, item, **record)
    elif kind == "setback":
        state.tasks[owner].setbacks[item] = Setback(**record)


def _load_attempt(state: CellState, attempt: Attempt) -> None:
    """A move or a tool change holds nothing, so it goes when its robot leaves the cell file."""
    if attempt.is_setup and (robot := attempt.robots[0]) not in state.robots:
        text = f"robot {robot} is no longer in the cell file, so {attempt.label} is given up"
        state.tell("warning", text)
        state.unsaved |= {("attempt", str(attempt.command_id), ""), ("robot", robot, "")}
    else:
        state.add_attempt(attempt)


def _grant(record: Any) -> Grant:
    return tuple((resource, tuple(units)) for resource, units in record)


def _ended_record(ended: EndedTask) -> dict[str, Any]:
    report = _pick(ended.report, _REPORT)
    return {"digest": ended.digest, "report": report, **_given(resolved=ended.resolved)}


def _ended(record: Any) -> EndedTask:
    report = TaskReport(**{**record["report"], "state": TaskState(record["report"]["state"])})
    return EndedTask(report, record["digest"], resolved=record.get("resolved", {}))


def _grants(state: CellState) -> list[Grant]:
    owners: list[OpenTask | Attempt] = [*state.tasks.values(), *state.attempts.values()]
    spans = (held for work in state.tasks.values() for held in work.custody.spans.values())
    return [*(owner.granted for owner in owners), *(held.granted for held in spans)]


def misfits_in(state: CellState, cell: Cell) -> list[str]:
    """Why the open work could not go on in that cell."""
    found = []
    for work in state.tasks.values():
        unfinished = [op for op in work.operations.values() if op.id not in work.done]
        found += misfits(work.task, unfinished, cell)
        for span in work.task.spans:
            lacking = (name for name in span.holds if name not in cell.resources)
            found += (f"{name!r} is gone, and task {work.task.id!r} holds it" for name in lacking)
        for name, robot in work.ties().items():
            known = cell.robots.get(robot)
            if known is None or (name in work.custody.anchors and not known.at):
                lack = f"robot {robot!r} {'has no place' if known else 'is gone'}"
                found.append(f"{lack}, and {work.task.id}/{name} is tied to it")
    for attempt in state.attempts.values():
        is_given_up = attempt.is_setup and attempt.doubt
        gone = [name for name in attempt.robots if name not in cell.robots and not is_given_up]
        found += (f"robot {name!r} is gone, and has {attempt.label} open" for name in gone)
    for granted in _grants(state):
        for resource, units in granted:
            if max(units) >= cell.resources.get(resource, 0):
                found.append(f"unit {max(units)} of {resource!r} is gone, and is in use")
    return found
