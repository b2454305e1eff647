"""Keeps the plan true to the facts: repaired at once, then improved in rounds of search."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.execution.margins import WindowMargins
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol.open_command import OpenCommand
from rulega_ros.dispatch.replanning.blocking import Reasons
from rulega_ros.dispatch.replanning.forecast import Forecast
from rulega_ros.dispatch.replanning.remaining_problem import RemainingProblem
from rulega_ros.dispatch.replanning.renewal import Renewal
from rulega_ros.dispatch.replanning.repairing import Audit, Repairer, stopped_tasks
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.replanning.staleness import Staleness
from rulega_ros.dispatch.replanning.steadiness import gain, is_worth_it
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.backlog import Backlog
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import TaskEnded
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.times import to_ms

_RETRY_MS = 30_000
"""Work that has no plan is tried again this often: breaks pass, and other work ends."""
_IMPROVED = " (improved by search)"
_LOW_SHARE = 0.7
"""The horizon moves on when no more than this share of the plan is left."""


@dataclass(slots=True)
class PlanAdopted(Event):
    tasks: Collection[str]
    """Those that it, or the plan before it, has in detail."""
    concerns_backlog: bool
    """What blocks the other tasks may have changed too."""


@dataclass(slots=True)
class Backlogged(Event):
    """These new tasks lie beyond the horizon, so the plan stands."""

    tasks: Collection[str]


@dataclass(slots=True)
class _Renewing:
    """What the dispatcher must remember while a renewal runs."""

    basis: RemainingProblem
    reason: str
    sent_meanwhile: list[OpenCommand] = field(default_factory=list)


class Replanner:
    """Owns the current plan, in cell time, and the search that is under way."""

    def __init__(self, live: LiveCell, margins: WindowMargins, audit: Audit | None) -> None:
        self._live = live
        backlog = Backlog(live, live.tasks)
        self._repairer = Repairer(live, margins, backlog, audit)
        self._forecast = Forecast(live, backlog)
        self.staleness = Staleness(live, lambda: self.timetable)
        self.revision = 0
        self.reason = ""
        self.infeasible: Mapping[str, str] = {}
        """Tasks that have no plan although the whole cell is there, each with the cause."""
        self.awaited_until = 0
        """An idle cell does not start on a plan that has had no search, until then."""
        self._proposal: Plan | None = None
        """What a search has found for a large plan, until a renewal weighs it."""
        self._proposal_is_awaited = False
        self._rules: tuple[int, ...] = ()
        self._fresh: tuple[Problem, Plan] | None = None
        """The plan as the planner sees it, until anything is dispatched from it."""
        self._search: Search | None = None
        self._renewing: _Renewing | None = None
        self._search_is_first = False
        self._searches = 0
        self._is_unsearched = False
        self._rounds_left = 0
        self._next_release_ms: int | None = None
        live.events.subscribe(TaskEnded, self._count_end)

    @property
    def timetable(self) -> Timetable:
        return self._repairer.timetable

    @property
    def near(self) -> Collection[str]:
        """The tasks that were within the horizon when the plan was made."""
        return self._repairer.basis.horizon.near if self._repairer.basis else ()

    def is_in_backlog(self, work: OpenTask) -> bool:
        """Whether it is left beyond the horizon, and not merely new."""
        is_new = not self._repairer.basis or work.id in self.staleness.arrivals
        return not (is_new or work.is_active or work.id in self.near or self._is_renewing(work))

    def blocked_in(self, work: OpenTask) -> Reasons:
        basis = self._repairer.basis
        if basis and self.is_in_backlog(work):
            return basis.blocking.reasons(work)
        return basis.blocked.get(work.id, {}) if basis else {}

    def finish_of(self, work: OpenTask) -> int | None:
        """When the task is expected to end, unless it is blocked or not yet planned."""
        is_known = work.id in self.near or self.is_in_backlog(work)
        return self._forecast.finish_of(work) if is_known and not self.blocked_in(work) else None

    def catch_up(self, *, brief: bool) -> None:
        """What must come before anything is sent. A ``brief`` step leaves arrivals for the next."""
        stale, basis = self.staleness, self._repairer.basis
        is_only_arrivals = stale.arrivals and not (brief or stale.invalid or "" in stale.arrivals)
        if is_only_arrivals and basis and not basis.is_whole:
            horizon = basis.choose_horizon()
            if horizon.near.keys().isdisjoint(stale.arrivals):
                self._next_release_ms = horizon.next_release_ms
                self._live.emit(Backlogged(list(stale.arrivals)))
                stale.leave_arrivals()
        if stale.invalid or (stale.arrivals and not brief and not self._is_large()):
            self.replan()

    def renew_times(self) -> bool:
        """Whether it has made a plan. A large one is left to ``next_search``."""
        is_due = bool(self.staleness.drift) and not self._is_large()
        if is_due:
            self.replan()
        return is_due

    def replan(self) -> None:
        """Repair the plan, here and now, for whatever has made it stale."""
        if self._renewing:
            self._search = self._renewing = None
        reason, self._proposal = self._take_reasons(), None
        remaining, plan, self.infeasible = self._repairer.plan_all_that_can_be()
        self._adopt(Timetable(remaining.problem, plan, self._live.clock.now), remaining, reason)

    def offer(self, search: Search, found: Plan | None) -> None:
        """Take a search's result if, repaired for what happened meanwhile, it still wins."""
        if search is not self._search:
            return
        self._search = None
        self.staleness.ask_for_dispatch()
        if isinstance(search, Renewal) and self._renewing:
            self._take_renewal(search, self._renewing)
            return
        now, was_first = self._live.clock.now, self._search_is_first
        self.catch_up(brief=False)
        is_awaited = now < self.awaited_until
        if not self._is_unsearched:
            self.awaited_until = 0
            if not was_first:
                self._rounds_left -= 1
        if found is None:
            self._rounds_left = 0
            return
        self._rules = found.rules or self._rules
        if self._is_large():
            self._proposal, self._proposal_is_awaited = found, is_awaited
            self.awaited_until = now + to_ms(self._first_seconds()) if is_awaited else 0
            return
        is_better = gain(search.problem, search.current, found) > 0
        is_adopted = is_better and self._consider(found, freely=is_awaited)
        if is_adopted:
            self._rounds_left = self._live.settings.search_rounds
        if found.optimal and is_adopted == is_better and not self._is_unsearched:
            self._rounds_left = 0

    def next_search(self) -> Search | None:
        """What to run off the dispatcher's thread now, if anything."""
        stale = self.staleness
        if (stale.arrivals or stale.drift or self._proposal) and self._is_large():
            if self._search is None:
                self._search = self._renewal()
                return self._search
            if not self._search_is_first or stale.arrivals:
                self._search.cancel.set()
        is_wanted = self._is_unsearched or self._rounds_left > 0
        if self._search or not (is_wanted and self._live.settings.search_time):
            return None
        if self.timetable.queue and (start := self._starting_point()):
            self._search = self._round(*start)
        return self._search

    def notice_progress(self) -> None:
        if self.staleness.needs_dispatch:
            self.timetable.notice_ends(self._live.clock.now, self._live.commands.open)
            self._fresh = None

    def dispatched(self, commands: Iterable[OpenCommand]) -> None:
        for command in commands:
            self._fresh = None
            self.timetable.sent(command)
            if self._renewing:
                self._renewing.sent_meanwhile.append(command)
            elif self._runs_low(command.task):
                self.staleness.run_low()

    def notice_drift(self, *, standstill: bool) -> Iterator[int]:
        """Note what is off its planned time, and yield when the rest would be."""
        yield from self.staleness.notice_drift(standstill=standstill)
        basis, release_ms = self._repairer.basis, self._next_release_ms
        if release_ms is not None and release_ms <= self._live.clock.now:
            self.staleness.note_drift("a task in the backlog is about to be released")
        elif release_ms is not None:
            yield release_ms
        if basis and basis.relaxations and stopped_tasks(basis):
            retry_ms = self.timetable.zero_ms + _RETRY_MS
            if self._live.clock.now >= retry_ms:
                self.staleness.note_drift("work that had no plan is tried again")
            else:
                yield retry_ms

    def _count_end(self, event: TaskEnded) -> None:
        if event.work.is_complete:
            self._live.ageing.count_end(event.work, self.blocked_in)

    def _is_renewing(self, work: OpenTask) -> bool:
        return self._renewing is not None and work.id in self._renewing.basis.horizon.near

    def _runs_low(self, task_id: str) -> bool:
        """Whether so much of the plan, or of this task's section, is out that more must follow."""
        basis, timetable = self._repairer.basis, self.timetable
        if basis is None or basis.is_whole:
            return False
        if len(timetable.queue) <= _LOW_SHARE * len(timetable.plan.operations):
            return True
        is_cut = task_id in basis.left_out_ms
        return is_cut and len(timetable.queued_of(task_id)) <= basis.sections.size // 2

    def _is_large(self) -> bool:
        """Whether a repair that can wait is to be a ``Renewal``.

        Spans and windows rest on the very order and times of the plan, so theirs cannot lag.
        """
        tasks = self._live.tasks
        most = self._live.settings.horizon or Settings.horizon
        return not tasks.routed and tasks.open_operations > most

    def _take_reasons(self) -> str:
        live = self._live
        if self.staleness.invalid or self.staleness.arrivals:
            self._rounds_left = live.settings.search_rounds
            # A first round is short, and cancelling each in a burst would leave us with none.
            if self._search and not self._search_is_first:
                self._search.cancel.set()
            is_idle = not self.timetable.queue and live.commands.are_all_in_doubt
            if is_idle and live.settings.search_time and live.settings.first_search_time:
                self.awaited_until = live.clock.now + 2 * to_ms(self._first_seconds())
        self._is_unsearched, self._rounds_left = True, max(1, self._rounds_left)
        return self.staleness.take_reasons()

    def _first_seconds(self) -> float:
        settings = self._live.settings
        return min(settings.first_search_time or settings.search_time, settings.search_time)

    def _starting_point(self) -> tuple[Problem, Plan] | None:
        if self._fresh is None and self._is_large():
            # Its result is repaired for the facts of its own day, so an older problem will do.
            self._fresh = self.timetable.problem, self.timetable.plan
        if self._fresh is None:
            remaining = self._repairer.remaining()
            try:
                self._fresh = remaining.problem, self._repairer.repaired(remaining)
            except NoPlanError:
                return None
        return self._fresh

    def _round(self, problem: Problem, plan: Plan) -> Search | None:
        live, settings = self._live, self._live.settings
        is_first, self._is_unsearched = self._is_unsearched, False
        steady_ms = 0 if is_first or live.interlock.paused else to_ms(settings.steady_horizon)
        if plan.optimal or not plan.operations or plan.operations[-1].start_ms < steady_ms:
            self._rounds_left = self.awaited_until = 0
            self.staleness.ask_for_dispatch()
            return None
        self._searches += 1
        self._search_is_first = is_first
        return Search(
            problem=problem,
            current=replace(plan, rules=self._rules),
            settings=settings,
            seconds=self._first_seconds() if is_first else settings.search_time,
            seed=settings.seed + self._searches,
            steady_ms=steady_ms,
            awaited=live.clock.now < self.awaited_until,
        )

    def _consider(self, found: Plan, *, freely: bool) -> bool:
        """Adopt a search's result, if it wins. ``freely`` lets any gain move any work."""
        remaining, settings = self._repairer.remaining(), self._live.settings
        problem = remaining.problem
        try:
            current = self._repairer.repaired(remaining)
            candidate = self._repairer.decode(problem, found.operations)
        except NoPlanError:
            return False
        if not is_worth_it(
            problem, current, candidate, replace(settings, steady_gain=0) if freely else settings
        ):
            self._fresh = problem, current
            return False
        timetable = Timetable(problem, candidate, self._live.clock.now)
        self._adopt(timetable, remaining, self.reason.removesuffix(_IMPROVED) + _IMPROVED)
        return True

    def _renewal(self) -> Renewal:
        settings, stale = self._live.settings, self.staleness
        reason = self._take_reasons() if stale.arrivals or stale.drift else ""
        proposal, self._proposal = self._proposal, None
        remaining, is_free = self._repairer.remaining({}), proposal and self._proposal_is_awaited
        self._renewing = _Renewing(remaining, reason)
        return Renewal(
            problem=remaining.problem,
            current=Plan(operations=tuple(self._repairer.order_for(remaining))),
            settings=replace(settings, steady_gain=0) if is_free else settings,
            seconds=0,
            seed=0,
            zero_ms=self._live.clock.now,
            proposal=proposal,
        )

    def _take_renewal(self, renewal: Renewal, notes: _Renewing) -> None:
        """Without holds, what went out meanwhile cannot lock any order of the rest."""
        live, timetable, self._renewing = self._live, renewal.timetable, None
        if renewal.proposal and not self._is_unsearched:
            self.awaited_until = 0
        has_new_holder = any(
            each.id not in renewal.problem.holding for each in live.tasks.holders()
        )
        if timetable is None or self.staleness.invalid or has_new_holder:
            self.staleness.invalidate(notes.reason or self.reason)
            self.replan()
            return
        if not (notes.reason or renewal.took_proposal):
            return
        reason = notes.reason or self.reason.removesuffix(_IMPROVED)
        if renewal.took_proposal:
            reason, self._rounds_left = reason + _IMPROVED, live.settings.search_rounds
        self.infeasible = {}
        self._adopt(timetable, notes.basis, reason)
        for command in notes.sent_meanwhile:
            if planned := timetable.sent(command):
                is_off = abs(planned.start_ms - command.start_ms) > live.settings.tolerance_ms
                if is_off or set(planned.robots) != set(command.robots):
                    self.staleness.note_drift(f"{command.label} began while the plan was made")
                if self._runs_low(command.task):
                    self.staleness.run_low()

    def _adopt(self, timetable: Timetable, basis: RemainingProblem, reason: str) -> None:
        before, concerned = self._repairer.basis, {*self.near, *self.staleness.taken}
        self._repairer.follow(timetable, basis)
        self._forecast.follow(timetable, basis)
        self._next_release_ms = basis.horizon.next_release_ms
        self._fresh = timetable.problem, timetable.plan
        self.revision, self.reason = self.revision + 1, reason
        for command in self._live.commands.open.values():
            timetable.follow(command, command.expected_end(self._live.clock.now))
        self.staleness.adopted()
        has_changed = before is None or before.blocking.condition != basis.blocking.condition
        self._live.emit(PlanAdopted(concerned.union(self.near), has_changed))
