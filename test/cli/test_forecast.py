"""``rulega forecast``: orders on the real dispatcher, and what one more robot would buy."""

import json
from pathlib import Path

import pytest

CELL = """
robots:
  arm: {skills: [fit], shifts: ["Mon-Fri 06:00-07:00"]}
  tester: {skills: [test], dedicated: true}
products:
  pump:
    task:
      operations:
        - {id: fit, duration: 60, skill: fit}
        - {id: test, duration: 10, skill: test, after: [fit], outcomes: {good: 0.9, cracked: 0.1}}
        - {id: bin, duration: 1, skill: test, when: {test: cracked}, scraps: true}
"""
FORECAST = ("forecast", "--cell", "cell.yaml")


@pytest.fixture(autouse=True)
def cell(rulega):
    Path("cell.yaml").write_text(CELL)


def test_another_bottleneck_robot_pays_and_another_idle_one_is_noise(rulega):
    more = ("--add-robot", "arm", "--add-robot", "tester")
    found = json.loads(rulega(*FORECAST, "--order", "pump=20@1h", *more, "--runs", 4, "--json").out)
    for run in found["runs"]:
        assert (run["made"], run["makespan"]) == (20, 60 * (20 + run["scrapped"]) + 10)
    assert len({run["scrapped"] for run in found["runs"]}) > 1
    assert (found["bottleneck"], found["orders"][0]["chance"]) == ("arm", 1)
    arm, tester = found["additions"]
    assert [run["scrapped"] for run in arm["runs"]] == [run["scrapped"] for run in found["runs"]]
    assert 0.6 < arm["gain"]["low"] < arm["gain"]["high"] < 1.1 and not arm["is_noise"]
    assert tester["is_noise"]


@pytest.mark.parametrize(("runs", "words"), [(2, "More runs are needed"), (3, "95% interval")])
def test_two_runs_are_too_few_for_an_interval(rulega, runs, words):
    text = " ".join(rulega(*FORECAST, "--order", "pump=2", "--runs", runs).out.split())
    assert [each for each in ("More runs are needed", "95% interval") if each in text] == [words]


def test_what_is_made_between_shifts_counts_with_its_time(rulega):
    Path("cell.yaml").write_text("""
    robots: {arm: {skills: [fit]}, person: {skills: [refill], shifts: ["Mon-Fri 06:00-07:00"]}}
    stock: {screws: {level: 5, capacity: 5, refill: {duration: 1, skill: refill}}}
    products:
      pump: {task: {operations: [{id: fit, duration: 60, skill: fit, takes: {screws: 1}}]}}
    """)
    sunday = ("--start", "2027-01-10 12:00", "--runs", 1, "--json")
    found = json.loads(rulega(*FORECAST, "--order", "pump=10", *sunday).out)
    assert 58 < found["pieces_per_hour"]["mean"] <= 60


def test_an_order_goes_on_after_the_weekend(rulega):
    start = ("--start", "2027-01-08 06:30")
    shown = rulega(*FORECAST, "--order", "pump=40", *start, "--runs", 2).out
    assert "Mon 2027-01-11 06:" in shown and "good pieces in a shift of 1 h" in shown


def test_a_due_time_after_a_change_of_the_clocks_stays_as_it_was_typed(rulega, berlin):
    times = ("--start", "2027-03-26 06:30", "--due", "2027-03-29 06:50", "--runs", 1)
    assert "Mon 2027-03-29 06:50" in rulega(*FORECAST, "--order", "pump=1", *times).out


def test_a_run_that_stands_still_says_why(rulega):
    short = CELL.replace("skill: fit}", "skill: fit, takes: {screws: 1}}") + "stock: {screws: 3}"
    Path("cell.yaml").write_text(short)
    printed = rulega(*FORECAST, "--order", "pump=9", "--runs", 1, "--json", code=1)
    assert "screws" in json.loads(printed.out)["runs"][0]["trouble"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--order", "pmup=3"), "did you mean 'pump'"),
        (("--order", "pump"), "PRODUCT=COUNT"),
        (("--order", "pump=0"), "pump=0"),
        (("--order", "pump=3", "--add-robot", "leg"), "'leg'"),
    ],
)
def test_a_mistake_is_named(rulega, arguments, words):
    assert words in rulega(*FORECAST, *arguments, code=2).err


def test_a_piece_that_needs_an_operator_is_given_up_and_replaced(rulega):
    Path("cell.yaml").write_text(CELL.replace("scraps: true", "back_to: fit"))
    Path("luck.yaml").write_text("outcomes: {pump-1/test: [cracked, cracked], pump-2/test: [good]}")
    asked = ("--order", "pump=1", "--scenario", "luck.yaml", "--runs", 1, "--json")
    (run,) = json.loads(rulega(*FORECAST, *asked).out)["runs"]
    assert (run["made"], run["abandoned"], run["makespan"]) == (1, 1, 70 + 1 + 70 + 60 + 70)


def test_a_day_off_is_not_counted_as_working_time(rulega):
    Path("cell.yaml").write_text(CELL.replace('07:00"]', '07:00"], breaks: ["2027-01-04"]'))
    asked = ("--order", "pump=9", "--start", "2027-01-04 06:00", "--runs", 1, "--json")
    assert json.loads(rulega(*FORECAST, *asked).out)["loads"]["arm"] > 0.95


def test_only_a_given_scenario_gets_the_note_that_it_has_no_noise(rulega):
    brief = (*FORECAST, "--order", "pump=1", "--start", "2027-01-04 06:00", "--runs", "1")
    assert "duration_noise" not in rulega(*brief).err
    Path("calm.yaml").write_text("duration_noise: 0")
    assert "no duration_noise" in rulega(*brief, "--scenario", "calm.yaml").err
