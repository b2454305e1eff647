"""Stands in for ros_gz_bridge, for this cell's few links, and reads the same list of topics."""

import json
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from rclpy.node import Node

from rulega_ros.nodes.gazebo.bridge_messages import CROSSINGS
from rulega_ros.nodes.running import run_node

RELAY = "rulega_gazebo_relay"
"""The program on Gazebo's side, which scripts/env builds from scripts/gazebo_relay.cpp."""
_DEPTH = 100


class Bridge(Node):
    """Gazebo's libraries stay in the relay's process, away from ROS's versions of them."""

    _listener: threading.Thread | None = None

    def __init__(self) -> None:
        super().__init__("gazebo_bridge")
        topics = yaml.safe_load(Path(self.declare_parameter("config_file", "").value).read_bytes())
        self._inlets: dict[str, tuple[Any, Callable[[Any], Any], bool]] = {}
        outlets: dict[str, Any] = {}
        command = [RELAY]
        for topic in topics:
            ours, theirs = topic["ros_topic_name"], topic["gz_topic_name"]
            kind, convert = CROSSINGS[topic["gz_type_name"]]
            inward = topic["direction"] == "GZ_TO_ROS"
            command += ["hear" if inward else "say", theirs, topic["gz_type_name"]]
            if inward:
                if ours not in outlets:
                    outlets[ours] = self.create_publisher(kind, ours, _DEPTH)
                self._inlets[theirs] = (outlets[ours], convert, topic.get("lazy", False))
            else:
                self.create_subscription(kind, ours, partial(self._say, theirs, convert), _DEPTH)
        pipe = subprocess.PIPE
        self._relay = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)
        self._listener = threading.Thread(target=self._listen, name="relay", daemon=True)
        self._listener.start()
        self.create_timer(0.5, self._watch)

    def destroy_node(self) -> None:
        """The listener publishes, so it must end first."""
        if self._listener is not None:
            self._relay.terminate()
            self._listener.join()
            self._relay.wait()
        super().destroy_node()

    def _say(self, topic: str, convert: Callable[[Any], Any], message: object) -> None:
        print(topic, json.dumps(convert(message)), file=self._relay.stdin, flush=True)

    def _listen(self) -> None:
        for line in self._relay.stdout or ():
            topic, _, text = line.partition(" ")
            # Gazebo's own warnings come this way too, and an ending relay may leave half a line.
            if topic not in self._inlets or not line.endswith("\n"):
                print(line.rstrip(), file=sys.stderr)
                continue
            publisher, convert, lazy = self._inlets[topic]
            if not lazy or publisher.get_subscription_count():
                publisher.publish(convert(json.loads(text)))

    def _watch(self) -> None:
        if not (self._listener and self._listener.is_alive()):
            raise SystemExit(f"error: nothing comes from {RELAY} any more")


if __name__ == "__main__":
    sys.exit(run_node(Bridge))
