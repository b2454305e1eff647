"""The JSON Schemas say what the loaders do."""

import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from rulega_ros import InputError, formats
from rulega_ros.formats.yaml.cell_file import CELL_KEYS, REFILL_KEYS, ROBOT_KEYS, STOCK_KEYS
from rulega_ros.formats.yaml.operation_keys import WAY_KEYS
from rulega_ros.formats.yaml.products import PRODUCT_KEYS
from rulega_ros.formats.yaml.scenario_file import (
    CORRECTION_KEYS,
    EVENT_KEYS,
    ORDER_KEYS,
    SCENARIO_KEYS,
)
from rulega_ros.formats.yaml.task_file import OPERATION_KEYS, TASK_KEYS
from rulega_ros.model.limits import DEFAULT_LIMITS as LIMITS

ROOT = Path(__file__).parents[2]
SCHEMAS = {
    kind: json.loads((ROOT / "schemas" / f"{kind}.schema.json").read_text())
    for kind in ("cell", "task", "scenario")
}


def task(**keys):
    return {"task": "t", "operations": [{"id": "a", "duration": 1}], **keys}


def operation(**keys):
    return task(operations=[{"id": "a", "duration": 1}, {"id": "b", "duration": 1, **keys}])


def branch(outcomes=None, **keys):
    test = {"id": "a", "duration": 1, "outcomes": outcomes or {"good": 0.9, "bad": "10%"}}
    return task(operations=[test, {"id": "b", "duration": 1, **keys}])


def event(**keys):
    return {"events": [{"at": 1, "robot": "left", **keys}]}


@pytest.mark.parametrize(
    ("kind", "part", "keys", "part_keys"),
    [
        ("cell", "robot", CELL_KEYS, ROBOT_KEYS),
        ("cell", "stock", CELL_KEYS, STOCK_KEYS),
        ("cell", "refill", CELL_KEYS, REFILL_KEYS),
        ("cell", "product", CELL_KEYS, PRODUCT_KEYS),
        ("task", "way", TASK_KEYS, WAY_KEYS),
        ("task", "operation", TASK_KEYS, OPERATION_KEYS),
        ("scenario", "event", SCENARIO_KEYS, EVENT_KEYS),
        ("scenario", "order", SCENARIO_KEYS, ORDER_KEYS),
        ("scenario", "correction", SCENARIO_KEYS, CORRECTION_KEYS),
    ],
)
def test_the_keys_are_the_loaders(kind, part, keys, part_keys):
    schema = SCHEMAS[kind]
    Draft7Validator.check_schema(schema)
    assert set(schema["properties"]) == {"$schema", *keys}
    assert set(schema["definitions"][part]["properties"]) == set(part_keys)


GOOD = [
    ("task", branch(when={"a": "bad"}, back_to="a", at_most=2, otherwise="good")),
    ("task", branch(when={"a": ["bad"]}, scraps=True, results_of="a")),
    ("cell", {"robots": {"a": None}, "products": {"p": {"task": task()}}}),
    ("scenario", {"outcomes": {"t/a": ["bad", "bad", "good"], "t/b": "good"}}),
    ("cell", {"robots": {"a": {"shifts": "Mon-Fri 6:00-22:00", "breaks": ["2027-01-04"]}}}),
    ("cell", {"robots": {"a": {"batch": 6, "tool_change": {"default": 1, "x": {"y": 2}}}}}),
    ("cell", {"stock": {"a": 3, "b": {"capacity": 2, "refill": {"duration": 1, "robots": 0}}}}),
    ("task", task(operations=[{"id": "a", "ways": [{"duration": 1, "tool": None}]}])),
    ("task", operation(crew=["x", "x"], takes="s", gives={"t": 2}, resumable=True, retries=0)),
    ("cell", {"robots": {"a": None, "b": {"skills": "x", "tool": "y", "tool_change": "2.5"}}}),
    ("cell", {"robots": {f"r{n}": {} for n in range(LIMITS.max_robots)}}),
    ("cell", {"resources": {"zone": LIMITS.max_units, "closed": 0}}),
    ("task", task(priority=-LIMITS.max_priority, due=LIMITS.max_seconds, holds={"fixture": 1})),
    ("task", task(due_at="14:00")),
    ("task", task(due_at="2027-01-04 06:00")),
    ("task", task(due_at="2027-01-04T06:00:30+01:00")),
    ("task", {"$schema": "task.schema.json", **task()}),
    ("task", operation(id=10, duration="1.5 min", after="a", uses=["zone"], payload=[1, None])),
    ("task", operation(id="x" * LIMITS.max_name_length, duration={"left": 0}, after={"a": 3})),
    ("task", operation(after=[], uses={}, robots=0, repeatable=True)),
    ("scenario", {"duration_noise": 1, **event(fault=2, silent=0)}),
]
BAD = [
    ("task", branch({"good": 1.5})),
    ("task", branch(["good", "bad"])),
    ("task", branch(when="bad")),
    ("task", branch(at_most=1)),
    ("cell", {"products": {"p": {"keeps": {"s": 1}}}}),
    ("scenario", {"outcomes": {"test": ["bad"]}}),
    ("scenario", {"outcomes": {"t/a": []}}),
    ("cell", {"robots": {"a": {"shifts": "early"}}}),
    ("cell", {"robots": {"a": {"batch": 0}}}),
    ("cell", {"robots": {"a": {"tool_change": {"x": 2}}}}),
    ("cell", {"stock": {"a": {"refill": {"duration": 1, "robots": 0}}}}),
    ("task", task(operations=[{"id": "a", "ways": [{"duration": 1}, {"skill": "x"}]}])),
    ("task", operation(ways=[{"after": "a"}])),
    ("task", operation(crew=["x", "y"], robots=2)),
    ("task", operation(takes={"s": -1})),
    ("cell", {"robots": {"a": {"skils": []}}}),
    ("cell", {"robots": {f"r{n}": {} for n in range(LIMITS.max_robots + 1)}}),
    ("cell", {"resources": {"zone": LIMITS.max_units + 1}}),
    ("cell", {"resources": {"zone": 1.5}}),
    ("task", {"task": "t"}),
    ("task", task(operations=[])),
    ("task", task(operations=[{"id": "a"}])),
    ("task", task(priority=LIMITS.max_priority + 1)),
    ("task", task(due=LIMITS.max_seconds + 1)),
    ("task", task(due="14:00")),
    ("task", task(due_at=90)),
    ("task", task(due_at="2027-01-04")),
    ("task", task(due=90, due_at="14:00")),
    ("task", operation(id="x" * (LIMITS.max_name_length + 1))),
    ("task", operation(duration=-1)),
    ("task", operation(duration="soon")),
    ("task", operation(after={"a": -1})),
    ("task", operation(robots=-1)),
    ("task", operation(colour="red")),
    ("scenario", {"duration_noise": 1.5}),
    ("scenario", event()),
]


def verdicts(kind, document, path):
    try:
        getattr(formats, f"load_{kind}")(path)
    except InputError:
        loads = False
    else:
        loads = True
    return {"loader": loads, "schema": Draft7Validator(SCHEMAS[kind]).is_valid(document)}


@pytest.mark.parametrize(("kind", "document"), GOOD + BAD)
def test_schema_and_loader_agree(kind, document, tmp_path):
    (path := tmp_path / "file.json").write_text(json.dumps(document))
    is_good = (kind, document) in GOOD
    assert verdicts(kind, document, path) == {"loader": is_good, "schema": is_good}


EXAMPLES = [
    path
    for path in sorted(ROOT.glob("examples/*/**/*.yaml"))
    if path.parent.name != "adapter" and path.stem not in ("arms", "controllers", "order")
]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_follow_the_schemas(path):
    kind = path.stem if path.stem in SCHEMAS else "task"
    kind = "scenario" if "scenario.schema.json" in path.read_text() else kind
    assert all(verdicts(kind, yaml.safe_load(path.read_text()), path).values())
