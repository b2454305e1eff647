"""The section of a very large task that is planned in detail: its next few stages.

Tasks are cut only while the cell can lock, since then no re-plan can run beside dispatch. A task
that ``holds`` something is never cut: the plan must show when it lets go. Nor is one with outcomes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.work.stages import LARGEST_STAGE
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.task import Operation

_OPERATIONS_A_ROBOT = 4


class Sections:
    """``reach`` lengthens each section, to get past operations that are blocked."""

    def __init__(self, live: LiveCell, reach: int = 1) -> None:
        horizon = live.settings.horizon
        self._uncut = horizon if horizon and live.can_lock else None
        self.size = max(
            2, live.settings.routed_horizon, min(horizon, _OPERATIONS_A_ROBOT * len(live.robots))
        )
        self._reach, self._largest_stage = reach, min(horizon, LARGEST_STAGE)
        self.cut: dict[str, list[Operation]] = {}
        """The sections of the tasks that were asked about and are not planned whole."""
        self.left_out: dict[str, int] = {}
        """For those: how many operations lie beyond the section."""

    def is_cut(self, work: OpenTask) -> bool:
        is_large = self._uncut is not None and len(work.operations) > self._uncut
        return is_large and not (work.task.holds or work.branches)

    def of(self, work: OpenTask) -> Sequence[Operation] | None:
        """Each after its predecessors, and with what is done of its stages. None for the whole."""
        if not self.is_cut(work):
            return None
        if work.id not in self.cut:
            self._cut(work)
        return self.cut[work.id]

    def pending(self, work: OpenTask) -> Iterator[Operation]:
        section = self.of(work)
        if section is None or work.ending:
            return work.pending()
        return (each for each in section if not work.has_begun(each.id))

    def count_pending(self, work: OpenTask) -> int:
        if self.is_cut(work) or work.ending or work.withheld:
            return sum(1 for _ in self.pending(work))
        return len(work.operations) - len(work.done) - len(work.attempts)

    def _cut(self, work: OpenTask) -> None:
        (stages, numbers), done = work.outline.stages(self._largest_stage), work.done
        touched = (*done, *work.attempts, *work.retries)
        furthest = max(map(numbers.__getitem__, touched), default=-1)
        section: list[Operation] = []
        pending = covered = 0
        for number, stage in enumerate(stages):
            if number > furthest + 1 and pending >= self.size * self._reach:
                break
            covered += len(stage)
            if not all(map(done.__contains__, stage)):
                section += map(work.operations.__getitem__, stage)
                pending += sum(not work.has_begun(name) for name in stage)
                closers = (numbers[name] - 1 for name in _next_closers(work, stage))
                furthest = max([furthest, *closers])
        self.cut[work.id], self.left_out[work.id] = section, len(work.operations) - covered


def _next_closers(work: OpenTask, stage: Iterable[str]) -> Iterator[str]:
    """In a long chain of windows, the next window to open may close in a later stage."""
    for name in stage if work.routing else ():
        if work.routing and all(map(work.has_begun, work.operations[name].after)):
            yield from work.routing.closers_of.get(name, ())


def self_contained(work: OpenTask, section: Sequence[Operation], now: int) -> list[Operation]:
    """With a stand-in for each earlier operation that one of these must still wait for."""
    names, stand_ins, closed = {operation.id for operation in section}, {}, []
    for operation in section:
        after = {}
        for name, wait_ms in operation.after.items():
            if name in names:
                after[name] = wait_ms
            elif name in operation.within or work.done[name].end_ms + wait_ms > now:
                after[name], stand_ins[name] = wait_ms, Operation(id=name, duration_ms=0, robots=0)
        is_whole = len(after) == len(operation.after)
        closed.append(operation if is_whole else replace(operation, after=after))
    return [*stand_ins.values(), *closed]
