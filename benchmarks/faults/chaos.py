"""Seeded runs of the real dispatcher under every fault. ``--seed N`` replays one, with its log."""

from __future__ import annotations

import argparse
import gc
import math
import multiprocessing
import sys
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field

from benchmarks.faults import branches

_SEEDS_A_JOB = 50
_SEEDS_A_NOTE = 5000
_RARE = 0.001
"""A branch is rare if less than this share of the runs take it."""


@dataclass
class Record:
    """What a number of runs have come to."""

    runs: int = 0
    seconds: float = 0.0
    """Of processor time."""
    failures: dict[int, str] = field(default_factory=dict)
    tally: Counter[str] = field(default_factory=Counter)
    takers: Counter[str] = field(default_factory=Counter)
    """How many runs took each branch."""

    def add(self, other: Record) -> None:
        self.runs += other.runs
        self.seconds += other.seconds
        self.failures |= other.failures
        self.tally.update(other.tally)
        self.takers.update(other.takers)


def judge(seeds: range) -> Record:
    # Imported late: a worker must first arrange to count the dispatcher's branches.
    from rulega_ros.sim.faults.draw import Kind
    from rulega_ros.sim.faults.run import run_chaos

    record, began = Record(runs=len(seeds)), time.process_time()
    for seed in seeds:
        branches.taken.clear()
        record.tally[f"runs: {Kind.of(seed).size}"] += 1
        try:
            verdict = run_chaos(seed)
        except Exception:
            record.failures[seed] = traceback.format_exc(limit=-2)
        else:
            record.tally.update(verdict.tally)
            if verdict.violations:
                record.failures[seed] = verdict.violations[0]
        record.takers.update(branches.taken)
    gc.collect()
    record.seconds = time.process_time() - began
    return record


def replay(seed: int) -> int:
    from rulega_ros.sim.faults.run import run_chaos

    verdict = run_chaos(seed, print)
    print("\n".join(verdict.violations) or "No promise was broken.")
    return 1 if verdict.violations else 0


def sweep(seeds: range, processes: int, *, minutes: float = math.inf) -> int:
    began, record = time.monotonic(), Record()
    jobs = (seeds[at : at + _SEEDS_A_JOB] for at in range(0, len(seeds), _SEEDS_A_JOB))
    with multiprocessing.get_context("spawn").Pool(processes, _prepare_worker) as pool:
        for part in pool.imap(judge, jobs):
            record.add(part)
            for seed, text in part.failures.items():
                print(f"--seed {seed}: {text}", flush=True)
            if record.runs % _SEEDS_A_NOTE == 0:
                print(f"chaos: {record.runs} of {len(seeds)} seeds", file=sys.stderr)
            if time.monotonic() - began > 60 * minutes:
                break
    _report_runs(seeds[: record.runs], record, time.monotonic() - began)
    _report_branches(record)
    return 1 if record.failures else 0


def _prepare_worker() -> None:
    """Garbage is collected once a job, since a run leaves little and the search for it is dear."""
    branches.count_branches()
    judge(range(0))
    gc.freeze()
    gc.disable()


def _report_runs(seeds: range, record: Record, seconds: float) -> None:
    print(f"Seeds {seeds[0]:,} to {seeds[-1]:,}: {len(record.failures)} failed.")
    each_ms = 1000 * record.seconds / record.runs
    print(f"They took {seconds:,.0f} s, and {each_ms:.1f} ms of processor time each.")
    print(f"\n| Count | In {record.runs:,} runs |\n|---|---:|")
    for what, count in sorted(record.tally.items()):
        print(f"| {what} | {count:,} |")


def _report_branches(record: Record) -> None:
    every, takers = branches.all_branches(), record.takers
    counted = [branch for branch in every if not branch.needs_files]
    reached = sum(branch.place in takers for branch in counted)
    print(
        f"\nThe runs took {reached} of the {len(counted)} branches in dispatch/ "
        f"({reached / len(counted):.1%}). {len(every) - len(counted)} more need real files. "
        "The rare ones:\n\n| Branch | Condition | Runs |\n|---|---|---:|"
    )
    for branch in sorted(counted, key=lambda branch: takers[branch.place]):
        if (runs := takers[branch.place]) < max(1, _RARE * record.runs):
            condition = branch.condition.replace("|", "\\|")
            print(f"| {branch.place} `{branch.function}` | `{condition}` | {runs:,} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, help="replay this seed")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100_000, help="how many seeds")
    parser.add_argument("--quick", dest="count", action="store_const", const=500)
    parser.add_argument("--minutes", type=float, default=math.inf, help="stop after this long")
    parser.add_argument("--processes", type=int, default=multiprocessing.cpu_count())
    args = parser.parse_args()
    if args.seed is not None:
        return replay(args.seed)
    if args.count < 1:
        parser.error("--count must be 1 or more")
    return sweep(range(args.first, args.first + args.count), args.processes, minutes=args.minutes)


if __name__ == "__main__":
    sys.exit(main())
