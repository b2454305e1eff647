"""The sweep counts the dispatcher's branches without changing what it does."""

import re

from benchmarks.faults import branches, chaos
from rulega_ros.sim.faults.run import run_chaos


def test_a_sweep_reports_the_same_runs_and_the_branches_that_they_missed(capsys):
    seeds = range(1, 16)
    assert chaos.sweep(seeds, processes=1) == 0
    report = capsys.readouterr().out
    done = sum(run_chaos(seed).tally["operations done"] for seed in seeds)
    assert f"| operations done | {done} |" in report
    reached, every = map(int, re.search(r"took (\d+) of the (\d+) branches", report).groups())
    assert every / 2 < reached == every - report.count("` | 0 |")
    # No run has wrong settings, and every run sends commands.
    assert "settings.py" in report and "command.resend_ms" not in report


def test_only_functions_that_exist_are_left_out_as_needing_files():
    left_out = {(each.file, each.function) for each in branches.all_branches() if each.needs_files}
    assert left_out == {(f, name) for f, names in branches.NEED_FILES.items() for name in names}
