"""The dashboard's connection to its cell: an operator's, and what programs and stations add."""

from __future__ import annotations

import json
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

from rulega_ros.history.queries import Question
from rulega_ros.history.store import Page, StoredEvent
from rulega_ros.model.causes import Cause
from rulega_ros.model.findings import read_detail
from rulega_ros.model.snapshot import OrderReport, Snapshot, TaskReport
from rulega_ros.model.values import require_text
from rulega_ros.msg import Station, StationForm
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.client.connection import CellClient
from rulega_ros.nodes.inbox import Inbox
from rulega_ros.nodes.production import order_from_message
from rulega_ros.srv import AnswerStation, GetOrder, GetTask, Operate, OrderTask, ReadEvents
from rulega_ros.verbs.dashboard_requests import NOTE_ANSWER
from rulega_ros.views.api.link import AskedValue, Outcome, StationReport
from rulega_ros.views.dashboard.link import ASKER, NoAnswer, Reply

_SERVICES = {
    "order_task": OrderTask,
    "get_task": GetTask,
    "get_order": GetOrder,
    "read_events": ReadEvents,
}
_LOOKING_SECONDS = 2.0
"""A program is told soon that there is no scheduler, since it can ask again."""
_STATION_LOST_SECONDS = 3.5
_MOST_STATIONS, _MOST_UNANSWERED = 1024, 256
_NOTING_SECONDS, _MOST_NOTES, _NOTES_AT_ONCE = 0.25, 10_000, 20
_ANSWER_WORDS = {"cant": "can't"}


class PlantClient(CellClient):
    def __init__(self, node: Node, *, timeout: float) -> None:
        super().__init__(node, timeout=timeout, watch=True)
        for name, kind in _SERVICES.items():
            self._clients[name] = node.create_client(kind, name, qos_profile=qos.SERVICES)
        self._stations: dict[str, tuple[Station, float]] = {}
        self._forms: dict[str, StationForm] = {}
        self._station_prefix = node.resolve_service_name("stations") + "/"
        Inbox(node, Station, "stations", qos.STATIONS, self._hear_stations)
        Inbox(node, StationForm, "station_forms", qos.STATIONS, self._hear_forms)
        self._notes: deque[Operate.Request] = deque(maxlen=_MOST_NOTES)
        self._noted: dict[str, tuple[str, str]] = {}
        self._unanswered: deque[Callable[[], None]] = deque()
        node.create_timer(_NOTING_SECONDS, self._send_notes)

    def snapshot(self) -> Snapshot:
        self._require_scheduler()
        snapshot = self.first_reading().snapshot
        assert snapshot
        return snapshot

    def order(self, task_id: str, text: str) -> tuple[Outcome, str]:
        require_text(task_id, "the task id")
        self._require_scheduler()
        response = self._call("order_task", OrderTask.Request(text=text, task_id=task_id))
        return Outcome(response.outcome), response.message

    def find(self, task_id: str) -> TaskReport | None:
        require_text(task_id, "the task id")
        status = self._enquire("get_task", GetTask.Request(task_id=task_id)).status
        return conversions.task_report_from_message(status) if status.state else None

    def find_order(self, order_id: str) -> OrderReport | None:
        require_text(order_id, "the order id")
        status = self._enquire("get_order", GetOrder.Request(order_id=order_id)).status
        return order_from_message(status) if status.state else None

    def events(self, after: int, limit: int) -> Page:
        page = self._enquire("read_events", ReadEvents.Request(after=after, limit=limit))
        events = [StoredEvent(each.id, each.kind, each.data) for each in page.events]
        return Page(page.oldest, page.newest, events)

    def history(self, question: Question) -> Any:
        self._require_scheduler()
        return super().history(question)

    def stations(self) -> list[StationReport]:
        now = time.monotonic()
        return [
            StationReport(
                robot=name,
                connected=now - heard_at < _STATION_LOST_SECONDS,
                manual=station.manual,
                paused=station.paused,
                ticket=station.ticket,
                task=station.task_id,
                operation=station.operation_id,
                instruction=station.instruction,
                withdrawn=station.withdrawn,
                doubt=station.doubt,
                **self._asked_with(station),
            )
            for name, (station, heard_at) in sorted(self._stations.copy().items())
        ]

    def answer(self, robot: str, ticket: str, answer: str) -> Reply:
        if robot not in self._stations:
            return Reply(False, f"no adapter has the robot {robot[:200]!r}", Cause.UNKNOWN)
        station = self._stations[robot][0]
        client = self._clients[station.service]
        request = AnswerStation.Request(robot=robot, ticket=ticket, answer=answer)
        if self._wait(client.service_is_ready, _LOOKING_SECONDS):
            future, answered = client.call_async(request), threading.Event()
            future.add_done_callback(partial(self._note, station, request, ASKER.get()))
            future.add_done_callback(lambda _: answered.set())
            if self._wait(answered.is_set, self._timeout, answered):
                return Reply(future.result().success, future.result().message)
            # An adapter that has only stalled still takes the answer, and the history must have it.
            self._unanswered.append(partial(client.remove_pending_request, future))
            if len(self._unanswered) > _MOST_UNANSWERED:
                self._unanswered.popleft()()
        raise NoAnswer(f"the adapter of {robot} did not answer; it does no harm to answer again")

    def _note(self, station: Station, request: Any, asker: str, future: Any) -> None:
        """Keep an answer that was taken, for the history. ``station`` is as it was before it."""
        answer, said = request.answer, (request.ticket, request.answer)
        is_about_work = answer not in ("pause", "resume")
        is_repeated = request.ticket != station.ticket or self._noted.get(station.robot) == said
        if not future.result().success or (is_about_work and is_repeated):
            return
        if is_about_work:
            self._noted[station.robot] = said
        word = "done" if read_detail(answer) else _ANSWER_WORDS.get(answer, answer)
        word = "stopped, and clear" if station.withdrawn and word == "can't" else word
        work = f", for {station.operation_id}" if is_about_work and station.operation_id else ""
        task_id = station.task_id if is_about_work else ""
        given = {"task": task_id, "words": f"{word} at the station {station.robot}{work}"}
        by = conversions.sendable(asker)
        self._notes.append(
            Operate.Request(verb=NOTE_ANSWER.name, arguments=json.dumps(given), by=by)
        )

    def _send_notes(self) -> None:
        """A person does not wait for this, and can answer while the scheduler is down."""
        client = self._clients["operate"]
        if self._notes and self._pulse.alive and client.service_is_ready():
            for _ in range(min(len(self._notes), _NOTES_AT_ONCE)):
                client.call_async(self._notes.popleft())

    def _enquire(self, service: str, request: Any) -> Any:
        self._require_scheduler()
        response = self._call(service, request)
        if not response.success:
            raise NoAnswer(response.message)
        return response

    def _require_scheduler(self) -> None:
        if not self._wait(lambda: self._pulse.alive, min(self._timeout, _LOOKING_SECONDS)):
            raise NoAnswer(f"no scheduler is answering in {self.namespace}; nothing was sent")

    def _asked_with(self, station: Station) -> dict[str, Any]:
        form = self._forms.get(station.robot)
        if form is None or form.ticket != station.ticket:
            return {}
        values = map(AskedValue, form.value_names, form.value_kinds)
        return {"outcomes": tuple(form.outcomes), "values": tuple(values)}

    def _hear_forms(self, messages: Any) -> None:
        for form in messages:
            if form.robot in self._forms or len(self._forms) < _MOST_STATIONS:
                self._forms[form.robot] = form

    def _hear_stations(self, messages: Any) -> None:
        for station in messages:
            name = station.service.removeprefix(self._station_prefix)
            has_room = len(self._clients) + len(self._stations) < _MOST_STATIONS
            is_station = name != station.service and name.isidentifier() and name.isascii()
            if is_station and len(name) < 64 and has_room:
                if station.service not in self._clients:
                    self._clients[station.service] = self._node.create_client(
                        AnswerStation, station.service, qos_profile=qos.SERVICES
                    )
                self._stations[station.robot] = station, time.monotonic()
