"""Checks that the journal has all that was announced, and would restore what is in memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Any

from rulega_ros.dispatch.dispatcher import Dispatcher, Output
from rulega_ros.dispatch.journal import Journal
from rulega_ros.dispatch.journal.records import Records
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol import OPEN_STATES, CommandKind, CommandState
from rulega_ros.dispatch.protocol.open_command import Participant
from rulega_ros.model.snapshot import TaskState
from rulega_ros.sim.equipment.journal import MemoryJournal

_ENDS = (TaskState.SUCCEEDED, TaskState.FAILED, TaskState.CANCELED)
_WIRING = {
    "context",
    "_context",
    "settings",
    "events",
    "_events",
    "emit",
    "log",
    "_local_time",
    "_past",
}
NOT_JOURNALLED: Mapping[str, set[str]] = {
    # What the robots say again within a heartbeat.
    "KnownRobot": {"told_tool", "reported", "presence", "detail"},
    "RobotLink": {
        "echoed",
        "heard_ms",
        "_unknown_ms",
        "_booted_ms",
        "_old_boots_heard",
        "_resend_ms",
    },
    "Commands": {"last_id"},
    "Participant": {"unanswered", "echo_ms"},
    # What is concluded anew at the next step, or counts only within one run.
    "CellClock": {"now", "offset", "listening_since", "_zone_ms"},
    "Interlock": {"halted", "_held"},
    "OpenCommand": {
        *("doubt", "overlong_ms", "resend_ms", "sends"),
        *("expected_ms", "reported_end_ms", "disturbed", "origin"),
    },
    "Outbox": {"_fresh", "_kept"},
    # What is worked out from the rest when it is needed.
    "OpenTask": {"missed", "is_active", "routing", "outline", "_windows", "kind"},
    "Course": {"routing", "outline"},
    "Branches": {"_cell", "_courses"},
    "Tasks": {"active", "_active"},
    "Learning": {"_in_use", "_paces", "_travel", "_tasks", "_durations", "_ended_tasks"},
    # What is shown of an ended task for a while.
    "EndedTask": {"work"},
    "TaskReport": {"holds"},
}
"""By class: the attributes that a restart may lose. Every other attribute is compared."""


def unsaved_in(output: Output, journal: MemoryJournal) -> Iterator[str]:
    """What the output announces and the journal lacks."""
    for command in output.commands:
        key = ("attempt", str(command.command_id), "")
        if command.kind != CommandKind.CANCEL and key not in journal.texts:
            yield f"command {command.command_id}"
    for report in output.tasks:
        is_open = report.state not in _ENDS and ("task", report.task_id, "") in journal.texts
        if not (is_open or report.state == TaskState.REFUSED or journal.has_ended(report.task_id)):
            yield f"task {report.task_id} as {report.state.name}"


def lost_in_a_restart(dispatcher: Dispatcher, journal: Journal) -> list[str]:
    """Load a second cell from the journal, and say how it differs. Call it after a step."""
    live = dispatcher._live
    loaded = LiveCell(live.equipment.stated_cell, live.settings, live.clock._local_time)
    Records(loaded, journal)
    loaded.clock.read(live.clock.ros_now)
    loaded.equipment.notice_downtimes()
    found = list(_differences(live, loaded, "cell", set()))
    # A clock that was set back may lose the time since the last commit, and so lengthen a wait.
    if loaded.clock.now > live.clock.now:
        found.append(
            f"the time is {live.clock.now}, and a restart would make it {loaded.clock.now}"
        )
    return found


def _differences(live: Any, loaded: Any, path: str, seen: set[int]) -> Iterator[str]:
    if live == loaded:
        return
    if isinstance(live, Mapping) and isinstance(loaded, Mapping):
        for key in {**live, **loaded}:
            yield from _differences(live.get(key), loaded.get(key), f"{path}[{key}]", seen)
    elif type(live) is type(loaded) and _is_ours(live):
        if id(live) not in seen:
            seen.add(id(live))
            for name in _attributes(live):
                pair = getattr(live, name), getattr(loaded, name)
                if not _is_heard_again(live, loaded, name):
                    yield from _differences(*pair, f"{path}.{name}", seen)
    elif _is_sequence(live) and _is_sequence(loaded) and len(live) == len(loaded):
        for index, pair in enumerate(zip(live, loaded, strict=True)):
            yield from _differences(pair[0], pair[1], f"{path}[{index}]", seen)
    else:
        yield f"{path} is {live!r:.200}, and a restart would make it {loaded!r:.200}"


def _is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple | deque)


def _is_ours(value: object) -> bool:
    return type(value).__module__.startswith("rulega_ros") and not isinstance(value, Enum)


def _attributes(owner: Any) -> list[str]:
    names = [*getattr(owner, "_fields", ()), *getattr(owner, "__dict__", ())]
    left_out = set(_WIRING)
    for base in type(owner).__mro__:
        names += vars(base).get("__slots__", ())
        left_out |= NOT_JOURNALLED.get(base.__name__, set())
    return [name for name in names if name not in left_out]


def _is_heard_again(live: object, loaded: object, name: str) -> bool:
    """How far a robot has got with an open command is saved only with other news of it."""
    if not (isinstance(live, Participant) and isinstance(loaded, Participant)):
        return False
    is_open = {live.state, loaded.state} <= {CommandState.NONE, *OPEN_STATES}
    return is_open and name in ("state", "detail", "ended_ms")
