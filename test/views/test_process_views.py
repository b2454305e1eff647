"""Tables, lanes and the critical chain of a plan with crews, changeovers, stock and batches."""

import io
from dataclasses import replace
from datetime import date
from xml.etree import ElementTree

from rulega_ros import (
    Assignment,
    Cell,
    Hours,
    Operation,
    Plan,
    Refill,
    Robot,
    Stock,
    Task,
    Way,
)
from rulega_ros.cli.outputs import show
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.views import tables
from rulega_ros.views.explanation import critical_chain
from rulega_ros.views.gantt import save_gantt
from rulega_ros.views.lanes import lanes_of
from rulega_ros.views.occupancy import utilisation

S = 1000
CELL = Cell(
    robots={
        "press": Robot(skills=frozenset({"press"}), tool_change_ms=10 * S, changed_by="tend"),
        "oven": Robot(skills=frozenset({"cure"}), batch=2),
        "ann": Robot(skills=frozenset({"tend"}), shifts=(Hours(0, 70 * S), Hours(80 * S, 200 * S))),
    },
    stock={"screws": Stock(capacity=9, refill=Operation(id="refill", duration_ms=10 * S))},
)


def step(name, *after, **keys):
    return Operation(id=name, duration_ms=10 * S, after=dict.fromkeys(after, 0), **keys)


TASK = Task(
    id="t",
    operations=(
        step("fit", crew=("press", "tend"), tool="die"),
        step("bolt", ways=(Way(skill="tend"), Way(skill="press", takes={"screws": 4}))),
        step("cure1", "bolt", skill="cure"),
        step("cure2", skill="cure"),
        replace(step("pack", "cure2", skill="tend", resumable=True), duration_ms=30 * S),
    ),
)
PROBLEM = Problem(cell=CELL, tasks=(TASK,), clock_ms=0, day=date(2027, 1, 4))
PLAN = Plan(
    operations=(
        Assignment("t", "fit", 10 * S, 20 * S, ("press", "ann")),
        Assignment("t", "bolt", 30 * S, 40 * S, ("press",), 1),
        Assignment("t", "cure1", 40 * S, 50 * S, ("oven",)),
        Assignment("t", "cure2", 40 * S, 50 * S, ("oven",)),
        Assignment("t", "pack", 50 * S, 90 * S, ("ann",)),
    ),
    tool_changes=(ToolChange("press", "die", 0, 10 * S, "ann"),),
    refills=(Refill("screws", 20 * S, 30 * S, ("ann",)),),
)


def test_the_chain_goes_through_a_change_a_refill_and_a_batch():
    assert violations(PROBLEM, PLAN) == []
    assert [(link.step.id, link.cause) for link in critical_chain(PROBLEM, PLAN)] == [
        ("change to die", "nothing"),
        ("fit", "robot press"),
        ("refill screws", "robot ann"),
        ("bolt", "stock screws"),
        ("cure2", "t/cure1, in the same batch"),
        ("pack", "its predecessor"),
    ]


def test_work_that_gives_waits_for_room():
    cell = Cell(stock={"s": Stock(level=1, capacity=1)})
    operations = step("a", robots=0), step("use", "a", robots=0, takes={"s": 1})
    make = replace(step("make", robots=0, gives={"s": 1}), duration_ms=20 * S)
    problem = Problem(cell=cell, tasks=(Task(id="t", operations=(*operations, make)),))
    rows = ("a", 0, 10 * S), ("use", 10 * S, 20 * S), ("make", 10 * S, 30 * S)
    plan = Plan(operations=tuple(Assignment("t", *row) for row in rows))
    assert violations(problem, plan) == []
    assert critical_chain(problem, plan)[-1].cause == "room in stock s"


def test_a_batch_counts_once_and_time_off_is_no_work():
    used = utilisation(PROBLEM, PLAN)
    assert (used["oven"].operations, used["oven"].working_ms) == (2, 10 * S)
    ann = used["ann"]
    assert (ann.working_ms, ann.changing_ms, ann.resting_ms) == (50 * S, 10 * S, 10 * S)


def test_the_tables_have_the_way_the_batch_the_chores_and_the_stock():
    show(tables.plan_report(PROBLEM, PLAN), text := io.StringIO())
    lines = [" ".join(line.split()) for line in text.getvalue().splitlines()]
    assert {
        "30 40 bolt press 1 -4 screws",
        "40 50 cure2 oven 1",
        "0 10 change to die press, ann",
        "20 30 refill screws ann",
        "screws 0 4 1 0 5 9",
    } <= set(lines)


def test_the_lanes_show_help_batches_time_off_and_levels(tmp_path):
    _, oven, ann, screws = lanes_of(PROBLEM, PLAN)
    assert [[bar.label for bar in row] for row in oven.rows] == [["cure1"], ["cure2"]]
    assert [(bar.start_ms // S, bar.label or bar.kind) for bar in sorted(ann.rows[0])] == [
        *((0, "press: die"), (10, "fit"), (20, "refill screws")),
        *((50, "pack"), (70, "off"), (80, "pack")),
    ]
    assert screws.load == ([0, 30 * S, 90 * S], [0, 5, 5])
    save_gantt(str(path := tmp_path / "p.svg"), PROBLEM, PLAN)
    texts = {each.text for each in ElementTree.parse(path).iterfind(".//{*}text")}
    assert {"off shift", "screws (of 9)", "refill screws"} <= texts
