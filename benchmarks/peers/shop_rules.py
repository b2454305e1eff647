"""The rules of a plain cell controller: first free robot, refill when empty, oven when full."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.execution import chores
from rulega_ros.dispatch.execution.claims import Claim, Wants
from rulega_ros.dispatch.execution.launching import Launch
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.crews import Crews
from rulega_ros.model.plan import Assignment, Refill, ToolChange
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Key, Operation


class ShopRulesLaunch(Launch):
    """The oldest piece goes first, in its quickest way that has free robots.

    It is given its due. Of the free robots, those with the least travel and tool change go. A robot
    sets out only for work that can start. The oven also starts when no more parts are coming.
    """

    def __init__(self, called: dict[Key, Assignment], *arguments: Any) -> None:
        """``called`` has the operations and refills whose robots are getting ready for them."""
        super().__init__(*arguments)
        self._called = called

    def _follow_order(self) -> None:
        called, self._unbound = dict(self._called), set(self.free_robots)
        self._called.clear()
        present = {n for n, each in self.live.robots.items() if each.presence == Presence.AVAILABLE}
        for key, choice in called.items():
            if present.issuperset(choice.robots) and (not key[0] or key in self.queue):
                self._unbound.difference_update(choice.robots)
                self._carry_on(choice)
        for work in list(self.live.tasks.open.values()):
            for operation in list(work.pending()):
                key = work.id, operation.id
                is_ready = work.ready_at(operation) is not None
                if is_ready and key in self.queue and key not in called:
                    self._take(work, operation)

    def _break_tie(self) -> None:
        """There is no order to be stuck in."""

    def _take(self, work: OpenTask, operation: Operation) -> None:
        for choice in self._choices(work, operation):
            for name, units in work.in_way(choice.id, choice.way).takes.items():
                if units > self.live.stocks[name].level:
                    self._call_for_refill(name)
            if (claim := self._claim_of(choice)) and self.may_start(claim, Wants()):
                self._unbound.difference_update(choice.robots)
                self._carry_on(choice)
                return

    def _choices(self, work: OpenTask, operation: Operation) -> Iterator[Assignment]:
        planned, forms = self.queue[work.id, operation.id], work.forms_of(operation.id)
        for way, form in sorted(forms.items(), key=lambda each: each[1].duration_ms):
            crews = [replace(planned, way=way, robots=crew) for crew in self._free_crews(form)]
            yield from sorted(crews, key=self._setup_ms)

    def _free_crews(self, form: Operation) -> list[tuple[str, ...]]:
        seats = Crews(self.live.cell).seats(form)
        free = product(*([name for name in seat if name in self._unbound] for seat in seats))
        return [crew for crew in free if len(set(crew)) == len(crew)]

    def _setup_ms(self, choice: Assignment) -> int:
        live, claim, total_ms = self.live, Claim(self.live, choice, self.queue), 0
        for name in choice.robots:
            (place, tool), known = claim.setup_of(name), live.robots[name]
            total_ms += live.cell.travel_time(name, known.place, place or known.place) or 0
            if tool and tool != known.tool:
                total_ms += live.cell.robots[name].change_time(known.tool, tool)
        return total_ms

    def _claim_of(self, choice: Assignment) -> Claim | None:
        """None for an oven that is to wait for more parts."""
        live, claim = self.live, Claim(self.live, choice, self.queue)
        if (size := live.cell.robots[choice.robots[0]].batch) > 1:
            inside = [name for name, _ in self.in_spans.get(choice.robots[0], ())]
            is_coming = (
                choice.id in each.operations and not each.has_begun(choice.id)
                for name, each in live.tasks.open.items()
                if name not in inside
            )
            if len(inside) < size and any(is_coming):
                return None
            claim.take_along(replace(choice, task=name) for name in inside if name != choice.task)
        return claim

    def _carry_on(self, choice: Assignment) -> None:
        """Start it if its robots are ready, or else get them ready."""
        at_hand = [name for name in choice.robots if name in self.free_robots]
        if not choice.task:
            refill = Refill(choice.id, self.live.clock.now, self.live.clock.now, choice.robots)
            if not chores.start_refill(self, refill, at_hand, Wants()):
                self._called[choice.key] = choice
        elif claim := self._claim_of(choice):
            ready = [name for name in at_hand if self.prepare(name, claim)]
            if len(ready) < len(choice.robots):
                self._called[choice.key] = choice
                self._change_die(claim, at_hand, ready)
            elif self.may_start(claim, Wants()):
                self.start(claim)

    def _change_die(self, claim: Claim, at_hand: list[str], ready: list[str]) -> None:
        """The one who attends the machine also changes it."""
        machine, *others = claim.assignment.robots
        if self.live.cell.robots[machine].changed_by and ready == others and machine in at_hand:
            change = ToolChange(machine, claim.operation.tool, 0, 0, others[0])
            chores.start_change(self, change, claim.assignment.key, at_hand, Wants())

    def _call_for_refill(self, stock: str) -> None:
        refill, work = self.live.cell.stock[stock].refill, self.live.tasks.refills.get(stock)
        if refill and ("", stock) not in self._called and not (work and work.attempts):
            for crew in self._free_crews(refill)[:1]:
                self._unbound.difference_update(crew)
                self._carry_on(Assignment("", stock, 0, 0, crew))


class ShopRulesDispatcher(Dispatcher):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._called: dict[Key, Assignment] = {}
        super().__init__(*arguments, **options)

    def launch(self, *arguments: Any) -> Launch:
        return ShopRulesLaunch(self._called, *arguments)
