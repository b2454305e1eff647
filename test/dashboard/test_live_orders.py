"""Orders, stock and outcomes in a real cell: over HTTP, on the command line and on the page."""
# ruff: noqa: F811

import http.client
import json
import uuid
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from dashboard_browser import expect, page, press, save_sheet, tab  # noqa: F401
from dashboard_cell import eventually, live_cell, node_command

from rulega_ros.cli.main import main

CELL = """
robots:
  arm: {skills: [handle, refill, tend]}
  press: {skills: [press], dedicated: true, tool: a, tool_change: 0.05, changed_by: tend}
  oven: {skills: [cure], dedicated: true, batch: 3}
stock:
  screws: {level: 1, capacity: 3, refill: {duration: 0.05, skill: refill}}
  gold: 0
products:
  pump: pump.yaml
  ring: {task: {operations: [{id: cast, duration: 0.02, takes: {gold: 1}}]}}
"""
PUMP = """
task: pump
operations:
  - {id: fit, duration: 0.02, crew: [press, tend], tool: b, takes: {screws: 1}}
  - {id: cure, duration: 0.3, skill: cure, after: [fit], outcomes: {good: 1, soft: 0, burnt: 0}}
  - {id: strip, duration: 0.02, when: {cure: soft}, back_to: cure}
  - {id: bin, duration: 0.02, when: {cure: burnt}, scraps: true}
"""
SCENARIO = "outcomes: {lot-1/cure: [soft, good], lot-2/cure: [burnt]}"
UNKNOWN = """
operations:
  - {id: look, duration: 0.02, outcomes: {fine: 0.5, bent: 0.5}}
  - {id: drop, duration: 0.02, when: {look: bent}, scraps: true}
"""


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """An order of three pumps has been made in it."""
    with live_cell(tmp_path_factory.mktemp("orders"), f"/cell_{uuid.uuid4().hex[:8]}") as cell:
        cell.write("pump.yaml", PUMP)
        files = {"cell": cell.write("cell.yaml", CELL), "scenario": cell.write("s.yaml", SCENARIO)}
        dashboard = cell.start("dashboard", node_command("dashboard", cell.namespace, port=0))
        cell.start("robots", node_command("simulated_robots", cell.namespace, **files))
        cell.start_scheduler()
        cell.port = urlsplit(dashboard.stdout.readline().split()[1]).port
        eventually(lambda: ask(cell, "GET", "/v1/status")[0] == 200)
        words = ["order", "pump", "--count", "3", "--id", "lot", "--set", "lot=007"]
        assert main([*words, "--namespace", cell.namespace]) == 0
        eventually(lambda: get(cell, "/v1/orders/lot")["state"] == "succeeded")
        yield cell


def send(cell, method, path, body=None):
    connection = http.client.HTTPConnection("127.0.0.1", cell.port, timeout=60)
    connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body)
    return closing(connection)


def ask(cell, *request):
    with send(cell, *request) as connection:
        response = connection.getresponse()
        return response.status, json.loads(response.read())


def get(cell, path):
    return ask(cell, "GET", path)[1]


def test_an_order_is_made_whole_through_rework_and_scrap_and_each_piece_is_traced(cell):
    order = get(cell, "/v1/orders/lot")
    assert [order[key] for key in ("count", "made", "scrapped", "late")] == [3, 3, 1, False]
    rows = get(cell, "/v1/history/attempts?value=SN-lot-1")["rows"]
    found = [(row["id"], row["outcome"]) for row in rows]
    assert found == [("fit", ""), ("cure", "soft"), ("strip", ""), ("cure", "good")]
    assert rows[0]["payload"]["order"] == {"id": "lot", "piece": 1, "data": {"lot": "007"}}
    setups = {(e["kind"], *e["robots"]) for e in get(cell, "/v1/history/setups")["rows"]}
    assert setups == {("tool_change", "press", "arm"), ("refill", "arm")}
    with send(cell, "GET", "/v1/events?after=0") as connection:
        lines = (line for line in connection.getresponse() if line.startswith(b"data: "))
        events = (json.loads(line.removeprefix(b"data: ")) for line in lines)
        last = next(e for e in events if e["kind"] == "order" and e["state"] == "succeeded")
    assert (last["order"], last["made"]) == ("lot", 3)


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        (("PUT", "/v1/orders/lot", {"product": "pump", "count": 3, "data": {"lot": "007"}}), 200),
        (("PUT", "/v1/orders/lot", {"product": "pump", "count": 4}), 409),
        (("PUT", "/v1/tasks/lot", UNKNOWN), 409),
        (("PUT", "/v1/orders/new", {"product": "pomp", "count": 1}), 422),
        (("PUT", "/v1/orders/new", {"product": "pump", "count": 0}), 422),
        (("PUT", "/v1/orders/new", {"product": "pump", "count": 1, "data": []}), 422),
        (("GET", "/v1/orders/lot-1"), 404),
        (("DELETE", "/v1/orders/lot-1"), 404),
        (("DELETE", "/v1/orders/lot"), 409),
        (("PUT", "/v1/stock/nails", {"level": 1}), 404),
        (("PUT", "/v1/stock/screws", {"level": 4}), 422),
        (("GET", "/v1/history/tasks?value=+"), 422),
    ],
)
def test_each_request_gets_the_status_of_its_cause(cell, request_, status):
    assert ask(cell, *request_)[0] == status


def test_an_order_that_lacks_stock_outlasts_a_restart_and_goes_on_once_the_level_is_set(
    cell, capsys
):
    assert ask(cell, "PUT", "/v1/orders/rings", {"product": "ring", "count": 9})[0] == 201
    assert ask(cell, "PUT", "/v1/tasks/rings", UNKNOWN)[0] == 409
    assert ask(cell, "PATCH", "/v1/orders/rings", {"count": 5})[0] == 200
    cell.kill("scheduler")
    cell.start_scheduler()
    assert main(["set-stock", "gold", "2", "--namespace", cell.namespace, "--timeout", "60"]) == 0
    eventually(lambda: get(cell, "/v1/orders/rings").get("made") == 2)
    eventually(lambda: get(cell, "/v1/stock")[1]["is_short"])
    capsys.readouterr()
    assert main(["status", "--json", "--namespace", cell.namespace]) == 0
    status = json.loads(capsys.readouterr().out)
    assert [(e["id"], e["count"]) for e in status["orders"]] == [("rings", 5), ("lot", 3)]
    assert (status["stock"][1]["name"], status["stock"][1]["level"]) == ("gold", 0)
    assert ask(cell, "DELETE", "/v1/orders/rings")[0] == 200
    eventually(lambda: get(cell, "/v1/orders/rings")["state"] == "canceled")


def test_an_outcome_that_the_robot_lacks_is_asked_of_an_operator(cell):
    assert ask(cell, "PUT", "/v1/tasks/odd", UNKNOWN)[0] == 201
    wanted = ["fine", "bent"]
    eventually(lambda: wanted in [e["outcomes"] for e in get(cell, "/v1/status")["attention"]])
    assert ask(cell, "POST", "/v1/tasks/odd/operations/look/outcome", {"outcome": "bent"})[0] == 200
    eventually(lambda: get(cell, "/v1/tasks/odd")["reason"] == "scrapped")
    look = get(cell, "/v1/history/attempts?task=odd")["rows"][0]
    assert (look["outcome"], look["outcome_given"]) == ("bent", True)


def test_reload_reads_a_product_s_file_again(cell):
    cell.write("pump.yaml", "task: pump\noperations: [{id: simple, duration: 0.02}]")
    assert ask(cell, "POST", "/v1/reload")[0] == 200
    assert ask(cell, "PUT", "/v1/orders/later", {"product": "pump", "count": 1})[0] == 201
    eventually(lambda: get(cell, "/v1/orders/later")["state"] == "succeeded")
    assert [e["id"] for e in get(cell, "/v1/history/attempts?task=later-1")["rows"]] == ["simple"]


def test_the_report_page_finds_a_piece_by_its_serial_number_and_shows_the_yield(cell, page):
    page.goto(f"http://127.0.0.1:{cell.port}/report.html")
    expect(page.locator("#causes")).to_contain_text("cure: burnt")
    expect(page.locator("#output tr", has_text="lot")).to_contain_text("50.0%")
    expect(page.locator("#oee b").first).to_have_text("arm")
    page.fill("#lookup-id", "sn-lot-2")
    press(page, "Look up")
    expect(page.locator("#record-name")).to_have_text("lot-2")
    expect(page.locator("#record-state")).to_have_text("Scrapped")
    expect(page.locator("#record-rows")).to_contain_text("took 1 of screws")
    page.select_option("#list", "report")
    _, rows = save_sheet(page)
    assert ["orders", "lot", "pump", "made", "3"] in [list(row.values()) for row in rows]
