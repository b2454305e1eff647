"""A ROS action as a server of work. A call's token is its goal's id, in 32 hexadecimal digits."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from rulega_ros.adapter.servers import Answer, Call, Clock, Ending
from rulega_ros.adapter.services import Forget, HearEnding, Link, OpenCall, WatchedServer

_ASK_AGAIN = 1.0
_MARK_DIGITS = 12

HearGoals = Callable[[set[str], Callable[[str], bool]], None]
"""Takes a server's active goals, and a test of whether it lists a goal at all."""


class ActionLink(Link, Protocol):
    namespace: str
    """The adapter's own. Robots of two cells may have the same name."""

    def listen(self, hear: HearGoals) -> None:
        """Pass on every list of goals that the server sends."""

    def send_goal(self, token: str, content: Any, hear: Callable[[bool], None]) -> Forget:
        """``hear`` is told whether the goal is accepted."""

    def ask_for_result(self, token: str, content: Any, hear: HearEnding) -> Forget:
        """The answer comes when the goal has ended, or at once if the server does not know it."""

    def cancel(self, token: str, hear: Callable[[], None]) -> Forget:
        """The answer is not read: servers differ in how they say no, and the result will tell."""


@dataclass(kw_only=True, slots=True)
class _Goal(OpenCall):
    is_accepted: bool = False
    must_ask: bool = False
    is_being_cancelled: bool = False
    """A cancel is on its way, or has not been answered."""
    cancelled_at: float = 0.0


class ActionServer(WatchedServer):
    """Follows each goal to its result, also a goal that the adapter's last life sent."""

    _open: dict[str, _Goal]  # type: ignore[assignment]

    def __init__(self, link: ActionLink, clock: Clock, new_id: Callable[[], str]) -> None:
        super().__init__(f"the action {link.name} has no server", link, clock, new_id)
        self._link = link
        self._active: set[str] = set()
        self._discounted: set[str] = set()
        """Goals that are listed as active, although they have ended or are known to hang."""
        self._withdrawn: set[str] = set()
        """Abandoned goals, each to be cancelled as soon as its server lists it as active."""
        link.listen(self._hear_goals)

    def look(self) -> None:
        super().look()
        if self.absence:
            return
        for goal in list(self._open.values()):
            if goal.must_ask:
                goal.is_sent, goal.must_ask = True, False
                self._ask_for_result(goal)
            elif goal.call.is_cancelled and self._clock() - goal.cancelled_at > _ASK_AGAIN:
                self.cancel(goal.call)
        for token in sorted(self._withdrawn & self._active):
            self._withdrawn.remove(token)
            forget = self._link.cancel(token, lambda: None)
            forget()

    def is_moving(self, robot: str) -> bool:
        """A goal's id says whose it is, so this holds even if the ledger is lost."""
        strays = self._active - self._open.keys() - self._discounted
        return bool(strays) and any(token.startswith(self._mark(robot)) for token in strays)

    def prepare(self, call: Call) -> Callable[[], None]:
        call.token = self._mark(call.robot) + self._new_id()[_MARK_DIGITS:]
        goal = _Goal(call=call, content=self._link.build(call))

        def send() -> None:
            self._open[call.token] = goal
            hear = partial(self._hear_acceptance, goal)
            goal.waits.append(self._link.send_goal(call.token, goal.content, hear))

        return send

    def rejoin(self, call: Call) -> None:
        content = self._link.build(call)
        self._open[call.token] = _Goal(
            call=call, content=content, is_sent=False, is_accepted=True, must_ask=True
        )

    def cancel(self, call: Call) -> None:
        goal = self._open.get(call.token)
        if goal and goal.is_accepted and not goal.is_being_cancelled:
            goal.is_being_cancelled, goal.cancelled_at = True, self._clock()
            goal.waits.append(self._link.cancel(call.token, partial(self._hear_cancel, goal)))

    def withdraw(self, token: str) -> None:
        """A goal that hangs no longer counts as movement. One that starts late still does."""
        super().withdraw(token)
        self._withdrawn.add(token)
        self._discounted |= {token} & self._active

    def _mark(self, robot: str) -> str:
        whose = f"{self._link.namespace}\0{robot}".encode()
        return hashlib.sha256(whose).hexdigest()[:_MARK_DIGITS]

    def _lose_all(self, how: str) -> None:
        self._active = set()
        super()._lose_all(how)

    def _meet_newcomer(self) -> None:
        """A successor says that it does not know the goal. Asking costs nothing if it does."""
        for goal in self._open.values():
            goal.must_ask = True

    def _hear_goals(self, active: set[str], is_listed: Callable[[str], bool]) -> None:
        self._active = active
        self._discounted &= active
        # The answer to the goal itself may have been lost. If the goal has ended meanwhile, its
        # result must be fetched at once: a C++ server keeps it for only 10 s.
        for token, goal in self._open.items():
            if not goal.is_accepted and is_listed(token):
                self._accept(goal)

    def _hear_acceptance(self, goal: _Goal, is_accepted: bool) -> None:
        if is_accepted:
            self._accept(goal)
        elif not goal.is_accepted:
            self._end(goal, Ending.REFUSED, f"{self.name} refused the goal")

    def _hear_cancel(self, goal: _Goal) -> None:
        goal.is_being_cancelled = False

    def _accept(self, goal: _Goal) -> None:
        if not goal.is_accepted:
            goal.is_accepted = True
            self._ask_for_result(goal)
            if goal.call.is_cancelled:
                self.cancel(goal.call)

    def _ask_for_result(self, goal: _Goal) -> None:
        hear = partial(self._hear_result, goal)
        goal.waits.append(self._link.ask_for_result(goal.call.token, goal.content, hear))

    def _hear_result(self, goal: _Goal, ending: Ending, detail: str, result: Answer) -> None:
        # The list may lag behind the result, or be the last word of a server that died.
        self._discounted.add(goal.call.token)
        self._end(goal, ending, detail, result)
