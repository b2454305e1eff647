"""``rulega plan``, ``check`` and ``simulate``, called in this process."""

import csv
import datetime
import json
import shutil
from pathlib import Path

import pytest

import rulega_ros

EXAMPLES = Path(__file__).parents[2] / "examples"
PUMP = EXAMPLES / "assembly" / "task.yaml"
QUICK = ("--max-schedules", 300)


def example(name):
    folder = EXAMPLES / name
    tasks = [
        path for path in sorted(folder.glob("*.yaml")) if path.stem not in ("cell", "scenario")
    ]
    return (*tasks, "--cell", folder / "cell.yaml")


def write_task(name, *operations):
    Path(name).write_text(json.dumps({"task": Path(name).stem, "operations": operations}))
    return name


@pytest.mark.parametrize("name", ["assembly", "gearbox", "orders"])
def test_each_example_is_planned_and_the_saved_plans_are_valid(rulega, name):
    text = rulega("plan", *example(name), *QUICK, "--json", "--csv", "plan.csv").out
    plan = json.loads(text)
    assert list(plan) == [
        "makespan",
        "lower_bound",
        "optimal",
        "schedules",
        "seconds",
        "operations",
    ]
    assert list(plan["operations"][0]) == ["task", "id", "start", "end", "robots"]
    assert plan["lower_bound"] <= plan["makespan"] == max(o["end"] for o in plan["operations"])
    assert plan["schedules"] <= 300
    Path("plan.json").write_text(text)
    for saved in ("plan.json", "plan.csv"):
        assert "The plan is valid" in rulega("check", *example(name), "--plan", saved).out


@pytest.mark.parametrize("name", ["assembly", "gearbox", "orders"])
def test_each_example_survives_its_scenario(rulega, name):
    scenario = ("--scenario", EXAMPLES / name / "scenario.yaml")
    report = rulega("simulate", *example(name), *scenario, "--csv", "run.csv").out
    assert "has a fault" in report
    assert "the checker accepts the run" in report
    rulega("check", *example(name), "--plan", "run.csv", "--as-run")


def test_a_simulation_as_json(rulega):
    Path("run.json").write_text(rulega("simulate", PUMP, "--robots", 2, "--json").out)
    assert len(rulega_ros.load_plan("run.json").operations) == 12
    rulega("check", PUMP, "--robots", 2, "--plan", "run.json")


def test_the_parts_list_is_the_same_assembly():
    sheet = rulega_ros.load_task(PUMP.with_name("parts.csv"))
    assert sheet.operations == rulega_ros.load_task(PUMP).operations


def test_piped_tables_are_plain_and_explain_the_plan(rulega):
    report = rulega("plan", PUMP, "--robots", 2, "--max-schedules", 5000)
    assert report.out.isascii()
    assert "\x1b" not in report.out + report.err
    assert "What sets the makespan" in report.out
    assert report.out.count("100%") == 2
    assert report.out.splitlines()[-1].startswith("Makespan 21 s: the shortest possible")


def test_a_long_table_has_every_row(rulega):
    task = write_task("long.json", *({"id": f"op{n}", "duration": 1} for n in range(450)))
    words = rulega("plan", task, "--robots", 3, "--max-schedules", 1).out.split()
    assert {f"op{n}" for n in range(450)} <= set(words)


def test_ga1_shows_its_rules_beside_clean_json(rulega):
    output = rulega("plan", PUMP, "--robots", 2, "--algorithm", "ga1", *QUICK, "--json")
    assert json.loads(output.out)["makespan"] >= 21
    assert output.err.startswith("Winning rule vector: ")


def test_one_seed_gives_one_plan(rulega):
    arguments = ("plan", *example("orders"), *QUICK, "--seed", -7, "--threads", 2, "--json")
    first, second = (json.loads(rulega(*arguments).out)["operations"] for _ in range(2))
    assert first == second


def test_what_another_robot_buys(rulega):
    arguments = ("plan", PUMP, "--robots", "1-4", "--max-schedules", 5000)
    rows = json.loads(rulega(*arguments, "--json").out)
    assert [(row["robots"], row["makespan"]) for row in rows] == [
        (1, 42),
        (2, 21),
        (3, 17.5),
        (4, 17.5),
    ]
    assert rulega(*arguments).out.splitlines()[4].split()[:4] == ["2", "21.0", "21.0", "+100%"]


def test_comparing_copies_the_cells_last_arm(rulega):
    arguments = ("plan", *example("gearbox"), "--robots", "1-3", *QUICK, "--json")
    one, two, three = json.loads(rulega(*arguments).out)
    assert "needs 2 robots" in one["impossible"]
    assert three["makespan"] <= two["makespan"]
    robots = {robot for each in three["operations"] for robot in each["robots"]}
    assert robots <= {"left", "right", "right#2", "press"}


def test_names_stay_text_in_tables_and_sheets(rulega):
    names = ["=1+1", "+a", "-b", "@c", "'d", "e;=f", " =g", "[red]h[/]", ":smile:"]
    task = write_task("=t.json", *({"id": name, "duration": 1} for name in names))
    report = rulega("plan", task, "--robots", 1, "--csv", "plan.csv").out
    assert all(name in report for name in names)
    lines = Path("plan.csv").read_text(encoding="utf-8-sig").splitlines()
    for separator in ",;":
        cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    rulega("check", task, "--robots", 1, "--plan", "plan.csv")


@pytest.mark.parametrize("command", ["plan", "check", "simulate"])
def test_the_mistakes_of_all_files_come_together(rulega, command):
    Path("cell.yaml").write_text("robot: {}")
    Path("a.csv").write_text("ID,Duration,After\nx,1,y\ny,1,x")
    output = rulega(command, "a.csv", "b.yaml", "--cell", "cell.yaml", code=2)
    places = [line.split(": ")[1] for line in output.err.splitlines()]
    assert places == ["cell.yaml:1", "a.csv:2", "b.yaml"]
    assert not output.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((PUMP,), "--cell FILE, or --robots N"),
        ((*example("assembly"), "--robots", 2), "not both"),
        ((PUMP, PUMP, "--robots", 2), "'pump-unit' is repeated"),
        ((PUMP, "--robots", 0), "task.yaml:7: "),
        ((PUMP, "--robots", 65), "from 0 to 64"),
        ((PUMP, "--robots", "4-1"), "must go upwards"),
        ((PUMP, "--robots", "1-2", "--csv", "p.csv"), "one number"),
        ((PUMP, "--robots", 2, "--time-limit", "nan"), "must be finite"),
        ((PUMP, "--robots", 2, "--max-schedules", 0), "from 1"),
        ((PUMP, "--robots", 2, "--threads", 0), "from 1"),
        ((PUMP, "--robots", 2, "--gantt", "plan.gif"), ".svg, .png or .pdf"),
        ((PUMP, "--robots", 2, "--gantt", "no/plan.svg"), "no such folder"),
        ((EXAMPLES / "gearbox" / "task.yaml", "--robots", 2), "name it in a cell file"),
    ],
)
def test_bad_arguments_exit_2(rulega, arguments, cause):
    assert cause in rulega("plan", *arguments, code=2).err


def test_a_plan_never_overwrites_its_input(rulega):
    Path("parts.csv").write_text(text := "ID,Duration\na,1")
    rulega("plan", "parts.csv", "--robots", 1, "--csv", "./parts.csv", code=2)
    assert Path("parts.csv").read_text() == text


def test_a_broken_plan_is_refused(rulega):
    task = write_task("t.json", {"id": "a", "duration": 2}, {"id": "b", "duration": 2})
    rows = "t,a,0,2,robot1\nt,b,1,3,robot1"
    Path("plan.csv").write_text(f"Task,ID,Start (s),End (s),Robots\n{rows}")
    refusal = rulega("check", task, "--robots", 1, "--plan", "plan.csv", code=2).err
    assert "robot1 starts t/b at 1 s, during t/a" in refusal


def test_an_instance_brings_its_own_cell(rulega):
    pytest.importorskip("fjsplib", reason="needs the 'instances' extra")
    Path("shop.fjs").write_text("2 2 1.5\n2 2 1 5 2 7 1 2 3\n1 1 1 4\n")
    Path("plan.json").write_text(rulega("plan", "shop.fjs", *QUICK, "--json").out)
    assert "makespan of 9 s" in rulega("check", "shop.fjs", "--plan", "plan.json").out


def test_a_lot_is_numbered_and_goes_round_breaks_only_when_told_the_time(rulega):
    arguments = ("plan", *example("tending"), "--count", 3, *QUICK)
    plain = rulega(*arguments, "--json")
    assert "--start" in plain.err
    rows = json.loads(plain.out)["operations"]
    assert {row["task"] for row in rows} == {"shaft-1", "shaft-2", "shaft-3"}
    assert len(rows) == 3 * 6 and max(row["end"] for row in rows) < 200
    lunch = rulega(*arguments, "--start", "11:59", "--gantt", "plan.svg").out
    assert "the break of robot packer" in lunch and "infeed to lathe1" in lunch
    chart = Path("plan.svg").read_text()
    assert all(f">{label}<" in chart for label in ("travel", "break", "occupied by a span"))


def test_a_window_is_shown_with_how_much_of_it_is_used(rulega):
    assert "of 6 s after glue_seat" in rulega("plan", *example("glued"), *QUICK).out


def test_a_routing_is_planned_on_its_own_machines_and_converts_to_files_that_plan_the_same(rulega):
    Path("shop.csv").write_text("Zlecenie,Maszyna,Czas\nA,M1,7\nA,M2,5\nB,M2,4\nB,M1,6\n")
    said = ("--column", "job=Zlecenie", "--column", "machine=Maszyna", "--column", "duration=Czas")
    said += ("--unit", "min")
    direct = rulega("plan", "shop.csv", *said, "--robots", 4, "--json", *QUICK)
    assert json.loads(direct.out)["makespan"] == 13 * 60 and "--robots is not used" in direct.err
    assert "Makespan 780 s" in rulega("simulate", "shop.csv", *said).out
    rulega("convert", "shop.csv", *said, "-o", "task.yaml", "--cell-output", "cell.yaml")
    again = rulega("plan", "task.yaml", "--cell", "cell.yaml", "--json", *QUICK)
    assert json.loads(again.out)["operations"] == json.loads(direct.out)["operations"]
    assert (
        "this file is also an input"
        in rulega("convert", "shop.csv", *said, "-o", "shop.csv", code=2).err
    )


def write_due(due_at):
    Path("t.yaml").write_text(f"task: t\ndue_at: {due_at}\noperations: [{{id: a, duration: 8 h}}]")
    return "t.yaml", "--robots", 1


@pytest.mark.parametrize("command", ["plan", "simulate"])
@pytest.mark.parametrize(
    ("due_at", "start", "late", "note"),
    [
        ("14:00", "07:00", 3600, ""),
        ("05:00", "22:00", 3600, "means the next day"),
        ("05:00", "2027-03-27 22:00", 7200, "means the next day"),
        ("2027-10-31 04:00", "2027-10-30 22:00", 3600, ""),
        ("2027-01-03 04:00", "2027-01-04 06:00", 28_800, "due at once"),
    ],
)
def test_due_at_counts_from_the_start(rulega, berlin, command, due_at, start, late, note):
    output = rulega(command, *write_due(due_at), "--start", start)
    assert f"late by {late} s" in output.out
    assert note in output.err and bool(note) == bool(output.err)


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_due_at_and_shifts_agree_across_a_change_of_the_clocks(rulega, berlin, command):
    Path("cell.yaml").write_text('robots: {operator: {shifts: ["06:00-14:00"]}}')
    task, *_ = write_due("2027-03-28 13:30")
    output = rulega(command, task, "--cell", "cell.yaml", "--start", "2027-03-27 22:00")
    assert "late by 1800 s" in output.out


def test_due_at_needs_a_start_that_says_enough(rulega):
    assert "(--start HH:MM)" in rulega("plan", *write_due("14:00"), code=2).err
    assert "Valid" in rulega("check", *write_due("14:00")).out
    dated = write_due("2027-01-04 14:00")
    assert "with its date" in rulega("simulate", *dated, "--start", "06:00", code=2).err
    assert "over the limit" in rulega("check", *dated, "--start", "2026-01-04 06:00", code=2).err


def test_the_library_puts_first_the_task_whose_due_at_is_nearer():
    work, cell = (
        (rulega_ros.Operation(id="a", duration_ms=3_600_000),),
        rulega_ros.Cell.of_like_robots(1),
    )
    tasks = [rulega_ros.Task(id=at, operations=work, due_at=at) for at in ("07:00", "19:00")]
    for hour, first in ((6, "07:00"), (18, "19:00")):
        plan = rulega_ros.plan(tasks, cell, start=datetime.time(hour), max_schedules=50)
        assert plan.operations[0].task == first
    with pytest.raises(rulega_ros.InputError, match="time of day at the start must be given"):
        rulega_ros.plan(tasks, cell)


def test_no_control_character_of_an_old_history_reaches_a_terminal_or_a_sheet(rulega):
    shutil.copy(Path(__file__).parents[1] / "history/released/format-1.history", "old")
    table = rulega("history", "--file", "old", "--of", "states").out
    rulega("history", "--file", "old", "--of", "states", "--csv", "states.csv")
    for text in (table, Path("states.csv").read_text("utf-8-sig")):
        assert r"jam\x1b[2J\x9b\r\nnext" in text and text.replace("\n", "").isprintable()


def test_check_notes_a_window_that_a_running_cell_would_refuse(rulega):
    glue = {"id": "glue", "duration": 1}
    tight = write_task("tight.yaml", glue, {"id": "set", "duration": 1, "within": {"glue": 0.009}})
    noted = rulega("check", tight, "--count", 3).err
    assert noted.count("tight.yaml: the 'within' of 'set' leaves 0.009 s") == 1
    ample = write_task("ample.yaml", glue, {"id": "set", "duration": 1, "within": {"glue": 0.01}})
    assert rulega("check", ample).err == ""


def test_check_notes_a_plc_with_no_heartbeat(rulega):
    step = '{opcua: "opc.tcp://127.0.0.1:4840", node: "ns=2;s=Press"}'
    Path("plc.yaml").write_text(f"press:\n  operations:\n    default: {step}\n")
    noted = rulega("check", "--controllers", "plc.yaml").err
    assert noted.startswith("note: plc.yaml:3: ") and "has no heartbeat" in noted
