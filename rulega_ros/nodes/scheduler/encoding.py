"""``Plan`` and ``TaskStatus`` as CDR, the bytes that ROS sends, which a publisher also takes.

Building and converting a thousand message objects takes rclpy longer than a re-plan takes:
docs/benchmarks.md has both ways, under "Latency and load".

A released message never changes its fields, so the layout is fixed: little-endian fields in order,
each aligned to its size, with a count before each string and sequence.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from struct import Struct
from typing import TypeVar

from rulega_ros.model.snapshot import ResourceReport, RobotReport, Snapshot, TaskReport, WorkReport
from rulega_ros.nodes.conversions import sendable, split_time
from rulega_ros.nodes.released.plan_notes import note_rows

_Item = TypeVar("_Item")

_HEADER = b"\0\1\0\0"
# Every piece is padded to four bytes, which is what the field after it needs. The exceptions are a
# byte that follows a string, and the one eight-byte field, which happens to fall in line.
_count = Struct("<I").pack
_time = Struct("<iI").pack
_revision = Struct("<Q").pack
_progress = Struct("<IIi").pack
_flag = Struct("<?3x").pack


def encode_plan(snapshot: Snapshot) -> bytes:
    return b"".join(
        (
            _HEADER,
            _time(*split_time(snapshot.now_ms)),
            _revision(snapshot.revision),
            _string(snapshot.reason),
            _time(*split_time(snapshot.finish_ms)),
            _time(*split_time(snapshot.lower_bound_ms)),
            _flag(snapshot.paused),
            _string(snapshot.halted),
            _sequence(_work, (*snapshot.operations, *note_rows(snapshot))),
            _sequence(_task, snapshot.tasks),
            _sequence(_robot, snapshot.robots),
            _sequence(_resource, snapshot.resources),
        )
    )


def encode_task_status(report: TaskReport) -> bytes:
    return _HEADER + _task(report)


def _string(text: str, then_byte: int | None = None) -> bytes:
    data = sendable(text).encode() + b"\0"
    piece = _count(len(data)) + data + (b"" if then_byte is None else bytes((then_byte,)))
    return piece + b"\0" * (-len(piece) % 4)


_name = lru_cache(maxsize=16_384)(_string)
"""For text of bounded length that comes again in plan after plan."""


def _sequence(encode: Callable[[_Item], bytes], items: Sequence[_Item]) -> bytes:
    return _count(len(items)) + b"".join(map(encode, items))


@lru_cache(maxsize=1024)
def _names(names: tuple[str, ...]) -> bytes:
    return _sequence(_name, names)


@lru_cache(maxsize=4096)
def _uses(uses: tuple[tuple[str, int], ...]) -> bytes:
    return _sequence(lambda use: _name(use[0]) + _count(use[1]), uses)


def _work(work: WorkReport) -> bytes:
    return b"".join(
        (
            _name(work.task_id),
            _name(work.operation_id, work.state),
            _time(*split_time(work.start_ms)),
            _time(*split_time(work.end_ms)),
            _names(work.robots),
            _uses(work.uses),
            _name(work.tool),
            _string(work.reason) if work.reason else _name(""),
        )
    )


@lru_cache(maxsize=2048)
def _task(task: TaskReport) -> bytes:
    return b"".join(
        (
            _string(task.task_id, task.state),
            _string(task.reason),
            _progress(task.operations_done, task.operations_total, task.priority),
            _time(*split_time(task.expected_finish_ms)),
            _time(*split_time(task.due_ms)),
            _flag(task.late),
            _uses(task.holds),
        )
    )


def _robot(robot: RobotReport) -> bytes:
    texts = (robot.tool, robot.task_id, robot.operation_id, robot.detail)
    return _string(robot.name, robot.state) + b"".join(map(_string, texts))


def _resource(resource: ResourceReport) -> bytes:
    units = (resource.capacity, resource.in_service, resource.in_use)
    return _name(resource.name) + b"".join(map(_count, units)) + _sequence(_name, resource.held_by)
