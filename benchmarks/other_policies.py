"""The policies that ours is compared with, on the same dispatcher."""

from __future__ import annotations

from dataclasses import replace

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.launching import Launch
from rulega_ros.dispatch.search import Search
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.plan import Plan
from rulega_ros.model.task import Operation


class FirstFreeLaunch(Launch):
    """Tasks go by priority and then arrival, and their operations as listed.

    It is given its due: it never deadlocks, and of the free robots one with the tool goes first.
    """

    def _follow_order(self, *, any_timed: bool) -> None:
        changing = {(a.task, a.operation) for a in self.state.attempts.values() if a.new_tool}
        for work in sorted(self.state.tasks.values(), key=lambda work: -work.task.priority):
            for operation in work.task.operations:
                key = (work.task.id, operation.id)
                if key in self.queue and self.may_start(work, operation, {}):
                    self._take(work, operation, awaits_tool=key in changing)

    def _break_tie(self) -> None:
        """There is no order to be stuck in."""

    def _take(self, work: OpenTask, operation: Operation, *, awaits_tool: bool) -> None:
        state = self.state
        free = [name for name in state.cell.able_robots(operation) if name in self.free_robots]
        free.sort(key=lambda name: operation.tool not in ("", state.robots[name].tool))
        crew = free[: operation.robots - awaits_tool]
        if len(crew) < operation.robots - awaits_tool:
            return
        self.free_robots.difference_update(crew)
        equipped = [self.equip(name, work, operation) for name in crew]
        if all(equipped) and not awaits_tool:
            planned = self.queue[work.task.id, operation.id]
            self.start(work, operation, replace(planned, robots=tuple(crew)))


class SearchOnceDispatcher(Dispatcher):
    """The first plan is searched for, and from then on only repaired."""

    def offer(self, now_ms: int, search: Search, plan: Plan | None) -> None:
        super().offer(now_ms, search, plan)
        self._state.settings = replace(self._state.settings, search_time=0)


class FirstFreeDispatcher(Dispatcher):
    """The first free robot takes the first ready operation."""

    launch = FirstFreeLaunch
