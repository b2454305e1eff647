"""Seeded runs of the real dispatcher under every fault. ``--seed N`` replays one, with its log."""

from __future__ import annotations

import argparse
import math
import multiprocessing
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from benchmarks.faults import branches

if TYPE_CHECKING:
    from rulega_ros.sim.faults.run import Verdict

LARGE_EVERY = 100
"""A seed that this divides gives a large cell."""
_RARE = 0.02
"""A branch is rare if less than this share of the runs take it."""


@dataclass
class Record:
    """Of one run, or the sum of several. ``takers`` counts the runs that took each branch."""

    runs: int = 0
    tally: Counter[str] = field(default_factory=Counter)
    taken: Counter[tuple[str, int]] = field(default_factory=Counter)
    takers: Counter[tuple[str, int]] = field(default_factory=Counter)

    def add(self, tally: Counter[str], taken: Counter[tuple[str, int]]) -> None:
        self.runs += 1
        self.tally.update(tally)
        self.taken.update(taken)
        self.takers.update(taken.keys())


def is_large(seed: int) -> bool:
    return seed % LARGE_EVERY == 0


def run(seed: int, log: Callable[[str], None] | None = None, *, floor: bool = True) -> Verdict:
    # Imported late: a worker must first arrange to count the dispatcher's branches.
    from rulega_ros.sim.faults.run import run_chaos

    return run_chaos(seed, log, large=is_large(seed), floor=floor)


def judge(
    seed: int, *, floor: bool = True
) -> tuple[int, list[str], Counter[str], Counter[tuple[str, int]]]:
    branches.taken.clear()
    try:
        verdict = run(seed, floor=floor)
    except Exception:
        return seed, [traceback.format_exc(limit=-2)], Counter(), branches.taken.copy()
    return seed, verdict.violations, verdict.tally, branches.taken.copy()


def replay(seed: int, *, floor: bool = True) -> int:
    found = run(seed, print, floor=floor).violations
    print("\n".join(found) or "No promise was broken.")
    return 1 if found else 0


def sweep(seeds: range, processes: int, *, floor: bool = True, minutes: float = math.inf) -> int:
    deadline = time.monotonic() + 60 * minutes
    failed, small, large = 0, Record(), Record()
    with multiprocessing.get_context("spawn").Pool(processes, branches.count_branches) as pool:
        results = pool.imap(partial(judge, floor=floor), seeds, chunksize=max(1, 50 // seeds.step))
        for count, (seed, violations, tally, taken) in enumerate(results, 1):
            (large if is_large(seed) else small).add(tally, taken)
            if violations:
                failed += 1
                print(f"--seed {seed}: {violations[0]}", flush=True)
            if count % 1000 == 0:
                print(f"chaos: {count} of {len(seeds)} seeds", file=sys.stderr)
            if time.monotonic() > deadline:
                seeds = seeds[:count]
                break
    print(f"Seeds {seeds[0]:,} to {seeds[-1]:,}: {failed} failed.")
    print(f"\n| Count | In {small.runs:,} small cells | In {large.runs:,} large |\n|---|---|---|")
    for what in sorted(small.tally + large.tally):
        print(f"| {what} | {small.tally[what]:,} | {large.tally[what]:,} |")
    report_branches(small, large)
    return 1 if failed else 0


def report_branches(small: Record, large: Record) -> None:
    every, takers = branches.all_branches(), small.takers + large.takers
    reached = sum(branch[:2] in takers for branch in every)
    print(f"\nThe runs took {reached} of the {len(every)} branches in dispatch/. The rare ones:")
    print(
        "\n| Branch | Condition | Runs | Times in small cells | In large |\n|---|---|---|---|---|"
    )
    for branch in sorted(every, key=lambda branch: takers[branch[:2]]):
        key, condition = branch[:2], branch.condition.replace("|", "\\|")
        if takers[key] < _RARE * (small.runs + large.runs):
            print(
                f"| {branch.file}:{branch.line} `{branch.function}` | `{condition}` "
                f"| {takers[key]:,} | {small.taken[key]:,} | {large.taken[key]:,} |"
            )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, help="replay this seed")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100_000, help="how many seeds")
    parser.add_argument("--quick", dest="count", action="store_const", const=500)
    parser.add_argument("--only-large", action="store_true", help="skip the small cells' seeds")
    parser.add_argument("--minutes", type=float, default=math.inf, help="stop after this long")
    parser.add_argument("--plain", action="store_true", help="no places, spans, windows or breaks")
    parser.add_argument("--processes", type=int, default=multiprocessing.cpu_count())
    args = parser.parse_args()
    if args.seed is not None:
        return replay(args.seed, floor=not args.plain)
    if args.count < 1:
        parser.error("--count must be 1 or more")
    step = LARGE_EVERY if args.only_large else 1
    first = args.first + -args.first % step
    return sweep(
        range(first, first + args.count * step, step),
        args.processes,
        floor=not args.plain,
        minutes=args.minutes,
    )


if __name__ == "__main__":
    sys.exit(main())
