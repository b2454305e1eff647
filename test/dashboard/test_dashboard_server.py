"""Who gets in, and how bad requests are answered."""

import asyncio
import http.client
import json

import aiohttp
import pytest
from dashboard_scenes import ScriptedCell, in_doubt, served

from rulega_ros.model.errors import InputError
from rulega_ros.views.dashboard import server
from rulega_ros.views.dashboard.access import Access
from rulega_ros.views.dashboard.link import NoAnswer

TOKEN = "0123456789ab"


def request(port, path, method="POST", body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request(method, path, body, {"Authorization": "Bearer", **headers})
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.2", "::1", "localhost"])
def test_loopback_needs_no_token(address):
    assert Access.on(address).user_of("")


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "192.0.2.7", "cell.example", ""])
def test_any_other_address_gets_a_new_token(address):
    access = Access.on(address)
    assert access.user_of(access.token)
    assert not access.user_of("")
    assert not access.user_of(Access.on(address).token)


def test_a_short_token_is_refused():
    with pytest.raises(InputError, match="at least 12"):
        Access.on("0.0.0.0", "1234")


def test_the_printed_address_carries_the_token_after_a_hash():
    with server.listen("127.0.0.1", 0) as listener:
        port = listener.getsockname()[1]
        assert server.page_address(listener, "a&b") == f"http://127.0.0.1:{port}/#token=a%26b"


def test_only_this_site_gets_in_without_a_token():
    cell = ScriptedCell()
    with served(cell) as port:
        for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}"):
            assert request(port, "/api/pause", Origin=origin)[0] == 403
        # A site whose name was pointed at loopback is its own origin.
        for host in (f"other.example:{port}", "127.0.0.1.other.example", "[", ""):
            assert request(port, "/api/pause", Host=host, Origin=f"http://{host}")[0] == 403
            assert request(port, "/api/events", "GET", Host=host)[0] == 403
        assert request(port, "/api/pause", Authorization="")[0] == 401
        assert request(port, "/api/pause", "GET")[0] == 405
        assert cell.asked == []
        # An SSH tunnel changes the port.
        assert (
            request(port, "/api/pause", Host="localhost:9", Origin="http://localhost:9")[0] == 200
        )
    assert cell.asked == [("pause",)]


def test_a_token_is_needed_for_every_button_and_lifts_only_the_rule_on_names():
    cell, right = ScriptedCell(), f"Bearer {TOKEN}"
    with served(cell, TOKEN) as port:
        for action in ("submit", "cancel", "resolve", "pause", "resume"):
            for wrong in ("Bearer", f"Bearer {TOKEN}x", "Bearer é", TOKEN):
                assert request(port, f"/api/{action}", Authorization=wrong)[0] == 401
        assert request(port, "/api/pause", Authorization=right, Origin="http://a.example")[0] == 403
        assert cell.asked == []
        assert request(port, "/api/pause", Authorization=right, Host="cell.example")[0] == 200


def test_only_the_pages_files_are_served():
    with served(ScriptedCell()) as port:
        assert "<title>" in request(port, "/", "GET")[1]
        for path in ("/../server.py", "/..%2Fserver.py", "/server.py"):
            assert request(port, path, "GET")[0] == 404


@pytest.mark.parametrize(
    ("query", "size", "status", "cause"),
    [
        ("name=a.yaml", 0, 400, "a.yaml: the file is empty"),
        ("count=many", 1, 400, "whole number"),
        ("count=0", 1, 400, "from 1 to 10000"),
        ("id=a%00b", 1, 400, "not plain text"),
        ("name=a.yaml", 8 * 2**20 + 2, 413, "the limit is 8 MiB"),
    ],
)
def test_a_bad_submission_is_answered_with_its_cause(query, size, status, cause):
    cell = ScriptedCell()
    with served(cell) as port:
        answer = request(port, f"/api/submit?{query}", body=b"#" * size)
    assert answer[0] == status
    assert cause in json.loads(answer[1])["message"]
    assert cell.asked == []


@pytest.mark.parametrize(
    ("path", "asked"),
    [
        ("cancel?task=a&keep=yes", ("cancel", "a", "keep")),
        ("resolve?task=a&operation=b&resolution=moved:left", ("relocate", "a", "b", "left")),
        ("set-robot?robot=left&state=out&at=&for=2h", ("set_robot", "left", "", "2h")),
        ("set-unit?resource=zone&unit=1&state=in", ("set_unit", "zone", "1", "in_service")),
    ],
)
def test_a_page_of_the_last_release_is_still_understood(path, asked):
    cell = ScriptedCell()
    with served(cell) as port:
        assert request(port, f"/api/{path}")[0] == 200
    assert cell.asked == [asked]


def test_a_scheduler_that_does_not_answer_is_reported():
    class Mute(ScriptedCell):
        def operate(self, verb, given):
            raise NoAnswer("it did not answer")

    with served(Mute()) as port:
        status, text = request(port, "/api/pause")
    assert (status, json.loads(text)) == (503, {"success": False, "message": "it did not answer"})


def test_a_plan_is_pushed_once_and_the_time_keeps_coming():
    cell = ScriptedCell()

    async def listen(port):
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"http://127.0.0.1:{port}/api/events") as events,
        ):
            await events.send_str("")
            first, second = await events.receive_json(), await events.receive_json()
            cell.show(in_doubt())
            while not (later := await events.receive_json())["plan"]:
                pass
            return first, second, later

    with served(cell) as port:
        first, second, later = asyncio.run(listen(port))
    assert first["plan"]["tasks"][0]["state"] == "running"
    assert (second["plan"], second["now"]) == (None, 20.0)
    assert later["plan"]["tasks"][0]["state"] == "needs_operator"
