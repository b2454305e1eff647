"""Keeps the plan true to the facts: repaired at once, then improved in rounds of search."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from rulega_ros.dispatch.equipment.stock import StockChanged
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.execution.margins import WindowMargins
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol.open_command import OpenCommand
from rulega_ros.dispatch.replanning.blocking import Reasons
from rulega_ros.dispatch.replanning.forecast import Forecast
from rulega_ros.dispatch.replanning.guide import GuideSearch
from rulega_ros.dispatch.replanning.remaining_problem import RemainingProblem
from rulega_ros.dispatch.replanning.renewal import Renewal
from rulega_ros.dispatch.replanning.repairing import Audit, Repairer, stopped_tasks
from rulega_ros.dispatch.replanning.rounds import Rounds
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.replanning.shortages import Shortages
from rulega_ros.dispatch.replanning.staleness import Staleness
from rulega_ros.dispatch.replanning.steadiness import gain, is_worth_it
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.backlog import Backlog
from rulega_ros.dispatch.work.events import OperationDone
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.dispatch.work.tasks import TaskEnded
from rulega_ros.model.errors import NoPlanError
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem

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

    def __init__(
        self, live: LiveCell, margins: WindowMargins, rounds: Rounds, audit: Audit | None
    ) -> None:
        self._live = live
        self._backlog = backlog = Backlog(live, live.tasks)
        self._repairer = Repairer(live, margins, backlog, audit)
        self._guiding = self._repairer.guiding
        self._forecast = Forecast(live, backlog)
        self.staleness = Staleness(live, lambda: self.timetable)
        self.rounds = rounds
        self.revision = 0
        self.reason = ""
        self.infeasible: Mapping[str, str] = {}
        """Tasks that have no plan although the whole cell is there, each with the cause."""
        self._proposal: Plan | None = None
        """What a search has found for a large plan, until a renewal weighs it."""
        self._proposal_is_awaited = False
        self._fresh: tuple[Problem, Plan] | None = None
        """The plan as the planner sees it, until anything is dispatched from it."""
        self._renewing: _Renewing | None = None
        self._next_release_ms: int | None = None
        live.events.subscribe(TaskEnded, self._count_end)
        live.events.subscribe(OperationDone, self._hear_done)
        live.events.subscribe(StockChanged, self._hear_stock)

    @property
    def timetable(self) -> Timetable:
        return self._repairer.timetable

    @property
    def near(self) -> Collection[str]:
        """The tasks that were within the horizon when the plan was made."""
        return self._repairer.basis.horizon.near if self._repairer.basis else ()

    @property
    def shortages(self) -> Shortages:
        return self._repairer.basis.blocking.shortages if self._repairer.basis else Shortages()

    def is_in_backlog(self, work: OpenTask) -> bool:
        """Whether it is left beyond the horizon, and not merely new."""
        is_new = not self._repairer.basis or work.id in self.staleness.arrivals
        is_new |= work.id in self._live.tasks.own
        return not (is_new or work.is_active or work.id in self.near or self._is_renewing(work))

    def backlog(self) -> Iterator[OpenTask]:
        """The tasks that are left beyond the horizon, the most urgent first."""
        return (work for _, work in self._backlog if self.is_in_backlog(work))

    def in_detail(self) -> list[OpenTask]:
        """The open tasks that are not in the backlog, in the order of their acceptance."""
        tasks = self._live.tasks
        if not self._repairer.basis:
            return list(tasks.open.values())
        coming = self._renewing.basis.horizon.near if self._renewing else ()
        names = {*tasks.active, *tasks.own, *self.near, *self.staleness.arrivals, *coming}
        return sorted(filter(None, map(tasks.open.get, names)), key=lambda work: work.number)

    def blocked_in(self, work: OpenTask) -> Reasons:
        basis = self._repairer.basis
        if basis and self.is_in_backlog(work):
            return basis.blocking.reasons(work)
        return basis.blocked.get(work.id, {}) if basis else {}

    def finish_of(self, work: OpenTask) -> int | None:
        """When the task is expected to end, unless it is blocked or not yet planned."""
        is_known = work.id in self.near or self.is_in_backlog(work)
        return self._forecast.finish_of(work) if is_known and not self.blocked_in(work) else None

    def take_rerouted(self) -> list[OpenTask]:
        """Those of ``Staleness.take_rerouted`` that a whole cell had planned to their end."""
        basis, tasks = self._repairer.basis, self._live.tasks.open
        names = self.staleness.take_rerouted()
        if not (names and basis and basis.blocking.is_whole) or basis.returning:
            return []
        planned = (n for n in names if n not in basis.blocked and n not in basis.left_out_ms)
        return [work for work in map(tasks.get, planned) if work and not work.results.questions]

    def catch_up(self, *, brief: bool) -> None:
        """What must come before anything is sent. A ``brief`` step leaves arrivals for the next."""
        stale = self.staleness
        if stale.arrivals and not (brief or stale.invalid):
            self._leave_in_backlog()
        if stale.invalid or (stale.arrivals and not brief and not self._is_large()):
            self.replan()

    def renew_times(self) -> bool:
        """Whether it has made a plan. A large one is left to ``next_search``."""
        is_due = (self.staleness.drift or self.staleness.is_running_low) and not self._is_large()
        if is_due:
            self.replan()
        return bool(is_due)

    def replan(self) -> None:
        """Repair the plan, here and now, for whatever has made it stale."""
        self._repair(self._take_reasons())

    def offer(self, search: Search, found: Plan | None) -> None:
        """Take a search's result if, repaired for what happened meanwhile, it still wins."""
        rounds = self.rounds
        if search is not rounds.running:
            return
        rounds.drop()
        self.staleness.ask_for_dispatch()
        if isinstance(search, Renewal) and self._renewing:
            self._take_renewal(search, self._renewing)
            return
        self.catch_up(brief=False)
        is_awaited = rounds.count(found)
        if found is None:
            return
        if isinstance(search, GuideSearch):
            self._take_guide(search)
        elif self._is_large():
            self._proposal, self._proposal_is_awaited = found, is_awaited
            rounds.wait_for_renewal(is_awaited=is_awaited)
        else:
            is_better = gain(search.problem, search.current, found) > 0
            is_adopted = is_better and self._consider(found, freely=is_awaited)
            if is_adopted:
                rounds.note_gain()
            if found.optimal and is_adopted == is_better and not rounds.is_unsearched:
                rounds.stop()

    def next_search(self) -> Search | None:
        """What to run off the dispatcher's thread now, if anything."""
        stale, rounds, basis = self.staleness, self.rounds, self._repairer.basis
        if (stale.wants_renewal or self._proposal) and self._is_large():
            if rounds.running is None:
                return rounds.begin(self._renewal())
            if not rounds.is_first or stale.arrivals:
                rounds.running.cancel.set()
        if not (basis and rounds.is_wanted and self.timetable.queue):
            return None
        if basis.has_backlog and not self._is_large():
            order = self._repairer.remaining(), self.timetable.queue.values(), rounds.rules
            return rounds.begin(self._guiding.search(*order, **rounds.next_round()))
        self._guiding.forget()
        if (start := self._starting_point()) is None:
            return None
        problem, plan = start
        if plan.optimal or not plan.operations or plan.operations[-1].start_ms < rounds.steady_ms():
            rounds.skip()
            stale.ask_for_dispatch()
            return None
        current = replace(plan, rules=rounds.rules)
        alike = basis.alike(problem)
        return rounds.begin(
            Search(problem=problem, current=current, alike=alike, **rounds.next_round())
        )

    def notice_progress(self) -> None:
        if self.staleness.needs_dispatch:
            self.timetable.notice_ends(self._live.clock.now, self._live.commands.open)
            self._fresh = None

    def dispatched(self, commands: Iterable[OpenCommand]) -> None:
        for command in commands:
            self._fresh = None
            work = self._live.tasks.open.get(command.task)
            self.timetable.sent(command, work.origin.refills if work else "")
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
        if event.work.is_complete and not event.work.origin.refills:
            self._live.ageing.count_end(event.work, self.blocked_in)

    def _hear_done(self, event: OperationDone) -> None:
        if (basis := self._repairer.basis) and basis.blocking.unemptied:
            self.staleness.note_drift(f"{event.task}/{event.operation} may have emptied an oven")

    def _hear_stock(self, event: StockChanged) -> None:
        """Work that has had no plan may now have one. Work that lacks it names the old level."""
        basis, shortages = self._repairer.basis, self.shortages
        may_help = basis and basis.relaxations and (shortages.by_task or stopped_tasks(basis))
        if shortages.concerns(event.stock) or may_help:
            self.staleness.note_drift(f"the level of {event.stock} has changed")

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

        Spans, windows and stock rest on the very order and times of the plan, so theirs cannot lag.
        """
        tasks, basis = self._live.tasks, self._repairer.basis
        most = self._live.settings.horizon or Settings.horizon
        if self._live.can_lock:
            return False
        if basis is None or not basis.has_backlog:
            return tasks.open_operations > most
        arrivals = (tasks.open.get(name) for name in self.staleness.arrivals)
        largest = max((len(work.operations) for work in arrivals if work), default=0)
        return len(self.timetable.plan.operations) + largest > 2 * most

    def _leave_in_backlog(self) -> None:
        """Arrivals that all lie beyond the horizon need no new plan."""
        stale, basis = self.staleness, self._repairer.basis
        if basis and not basis.is_whole:
            horizon = basis.choose_horizon()
            if horizon.near.keys().isdisjoint(stale.arrivals):
                self._next_release_ms = horizon.next_release_ms
                self._live.emit(Backlogged(list(stale.arrivals)))
                stale.leave_arrivals()
                if not self._guiding.is_dear or self._guiding.lacks_many:
                    self.rounds.note_change(is_idle=False)

    def _take_reasons(self) -> str:
        stale = self.staleness
        is_idle = not self.timetable.queue and self._live.commands.are_all_in_doubt
        if self._guiding.is_dear and not is_idle:
            return stale.take_reasons()  # ``_adopt`` sees whether the guide still serves.
        if stale.invalid or stale.arrivals:
            self.rounds.note_change(is_idle=is_idle)
        elif stale.is_running_low and not self._guiding.guides:
            self.rounds.note_change(is_idle=False)
        elif stale.drift:
            self.rounds.note_drift()
        return stale.take_reasons()

    def _repair(self, reason: str) -> None:
        if self._renewing:
            self._renewing = None
            self.rounds.drop()
        self._proposal = None
        remaining, plan, self.infeasible = self._repairer.plan_all_that_can_be()
        self._adopt(Timetable(remaining.problem, plan, self._live.clock.now), remaining, reason)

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

    def _take_guide(self, search: GuideSearch) -> None:
        if search.result is None:
            self.rounds.stop()
            return
        self._guiding.keep(search.result.guide)
        if search.result.is_better:
            self.rounds.note_gain()
            self._repair(_improved(self.reason))
        elif search.earlier is None or search.earlier.robots != search.robots:
            self._repair(self.reason)
        elif self._guiding.is_dear and not self.rounds.is_first:
            self.rounds.stop()  # Its rounds are dear, so one with no gain is enough.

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
        self._adopt(timetable, remaining, _improved(self.reason))
        return True

    def _renewal(self) -> Renewal:
        settings = self._live.settings
        reason = self._take_reasons() if self.staleness.wants_renewal else ""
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
        if renewal.proposal:
            self.rounds.stop_waiting()
        has_new_holder = any(
            each.id not in renewal.problem.holding for each in live.tasks.holders()
        )
        if timetable is None or self.staleness.invalid or has_new_holder:
            self.staleness.invalidate(notes.reason or self.reason)
            self.replan()
            return
        if not (notes.reason or renewal.took_proposal):
            return
        reason = notes.reason
        if renewal.took_proposal:
            reason = _improved(reason or self.reason)
            self.rounds.note_gain()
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
        has_new_cell = before is None or before.blocking.condition != basis.blocking.condition
        self._repairer.follow(timetable, basis)
        has_new_pace = self._forecast.follow(timetable, basis)
        self._next_release_ms = basis.horizon.next_release_ms
        if self._guiding.is_dear and (has_new_cell or self._guiding.lacks_many):
            self.rounds.note_change(is_idle=False)
        self._fresh = timetable.problem, timetable.plan
        self.revision, self.reason = self.revision + 1, reason
        for command in self._live.commands.open.values():
            timetable.follow(command, command.expected_end(self._live.clock.now))
        self.staleness.adopted()
        self._live.emit(PlanAdopted(concerned.union(self.near), has_new_cell or has_new_pace))


def _improved(reason: str) -> str:
    return reason.removesuffix(_IMPROVED) + _IMPROVED
