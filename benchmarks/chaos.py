"""Seeded runs of the real dispatcher under every fault. ``--seed N`` replays one, with its log."""

from __future__ import annotations

import argparse
import multiprocessing
import sys
import traceback
from collections import Counter

from rulega_ros.sim.chaos import Verdict, run_chaos


def judge(seed: int) -> tuple[int, Verdict]:
    try:
        return seed, run_chaos(seed)
    except Exception:
        return seed, Verdict([traceback.format_exc(limit=-2)], Counter())


def replay(seed: int) -> int:
    found = run_chaos(seed, print).violations
    print("\n".join(found) or "No promise was broken.")
    return 1 if found else 0


def sweep(seeds: range, processes: int) -> int:
    failed = 0
    tally: Counter[str] = Counter()
    with multiprocessing.Pool(processes) as pool:
        for count, (seed, verdict) in enumerate(pool.imap(judge, seeds, chunksize=50), 1):
            tally += verdict.tally
            if verdict.violations:
                failed += 1
                print(f"--seed {seed}: {verdict.violations[0]}", flush=True)
            if count % 1000 == 0:
                print(f"chaos: {count} of {len(seeds)} seeds", file=sys.stderr)
    print(f"Seeds {seeds[0]:,} to {seeds[-1]:,}: {failed} failed.")
    print("\n| In all runs | Count |\n|---|---|")
    for what, count in sorted(tally.items()):
        print(f"| {what} | {count:,} |")
    return 1 if failed else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, help="replay this seed")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100_000, help="how many seeds")
    parser.add_argument("--quick", dest="count", action="store_const", const=500)
    parser.add_argument("--processes", type=int, default=multiprocessing.cpu_count())
    args = parser.parse_args()
    if args.seed is not None:
        return replay(args.seed)
    return sweep(range(args.first, args.first + args.count), args.processes)


if __name__ == "__main__":
    sys.exit(main())
