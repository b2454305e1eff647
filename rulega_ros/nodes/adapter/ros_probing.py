"""Looks on the ROS graph for what a controllers file names. It sends no goal and no message."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from functools import partial

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.yaml.controllers.steps import ROS_FOLDERS, RobotSteps, Step
from rulega_ros.nodes.adapter.ros_servers import RosActionLink, RosServiceLink
from rulega_ros.nodes.adapter.ros_topics import RosReadiness
from rulega_ros.nodes.adapter.sightings import Sighting, Verdict

_LEAST_SECONDS = 1.0
"""For a second server of the same name to show."""
_OF_A_GOAL, _OF_ITS_TYPE = "/_action/send_goal", "_SendGoal"


def probe_graph(node: Node, robots: Mapping[str, RobotSteps], seconds: float) -> list[Sighting]:
    """Returns once everything is found, or after so many seconds."""
    looks: dict[object, Callable[[], Sighting]] = {}
    for name, steps in robots.items():
        if steps.ready:
            readiness = RosReadiness(node, steps, time.monotonic)
            looks[name] = partial(_ready, node, steps.ready, readiness)
        for step in steps.all():
            if step.kind in ROS_FOLDERS and (key := step.server_key[:2]) not in looks:
                looks[key] = _look_for(node, step)
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    began = time.monotonic()
    while True:
        executor.spin_once(timeout_sec=0.05)
        sightings, waited = [look() for look in looks.values()], time.monotonic() - began
        is_whole = all(each.verdict == Verdict.FOUND for each in sightings)
        if waited > (min(_LEAST_SECONDS, seconds) if is_whole else seconds):
            executor.shutdown()
            return sightings


def _look_for(node: Node, step: Step) -> Callable[[], Sighting]:
    if step.kind in ("publish", "wait"):
        return partial(_topic, node, step)
    link = (RosActionLink if step.kind == "action" else RosServiceLink)(node, step)
    return partial(_server, node, step, link)


def _server(node: Node, step: Step, link: RosActionLink | RosServiceLink) -> Sighting:
    what, wanted = f"{step.kind} {link.name}", _full_type(step)
    if link.is_ready():
        if (count := len(link.lives())) > 1:
            doubt = "one may have been killed a moment ago"
            return Sighting(Verdict.WRONG, what, f"it has {count} servers, and needs one; {doubt}")
        return Sighting(Verdict.FOUND, what, wanted)
    served = {
        name.removesuffix(_OF_A_GOAL): {each.removesuffix(_OF_ITS_TYPE) for each in types}
        for name, types in node.get_service_names_and_types()
        if name.endswith(_OF_A_GOAL) == (step.kind == "action") and node.count_services(name)
    }
    if others := served.pop(link.name, set()) - {wanted}:
        return Sighting(Verdict.WRONG, what, f"its server has the type {min(others)}, not {wanted}")
    return Sighting(Verdict.MISSING, what, f"it has no server{_hint(link.name, list(served))}")


def _topic(node: Node, step: Step) -> Sighting:
    name, wanted = node.resolve_topic_name(step.address), _full_type(step)
    what, is_sent = f"{step.kind} {name}", step.kind == "publish"
    ends_of = node.get_subscriptions_info_by_topic if is_sent else node.get_publishers_info_by_topic
    role = "subscriber" if is_sent else "publisher"
    types = {end.topic_type for end in ends_of(name) if end.node_name != node.get_name()}
    if wanted in types:
        return Sighting(Verdict.FOUND, what, wanted)
    if types:
        return Sighting(Verdict.WRONG, what, f"its {role} has the type {min(types)}, not {wanted}")
    others = [each for each, kinds in node.get_topic_names_and_types() if wanted in kinds]
    return Sighting(Verdict.MISSING, what, f"it has no {role}{_hint(name, others)}")


def _ready(node: Node, step: Step, readiness: RosReadiness) -> Sighting:
    readiness.look()
    sighting = _topic(node, step)
    if sighting.verdict == Verdict.FOUND and (why := readiness.why_not_ready()):
        return Sighting(Verdict.WRONG, sighting.what, why)
    return sighting


def _full_type(step: Step) -> str:
    package, *_, name = step.type.split("/")
    return f"{package}/{ROS_FOLDERS[step.kind]}/{name}"


def _hint(name: str, known: list[str]) -> str:
    """Only last parts are compared, since a wrong namespace is the usual cause."""
    by_last_part = {each.rpartition("/")[2]: each for each in known if each != name}
    own = name.rpartition("/")[2]
    meant = own if own in by_last_part else nearest(own, by_last_part)
    return f" (did you mean {by_last_part[meant]}?)" if meant else ""
