"""The demo's node for orders: it is the clock and the robots, orders, and tells the progress."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from rulega_ros.model.cell import Cell
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import OrderReport, Presence, TaskState
from rulega_ros.msg import Plan, Production
from rulega_ros.nodes import qos
from rulega_ros.nodes.demo.clock import FastClock, start_of_work
from rulega_ros.nodes.demo.robots import Floor
from rulega_ros.nodes.production import order_from_message
from rulega_ros.nodes.timing import now_ms, steady_clock
from rulega_ros.srv import Operate
from rulega_ros.verbs.catalogue import ORDER
from rulega_ros.views.dashboard.attention import is_open
from rulega_ros.views.dashboard.words import moment, printable

_HEARTBEAT_SECONDS = 0.2


class OrderRun(Node):
    """Orders so many of each product, under its name. ``trouble`` says why to give up."""

    def __init__(
        self,
        cell: Cell,
        counts: Mapping[str, int],
        scenario: Scenario,
        trouble: Callable[[], str],
        *,
        speed: float,
        stays: bool,
        **options: Any,
    ) -> None:
        simulated = [Parameter("use_sim_time", value=True)]
        super().__init__("demo", parameter_overrides=simulated, **options)
        self._counts, self._trouble, self._stays = counts, trouble, stays
        self._orders: dict[str, OrderReport] = {}
        self._told: dict[str, str] = {}
        self._is_ready = self._is_over = False
        FastClock(self, start_of_work(cell, time.time_ns() // 1_000_000), speed)
        self._floor = Floor(self, cell, scenario, heartbeat_period=_HEARTBEAT_SECONDS * speed)
        self._operate = self.create_client(Operate, "operate")
        self._plans = self.create_subscription(Plan, "plan", self._hear_plan, qos.PLAN)
        self.create_subscription(Production, "production", self._hear_orders, qos.PRODUCTION)
        self.create_timer(0.25, self._look, clock=steady_clock())

    def _hear_plan(self, plan: Plan) -> None:
        present = all(robot.state == Presence.AVAILABLE for robot in plan.robots)
        if present and not plan.halted and not self._is_ready:
            self._is_ready = True
            self.destroy_subscription(self._plans)

    def _look(self) -> None:
        if trouble := self._trouble():
            _end(f"The demo failed: {trouble}.", 1)
        for product, count in self._counts.items():
            # Until it shows: the same order sent twice is made once.
            if self._is_ready and product not in self._orders:
                arguments = json.dumps({"id": product, "product": product, "count": count})
                request = Operate.Request(verb=ORDER.name, arguments=arguments, by="the demo")
                self._operate.call_async(request).add_done_callback(self._hear_answer)

    def _hear_answer(self, answer: Future[Operate.Response]) -> None:
        if not answer.result().success:
            _end(f"The order is refused: {answer.result().message}", 1)

    def _hear_orders(self, message: Production) -> None:
        for order in map(order_from_message, message.orders):
            self._orders[order.order_id] = order
            progress = f"{order.made} of {order.count} made, {order.scrapped} scrapped"
            if self._told.get(order.order_id) != progress:
                self._told[order.order_id] = progress
                now = moment(now_ms(self), simulated=False)
                print(printable(f"{now}  order {order.order_id}: {progress}"), flush=True)
        own = [self._orders[name] for name in self._counts if name in self._orders]
        if len(own) == len(self._counts) and not (self._is_over or any(map(is_open, own))):
            self._conclude(own)

    def _conclude(self, orders: list[OrderReport]) -> None:
        self._is_over = True
        made, scrapped = sum(e.made for e in orders), sum(e.scrapped for e in orders)
        verdict = f"The orders have ended, with {made} made and {scrapped} scrapped."
        if not self._stays:
            _end(verdict, int(any(each.state != TaskState.SUCCEEDED for each in orders)))
        print(f"\n{verdict} The cell stays up until Ctrl-C.", flush=True)


def _end(text: str, status: int) -> None:
    print(f"\n{printable(text)}", flush=True)
    raise SystemExit(status)
