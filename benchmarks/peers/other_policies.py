"""The policies that ours is compared with, on the same dispatcher."""

from __future__ import annotations

from dataclasses import replace

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.execution.claims import Claim, Wants
from rulega_ros.dispatch.execution.launching import Launch
from rulega_ros.dispatch.protocol.open_command import Setup
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.plan import Plan
from rulega_ros.model.task import Operation, PlaceOf


class FirstFreeLaunch(Launch):
    """Tasks go by priority and then arrival, and their operations as listed.

    It is given its due: it never deadlocks, and of the free robots one with the tool goes first.
    """

    def _follow_order(self) -> None:
        preparing = {
            (a.task, a.operation) for a in self.live.commands.open.values() if isinstance(a, Setup)
        }
        for work in sorted(self.live.tasks.open.values(), key=lambda work: -work.task.priority):
            for operation in work.task.operations:
                if (key := (work.id, operation.id)) in self.queue:
                    self._take(work, operation, is_prepared_for=key in preparing)

    def _break_tie(self) -> None:
        """There is no order to be stuck in."""

    def _claim(self, work: OpenTask, operation: Operation, crew: list[str]) -> Claim:
        planned = replace(self.queue[work.id, operation.id], robots=tuple(crew))
        return Claim(self.live, planned, self.queue)

    def _take(self, work: OpenTask, operation: Operation, *, is_prepared_for: bool) -> None:
        live = self.live
        free = [name for name in live.cell.able_robots(operation) if name in self.free_robots]
        free.sort(key=lambda name: operation.tool not in ("", live.robots[name].tool))
        crew = free[: operation.robots - is_prepared_for]
        if len(crew) < operation.robots - is_prepared_for:
            return
        planned = self.queue[work.id, operation.id]
        if self.may_start(Claim(live, planned, self.queue), Wants()):
            claim = self._claim(work, operation, crew)
            self.free_robots.difference_update(crew)
            prepared = [self.prepare(name, claim) for name in crew]
            if all(prepared) and not is_prepared_for:
                self.start(claim)


class FirstFreeTendingLaunch(FirstFreeLaunch):
    """For tending cells. The nearest free arm takes a ready part to the fastest free machine.

    It refuses only a carry after which the parts in the machines could not all get out. An arm
    sets out once the part is ready, and parts that are in the cell go before new ones.
    """

    def _follow_order(self) -> None:
        tasks = sorted(
            self.live.tasks.open.values(),
            key=lambda work: (not work.tracking.spans, -work.task.priority),
        )
        preparing = {a.task for a in self.live.commands.open.values() if isinstance(a, Setup)}
        for work in tasks:
            operation = next(work.pending(), None)
            if operation and not work.attempts and (work.id, operation.id) in self.queue:
                if not operation.is_carry:
                    self._take_machine(work, operation)
                elif work.id not in preparing:
                    self._take_arm(work, operation)

    def _take_machine(self, work: OpenTask, operation: Operation) -> None:
        if (machine := work.tracking.ties()[operation.id]) in self.free_robots:
            self.start(self._claim(work, operation, [machine]))

    def _take_arm(self, work: OpenTask, carry: Operation) -> None:
        live, cell = self.live, self.live.cell
        arms = [name for name in cell.able_robots(carry) if name in self.free_robots]
        if not arms:
            return
        if isinstance(carry.to_place, PlaceOf):
            served = work.operations[carry.to_place.operation]
            free = set(cell.able_robots(served)) & self.free_robots - set(
                live.tasks.reserved_robots()
            )
            safe = [name for name in sorted(free) if self._is_safe(work, served, name)]
            if not safe:
                return
            key, best = (work.id, served.id), min(safe, key=lambda n: served.duration_on((n,)))
            self.queue[key] = replace(self.queue[key], robots=(best,))
        origin = str(work.tracking.places(carry.id, cell)[0])
        arm = min(arms, key=lambda n: cell.travel_time(n, live.robots[n].place, origin) or 0)
        claim = self._claim(work, carry, [arm])
        if self.prepare(arm, claim):
            self.start(claim)

    def _is_safe(self, work: OpenTask, served: Operation, machine: str) -> bool:
        """The banker's algorithm: some part can always go all the way through empty machines."""
        inside: dict[str, tuple[str, list[set[str]]]] = {}
        for name, each in self.live.tasks.open.items():
            kept = {
                each.task.spans[n].one_robot[0]: s.robot for n, s in each.tracking.spans.items()
            }
            kept = {served.id: machine} if each is work else kept
            if kept:
                route = [op for op in each.operations.values() if not op.is_carry]
                at = max(index for index, op in enumerate(route) if op.id in kept)
                ahead = [set(self.live.cell.able_robots(op)) for op in route[at + 1 :]]
                inside[name] = kept[route[at].id], ahead
        while inside:
            full = {own for own, _ in inside.values()}
            leaving = [n for n, (_, ahead) in inside.items() if all(each - full for each in ahead)]
            if not leaving:
                return False
            for name in leaving:
                del inside[name]
        return True


class SearchOnceDispatcher(Dispatcher):
    """The first plan is searched for, and from then on only repaired."""

    def offer(self, now_ms: int, search: Search, plan: Plan | None) -> None:
        super().offer(now_ms, search, plan)
        self._live.settings = replace(self._live.settings, search_time=0)


class FirstFreeDispatcher(Dispatcher):
    """The first free robot takes the first ready operation."""

    launch = FirstFreeLaunch


class FirstFreeTendingDispatcher(Dispatcher):
    launch = FirstFreeTendingLaunch
