"""Keeps the journal equal to the live cell: loads it at the start, and saves what events change."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from rulega_ros.dispatch.journal.ended import Ended
from rulega_ros.dispatch.journal.kinds import CELL, KINDS, Address, Kind
from rulega_ros.dispatch.journal.store import Journal, JournalError, RecordKey
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.orders.orders import EndedOrder, OrderEnded
from rulega_ros.dispatch.protocol.open_command import Attempt, Setup
from rulega_ros.dispatch.work.fit import misfits_in
from rulega_ros.dispatch.work.tasks import RECENT_TASKS, EndedTask, TaskEnded

_BY_NAME = {kind.name: kind for kind in KINDS}
_TASK_KINDS = [kind.name for kind in KINDS if kind.of_task]
_CELL_KEY = (CELL.name, "", "")


class Records:
    """Making one fills a new ``LiveCell`` from the journal. Every call may raise JournalError."""

    def __init__(self, live: LiveCell, journal: Journal) -> None:
        self._live, self._journal = live, journal
        self._unsaved: set[RecordKey] = set()
        self.ended = Ended(journal)
        live.names.consult(self.ended)
        for kind in KINDS:
            for event, addresses in kind.written_on.items():
                live.events.subscribe(event, partial(self._note, kind.name, addresses))
        live.events.subscribe(TaskEnded, self.ended.note_task)
        live.events.subscribe(OrderEnded, self.ended.note_order)
        self._load()

    def is_saved(self, command_id: int) -> bool:
        return ("attempt", str(command_id), "") not in self._unsaved

    def save(self) -> list[EndedTask | EndedOrder]:
        """Commit whatever has changed, if anything has. Returns what has ended in it."""
        if not (self._unsaved or self.ended.has_unsaved):
            return []
        self._live.outbox.drop_kept()
        records = {key: self.record(key) for key in (_CELL_KEY, *self._unsaved)}
        self._journal.commit(records, self.ended.rows(), _TASK_KINDS)
        self._unsaved.clear()
        self._live.outbox.committed()
        return self.ended.committed()

    def record(self, key: RecordKey) -> Any:
        """What the journal is to have under this key, or None."""
        kind, owner, item = _BY_NAME[key[0]], key[1], key[2]
        if kind.of_task and owner not in self._live.tasks.open:
            return None
        return kind.write(self._live, owner, item)

    def _note(self, kind: str, addresses: Callable[[Any], Iterable[Address]], event: Any) -> None:
        for owner, item in addresses(event):
            self._unsaved.add((kind, owner, item))

    def _load(self) -> None:
        live, journal = self._live, self._journal
        records = journal.records()
        try:
            recent = self.ended.last_tasks(RECENT_TASKS)
            live.tasks.restore_past(0, recent)
            if _CELL_KEY not in records:
                if records or recent:
                    raise KeyError(CELL.name)
                live.commands.note_id(journal.first_id)
            self._read(records)
        except (KeyError, TypeError, ValueError) as error:
            evidence = f"a record is missing or wrong: {error!r}"
            raise JournalError(journal.damaged(evidence)) from error
        # Or the next start would take the level of an untouched stock from the cell file again.
        self._unsaved |= {("stock", name, "") for name in live.stocks.bins} - records.keys()
        self._drop_orphaned_setups()
        if found := misfits_in(live.cell, live):
            raise JournalError(
                f"the cell file no longer fits the open work in the journal {journal.path}: "
                f"{'; '.join(found[:5])}. Nothing was changed: start with the old cell file, and "
                "finish or cancel that work first"
            )
        for command in live.commands.open.values():
            live.units.occupy(command.granted)
            for member in command.members if isinstance(command, Attempt) else ():
                live.stocks.claim_room(live.commands.gives_of(member))
        for work in live.tasks.active.values():
            live.units.occupy(work.granted, to_task=True)
            for span in work.tracking.spans.values():
                live.units.occupy(span.granted)

    def _read(self, records: dict[RecordKey, Any]) -> None:
        """A kind that the table lacks raises KeyError: passing over it would lose something."""
        by_kind: dict[str, list[tuple[str, str, Any]]] = {name: [] for name in _BY_NAME}
        for (name, owner, item), record in records.items():
            by_kind[name].append((owner, item, record))
        for kind in KINDS:
            for owner, item, record in _in_order(kind, by_kind[kind.name]):
                kind.read(self._live, owner, item, record)

    def _drop_orphaned_setups(self) -> None:
        """A move or a tool change holds nothing, so it goes when its robot leaves the cell file."""
        live = self._live
        for command in list(live.commands.open.values()):
            if isinstance(command, Setup) and (names := set(command.robots) - live.robots.keys()):
                gone = f"robot {min(names)} is no longer in the cell file"
                live.log.tell("warning", f"{gone}, so {command.label} is given up")
                live.commands.discard(command)


def _in_order(kind: Kind, found: list[tuple[str, str, Any]]) -> list[tuple[str, str, Any]]:
    return sorted(found, key=lambda each: kind.order(each[2]))
