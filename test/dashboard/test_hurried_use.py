"""The three pages as people use them in a hurry: a tap does what was meant, and all is true."""
# ruff: noqa: F811

from contextlib import ExitStack
from dataclasses import replace

import pytest
from dashboard_browser import answered, confirm, expect, page, press, save_sheet, stop_clock, tab  # noqa: F401
from dashboard_scenes import ScriptedCell, calm, in_doubt, producing, served, station
from dashboard_simulation import START, SimulatedCell

from rulega_ros.history.entries import AttemptEntry, Batch
from rulega_ros.model.snapshot import OutageReport
from rulega_ros.verbs.declaration import Role
from rulega_ros.views.api.link import AskedValue
from rulega_ros.views.dashboard.link import NoAnswer
from rulega_ros.views.dashboard.users import User

STATION = "station.html?robot=left"
USERS = {f"token-of-{role.value}": User(f"our-{role.value}", role) for role in Role}


@pytest.fixture
def visit(page, berlin):
    with ExitStack() as servers:

        def open_page(cell, path="", **access):
            port = servers.enter_context(served(cell, **access))
            page.goto(f"http://127.0.0.1:{port}/{path}")
            return cell

        yield open_page


def showing(snapshot):
    cell = ScriptedCell()
    cell.show(snapshot)
    return cell


def tap(page, selector):
    """As a finger does, whether or not the button is ready for it."""
    box = page.locator(selector).bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def look_up(page, typed):
    page.fill("#lookup-id", typed)
    page.press("#lookup-id", "Enter")


def test_a_second_tap_or_key_after_pause_does_not_resume_and_the_focus_stays(page, visit):
    cell = visit(ScriptedCell())
    expect(page.locator("#cell-state")).to_have_text("Running")
    wait = stop_clock(page)
    press(page, "Pause")
    answered(page, "pause")
    cell.show(replace(calm(), paused=True))
    expect(page.locator("#resume")).to_be_focused()
    tap(page, "#resume")
    page.keyboard.press("Enter")
    wait(2)
    expect(page.locator("#resume")).to_be_enabled()
    assert cell.asked == [("pause",)]
    page.keyboard.press("Enter")
    answered(page, "resume")


def test_the_second_half_of_a_double_click_does_not_answer_the_question(page, visit):
    cell = visit(showing(in_doubt()))
    press(page, "It is done")
    # Wherever the dialog lies, the second click is given to its answer.
    page.locator("#confirm-yes").dispatch_event("click", {"detail": 2})
    expect(page.locator("#confirm")).to_be_visible()
    confirm(page, "Close")
    page.locator("#pause").dblclick()
    answered(page, "pause")
    assert cell.asked == [("pause",)]


def test_a_change_leaves_a_priority_that_was_set_elsewhere_meanwhile(page, visit):
    scene = producing()
    cell = visit(showing(scene))
    for button, name in (("Change pump", "pump"), ("Change the order lot7", "lot7")):
        cell.show(scene)
        expect(page.locator("main")).not_to_contain_text("priority 9")
        press(page, button)
        tasks, orders = ((replace(e[0], priority=9),) for e in (scene.tasks, scene.orders))
        cell.show(replace(scene, tasks=tasks, orders=orders))
        expect(page.locator("#tasks")).to_contain_text("priority 9")
        page.fill("#confirm-due", "2h")
        confirm(page, "Change it")
        answered(page, f"update {name} 2h")


def test_no_dialog_can_be_answered_across_a_lost_link(page, visit):
    out = (OutageReport(robot="right"),)
    cell = visit(showing(replace(in_doubt(), outages=out, products=("pump",))))
    live = cell.reading
    for button in ("It is done", "Bring back right"):
        press(page, button)
        cell.reading = replace(live, connected=False)
        expect(page.locator("#confirm")).to_be_hidden()
        cell.reading = live
    for button, answer in (("Order…", "#confirm-yes"), ("Submit a task…", "#submission-send")):
        press(page, button)
        cell.reading = replace(live, connected=False)
        expect(page.locator(answer)).to_be_disabled()
        expect(page.locator("dialog[open] .while-lost")).to_be_visible()
        cell.reading = live
        expect(page.locator(answer)).to_be_enabled()
        page.keyboard.press("Escape")
    assert cell.asked == []


def test_a_question_does_not_settle_a_later_doubt_about_the_same_operation(page, visit):
    scene = in_doubt()
    cell = visit(showing(scene))
    press(page, "It is done")
    done, doubtful, planned = scene.operations
    cell.show(replace(scene, operations=(done, replace(doubtful, start_ms=19_000), planned)))
    answered(page, "The situation has changed, so that question no longer applies.")
    assert cell.asked == []


def test_a_restart_says_that_nobody_has_looked_and_a_cancel_promises_no_repeat(page, visit):
    cell = SimulatedCell().submit("job").run(10)
    cell.world.robots["arm"].reboot(1000, 1000)
    visit(cell.run(20))
    expect(page.locator("#reason")).to_contain_text("no operator has checked that yet")
    press(page, "Do it again")
    cell.world.cancel("job")
    cell.run(1)
    expect(page.locator("#confirm")).to_be_hidden()
    expect(page.locator("#tasks")).to_contain_text("cancelled by an operator")
    notice = page.locator(".concern.urgent")
    expect(notice.get_by_role("button")).to_have_text(["It is done", "It is not done"])
    press(notice, "It is not done")
    expect(page.locator("#confirm-text")).to_contain_text("Nothing is done again")
    confirm(page, "Leave it undone")
    answered(page, "resolve job fit again")


def test_times_are_in_the_cell_s_zone_and_a_typed_one_shows_its_day(page, visit):
    visit(SimulatedCell().submit("job", more="due: 86400").run(150))
    expect(page.locator("#figures div").first).to_have_text("Cell time, CEST14:02:30")
    expect(page.locator("#tasks .due")).to_have_text("6 Jul 14:00:00")
    press(page, "Take out arm")
    for typed, meant in [
        ("14:02", "today, 5 Jul 14:02:00 CEST"),
        ("2027-12-01 06:00", "1 Dec 06:00:00 CET"),
        ("14:01", "tomorrow, 6 Jul 14:01:00 CEST"),
    ]:
        page.fill("[name=at]", typed)
        expect(page.locator("#ask-outage output")).to_have_text(f"That is {meant}.")
    confirm(page, "Take it out")
    expect(page.locator("#answers")).to_contain_text("arm 2027-07-06T12:01:00Z")


def test_a_failed_attempt_stays_in_its_lane(page, visit):
    cell = SimulatedCell().submit("job").run(40)
    cell.world.robots["arm"].fault(5000)
    visit(cell.run(10))
    press(page, "All")
    chart, lane = (page.locator(each).first.bounding_box() for each in ("#chart", "#lanes li"))
    page.mouse.move(chart["x"] + chart["width"] * 0.2, lane["y"] + lane["height"] / 2)
    expect(page.locator("#tooltip")).to_contain_text("Did not succeed, 14:00:00 to 14:00:40")


def test_a_sheet_s_mistake_names_its_row_and_its_correction_is_what_runs(page, visit, tmp_path):
    def choose(skill, more=""):
        sheet.write_text(f"Id,Duration,Skill\na,1,\nb,2,weld\nc,3,{skill}\n{more}")
        # Only if the field is empty as the chooser opens does a browser tell of the same file.
        opening = "field => (field.dispatchEvent(new Event('click')), field.files.length)"
        assert page.locator("#task-file").evaluate(opening) == 0
        page.set_input_files("#task-file", sheet)

    sheet, cell = tmp_path / "parts.csv", visit(ScriptedCell())
    press(page, "Submit a task…")
    choose("wled")
    expect(page.locator("#submission-error")).to_contain_text("parts.csv:4: ")
    choose("weld")
    expect(page.locator("#preview-count")).to_have_text("3 operations")
    # Changed behind the preview's back, it is not sent unseen.
    sheet.write_text("Id,Duration\nother,1\n")
    press(page, "Submit")
    expect(page.locator("#submission-error")).to_contain_text("parts.csv has ")
    assert cell.asked == []
    choose("weld", "d,4,\n")
    expect(page.locator("#preview-count")).to_have_text("4 operations")
    press(page, "Submit")
    answered(page, "submit parts")
    assert len(cell.submitted.operations) == 4


def test_the_columns_of_a_semicolon_sheet_with_decimal_commas_can_be_mapped(page, visit):
    visit(ScriptedCell())
    press(page, "Submit a task…")
    sheet = b"Krok;Czas;Po\nfit;4,5;\nbolt;2,5;fit\n"
    page.set_input_files("#task-file", {"name": "a.csv", "mimeType": "text/csv", "buffer": sheet})
    for header, role in (("Czas", "duration"), ("Krok", "id"), ("Po", "predecessors")):
        with page.expect_response("**/api/preview*"):
            page.get_by_label(f"What {header} holds").select_option(role)
        expect(page.get_by_label(f"What {header} holds")).to_have_value(role)
    expect(page.locator("#preview-operations tr")).to_have_text(["fit4.5 s", "bolt2.5 sfit"])


def test_a_doubtful_sheet_is_answered_by_buttons_and_the_answers_are_kept(page, visit):
    def choose(sheet):
        file = {"name": "a.csv", "mimeType": "text/csv", "buffer": sheet.encode()}
        page.set_input_files("#task-file", file)

    cell, summary = visit(ScriptedCell()), page.locator("#preview-summary")
    press(page, "Submit a task…")
    choose("Id,Duration,Owner\nfit,1 wk,Ana\nbolt,2 days,Ben\n")
    press(page, "A week is 5 days of 24 h")
    expect(summary).to_contain_text("2 operations, and 168 h")
    page.get_by_label("What Owner holds").select_option("id")
    expect(page.locator("#preview-operations tr")).to_contain_text(["Ana", "Ben"])
    expect(summary).to_contain_text("2 operations, and 168 h")

    # To change the unit is not to say that the doubtful column does not matter.
    choose("Id,Duration,<b>Cooling time\nfit,4,3\nbolt,5,1\n")
    expect(page.locator("#sheet-answers button")).to_have_count(3)
    with page.expect_response("**/api/preview*"):
        page.select_option("#preview-unit", "min")
    press(page, "The column '<b>Cooling time' has a time to add to each row's own")
    expect(summary).to_contain_text("13 min")
    page.select_option("#preview-unit", "h")
    expect(summary).to_contain_text("13 h")
    page.get_by_label("What <b>Cooling time holds").select_option("")
    expect(summary).to_contain_text("9 h")
    press(page, "Submit")
    answered(page, "submit a")
    assert [each.duration_ms for each in cell.submitted.operations] == [14_400_000, 18_000_000]


@pytest.mark.parametrize(("more", "button"), [({}, "Done"), ({"outcomes": ("good",)}, "good")])
def test_two_taps_a_second_apart_pack_one_box(page, visit, more, button):
    cell = ScriptedCell()
    cell.station = station(**more)
    visit(cell, STATION)
    expect(page.locator("#subject")).to_have_text("box-1 · pack")
    wait = stop_clock(page)
    wait(10)
    expect(page.locator("#new")).to_be_hidden()
    press(page, button)
    expect(page.locator("#last-answer")).to_have_text(f"Last answer: {button}, for box-1 · pack. ✓")
    expect(page.locator("#new")).to_be_visible()
    wait(1.1)
    cell.station = station("2", instruction="Drawn after the wait")
    expect(page.locator("#instruction")).to_have_text("Drawn after the wait")
    expect(page.locator("#done")).to_be_disabled()
    page.locator("#done").press("Enter")
    wait(2)
    expect(page.locator("#done")).to_be_enabled()
    assert len(cell.asked) == 1


def test_a_number_is_read_with_either_decimal_sign_or_else_is_not_sent(page, visit):
    cell = ScriptedCell()
    cell.station = station(values=(AskedValue("gap", "number"),))
    visit(cell, STATION)
    gap = page.get_by_label("gap")
    for typed, advice in (("1,250", "1250 or 1.250"), ("1.250,5", "a number"), ("", "a number")):
        gap.fill(typed)
        expect(page.locator("#done")).to_be_enabled()
        page.locator("#done").press("Enter")
        assert advice in gap.evaluate("field => field.validationMessage")
    gap.press_sequentially("-0,250")
    page.locator("#done").press("Enter")
    expect(page.locator("#last-answer")).to_contain_text("Done, gap -0.25, for box-1")
    assert cell.asked == [('{"outcome": "", "values": {"gap": -0.25}}', "1")]


def test_an_old_instruction_does_not_look_new_after_a_reload_or_a_restart(page, visit):
    cell = visit(ScriptedCell(), STATION)
    expect(page.locator("#instruction")).to_be_visible()
    assert page.locator("#new").is_hidden()
    cell.station = station(robot="other")
    expect(page.locator("#trouble")).to_have_text("No adapter has this station.")
    cell.station = station()
    expect(page.locator("#instruction")).to_be_visible()
    assert page.locator("#new").is_hidden()


def test_a_small_tablet_on_its_side_shows_every_answer(page, visit):
    cell = ScriptedCell()
    cell.station = station(outcomes=("good", "leak"), values=(AskedValue("gap", "number"),))
    page.set_viewport_size({"width": 800, "height": 480})
    visit(cell, STATION)
    expect(page.locator("#cant")).to_be_in_viewport(ratio=1)


def test_the_header_counts_the_pieces_of_an_order_that_are_still_to_come(page, visit):
    scene = producing()
    visit(showing(replace(scene, orders=(replace(scene.orders[0], late=True),))))
    expect(page.locator("#late-tasks")).to_have_text("0 tasks, 1 order")
    expect(page.locator("#finish")).to_have_text("in 10 min 00 s")


def test_the_advice_to_answer_again_goes_with_its_instruction(page, visit):
    class Stalled(ScriptedCell):
        def answer(self, *_):
            raise NoAnswer("the adapter did not answer; it does no harm to answer again")

    cell = visit(Stalled(), STATION)
    press(page, "Done")
    expect(page.locator("#trouble")).to_contain_text("no harm to give it again")
    cell.station = station("2")
    expect(page.locator("#subject")).to_have_text("box-2 · pack")
    assert "no harm" not in page.inner_text("body")
    expect(page.locator("#last-answer")).to_contain_text("box-1 · pack. It was not confirmed")


def test_a_station_says_why_no_work_comes_and_speaks_to_a_person(page, visit):
    cell = ScriptedCell()
    cell.station = station("")
    instruction = page.locator("#instruction")
    live = visit(cell, STATION).reading
    expect(instruction).to_have_text("Nothing to do yet.")
    cell.reading = replace(live, connected=False)
    expect(instruction).to_contain_text("The scheduler does not answer")
    cell.show(replace(calm(), outages=(OutageReport(robot="left"),)))
    expect(instruction).to_contain_text("has taken this station out of service")
    cell.station = station(doubt="the person at the station cannot do it")
    expect(instruction).to_contain_text("When you and your tools are clear")
    for outcomes in ((), ("good", "leak")):
        cell.station = station(withdrawn=True, outcomes=outcomes)
        expect(page.locator("#outcomes button")).to_have_count(len(outcomes))
        expect(page.locator("#work .primary:visible")).to_have_text(["Stopped, and clear"])


def test_a_long_instruction_is_made_to_fit_or_says_that_there_is_more(page, visit):
    cell = ScriptedCell()
    cell.station = station(instruction="Fold the flap. " * 40)
    visit(cell, STATION)
    instruction = page.locator("#instruction")
    expect(instruction).to_contain_text("flap")
    assert instruction.evaluate("each => each.scrollHeight <= each.clientHeight")
    cell.station = station("2", instruction="Fold the flap. " * 400)
    expect(page.locator("#more")).to_be_visible()
    instruction.evaluate("each => each.scrollTo(0, each.scrollHeight)")
    expect(page.locator("#more")).to_be_hidden()


def test_the_report_and_the_record_have_work_that_runs_is_in_doubt_or_is_overdue(page, visit):
    cell = visit(SimulatedCell().submit("job", more="due: 5").run(16), "report.html?task=job")
    expect(page.locator("#record-rows tr").last).to_contain_text("16 sfitarmrunning")
    expect(page.locator("#record-facts")).to_contain_text("due 5 Jul 14:00:05, late")
    expect(page.locator("#latest")).to_have_text("job11 s late, still open")
    expect(page.locator("[data-text=late]")).to_have_text("1")
    cell.world.robots["arm"].emergency_stop(600_000)
    cell.run(30)
    page.reload()
    expect(page.locator("#record-state")).to_have_text("Needs operator")
    expect(page.locator("#record-rows tr").last).to_contain_text("16 sfitarmin doubt; arm stopped")
    expect(page.locator("#shares [data-text=working]")).to_contain_text("16 s")
    page.locator(".track .trouble").dispatch_event("pointerdown")
    expect(page.locator("#tooltip")).to_contain_text("Result: in doubt")


def test_the_chart_s_load_is_that_of_the_table_in_an_hour_that_has_only_begun(page, visit):
    cell = SimulatedCell().run(500)
    starts = range(round(START * 1000), round(START * 1000) + 500_000, 200)
    ran = [AttemptEntry("t", "x", "operation", ["arm"], t, t + 72, "succeeded") for t in starts]
    cell.store.append([], [Batch("busy", 1, ran)])
    visit(cell, "report.html")
    expect(page.locator("#shares [data-text=working]")).to_contain_text("36%")
    page.locator(".track .load").dispatch_event("pointerdown")
    expect(page.locator("#tooltip")).to_contain_text("Working 36% of the time")


def test_an_id_is_found_in_any_case_and_one_that_was_only_refused_is_unknown(page, visit):
    cell = SimulatedCell().submit("part-2", 1).run(5).submit("Lid").submit("lid")
    assert not cell.world.cancel("ghost").success
    visit(cell.run(1), "report.html")
    look_up(page, "ghost")
    expect(page.locator("#record-state")).to_have_text("Unknown")
    look_up(page, "PART-2")
    expect(page.locator("#record-name")).to_have_text("part-2")
    expect(page.locator("#record-state")).to_have_text("Done")
    look_up(page, "LID")
    expect(page.locator("#matches a")).to_have_text(["Lid", "lid"])


def test_the_stretch_that_is_typed_is_saved_with_dates_and_an_empty_one_says_so(page, visit):
    cell = SimulatedCell().submit("early").run(300).submit("later", more="due: 45").run(600)
    visit(cell, "report.html")
    expect(page.locator("#shown")).to_contain_text("5 Jul 14:00:00 to 5 Jul 14:15:00 CEST")
    page.fill("#since", "2027-07-05T14:04")
    page.select_option("#list", "tasks")
    name, (row,) = save_sheet(page)
    assert name == "tasks_2027-07-05_14-04-00_to_2027-07-05_14-15-00.csv"
    assert (row["task"], float(row["end"])) == ("later", START + 360)
    added = [row[key] for key in ("end_local", "time_zone", "duration", "lateness")]
    assert added == ["2027-07-05 14:06:00", "CEST", "60.0", "15.0"]
    for since, until, words in [
        ("2027-07-05T14:10", "2027-07-05T14:12", "No robot worked in this period"),
        ("2027-07-01T06:00", "2027-07-01T14:00", "ends before the history begins"),
    ]:
        page.fill("#since", since)
        page.fill("#until", until)
        press(page, "Show")
        expect(page.locator("#empty")).to_contain_text(words)


@pytest.mark.parametrize("path", ["report.html", STATION])
def test_a_wrong_token_is_called_wrong(page, visit, path):
    visit(SimulatedCell(), path, users=USERS)
    page.fill("#token", "a guess")
    press(page, "Open")
    expect(page.locator("#sign-in-error")).to_have_text("That is not the token.")
    page.fill("#token", "token-of-viewer")
    press(page, "Open")
    expect(page.locator("#user-name")).to_have_text("our-viewer (viewer)")
    press(page, "Sign out")
    expect(page.locator("#sign-in")).to_be_visible()


@pytest.mark.parametrize(
    ("role", "verbs", "may_answer"),
    [
        ("viewer", set(), False),
        ("station", set(), True),
        ("order_system", {"submit", "order", "update", "cancel", "set-stock"}, False),
    ],
)
def test_the_pages_offer_only_what_the_role_may_do(page, visit, role, verbs, may_answer):
    visit(showing(producing()), f"#token=token-of-{role}", users=USERS)
    expect(page.locator("#orders li")).to_have_count(1)
    buttons = page.locator("button:visible:not(.segments *, #sign-out)")
    assert set(buttons.evaluate_all("all => all.map((each) => each.dataset.verb)")) == verbs
    page.goto(page.url + STATION)
    expect(page.locator("#instruction")).to_have_text("Pack the box")
    assert page.locator("#done").is_visible() == may_answer


# Words that are broken across lines, squeezed reasons, and whatever sticks out of its place.
FLAWS = """() => {
    const flaws = [];
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        for (const { 0: word, index } of texts.currentNode.data.matchAll(/[^\\W_]{2,}/g)) {
            if (word.length > 21) continue;
            const range = new Range();
            range.setStart(texts.currentNode, index);
            range.setEnd(texts.currentNode, index + word.length);
            const lines = new Set([...range.getClientRects()].map(({ top }) => top));
            if (lines.size > 1) flaws.push(word);
        }
    }
    for (const each of document.querySelectorAll("html, .scrolls:has(.cards), dialog, button")) {
        const isCut = each.scrollWidth > each.clientWidth + 1 && !each.closest(".units");
        if (isCut) flaws.push(each.outerHTML.slice(0, 80));
    }
    for (const reason of document.querySelectorAll("#tasks [data-text=reason]")) {
        if (reason.clientWidth < 260) flaws.push(`squeezed: ${reason.textContent}`);
    }
    return flaws;
}"""


@pytest.mark.parametrize(
    ("path", "last"),
    [("", "#robots tr"), ("report.html?task=gearbox", "#record-rows tr"), (STATION, "#values *")],
)
def test_no_word_is_broken_and_no_button_cut_off_in_a_wide_font(page, visit, path, last):
    robots = "tester: {tool: gripper}, palletiser_north: {tool: vacuum_gripper}"
    robots += ", left_arm_at_the_glue_dispensing_bench: {}, Dichtheitspruefstand_Nord: {}"
    stock = "stock: {countersunk_screws: {level: 8}}"
    cell = SimulatedCell(f"{{robots: {{{robots}}}, resources: {{zone: 1}}, {stock}}}")
    cell.submit("gearbox", more="due: 5\npriority: 2").submit("x" * 80)
    cell.submit("Getriebegehaeusedeck1", more="due: 5").run(16)
    for robot in cell.world.robots.values():
        robot.emergency_stop(600_000)
    cell.world.host.ask("set_robot", "tester", False, "", 3_600_000)
    values = (AskedValue("serial_number", "text"), AskedValue("gap", "number"))
    cell.station = station(outcomes=("good", "scratched", "leaking"), values=values)
    visit(cell.run(5), path)
    expect(page.locator(last).first).to_be_visible()
    page.evaluate("document.body.style.fontFamily = 'DejaVu Sans, Verdana, monospace'")
    for width in (360, 820, 1280, 1520):
        page.set_viewport_size({"width": width, "height": 800})
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        assert page.evaluate(FLAWS) == [], width
