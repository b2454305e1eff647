"""The handlers of ``/v1``, behind one guard for access, limits and errors."""

from __future__ import annotations

import asyncio
import contextvars
import csv
import io
import re
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any, TypeVar

from aiohttp import web

from rulega_ros.formats.moments import read_stretch
from rulega_ros.formats.text import MAX_FILE_BYTES, decode
from rulega_ros.history.queries import LISTS, Question
from rulega_ros.model.causes import Cause
from rulega_ros.model.errors import InputError
from rulega_ros.model.snapshot import OrderReport
from rulega_ros.verbs.catalogue import SUBMIT
from rulega_ros.verbs.declaration import Verb
from rulega_ros.views.api import limits, metrics
from rulega_ros.views.api.events import EventFeed
from rulega_ros.views.api.link import Outcome, PlantLink
from rulega_ros.views.api.openapi import description
from rulega_ros.views.api.verb_routes import VerbRoute, verb_routes
from rulega_ros.views.dashboard import document
from rulega_ros.views.dashboard.access import Access
from rulega_ros.views.dashboard.link import ASKER, NoAnswer, Reply
from rulega_ros.views.dashboard.users import User
from rulega_ros.views.history_sheet import report_rows, sheet_rows

_Result = TypeVar("_Result")
_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

_STATUS_OF = {
    Outcome.ACCEPTED: 201,
    Outcome.REPEATED: 200,
    Outcome.CONFLICT: 409,
    Outcome.INVALID: 422,
    Outcome.FULL: 429,
    Outcome.UNAVAILABLE: 503,
}
_STATUS_OF_REFUSAL = {
    Cause.NONE: 409,
    Cause.CONFLICT: 409,
    Cause.UNKNOWN: 404,
    Cause.OUT_OF_RANGE: 422,
    Cause.UNAVAILABLE: 503,
}
_STATUS_OF_REFUSED_ORDER = _STATUS_OF_REFUSAL | {Cause.NONE: 429, Cause.UNKNOWN: 422}
_THREADS = 32
_LARGEST_VERB, _LARGEST_LIST = 64 * 2**10, 2**20


class _Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        self.status, self.message = status, message


class Api:
    def __init__(self, link: PlantLink, access: Access) -> None:
        self._link = link
        self._access = access
        self._feed = EventFeed(link)
        self._rate = limits.Rate()
        self._open = self._held = 0
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="api")

    def add_to(self, application: web.Application) -> None:
        def add(method: str, path: str, handler: _Handler, verb: Verb | None = None) -> None:
            # By default a part could hold no brace, and an id may.
            pattern = path.replace("}", ":[^/]+}")
            application.router.add_route(method, pattern, self._guarded(handler, verb))

        readings: list[tuple[str, _Handler]] = [
            ("/v1/tasks/{id}", self._task),
            ("/v1/orders/{id}", self._order),
            ("/v1/orders", partial(self._part_of_status, "orders")),
            ("/v1/stock", partial(self._part_of_status, "stock")),
            ("/v1/status", self._status),
            ("/v1/stations", self._stations),
            ("/v1/events", self._events),
            ("/v1/history/{list}", self._history),
            ("/v1/report", self._report),
            ("/metrics", self._metrics),
            ("/v1/openapi.json", self._description),
        ]
        for path, handler in readings:
            add("GET", path, handler)
        add("PUT", "/v1/tasks/{id}", self._take_task, SUBMIT)
        for each in verb_routes():
            add(each.route.method, each.route.path, partial(self._obey, each), each.verb)
        application.on_cleanup.append(self._close)

    async def _close(self, _: web.Application) -> None:
        self._feed.close()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _guarded(self, handler: _Handler, verb: Verb | None) -> _Handler:
        """A route with no verb only reads, which every role may."""

        async def guarded(request: web.Request) -> web.StreamResponse:
            self._open += 1
            try:
                user = self._admit(request)
                if verb and (objection := user.objection(verb, request.match_info.get("station"))):
                    raise _Refusal(403, objection)
                ASKER.set(user.asking(request.headers.get("From", "HTTP")[:100], request.remote))
                return await handler(request)
            except _Refusal as refusal:
                return _answer(refusal.status, refusal.message)
            except InputError as error:
                return _answer(422, str(error))
            except NoAnswer as error:
                return _answer(503, str(error))
            finally:
                self._open -= 1

        return guarded

    def _admit(self, request: web.Request) -> User:
        """Other sites have been turned away already, by their Origin and Host."""
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        user = self._access.user_of(token.strip() if scheme.lower() == "bearer" else "")
        if user is None:
            raise _Refusal(401, "The token is missing or wrong.")
        if not self._rate.admits():
            raise _Refusal(429, f"the limit is {limits.REQUESTS_A_SECOND} requests a second")
        if self._open - self._feed.listeners > limits.OPEN_REQUESTS:
            raise _Refusal(429, f"the limit is {limits.OPEN_REQUESTS} requests at once")
        return user

    async def _take_task(self, request: web.Request) -> web.Response:
        size = min(request.content_length or 0, MAX_FILE_BYTES)
        try:
            self._held += size
            if self._held > limits.HELD_BYTES:
                raise _Refusal(
                    429, "too many large tasks are being submitted at once; try again later"
                )
            data = await _body(request, MAX_FILE_BYTES)
            self._held, size = self._held - size + len(data), len(data)
            task_id = request.match_info["id"]
            outcome, message = await self._ask(
                lambda: self._link.order(task_id, decode(data, "text"))
            )
        finally:
            self._held -= size
        response = _answer(_STATUS_OF[outcome], message)
        if outcome == Outcome.ACCEPTED:
            response.headers["Location"] = request.rel_url.raw_path
        return response

    async def _task(self, request: web.Request) -> web.Response:
        task_id = request.match_info["id"]
        if report := await self._ask(partial(self._link.find, task_id)):
            return web.json_response(document.task_entry(report))
        return _answer(404, f"unknown task {task_id[:200]!r}")

    async def _order(self, request: web.Request) -> web.Response:
        return web.json_response(document.order_entry(await self._named_order(request)))

    async def _named_order(self, request: web.Request) -> OrderReport:
        order_id = request.match_info["id"]
        if report := await self._ask(partial(self._link.find_order, order_id)):
            return report
        raise _Refusal(404, f"unknown order {order_id[:200]!r}")

    async def _part_of_status(self, key: str, request: web.Request) -> web.Response:
        return web.json_response(document.production(await self._ask(self._link.snapshot))[key])

    async def _status(self, request: web.Request) -> web.Response:
        snapshot = await self._ask(self._link.snapshot)
        return web.json_response(document.to_document(snapshot))

    async def _stations(self, request: web.Request) -> web.Response:
        return web.json_response([asdict(each) for each in self._link.stations()])

    async def _history(self, request: web.Request) -> web.Response:
        view, after = request.match_info["list"], request.query.get("after", "0")
        if view not in LISTS:
            return _answer(404, f"the history's lists are {', '.join(LISTS)}")
        if not re.fullmatch("[0-9]{1,18}", after):
            raise InputError("after must be the 'next' of the page before")
        task_id, value = request.query.get("task", ""), request.query.get("value", "")
        if "value" in request.query and (task_id or not value.strip()):
            raise InputError("give a task or a value, not both" if task_id else "value is empty")
        question = replace(_stretch(request, view), task_id=task_id, value=value, after=int(after))
        page = await self._ask(partial(self._link.history, question))
        if _wants_sheet(request):
            return _sheet(sheet_rows(view, page["rows"]), Next=str(page["next"]))
        return web.json_response(page)

    async def _report(self, request: web.Request) -> web.Response:
        report = await self._ask(partial(self._link.history, _stretch(request, "report")))
        return _sheet(report_rows(report)) if _wants_sheet(request) else web.json_response(report)

    async def _metrics(self, request: web.Request) -> web.Response:
        def collect() -> bytes:
            snapshot, counters, robots = None, None, []
            with suppress(NoAnswer):
                snapshot = self._link.snapshot()
                counters = self._link.history(Question(view="counters"))
                robots = self._link.history(Question(view="robots", since_ms=-metrics.OEE_MS))
            return metrics.metrics_text(snapshot, counters, robots)

        headers = {"Content-Type": metrics.CONTENT_TYPE}
        return web.Response(body=await self._ask(collect), headers=headers)

    async def _description(self, request: web.Request) -> web.Response:
        return web.json_response(description(needs_token=self._access.needs_token))

    async def _events(self, request: web.Request) -> web.StreamResponse:
        last = request.headers.get("Last-Event-ID") or request.query.get("after")
        if last is not None and not re.fullmatch("[0-9]{1,18}", last):
            raise InputError("Last-Event-ID, or after, must be an event's id, or 0 for the oldest")
        if self._feed.listeners >= limits.LISTENERS:
            raise _Refusal(429, f"the limit is {limits.LISTENERS} listeners")
        return await self._feed.stream(request, None if last is None else int(last))

    async def _obey(self, route: VerbRoute, request: web.Request) -> web.Response:
        most = _LARGEST_LIST if route.takes_several else _LARGEST_VERB
        given = route.given(request.match_info, await _body(request, most) if route.body else b"")
        if route.route.of_order:
            await self._named_order(request)
        replies = await self._ask(partial(route.ask, self._link, given))
        if route.takes_several:
            success, message, _ = Reply.of_all(replies)
            answers = [each._asdict() for each in replies]
            return _answer(200 if success else 409, message, answers=answers)
        verdict = next((each for each in replies if not each.success), replies[0])
        reply = Reply.of_all(replies)._replace(cause=verdict.cause)
        if route.route.creates:
            return _answer_to_order(request, reply)
        return _answer(200 if reply.success else _STATUS_OF_REFUSAL[reply.cause], reply.message)

    async def _ask(self, question: Callable[[], _Result]) -> _Result:
        loop, context = asyncio.get_running_loop(), contextvars.copy_context()
        return await loop.run_in_executor(self._threads, context.run, question)


def _stretch(request: web.Request, view: str) -> Question:
    since, until = read_stretch(request.query.get("since", ""), request.query.get("until", ""))
    return Question(view=view, since_ms=since, until_ms=until)


def _answer_to_order(request: web.Request, reply: Reply) -> web.Response:
    if not reply.success:
        return _answer(_STATUS_OF_REFUSED_ORDER[reply.cause], reply.message)
    if reply.cause == Cause.REPEATED:
        return _answer(200, reply.message)
    response = _answer(201, reply.message)
    response.headers["Location"] = request.rel_url.raw_path
    return response


def _wants_sheet(request: web.Request) -> bool:
    return "text/csv" in request.headers.get("Accept", "")


def _sheet(rows: Iterable[list[object]], **headers: str) -> web.Response:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return web.Response(text=text.getvalue(), content_type="text/csv", headers=headers)


async def _body(request: web.Request, most: int) -> bytes:
    async def read() -> bytes:
        data = bytearray()
        while len(data) <= most and (piece := await request.content.readany()):
            data += piece
        return bytes(data)

    too_large = _Refusal(413, f"the body is too large; the limit is {most:,} bytes")
    if (request.content_length or 0) > most:
        raise too_large
    try:
        data = await asyncio.wait_for(read(), limits.BODY_SECONDS)
    except asyncio.TimeoutError:
        raise _Refusal(408, f"the body did not come within {limits.BODY_SECONDS:g} s") from None
    except (web.RequestPayloadError, ConnectionError):
        raise _Refusal(400, "the body is cut short, or is not encoded as it says") from None
    if len(data) > most:
        raise too_large
    return data


def _answer(status: int, message: str, **more: Any) -> web.Response:
    body: dict[str, Any] = {"success": status < 300, "message": message, **more}
    if status == 422:
        body["reasons"] = message.splitlines()
    headers = {"Retry-After": "1"} if status in (429, 503) else {}
    headers |= {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return web.json_response(body, status=status, headers=headers)
