"""Simulated robots that write down what they did, and whose every message can be relayed."""

import json
import sys
from dataclasses import astuple

from rclpy.node import Node

from rulega_ros.formats import load_cell
from rulega_ros.model.scenario import Scenario
from rulega_ros.nodes.demo.robots import Floor
from rulega_ros.nodes.running import run_node

cell_file, namespace, record = sys.argv[1:]


class Robots(Node):
    def __init__(self):
        super().__init__("robots", namespace=f"{namespace}/far")
        self.floor = Floor(
            self, load_cell(cell_file), Scenario(), heartbeat_period=0.05, on_done=note
        )

    def create_publisher(self, kind, topic, *arguments, **options):
        topic = f"{namespace}/said" if topic == "robot_status" else topic
        return super().create_publisher(kind, topic, *arguments, **options)


def note(done):
    with open(record, "a") as file:
        print(json.dumps(astuple(done)), file=file)


sys.exit(run_node(Robots, []))
