"""The keys of the process in cell, task and plan files."""

import json
from datetime import date

import pytest

from rulega_ros import Assignment, Hours, InputError, Plan, Refill, Stock, Way, formats
from rulega_ros.formats.hours import read_hours, show_hours
from rulega_ros.formats.plan_file import plan_to_csv, plan_to_json
from rulega_ros.model.plan import ToolChange

HOUR = 3_600_000
CELL = """\
robots:
  press: {skills: [press], dedicated: true, tool: die_a, changed_by: tend,
          tool_change: {default: 60, die_a: {die_b: 2 min}}}
  oven: {skills: [cure], batch: 6}
  ann:
    skills: [tend]
    shifts: Sat,Sun 08:00-12:00
    breaks: ["10:00-10:30", 2027-01-04 to 2027-01-06]
resources: {jig: 1}
stock:
  screws: {level: 40, capacity: 99, refill: {duration: 6, skill: tend, uses: jig, payload: {a: 1}}}
  rotors:
  shims: 7
"""
TASK = """\
task: pump
operations:
  - {id: fit, duration: 8, crew: [press, tend], takes: rotors, gives: {shims: 2}, retries: 0}
  - id: bolt
    tool: driver
    uses: jig
    resumable: true
    ways:
      - {duration: {ann: 6}, at: bench}
      - {duration: 25, skill: tend, tool: null, uses: {}, payload: {note: by hand}}
"""


def load(kind, text, tmp_path, *more):
    (path := tmp_path / f"{kind}.yaml").write_text(text)
    return getattr(formats, f"load_{kind}")(path, *more)


def test_a_cell_is_read_and_written_back(tmp_path):
    cell = load("cell", CELL, tmp_path)
    press, oven, ann = cell.robots.values()
    changes = press.change_time("die_a", "die_b"), press.change_time("die_b", "die_a")
    assert (changes, press.changed_by, oven.batch) == ((120_000, 60_000), "tend", 6)
    assert ann.shifts == (Hours(8 * HOUR, 12 * HOUR, frozenset({5, 6})),)
    assert ann.breaks == ((10 * HOUR, 10.5 * HOUR),)
    assert ann.time_off == (Hours(0, 72 * HOUR, day=date(2027, 1, 4)),)
    assert (cell.stock["rotors"], cell.stock["shims"]) == (Stock(), Stock(level=7))
    assert cell.stock["screws"].refill.uses == {"jig": 1}
    assert load("cell", formats.cell_to_text(cell), tmp_path) == cell


def test_a_task_is_read_and_written_back(tmp_path):
    task = load("task", TASK, tmp_path, load("cell", CELL, tmp_path))
    fit, bolt = task.operations
    assert (fit.crew, fit.robots, fit.takes, fit.retries) == (
        ("press", "tend"),
        2,
        {"rotors": 1},
        0,
    )
    assert bolt.ways[0] == Way(duration_ms={"ann": 6000}, at="bench")
    assert [(way.tool, way.uses) for way in bolt.in_every_way()] == [
        ("driver", {"jig": 1}),
        ("", {}),
    ]
    assert load("task", formats.task_to_text(task), tmp_path) == task


@pytest.mark.parametrize(
    ("kind", "old", "new", "cause"),
    [
        ("cell", "{die_b: 2 min}", "120", ":3: the change from 'die_a' must name the new tool"),
        ("cell", "Sat,Sun 08:00-12:00", "[Sat,Sun 08:00-12:00]", ":7: the shift 'Sat' is ambig"),
        ("cell", "Sat,Sun", "Sat,Son", ":7: the shift .* has 'son', which is no day"),
        ("cell", "2027-01-04 to", "04/01/2027 to", ":8: .* not written as year-month-day"),
        ("cell", "01-06", "01-03", ":8: .* ends before it begins"),
        ("cell", "skill: tend,", "skill: fill,", ":11: stock 'screws', its refill: it needs"),
        ("cell", "level: 40", "level: 400", ":11: .* above its capacity"),
        ("task", "retries: 0", "robots: 2", ":3: it has 'crew' and also 'robots'"),
        ("task", "[press, tend]", "2", ":3: crew is a list of skills"),
        ("task", "duration: 25, ", "", ":10: a way has no duration"),
        ("task", "uses: {}", "uses: jog", ":10: .*way 1: unknown resource 'jog'"),
        ("task", "uses: jig", "uses: jog", ":6: .*'bolt': unknown resource 'jog'"),
        ("task", "at: bench", "after: fit", ":9: unknown key 'after' in a way"),
    ],
)
def test_a_mistake_is_given_its_line(kind, old, new, cause, tmp_path):
    text, more = (CELL, ()) if kind == "cell" else (TASK, (load("cell", CELL, tmp_path),))
    with pytest.raises(InputError, match=cause):
        load(kind, text.replace(old, new), tmp_path, *more)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("6:00 – 14:00", ["06:00-14:00"]),
        ("monday to FRIDAY: 06:00-22:00", ["Mon-Fri 06:00-22:00"]),
        ("weekdays 06:00-10:00, 22:00-02:00", ["Mon-Fri 06:00-10:00", "Mon-Fri 22:00-02:00"]),
        ("Mon, Wed & Thurs. 08:00-12:00", ["Mon,Wed,Thu 08:00-12:00"]),
        ("Sat-Mon", ["Mon,Sat,Sun 00:00-24:00"]),
        ("Sat 22:00 - Mon 06:00", ["Sat 22:00-24:00", "Sun 00:00-24:00", "Mon 00:00-06:00"]),
        ("2027-01-04", ["2027-01-04 00:00-24:00"]),
        ("2027-01-04T06:00-12:00", ["2027-01-04 06:00-12:00"]),
        ("2027-01-04..2027-01-05 6:00-7:00", ["2027-01-04 06:00-07:00", "2027-01-05 06:00-07:00"]),
        ("2027-01-04 22:00 to 2027-01-06 06:00", ["2027-01-04 22:00 - 2027-01-06 06:00"]),
    ],
)
def test_hours_are_read_as_people_write_them(typed, meant):
    assert [show_hours(each) for each in read_hours(typed)] == meant
    assert [each for text in meant for each in read_hours(text)] == read_hours(typed)


@pytest.mark.parametrize(
    "typed", [",", "6-14", "Mon 06:00", "06:00-14:00 Mon", "06:00-25:00", "2027-02-30", "6am-2pm"]
)
def test_hours_that_are_unclear_are_refused(typed):
    with pytest.raises(ValueError, match=r"time|date"):
        read_hours(typed)


PLAN = Plan(
    operations=(Assignment("t", "a", 0, 1500, ("press", "ann"), 0), Assignment("t", "b", 0, 1)),
    refills=(Refill("=screws", 2000, 3000, ("ann",)), Refill("oil", 0, 5)),
    tool_changes=(ToolChange("press", "die_b", 3000, 4000, "ann"),),
)


def test_a_saved_plan_keeps_its_ways_crews_refills_and_attended_changes(tmp_path):
    (tmp_path / "plan.csv").write_bytes(plan_to_csv(PLAN))
    (tmp_path / "plan.json").write_text(json.dumps(document := plan_to_json(PLAN)))
    assert formats.load_plan(tmp_path / "plan.csv") == PLAN
    assert formats.load_plan(tmp_path / "plan.json") == PLAN
    assert document["refills"][0] == {"stock": "=screws", "start": 2, "end": 3, "robots": ["ann"]}
    assert ["way" in each for each in document["operations"]] == [True, False]


def test_a_plain_plan_is_saved_with_nothing_new():
    plan = Plan(operations=PLAN.operations[1:], tool_changes=(ToolChange("arm", "bit", 0, 1),))
    assert plan_to_csv(plan).decode("utf-8-sig").split() == [
        *("Task,ID,Start", "(s),End", "(s),Robots", "t,b,0,0.001,")
    ]
    assert not {"refills", "tool_changes"} & set(plan_to_json(plan))
