"""The /v1 routes of a real dashboard node, in front of a real scheduler."""

import http.client
import importlib.util
import json
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from urllib.parse import quote, urlsplit

import pytest
from dashboard_cell import ENDLESS, QUICK, eventually, live_cell, node_command
from prometheus_client.parser import text_string_to_metric_families

from rulega_ros.views.api import limits

TOKEN = "0123456789ab"
NAMED = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with live_cell(tmp_path_factory.mktemp("http"), f"/cell_{uuid.uuid4().hex[:8]}") as cell:
        command = node_command("dashboard", cell.namespace, port=0)
        dashboard = cell.start("dashboard", command, RULEGA_DASHBOARD_TOKEN=TOKEN)
        cell.start_robots()
        cell.port = urlsplit(dashboard.stdout.readline().split()[1]).port
        cell.before_any_scheduler = ask(cell, "PUT", "/v1/tasks/early", QUICK)[0]
        cell.start_scheduler()
        eventually(lambda: ask(cell, "GET", "/v1/status")[0] == 200)
        yield cell


def send(cell, method, path, body=None, headers=NAMED):
    connection = http.client.HTTPConnection("127.0.0.1", cell.port, timeout=60)
    connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
    return connection


def ask(cell, *arguments, **options):
    with closing(send(cell, *arguments, **options)) as connection:
        response = connection.getresponse()
        return response.status, json.loads(response.read())


def state(cell, task_id):
    return ask(cell, "GET", f"/v1/tasks/{quote(task_id, safe='')}")[1].get("state")


def events(cell, after=None):
    headers = NAMED if after is None else {**NAMED, "Last-Event-ID": str(after)}
    with closing(send(cell, "GET", "/v1/events", headers=headers)) as connection:
        number = None
        for line in connection.getresponse():
            name, _, value = line.decode().partition(": ")
            number = int(value) if name == "id" else number
            if name == "data":
                yield number, json.loads(value)


def test_an_order_sent_many_times_at_once_is_one_product(cell):
    assert cell.before_any_scheduler == 503 and ask(cell, "GET", "/v1/tasks/early")[0] == 404
    task_id = "PO {7}/ü?"
    path = f"/v1/tasks/{quote(task_id, safe='')}"
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: ask(cell, "PUT", path, QUICK)[0], range(8)))
    assert sorted(answers) == [200] * 7 + [201]
    eventually(lambda: state(cell, task_id) == "succeeded")
    as_json = {"operations": [{"id": "only", "duration": 0.05}]}
    assert ask(cell, "PUT", path, as_json)[0] == 200
    assert ask(cell, "PUT", path, ENDLESS)[0] == ask(cell, "DELETE", path)[0] == 409
    eventually(lambda: ask(cell, "GET", path)[1] in ask(cell, "GET", "/v1/status")[1]["tasks"])
    status, body = ask(cell, "PUT", "/v1/tasks/bad", ENDLESS.replace("zone", "zome"))
    assert status == 422 and "text:3" in body["reasons"][0]
    assert ask(cell, "PUT", "/v1/tasks/bad", b"")[0] == 422


@pytest.mark.parametrize(
    ("order", "limit"),
    [
        ({"due_at": "2999-01-01 06:00"}, "max_seconds"),
        (
            {
                "operations": [
                    {"id": "glue", "duration": 1},
                    {"id": "place", "duration": 1, "after": ["glue"], "within": {"glue": 0}},
                ]
            },
            "shortest_window",
        ),
    ],
)
def test_an_order_that_can_never_be_taken_is_not_to_be_sent_again(cell, order, limit):
    task = {"operations": [{"id": "only", "duration": 1}], **order}
    status, body = ask(cell, "PUT", "/v1/tasks/never", task)
    assert status == 422 and limit in body["reasons"][0]


def test_the_verbs(cell):
    assert ask(cell, "PUT", "/v1/tasks/long", ENDLESS)[0] == 201
    resolve = "/v1/tasks/long/operations/long/resolve"
    for method, path, body, status in (
        ("POST", "/v1/pause", None, 200),
        ("POST", "/v1/resume", None, 200),
        ("POST", resolve, {"resolution": "done"}, 409),
        ("POST", resolve, {"resolution": "later"}, 422),
        ("PUT", "/v1/resources/zone", {"units": 2}, 200),
        ("PUT", "/v1/resources/zone", {"units": 4}, 409),
        ("PUT", "/v1/resources/zone", {"units": True}, 422),
        ("PUT", "/v1/resources/nothing", {"units": 1}, 404),
        ("PUT", "/v1/resources/zone/units/0", {"in_service": False}, 200),
        ("PUT", "/v1/resources/zone/units/0", {"in_service": True}, 200),
        ("PUT", "/v1/resources/zone/units/3", {"in_service": True}, 409),
        ("PUT", "/v1/robots/a", {"in_service": False, "for": "5min"}, 200),
        ("PUT", "/v1/robots/a", {"in_service": False, "at": "noon"}, 422),
        ("PUT", "/v1/robots/a", {"in_service": True}, 200),
        ("PUT", "/v1/robots/nobody", {"in_service": True}, 404),
        ("PATCH", "/v1/tasks/long", {"priority": 2, "due": 600}, 200),
        ("PATCH", "/v1/tasks/long", {"due": "soon"}, 422),
        ("PATCH", "/v1/tasks/long", {"priority": 1_000_001}, 422),
        ("PATCH", "/v1/tasks/long", {"due": 10**8}, 422),
        ("PATCH", "/v1/tasks/long", {}, 422),
        ("PUT", "/v1/robots/a", {"in_service": False, "for": 10**8}, 422),
        ("PUT", "/v1/robots/a", {"in_service": True, "for": 60}, 422),
        ("POST", "/v1/reload", None, 200),
        ("POST", "/v1/tasks/long/cancel", {"keep": True}, 200),
        ("DELETE", "/v1/tasks/nothing", None, 404),
        ("DELETE", "/v1/tasks/long", None, 200),
    ):
        assert ask(cell, method, path, body)[0] == status, (path, body)
    eventually(lambda: state(cell, "long") == "canceled")
    assert ask(cell, "DELETE", "/v1/tasks/long")[0] == 200


@pytest.mark.parametrize("named", [{}, {"task": "other"}])
def test_a_refusal_calls_the_task_by_the_id_in_its_path(cell, named):
    task = {**named, "priority": 1_000_001, "operations": [{"id": "only", "duration": 1}]}
    status, body = ask(cell, "PUT", "/v1/tasks/order-7", task)
    assert status == 422 and "task 'order-7': priority is" in body["message"]


def test_a_blocked_task_counts_as_late_once_its_due_time_passes(cell):
    def status():
        return ask(cell, "GET", "/v1/status")[1]

    ask(cell, "PUT", "/v1/resources/zone", {"units": 0})
    ask(cell, "PUT", "/v1/tasks/blocked", f"{ENDLESS}due: 1.5\n")
    eventually(lambda: "blocked is late" in [each["title"] for each in status()["attention"]], 20)
    assert status()["finish"] is None
    assert ask(cell, "GET", "/v1/report")[1]["overdue"]["latest"][0]["task"] == "blocked"
    with closing(send(cell, "GET", "/metrics")) as connection:
        assert b"rulega_tasks_late 1.0" in connection.getresponse().read()
    ask(cell, "DELETE", "/v1/tasks/blocked")
    ask(cell, "PUT", "/v1/resources/zone", {"units": 3})


def test_the_history_says_who_asked_and_no_metric_names_an_order(cell):
    def series():
        with closing(send(cell, "GET", "/metrics")) as connection:
            families = text_string_to_metric_families(connection.getresponse().read().decode())
        return {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}

    made = ("rulega_tasks_ended_total", "false", "succeeded")
    before = series().get(made, 0)
    for name in ("counted-1", "counted-2"):
        ask(cell, "PUT", f"/v1/tasks/{name}", QUICK, {**NAMED, "From": "mes"})
        eventually(lambda name=name: state(cell, name) == "succeeded")
    assert series()[made] == before + 2 and "counted" not in str(series())
    (act,) = ask(cell, "GET", "/v1/history/acts?task=counted-1")[1]["rows"]
    assert (act["verb"], act["by"]) == ("submit", "mes, from 127.0.0.1")
    assert ask(cell, "GET", f"/v1/report?since={act['time']}")[1]["output"]["succeeded"] == 2
    assert ask(cell, "GET", "/v1/report?since=once")[0] == 422


def test_access_and_limits(cell):
    assert ask(cell, "GET", "/v1/status", headers={})[0] == 401
    assert ask(cell, "POST", "/v1/pause", headers={**NAMED, "Origin": "http://a.example"})[0] == 403
    assert ask(cell, "PUT", "/v1/tasks/a", headers={**NAMED, "Content-Length": "9999999"})[0] == 413
    with ExitStack() as stack:
        # None of them reads, and orders are taken all the same.
        listeners = [
            stack.enter_context(closing(send(cell, "GET", "/v1/events?after=0")))
            for _ in range(limits.LISTENERS)
        ]
        assert {stack.enter_context(each.getresponse()).status for each in listeners} == {200}
        assert ask(cell, "GET", "/v1/events")[0] == 429
        assert ask(cell, "PUT", "/v1/tasks/beside", QUICK)[0] == 201
    eventually(lambda: ask(cell, "GET", "/v1/events?after=x")[0] == 422)


def test_the_rate_is_limited_after_a_burst(monkeypatch):
    monkeypatch.setattr(limits.time, "monotonic", lambda: 0)
    rate = limits.Rate()
    assert sum(rate.admits() for _ in range(5000)) == limits.BURST
    monkeypatch.setattr(limits.time, "monotonic", lambda: 1)
    assert sum(rate.admits() for _ in range(5000)) == limits.REQUESTS_A_SECOND


def test_a_reader_who_returns_after_a_kill_misses_nothing(cell):
    eventually(lambda: next(events(cell), None))
    place, _ = next(events(cell))
    names = [f"order{number}" for number in range(30)]
    for name in names:
        assert ask(cell, "PUT", f"/v1/tasks/{name}", QUICK)[0] == 201
    eventually(lambda: state(cell, names[5]) == "succeeded")
    cell.kill("scheduler")
    cell.start_scheduler()
    numbers, made = [], []
    for number, event in events(cell, place):
        numbers.append(number)
        made += (
            [event["task"]] if event.get("state") == "succeeded" and event["task"] in names else []
        )
        if len(made) == len(names):
            break
    assert numbers == list(range(place + 1, numbers[-1] + 1)) and sorted(made) == sorted(names)
    # It has left the status, which lists only the last that ended.
    assert state(cell, made[0]) == "succeeded"
    assert next(events(cell, 5))[1]["kind"] == "gap"


def test_schemathesis_finds_the_routes_as_they_are_described(cell):
    if importlib.util.find_spec("schemathesis") is None:
        pytest.skip("schemathesis is not installed")
    eventually(lambda: ask(cell, "GET", "/v1/status")[0] == 200)
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis as run; run()"]
    command += ["run", f"http://127.0.0.1:{cell.port}/v1/openapi.json"]
    command += ["-H", f"Authorization: Bearer {TOKEN}", "--max-examples", "8", "--seed", "1"]
    # The stream has no end; and whether a task is valid depends on the cell.
    command += ["--exclude-path", "/v1/events", "--phases", "examples,coverage,fuzzing"]
    command += ["--exclude-checks", "positive_data_acceptance,use_after_free"]
    done = subprocess.run(command, cwd=cell.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
