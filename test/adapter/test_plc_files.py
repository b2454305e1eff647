"""What ``rulega check --controllers`` finds in the keys of PLCs and of a batch's members."""

import pytest
import yaml
from jsonschema import Draft7Validator
from test_sequence_files import SCHEMA

from rulega_ros.formats.yaml.controllers.changes import meanings_of
from rulega_ros.model.errors import InputError
from rulega_ros.nodes.adapter import checking
from rulega_ros.nodes.adapter.checking import checked_controllers

GOOD = """\
tables:
  forces: {press: {low: 1, high: 2}, other: 3}
press:
  operations:
    default:
      opcua: opc.tcp://plc:4840
      node: nsu=urn:plc;s="Press_DB"
      heartbeat: Pulse
      variables:
        Request: Cmd.Number
        Pulse: ns=3;s="Clock"
      inputs: {Force: "${tables.forces.press[payload.kind]}"}
      outputs:
        - Peak
        - stroke: Data.Stroke
      outcome: {good: {result.Peak: {below: 14}}, bad: {}}
    other: {opcua: "opc.tcp://plc:4840", node: nsu=urn:plc;s="Press_DB"}
oven:
  operations:
    default:
      modbus: oven:502
      unit: 1
      register: 100
      heartbeat: Heartbeat
      inputs:
        Degrees: 180
      outputs: [Cores]
      variables:
        Degrees: 110
        Cores: {register: 112, type: float32, length: 6, word_order: low_first}
        Job: {register: 130, type: string, length: 16}
      members:
        outcome: {good: {result.Cores.*: {above: 170}}, raw: {}}
        values: {core: "${result.Cores.*}"}
lift:
  operations:
    default: {modbus: oven, register: 200}
tester:
  operations:
    default:
      wait: joints
      type: sensor_msgs/msg/JointState
      members:
        outcome: "${result.name.*}"
"""
OTHER = 'node: nsu=urn:plc;s="Press_DB"}'
MISTAKES = [
    ('node: nsu=urn:plc;s="Press_DB"\n', "node: nsu=urn:plc\n", 7, "is not a node id"),
    ("Request: Cmd", "Reqest: Cmd", 10, "'Reqest' is none of Ready, Request"),
    ("Cmd.Number", "[Cmd, Number]", 10, "must be one name"),
    ("Cmd.Number", '"${task}"', 10, "not a template"),
    ('ns=3;s="Clock"', "ns=3;Clock", 11, "is not a node id"),
    ("{Force:", "{Request:", 12, "cannot be an input"),
    ("- Peak", "- Peak\n        - Data.Top", 15, "write {Top: Data.Top}"),
    ("Data.Stroke", "{a: b}", 15, "must be one name"),
    ("result.Peak", "result.Peek", 16, "has no 'Peek'"),
    (
        OTHER,
        f"{OTHER[:-1]}, variables: {{Request: Nr}}}}",
        17,
        "another 'Request' earlier in this file",
    ),
    (OTHER, f"{OTHER[:-1]}, security_mode: Sign}}", 17, "needs the key security"),
    (OTHER, f"{OTHER[:-1]}, security_mode: None}}", 17, "must be Sign or SignAndEncrypt"),
    (OTHER, f'{OTHER[:-1]}, values: {{a: "${{result.a}}"}}}}', 17, "has no outputs"),
    ("oven:502", "oven:port", 21, "is not a host and a port"),
    ("oven:502", "opc.tcp://oven", 21, "is not a host and a port"),
    ("unit: 1", "unit: 256", 22, "from 0 to 255"),
    ("register: 100", "register: 400101", 23, "from 0 to 65529"),
    ("heartbeat: Heartbeat", "heartbeat: Pulse", 24, "'Pulse' has no register"),
    ("Degrees: 180", "Degrees: 180\n        Fan: 1", 27, "'Fan' has no register"),
    ("Degrees: 180", 'Degrees: "180"', 26, "has the type int16, and cannot take '180'"),
    ("Degrees: 180", 'Degrees: "${tables.forces[skill]}"', 26, "cannot take {'low'"),
    ("[Cores]", "[Cores, Door]", 27, "'Door' has no register"),
    ("Degrees: 110", "Degrees: 103", 29, "in register 103, as is 'Accepted'"),
    ("Degrees: 110", "Degrees: hot", 29, "register 'hot'"),
    ("Degrees: 110", "Degrees: 110\n        Result: {register: 150, type: float32}", 30, "whole"),
    ("type: float32", "type: real", 30, "give one of int16"),
    ("length: 6", "length: 100", 30, "needs 200 registers"),
    ("register: 112", "register: 65530", 30, "past the last register"),
    ("low_first", "little", 30, "give one of high_first, low_first"),
    (", length: 16", "", 31, "give its length"),
    (
        "      members:\n        outcome: {",
        "      outcome: good\n      members:\n        outcome: {",
        32,
        "not both",
    ),
    ("result.Cores.*: {", "result.Core.*: {", 33, "has no 'Core'"),
    ("values: {core", "value: {core", 34, "did you mean 'values'"),
    ("register: 200", "register: 104", 37, "of the handshake at unit 1, register 100"),
    (", register: 200", "", 37, "has no register"),
    ("result.name.*", "result.header.*", 44, "header is not a list"),
]


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "c.yaml").write_text(text)
        return checked_controllers(str(tmp_path / "c.yaml"), **options)

    return read_text


def test_the_loader_and_the_schema_take_every_key(read):
    assert list(read(GOOD)) == ["press", "oven", "lift", "tester"]
    Draft7Validator(SCHEMA).validate(yaml.safe_load(GOOD))


@pytest.mark.parametrize(("right", "wrong", "line", "cause"), MISTAKES)
def test_a_mistake_is_named_with_its_line(read, right, wrong, line, cause):
    assert GOOD.count(right) == 1
    with pytest.raises(InputError) as raised:
        read(GOOD.replace(right, wrong))
    assert any(f"c.yaml:{line}: " in it and cause in it for it in map(str, raised.value.mistakes))


def test_an_extra_that_is_too_old_is_refused_with_advice_that_needs_no_venv(read, monkeypatch):
    monkeypatch.setattr(checking.metadata, "version", lambda package: "3.6.4")
    with pytest.raises(InputError, match=r":20: modbus needs pymodbus 3.10 or later: .* --target"):
        read(GOOD, to_run=True)


@pytest.mark.parametrize(
    ("old", "new", "robots"),
    [
        ("tables:", "# A comment moves every line.\ntables:", []),
        ("other: 3", "other: 4", []),
        ("high: 2", "high: 2.5", ["press"]),
        ("low: 1", "low: true", ["press"]),
        ("above: 170", "above: 171", ["oven"]),
        ("modbus: oven,", 'modbus: "tcp://oven:502",', []),
        ("oven, register: 200", "oven, register: 100, inputs: {Job: up}", ["oven", "lift"]),
    ],
)
def test_a_reload_concerns_only_the_robots_that_would_act_differently(read, old, new, robots):
    before, after = (meanings_of(read(text)) for text in (GOOD, GOOD.replace(old, new)))
    assert [name for name in before if before[name] != after[name]] == robots
