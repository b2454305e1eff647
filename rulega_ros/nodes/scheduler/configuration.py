"""The scheduler's parameters. config/scheduler.yaml shows the same defaults."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from rclpy.node import Node

from rulega_ros.dispatch.settings import Settings
from rulega_ros.formats import load_cell
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import SHORTEST_LIVE_WINDOW, Limits
from rulega_ros.nodes import parameters
from rulega_ros.planner.support.team import cores

_SETTINGS = {name: value for name, value in asdict(Settings()).items() if name != "limits"}
DEFAULTS: dict[str, Any] = {
    "cell": "",
    "journal": "",
    "history_days": 365.0,
    "autostart": True,
    **_SETTINGS,
    "search_threads": 0,
    "shortest_window": SHORTEST_LIVE_WINDOW,
    **asdict(Limits()),
}

DESCRIPTIONS = {
    "cell": "Path of the cell file. Required.",
    "journal": "Path of the journal. Empty: one for this domain and namespace, under the ROS home "
    "folder. ':memory:': none, so a restart forgets all work.",
    "history_days": "Days for which the history keeps what has happened. 0: forever.",
    "autostart": "Configure and activate at start. False leaves that to a lifecycle manager.",
    "heartbeat_timeout": "Seconds without a status after which a robot is silent.",
    "command_expiry": "Seconds after its start time at which an unstarted command expires.",
    "resend_interval": "Seconds before an unacknowledged command is sent again. The wait doubles, "
    "up to four times this.",
    "max_retries": "How often a failed operation is tried again before an operator is asked.",
    "drift_tolerance": "Seconds that work may be off its planned time before a re-plan.",
    "steady_horizon": "Work that starts within this many seconds counts as about to start.",
    "steady_gain": "Work that is about to start is moved only to gain this fraction of the time "
    "that is left.",
    "max_task_age": (
        "Once the oldest task has waited this many seconds after its release, only four more "
        "tasks may overtake it. 0: any number may."
    ),
    "overrun_factor": (
        "An operator is told when a command has run this many times its duration, plus "
        "overrun_grace. 0: never."
    ),
    "overrun_grace": "Seconds that are added to the limit that overrun_factor sets.",
    "shortest_window": (
        "A task is refused if a 'within' leaves fewer seconds than this in which to receive a "
        "result and send the next command."
    ),
    "window_margin": (
        "A 'within' is opened only if its second operation can start this many seconds before "
        "it closes. In a tight window, half of the spare time is enough."
    ),
    "learn_durations": "Plan with the measured times instead of the stated ones.",
    "horizon": (
        "About this many operations are planned in detail. It is a quarter as many with places, "
        "spans, windows, outcomes, or keys of the process such as stock and shifts. The rest waits "
        "in the backlog. 0: all in detail."
    ),
    "algorithm": "'auto', or 'ga1' for GA1+A1 alone.",
    "search_time": "Seconds for a round of search. 0: plans are only repaired.",
    "first_search_time": "Seconds for the first round after a change. An idle cell waits for it.",
    "search_rounds": "Search goes idle after this many rounds in a row with no gain.",
    "search_threads": "Threads for the search. 0: all cores but one.",
    "max_schedules": "A budget of schedules for each round. 0: none.",
    "seed": "Seed of the search's random numbers.",
    "max_operations": "Most operations in all open tasks together.",
    "max_robots": "Most robots in the cell.",
    "max_places": "Most places in the cell.",
    "max_payload_bytes": "Largest payload of an operation.",
    "max_name_length": "Most characters in a name.",
    "max_seconds": "Longest duration, wait, release or due time.",
    "max_units": "Largest capacity of a resource.",
    "max_priority": "Largest priority, positive or negative.",
}

_INT32 = 2**31 - 1
_MOST = {
    "search_threads": 256,
    # Past these, a value would not fit in its message.
    "max_priority": _INT32,
    "max_units": _INT32,
    **{name: _INT32 for name, default in DEFAULTS.items() if isinstance(default, float)},
}


@dataclass(frozen=True, kw_only=True)
class Configuration:
    cell: Cell
    journal: str
    settings: Settings
    cell_file: str
    history_days: float


def declare_all(node: Node) -> None:
    for name, default in DEFAULTS.items():
        parameters.declare(node, name, default, DESCRIPTIONS.get(name, ""))


def read_configuration(node: Node) -> Configuration:
    """Raises InputError for a wrong parameter or cell file."""
    values = {name: parameters.read(node, name, type(each)) for name, each in DEFAULTS.items()}
    for name, most in _MOST.items():
        if values[name] > most:
            raise InputError(f"the parameter {name} is {values[name]}; the limit is {most}")
    if not values["cell"]:
        raise InputError("no cell file is given; add --ros-args -p cell:=FILE")
    if not values["history_days"] >= 0:
        raise InputError(f"history_days is {values['history_days']}; it must be 0 or more")
    values["search_threads"] = values["search_threads"] or max(1, cores() - 1)
    limits = Limits(**{field.name: values[field.name] for field in fields(Limits)})
    settings = Settings(**{name: values[name] for name in _SETTINGS}, limits=limits)
    journal = values["journal"] or default_journal(
        node.context.get_domain_id(), node.get_namespace()
    )
    return Configuration(
        cell=load_cell(os.path.expanduser(values["cell"]), limits),
        journal=os.path.expanduser(journal),
        settings=settings,
        cell_file=os.path.expanduser(values["cell"]),
        history_days=values["history_days"],
    )


def default_journal(domain: int, namespace: str) -> Path:
    """A cell is a namespace in a domain. No ROS name has a dot, so no two cells share a file."""
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    return home / "rulega_ros" / f"domain_{domain}" / namespace.strip("/") / "journal.db"
