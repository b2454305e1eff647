"""The sweep counts the dispatcher's branches without changing what it does."""

import re

from benchmarks.faults import chaos


def test_a_sweep_reports_the_same_runs_and_the_branches_that_they_missed(capsys):
    seeds = range(1, 21)
    assert chaos.sweep(seeds, processes=1) == 0
    report = capsys.readouterr().out
    done = sum(chaos.run(seed).tally["operations done"] for seed in seeds)
    assert f"| operations done | {done} | 0 |" in report
    reached, every = map(int, re.search(r"took (\d+) of the (\d+) branches", report).groups())
    assert every / 2 < reached == every - report.count("| 0 | 0 | 0 |")
    # No run has a journal that fails, and every run sends commands.
    assert "`except JournalError` | 0 |" in report and "now >= attempt.resend_ms" not in report
