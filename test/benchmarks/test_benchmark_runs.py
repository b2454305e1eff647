"""A long run loses nothing, and lets no bad plan through."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.__main__ import main
from benchmarks.harness import plots, runner
from benchmarks.harness.parts import DEFAULT_PARTS
from benchmarks.harness.report import report
from benchmarks.harness.results import Results
from benchmarks.planning import methods
from benchmarks.planning.ablation import STUDIES
from benchmarks.planning.methods import AUTO_SECOND, CPSAT_30, Run
from benchmarks.problems.generators import small_project
from benchmarks.problems.instances import Instance
from benchmarks.simulated import good_pieces
from rulega_ros.model.errors import InputError
from rulega_ros.planner.decoding.repair import repair

INSTANCE = Instance("small", small_project(1, ratio=1, types=2))


def a_run(name, makespan, **fields):
    return Run(
        instance=name, size=9, lower=0, upper=100, critical_path=50, makespan=makespan, **fields
    )


@pytest.mark.parametrize(
    ("spoil", "known", "message"),
    [
        (lambda plan: replace(plan, operations=plan.operations[1:]), {}, "missing from the plan"),
        (lambda plan: replace(plan, optimal=True), {"upper_ms": 1}, "rules out the known plan"),
        (lambda plan: plan, {"lower_ms": 10**9}, "shorter than the known bound"),
        (lambda plan: replace(plan, schedules=101), {}, "101 schedules of 100"),
    ],
)
def test_a_wrong_plan_is_a_failure_and_no_figure(tmp_path, monkeypatch, spoil, known, message):
    monkeypatch.setattr(methods, "solve", lambda problem, **_: spoil(repair(problem)))
    results = Results(tmp_path)
    results.add(
        "j30", methods.BEST_RULE, methods.run(methods.BEST_RULE, replace(INSTANCE, **known))
    )
    assert results.runs("j30", methods.BEST_RULE) == {}
    assert message in report(results)


def test_every_row_of_the_ablation_changes_something_and_runs():
    for study in STUDIES:
        for variant in study.variants.values():
            assert variant.tuning != study.whole.tuning
            assert methods.run(replace(variant, schedules=200), INSTANCE).error == ""


def test_a_killed_run_is_continued_from_its_last_whole_line(tmp_path):
    Results(tmp_path).add("j120", AUTO_SECOND, a_run("first", 101))
    with (tmp_path / "results.jsonl").open("a") as file:
        file.write('{"set": "j1')
    Results(tmp_path).add("j120", AUTO_SECOND, a_run("second", 102))
    assert list(Results(tmp_path).runs("j120", AUTO_SECOND)) == ["first", "second"]


def test_quick_figures_never_mix_with_full_ones(tmp_path):
    Results(tmp_path, quick=True).add("j120", AUTO_SECOND, a_run("first", 100))
    assert "Quick mode" in report(Results(tmp_path))
    with pytest.raises(InputError, match="holds a quick run"):
        Results(tmp_path, quick=False)


def test_a_duel_is_judged_on_shared_instances_and_a_subset_is_stated(tmp_path):
    results = Results(tmp_path)
    results.note("size of rg300", 12)
    for name, ours, theirs in (("a", 97, 100), ("b", 101, 100)):
        results.add("rg300", AUTO_SECOND, a_run(name, ours))
        results.add("rg300", CPSAT_30, a_run(name, theirs))
    results.add("rg300", AUTO_SECOND, a_run("ours alone", 500))
    text = report(results)
    assert "| RG300 | 2 of 12 | 30 s | 1 | 0 | 1 | -1.0% |" in text


def test_cpsat_is_credited_with_the_better_of_its_two_models(tmp_path):
    results = Results(tmp_path)
    for method, makespan in ((AUTO_SECOND, 90), (CPSAT_30, 120), (methods.PAIRWISE_30, 100)):
        results.add("bench", method, a_run("a", makespan))
    assert "| Bench cells | all 1 | 30 s | 1 | 0 | 0 | -10.0% |" in report(results)
    assert "| Bench cells | all 1 | 1 | -25.0% |" in report(results)


def test_the_default_parts_are_those_that_the_manual_names():
    page = (Path(__file__).parents[2] / "docs/benchmarks.md").read_text()
    lists = re.findall(r"[Pp]arts?\s((?:`[\w-]+`(?:,\s|\sand\s)?)+)", page)
    assert set(re.findall(r"`(.+?)`", "".join(lists))) == set(DEFAULT_PARTS)


@pytest.mark.parametrize(
    ("options", "count"), [([], 4), (["--whole"], 10), (["--every", "cells=5"], 2)]
)
def test_a_part_has_its_own_sample_unless_told_otherwise(tmp_path, monkeypatch, options, count):
    monkeypatch.setattr("benchmarks.__main__._check_needs", lambda *_: None)
    monkeypatch.setattr("benchmarks.__main__.draw_plots", lambda _: None)
    monkeypatch.setattr(runner, "run", lambda method, instance: a_run(instance.name, 100))
    assert main(["cells", "--out", str(tmp_path), *options]) == 0
    assert len(Results(tmp_path).runs("cells", CPSAT_30)) == count


def test_what_the_plots_show():
    run = a_run("a", 100, trace=[(0, 130), (0.5, 120), (4, 100)], rules=[1, 26, 26, 100])
    assert [plots.makespan_at(run, moment) for moment in (0.1, 0.5, 9)] == [130, 120, 100]
    shares = plots.rule_frequencies([run])
    assert (shares[0], shares[25], shares[99], sum(shares)) == (25, 50, 25, 100)


def test_a_quick_run_writes_its_report_and_is_not_repeated(tmp_path, capsys, monkeypatch):
    arguments = ["paper", "schedules", "--quick", "--out", str(tmp_path)]
    assert main(arguments) == 0
    printed = capsys.readouterr()
    assert "j120 is left out: it needs --data" in printed.err
    assert "| GA1+A1 with 50,000 schedules | " in printed.out
    assert (tmp_path / "rule-frequencies.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setattr(methods, "solve", None)
    assert main(arguments) == 0
    assert (tmp_path / "report.md").read_text() in printed.out


def test_a_missing_set_is_named_before_anything_runs(tmp_path, capsys):
    assert main(["paper", "j120", "--data", str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    assert "the set j120 is missing" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_plain_rules_make_their_orders_and_break_no_promise():
    assert good_pieces.pieces_an_hour(1, good_pieces.RULES, 7) > 0
