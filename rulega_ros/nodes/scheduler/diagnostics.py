"""The cell's health, for /diagnostics."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from rulega_ros.model.snapshot import Presence, RobotReport, Snapshot, TaskState
from rulega_ros.nodes.conversions import sendable
from rulega_ros.nodes.scheduler.claim import INSTANCE_KEY
from rulega_ros.nodes.scheduler.engine import Engine

_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_ROBOT_LEVELS = {
    Presence.AVAILABLE: _OK,
    Presence.UNAVAILABLE: _WARN,
    Presence.UNHEARD: _WARN,
    Presence.FAULT: _ERROR,
    Presence.SILENT: _ERROR,
}
_ENDED = (TaskState.SUCCEEDED, TaskState.FAILED, TaskState.CANCELED)


def diagnose(node: Node, engine: Engine | None, why_not: str) -> DiagnosticArray:
    """``why_not`` is why the last attempt to make an engine failed, if it did."""
    snapshot = engine.last_snapshot if engine else None
    if engine is None or snapshot is None:
        level, text = (_ERROR, why_not) if why_not else (_WARN, "the scheduler is not configured")
        statuses = [_status("dispatch", level, text, {})]
    else:
        statuses = [
            _dispatch(engine, snapshot),
            _hearing(engine),
            _tasks(snapshot),
            *map(_robot, snapshot.robots),
        ]
    # The topic is shared by all cells, so each name says which.
    name, cell = node.get_fully_qualified_name().lstrip("/"), node.get_namespace()
    for status in statuses:
        status.name, status.hardware_id = f"{name}: {status.name}", cell
    array = DiagnosticArray(status=statuses)
    array.header.stamp = node.get_clock().now().to_msg()
    return array


def _dispatch(engine: Engine, snapshot: Snapshot) -> DiagnosticStatus:
    standstill = snapshot.halted or ("paused" if snapshot.paused else "")
    level = _ERROR if engine.failure else _WARN if standstill else _OK
    values = {
        "journal": engine.configuration.journal,
        INSTANCE_KEY: engine.claim.instance,
        "re-plans": snapshot.revision,
        "last re-plan": snapshot.reason,
        "searching": engine.is_searching,
        "search threads": engine.configuration.settings.search_threads,
    }
    return _status("dispatch", level, engine.failure or standstill or "dispatching", values)


def _hearing(engine: Engine) -> DiagnosticStatus:
    trouble = engine.hearing.trouble
    return _status("hearing", _ERROR if trouble else _OK, trouble or "no trouble", {})


def _tasks(snapshot: Snapshot) -> DiagnosticStatus:
    tasks = [task for task in snapshot.tasks if task.state not in _ENDED]
    stuck = [task for task in tasks if task.state == TaskState.NEEDS_OPERATOR]
    late = sum(task.late for task in tasks)
    values = {
        "open tasks": len(tasks),
        "open operations": sum(task.operations_total - task.operations_done for task in tasks),
        "need an operator": len(stuck),
        "late": late,
    }
    if stuck:
        text = f"task {stuck[0].task_id} needs an operator: {stuck[0].reason}"
        return _status("tasks", _ERROR, text, values)
    return _status("tasks", _WARN if late else _OK, f"{len(tasks)} open, {late} late", values)


def _robot(robot: RobotReport) -> DiagnosticStatus:
    text = ": ".join(filter(None, (robot.state.name.lower(), robot.detail)))
    values = {"tool": robot.tool, "task": robot.task_id, "operation": robot.operation_id}
    return _status(f"robot {robot.name}", _ROBOT_LEVELS[robot.state], text, values)


def _status(name: str, level: bytes, text: str, values: dict) -> DiagnosticStatus:
    pairs = [KeyValue(key=key, value=sendable(str(value))) for key, value in values.items()]
    return DiagnosticStatus(name=name, level=level, message=sendable(text), values=pairs)
