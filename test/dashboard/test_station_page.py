"""The manual station's page in a real browser, on a real adapter and scheduler."""

import json
import signal
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from dashboard_browser import expect, page, press, tab  # noqa: F401
from dashboard_cell import eventually, live_cell, node_command

MARKUP = "<img src=x onerror=alert(1)>"
TASK = f"""operations:
  - {{id: one, duration: {{a: 9}}, payload: {{box: "{MARKUP}"}}}}
  - {{id: two, duration: {{a: 9}}, payload: {{box: small}}, after: [one]}}
"""
INSPECTION = """operations:
  - {id: check, duration: 9, skill: check, outcomes: {good: 0.9, "<b>leak": 0.1}}
  - {id: mend, duration: 9, skill: mend, when: {check: "<b>leak"}, results_of: [check]}
"""
TOKENS = """tablet: {role: station, token: token-of-the-tablet, stations: [a]}
other: {role: station, token: token-of-another, stations: b}
erp: {role: order_system, token: token-of-the-erp}
"""
CONTROLLERS = """a:
  operations:
    default: {manual: "Pack in ${payload.box}"}
    check: {manual: Check it, outcome: [good, "<b>leak"], values: {gap: number, lot: text}}
    mend:
      manual: "Mend ${payload.results.check.gap} of ${payload.results.check.lot}"
      values: {gap: number}
"""


def ask(address, method="GET", body=""):
    headers = {"Authorization": "Bearer token-of-the-" + ("tablet" if method == "POST" else "erp")}
    try:
        with urlopen(Request(address, body.encode() or None, headers, method=method)) as response:
            return json.load(response)
    except HTTPError as refusal:
        return json.load(refusal)


def test_each_answer_counts_once_and_carries_its_finding(page, tmp_path, namespace):  # noqa: F811
    with live_cell(tmp_path, namespace) as cell:
        cell.write("cell.yaml", "robots: {a: {skills: [check, mend]}}")
        file = cell.write("c.yaml", CONTROLLERS)
        cell.start_scheduler()
        cell.start("adapter", node_command("adapter", namespace, controllers=file))
        tokens = cell.write("tokens.yaml", TOKENS)
        command = node_command("dashboard", namespace, port=0, tokens=tokens)
        dashboard = cell.start("dashboard", command)
        address = dashboard.stdout.readline().split()[1]
        page.goto(f"{address}#token=token-of-the-tablet")
        expect(page.locator("#cell-state")).to_have_text("Idle")
        assert ask(f"{address}v1/tasks/job", "PUT", TASK)["success"]
        assert "role station" in ask(f"{address}v1/tasks/job/cancel", "POST")["message"]
        page.goto(f"{address}station.html")
        page.get_by_role("link", name="a at work").click()
        instruction = page.locator("#instruction")
        expect(instruction).to_have_text(f"Pack in {MARKUP}")
        page.goto(f"{page.url}#token=token-of-another")
        expect(page.locator("#only-looking")).to_contain_text("other may answer only at b")
        expect(page.locator("#done")).to_be_hidden()
        elsewhere = ask(f"{address}v1/stations/b/answer", "POST", '{"answer": "pause"}')
        assert elsewhere["message"] == "tablet may answer only at a"
        page.goto(f"{page.url}#token=token-of-the-tablet")
        expect(instruction).to_have_text(f"Pack in {MARKUP}")
        # The waits after an answer have their own test, so here they pass ten times as fast.
        page.evaluate("() => { performance.now = () => 10 * Date.now() }")
        expect(page.locator("#done")).to_be_enabled()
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
        ask(f"{address}v1/tasks/pump", "PUT", INSPECTION)
        page.get_by_label("lot").fill("010")
        expect(page.locator("#done")).to_be_hidden()
        press(page, "good")  # The gap is lacking, so this is not sent.
        (station,) = ask(f"{address}v1/stations")
        bare = {"answer": "done", "ticket": station["ticket"]}
        refusal = ask(f"{address}v1/stations/a/answer", "POST", json.dumps(bare))
        assert "must be one of good" in refusal["message"]
        page.get_by_label("gap").press_sequentially("0,25")
        press(page, "<b>leak")
        expect(page.locator("#instruction")).to_have_text("Mend 0.25 of 010")
        expect(page.get_by_label("gap")).to_have_value("")
        page.get_by_label("gap").fill("0")
        press(page, "Done")
        expect(page.locator("#instruction")).to_have_text("Nothing to do yet.")

        # The history says who answered, has the work that is in doubt, and blames no fault.
        eventually(lambda: len(ask(f"{address}v1/history/acts?task=pump")["rows"]) == 3)
        page.goto(f"{address}report.html?task=JOB")
        rows = page.locator("#record-rows tr")
        expect(rows.first).to_contain_text("erp (order_system), HTTP")
        expect(rows.filter(has_text="tablet (station)")).to_contain_text(
            ["done at the station a, for one", "can't at the station a, for two", "clear at"]
        )
        expect(rows.filter(has_text="in doubt")).to_contain_text("cannot do it")
        expect(page.locator("#shares [data-text=faults]")).to_have_text("0")

        # An adapter that wakes after the dashboard has given up takes the answer, once.
        command = node_command("dashboard", namespace, port=0, tokens=tokens, timeout=0.2)
        hasty = cell.start("hasty", command).stdout.readline().split()[1]
        ask(f"{address}v1/tasks/late", "PUT", TASK)
        answers = f"{hasty}v1/stations/a/answer"
        eventually(lambda: [each["task"] for each in ask(f"{hasty}v1/stations")] == ["late"])
        eventually(lambda: ask(answers, "POST", '{"answer": "resume"}')["success"])
        done = json.dumps({"answer": "done", "ticket": ask(f"{hasty}v1/stations")[0]["ticket"]})
        cell.processes["adapter"].send_signal(signal.SIGSTOP)
        for _ in range(2):
            assert "did not answer" in ask(answers, "POST", done)["message"]
        cell.processes["adapter"].send_signal(signal.SIGCONT)
        eventually(lambda: ask(answers, "POST", '{"answer": "pause"}')["success"])
        acts = f"{address}v1/history/acts"
        eventually(lambda: ask(acts)["rows"][-1]["message"].startswith("pause"))
        _, answer = ask(f"{acts}?task=late")["rows"]
        assert answer["message"] == "done at the station a, for one"
        assert answer["by"].startswith("tablet (station)")
