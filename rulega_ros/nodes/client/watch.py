"""Follows a scheduler from outside: its plan, its clock, and whether it is alive."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from rulega_ros.model.snapshot import Snapshot, TaskReport, TaskState
from rulega_ros.msg import Plan, Production, TaskStatus
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.production import with_production
from rulega_ros.views.dashboard.link import ClockKind, Reading

_PROBE_SECONDS = 1.0
_LOST_SECONDS = 4.0
_STOPPED_SECONDS = 2.0
_MOST_REFUSALS = 5


class _Paced(ReentrantCallbackGroup):
    """Leaves messages in their queue of one for a while, so that only the newest costs time."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._seconds = seconds
        self._next = 0.0

    def can_execute(self, entity: Any) -> bool:
        return time.monotonic() >= self._next

    def ending_execution(self, entity: Any) -> None:
        self._next = time.monotonic() + self._seconds


class Pulse:
    """Asks the scheduler for ``use_sim_time`` once a second. Any answer shows that it is alive.

    The ROS graph would not do: it lists a killed node for a while, and a hung one for ever.
    """

    def __init__(self, node: Node, *, once: bool) -> None:
        """``once`` suits a short program: an answer to a client that has left stalls a server."""
        self.simulated = False
        self._patience = math.inf if once else _LOST_SECONDS
        self._node = node
        self._clients: dict[str, Any] = {}
        self._asked_at = self._heard_at = -math.inf

    @property
    def alive(self) -> bool:
        return time.monotonic() - self._heard_at < self._patience

    def beat(self) -> None:
        settled = self.alive and self._patience == math.inf
        if settled or time.monotonic() - self._asked_at < _PROBE_SECONDS:
            return
        topic = self._node.resolve_topic_name("plan")
        for publisher in self._node.get_publishers_info_by_topic(topic):
            # After a partition, the graph lists a node's publishers again, but never its name.
            is_nameless = publisher.node_name.startswith("_NODE_NAME_UNKNOWN")
            named = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
            for scheduler in list(self._clients) if is_nameless else [named]:
                self._ask(scheduler)

    def _ask(self, scheduler: str) -> None:
        if scheduler not in self._clients:
            client = self._node.create_client(GetParameters, f"{scheduler}/get_parameters")
            self._clients[scheduler] = (client, [])
        client, questions = self._clients[scheduler]
        if not client.service_is_ready():
            return
        self._asked_at = time.monotonic()
        questions.append(client.call_async(GetParameters.Request(names=["use_sim_time"])))
        questions[-1].add_done_callback(self._hear)
        if len(questions) > _LOST_SECONDS / _PROBE_SECONDS:
            client.remove_pending_request(questions.pop(0))

    def _hear(self, question: Any) -> None:
        self.simulated = any(value.bool_value for value in question.result().values)
        self._heard_at = time.monotonic()


class Watch:
    """Callbacks run on the executor's thread; ``read`` may be called from any other."""

    def __init__(self, node: Node, pulse: Pulse) -> None:
        self._node, self._pulse = node, pulse
        self._production: Production | None = None
        self._plan: Snapshot | None = None
        self._shown: Snapshot | None = None
        self._refusals: dict[str, TaskReport] = {}
        self._replanned_ms: int | None = None
        self._clock_ms: int | None = None
        self._clock_moved_at = time.monotonic()
        newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(
            Production,
            "production",
            self._on_production,
            qos.PRODUCTION,
            callback_group=_Paced(0.1),
        )
        node.create_subscription(Plan, "plan", self._on_plan, qos.PLAN, callback_group=_Paced(0.1))
        node.create_subscription(
            Clock, "/clock", self._on_clock, newest, callback_group=_Paced(0.05)
        )
        node.create_subscription(TaskStatus, "task_status", self._on_task, 100)

    @property
    def is_complete(self) -> bool:
        """Whether it has heard the plan, and the orders and stock if the scheduler tells any."""
        if self._shown is None:
            return False
        topic = self._node.resolve_topic_name("production")
        return self._production is not None or not self._node.count_publishers(topic)

    def read(self) -> Reading:
        snapshot = self._shown
        clock: ClockKind = "system"
        now_ms = time.time_ns() // 1_000_000
        if self._pulse.simulated:
            stopped = time.monotonic() - self._clock_moved_at > _STOPPED_SECONDS
            clock = "stopped" if stopped else "simulated"
            now_ms = self._clock_ms or (snapshot.now_ms if snapshot else 0)
        return Reading(
            snapshot=snapshot,
            connected=self._pulse.alive,
            now_ms=now_ms,
            clock=clock,
            replanned_ms=self._replanned_ms,
        )

    def _on_plan(self, message: Plan) -> None:
        plan = conversions.snapshot_from_message(message)
        if self._plan and self._plan.revision != plan.revision:
            self._replanned_ms = plan.now_ms
        self._plan = plan
        self._show(plan, self._production)

    def _on_production(self, message: Production) -> None:
        if self._plan:
            self._show(self._plan, message)
        self._production = message

    def _on_clock(self, message: Clock) -> None:
        clock_ms = message.clock.sec * 1000 + message.clock.nanosec // 1_000_000
        if clock_ms != self._clock_ms:
            self._clock_ms, self._clock_moved_at = clock_ms, time.monotonic()

    def _on_task(self, message: TaskStatus) -> None:
        """A task refused on the ``tasks`` topic is in no plan, and its sender may never look."""
        self._refusals.pop(message.task_id, None)
        if message.state == TaskState.REFUSED:
            self._refusals[message.task_id] = conversions.task_report_from_message(message)
            self._refusals = dict(list(self._refusals.items())[-_MOST_REFUSALS:])
            if self._plan:
                self._show(self._plan, self._production)

    def _show(self, plan: Snapshot, production: Production | None) -> None:
        known = {task.task_id for task in plan.tasks}
        refused = [report for name, report in self._refusals.items() if name not in known]
        plan = replace(plan, tasks=(*plan.tasks, *reversed(refused)))
        self._shown = with_production(plan, production) if production else plan
