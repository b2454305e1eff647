"""A long run loses nothing, and lets no bad plan through."""

from dataclasses import replace

import pytest

from benchmarks.__main__ import main
from benchmarks.harness import plots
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
    assert "RG300 (2 of 12)" in text
    assert "| 1 / 0 / 1 | -1.00 (-3.0 to +1.0) |" in text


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
    assert "| GA1+A1, 50,000 schedules | " in printed.out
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
