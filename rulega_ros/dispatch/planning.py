"""Keeps the plan true to the facts: repaired at once, then improved in rounds of search."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from rulega_ros.dispatch.obstacles import Retreat, Scope
from rulega_ros.dispatch.outlook import Outlook
from rulega_ros.dispatch.retreating import next_retreats
from rulega_ros.dispatch.search import Search
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.steadiness import gain, is_worth_it
from rulega_ros.dispatch.work import Attempt
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.objective import open_windows, score, task_ends
from rulega_ros.model.plan import Assignment, Move, Plan, ToolChange
from rulega_ros.model.problem import Problem
from rulega_ros.model.progress import shifted
from rulega_ros.model.task import Key
from rulega_ros.model.times import show_ms, to_ms
from rulega_ros.planner.decoding.repair import repair

Audit = Callable[[Problem, Plan], None]

_STANDSTILL_PATIENCE = 10
"""While nothing may be dispatched the plan slips all the time, so its times are renewed rarely."""
_RETRY_MS = 30_000
"""Work that has no plan is tried again this often: breaks pass, and other work ends."""


class Planning:
    """The current plan, in cell time, and the search that is under way."""

    def __init__(self, state: CellState, audit: Audit | None = None) -> None:
        self._state = state
        self._audit = audit
        self.queue: dict[Key, Assignment] = {}
        """What has not been sent out yet, in order."""
        self.tool_changes: list[ToolChange] = []
        self.moves: list[Move] = []
        self.blocked: dict[str, dict[str, str]] = {}
        self.by_task: dict[str, list[Assignment]] = {}
        self.finishes: dict[str, int] = {}
        self.any_timed = False
        self.lower_bound_ms = 0
        self.revision = 0
        self.reason = ""
        self.awaited_until = 0
        """An idle cell does not start on a plan that has had no search, until then."""
        self._next_aging_ms: int | None = None
        self._robots: frozenset[str] = frozenset()
        self._retreats: dict[str, Retreat] = {}
        self._rules: tuple[int, ...] = ()
        self._fresh: tuple[Problem, Plan] | None = None
        """The plan as the planner sees it, until anything is dispatched from it."""
        self._search: Search | None = None
        self._search_is_first = False
        self._searches = 0
        self._changed = False
        self._rounds_left = 0

    def replan(self) -> None:
        """Repair the plan for whatever has upset it or made it drift."""
        state, settings = self._state, self._state.settings
        reasons = list(dict.fromkeys(state.upsets)) or [state.drift]
        more = f"; and {len(reasons) - 3} more" if len(reasons) > 3 else ""
        if state.upsets:
            self._rounds_left = settings.search_rounds
            # A first round is short, and cancelling each in a burst would leave us with none.
            if self._search and not self._search_is_first:
                self._search.cancel.set()
            self._await_search()
        self._changed, self._rounds_left = True, max(1, self._rounds_left)
        self._adopt(*self._plan_all_that_can_be(), "; ".join(reasons[:3]) + more)

    def offer(self, search: Search, found: Plan | None) -> None:
        """Take a search's result if, repaired for what happened meanwhile, it still wins."""
        if search is not self._search:
            return
        state, was_first = self._state, self._search_is_first
        self._search, state.stirred = None, True
        if state.upsets:
            self.replan()
        awaited = state.clock.now < self.awaited_until
        if not self._changed:
            self.awaited_until = 0
            self._rounds_left -= not was_first
        if found is None:
            self._rounds_left = 0
            return
        self._rules = found.rules or self._rules
        improved = gain(search.problem, search.current, found) > 0
        adopted = improved and self._consider(found, freely=awaited)
        if adopted:
            self._rounds_left = state.settings.search_rounds
        if found.optimal and adopted == improved and not self._changed:
            self._rounds_left = 0

    def next_search(self) -> Search | None:
        state, settings = self._state, self._state.settings
        wanted = settings.search_time > 0 and (self._changed or self._rounds_left > 0)
        if self._search or not wanted or not self.queue:
            return None
        if self._fresh is None:
            problem = Outlook(state, self._retreats).problem
            try:
                self._fresh = problem, self._repaired(problem)
            except NoPlanError:
                return None
        problem, plan = self._fresh
        first, self._changed = self._changed, False
        steady_ms = 0 if first or state.paused else to_ms(settings.steady_horizon)
        if plan.optimal or not plan.operations or plan.operations[-1].start_ms < steady_ms:
            self._rounds_left, self.awaited_until, state.stirred = 0, 0, True
            return None
        self._searches += 1
        self._search_is_first = first
        self._search = Search(
            problem=problem,
            current=replace(plan, rules=self._rules),
            settings=settings,
            seconds=self._first_seconds() if first else settings.search_time,
            seed=settings.seed + self._searches,
            steady_ms=steady_ms,
            awaited=state.clock.now < self.awaited_until,
        )
        return self._search

    def moved_on(self) -> None:
        self._fresh = None

    def dispatched(self, attempt: Attempt) -> None:
        self._fresh = None
        if attempt.new_tool:
            mine = (each for each in self.tool_changes if each.robot == attempt.robots[0])
            if change := next(mine, None):
                self.tool_changes.remove(change)
        elif attempt.is_move:
            going = attempt.robots[0], attempt.places.to_place
            if move := next((m for m in self.moves if (m.robot, m.destination) == going), None):
                self.moves.remove(move)

    def notice_drift(self, *, standstill: bool) -> Iterator[int]:
        """Note what is off its planned time, and yield when the rest would be."""
        state, now, tolerance = self._state, self._state.clock.now, self._state.tolerance_ms
        for attempt in state.attempts.values():
            if attempt.doubt or not attempt.shares:
                continue
            late = attempt.reported_end_ms - attempt.planned_end_ms
            if attempt.reported_end_ms > now and abs(late) > tolerance:
                how = f"{show_ms(abs(late))} {'late' if late > 0 else 'early'}"
                state.drift = f"{attempt.label} will end {how}"
            elif now > attempt.planned_end_ms + tolerance:
                state.drift = f"{attempt.label} is overrunning"
            else:
                yield attempt.planned_end_ms + tolerance + 1
        if self.queue:
            head = next(iter(self.queue.values()))
            patience = tolerance * (_STANDSTILL_PATIENCE if standstill else 1)
            if now > head.start_ms + patience:
                state.drift = state.drift or f"{head.task}/{head.id} has not started as planned"
            else:
                yield head.start_ms + patience + 1
        if state.planned_ms is not None and self._stopped_tasks():
            if now >= state.planned_ms + _RETRY_MS:
                state.drift = state.drift or "work that had no plan is tried again"
            else:
                yield state.planned_ms + _RETRY_MS
        if self._next_aging_ms is not None:
            if now >= self._next_aging_ms:
                state.drift = "a task has been open so long that it goes first"
            else:
                yield self._next_aging_ms

    def _first_seconds(self) -> float:
        settings = self._state.settings
        return min(settings.first_search_time or settings.search_time, settings.search_time)

    def _await_search(self) -> None:
        state, now = self._state, self._state.clock.now
        idle = not self.queue and all(attempt.doubt for attempt in state.attempts.values())
        if idle and state.settings.search_time and state.settings.first_search_time:
            self.awaited_until = now + 2 * to_ms(self._first_seconds())

    def _stopped_tasks(self) -> dict[str, str]:
        return {name: why for name, (scope, why) in self._retreats.items() if scope >= Scope.OWED}

    def _plan_all_that_can_be(self) -> tuple[Outlook, Plan]:
        state, self._retreats = self._state, {}
        outlook = whole = Outlook(state, self._retreats)
        while True:
            try:
                plan = self._repaired(outlook.problem)
                break
            except NoPlanError as error:
                self._retreats |= next_retreats(outlook.problem, error, self._retreats)
                outlook = Outlook(state, self._retreats)
        state.knots = self._stopped_tasks() if whole.lacks_nothing else {}
        return outlook, plan

    def _repair(self, problem: Problem, order: Sequence[Assignment]) -> Plan:
        plan = repair(problem, order) if problem.tasks else Plan(operations=())
        if self._audit:
            self._audit(problem, plan)
        return plan

    def _repaired(self, problem: Problem) -> Plan:
        retries = [
            Assignment(name, operation, 0, 0)
            for name, work in self._state.tasks.items()
            for operation in work.setbacks
            if (name, operation) not in self.queue
        ]
        order = [*retries, *self.queue.values()]
        plan = self._keeping_windows(problem, self._repair(problem, order))
        if self.queue and not self._robots.issuperset(problem.cell.robots):
            # Keeping everything on its robot would leave one that has come back with nothing.
            with suppress(NoPlanError):
                spread = self._repair(problem, [replace(each, robots=()) for each in order])
                if is_worth_it(problem, plan, spread, self._state.settings):
                    return spread
        return plan

    def _keeping_windows(self, problem: Problem, plan: Plan) -> Plan:
        """If a window that is open would be missed, try with what it waits for at the front."""
        limits = open_windows(problem)
        late = [each for each in plan.operations if each.start_ms > limits.get(each.key, 2**62)]
        if not late:
            return plan
        pressing = set()
        for each in late:
            if bonds := self._state.tasks[each.task].bonds:
                pressing |= {(each.task, name) for name in bonds.up_to([each.id])}
        order = sorted(plan.operations, key=lambda each: each.key not in pressing)
        freed = [replace(each, robots=()) if each.key in pressing else each for each in order]
        plans = [plan]
        for trial in (order, freed):
            with suppress(NoPlanError):
                plans.append(self._repair(problem, trial))
        return min(plans, key=lambda each: score(problem, each.operations))

    def _consider(self, found: Plan, *, freely: bool) -> bool:
        outlook = Outlook(self._state, self._retreats)
        problem, settings = outlook.problem, self._state.settings
        try:
            current, candidate = self._repaired(problem), self._repair(problem, found.operations)
        except NoPlanError:
            return False
        if not is_worth_it(
            problem, current, candidate, replace(settings, steady_gain=0) if freely else settings
        ):
            self._fresh = problem, current
            return False
        cause = self.reason.removesuffix(" (improved by search)")
        self._adopt(outlook, candidate, f"{cause} (improved by search)")
        return True

    def _adopt(self, outlook: Outlook, plan: Plan, reason: str) -> None:
        state, now, problem = self._state, self._state.clock.now, outlook.problem
        self.queue = {each.key: each for each in shifted(plan.operations, now)}
        self.tool_changes = [
            replace(each, start_ms=each.start_ms + now, end_ms=each.end_ms + now)
            for each in plan.tool_changes
        ]
        self.moves = [
            replace(each, start_ms=each.start_ms + now, end_ms=each.end_ms + now)
            for each in plan.moves
        ]
        self.by_task = {}
        for assignment in reversed(self.queue.values()):
            self.by_task.setdefault(assignment.task, []).append(assignment)
        ends = task_ends((*problem.started.values(), *plan.operations))
        self.finishes = {name: end + now for name, end in ends.items()}
        self.any_timed = not all(each.robots for each in plan.operations)
        self.lower_bound_ms = now + plan.lower_bound_ms
        self.blocked, self._robots = outlook.blocked, frozenset(problem.cell.robots)
        self._fresh = problem, plan
        self.revision, self.reason = self.revision + 1, reason
        age = to_ms(state.settings.max_task_age)
        agings = (work.release_ms + age for work in state.tasks.values() if age)
        self._next_aging_ms = min((time for time in agings if time > now), default=None)
        for attempt in state.attempts.values():
            attempt.planned_end_ms = attempt.expected_end(now)
        state.planned_ms = now
        state.upsets, state.drift, state.stirred = [], "", True
        state.touched.update(state.tasks)
