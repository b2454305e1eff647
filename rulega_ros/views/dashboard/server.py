"""The web server: the page's files, a WebSocket for news, a route for each button, and /v1."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from aiohttp import WSMsgType, web

from rulega_ros.model.errors import InputError
from rulega_ros.views.api.link import PlantLink
from rulega_ros.views.api.routes import Api
from rulega_ros.views.dashboard import buttons
from rulega_ros.views.dashboard.access import HEADERS, Access
from rulega_ros.views.dashboard.link import ASKER, NoAnswer, Reply
from rulega_ros.views.dashboard.news import News
from rulega_ros.views.dashboard.readings import READINGS, session
from rulega_ros.views.dashboard.users import User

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
                web.get(f"/api/{{name:{'|'.join(READINGS)}}}", self._guarded(self._read)),
                web.post(f"/api/{{name:{'|'.join(buttons.commands())}}}", self._guarded(self._act)),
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
            if greeting.type == WSMsgType.TEXT and (user := self._access.user_of(greeting.data)):
                await self._push_until_closed(page, user)
            else:
                await page.close(code=_WRONG_TOKEN)
        return page

    async def _push_until_closed(self, page: web.WebSocketResponse, user: User) -> None:
        async def push() -> None:
            with suppress(ConnectionError):
                await self._news.push(page.send_str, session(user))

        pushing = asyncio.create_task(push())
        try:
            async for _ in page:
                pass
        finally:
            pushing.cancel()

    def _guarded(
        self, handler: Callable[[web.Request, User], Awaitable[web.Response]]
    ) -> Callable[[web.Request], Awaitable[web.Response]]:
        async def guarded(request: web.Request) -> web.Response:
            # A form on another site cannot set this header, so it is asked for even with no token.
            scheme, _, token = request.headers.get("Authorization", "").partition(" ")
            if scheme != "Bearer" or (user := self._access.user_of(token)) is None:
                return _answer(Reply(False, "The token is missing or wrong."), 401)
            try:
                return await handler(request, user)
            except web.HTTPRequestEntityTooLarge:
                message = f"The file is too large; the limit is {_MAX_UPLOAD_BYTES >> 20} MiB."
                return _answer(Reply(False, message), 413)
            except InputError as error:
                return _answer(Reply(False, str(error)), 400)
            except NoAnswer as error:
                return _answer(Reply(False, str(error)), 503)

        return guarded

    async def _read(self, request: web.Request, user: User) -> web.Response:
        reading = READINGS[request.match_info["name"]]
        return web.json_response(await asyncio.to_thread(reading, self._link, user, request.query))

    async def _act(self, request: web.Request, user: User) -> web.Response:
        command, query = request.match_info["name"], request.query
        if objection := user.objection(buttons.verb_of(command, query)):
            return _answer(Reply(False, objection), 403)
        ASKER.set(user.asking("the dashboard", request.remote))
        body = await request.read()
        if command == buttons.PREVIEW:
            asked = self._link, query, query.getall("column", []), body
            return web.json_response(await asyncio.to_thread(buttons.preview_file, *asked))
        return _answer(await asyncio.to_thread(buttons.press, self._link, command, query, body))


def _answer(reply: Reply, status: int = 200) -> web.Response:
    return web.json_response({"success": reply.success, "message": reply.message}, status=status)
