"""Runs the real dispatcher and journal on the virtual clock, as the node does on the real one."""

from __future__ import annotations

from collections.abc import Callable

from rulega_ros.dispatch.clock import TimeOfDay
from rulega_ros.dispatch.dispatcher import Answer, Dispatcher, Output
from rulega_ros.dispatch.journal import Journal
from rulega_ros.dispatch.protocol import Status
from rulega_ros.dispatch.replanning.repairing import Audit
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.admission import Vetted
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Task
from rulega_ros.model.times import to_ms
from rulega_ros.sim.agenda import Agenda, Alarm

_MOST_STEPS_AT_ONE_TIME = 200_000


def usual_effort(search: Search) -> int:
    """Schedules in place of seconds, so that a seed gives one run on any machine.

    Rounds come about once an operation, so their size shrinks with the square of the work.
    """
    problem, is_first = search.problem, search.awaited
    size = max(1, sum(len(task.operations) for task in problem.tasks) - len(problem.started))
    if any(task.uses_floor_keys for task in search.problem.tasks):
        # Spans and windows make most changes to a plan fail, so it takes more to improve one.
        first, later = min(300_000, 30_000_000 // size), min(3_000, 10_000_000 // size**2)
        return max(30, min(first, 200 * size**2)) if is_first else max(2, min(later, size**2))
    if is_first:
        return max(30, min(30_000, 3_000_000 // size))
    return max(2, min(3_000, 30_000_000 // size**3, 3_000_000 // size**2))


class Host:
    """``dispatcher`` is None while the scheduler is dead. The journal outlives it."""

    def __init__(
        self,
        cell: Cell,
        settings: Settings,
        journal: Journal,
        agenda: Agenda,
        deliver: Callable[[Output], None],
    ) -> None:
        self.journal = journal
        self.dispatcher: Dispatcher | None = None
        self.dispatcher_class = Dispatcher
        self.audit: Audit | None = None
        self.effort: Callable[[Search], int] = usual_effort
        self.time_of_day: TimeOfDay = lambda ros_ms: None
        self.keeps_history = False
        self.knows_ages = True
        """Whether the middleware says how long a status has waited for the scheduler."""
        self._frozen: list[tuple[int, Status]] | None = None
        """While the scheduler is frozen, the statuses that wait for it, with their arrivals."""
        self._runs = 0
        self.schedules = 0
        self.search_seconds = 0.0
        self.cell = cell
        self._settings = settings
        self._agenda = agenda
        self._deliver = deliver
        self._alarm = Alarm(agenda, self.step)
        self._search: Search | None = None
        self._stepped_ms = self._steps = 0

    def start(self) -> None:
        if self.dispatcher is None:
            self._runs += 1
            self.dispatcher = self.dispatcher_class(
                self.cell,
                self.journal,
                self._settings,
                self._agenda.ros_now,
                audit=self.audit,
                time_of_day=self.time_of_day,
                run=f"{self._runs:09}" if self.keeps_history else "",
            )
            self.step()

    def kill(self) -> None:
        self.dispatcher = self._search = self._frozen = None

    def freeze(self, length_ms: int) -> None:
        """The process stands still, as under SIGSTOP, and then reads what has piled up."""
        if self.dispatcher and self._frozen is None:
            self._frozen = []
            self._agenda.after(length_ms, self._thaw, self._frozen)

    def hear(self, status: Status, age_ms: int = 0) -> None:
        if self._frozen is not None:
            self._frozen.append((self._agenda.now, status))
        elif self.dispatcher:
            self.dispatcher.hear(self._agenda.ros_now, status, age_ms if self.knows_ages else None)
            self._step_soon()

    def ask(self, verb: str, *arguments: object, by: str = "") -> Answer:
        """Carry out one of the dispatcher's verbs, such as ``ask("cancel", "task")``."""
        return self._call(lambda it, now_ms: it.ask(now_ms, verb, *arguments, by=by))

    def submit(self, task: Task | Vetted) -> Answer:
        return self._call(lambda it, now_ms: it.submit(now_ms, task))

    def step(self) -> None:
        if self.dispatcher is None or self._frozen is not None:
            return
        self._steps = self._steps + 1 if self._stepped_ms == self._agenda.now else 0
        self._stepped_ms = self._agenda.now
        if self._steps > _MOST_STEPS_AT_ONE_TIME:
            raise RuntimeError("the dispatcher asks to be woken again and again at one time")
        output = self.dispatcher.step(self._agenda.ros_now)
        self._alarm.set(output.wake_ms)
        if search := output.search:
            self._search = search
            # An idle cell's wait for its first plan would only shift the whole run.
            self._agenda.after(0 if search.awaited else to_ms(search.seconds), self._offer, search)
        elif self._search and self._search.cancel.is_set():
            self._agenda.after(0, self._offer, self._search)
        self._deliver(output)

    def _call(self, request: Callable[[Dispatcher, int], Answer]) -> Answer:
        if self.dispatcher is None or self._frozen is not None:
            return Answer(False, "the scheduler is not running")
        self._step_soon()
        return request(self.dispatcher, self._agenda.ros_now)

    def _thaw(self, waiting: list[tuple[int, Status]]) -> None:
        if waiting is self._frozen:
            self._frozen = None
            for arrived_ms, status in waiting:
                self.hear(status, self._agenda.now - arrived_ms)
            self._step_soon()

    def _step_soon(self) -> None:
        """Whatever else happens at this very time is heard first."""
        self._alarm.set(self._agenda.ros_now)

    def _offer(self, search: Search) -> None:
        if self._frozen is not None:
            self._agenda.after(100, self._offer, search)
        elif search is self._search and self.dispatcher:
            self._search = None
            plan = search.run(schedules=self.effort(search))
            if self.audit and plan is not search.current:
                self.audit(search.problem, plan)
            self.schedules += plan.schedules
            self.search_seconds += plan.seconds
            self.dispatcher.offer(self._agenda.ros_now, search, plan)
            self._step_soon()
