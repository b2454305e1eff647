"""The reference lists exactly what the code has. A table is found by its first column's title."""

import argparse
import ast
import re

import pytest
import yaml
from manual import DOCS, REFERENCE, ROOT, code_in, names_under, rows_under, tables

from rulega_ros.cli.main import build_parser
from rulega_ros.formats.sheets.choices import ROLES
from rulega_ros.formats.yaml import cell_file, products, scenario_file, task_file
from rulega_ros.formats.yaml.controllers import file, modbus_keys, opcua_keys, step_keys
from rulega_ros.formats.yaml.operation_keys import WAY_KEYS
from rulega_ros.history.queries import LISTS
from rulega_ros.nodes.adapter import node as adapter
from rulega_ros.nodes.dashboard import node as dashboard
from rulega_ros.nodes.scheduler.configuration import DEFAULTS
from rulega_ros.verbs.catalogue import VERBS
from rulega_ros.views.api.openapi import description
from rulega_ros.views.dashboard import attention

NAMES = {
    "Key of a cell": cell_file.CELL_KEYS,
    "Key of a robot": cell_file.ROBOT_KEYS,
    "Key of a stock": cell_file.STOCK_KEYS,
    "Key of a refill": cell_file.REFILL_KEYS,
    "Key of a product": products.PRODUCT_KEYS,
    "Key of a task": task_file.TASK_KEYS,
    "Key of an operation": task_file.OPERATION_KEYS,
    "Key of a way": WAY_KEYS,
    "Key of a span": task_file.SPAN_KEYS,
    "Key of a scenario": scenario_file.SCENARIO_KEYS,
    "Key of an event": scenario_file.EVENT_KEYS,
    "Key of a robot's entry": file.ROBOT_KEYS,
    "Key of `ready`": step_keys.READY_KEYS,
    "Key for logging in": opcua_keys.LOGIN_KEYS,
    "Key of a variable": modbus_keys.REGISTER_KEYS,
    "Parameter of the scheduler": DEFAULTS,
    "Parameter of the adapter": adapter._PARAMETERS,
    "Parameter of the dashboard": dashboard._PARAMETERS,
    "List": LISTS,
}
(COMMANDS,) = (
    action.choices
    for action in build_parser()._actions
    if isinstance(action, argparse._SubParsersAction)
)


@pytest.mark.parametrize("title", NAMES)
def test_a_table_has_the_names_that_the_code_has(title):
    assert names_under(title) == set(NAMES[title])


def test_each_kind_of_step_has_its_keys():
    common = names_under("Key of every step")
    listed = {
        code_in(kind)[0]: {*code_in(kind), *code_in(keys), *common}
        for kind, keys, *_ in rows_under("Kind of step")
    }
    listed["opcua"] |= names_under("Key for logging in")
    assert listed == {kind: set(keys) for kind, keys in step_keys.STEP_KEYS.items()}


def test_each_role_of_a_sheet_s_column_is_named():
    named = re.findall(r"`(\w+)[`=]", (DOCS / "reference/sheets.md").read_text())
    assert set(ROLES) - set(named) == set()


def test_the_scheduler_s_defaults_are_right():
    rows = rows_under("Parameter of the scheduler")
    stated = {code_in(name)[0]: yaml.safe_load(default or "''") for name, default, _ in rows}
    assert stated == DEFAULTS


@pytest.mark.parametrize("name", ["cell", "gazebo"])
def test_a_launch_file_has_its_arguments(name):
    """The file is not imported, since ROS 2's wheels have no ``launch``."""
    tree = ast.parse((ROOT / "launch" / f"{name}.launch.py").read_text())
    assignments = (node for node in tree.body if isinstance(node, ast.Assign))
    (declared,) = (node.value for node in assignments if node.targets[0].id == "ARGUMENTS")
    arguments = {each if name == "gazebo" else each[0] for each in ast.literal_eval(declared)}
    assert names_under(f"Argument of `{name}.launch.py`") == arguments


def test_every_command_is_listed():
    rows = rows_under("Command of `rulega`")
    assert {name.split()[0] for row in rows for name in code_in(row[0])} == set(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_has_its_options_and_their_defaults(command):
    actions = {flag: each for each in COMMANDS[command]._actions for flag in each.option_strings}
    listed = {"-h", "--help"}
    for header, rows in tables([DOCS / "reference/command-line.md"]):
        is_shared = header[0] == "Option for a running cell" and "--namespace" in actions
        if is_shared or (header[0].startswith("Option of") and command in code_in(header[0])):
            for option, default, _ in rows:
                listed.update(flags := [each.split()[0] for each in code_in(option)])
                if default.isdigit() and (real := actions[flags[0]].default) is not None:
                    assert real == int(default), option
    assert listed == set(actions)


def test_each_verb_has_its_arguments():
    listed = {
        code_in(verb)[0]: {*code_in(needed), *code_in(optional)}
        for verb, needed, optional, _ in rows_under("Verb")
    }
    assert listed == {name: {each.name for each in verb.arguments} for name, verb in VERBS.items()}


def test_the_routes_are_those_of_the_openapi_description():
    paths = description(needs_token=True)["paths"]
    served = {
        f"{method.upper()} {path}"
        for path, methods in paths.items()
        for method in methods.keys() - {"parameters"}
    }
    listed = {route.replace("{list}", name) for route in names_under("Route") for name in LISTS}
    assert listed == served


def test_every_service_type_is_named():
    named = {name for page in REFERENCE for name in code_in(page.read_text().replace("```", ""))}
    assert {path.stem for path in ROOT.glob("srv/*.srv")} - named == set()


def test_every_make_target_is_listed():
    (targets,) = re.findall(r"(?m)^\.PHONY: (.*)", (ROOT / "Makefile").read_text())
    assert {name.split()[1] for name in names_under("Target")} == set(targets.split())


@pytest.mark.parametrize("words", [*attention._ALARMS.values(), *attention._ABSENCES.values()])
def test_each_alarm_has_a_section(words):
    assert re.search(f"(?m)^## .*{words}$", (DOCS / "how-to/recover.md").read_text())
