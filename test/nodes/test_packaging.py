"""What is declared about the package matches what it does."""

import ast
import json
import sys
from fnmatch import fnmatch
from pathlib import Path
from xml.etree import ElementTree

import pytest
import rclpy

from rulega_ros.nodes.adapter.node import Adapter
from rulega_ros.nodes.client.trial import TrialClient
from rulega_ros.nodes.controller import Controller
from rulega_ros.nodes.dashboard.client import PlantClient

CHECKOUT = Path(__file__).parents[2]
SYSTEM_KEYS = {"cython": "cython3", "prometheus_client": "python3-prometheus-client"}
OPTIONAL = {"asyncua", "fjsplib", "psplib", "pymodbus", "xlrd"}


def imported_packages():
    for file in (*CHECKOUT.glob("rulega_ros/**/*.py"), *CHECKOUT.glob("launch/*.py")):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]


def test_package_xml_declares_everything_that_is_imported():
    manifest = ElementTree.parse(CHECKOUT / "package.xml").getroot()
    declared = {each.text for each in manifest if each.tag in ("depend", "exec_depend")}
    needed = set(imported_packages()) - sys.stdlib_module_names - OPTIONAL - {"rulega_ros"}
    assert "rclpy" in needed
    missing = {
        name for name in needed if not {SYSTEM_KEYS.get(name, name), f"python3-{name}"} & declared
    }
    assert missing == set()


def allowed(node, enclave, verb):
    policy = ElementTree.parse(CHECKOUT / "config/sros2_policy.xml")
    for name in policy.iterfind(f".//enclave[@path='/cell/{enclave}']//*[@{verb}='ALLOW']/*"):
        pattern = name.text.replace("~", node.get_name())
        pattern += "/_action/*" if name.tag == "action" else ""
        yield pattern if pattern.startswith("/") else f"{node.get_namespace()}/{pattern}"


CLIENTS = {"operator": PlantClient, "commissioning": TrialClient}


@pytest.mark.parametrize("enclave", ["scheduler", "left_controller", "adapter", *CLIENTS])
def test_the_security_policy_allows_what_each_node_uses(rig, enclave):
    if enclave == "scheduler":
        node = rig.scheduler()
    elif enclave == "adapter":
        home = {"service": "/left/go_home", "type": "std_srvs/srv/Trigger"}
        step = {"action": "/left/pick_place", "type": "rulega_ros/action/DemoWork", "recover": home}
        file = rig.folder / "controllers.yaml"
        flag = {"type": "std_msgs/msg/Bool"}
        steps = [step, {"publish": "/left/vacuum", **flag}]
        ready = {"topic": "/left/program_running", "when": {"data": True}, **flag}
        robot = {"operations": {"default": {"steps": steps}}, "ready": ready}
        file.write_text(json.dumps({"left": robot}))
        node = rig.add(Adapter(**rig.options(controllers=str(file))))
    else:
        node = rig.add(rclpy.create_node(enclave, **rig.options()))
        if enclave in CLIENTS:
            rig.scheduler()
            rig.executor.remove_node(node)
            with CLIENTS[enclave](node, timeout=1):
                pass
        else:
            Controller(node, "left")
    where = node.get_name(), node.get_namespace()
    used = {
        "publish": node.get_publisher_names_and_types_by_node(*where),
        "subscribe": node.get_subscriber_names_and_types_by_node(*where),
        "reply": node.get_service_names_and_types_by_node(*where),
        "request": node.get_client_names_and_types_by_node(*where),
    }
    assert used["subscribe"]
    for verb, endpoints in used.items():
        of_actions = "execute" if verb in ("publish", "reply") else "call"
        patterns = [*allowed(node, enclave, verb), *allowed(node, enclave, of_actions)]
        for name, _ in endpoints:
            name = "/clock" if name.endswith("/clock") else name
            assert any(fnmatch(name, pattern) for pattern in patterns), (verb, name)
    commands = f"{node.get_namespace()}/dispatch" in allowed(node, enclave, "publish")
    assert commands == (enclave in ("scheduler", "commissioning"))
