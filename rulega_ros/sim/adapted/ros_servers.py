"""Simulated ROS actions and services, each with the link by which the adapter reaches it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rulega_ros.adapter.actions import ActionServer, HearGoals
from rulega_ros.adapter.servers import Answer, Call, Ending, Server
from rulega_ros.adapter.services import Forget, HearEnding, ServiceServer
from rulega_ros.dispatch.protocol import Command
from rulega_ros.sim.adapted.device import Actuator, Life, Mishap, Order
from rulega_ros.sim.adapted.machine import Machine
from rulega_ros.sim.agenda import Agenda

_LATENCY_MS = 3
_RECOVERY_MS = 400
Reply = Callable[..., None]
_Reported = tuple[Ending, str, Answer]


class _Process:
    """A server's process, which can be frozen, cut off from the adapter, or killed."""

    def __init__(self, name: str, agenda: Agenda, machine: Actuator) -> None:
        self.name = name
        self.lingers = False
        """The graph lists it after a kill, until its successor appears."""
        self.tells_clear = False
        """Where a failure has left nothing half done, its result is one that ``clear`` lists."""
        self.on_goal: Callable[[Any, Command], None] = lambda content, command: None
        self._agenda, self._machine = agenda, machine
        self._boots = 0
        self._downs = self._cuts = self._freezes = 0
        self._held: list[Callable[[], None]] = []
        self._orders: list[Order] = []
        """Those that are on their way to it, or wait for it to thaw."""

    @property
    def mishaps(self) -> Mapping[str, Mishap]:
        return {
            "frozen servers": self._freeze,
            "cut links to servers": self._cut,
            "server restarts": self._restart,
        }

    @property
    def unseen_work(self) -> Command | None:
        return self._orders[0].command if self._orders else None

    def look(self) -> None:
        """It polls nothing."""

    def lives(self) -> set[bytes]:
        if self._cuts or (self._downs and not self.lingers):
            return set()
        return {b"%d" % self._boots}

    def post(self, handle: Callable[[], None], order: Order | None = None) -> None:
        """Send it a message. One that could set the machine to work comes with its ``order``."""

        def take() -> None:
            if order:
                self._orders.remove(order)
            if not self._downs:
                handle()

        if not self._cuts:
            if order:
                self._orders.append(order)
            self._agenda.after(_LATENCY_MS, self._when_awake, take)

    def _when_awake(self, action: Callable[[], None]) -> None:
        if self._freezes:
            self._held.append(action)
        else:
            action()

    def _send(self, reply: Reply, *content: object) -> None:
        def send() -> None:
            if not (self._cuts or self._downs):
                self._agenda.after(_LATENCY_MS, reply, *content)

        self._when_awake(send)

    def _start_work(self, order: Order, on_end: Callable[[bool], None]) -> None:
        self._machine.start(order.command, self._agenda.now - order.called_ms, on_end)

    def _ending(self, is_done: bool) -> _Reported:
        if is_done:
            return Ending.SUCCEEDED, "", self._machine.result
        is_clear = self.tells_clear and self._machine.is_clear
        return Ending.FAILED if is_clear else Ending.STOPPED, "the server gave up", None

    def _freeze(self, length_ms: int) -> None:
        self._freezes += 1
        self._agenda.after(2 * length_ms, self._thaw)

    def _thaw(self) -> None:
        self._freezes -= 1
        while self._held and not self._freezes:
            self._held.pop(0)()

    def _cut(self, length_ms: int) -> None:
        self._cuts += 1
        # A reliable link loses messages only in a cut so long that the graph shows it.
        self._agenda.after(1100 + length_ms, self._mend)

    def _mend(self) -> None:
        self._cuts -= 1
        self._appear()

    def _restart(self, length_ms: int) -> None:
        self._downs += 1
        self._die()
        while self._held:
            self._held.pop(0)()
        self._agenda.after(length_ms, self._boot)

    def _boot(self) -> None:
        self._downs -= 1
        if not self._downs:
            self._boots += 1
            self._appear()

    def _die(self) -> None:
        self._machine.halt()

    def _appear(self) -> None:
        """It can be reached again."""


class _Link:
    def __init__(self, process: _Process, life: Life) -> None:
        self.name, self.lives = process.name, process.lives
        self._life, self._post = life, process.post

    def is_ready(self) -> bool:
        return bool(self.lives())

    def build(self, call: Call) -> Any:
        return call.step.content.filled(call.values)

    def _ask(self, handle: Callable[[Reply], None], hear: Reply, order: Order | None) -> Forget:
        is_wanted = True

        def reply(*content: object) -> None:
            if is_wanted and self._life.is_alive:
                hear(*content)

        def forget() -> None:
            nonlocal is_wanted
            is_wanted = False

        if self._life.is_alive:
            self._post(partial(handle, reply), order)
        return forget


class SimulatedService(_Process):
    """It does the work, and then answers."""

    def connect(self, life: Life) -> Server:
        return ServiceServer(_ServiceLink(self, life), life.clock, life.new_id)

    def serve(self, order: Order, reply: Reply) -> None:
        self._start_work(order, partial(self._answer, reply))

    def _answer(self, reply: Reply, is_done: bool) -> None:
        self._send(reply, *self._ending(is_done))


class RecoveryService(SimulatedService):
    """It gets the machine clear, so that its work can start afresh."""

    def __init__(self, name: str, agenda: Agenda, machine: Machine) -> None:
        super().__init__(name, agenda, machine)
        self._recover = machine.recover

    def serve(self, order: Order, reply: Reply) -> None:
        def end(boots: int) -> None:
            if boots == self._boots and not self._downs:
                self._answer(reply, self._recover())

        self._agenda.after(_RECOVERY_MS, end, self._boots)

    def _die(self) -> None:
        """The machine's work is not this server's."""


class _ServiceLink(_Link):
    def __init__(self, service: SimulatedService, life: Life) -> None:
        super().__init__(service, life)
        self._service = service

    def request(self, content: Any, hear: HearEnding) -> Forget:
        order = self._life.order()
        self._service.on_goal(content, order.command)
        return self._ask(partial(self._service.serve, order), hear, order)


class SimulatedAction(_Process):
    """It runs one goal at a time, and keeps results until it is made to forget them."""

    def __init__(self, name: str, agenda: Agenda, machine: Actuator) -> None:
        super().__init__(name, agenda, machine)
        self._results: dict[str, _Reported] = {}
        self._active: dict[str, list[Reply]] = {}
        """The running goal, with those who wait for its result."""
        self._listener: Reply = lambda *_: None
        self._refuses_until = self._forgets_until = 0

    @property
    def mishaps(self) -> Mapping[str, Mishap]:
        own = {"refused goals": self._refuse, "forgotten results": self._forget}
        return {**super().mishaps, **own}

    def connect(self, life: Life) -> Server:
        return ActionServer(_ActionLink(self, life), life.clock, life.new_id)

    def listen(self, listener: Reply) -> None:
        self._listener = listener
        self._list_goals()

    def take_goal(self, token: str, order: Order, reply: Reply) -> None:
        is_accepted = not self._active and self._agenda.now >= self._refuses_until
        self._send(reply, is_accepted)
        if is_accepted:
            self._active[token] = []
            self._list_goals()
            self._start_work(order, partial(self._end_goal, token))

    def give_result(self, token: str, reply: Reply) -> None:
        if token in self._active:
            self._active[token].append(reply)
        elif token in self._results:
            self._send(reply, *self._results[token])
        else:
            self._send(reply, Ending.UNKNOWN, "the server does not know the goal", None)

    def cancel(self, token: str, reply: Reply) -> None:
        self._send(reply)
        if token in self._active:
            self._machine.cancel()

    def _end_goal(self, token: str, is_done: bool) -> None:
        if self._agenda.now >= self._forgets_until:
            self._results[token] = self._ending(is_done)
        for reply in self._active.pop(token):
            self._send(reply, *self._ending(is_done))
        self._list_goals()

    def _list_goals(self) -> None:
        listed = {*self._active, *self._results}
        self._send(self._listener, set(self._active), listed.__contains__)

    def _refuse(self, length_ms: int) -> None:
        self._refuses_until = self._agenda.now + length_ms

    def _forget(self, length_ms: int) -> None:
        self._forgets_until = self._agenda.now + length_ms
        self._results.clear()

    def _die(self) -> None:
        super()._die()
        self._results.clear()

    def _appear(self) -> None:
        self._list_goals()


class _ActionLink(_Link):
    namespace = "/"

    def __init__(self, action: SimulatedAction, life: Life) -> None:
        super().__init__(action, life)
        self._action = action

    def listen(self, hear: HearGoals) -> None:
        self._action.listen(lambda *goals: hear(*goals) if self._life.is_alive else None)

    def send_goal(self, token: str, content: Any, hear: Callable[[bool], None]) -> Forget:
        order = self._life.order()
        self._action.on_goal(content, order.command)
        return self._ask(partial(self._action.take_goal, token, order), hear, order)

    def ask_for_result(self, token: str, content: Any, hear: HearEnding) -> Forget:
        return self._ask(partial(self._action.give_result, token), hear, None)

    def cancel(self, token: str, hear: Callable[[], None]) -> Forget:
        return self._ask(partial(self._action.cancel, token), hear, None)
