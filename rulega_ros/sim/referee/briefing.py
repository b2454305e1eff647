"""Tells the referee the few decisions that no command shows, and compares the two counts of stock.

Those are each operation's way and units within a batch, when a command is closed, and when a task
goes back for rework. The referee still judges whether each of them was allowed.
"""

from __future__ import annotations

from collections.abc import Iterable

from rulega_ros.dispatch.execution.sending import units_of
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.protocol.open_command import Attempt, Member, TimedAttempt
from rulega_ros.model.task import Key
from rulega_ros.sim.referee.referee import Referee


class Briefing:
    """Call ``follow`` after every step of the dispatcher, before its output is delivered."""

    def __init__(self, referee: Referee) -> None:
        self._referee = referee
        self._open: dict[Key, Attempt] = {}
        self._live: LiveCell | None = None

    def follow(self, live: LiveCell, timed: Iterable[TimedAttempt]) -> None:
        referee, self._live = self._referee, live
        for key, attempt in list(self._open.items()):
            known = live.commands.open.get(attempt.command_id)
            if not (isinstance(known, Attempt) and any(e[:2] == key for e in known.members)):
                self._close(live, key)
        self._note_rework(live, is_final=False)
        still_open = (each for each in live.commands.open.values() if isinstance(each, Attempt))
        attempts = {each.command_id: each for each in (*timed, *still_open)}
        for number, attempt in sorted(attempts.items()):
            if attempt.members[0][:2] not in self._open:
                self._send(live, attempt)
                if number not in live.commands.open:
                    self._close(live, attempt.members[0][:2])
        self._note_rework(live, is_final=True)
        for name in [name for name in referee.refills if name not in live.tasks.open]:
            referee.forget_refill(name)
        for name, own in live.stocks.bins.items():
            if own.level != (counted := referee.stock.levels[name]):
                referee.object_to(name, f"is said to have {own.level}, and has {counted}")
                referee.stock.levels[name] = own.level

    def is_out(self, key: Key) -> bool:
        return key in self._open

    def way_by_hand(self, key: Key) -> int | None:
        """The way in which the operation would count as done, if an operator said that it is."""
        work = self._live and self._live.tasks.open.get(key[0])
        return next(iter(work.forms_of(key[1]))) if work and key[1] in work.operations else None

    def batch_of(self, key: Key) -> list[Key]:
        """The operations that are out in one command with this one, and itself."""
        attempt = self._open.get(key)
        others = (each for each, it in self._open.items() if it is attempt and each != key)
        return [key, *others]

    def _send(self, live: LiveCell, attempt: Attempt) -> None:
        members: list[Member] = list(attempt.members)
        if len(members) > 1:
            members = [each._replace(granted=units_of(live, [each])) for each in members]
        self._open.update((each[:2], attempt) for each in members)
        self._referee.expect(attempt.command_id, members, attempt.robots)
        if isinstance(attempt, TimedAttempt):
            key = attempt.task, attempt.operation
            self._referee.begin_timed(attempt.command_id, key, attempt.granted, attempt.places)

    def _close(self, live: LiveCell, key: Key) -> None:
        attempt = self._open.pop(key)
        is_early = live.clock.now < attempt.start_ms + attempt.duration_ms
        self._referee.close(key, was_cut_short=is_early and not attempt.participants)

    def _note_rework(self, live: LiveCell, *, is_final: bool) -> None:
        for name, work in live.tasks.active.items():
            for end, result in work.results.by_operation.items():
                if result.rounds:
                    self._referee.hear_rework(name, end, result.rounds, is_final=is_final)
