"""Keeps the plan true to the facts: repaired at once, then improved in rounds of search."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from rulega_ros.dispatch.obstacles import Retreat, Scope
from rulega_ros.dispatch.outlook import Outlook
from rulega_ros.dispatch.renewal import Renewal
from rulega_ros.dispatch.retreating import next_retreats
from rulega_ros.dispatch.search import Search
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.steadiness import gain, is_worth_it
from rulega_ros.dispatch.timetable import Timetable
from rulega_ros.dispatch.work import Attempt
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.objective import open_windows, score
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key
from rulega_ros.model.times import show_ms, to_ms
from rulega_ros.planner.decoding.repair import repair

Audit = Callable[[Problem, Plan], None]

_STANDSTILL_PATIENCE = 10
"""While nothing may be dispatched the plan slips all the time, so its times are renewed rarely."""
_RETRY_MS = 30_000
"""Work that has no plan is tried again this often: breaks pass, and other work ends."""
_IMPROVED = " (improved by search)"
_MOST_AT_ONCE = 300
"""Open operations. With more, a repair that can wait is a ``Renewal``."""


class Planning:
    """The current plan, in cell time, and the search that is under way."""

    def __init__(self, state: CellState, audit: Audit | None = None) -> None:
        self._state = state
        self._audit = audit
        self.timetable = Timetable()
        self._arrivals: list[str] = []
        """Tasks that the plan lacks. It is as safe to follow without them."""
        self._proposal: Plan | None = None
        """What a search has found for a large plan, until a renewal weighs it."""
        self._proposal_is_awaited = False
        self.revision = 0
        self.reason = ""
        self.awaited_until = 0
        """An idle cell does not start on a plan that has had no search, until then."""
        self._urgencies: dict[str, object] = {}
        """What each task's place in the plan was chosen for."""
        self._returning: dict[str, int] = {}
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

    @property
    def queue(self) -> dict[Key, Assignment]:
        return self.timetable.queue

    @property
    def size(self) -> int:
        return sum(len(work.operations) - len(work.done) for work in self._state.tasks.values())

    def arrived(self, task_id: str) -> None:
        self._arrivals.append(f"task {task_id} arrived")
        self._state.touched.add(task_id)

    def catch_up(self, *, brief: bool) -> None:
        """What must come before anything is sent. A ``brief`` step leaves arrivals for the next."""
        if self._state.upsets or (self._arrivals and not brief and not self._is_large()):
            self.replan()

    def renew_times(self) -> bool:
        """Whether it has made a plan. A large one is left to ``next_search``."""
        is_due = bool(self._state.drift) and not self._is_large()
        if is_due:
            self.replan()
        return is_due

    def replan(self) -> None:
        """Repair the plan, here and now, for whatever has upset it or made it drift."""
        if isinstance(self._search, Renewal):
            self._search = None
        reason, self._proposal = self._take_reasons(), None
        outlook, plan = self._plan_all_that_can_be()
        self._adopt(Timetable(outlook.problem, plan, self._state.clock.now), outlook, reason)

    def _take_reasons(self) -> str:
        state, changes = self._state, [*self._state.upsets, *self._arrivals]
        reasons = list(dict.fromkeys(changes)) or [state.drift]
        more = f"; and {len(reasons) - 3} more" if len(reasons) > 3 else ""
        if changes:
            self._rounds_left = state.settings.search_rounds
            # A first round is short, and cancelling each in a burst would leave us with none.
            if self._search and not self._search_is_first:
                self._search.cancel.set()
            self._await_search()
        self._changed, self._rounds_left = True, max(1, self._rounds_left)
        state.upsets, state.drift, self._arrivals = [], "", []
        return "; ".join(reasons[:3]) + more

    def offer(self, search: Search, found: Plan | None) -> None:
        """Take a search's result if, repaired for what happened meanwhile, it still wins."""
        if search is not self._search:
            return
        if isinstance(search, Renewal):
            self._take_renewal(search)
            return
        state, was_first = self._state, self._search_is_first
        self._search, state.stirred = None, True
        self.catch_up(brief=False)
        awaited = state.clock.now < self.awaited_until
        if not self._changed:
            self.awaited_until = 0
            self._rounds_left -= not was_first
        if found is None:
            self._rounds_left = 0
            return
        self._rules = found.rules or self._rules
        if self._is_large():
            self._proposal, self._proposal_is_awaited = found, awaited
            self.awaited_until = state.clock.now + to_ms(self._first_seconds()) if awaited else 0
            return
        improved = gain(search.problem, search.current, found) > 0
        adopted = improved and self._consider(found, freely=awaited)
        if adopted:
            self._rounds_left = state.settings.search_rounds
        if found.optimal and adopted == improved and not self._changed:
            self._rounds_left = 0

    def next_search(self) -> Search | None:
        state, settings = self._state, self._state.settings
        if (self._arrivals or state.drift or self._proposal) and self._is_large():
            if self._search is None:
                self._search = self._renewal()
                return self._search
            if not self._search_is_first or self._arrivals:
                self._search.cancel.set()
        wanted = settings.search_time > 0 and (self._changed or self._rounds_left > 0)
        if self._search or not wanted or not self.queue:
            return None
        if self._fresh is None and self._is_large():
            # Its result is repaired for the facts of its own day, so an older problem will do.
            self._fresh = self.timetable.problem, self.timetable.plan
        if self._fresh is None:
            outlook = Outlook(state, self._retreats)
            try:
                self._fresh = outlook.problem, self._repaired(outlook)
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
        self.timetable.notice_ends(self._state.clock.now, self._state.attempts)
        self._fresh = None

    def dispatched(self, attempt: Attempt) -> None:
        self._fresh = None
        self.timetable.sent(attempt)
        if isinstance(self._search, Renewal):
            self._search.sent_meanwhile.append(attempt)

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

    def _is_large(self) -> bool:
        """Spans and windows rest on the very order and times of the plan, so theirs cannot lag."""
        tasks = self._state.tasks.values()
        return self.size > _MOST_AT_ONCE and not any(work.bonds for work in tasks)

    def _renewal(self) -> Renewal:
        state, settings = self._state, self._state.settings
        reason = self._take_reasons() if self._arrivals or state.drift else ""
        proposal, self._proposal = self._proposal, None
        outlook, is_free = Outlook(state, {}), proposal and self._proposal_is_awaited
        return Renewal(
            problem=outlook.problem,
            current=Plan(operations=tuple(self._order(outlook))),
            settings=replace(settings, steady_gain=0) if is_free else settings,
            seconds=0,
            seed=0,
            zero_ms=state.clock.now,
            proposal=proposal,
            reason=reason,
            outlook=outlook,
        )

    def _take_renewal(self, renewal: Renewal) -> None:
        """Without holds, what went out meanwhile cannot lock any order of the rest."""
        state, table, sent = self._state, renewal.timetable, renewal.sent_meanwhile
        self._search, state.stirred = None, True
        if renewal.proposal and not self._changed:
            self.awaited_until = 0
        known = renewal.problem.holding
        holders = {name for name, work in state.tasks.items() if work.granted}
        if table is None or state.upsets or not holders <= known:
            state.upsets.insert(0, renewal.reason or self.reason)
            self.replan()
            return
        if not (renewal.reason or renewal.took_proposal):
            return
        reason = renewal.reason or self.reason.removesuffix(_IMPROVED)
        if renewal.took_proposal:
            reason, self._rounds_left = reason + _IMPROVED, state.settings.search_rounds
        self._retreats, state.knots = {}, {}
        self._adopt(table, renewal.outlook, reason)
        for attempt in sent:
            if attempt.is_setup:
                table.sent(attempt)
            elif planned := table.queue.pop((attempt.task, attempt.operation), None):
                table.loads.subtract(planned.robots)
                is_off = abs(planned.start_ms - attempt.start_ms) > state.tolerance_ms
                if is_off or set(planned.robots) != set(attempt.robots):
                    state.drift = f"{attempt.label} began while the plan was made"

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
                plan = self._repaired(outlook)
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

    def _order(self, outlook: Outlook) -> list[Assignment]:
        """The old order, less the tasks whose place in it is outdated: they go in afresh."""
        afresh = {
            name
            for name, urgency in outlook.urgencies.items()
            if self._urgencies.get(name, urgency) != urgency
        }
        afresh |= outlook.deferred
        if gone := {n for n, time in outlook.returning.items() if self._returning.get(n) != time}:
            afresh.update(a.task for a in self.queue.values() if not gone.isdisjoint(a.robots))
        retries = [
            Assignment(name, operation, 0, 0)
            for name, work in self._state.tasks.items()
            for operation in work.setbacks
            if (name, operation) not in self.queue
        ]
        return [each for each in (*retries, *self.queue.values()) if each.task not in afresh]

    def _repaired(self, outlook: Outlook) -> Plan:
        problem, order = outlook.problem, self._order(outlook)
        plan = self._keeping_windows(problem, self._repair(problem, order))
        if self.queue and not self._robots >= problem.cell.robots.keys() - outlook.returning.keys():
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
            current, candidate = self._repaired(outlook), self._repair(problem, found.operations)
        except NoPlanError:
            return False
        if not is_worth_it(
            problem, current, candidate, replace(settings, steady_gain=0) if freely else settings
        ):
            self._fresh = problem, current
            return False
        table = Timetable(problem, candidate, self._state.clock.now)
        self._adopt(table, outlook, self.reason.removesuffix(_IMPROVED) + _IMPROVED)
        return True

    def _adopt(self, table: Timetable, outlook: Outlook, reason: str) -> None:
        state, now = self._state, self._state.clock.now
        self.timetable, state.blocked = table, outlook.blocked
        self._urgencies, self._returning = outlook.urgencies, outlook.returning
        self._robots = frozenset(table.problem.cell.robots.keys() - outlook.returning.keys())
        self._fresh = table.problem, table.plan
        self.revision, self.reason = self.revision + 1, reason
        for attempt in state.attempts.values():
            attempt.planned_end_ms = attempt.expected_end(now)
            table.follow(attempt, attempt.planned_end_ms)
        state.planned_ms, state.drift, state.stirred = table.zero_ms, "", True
        state.touched.update(state.tasks)
