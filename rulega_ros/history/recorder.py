"""Takes events and entries from dispatch at once, and has them written by a thread of its own."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from rulega_ros.history.entries import Batch
from rulega_ros.history.events import ENDINGS, Event, gist_of, order_event, task_event
from rulega_ros.history.store import HistoryError, Store
from rulega_ros.model.snapshot import OrderReport, TaskReport, TaskState

_Item = TypeVar("_Item")

_MOST_WAITING = 100_000
_GATHERING, _RETRY = 0.05, 1.0
_LARGEST_BATCH = 2000
_FIRST_LOOK_BACK = 32
_RUNNING_NOTE_MS = 500


class Recorder:
    """While the store fails, events wait in memory. Those that do not fit are told as a gap."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.trouble = ""
        """Why the last write failed."""
        self._gists: dict[str, str] = {}
        self._waiting: deque[Event] = deque()
        self._batches: deque[Batch] = deque()
        self._kept: deque[Batch] = deque()
        self._step_ms: int | None = None
        self._running_ms: int | None = None
        """A time at which the scheduler ran, and whose batches have all been handed over."""
        self._noted_ms: int | None = None
        self._writing = threading.Lock()
        self._is_overflowing = False
        self._wanted, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._write, name="history", daemon=True)
        self._thread.start()

    def record(self, event: Event) -> None:
        if len(self._waiting) < _MOST_WAITING:
            self._is_overflowing = False
            self._waiting.append(event)
        elif not self._is_overflowing:
            self._is_overflowing = True
            facts = {"reason": f"events were dropped: {self.trouble or 'too many came at once'}"}
            self._waiting.append(Event("gap", event.time_ms, facts))
        if not self._wanted.is_set():
            self._wanted.set()

    def exchange(self, with_dispatcher: Callable[[list[Batch]], list[Batch]]) -> None:
        """Hand back the batches that are on disk, and take the new ones."""
        kept = [self._kept.popleft() for _ in range(len(self._kept))]
        if batches := with_dispatcher(kept):
            self._batches += batches
            self._wanted.set()
        if self._running_ms is None:
            # A simulated clock has not ticked at the first step, so that time is never noted.
            self._noted_ms = self._step_ms
        self._running_ms = self._step_ms
        if abs((self._running_ms or 0) - (self._noted_ms or 0)) >= _RUNNING_NOTE_MS:
            self._wanted.set()

    def record_tasks(self, time_ms: int, reports: Iterable[TaskReport]) -> None:
        """Call it after every step, with or without reports: it also shows that we are running."""
        self._step_ms = time_ms
        for report in reports:
            if report.state in ENDINGS:
                self._gists.pop(report.task_id, None)
            elif report.state != TaskState.REFUSED:
                # The store would drop it too, but a re-plan reports on every open task.
                if self._gists.get(report.task_id) == (gist := gist_of(report)):
                    continue
                self._gists[report.task_id] = gist
            self.record(task_event(time_ms, report))

    def record_orders(self, time_ms: int, reports: Iterable[OrderReport]) -> None:
        """Orders and tasks share their ids, and so the memory of what was last said of each."""
        for report in reports:
            event = order_event(time_ms, report)
            if self._gists.get(report.order_id) != event.gist:
                self._gists[report.order_id] = event.gist
                self.record(event)
            if report.state in ENDINGS:
                del self._gists[report.order_id]

    def catch_up(self, last_ended: Callable[[int], Sequence[TaskReport]]) -> None:
        """Record the endings that reached the journal, and not the store, before a kill.

        ``last_ended`` gives that many of the journal's, oldest first.
        """
        count = _FIRST_LOOK_BACK
        while True:
            events = [task_event(each.expected_finish_ms, each) for each in last_ended(count)]
            if len(events) < count or 2 * count > _MOST_WAITING or self._is_known(events[0]):
                break
            count *= 2
        missing = []
        # They are written in order, so all before one that is there were written too.
        while events and not self._is_known(events[-1]):
            missing.append(events.pop())
        for event in reversed(missing):
            self.record(event)

    def close(self) -> None:
        self._closing.set()
        self._wanted.set()
        self._thread.join()
        self.store.close()

    def _is_known(self, event: Event) -> bool:
        try:
            return self.store.has(event)
        except HistoryError as error:
            self.trouble = str(error)
            return True

    def _write(self) -> None:
        while not self._closing.is_set():
            self._wanted.wait()
            self._closing.wait(_RETRY if self.trouble else _GATHERING)
            self._wanted.clear()
            self.flush()
        self.flush()

    def flush(self) -> None:
        """Write what waits, on the caller's thread."""
        with self._writing:
            # Noted before a batch that tells of downtime, this time would hide that downtime.
            running_ms = self._running_ms
            try:
                self._write_waiting()
                if running_ms is not None and running_ms != self._noted_ms:
                    self.store.note_running(running_ms)
                    self._noted_ms, self.trouble = running_ms, ""
            except HistoryError as error:
                self.trouble = str(error)
                self._wanted.set()

    def _write_waiting(self) -> None:
        while self._waiting or self._batches:
            events, batches = _first(self._waiting), _first(self._batches)
            self.store.append(events, batches)
            self.trouble = ""
            for _ in events:
                self._waiting.popleft()
            for _ in batches:
                self._kept.append(self._batches.popleft())


def _first(queue: deque[_Item]) -> list[_Item]:
    """By index, since another thread may append meanwhile."""
    return [queue[n] for n in range(min(len(queue), _LARGEST_BATCH))]
