"""The manual station's page in a real browser, on a real adapter and scheduler."""

import json
import os
from urllib.request import Request, urlopen

from dashboard_browser import expect, page, press, tab  # noqa: F401
from dashboard_cell import live_cell, node_command

MARKUP = "<img src=x onerror=alert(1)>"
TASK = f"""operations:
  - {{id: one, duration: {{a: 9}}, payload: {{box: "{MARKUP}"}}}}
  - {{id: two, duration: {{a: 9}}, payload: {{box: small}}, after: [one]}}
"""
INSPECTION = """operations:
  - {id: check, duration: 9, skill: check, outcomes: {good: 0.9, "<b>leak": 0.1}}
  - {id: mend, duration: 9, skill: mend, when: {check: "<b>leak"}, results_of: [check]}
"""
CONTROLLERS = """a:
  operations:
    default: {manual: "Pack in ${payload.box}"}
    check: {manual: Check it, outcome: [good, "<b>leak"], values: {gap: number, lot: text}}
    mend:
      manual: "Mend ${payload.results.check.gap} of ${payload.results.check.lot}"
      values: {gap: number}
"""


def test_each_answer_counts_once_and_carries_its_finding(page, tmp_path, namespace):  # noqa: F811
    with live_cell(tmp_path, namespace) as cell:
        cell.write("cell.yaml", "robots: {a: {skills: [check, mend]}}")
        file = cell.write("c.yaml", CONTROLLERS)
        cell.start_scheduler()
        cell.start("adapter", node_command("adapter", namespace, controllers=file))
        dashboard = cell.start("dashboard", node_command("dashboard", namespace, port=0))
        address = dashboard.stdout.readline().split()[1]
        page.goto(address)
        expect(page.get_by_role("button", name="Pause", exact=True)).to_be_enabled()
        assert urlopen(Request(f"{address}v1/tasks/job", TASK.encode(), method="PUT")).status == 201
        page.goto(f"{address}station.html")
        page.get_by_role("link", name="a at work").click()
        instruction = page.locator("#instruction")
        expect(instruction).to_have_text(f"Pack in {MARKUP}")
        page.reload()
        expect(instruction).to_have_text(f"Pack in {MARKUP}")
        expect(page.locator("#done")).to_be_enabled()
        if shot := os.environ.get("RULEGA_SCREENSHOT"):
            page.screenshot(path=shot)
        page.locator("#done").dblclick(delay=150)
        expect(instruction).to_have_text("Pack in small")
        press(page, "Pause")
        expect(page.locator("#warning")).to_contain_text("Paused")
        press(page, "Can't")
        expect(page.locator("#warning")).to_contain_text("cannot do it")
        press(page, "Clear, and ready")
        press(page, "Resume")
        expect(instruction).to_have_text("Nothing to do yet.")

        # A person's outcome and values steer the task.
        urlopen(Request(f"{address}v1/tasks/pump", INSPECTION.encode(), method="PUT"))
        page.get_by_label("lot").fill("010")
        expect(page.locator("#done")).to_be_hidden()
        press(page, "good")  # The gap is lacking, so this is not sent.
        (station,) = json.load(urlopen(f"{address}v1/stations"))
        bare = {"answer": "done", "ticket": station["ticket"]}
        refusal = page.request.post(f"{address}v1/stations/a/answer", data=bare)
        assert not refusal.ok and "must be one of good" in refusal.json()["message"]
        page.get_by_label("gap").fill("0.25")
        press(page, "<b>leak")
        expect(page.locator("#instruction")).to_have_text("Mend 0.25 of 010")
        expect(page.get_by_label("gap")).to_have_value("")
        page.get_by_label("gap").fill("0")
        press(page, "Done")
        expect(page.locator("#instruction")).to_have_text("Nothing to do yet.")
