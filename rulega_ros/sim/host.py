"""Runs the real dispatcher and journal on the virtual clock, as the node does on the real one."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from rulega_ros.dispatch.clock import LocalTime
from rulega_ros.dispatch.dispatcher import Answer, Dispatcher, Output
from rulega_ros.dispatch.journal import Journal
from rulega_ros.dispatch.protocol import Status
from rulega_ros.dispatch.replanning.repairing import Audit
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.admission import Vetted
from rulega_ros.model.cell import Cell
from rulega_ros.model.plan import Plan
from rulega_ros.model.task import Task
from rulega_ros.model.times import to_ms
from rulega_ros.sim.agenda import Agenda, Alarm

_MOST_STEPS_AT_ONE_TIME = 200_000
_NOT_RUNNING = Answer(False, "the scheduler is not running")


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


def _stated_ms(search: Search) -> int:
    """An idle cell's wait for its first plan would only shift the whole run."""
    return 0 if search.awaited else to_ms(search.seconds)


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
        self.search_ms: Callable[[Search], int] = _stated_ms
        """How long a search or a renewal takes."""
        self.search_fails: Callable[[], bool] = lambda: False
        self.local_time: LocalTime = lambda ros_ms: None
        self.keeps_history = False
        self.knows_ages = True
        """Whether the middleware says how long a status has waited for the scheduler."""
        self.on_heard: Callable[[Status, int, int], None] = lambda status, age_ms, waited_ms: None
        """Sees each status that is read, with its age and how much of that a freeze has added."""
        self.rest_ms: Callable[[], int] = lambda: 0
        """Unless it is 0, a robot's news gets a brief step, and the whole one comes that late."""
        self._standings: dict[str, tuple[int, int, int]] = {}
        self._has_news = False
        self.working_since = 0
        """When the scheduler last started or thawed."""
        self._frozen: list[tuple[int, Status, int]] | None = None
        """While the scheduler is frozen, the statuses that wait for it, with arrival and age."""
        self._runs = 0
        self.schedules = 0
        self.search_seconds = 0.0
        self.cell = cell
        self._settings = settings
        self._agenda = agenda
        self._deliver = deliver
        self._alarm = Alarm(agenda, self._wake)
        self._search: Search | None = None
        self._stepped_ms = self._steps = 0

    @property
    def is_working(self) -> bool:
        """Whether the scheduler is running, is not frozen, and can write its journal."""
        return bool(self.dispatcher and self._frozen is None and not self.dispatcher.failure)

    def start(self) -> None:
        """Raises JournalError if the open work does not fit ``cell``."""
        if self.dispatcher is None:
            self._runs += 1
            self.working_since = self._agenda.now
            self.dispatcher = self.dispatcher_class(
                self.cell,
                self.journal,
                self._settings,
                self._agenda.ros_now,
                audit=self.audit,
                local_time=self.local_time,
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

    def hear(self, status: Status, age_ms: int = 0, waited_ms: int = 0) -> None:
        """The status was sent ``age_ms`` ago, of which it has ``waited_ms`` in a freeze."""
        if self._frozen is not None:
            self._frozen.append((self._agenda.now, status, age_ms))
        elif self.dispatcher:
            self.on_heard(status, age_ms, waited_ms)
            self.dispatcher.hear(self._agenda.ros_now, status, age_ms if self.knows_ages else None)
            standing = status.state, status.command_id, status.command_state
            if self._standings.get(status.robot) != standing:
                self._standings[status.robot], self._has_news = standing, True
            self._step_soon()

    def ask(self, verb: str, *arguments: object, by: str = "") -> Answer:
        """Carry out one of the dispatcher's verbs, such as ``ask("cancel", "task")``."""
        if (dispatcher := self._awake()) is None:
            return _NOT_RUNNING
        return dispatcher.ask(self._agenda.ros_now, verb, *arguments, by=by)

    def submit(self, task: Task | Vetted) -> Answer:
        return self.submit_all([task])[0]

    def ask_each(self, verb: str, requests: Sequence[Sequence[object]]) -> list[Answer]:
        """Carry out a verb for each of these arguments, in one commit."""
        if (dispatcher := self._awake()) is None:
            return [_NOT_RUNNING] * len(requests)
        return dispatcher.ask_each(self._agenda.ros_now, verb, requests)

    def submit_all(self, tasks: Sequence[Task | Vetted]) -> list[Answer]:
        """The answers end with the first refusal."""
        if (dispatcher := self._awake()) is None:
            return [_NOT_RUNNING]
        return dispatcher.submit_all(self._agenda.ros_now, tasks)

    def hold(self, reason: str) -> None:
        if self.dispatcher:
            self.dispatcher.hold(reason)
            self._step_soon()

    def is_settled(self, command_id: int) -> bool:
        """The answer of ``check_command``. No answer is as good as a no."""
        dispatcher = self.dispatcher
        return bool(dispatcher and self._frozen is None and dispatcher.is_settled(command_id))

    def step(self, *, brief: bool = False) -> None:
        if self.dispatcher is None or self._frozen is not None:
            return
        self._steps = self._steps + 1 if self._stepped_ms == self._agenda.now else 0
        self._stepped_ms = self._agenda.now
        if self._steps > _MOST_STEPS_AT_ONE_TIME:
            raise RuntimeError("the dispatcher asks to be woken again and again at one time")
        output = self.dispatcher.step(self._agenda.ros_now, brief=brief)
        self._alarm.set(self._agenda.ros_now if brief else output.wake_ms)
        if search := output.search:
            self._search = search
            self._agenda.after(self.search_ms(search), self._offer, search)
        elif self._search and self._search.cancel.is_set():
            self._agenda.after(0, self._offer, self._search)
        self._deliver(output)

    def _wake(self) -> None:
        rest_ms, self._has_news = self.rest_ms() if self._has_news else 0, False
        self.step(brief=bool(rest_ms))
        if rest_ms:
            self._alarm.set(self._agenda.ros_now + rest_ms)

    def _awake(self) -> Dispatcher | None:
        """The dispatcher, if it can take a request. A step then follows."""
        if self.dispatcher is None or self._frozen is not None:
            return None
        self._step_soon()
        return self.dispatcher

    def _thaw(self, waiting: list[tuple[int, Status, int]]) -> None:
        if waiting is self._frozen:
            self._frozen, self.working_since = None, self._agenda.now
            for arrived_ms, status, age_ms in waiting:
                waited_ms = self._agenda.now - arrived_ms
                self.hear(status, age_ms + waited_ms, waited_ms)
            self._step_soon()

    def _step_soon(self) -> None:
        """Whatever else happens at this very time is heard first."""
        self._alarm.set(self._agenda.ros_now)

    def _offer(self, search: Search) -> None:
        if self._frozen is not None:
            self._agenda.after(100, self._offer, search)
        elif search is self._search and self.dispatcher:
            self._search = None
            plan = None if self.search_fails() else self._run(search)
            self.dispatcher.offer(self._agenda.ros_now, search, plan)
            self._step_soon()

    def _run(self, search: Search) -> Plan:
        plan = search.run(schedules=self.effort(search))
        if self.audit and plan is not search.current:
            self.audit(search.problem, plan)
        self.schedules += plan.schedules
        self.search_seconds += plan.seconds
        return plan
