"""A subscription that can be read to its end."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile

_LONGEST_READ = 0.05
"""Seconds. A flood on one topic must not shut out the others."""


class Inbox:
    """The executor hands over one message a turn, so a queue grows whenever turns are slow.

    ``read`` is given that message together with all that wait behind it.
    """

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        profile: QoSProfile | int,
        read: Callable[[Iterator[Any]], object],
        group: CallbackGroup | None = None,
        *,
        with_info: bool = False,
    ) -> None:
        """``with_info`` pairs each message with what the middleware knows of it."""
        self.longest_read = _LONGEST_READ
        self._with_info = with_info

        def on_message(first: Any) -> None:
            read(self.waiting(first))

        def on_message_with_info(first: Any, info: Any) -> None:
            read(self.waiting((first, info)))

        callback = on_message_with_info if with_info else on_message
        self.subscription = node.create_subscription(
            kind, topic, callback, profile, callback_group=group
        )

    def waiting(self, *taken: Any) -> Iterator[Any]:
        deadline = time.monotonic() + max(self.longest_read, _LONGEST_READ)
        yield from taken
        subscription = self.subscription
        while time.monotonic() < deadline:
            # rclpy has no public call for this; its executor takes messages the same way.
            with subscription.handle:
                message_and_info = subscription.handle.take_message(subscription.msg_type, False)
            if message_and_info is None:
                return
            yield message_and_info if self._with_info else message_and_info[0]
