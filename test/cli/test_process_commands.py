"""``plan``, ``check`` and ``simulate`` on files with the keys of the process."""

import json
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "pumps"
TASKS = [EXAMPLE / f"{name}.yaml" for name in ("small", "large", "rotors")]
PUMPS = (*TASKS, "--cell", EXAMPLE / "cell.yaml", "--count", 3)
QUICK = ("--max-schedules", 300)
MONDAY = ("--start", "2027-01-04 09:58")


def test_several_tasks_share_stock_and_their_saved_plans_are_valid(rulega):
    printed = rulega("plan", *PUMPS, *MONDAY, *QUICK, "--json", "--csv", "plan.csv").out
    Path("plan.json").write_text(printed)
    plan = json.loads(printed)
    assert set(plan["refills"][0]) == {"stock", "start", "end", "robots"}
    assert {each["id"] for each in plan["operations"] if "way" in each} == {"bolt"}
    assert {tuple(each["robots"]) for each in plan["operations"] if each["id"] == "fit"} == {
        ("press", "operator")
    }
    for saved in ("plan.json", "plan.csv"):
        assert "The plan is valid" in rulega("check", *PUMPS, *MONDAY, "--plan", saved).out


def test_a_shortage_is_refused_at_the_line_of_its_stock(rulega):
    without_rotors = [each for each in PUMPS if each != TASKS[-1]]
    assert (
        "cell.yaml:25: stock 'rotors' is short by 6" in rulega("check", *without_rotors, code=2).err
    )


@pytest.mark.parametrize(
    ("start", "words"),
    [((), "shifts and breaks are left out"), (("--start", "09:00"), "are read for today")],
)
def test_a_note_says_how_hours_are_read(rulega, caplog, start, words):
    printed = rulega("plan", *PUMPS, *start, *QUICK, "--json")
    assert words in printed.err + caplog.text


def test_stock_without_a_cell_file_is_refused_with_the_remedy(rulega):
    Path("t.yaml").write_text("task: t\noperations: [{id: o, duration: 1, takes: {shims: 1}}]")
    refusal = rulega("plan", "t.yaml", "--robots", 2, code=2).err
    assert "unknown stock 'shims'; name it in a cell file" in refusal


def test_a_comparison_varies_the_arms_and_keeps_people_and_machines(rulega):
    arguments = ("plan", *PUMPS, *MONDAY, *QUICK, "--robots", "1-3")
    plans = json.loads(rulega(*arguments, "--json").out)
    assert [plan["arms"] for plan in plans] == [["left", "right", "right#2"][:n] for n in (1, 2, 3)]
    assert plans[0]["refills"] and plans[2]["makespan"] <= plans[0]["makespan"]
    report = rulega(*arguments).out
    assert "These robots count as arms: left, right. Added robots are copies of right." in report
    assert "not counted: winder, press, gauge, oven, tester, operator." in report


def test_a_plan_is_for_the_likeliest_outcomes_and_says_so(rulega, caplog):
    printed = rulega("plan", *PUMPS, *MONDAY, *QUICK, "--gantt", "plan.svg")
    assert "only what runs when 'test' finds 'good'" in printed.err + caplog.text
    assert "small-1/pack" in printed.out
    assert not any(f"/{name} " in printed.out for name in ("strip", "bin", "return"))


def test_a_cell_is_checked_with_its_products(rulega):
    assert rulega("check", "--cell", EXAMPLE / "cell.yaml").out == "Valid: 8 robots, 3 products.\n"
    assert "Valid: 9 tasks" in rulega("check", *PUMPS).out


def test_converting_a_task_keeps_every_branch(rulega):
    assert 'back_to: "glue"' in rulega("convert", TASKS[0]).out


def test_check_finds_a_lock_that_only_an_unlikely_outcome_meets(rulega):
    Path("cell.yaml").write_text("robots: {arm: {}}\nresources: {nest: 1}")
    Path("t.yaml").write_text("""
task: t
operations:
  - {id: look, duration: 1, outcomes: {good: 0.9, bad: 0.1}}
  - {id: fix, duration: 1, when: {look: bad}, uses: nest}
  - {id: pack, duration: 1, after: fix}
spans: [{holds: nest, first: look, last: pack}]
""")
    refusal = rulega("check", "t.yaml", "--cell", "cell.yaml", code=2).err
    assert "(when 'look' finds 'bad')" in refusal


def test_a_simulation_has_the_outcomes_that_its_scenario_forces(rulega):
    Path("luck.yaml").write_text("outcomes: {small/test: [leak, good], large/test: [cracked]}")
    files = (*TASKS[:2], "--cell", EXAMPLE / "cell.yaml", "--scenario", "luck.yaml")
    run = json.loads(rulega("simulate", *files, *MONDAY, "--json").out)
    tests = [each for each in run["operations"] if each["id"] == "test"]
    assert sorted((each["task"], each["outcome"]) for each in tests) == [
        ("large", "cracked"),
        ("small", "good"),
        ("small", "leak"),
    ]
    assert run["scrapped"] == ["large"]


@pytest.mark.parametrize("command", ["check", "plan"])
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("from: nest, to: nest", "t.yaml:3: operation 'a' goes from 'nest' to the same place"),
        ("ways: [{skill: wled}, {}]", "t.yaml:3: operation 'a', way 0 is never chosen"),
    ],
)
def test_work_that_will_not_be_done_gets_a_note(rulega, caplog, command, keys, words):
    Path("cell.yaml").write_text("robots: {arm: {skills: weld}}")
    Path("t.yaml").write_text(f"task: t\noperations:\n  - {{id: a, duration: 1, {keys}}}\n")
    assert words in rulega(command, "t.yaml", "--cell", "cell.yaml").err + caplog.text


@pytest.mark.parametrize("start", [(), ("--start", "05:00")])
def test_partners_that_never_meet_are_refused_by_name(rulega, start):
    Path("cell.yaml").write_text("robots: {a: {breaks: 13:00-05:00}, b: {breaks: 21:00-13:00}}")
    Path("t.yaml").write_text("task: t\noperations: [{id: x, duration: 600, robots: 2}]")
    refusal = rulega("check", "t.yaml", "--cell", "cell.yaml", *start, code=2).err
    assert "t.yaml:2: " in refusal and "a and b share no working time" in refusal
