"""Notices when robots' statuses are on offer and none arrives."""

from __future__ import annotations

from rclpy.subscription import Subscription

from rulega_ros.nodes.transport import users_choice


class Hearing:
    """Times are the cell's, on which a paused simulation is not a silence."""

    def __init__(self, subscription: Subscription, timeout_ms: int) -> None:
        self.trouble = ""
        self._subscription = subscription
        self._timeout_ms = timeout_ms
        self._quiet_since: int | None = None

    def heard(self) -> None:
        self._quiet_since, self.trouble = None, ""

    def check(self, now_ms: int) -> str:
        """Returns the trouble if it is new."""
        publishers = self._subscription.get_publisher_count()
        if not publishers:
            self.heard()
        elif self._quiet_since is None or now_ms < self._quiet_since:
            self._quiet_since = now_ms
        elif now_ms - self._quiet_since > self._timeout_ms and not self.trouble:
            self.trouble = (
                f"robot_status has {publishers} publisher(s), but no status arrives: the "
                "controllers have hung or were just killed, or DDS does not deliver (look "
                "for a firewall)"
            )
            if choice := users_choice():
                self.trouble += (
                    f". {choice} sets the transport: after a process is killed, Fast DDS's "
                    "shared memory may deliver nothing until the controllers are restarted"
                )
            return self.trouble
        return ""
