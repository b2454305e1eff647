"""Shares out what the robots of one command have reported among its operations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rulega_ros.model.findings import Finding
from rulega_ros.model.task import Key
from rulega_ros.model.values import shown


def share_out(reports: Sequence[Finding], members: Sequence[Key]) -> tuple[list[Finding], str]:
    """A finding for each member, and what is wrong with the reports. The first robot's counts.

    A member gets no outcome where a mistake in a report could have hidden its true one.
    """
    parts: list[list[Finding]] = [[] for _ in members]
    flaws: list[str] = []
    for report in reports:
        owners = [_owners(each, position, members) for position, each in enumerate(report.batch)]
        strays = [each for each, found in zip(report.batch, owners, strict=True) if not found]
        flaws += (
            f"{shown(e.task or 'an entry')} in its result is not in the batch" for e in strays
        )
        for number, (task, _) in enumerate(members):
            own = [e for e, found in zip(report.batch, owners, strict=True) if number in found]
            outcomes = {each.outcome for each in own if each.outcome}
            if len(outcomes) > 1:
                flaws.append(f"its result has several outcomes for {task}")
            is_unsure = len(outcomes) > 1 or (strays and not outcomes)
            parts[number] += (replace(e, outcome="") if is_unsure else e for e in (*own, report))
    return list(map(_merged, parts)), "; ".join(flaws[:3])


def _owners(entry: Finding, position: int, members: Sequence[Key]) -> list[int]:
    """An entry that names no task is for the member at its own position."""
    return [
        number
        for number, (task, operation) in enumerate(members)
        if (entry.task == task if entry.task else position == number)
        and entry.operation in ("", operation)
    ]


def _merged(parts: Sequence[Finding]) -> Finding:
    """The first part is the most specific."""
    return Finding(
        outcome=next((each.outcome for each in parts if each.outcome), ""),
        values={name: value for each in reversed(parts) for name, value in each.values.items()},
    )
