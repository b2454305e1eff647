"""The floor's keys in cell and task files."""

import random

import pytest

from rulega_ros import InputError, PlaceOf, formats
from rulega_ros.sim.cases.floor import random_floor_case

CELL = """\
travel:
  infeed: {lathe: 2, bench: 1.5}
robots:
  arm: {at: infeed, tools: [gripper]}
  lathe: {at: lathe, skills: [turn], dedicated: true, breaks: ["12:00-12:30", 23:00-01:00]}
"""
TASK = """\
task: shaft
operations:
  - {id: load, duration: 3, from: infeed, to: {operation: turn}}
  - {id: turn, duration: 20, skill: turn, within: {load: 2.5}}
spans:
  - {one_robot: [turn], first: load}
"""


def read(tmp_path, cell=CELL, task=TASK):
    (tmp_path / "cell.yaml").write_text(cell)
    (tmp_path / "task.yaml").write_text(task)
    loaded = formats.load_cell(tmp_path / "cell.yaml")
    return loaded, formats.load_task(tmp_path / "task.yaml", loaded)


def test_each_key_is_read(tmp_path):
    cell, task = read(tmp_path)
    assert cell.travel_time("arm", "bench", "lathe") == 3_500
    assert cell.robots["arm"].tools == {"gripper"}
    assert cell.robots["lathe"].breaks == ((43_200_000, 45_000_000), (82_800_000, 3_600_000))
    load, turn = task.operations
    assert load.places == ("infeed", PlaceOf("turn"))
    assert (turn.within, turn.after) == ({"load": 2_500}, {"load": 0})
    assert (task.spans[0].first, task.spans[0].last) == ("load", "turn")


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("cell", "12:00-12:30", "noon", "cell.yaml:5: .*12:00-12:30"),
        ("cell", "lathe: 2", "lathe: -2", "cell.yaml:2: "),
        ("cell", "{at: infeed", "{at: infed", "cell.yaml:4: .*'infed'.*'infeed'"),
        ("task", "operation: turn", "operation: trun", "task.yaml:3: .*'trun'.*'turn'"),
        ("task", "{load: 2.5}", "{lode: 2.5}", "task.yaml:4: .*'lode'"),
        ("task", "first: load", "frist: load", "task.yaml:6: .*'first'"),
    ],
)
def test_a_slip_is_refused_at_its_line(tmp_path, kind, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **{kind: {"cell": CELL, "task": TASK}[kind].replace(old, new)})


def test_a_written_task_reads_back_the_same():
    for seed in range(60):
        _, [task] = random_floor_case(random.Random(seed), tasks=1, operations=8)
        assert formats.read_task(formats.task_to_text(task), "task.yaml") == task, seed
