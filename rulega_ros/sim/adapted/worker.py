"""A person at a manual station, who does whatever the page shows."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from rulega_ros.adapter.people import Person
from rulega_ros.adapter.servers import Server
from rulega_ros.dispatch.protocol import Command
from rulega_ros.model.findings import Finding
from rulega_ros.sim.adapted.device import Life, Mishap, Order
from rulega_ros.sim.adapted.machine import Machine
from rulega_ros.sim.agenda import Agenda

SIGN_OFF = "sign"
"""The id of a step after the work, in which nothing moves."""
_SIGNING_MS = 300


class Worker:
    """They forget an instruction once they have answered it, and would carry it out again."""

    def __init__(self, agenda: Agenda, hands: Machine) -> None:
        self._agenda, self._hands = agenda, hands
        self._life: Life | None = None
        self._page: Person | None = None
        self._ticket = ""
        self._is_done: bool | None = None
        """Their answer to the ticket, until they have been able to give it."""
        self._taken: Order | None = None
        self._away_until = 0

    @property
    def mishaps(self) -> Mapping[str, Mishap]:
        return {"people who step away": self._step_away}

    @property
    def unseen_work(self) -> Command | None:
        """An instruction that they have not read is on show, or will be after a restart."""
        if not (self._life and self._page and self._page.call):
            return None
        order = self._life.order()
        return None if order is self._taken else order.command

    def connect(self, life: Life) -> Server:
        self._life, self._page = life, Person(life.new_id)
        return self._page

    def look(self) -> None:
        life, page = self._life, self._page
        if not (life and life.is_alive and page) or self._agenda.now < self._away_until:
            return
        call = page.call
        is_theirs = call is not None and call.token == self._ticket
        if self._is_done is not None:
            is_done, self._is_done, self._ticket = self._is_done, None, ""
            if is_theirs:
                self._answer(page, is_done=is_done)
        elif self._ticket:
            if not (call and is_theirs) or call.is_cancelled:
                self._hands.cancel()
        elif call:
            self._ticket, self._taken = call.token, life.order()
            if call.is_cancelled:
                self._end(False)
            elif call.step.id == SIGN_OFF:
                self._agenda.after(_SIGNING_MS, self._end, True)
            else:
                late_ms = self._agenda.now - self._taken.called_ms
                self._hands.start(self._taken.command, late_ms, self._end)

    def _answer(self, page: Person, *, is_done: bool) -> None:
        if page.call and page.call.is_cancelled:
            self._hands.recover()  # The button then reads "Stopped, and clear".
        if not (is_done and page.call and page.call.step.form and (gauge := self._hands.gauge)):
            page.answer(done=is_done)
            return
        found = gauge.found[0]
        answer = Finding(outcome=found.outcome, values={"reading": found.values.get("reading", 0)})
        if gauge.has_failed:
            with suppress(ValueError):  # They press a wrong button, and the page must refuse it.
                page.answer(done=True, finding=replace(answer, outcome="fine"))
        page.answer(done=True, finding=answer)

    def _end(self, is_done: bool) -> None:
        self._is_done = is_done
        self._agenda.after(0, self.look)

    def _step_away(self, length_ms: int) -> None:
        self._away_until = self._agenda.now + length_ms
