"""The web server: the page's files, a WebSocket for news, a route for each button, and /v1."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from aiohttp import WSMsgType, web

from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.sheets.preview import preview
from rulega_ros.formats.text import is_sheet
from rulega_ros.model.errors import InputError
from rulega_ros.views.api.link import PlantLink
from rulega_ros.views.api.routes import Api
from rulega_ros.views.dashboard import buttons
from rulega_ros.views.dashboard.access import HEADERS, Access
from rulega_ros.views.dashboard.link import ASKER, NoAnswer, Reply
from rulega_ros.views.dashboard.news import News

_PAGE = Path(__file__).parent / "page"
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_MAX_UPLOAD_BYTES = 8 * 2**20
_GREETING_SECONDS = 10
_WRONG_TOKEN = 4401


def listen(address: str, port: int) -> socket.socket:
    """A listening socket. Raises OSError."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    return socket.create_server((address, port), family=family)


def page_address(listener: socket.socket, token: str = "") -> str:
    """What to open. A browser never sends what follows ``#``, so the token is in no proxy's log."""
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    host = f"[{host}]" if ":" in host else host
    return f"http://{host}:{port}/" + (f"#token={quote(token, safe='')}" if token else "")


@asynccontextmanager
async def serving(link: PlantLink, listener: socket.socket, access: Access) -> AsyncIterator[None]:
    """Serve the dashboard for as long as the block lasts."""
    application = _Routes(link, access).application()
    Api(link, access).add_to(application)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()


class _Routes:
    def __init__(self, link: PlantLink, access: Access) -> None:
        self._link = link
        self._access = access
        self._news = News(link)
        self._files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    def application(self) -> web.Application:
        @web.middleware
        async def guard(
            request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
        ) -> web.StreamResponse:
            objection = self._access.objection(request.headers)
            return _answer(Reply(False, objection), 403) if objection else await handler(request)

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(HEADERS)

        application = web.Application(middlewares=[guard], client_max_size=_MAX_UPLOAD_BYTES + 1)
        application.on_response_prepare.append(add_headers)
        application.add_routes(
            [
                web.get("/api/events", self._events),
                web.post("/api/{action:preview}", self._act),
                web.post(f"/api/{{action:{'|'.join(buttons.commands())}}}", self._act),
                web.get("/{name:[^/]*}", self._file),
            ]
        )
        return application

    async def _file(self, request: web.Request) -> web.Response:
        """The files say nothing of the cell, so they need no token."""
        path = self._files.get(request.match_info["name"] or "index.html")
        if path is None:
            raise web.HTTPNotFound
        return web.Response(
            body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8"
        )

    async def _events(self, request: web.Request) -> web.WebSocketResponse:
        """The page speaks first, with the token: a browser's WebSocket cannot carry a header."""
        page = web.WebSocketResponse(heartbeat=30, max_msg_size=4096)
        await page.prepare(request)
        with suppress(asyncio.TimeoutError, ConnectionError):
            greeting = await page.receive(_GREETING_SECONDS)
            if greeting.type == WSMsgType.TEXT and self._access.admits(greeting.data):
                await self._push_until_closed(page)
            else:
                await page.close(code=_WRONG_TOKEN)
        return page

    async def _push_until_closed(self, page: web.WebSocketResponse) -> None:
        async def push() -> None:
            with suppress(ConnectionError):
                await self._news.push(page.send_str)

        pushing = asyncio.create_task(push())
        try:
            async for _ in page:
                pass
        finally:
            pushing.cancel()

    async def _act(self, request: web.Request) -> web.Response:
        # A form on another site cannot set this header, so it is asked for even with no token.
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme != "Bearer" or not self._access.admits(token):
            return _answer(Reply(False, "The token is missing or wrong."), 401)
        try:
            ASKER.set(f"the dashboard, from {request.remote}")
            body = await request.read()
            if request.match_info["action"] == "preview":
                return web.json_response(await asyncio.to_thread(self._preview, request, body))
            asked = self._link, request.match_info["action"], request.query, body
            return _answer(await asyncio.to_thread(buttons.press, *asked))
        except web.HTTPRequestEntityTooLarge:
            limit = _MAX_UPLOAD_BYTES >> 20
            return _answer(Reply(False, f"The file is too large; the limit is {limit} MiB."), 413)
        except InputError as error:
            return _answer(Reply(False, str(error)), 400)
        except NoAnswer as error:
            return _answer(Reply(False, str(error)), 503)

    def _preview(self, request: web.Request, body: bytes) -> dict[str, object]:
        """How a sheet is read. Nothing is sent to the cell."""
        query, snapshot = request.query, self._link.read().snapshot
        if not is_sheet(name := query.get("name", "")):
            return {"success": True, "is_sheet": False}
        columns = query.getall("column", [])
        choices = Choices.of(query.get("sheet"), query.get("unit"), columns, query.get("pairs"))
        robots = [robot.name for robot in snapshot.robots] if snapshot else []
        return {"success": True, "is_sheet": True, **preview(body, name, choices, robots)}


def _answer(reply: Reply, status: int = 200) -> web.Response:
    return web.json_response({"success": reply.success, "message": reply.message}, status=status)
