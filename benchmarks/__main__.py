"""``make benchmark``: measure the chosen parts, then write the tables and the plots."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks.harness.parts import DEFAULT_PARTS, OTHER_PARTS, PARTS, Part
from benchmarks.harness.plots import draw_plots
from benchmarks.harness.report import report
from benchmarks.harness.results import Results, machine
from benchmarks.harness.runner import GENERATED, Runner
from benchmarks.planning.methods import PEERS
from benchmarks.problems.instances import SETS, files_of
from rulega_ros.model.errors import InputError


def _stride(text: str) -> tuple[str, int]:
    name, _, number = text.partition("=")
    sets = [*SETS, *GENERATED]
    if name not in sets or not number.isdecimal() or int(number) < 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} should be SET=K, with K at least 1 and SET one of {', '.join(sets)}"
        )
    return name, int(number)


def _part(name: str) -> str:
    if name not in PARTS:
        raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(PARTS)}")
    return name


def _listing(parts: Mapping[str, Part]) -> str:
    return "".join(
        f"\n  {name:<12}{part.minutes:>3} min {'*' if part.needs_quiet else ' '} {part.about}"
        for name, part in parts.items()
    )


def _parser() -> argparse.ArgumentParser:
    minutes = sum(part.minutes for part in DEFAULT_PARTS.values())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Measure the figures of docs/benchmarks.md, which describes the methods.",
        epilog=f"the default parts, which take about {minutes} minutes on two cores:"
        f"{_listing(DEFAULT_PARTS)}\n\nparts that run only when named:{_listing(OTHER_PARTS)}"
        "\n\nA part with a * measures time, so it needs a quiet machine.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("parts", nargs="*", type=_part, metavar="PART", help="the parts to measure (see below)")
    add("--data", type=Path, help="the folder of public sets; without it, only generated ones run")
    add("--quick", action="store_true", help="three instances a set, on a tenth of each budget")
    add("--whole", action="store_true", help="use whole sets in place of the parts' samples")
    add(
        "--every",
        type=_stride,
        action="append",
        default=[],
        metavar="SET=K",
        help="use every K-th instance of a set in place of the parts' samples",
    )
    add("--out", type=Path, help="the folder for results; a run that is in it is continued")
    add("--report", action="store_true", help="measure nothing, and report on what --out holds")
    return parser


def _check_needs(parts: Sequence[str], data: Path | None) -> None:
    """Find now what would otherwise be found missing half an hour in."""
    trials = [trial for name in parts for trial in PARTS[name].trials]
    if data:
        wanted = {trial.base for trial in trials} | ({"j120"} if "speed" in parts else set())
        for name in sorted(wanted - set(GENERATED)):
            files_of(data, name)
    solvers = {method.solver for trial in trials for method in trial.methods}
    solvers |= {"CP-SAT"} if "speed" in parts else set()
    for solver, package in PEERS.items():
        if solver in solvers and not find_spec(package):
            raise InputError(f"the package {package} is missing: `make benchmark` installs it")


def _run(options: argparse.Namespace) -> int:
    parts = [] if options.report else options.parts or list(DEFAULT_PARTS)
    data = options.data and options.data.expanduser().resolve()
    _check_needs(parts, data)
    if options.report and not (options.out and (options.out / "results.jsonl").exists()):
        raise InputError("--report needs --out with the folder of an earlier run")
    folder = options.out or Path("build/benchmarks") / time.strftime("%Y%m%d-%H%M%S")
    results = Results(folder, quick=None if options.report else options.quick)
    whole = dict.fromkeys([*SETS, *GENERATED], 1) if options.whole else {}
    runner, interrupted = Runner(results, data, whole | dict(options.every)), False
    if parts:
        results.note("machines", sorted({*results.notes.get("machines", ()), machine()}))
    try:
        for name in parts:
            runner.measure(name, PARTS[name])
    except KeyboardInterrupt:
        interrupted = True
    text = report(results)
    (folder / "report.md").write_text(text, encoding="utf-8")
    draw_plots(results)
    print(text)
    print(f"Saved in {folder}. To continue this run, add --out {folder}", file=sys.stderr)
    return 130 if interrupted else int(bool(results.errors()))


def main(arguments: Sequence[str] | None = None) -> int:
    """Exits 1 if a plan was refused or a part failed."""
    try:
        return _run(_parser().parse_intermixed_args(arguments))
    except (InputError, OSError) as error:
        print(f"benchmarks: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
