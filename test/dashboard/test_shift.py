"""An operator's controls and the history, on real nodes: from the page and from the shell."""
# ruff: noqa: F811

import csv
import json
from pathlib import Path

import pytest
from dashboard_browser import confirm, expect, page, press, retype, save_sheet, tab  # noqa: F401
from dashboard_cell import CELL, ENDLESS, QUICK, eventually, live_cell, node_command

from rulega_ros.cli.main import main
from rulega_ros.formats import load_task

HELD = ENDLESS.replace(", uses: {zone: 1}", "") + "holds: {zone: 1}\n"
ODD = '=1+1 <img src=x onerror="document.title=1">'


@pytest.fixture
def cell(tmp_path, namespace, capsys):
    def rulega(*arguments, code=0):
        result = main([*arguments, "--namespace", namespace, "--timeout", "60"])
        output = capsys.readouterr()
        assert result == code, output
        return output.err if code else output.out

    with live_cell(tmp_path, namespace) as running:
        running.rulega = rulega
        running.read = lambda *arguments: json.loads(rulega(*arguments, "--json"))
        running.start_robots()
        yield running


def test_the_controls_and_the_report_in_a_browser(page, cell):
    node = cell.start("dashboard", node_command("dashboard", cell.namespace, port=0))
    cell.start_scheduler()
    page.goto(node.stdout.readline().removeprefix("Dashboard: ").strip())
    cell.rulega("submit", cell.write("quick.yaml", QUICK), "--id", ODD)
    expect(page.locator("#tasks .chip")).to_have_text("Done")
    cell.rulega("submit", cell.write("job.yaml", HELD))
    expect(page.locator("#robots")).to_contain_text("long of job")
    press(page, "Change job")
    retype(page.get_by_label("Priority"), "4")
    page.get_by_label("Due").fill("soon")
    confirm(page, "Change it")
    expect(page.locator("#confirm-error")).to_contain_text("such as 90s")
    page.get_by_label("Due").fill("2h")
    confirm(page, "Change it")
    expect(page.locator("#tasks")).to_contain_text("priority 4")
    for button, answer, notice in [
        ("Cancel job", "Cancel the task", "unit 0 has job in it"),
        ("Take out zone 2", "Take it out", "zone has 1 of 3"),
        ("Bring back zone 0", "Put it in service", "zone has 2 of 3"),
        ("Take out b", "Take it out", "b is out of service"),
    ]:
        press(page, button)
        confirm(page, answer)
        expect(page.locator("#concerns")).to_contain_text(notice)
    press(page, "Bring back b")
    confirm(page, "Put it in service")
    cell.write("cell.yaml", CELL.replace("zone: 3", "zone: 30"))
    press(page, "Reload the cell file…")
    confirm(page, "Read it again")
    press(page, "Choose a unit of zone")
    page.locator("#ask-unit input").fill("2")
    page.locator("#ask-unit select").select_option("in")
    confirm(page, "Set it")
    expect(page.locator("#all-clear")).to_be_visible()

    page.get_by_role("link", name=ODD).click()
    expect(page.locator("#record-name")).to_have_text(ODD)
    expect(page.locator("#record-rows")).to_contain_text("rulega, run by")
    expect(page.locator("#totals")).to_contain_text("0 failed, 1 cancelled")
    for kind, words in (("work", f"Task {ODD}"), ("trouble", "canceled"), ("out", "Taken out")):
        page.locator(f".track .{kind}").dispatch_event("pointerdown")
        expect(page.locator("#tooltip")).to_contain_text(words)
    assert page.locator("img").count() == 1  # the logo
    page.select_option("#list", "acts")
    _, rows = save_sheet(page)
    assert rows[0]["task"] == f"'{ODD}"
    assert [row["by"] for row in rows[2:]] == ["the dashboard, from 127.0.0.1"] * 8
    whole = page.inner_text("#shown")
    press(page, "Zoom in")
    expect(page.locator("#shown")).not_to_have_text(whole)
    page.fill("#lookup-id", "nothing")
    press(page, "Look up")
    expect(page.locator("#record-state")).to_have_text("Unknown")


def test_each_command_may_be_repeated_and_survives_a_kill(cell):
    cell.start_scheduler()
    quick = cell.write("quick.yaml", QUICK)
    cell.rulega("submit", quick, "--count", "3")
    eventually(lambda: len(cell.read("history")) == 3)
    cell.rulega("submit", cell.write("job.yaml", HELD), "--count", "2")
    eventually(lambda: cell.read("status")["resources"][0]["in_use"] == 2)
    (running,) = cell.read("history", "job-2", "--of", "unfinished")
    assert (running["id"], running["result"]) == ("long", "running")
    assert "Unfinished" in cell.rulega("history", "job-2")
    cell.write("cell.yaml", CELL.replace("zone", "other"))
    assert "does not fit the open work" in cell.rulega("reload", code=2)
    cell.write("cell.yaml", CELL.replace("zone: 3", "zone: 4"))
    commands = [
        "pause",
        "cancel job-1 --keep",
        "update job-2 --priority 3 --due 2h",
        "set-robot a out --for 1h",
        "reload",
        "set-resource zone --unit 3 out",
    ]
    for command in commands:
        for _ in range(2):
            cell.rulega(*command.split())
    cell.kill("scheduler")
    cell.start_scheduler()
    status = cell.read("status")
    assert status["paused"] and status["resources"][0]["in_service"] == 2
    assert [each["task"] for each in status["outages"]] == ["", "job-1", ""]
    assert [task["priority"] for task in status["tasks"] if task["id"] == "job-2"] == [3]
    verbs = [row["verb"] for row in cell.read("history", "--of", "acts")]
    assert verbs[6:] == [command.split()[0] for command in commands for _ in range(2)]

    assert "3 made" in cell.rulega("report", "--since", "1h")
    assert "no record of the task" in cell.rulega("history", "quick-9", code=2)
    sheet, better = (str(cell.folder / name) for name in ("ran.csv", "better.yaml"))
    cell.rulega("history", "quick-2", "--csv", sheet)
    (row,) = csv.DictReader(Path(sheet).read_text("utf-8-sig").splitlines())
    assert (row["task"], row["id"], row["result"]) == ("quick-2", "only", "succeeded")
    cell.kill("scheduler")
    cell.rulega(
        "report", "--file", str(cell.folder / "journal.db"), "--correct", quick, "-o", better
    )
    assert 50 < load_task(better).operations[0].duration_ms < 60_000


def test_work_goes_on_without_the_history_which_later_gets_all_of_it(cell):
    history = Path(cell.write("journal.db.history", "no database" * 100))
    cell.start_scheduler()
    cell.rulega("submit", cell.write("quick.yaml", QUICK), "--count", "3")
    eventually(lambda: [t["state"] for t in cell.read("status")["tasks"]] == ["succeeded"] * 3)
    assert "cannot be used" in cell.rulega("report", code=1)
    cell.kill("scheduler")
    history.unlink()
    cell.start_scheduler()
    assert len(cell.read("history")) == cell.read("report")["output"]["succeeded"] == 3
