"""``rulega simulate --runs``, on cells small enough to work out on paper."""

import json

import pytest

from rulega_ros.cli.main import main
from rulega_ros.model.forecast import Forecast, Run, percentiles
from rulega_ros.views.forecast import forecast_to_json

CELL = {
    "robots": {"arm": {}, "press": {"skills": ["press"], "dedicated": True}},
    "resources": {"fixture": 2},
}
TASK = {
    "task": "hub",
    "due": 25,
    "holds": {"fixture": 1},
    "operations": [
        {"id": "load", "duration": 1},
        {"id": "[red]press", "duration": 10, "skill": "press", "after": ["load"]},
    ],
}


@pytest.fixture
def simulate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*flags, scenario=None, code=0):
        for name, content in ("cell", CELL), ("task", TASK), ("scenario", scenario):
            (tmp_path / f"{name}.yaml").write_text(json.dumps(content))
        if scenario:
            flags += ("--scenario", "scenario.yaml")
        assert main(["simulate", "task.yaml", "--cell", "cell.yaml", *map(str, flags)]) == code
        return capsys.readouterr()

    return run


def test_output_chances_and_the_ranking_are_those_worked_out(simulate):
    output = simulate("--count", 4, "--runs", 2, "--json")
    found = json.loads(output.out)
    assert "runs differ only in their plans" in output.err
    assert found["makespan"] == {"p5": 41, "p50": 41, "p95": 41}
    assert found["products_per_hour"]["p50"] == pytest.approx(4 * 3600 / 41, abs=0.001)
    assert sum(each["chance"] for each in found["due"]) == 2
    gains = {each["change"]: each["gain"] for each in found["changes"]}
    assert list(gains)[:2] == ["another robot like press", "[red]press 20% quicker"]
    assert gains["another robot like press"] == pytest.approx(41 / 23 - 1, abs=0.001)
    assert gains["[red]press 20% quicker"] == pytest.approx(41 / 33 - 1, abs=0.001)
    assert gains["another fixture"] == gains["another robot like arm"] == 0


def test_each_run_is_the_one_that_its_seed_gives_alone(simulate):
    noise = {"duration_noise": 0.3}
    flags = ("--count", 2, "--json")
    found = json.loads(simulate(*flags, "--runs", 3, "--what-if", 0, scenario=noise).out)
    alone = (simulate(*flags, "--seed", seed, scenario=noise).out for seed in range(3))
    makespans = sorted(json.loads(text)["makespan"] for text in alone)
    assert list(found["makespan"].values()) == makespans
    assert len(set(makespans)) == 3
    assert found["changes"] == []


def test_the_tables_keep_names_as_text(simulate):
    text = simulate("--runs", 1).out
    assert "[red]press 20% quicker" in text
    assert "327.3 products an hour: the median of 1 run" in text


def test_a_run_that_fails_counts_against_the_due_time_and_not_in_the_output():
    runs = {0: Run({"hub": 10_000}), 1: Run({}, "it waits for an operator")}
    forecast = Forecast(dues_ms={"hub": 25_000}, runs=runs, changes={"more": {1: runs[0]}})
    found = forecast_to_json(forecast)
    assert (found["failed"], found["due"][0]["chance"]) == (1, 0.5)
    assert (found["products_per_hour"]["p5"], found["changes"]) == (360, [])


def test_a_mistake_that_only_a_run_finds_is_bad_input(simulate):
    scenario = {"events": [{"at": 5, "robot": "oven", "fault": 1}]}
    assert "oven" in simulate("--runs", 2, scenario=scenario, code=2).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(("--runs", 2, "--csv", "x.csv"), "save one run"), (("--what-if", 2), "needs --runs")],
)
def test_flags_that_do_not_go_together_are_refused(simulate, flags, cause):
    assert cause in simulate(*flags, code=2).err


def test_percentiles_are_by_nearest_rank():
    assert percentiles(range(1, 101)) == {5: 5, 50: 50, 95: 95}
    assert percentiles([]) == {}
