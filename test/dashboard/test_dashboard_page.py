"""The page in a real browser, on the real server, with a cell that shows what a test says."""
# ruff: noqa: F811

import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from dashboard_browser import confirm, expect, page, press, submit_file, tab  # noqa: F401
from dashboard_scenes import ScriptedCell, calm, crowded, in_doubt, on_the_floor, reading_of, served

MARKUP = '<img src=x onerror="document.title=1">&amp;'
TOKEN = "a long tökén #&%41"


@pytest.fixture
def cell(page):
    scripted = ScriptedCell()
    with served(scripted) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#cell-state")).to_have_text("Running")
        yield scripted


def point_at(page, lane, fraction):
    """In a scene's chart, which shows all of its 40 seconds."""
    chart = page.locator("#chart").bounding_box()
    row = page.locator("#lanes li").nth(lane).bounding_box()
    page.mouse.move(chart["x"] + chart["width"] * fraction, row["y"] + row["height"] / 2)
    return page.locator("#tooltip")


def test_the_page_shows_robots_tasks_and_the_last_re_plan(page, cell):
    expect(page.locator("#lanes b")).to_have_text(["left", "right", "zone"])
    expect(page.locator("#all-clear")).to_be_visible()
    expect(page.locator("#replan")).to_contain_text("task pump arrived")
    robot, task = page.locator("#robots tr").first, page.locator("#tasks tr")
    cells = "td:not(.action)"
    expect(robot.locator(cells)).to_have_text(["left", "Working", "gripper", "shaft of pump"])
    expect(task.locator(cells)).to_have_text(["pump", "Running", "1/3", "in 20 s", ""])


def test_done_running_and_planned_work_is_drawn_in_its_lane_at_its_time(page, cell):
    expect(point_at(page, 0, 0.2)).to_contain_text("Done, 0:00 to 0:15")
    expect(point_at(page, 0, 0.55)).to_contain_text("Running, 0:15 to 0:25")
    expect(point_at(page, 1, 0.8)).to_contain_text("Planned, 0:25 to 0:40")
    expect(point_at(page, 2, 0.55)).to_contain_text("Uses zone")
    expect(point_at(page, 1, 0.2)).to_be_hidden()
    colours = page.evaluate(
        """spots => spots.map(([across, down]) => {
            const chart = document.getElementById("chart");
            const pixel = chart.getContext("2d").getImageData(chart.width * across, down, 1, 1);
            return pixel.data.join();
        })""",
        [[0.2, 42], [0.55, 42], [0.8, 96], [0.8, 42]],
    )
    assert len(set(colours)) == 4


def test_in_a_paused_cell_planned_work_waits_with_the_present(page, cell):
    cell.reading = replace(reading_of(replace(calm(), paused=True)), now_ms=35_000)
    expect(point_at(page, 1, 0.85)).to_contain_text("Planned, 0:35 to 0:50")
    expect(page.locator("#tasks")).not_to_contain_text("in 5 s")


def test_what_needs_an_operator_comes_first_and_is_resolved_after_a_question(page, cell):
    cell.show(in_doubt())
    first = page.locator("#concerns li").first
    expect(first).to_contain_text("shaft of pump is in doubt")
    assert first.bounding_box()["y"] < page.locator("#plan").bounding_box()["y"]
    assert page.title().startswith("(1) Needs an operator")
    press(first, "It is done")
    expect(page.locator("#confirm")).to_contain_text("left is clear of zone")
    confirm(page, "Close")
    for button, resolution in [("Do it again", "again"), ("Abandon the task", "abandon")]:
        press(first, button)
        confirm(page, button)
        expect(page.locator("#answers")).to_contain_text(resolution)
    assert cell.asked == [("resolve", "pump", "shaft", each) for each in ("again", "abandon")]


def test_a_question_is_withdrawn_when_the_doubt_has_gone(page, cell):
    cell.show(in_doubt())
    press(page.locator("#concerns li").first, "Do it again")
    cell.show(calm())
    expect(page.locator("#confirm")).to_be_hidden()
    assert cell.asked == []


def test_it_asks_where_the_product_is_also_if_the_task_gets_a_fixture_meanwhile(page, cell):
    press(page, "Cancel pump")
    expect(page.locator("#ask-keep")).to_be_hidden()
    scene = in_doubt()
    cell.show(replace(scene, resources=(replace(scene.resources[0], held_by=("pump",)),)))
    expect(page.locator("#ask-keep legend")).to_have_text("Is the product still in zone?")
    confirm(page, "Cancel the task")
    for answer in ("No.", "Yes."):
        press(page, "Abandon the task")
        page.get_by_label(answer).check()
        confirm(page, "Abandon the task")
    expect(page.locator("#answers")).to_contain_text("abandon keep")
    abandon = ("resolve", "pump", "shaft", "abandon")
    assert cell.asked == [("cancel", "pump", "keep"), abandon, (*abandon, "keep")]


def test_a_halted_cell_can_be_resumed_though_it_is_not_paused(page, cell):
    cell.show(
        replace(
            calm(), halted="left reports command 7; make sure that the robot is out of every zone"
        )
    )
    press(page, "Resume")
    expect(page.locator("#confirm")).to_contain_text(
        "make sure that the robot is out of every zone"
    )
    confirm(page, "Resume")
    expect(page.locator("#answers")).to_have_text("resume")


def test_names_stay_text_on_the_way_out_and_back(page, cell):
    cell.show(in_doubt(task=MARKUP, name=MARKUP, robot=MARKUP, zone="__proto__"))
    for place in ("#concerns", "#lanes", "#tasks", "#robots", "#reason"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    expect(point_at(page, 2, 0.55)).to_contain_text(MARKUP)
    press(page, f"Cancel {MARKUP}")
    confirm(page, "Cancel the task")
    expect(page.locator("#answers")).to_contain_text(MARKUP)
    assert cell.asked == [("cancel", MARKUP)]
    assert page.locator("img").count() == 1  # the logo


def test_a_bad_file_keeps_the_form_open_with_its_line(page, cell):
    submit_file(page, "p.yaml", b"task: p\noperations:\n  - {id: a, duraton: 1}\n")
    expect(page.locator("#submission-error")).to_contain_text("p.yaml:3")
    submit_file(page, "p.yaml", b"task: p\noperations: [{id: a, duration: 1}]", "lot", copies=2)
    expect(page.locator("#submission")).to_be_hidden()
    assert cell.asked == [("submit", "lot-1", "lot-2")]


def test_a_thousand_operations_can_be_searched_and_the_chart_moved(page, cell):
    cell.show(crowded())
    expect(page.locator("#open-tasks")).to_have_text("125")
    expect(page.locator("#overview")).to_be_visible()
    page.locator("#overview").click()
    expect(page.locator("#view-follow")).to_have_attribute("aria-pressed", "false")
    press(page, "All")
    expect(page.locator("#overview")).to_be_hidden()
    press(page, "Zoom in")
    expect(page.locator("#overview")).to_be_visible()
    page.fill("#task-filter", "order-124")
    expect(page.locator("#tasks b")).to_have_text(["order-124"])


def test_the_page_says_what_it_has_lost_and_recovers(page):
    cell = ScriptedCell()
    with served(cell) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#pause")).to_be_enabled()
        cell.reading = replace(cell.reading, connected=False)
        expect(page.locator("#lost")).to_contain_text("The scheduler does not answer")
        expect(page.locator("#pause")).to_be_disabled()
    expect(page.locator("#lost")).to_contain_text("The dashboard node does not answer")
    cell.show(replace(calm(), paused=True))
    with served(cell, port=port):
        expect(page.locator("#cell-state")).to_have_text("Paused")
        expect(page.locator("#lost")).to_be_hidden()


def test_with_a_token_nothing_shows_until_it_is_given(page):
    cell = ScriptedCell()
    with served(cell, TOKEN) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        page.fill("#token", "a guess")
        press(page, "Open")
        expect(page.locator("#sign-in-error")).to_have_text("That is not the token.")
        assert "pump" not in page.content()
        page.fill("#token", TOKEN)
        press(page, "Open")
        press(page, "Pause")
        expect(page.locator("#answers")).to_have_text("pause")


def test_a_token_in_the_address_is_used_and_then_hidden(page):
    with served(ScriptedCell(), "0123456789ab") as port:
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#sign-in")).to_be_visible()
        page.goto(f"http://127.0.0.1:{port}/#token=0123456789ab")
        expect(page.locator("#cell-state")).to_have_text("Running")
        assert "token" not in page.url


class BlankSite(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<!doctype html><body>")


FROM_ANOTHER_SITE = """async (dashboard) => {
    const outcome = (promise) => promise.then((answer) => answer.type, () => "blocked");
    const post = (more) => outcome(fetch(`${dashboard}api/pause`, { method: "POST", ...more }));
    const socket = new WebSocket(`${dashboard.replace("http", "ws")}api/events`);
    socket.onopen = () => socket.send("");
    const news = new Promise((settle) => {
        socket.onmessage = () => settle("read");
        socket.onerror = () => settle("blocked");
    });
    const frame = Object.assign(document.createElement("iframe"), { src: dashboard });
    await new Promise((onload) => Object.assign(document.body.appendChild(frame), { onload }));
    const headers = { Authorization: "Bearer" };
    return [await news, await post({ mode: "no-cors" }), await post({ headers })];
}"""


def test_another_site_in_the_same_browser_can_neither_read_nor_press(page, cell):
    dashboard = page.url
    with ThreadingHTTPServer(("127.0.0.1", 0), BlankSite) as site:
        threading.Thread(target=site.serve_forever, args=(0.05,)).start()
        try:
            page.goto(f"http://127.0.0.1:{site.server_port}/")
            assert page.evaluate(FROM_ANOTHER_SITE, dashboard) == ["blocked"] * 3
            assert page.frames[1].locator("#pause").count() == 0
        finally:
            site.shutdown()
    page.errors.clear()  # Firefox reports each refusal as an error of the other site.
    assert cell.asked == []


def test_travel_parts_and_windows_are_shown_and_a_moved_part_can_be_named(page, cell):
    cell.show(on_the_floor(place=MARKUP))
    expect(page.locator("#windows")).to_contain_text("7 s left")
    expect(page.locator("#holdings")).to_contain_text("has pump until cover")
    expect(page.locator("#robots tr").first).to_contain_text(f"moving to {MARKUP}")
    expect(point_at(page, 0, 0.55)).to_contain_text(f"move to {MARKUP}")
    first = page.locator("#concerns li").first
    expect(first).to_contain_text("the part is held by right")
    ways = ["Repeat earlier work", "The part was moved…", "Abandon the task"]
    expect(first.get_by_role("button")).to_have_text(ways)
    press(first, "The part was moved…")
    page.fill("#confirm-where", "left")
    confirm(page, "It is there")
    expect(page.locator("#answers li")).to_be_visible()
    assert cell.asked == [("relocate", "pump", "cover", "left")]


def test_a_sheet_is_shown_as_read_and_can_be_read_otherwise_before_it_is_sent(page, cell):
    submit_file(page, "line.csv", f"Krok,Czas,{MARKUP}\nfit,4,\nbolt,5,fit\n".encode())
    expect(page.locator("#submission-error")).to_contain_text("no Duration column")
    assert cell.asked == []
    for header, role in (("Krok", "id"), ("Czas", "duration"), (MARKUP, "predecessors")):
        with page.expect_response("**/api/preview*"):
            page.get_by_label(f"What {header} holds").select_option(role)
        expect(page.get_by_label(f"What {header} holds")).to_have_value(role)
    page.select_option("#preview-unit", "min")
    expect(page.locator("#preview-operations tr")).to_have_text(["fit240 s", "bolt300 sfit"])
    assert page.locator("img").count() == 1  # the logo
    press(page, "Submit")
    expect(page.locator("#submission")).to_be_hidden()
    assert cell.asked == [("submit", "line")]


def test_a_window_is_shown_as_missed_only_once_the_scheduler_has_seen_it_close(page, cell):
    scene = on_the_floor()
    later_ms = scene.windows[0].end_ms + 2000
    cell.reading = replace(reading_of(scene), now_ms=later_ms)
    expect(page.locator("#windows")).to_contain_text("0 s left")
    cell.reading = replace(cell.reading, snapshot=replace(scene, now_ms=later_ms))
    expect(page.locator("#windows")).to_contain_text("Missed")
