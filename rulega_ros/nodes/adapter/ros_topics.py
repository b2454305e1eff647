"""The adapter's links to ROS topics: one that it publishes on, and one that it listens to."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from rulega_ros.adapter.servers import Call, Clock
from rulega_ros.adapter.topics import Readiness
from rulega_ros.formats.yaml.controllers.steps import RobotSteps, Step
from rulega_ros.nodes.adapter import messages
from rulega_ros.nodes.inbox import Inbox

_DEPTH = 100


class _TopicLink:
    def __init__(self, node: Node, step: Step) -> None:
        self.name: str = node.resolve_topic_name(step.address)
        self._node, self._address = node, step.address
        self._kind = messages.interface_of(step)

    def build(self, call: Call) -> messages.Exchange:
        return messages.Exchange(call.step, (self._kind, self._kind), call.values, call.fields_read)


class RosPublishLink(_TopicLink):
    """Its publisher is volatile, or a subscriber that restarts would be sent the step again."""

    def __init__(self, node: Node, step: Step) -> None:
        super().__init__(node, step)
        self._publisher = node.create_publisher(self._kind, self._address, _DEPTH)

    def is_ready(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def lives(self) -> set[bytes]:
        """No call stays open, so it does not matter who the subscribers are."""
        return set()

    def publish(self, content: messages.Exchange) -> None:
        self._publisher.publish(content.message)

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)


class RosSubscriptionLink(_TopicLink):
    """Asks for the best quality of service that all the topic's publishers offer.

    Only a ``ready`` takes a message that was latched before it subscribed.
    """

    def __init__(self, node: Node, step: Step) -> None:
        super().__init__(node, step)
        self._takes_latched = step.kind == "ready"
        self._hear: Callable[[Any], None] = lambda message: None
        self._lives: set[bytes] = set()
        self._quality = True, False
        """Whether it is reliable, and whether it is latched."""
        self._inbox = self._subscribe()

    def listen(self, hear: Callable[[Any], None]) -> None:
        self._hear = hear

    def catch_up(self) -> None:
        self._read(self._inbox.waiting())

    def look(self) -> set[bytes]:
        publishers = self._node.get_publishers_info_by_topic(self.name)
        before, self._lives = self._lives, {bytes(each.endpoint_gid) for each in publishers}
        if offers := [each.qos_profile for each in publishers]:
            is_reliable = all(each.reliability == ReliabilityPolicy.RELIABLE for each in offers)
            is_latched = self._takes_latched and all(
                each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers
            )
            # A successor's latched message may have been forgotten with its forerunner's.
            is_succeeded = is_latched and before and not before & self._lives
            if (is_reliable, is_latched) != self._quality or is_succeeded:
                self._quality = is_reliable, is_latched
                self.close()
                self._inbox = self._subscribe()
        return self._lives

    def close(self) -> None:
        self._node.destroy_subscription(self._inbox.subscription)

    def _subscribe(self) -> Inbox:
        is_reliable, is_latched = self._quality
        profile = QoSProfile(depth=_DEPTH)
        if not is_reliable:
            profile.reliability = ReliabilityPolicy.BEST_EFFORT
        if is_latched:
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        return Inbox(self._node, self._kind, self._address, profile, self._read)

    def _read(self, arrived: Iterable[Any]) -> None:
        for message in arrived:
            self._hear(message)


class RosReadiness(Readiness):
    """Follows the ``ready`` of a robot that has one."""

    def __init__(self, node: Node, steps: RobotSteps, clock: Clock) -> None:
        assert steps.ready
        step, link = steps.ready, RosSubscriptionLink(node, steps.ready)
        kinds = messages.halves(messages.interface_of(step))
        wanted = messages.Exchange(step, kinds, {"tables": steps.tables})
        super().__init__(link, wanted, step.timeout_ms / 1000, clock)
        self.close = link.close
