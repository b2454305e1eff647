"""``rulega probe``."""

from __future__ import annotations

import asyncio
from argparse import Namespace

from rulega_ros.cli.remote_commands import interruptible, ros_node
from rulega_ros.formats.yaml.controllers.plcs import plcs_of
from rulega_ros.formats.yaml.controllers.steps import ROS_FOLDERS
from rulega_ros.model.errors import InputError
from rulega_ros.model.words import counted
from rulega_ros.nodes.adapter.checking import checked_controllers
from rulega_ros.nodes.adapter.plc.probing import probe_plcs
from rulega_ros.nodes.adapter.sightings import Sighting, Verdict
from rulega_ros.views.dashboard.words import printable


def run(args: Namespace) -> int:
    robots = checked_controllers(args.controllers, to_run=True)
    plcs = plcs_of(robots)
    if args.robot is not None:
        if args.robot not in robots:
            raise InputError(
                f"{args.controllers} has no robot {args.robot!r}; it has {', '.join(robots)}"
            )
        robots = {args.robot: robots[args.robot]}
    steps = [step for each in robots.values() for step in (each.ready, *each.all()) if step]
    sightings: list[Sighting] = []
    with interruptible():
        if any(step.kind in ROS_FOLDERS for step in steps):
            with ros_node("probe", args) as node:
                from rulega_ros.nodes.adapter.ros_probing import probe_graph

                sightings += probe_graph(node, robots, args.timeout)
        used = {step.server_key for step in steps}
        sightings += asyncio.run(probe_plcs([plc for key, plc in plcs.items() if key in used]))
    for verdict, what, detail in sightings:
        print(printable(f"{verdict.value:<9} {what}{detail and ': '}{detail}"))
    faults = sum(each.verdict not in (Verdict.FOUND, Verdict.UNUSED) for each in sightings)
    print(f"{counted(faults, 'problem')} found." if faults else "Everything is found.")
    return 1 if faults else 0
