"""Keeps a demo or a simulation out of a cell that it did not start."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable

from rulega_ros.model.errors import InputError
from rulega_ros.nodes.client.connection import operator_node
from rulega_ros.nodes.transport import DISCOVERY_SECONDS

_SPOKEN_BY = {"dispatch": "a scheduler", "robot_status": "a robot's controller"}


def keep_to_this_machine() -> None:
    """For this process, and for all that it starts from now on."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for way_round in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(way_round, None)


def require_vacant(namespace: str, commanded: Iterable[str] = ()) -> None:
    """Raises InputError if the namespace has a cell, or a part of one.

    ``commanded`` are further topics that the caller will publish, and that nobody may listen to.
    """
    commanded = tuple(commanded)
    with operator_node(namespace=namespace.rstrip("/")) as node:
        deadline = time.monotonic() + DISCOVERY_SECONDS
        while time.monotonic() < deadline:
            time.sleep(0.05)
            found = [who for topic, who in _SPOKEN_BY.items() if node.count_publishers(topic)]
            found += (f"a listener to {each}" for each in commanded if node.count_subscribers(each))
            if found:
                raise InputError(
                    f"the namespace {node.get_namespace()} on ROS domain "
                    f"{node.context.get_domain_id()} has a cell already ({', '.join(found)}), so "
                    "nothing is started; add namespace:=NAME to run beside it"
                )
