"""Makes a valid plan at once, as close as can be to the one that is being followed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

from rulega_ros.dispatch.execution.margins import WindowMargins
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.guiding import Guiding
from rulega_ros.dispatch.replanning.relaxation import Relaxation, Scope, next_relaxations
from rulega_ros.dispatch.replanning.remaining_problem import RemainingProblem
from rulega_ros.dispatch.replanning.reordering import by_priority, or_better, spread_out
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.dispatch.work.backlog import Backlog
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.objective import open_windows, score
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key
from rulega_ros.planner.decoding.repair import repair

Audit = Callable[[Problem, Plan], None]


class Repairer:
    """``basis`` is the problem that ``timetable`` was made for. ``audit`` sees every plan."""

    def __init__(
        self, live: LiveCell, margins: WindowMargins, backlog: Backlog, audit: Audit | None
    ) -> None:
        self._live, self._margins, self._backlog, self._audit = live, margins, backlog, audit
        self.timetable = Timetable()
        self.basis: RemainingProblem | None = None
        self.guiding = Guiding(live)

    def follow(self, timetable: Timetable, basis: RemainingProblem) -> None:
        self.timetable, self.basis = timetable, basis

    def remaining(self, relaxations: Mapping[str, Relaxation] | None = None) -> RemainingProblem:
        """The problem as it stands now; by default, with the relaxations of the present plan."""
        if relaxations is None:
            relaxations = self.basis.relaxations if self.basis else {}
        return RemainingProblem(
            self._live, self._margins, self._backlog, relaxations, self.basis, self.guiding.guides
        )

    def plan_all_that_can_be(self) -> tuple[RemainingProblem, Plan, dict[str, str]]:
        """Also returns the tasks that have no plan although the whole cell is there, with why."""
        remaining = whole = self.remaining({})
        while True:
            try:
                plan = self.repaired(remaining)
            except NoPlanError as error:
                relaxed = remaining.relaxations
                more = next_relaxations(remaining.problem, error, relaxed)
                remaining = self.remaining({**relaxed, **more})
            else:
                return remaining, plan, stopped_tasks(remaining) if whole.lacks_nothing else {}

    def repaired(self, remaining: RemainingProblem) -> Plan:
        """Raises NoPlanError."""
        problem, decode = remaining.problem, partial(self.decode, remaining.problem)
        if guided := self._guided(remaining):
            order, plan = guided
        else:
            order = self.order_for(remaining)
            plan = self._keeping_windows(problem, decode(order))
            if self._has_new_parts_for_ovens(problem):
                # The old order has closed its last batch, so the new parts would never join it.
                plan = or_better(problem, plan, [], decode, self._live.settings)
        if (raised := by_priority(problem, plan, decode)) is not plan:
            order, plan = list(raised.operations), raised
        has_more_robots = self.basis and remaining.robots_at_hand - self.basis.robots_at_hand
        if has_more_robots and self.timetable.queue:
            return spread_out(problem, plan, order, decode, self._live.settings)
        return plan

    def decode(self, problem: Problem, order: Sequence[Assignment]) -> Plan:
        """Raises NoPlanError."""
        # A lone task gets the search that admitted it. With more, some can be put off instead.
        hurry = len(problem.tasks) > 1
        plan = repair(problem, order, is_hurried=hurry) if problem.tasks else Plan(operations=())
        if self._audit:
            self._audit(problem, plan)
        return plan

    def order_for(self, remaining: RemainingProblem) -> list[Assignment]:
        """The old order, less the tasks whose place in it is outdated: they go in afresh."""
        queue, afresh = self.timetable.queue, self._outdated(remaining)
        retries = [
            Assignment(work.id, operation, 0, 0)
            for work in self._live.tasks.active_in_order()
            for operation in work.retries
            if (work.id, operation) not in queue
        ]
        return [each for each in (*retries, *queue.values()) if each.task not in afresh]

    def _guided(self, remaining: RemainingProblem) -> tuple[list[Assignment], Plan] | None:
        """The guide's order and its plan, unless that would miss a window that is open."""
        if (guide := remaining.guide) is None:
            return None
        problem, order = remaining.problem, guide.order_of(remaining.urgencies)
        queue = self.timetable.queue
        if self.basis and self.basis.guide is guide:
            # Where an earlier repair had to give work to another robot, it stays there.
            order = [queue.get(each.key, each) for each in order]
        order = _with_unguided(order, queue.values())
        outdated = self._outdated(remaining)
        order = [each for each in order if each.task not in outdated]
        try:
            plan = self.decode(problem, order)
        except NoPlanError:
            return None
        limits = open_windows(problem)
        is_late = any(
            each.start_ms > limits.get(each.key, each.start_ms) for each in plan.operations
        )
        return None if is_late else (order, plan)

    def _has_new_parts_for_ovens(self, problem: Problem) -> bool:
        tasks, known = self._live.tasks, self.basis.horizon.near if self.basis else {}
        arrivals = (tasks[each.id] for each in problem.tasks if each.id not in known)
        return bool(self.timetable.queue) and any(w.outline.largest_batch > 1 for w in arrivals)

    def _outdated(self, remaining: RemainingProblem) -> set[str]:
        """The tasks whose place in the plan was chosen for facts that no longer hold."""
        outdated = set(remaining.deferred)
        if self.basis:
            urgencies, returning = self.basis.urgencies, self.basis.returning
            outdated.update(
                n for n, it in remaining.urgencies.items() if urgencies.get(n, it) != it
            )
            gone = {
                name for name, time in remaining.returning.items() if returning.get(name) != time
            }
            queue = self.timetable.queue.values() if gone else ()
            outdated.update(each.task for each in queue if not gone.isdisjoint(each.robots))
        return outdated

    def _keeping_windows(self, problem: Problem, plan: Plan) -> Plan:
        """If a window that is open would be missed, try with what it waits for at the front."""
        limits, pressing = open_windows(problem), set()
        for each in plan.operations if limits else ():
            routing = self._live.tasks[each.task].routing
            if routing and each.start_ms > limits.get(each.key, each.start_ms):
                pressing |= {(each.task, name) for name in routing.up_to([each.id])}
        if not pressing:
            return plan
        order = sorted(plan.operations, key=lambda each: each.key not in pressing)
        freed = [replace(each, robots=()) if each.key in pressing else each for each in order]
        plans = [plan]
        for trial in (order, freed):
            with suppress(NoPlanError):
                plans.append(self.decode(problem, trial))
        return min(plans, key=lambda each: score(problem, each.operations))


def _with_unguided(guided: list[Assignment], queue: Iterable[Assignment]) -> list[Assignment]:
    """Each planned operation that the guide lacks goes after the one that it follows now."""
    followers: dict[Key | None, list[Assignment]] = {each.key: [each] for each in guided}
    last = followers[None] = []
    for each in queue:
        if each.key in followers:
            last = followers[each.key]
        else:
            last.append(each)
    return [*followers.pop(None), *chain.from_iterable(followers.values())]


def stopped_tasks(remaining: RemainingProblem) -> dict[str, str]:
    """Those that are not planned to their end for lack of an order, each with the cause."""
    relaxations = remaining.relaxations.items()
    return {name: cause for name, (scope, cause) in relaxations if scope >= Scope.OWED}
