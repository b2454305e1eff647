"""Measures whatever a part needs and the results lack, and shows progress."""

from __future__ import annotations

import gc
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import cache
from multiprocessing import get_context
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from benchmarks.harness.parts import Part, Trial
from benchmarks.harness.results import Results
from benchmarks.planning.methods import Method, Run, run
from benchmarks.planning.probes import NEED_NO_DATA
from benchmarks.problems.floor_generators import bench_instances, due_instances, tending_instances
from benchmarks.problems.generators import cell_instances, paper_instances
from benchmarks.problems.instances import Instance, load_set
from benchmarks.problems.process_generators import plating_instances, pump_instances
from benchmarks.problems.variants import variant

GENERATED = {
    "paper": paper_instances,
    "cells": cell_instances,
    "tending": tending_instances,
    "bench": bench_instances,
    "due": due_instances,
    "plating": plating_instances,
    "pumps": pump_instances,
}
QUICK_INSTANCES = 3
_CHECKOUT = Path(__file__).parents[2]
_SECONDS_PER_LINE = 20

Job = tuple[Method, Instance, bool]


class Runner:
    """``every`` has strides by set, which replace those of the parts."""

    def __init__(self, results: Results, data: Path | None, every: Mapping[str, int]) -> None:
        self.results, self.data, self.every = results, data, every
        self.console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)

    def measure(self, name: str, part: Part) -> None:
        self.console.print(f"{time.strftime('%X')} {name}: {part.about}")
        for trial in part.trials:
            self._trial(trial)
        for probe in part.probes:
            self._probe(probe)
        if part.module and (text := self._output(name, *part.module.split())):
            self.results.note(name, text)

    def _instances(self, trial: Trial) -> list[Instance]:
        whole = _whole_set(self.data, trial.set)
        self.results.note(f"size of {trial.set}", len(whole))
        if self.results.quick:
            return whole[:: max(1, (len(whole) - 1) // (QUICK_INSTANCES - 1))]
        return whole[:: self.every.get(trial.base, trial.every)]

    def _trial(self, trial: Trial) -> None:
        if trial.set not in GENERATED and not self.data:
            self.console.print(f"  {trial.set} is left out: it needs --data")
            return
        done = {method: self.results.runs(trial.set, method) for method in trial.methods}
        jobs = [
            (method, instance, self.results.quick)
            for instance in self._instances(trial)
            for method in done
            if instance.name not in done[method]
        ]
        for method, result in self._shown(trial.set, _perform_all(jobs), len(jobs)):
            self.results.add(trial.set, method, result)
            if result.error:
                self.console.print(f"  {result.instance}, {method.name}: {result.error}")

    def _probe(self, probe: str) -> None:
        if not self.data and probe not in NEED_NO_DATA:
            self.console.print(f"  {probe} is left out: it needs --data")
        elif text := self._output(probe, "benchmarks.planning.probes", probe, str(self.data)):
            self.results.note(probe, json.loads(text))

    def _output(self, name: str, module: str, *arguments: str) -> str:
        """What a module prints. Nothing if it was run before, or if it fails."""
        if name in self.results.notes:
            return ""
        self.console.print(f"  {name}")
        quick = ["--quick"] if self.results.quick else []
        ended = subprocess.run(
            [sys.executable, "-m", module, *arguments, *quick],
            stdout=subprocess.PIPE,
            text=True,
            cwd=_CHECKOUT,
            env={**os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"},
        )
        if ended.returncode:
            self.console.print(ended.stdout)
        self.results.note_error(name, f"exit code {ended.returncode}" if ended.returncode else "")
        return "" if ended.returncode else ended.stdout

    def _shown(
        self, label: str, outcomes: Iterable[tuple[Method, Run]], total: int
    ) -> Iterator[tuple[Method, Run]]:
        """The bar is drawn only between runs, so that it takes no time from one."""
        plain, last_line = not self.console.is_terminal, time.monotonic()
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        bar = Progress(*columns, console=self.console, auto_refresh=False, transient=True)
        with nullcontext() if plain else bar:
            task = bar.add_task(f"  {label}", total=total)
            for count, outcome in enumerate(outcomes, 1):
                yield outcome
                bar.update(task, completed=count, refresh=not plain)
                if count == total or (plain and time.monotonic() > last_line + _SECONDS_PER_LINE):
                    self.console.print(f"  {label}: {count} of {total} runs")
                    last_line = time.monotonic()


@cache
def _whole_set(data: Path, name: str) -> list[Instance]:
    name, _, change = name.partition(" with ")
    if change:
        return [variant(each, change) for each in _whole_set(data, name)]
    instances = GENERATED[name]() if name in GENERATED else load_set(data, name)
    # Otherwise the garbage collector would walk through whole sets on the planner's time.
    gc.freeze()
    return instances


def _perform(job: Job) -> tuple[Method, Run]:
    method, instance, quick = job
    return method, run(method.shortened() if quick else method, instance)


def _perform_all(jobs: list[Job]) -> Iterator[tuple[Method, Run]]:
    """A run against the clock has the machine to itself. Counted runs go one to a core."""
    if any(method.timed or quick for method, _, quick in jobs):
        yield from map(_perform, jobs)
    elif jobs:
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            yield from pool.map(_perform, jobs)
