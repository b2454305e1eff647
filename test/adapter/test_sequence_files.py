"""What ``rulega check --controllers`` finds in steps, tables, conditions and findings."""

import json
from pathlib import Path

import pytest
import yaml
from builtin_interfaces.msg import Time
from jsonschema import Draft7Validator
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from rulega_ros.cli.main import main
from rulega_ros.formats.yaml.controllers.file import ROBOT_KEYS, SEQUENCE_KEYS
from rulega_ros.formats.yaml.controllers.modbus_keys import REGISTER_KEYS
from rulega_ros.formats.yaml.controllers.step_keys import READY_KEYS, STEP_KEYS
from rulega_ros.formats.yaml.controllers.steps import Step
from rulega_ros.formats.yaml.controllers.templates import Template
from rulega_ros.formats.yaml.controllers.values import Value
from rulega_ros.nodes.adapter.checking import checked_controllers
from rulega_ros.nodes.adapter.messages import Exchange

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "schemas/controllers.schema.json").read_text())
GOOD = """\
tables:
  slots: {feeder: 1, bench: 2, shelf: 3}
left:
  ready: {topic: running, type: std_msgs/msg/Bool, when: {data: true}}
  operations:
    place:
      timeout: 30
      steps:
        - action: arm
          type: rulega_ros/action/DemoWork
          goal: {fixture: "${tables.slots[from]}", label: "${payload.order.id}"}
          clear: {error_code: [-1, -2]}
          exclusive: moveit
        - {publish: vacuum, type: std_msgs/msg/Bool, message: {data: true}}
        - {id: air, wait: pressure, type: std_msgs/msg/Float32, when: {data: {below: 0.2}}}
        - {id: look, service: check, type: std_srvs/srv/Trigger, success: any}
      outcome: {good: {look.success: true}, flipped: {look.success: false}}
      values: {note: "${steps.look.message}"}
oven:
  operations:
    cure: {manual: "Bake ${payload.batch.length}: ${payload.batch.*.task}"}
  change_tool: {manual: "Wait for ${tool}"}
person:
  operations:
    tend: {manual: "Fill ${payload.stock}"}
    tool_change: {manual: "Mount ${payload.tool_change.tool}"}
    shim: {manual: "Shim for ${payload.results.put.note}"}
"""
CELL = """\
robots:
  left: {skills: [place]}
  oven: {skills: [cure], dedicated: true, batch: 4, changed_by: tend}
  person: {skills: [tend, shim]}
stock: {screws: {capacity: 9, refill: {duration: 5, skill: tend}}}
products:
  pump:
    task:
      operations:
        - {id: put, duration: 1, skill: place, from: feeder, to: bench}
        - {id: cure, duration: 1, skill: cure, after: [put]}
        - {id: shim, results_of: [put], ways: [{duration: 1, skill: shim}]}
"""


def check(folder, text):
    (folder / "c.yaml").write_text(text)
    (folder / "cell.yaml").write_text(CELL)
    return main(["check", "--controllers", f"{folder}/c.yaml", "--cell", f"{folder}/cell.yaml"])


def test_batches_refills_helpers_orders_and_results_are_known_to_the_check(tmp_path, capsys):
    assert check(tmp_path, GOOD) == 0, capsys.readouterr().err


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("tables.slots", "tables.slot", 11, "tables has no 'slot'"),
        ("feeder: 1, ", "", 11, "for pump/put: ${tables.slots[from]} has no value"),
        ("shelf: 3", "shelf: top", 11, "with the row 'shelf', the field fixture takes a whole"),
        ("[from]", "[form]", 11, "unknown name 'form'"),
        ("[from]", "[from", 11, "must read like"),
        ("${payload.order.id}", "${steps.look.message}", 11, "before its step has ended"),
        ("running, type: std_msgs/msg/Bool", "running, type: std_msgs/Bol", 4, "mean 'Bool'"),
        (", when: {data: true}", "", 4, "ready has no when"),
        ("when: {data: true}", 'when: {data: "${task}"}', 4, "it knows only tables"),
        ("timeout: 30", "success: any", 7, "unknown key 'success'"),
        ("[-1, -2]", "[-1, bad]", 12, "takes a whole number"),
        ("[-1, -2]", "[]", 12, "is empty"),
        ("[-1, -2]", "{}", 12, "every result as clear"),
        ("{error_code: [-1, -2]}", "[-1, -2]", 12, "clear must be a map"),
        ("exclusive: moveit", "exclusive: true", 13, "a plain name"),
        ("message: {data: true}", "message: {data: 1}", 14, "true or false"),
        ("publish: vacuum", "publsh: vacuum", 14, "did you mean 'publish'"),
        ("publish: vacuum", "publish: pressure", 15, "another type earlier in this file"),
        ("below: 0.2", "under: 0.2", 15, "above and below, but no 'under'"),
        ("below: 0.2", "below: low", 15, "takes a number"),
        ("below: 0.2", "below: 0.2, above: 1", 15, "cannot be both"),
        ("id: air", "id: look", 16, "'look' is repeated"),
        ("success: any", "success: all", 16, "a map or the word any"),
        ("{look.success: true}", "{lok.success: true}", 17, "did you mean 'look'"),
        ("{look.success: true}", "{look.sucess: true}", 17, "did you mean 'success'"),
        ("{look.success: true}", "{look.success: {below: 1}}", 17, "true or false"),
        ("{look.success: true}", "{}", 17, "'flipped' can never be chosen"),
        ("{look.success: true}", "yes", 17, "needs a map of conditions"),
        ("look.message", "look.mesage", 18, "did you mean 'message'"),
        ("steps.look.message", "result.message", 18, "no step has the id 'result'"),
        ('${tool}"}', '${tool}", values: {a: 1}}', 22, "unknown key 'values'"),
        ("payload.stock", "payload.part", 25, "for screws/refill"),
        ("tool_change.tool", "tool_change.die", 26, "for the tool_change of oven"),
        ("results.put", "results.cure", 27, "for pump/shim"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, capsys, right, wrong, line, words):
    assert right in GOOD and check(tmp_path, GOOD.replace(right, wrong, 1)) == 2
    errors = capsys.readouterr().err
    assert any(f"c.yaml:{line}: " in each and words in each for each in errors.splitlines()), errors


def test_a_robot_may_still_be_called_tables(tmp_path):
    (file := tmp_path / "c.yaml").write_text("tables: {operations: {default: {manual: Wipe}}}")
    assert list(checked_controllers(str(file))) == ["tables"]
    assert Draft7Validator(SCHEMA).is_valid(yaml.safe_load(file.read_text()))


def test_a_key_in_brackets_is_looked_up_and_never_read_as_a_path():
    known = {
        "tables": {"poses": {"a.b": [5, 6], "1": "one"}},
        "payload": {"n": 1, "x[0]": 2, "batch": [{"task": "t1"}, {"task": "t2"}]},
        "to": "a.b",
    }
    filled = {
        "${tables.poses[to]}": [5, 6],
        "${tables.poses[to][payload.n]}": 6,
        "${tables.poses[to][0]} ${tables.poses[payload.n]}": "5 one",
        "${payload.x[0]}": 2,
        "${payload.batch.*.task}": ["t1", "t2"],
        "${payload.batch.length}": 2,
    }
    assert {text: Template.parse(text).fill(known) for text in filled} == filled


@pytest.mark.parametrize(
    ("condition", "objection"),
    [
        ({"name": ["a", "b"], "header": {"frame_id": ["x", 7]}}, ""),
        ({"name": ["a"]}, "name.length is 2, not 1"),
        ({"position.0": {"above": 0, "below": 0.2}, "header.stamp": 1.5}, ""),
        ({"position.0": {"above": 0.1}}, "position.0 is 0.1, not above 0.1"),
        ({"position.1": {"below": 9}}, "position.1 is empty, not below 9"),
        ({"position.2": 0}, "there is no position.2"),
        ({"header.stamp": {"below": 1}}, "header.stamp is 1.5, not below 1"),
        ({"header.stamp.sec": [2, 3]}, "header.stamp.sec is 1, which is none of those listed"),
    ],
)
def test_a_message_is_judged_by_values_choices_and_ranges(condition, objection):
    header = Header(frame_id="7", stamp=Time(sec=1, nanosec=500_000_000))
    message = JointState(header=header, name=["a", "b"], position=[0.1, float("nan")])
    step = Step(kind="wait", line=1, content=Value(1, {}), success=Value.of(condition, 1))
    assert Exchange(step, (JointState, JointState), {}).objection(message) == objection


def test_the_schema_has_the_loader_s_keys():
    Draft7Validator.check_schema(SCHEMA)
    keys = {name: set(each.get("properties", ())) for name, each in SCHEMA["definitions"].items()}
    assert (keys["robot"], keys["ready"]) == (set(ROBOT_KEYS), set(READY_KEYS))
    assert keys["sequence"] == {*SEQUENCE_KEYS, "outcome", "values", "members"}
    assert keys["registers"] == set(REGISTER_KEYS)
    for kind, own in STEP_KEYS.items():
        of_a_batch = [] if kind == "manual" else ["members"]
        assert keys[kind] == {*own, "id", "outcome", "values", *of_a_batch}


def test_the_schema_takes_the_examples_and_refuses_wrong_keys():
    files = [*ROOT.glob("examples/adapter/*.yaml"), ROOT / "examples/plant/controllers.yaml"]
    validator = Draft7Validator(SCHEMA)
    for text in (GOOD, *(file.read_text() for file in files)):
        validator.validate(yaml.safe_load(text))
    for right, wrong in (("publish:", "publsh:"), (": any", ": all"), ("timeout: 30", "id: a")):
        assert not validator.is_valid(yaml.safe_load(GOOD.replace(right, wrong)))
