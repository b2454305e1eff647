"""Publishes the plan, orders and stock, and the tasks' statuses, without crowding out dispatch."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial

from rclpy.event_handler import PublisherEventCallbacks, QoSPublisherMatchedInfo
from rclpy.node import Node

from rulega_ros.dispatch.dispatcher import Notice
from rulega_ros.model.snapshot import Snapshot, TaskReport, TaskState
from rulega_ros.msg import Plan, Production, TaskStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.production import production_of, production_to_message
from rulega_ros.nodes.scheduler.background import Background
from rulega_ros.nodes.scheduler.encoding import encode_plan, encode_task_status
from rulega_ros.nodes.timing import Alarm, steady_clock

_NEWS_GAP, _PROGRESS_GAP = 0.05, 0.1
_NEWS_REST, _PROGRESS_REST = 4, 10
"""In multiples of the time that the last plan took to publish."""
_MOST_AT_ONCE = 300
"""Open operations. A larger plan is written out on a thread of its own."""

_OPEN = (TaskState.WAITING, TaskState.RUNNING, TaskState.NEEDS_OPERATOR)
_LARGEST_BATCH = 5
"""Statuses repeated in one go, if there are hundreds. They fit in the usual queue of 10."""
_HURRIED_MS, _UNHURRIED_MS, _BETWEEN_ROUNDS_MS = 10, 100, 10_000
_LARGEST_BURST, _BETWEEN_BURSTS_MS = 100, 50
"""News beyond this waits, or it would be out of the history before a slow subscriber had it."""


class PlanAnnouncer:
    """A plan's cost grows with its size, so the rest between two plans does too."""

    def __init__(
        self,
        node: Node,
        take_snapshot: Callable[[], Callable[[], Snapshot] | None],
        size: Callable[[], int],
    ) -> None:
        self.last: Snapshot | None = None
        self._node = node
        self._take_snapshot, self._size = take_snapshot, size
        self._writer = Background(node)
        self._is_writing = self._is_outdated = False
        # Made first, so that whoever has found the plan's publisher knows of this one too.
        self._production = node.create_publisher(Production, "production", qos.PRODUCTION)
        self._publisher = node.create_publisher(Plan, "plan", qos.PLAN)
        self._alarm = Alarm(node, self.publish, steady_clock())
        self._published_at = self._cost = 0.0
        self._due: float | None = None

    def changed(self, notices: Sequence[Notice], *, replanned: bool) -> None:
        """A re-plan for trouble goes out at once; other news, and mere progress, wait a rest."""
        if replanned and any(notice.level != "info" for notice in notices):
            rest = 0.0
        elif notices:
            rest = max(_NEWS_GAP, _NEWS_REST * self._cost)
        else:
            rest = max(_PROGRESS_GAP, _PROGRESS_REST * self._cost)
        if self._is_writing and rest:
            self._published_at = time.monotonic()
        due, now = self._published_at + rest, time.monotonic()
        if notices and due <= now:
            self.publish()
        elif self._due is None or due < self._due:
            self._due = due
            self._alarm.set((due - now) * 1000)

    def publish(self) -> None:
        self._due = None
        self._alarm.set(None)
        self._is_outdated = self._is_writing
        began = time.thread_time()
        if self._is_writing or not (finish := self._take_snapshot()):
            return
        write = partial(_written, finish, time.thread_time() - began)
        if self._size() <= _MOST_AT_ONCE:
            self._send(*write())
        else:
            self._is_writing = True
            self._writer.run(write, self._send_written)

    def _send_written(self, done: Future[tuple[Snapshot, bytes, float]]) -> None:
        self._is_writing = False
        if not isinstance(done.exception(), InterruptedError):
            self._send(*done.result())
            if self._is_outdated:
                self.publish()

    def _send(self, snapshot: Snapshot, message: bytes, cost: float) -> None:
        if self.last is None or production_of(self.last) != production_of(snapshot):
            self._production.publish(production_to_message(snapshot))
        self.last = snapshot
        self._publisher.publish(message)
        self._published_at, self._cost = time.monotonic(), cost

    def close(self) -> None:
        self._writer.close()
        self._node.destroy_timer(self._alarm.timer)
        self._node.destroy_publisher(self._publisher)
        self._node.destroy_publisher(self._production)


def _written(finish: Callable[[], Snapshot], spent: float) -> tuple[Snapshot, bytes, float]:
    began, snapshot = time.thread_time() - spent, finish()
    return snapshot, encode_plan(snapshot), time.thread_time() - began


class TaskAnnouncer:
    """Says each change at once, and repeats the open tasks in rounds.

    No history is deep enough for every cell, and a volatile subscriber gets none of it. So a new
    subscriber starts a quick round, and slow rounds follow for one whose queue overflowed.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._open: dict[str, bytes] = {}
        self._round: deque[str] = deque()
        self._pace_ms = _UNHURRIED_MS
        self._news: deque[tuple[str, bytes, TaskState]] = deque()
        self._next_burst = Alarm(node, self._say_news, steady_clock())
        self._alarm = Alarm(node, self._repeat, steady_clock())
        self._alarm.set(_BETWEEN_ROUNDS_MS)
        events = PublisherEventCallbacks(matched=self._welcome)
        self._publisher = node.create_publisher(
            TaskStatus, "task_status", qos.TASK_STATUS, event_callbacks=events
        )

    def say(self, reports: Iterable[TaskReport]) -> None:
        messages = []
        for report in reports:
            message = encode_task_status(report)
            if report.state in _OPEN:
                self._open[report.task_id] = message
            elif report.state != TaskState.REFUSED:
                self._open.pop(report.task_id, None)
            messages.append((report.task_id, message, report.state))
        # What is never repeated goes last, where a burst does not push it out of a short queue.
        is_behind = bool(self._news)
        if is_behind and messages:
            # So that the backlog is bounded by the number of tasks, however often they change.
            outdated = {name for name, _, state in messages if state in _OPEN}
            self._news = deque(
                each for each in self._news if each[0] not in outdated or each[2] not in _OPEN
            )
        self._news += sorted(messages, key=lambda each: each[0] not in self._open)
        if not is_behind:
            self._say_news()

    def _say_news(self) -> None:
        for _ in range(min(_LARGEST_BURST, len(self._news))):
            self._publisher.publish(self._news.popleft()[1])
        if self._news:
            self._next_burst.set(_BETWEEN_BURSTS_MS)

    def close(self) -> None:
        for _, message, _ in self._news:
            self._publisher.publish(message)
        self._node.destroy_timer(self._next_burst.timer)
        self._node.destroy_timer(self._alarm.timer)
        self._node.destroy_publisher(self._publisher)

    def _welcome(self, matched: QoSPublisherMatchedInfo) -> None:
        if matched.total_count_change > 0 and self._open:
            # Not from the top, or a stream of newcomers would keep the round from its end.
            waiting = set(self._round)
            self._round.extend(name for name in self._open if name not in waiting)
            self._pace_ms = _HURRIED_MS
            self._alarm.set(_UNHURRIED_MS)

    def _repeat(self) -> None:
        if not self._round and self._publisher.get_subscription_count():
            self._round.extend(self._open)
            self._pace_ms = _UNHURRIED_MS
        # A repeat must not overtake the news that it follows.
        batch = 0 if self._news else min(1 + len(self._open) // 100, _LARGEST_BATCH)
        for _ in range(min(batch, len(self._round))):
            if message := self._open.get(self._round.popleft()):
                self._publisher.publish(message)
        self._alarm.set(self._pace_ms if self._round else _BETWEEN_ROUNDS_MS)
