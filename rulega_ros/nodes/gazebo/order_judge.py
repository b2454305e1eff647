"""Runs an order in the Gazebo cell, and holds its counts against where the blocks are."""

import json
from collections.abc import Callable

from rulega_ros.arm.gazebo_order import FEEDER, SCRAP_BIN, TRAY, Order
from rulega_ros.arm.gazebo_setup import Setup, misplaced
from rulega_ros.model.findings import read_detail
from rulega_ros.model.snapshot import TaskState
from rulega_ros.msg import OrderStatus, Plan, Production, RobotStatus, TaskStatus
from rulega_ros.nodes import qos
from rulega_ros.nodes.gazebo.judge import JudgedCell
from rulega_ros.srv import Operate
from rulega_ros.verbs.catalogue import ORDER


class JudgedOrder(JudgedCell):
    """The order has its product's name."""

    def __init__(
        self, setup: Setup, order: Order, trouble: Callable[[], str], stays: Callable[[], bool]
    ) -> None:
        super().__init__(setup, trouble, stays)
        self._order, self._progress = order, OrderStatus()
        self._told: set[int] = set()
        self.create_subscription(Production, "production", self._hear_orders, qos.PRODUCTION)
        self.create_subscription(
            RobotStatus, "robot_status", self._hear_finding, qos.ROBOT_STATUS_SUBSCRIBER
        )

    def _intake(self) -> tuple[type, str]:
        return Operate, "operate"

    def _request(self) -> Operate.Request:
        product, count = self._order.product, self._order.count
        arguments = json.dumps({"id": product, "product": product, "count": count})
        return Operate.Request(verb=ORDER.name, arguments=arguments, by="the Gazebo cell")

    def _hear_finding(self, status: RobotStatus) -> None:
        is_news = status.robot in self._setup.gauges and status.command_id not in self._told
        if is_news and (finding := read_detail(status.detail)):
            self._told.add(status.command_id)
            part, deviation = finding.values["part"], finding.values["deviation"]
            self._tell(f"{part} is {finding.outcome}: its top is {deviation * 1000:.1f} mm off")

    def _hear_orders(self, message: Production) -> None:
        for order in (each for each in message.orders if each.order_id == self._order.product):
            before, self._progress = self._progress, order
            if (order.made, order.scrapped) != (before.made, before.scrapped):
                self._tell(f"{order.made} of {order.count} made, {order.scrapped} scrapped")

    def _report(self, plan: Plan) -> None:
        """The order's progress says it all."""

    def _work(self) -> TaskStatus | OrderStatus | None:
        stuck = (each for each in self._plan.tasks if each.state == TaskState.NEEDS_OPERATOR)
        return next(stuck, self._progress)

    def _judge_parts(self) -> None:
        found: dict[str, list[str]] = {TRAY: [], SCRAP_BIN: [], FEEDER: []}
        for name, slots in self._order.slots.items():
            fits = (at for at, pose in slots.items() if not misplaced({name: pose}, self._poses))
            found.setdefault(next(fits, "astray"), []).append(name)
        made, scrapped = self._progress.made, self._progress.scrapped
        counts = {TRAY: made, SCRAP_BIN: scrapped, FEEDER: len(self._order.slots) - made - scrapped}
        agree = {at: len(names) for at, names in found.items()} == counts
        verdict = "Gazebo's poses agree:" if agree else "But by Gazebo's poses:"
        lines = (f"  {at}: {', '.join(names) or 'nothing'}" for at, names in found.items())
        heading = f"The order has ended with {made} made and {scrapped} scrapped. {verdict}"
        self._end("\n".join([heading, *lines]), int(not agree))
