"""Scholl's line-balancing files, and OR-Library's job shops. No package reads them."""

from __future__ import annotations

import re
from collections.abc import Iterable

from rulega_ros.formats import numbers
from rulega_ros.formats.text import note, quote, refusal
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.limits import Limits
from rulega_ros.model.task import Operation

_Line = tuple[str, list[str]]
"""Its place, and its words."""
_NEEDED = ("<number of tasks>", "<task times>", "<precedence relations>")
_HARMLESS = ("<order strength>", "<end>")


def _lines(text: str, name: str) -> list[_Line]:
    numbered = enumerate(text.split("\n"), 1)
    found = ((f"{name}:{number}", re.findall(r"[^\s,;]+", line)) for number, line in numbered)
    return [(place, words) for place, words in found if words]


def _numbers(line: _Line, count: int, wanted: str) -> list[int]:
    place, words = line
    if len(words) != count or not all(re.fullmatch(r"-?[0-9]{1,9}", word) for word in words):
        raise refusal(place, f"{quote(' '.join(words))} should be {wanted}")
    return [int(word) for word in words]


def _time(line: _Line, words: list[str]) -> int:
    try:
        [word] = words
        return numbers.milliseconds(word)
    except ValueError:
        raise refusal(
            line[0], f"{quote(' '.join(line[1]))} should be one operation's time"
        ) from None


def read_line_balancing(text: str, name: str) -> list[Operation]:
    """``.IN2`` has the count, the times and then pairs. ``.alb`` has the same under headings."""
    lines = _lines(text, name)
    if lines and lines[0][1][0].startswith("<"):
        return _sections(lines, name)
    [count] = _numbers(lines[0] if lines else (name, []), 1, "the number of operations")
    if not 0 < count < len(lines):
        raise refusal(name, f"it states {count} operations, but has {len(lines) - 1} more lines")
    times = {n: _time(line, line[1]) for n, line in enumerate(lines[1 : count + 1], 1)}
    return _linked(times, lines[count + 1 :])


def _sections(lines: list[_Line], name: str) -> list[Operation]:
    sections: dict[str, list[_Line]] = {}
    for place, words in lines:
        if words[0].startswith("<"):
            section = sections.setdefault(" ".join(words).lower(), [])
        else:
            section.append((place, words))
    if missing := [title for title in _NEEDED if title not in sections]:
        raise refusal(name, f"not a complete .alb file: it has no {missing[0]}")
    if unread := [quote(t) for t, own in sections.items() if own and t not in _NEEDED + _HARMLESS]:
        note(name, f"not read: {', '.join(unread)}")
    stated, timed, pairs = (sections[title] for title in _NEEDED)
    [count] = _numbers(stated[0] if stated else (name, []), 1, "the number of operations")
    times = {
        _numbers((at, w[:1]), 1, "an operation's number")[0]: _time((at, w), w[1:])
        for at, w in timed
    }
    if not count == len(times) == len(timed):
        raise refusal(
            name,
            f"it states {count} operations, but has times for {len(times)} in {len(timed)} lines",
        )
    return _linked(times, pairs)


def _linked(times: dict[int, int], pairs: Iterable[_Line]) -> list[Operation]:
    after: dict[int, dict[str, int]] = {number: {} for number in times}
    for line in pairs:
        first, second = _numbers(line, 2, "a pair of operations, as in 1,2")
        if first == second == -1:
            break
        if first not in times or second not in times:
            raise refusal(line[0], f"the pair {first},{second} names an unknown operation")
        after[second][str(first)] = 0
    return [Operation(id=str(n), duration_ms=time, after=after[n]) for n, time in times.items()]


def read_job_shop(text: str, name: str, limits: Limits) -> tuple[Cell, list[Operation]]:
    """The jobs and machines; then a line a job, of machines and times. Machines count from 0."""
    lines = [line for line in _lines(text, name) if not line[1][0].startswith(("#", "+"))]
    start = next((n for n, (_, words) in enumerate(lines) if "".join(words).isdigit()), 0)
    jobs, machines = _numbers(
        lines[start] if lines else (name, []), 2, "the numbers of jobs and machines"
    )
    if len(lines) - start - 1 != jobs:
        raise refusal(name, f"it states {jobs} jobs, but has {len(lines) - start - 1} more lines")
    if machines > limits.max_robots:
        raise refusal(name, f"{machines} machines; the limit is {limits.max_robots}")
    operations = []
    for job, line in enumerate(lines[start + 1 :], 1):
        values = _numbers(line, len(line[1]) // 2 * 2, "pairs of a machine and a time")
        for step, (machine, time) in enumerate(zip(values[::2], values[1::2], strict=True), 1):
            if not 0 <= machine < machines:
                raise refusal(line[0], f"machine {machine} is not from 0 to {machines - 1}")
            after, times = (
                {f"J{job}.{step - 1}": 0} if step > 1 else {},
                {f"M{machine}": 1000 * time},
            )
            operations.append(Operation(id=f"J{job}.{step}", duration_ms=times, after=after))
    return Cell(robots={f"M{number}": Robot() for number in range(machines)}), operations
