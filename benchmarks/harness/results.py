"""A run's folder. Each figure is saved as it is measured, so that a run can be continued."""

from __future__ import annotations

import json
import os
import platform
import subprocess
from collections import defaultdict
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

from benchmarks.planning.methods import Method, Run
from rulega_ros.model.errors import InputError


class Results:
    """Runs by set, method and instance; and notes, which are any other figure, by name."""

    def __init__(self, folder: Path, *, quick: bool | None = None) -> None:
        self.folder = folder
        self.notes: dict[str, Any] = {}
        self._runs: dict[tuple[str, str], dict[str, Run]] = defaultdict(dict)
        self._path = folder / "results.jsonl"
        folder.mkdir(parents=True, exist_ok=True)
        if self._path.exists():
            self._read()
        if "quick" not in self.notes:
            self.note("quick", bool(quick))
        self.quick: bool = self.notes["quick"]
        if quick not in (None, self.quick):
            raise InputError(f"{folder} holds a {'full' if quick else 'quick'} run: name another")

    def runs(self, name: str, method: Method) -> dict[str, Run]:
        """The runs that gave a valid plan, by instance."""
        return {key: run for key, run in self._runs[name, method.name].items() if not run.error}

    def errors(self) -> list[str]:
        failed = [
            f"{name}, {method}, {run.instance}: {run.error}"
            for (name, method), runs in self._runs.items()
            for run in runs.values()
            if run.error
        ]
        return failed + [
            f"{key.removeprefix('error in ')}: {text}"
            for key, text in self.notes.items()
            if key.startswith("error in ") and text
        ]

    def add(self, name: str, method: Method, run: Run) -> None:
        self._save({"set": name, "method": method.name, "run": asdict(run)})

    def note(self, name: str, value: Any) -> None:
        self._save({"note": name, "value": value})

    def note_error(self, name: str, text: str) -> None:
        """An empty text takes an earlier error back."""
        self.note(f"error in {name}", text)

    def _save(self, record: dict[str, Any]) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(record) + "\n")
        self._take(record)

    def _take(self, record: dict[str, Any]) -> None:
        if "note" in record:
            self.notes[record["note"]] = record["value"]
        else:
            run = Run(**record["run"])
            self._runs[record["set"], record["method"]][run.instance] = run

    def _read(self) -> None:
        whole, newline, torn = self._path.read_bytes().rpartition(b"\n")
        for number, line in enumerate(whole.splitlines(), 1):
            try:
                self._take(json.loads(line))
            except (ValueError, KeyError, TypeError):
                raise InputError(f"{self._path}, line {number}: not a benchmark's record") from None
        # A run that was killed may have left half a line.
        if torn:
            os.truncate(self._path, len(whole + newline))


def machine() -> str:
    """What the figures were measured on."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    words = [f"{os.cpu_count()} cores of {models[0] if models else platform.machine()}"]
    words.append(f"Python {platform.python_version()}")
    words += [f"OR-Tools {each.version}" for each in metadata.distributions(name="ortools")][:1]
    try:
        command = ["git", "-C", str(Path(__file__).parent), "describe", "--always", "--dirty"]
        commit = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return ", ".join(words)
    return ", ".join([*words, f"commit {commit.strip()}"])
