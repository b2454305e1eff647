"""Gantt files."""

import random
from xml.etree import ElementTree

import pytest

from rulega_ros import Cell, Operation, Task, check, plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario, ScenarioEvent
from rulega_ros.sim.cases.plain import random_case
from rulega_ros.views.gantt import save_gantt


def draw(path, cell, tasks, scenario=None):
    made = plan(tasks, cell, max_schedules=1)
    assert check(tasks, cell, made) == []
    save_gantt(str(path), Problem(cell=cell, tasks=tuple(tasks)), made, scenario)
    return path


def texts(path):
    return {each.text for each in ElementTree.parse(path).iterfind(".//{*}text")}


def task_of(durations, **keys):
    operations = (Operation(id=name, duration_ms=ms, **keys) for name, ms in durations.items())
    return [Task(id="t", operations=tuple(operations))]


@pytest.mark.parametrize(("name", "start"), [("p.PNG", b"\x89PNG"), ("p.pdf", b"%PDF")])
def test_the_suffix_gives_the_format(tmp_path, name, start):
    assert draw(tmp_path / name, *random_case(random.Random(3))).read_bytes().startswith(start)


@pytest.mark.parametrize("count", [12, 300])
def test_every_operation_is_named_in_full(tmp_path, count):
    durations = {f"bracket_{n}": 2000 + 1000 * (n % 9) for n in range(count)}
    chart = draw(tmp_path / "p.svg", Cell.of_like_robots(2), task_of(durations))
    assert {*durations, "robot1", "robot2"} <= texts(chart)


def test_names_stay_text(tmp_path):
    names = [r"$\frac{$", "<script>&", "_x", "軸"]
    chart = draw(tmp_path / "p.svg", Cell.of_like_robots(2), task_of(dict.fromkeys(names, 1000)))
    assert set(names) <= texts(chart)


def test_a_plan_of_no_length_on_a_large_resource(tmp_path):
    tasks = task_of({"a": 0}, robots=0, uses={"crew": 5})
    assert "crew (of 9)" in texts(draw(tmp_path / "p.svg", Cell(resources={"crew": 9}), tasks))


def test_a_run_shows_its_faults(tmp_path):
    fault = ScenarioEvent(at_ms=0, robot="robot2", kind="fault", duration_ms=5000)
    cell, tasks = Cell.of_like_robots(2), task_of({"a": 1000})
    assert "fault" in texts(draw(tmp_path / "p.svg", cell, tasks, Scenario(events=(fault,))))
