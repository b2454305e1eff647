"""The work that may run with a tool that was mounted for later work."""

from __future__ import annotations

from collections.abc import Mapping

from rulega_ros.model.checking.work import Work
from rulega_ros.model.task import Key


def work_in_windows(works: Mapping[Key, Work]) -> set[Key]:
    """Each operation that opens a window, or that runs inside one and holds up its closing."""
    found: set[Key] = set()
    for (task, _), closer in works.items():
        if not closer.operation.within:
            continue
        openers = {(task, name) for name in closer.operation.within}
        opens = min(works[key].end for key in openers)
        inside, waiting = set(), [closer]
        while waiting:
            for name in waiting.pop().operation.after:
                if (key := (task, name)) not in inside and works[key].start >= opens:
                    inside.add(key)
                    waiting.append(works[key])
        found |= openers | inside
    return found
