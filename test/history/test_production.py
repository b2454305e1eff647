"""Results, batches, yield and OEE in the history, from entries whose right sums are plain."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from rulega_ros.cli.main import main
from rulega_ros.formats import load_cell
from rulega_ros.history.backup import copy_history
from rulega_ros.history.entries import (
    TABLES,
    AttemptEntry,
    Batch,
    DowntimeEntry,
    OrderEntry,
    OutcomeEntry,
    ReworkEntry,
    StateEntry,
    StockOutEntry,
    TaskEntry,
)
from rulega_ros.history.queries import Question, answer
from rulega_ros.history.report import Present
from rulega_ros.history.store import FORMAT_VERSION, Store
from rulega_ros.views.api.metrics import metrics_text

MINUTE = 60_000
END = 240 * MINUTE


def did(task, operation, robots, start, end, kind="operation", **more):
    more = {"stated_ms": (end - start) * MINUTE, "command": f"{robots}{start}", **more}
    times = start * MINUTE, end * MINUTE
    return AttemptEntry(task, operation, kind, robots.split(), *times, "succeeded", **more)


def ended(task, minute, reworks=0, cause="", order="lot", product="pump"):
    state, reason = ("failed", "scrapped") if cause else ("succeeded", "")
    times = 0, 0, None, minute * MINUTE
    return TaskEntry(task, state, reason, 0, 2, *times, order, product, reworks, cause)


def serial(text, **more):
    return json.dumps({"scan": {"serial": text}, **more})


SHIFT = [
    *(StateEntry(name, "available", 0) for name in ("oven", "tester", "anna")),
    did("", "", "oven anna", 0, 20, "tool_change"),
    *(did(f"lot-{n}", "cure", "oven", 30, 130, batch=4) for n in (1, 2, 3, 4)),
    did("lot-1", "test", "tester", 130, 140, outcome="good", readings=serial("=SN-1", rate=0.3)),
    ended("lot-1", 140),
    did("lot-2", "test", "tester", 140, 150, outcome="leak", readings=serial("SN-2")),
    did("lot-2", "strip", "anna", 150, 160),
    ReworkEntry("lot-2", "strip", "test: leak", "pump", 160 * MINUTE),
    OutcomeEntry("lot-2", "test", "good", 170 * MINUTE),
    did("lot-2", "test", "tester", 160, 170),
    ended("lot-2", 170, reworks=1),
    did("lot-3", "test", "tester", 170, 180, outcome="cracked"),
    ended("lot-3", 180, cause="test: cracked"),
    ended("lot-4", 180),
    ended("rotor-stock-1", 180, order="", product="rotor"),
    OrderEntry("lot", "pump", "succeeded", 3, 3, 1, 0, None, 180 * MINUTE),
    did("screws-refill-1", "refill", "anna", 170, 180, "refill"),
    StockOutEntry("screws", 175 * MINUTE, 180 * MINUTE),
    StateEntry("anna", "break", 180 * MINUTE),
]


@pytest.fixture
def store(tmp_path):
    with closing(Store(str(tmp_path / "journal.history"))) as store:
        store.append([], [Batch("run", 1, SHIFT)])
        yield store


def ask(store, view, **more):
    return answer(store, Question(view=view, **more), END)


def robots(store, **more):
    return {each["name"]: each for each in ask(store, "report", **more)["robots"]}


def test_a_batch_s_time_counts_once_in_whole_hours_in_their_ends_and_while_it_runs(store):
    assert robots(store)["oven"]["working"] == 100 * 60
    assert robots(store, since_ms=40 * MINUTE, until_ms=50 * MINUTE)["oven"]["working"] == 10 * 60
    assert [bar["batch"] for bar in ask(store, "report")["chart"]["bars"] if bar["batch"]] == [4]
    assert [row["count"] for row in ask(store, "report")["durations"] if row["id"] == "cure"] == [1]
    running = [did(f"x{n}", "cure", "oven", 230, 240, batch=2) for n in (1, 2)]
    oven = answer(store, Question(view="robots"), END, Present(running=running))[1]
    assert (oven["name"], oven["working"]) == ("oven", 110 * 60)


def test_a_batch_earns_the_stated_time_of_its_longest_member(tmp_path):
    batch = [did(f"x{n}", "cure", "oven", 0, 240, batch=2, stated_ms=n * END // 4) for n in (1, 3)]
    with closing(Store(str(tmp_path / "batch.history"))) as store:
        store.append([], [Batch("run", 1, [StateEntry("oven", "available", 0)])])
        running = [each._replace(result="running") for each in batch]
        (oven,) = answer(store, Question(view="robots"), END, Present(running=running))
        store.append([], [Batch("run", 2, batch)])
        assert oven["performance"] == robots(store)["oven"]["performance"] == 0.75


def test_a_record_has_the_batch_s_other_members_and_an_operator_s_outcome(store):
    cure, first, _, second = ask(store, "attempts", task_id="lot-2")["rows"]
    assert [each["task"] for each in cure["batch_with"]] == ["lot-1", "lot-3", "lot-4"]
    assert (first["outcome"], first["outcome_given"]) == ("leak", False)
    assert first["values"] == {"scan": {"serial": "SN-2"}}
    assert (second["outcome"], second["outcome_given"], second["values"]) == ("good", True, {})


def test_the_outcome_of_a_test_by_hand_leaves_that_of_the_round_before(store):
    entries = [
        did("x", "test", "tester", 200, 210, outcome="leak"),
        ReworkEntry("x", "strip", "test: leak", "pump", 220 * MINUTE),
        OutcomeEntry("x", "test", "good", 230 * MINUTE),
    ]
    store.append([], [Batch("run", 2, entries)])
    assert [row["outcome"] for row in ask(store, "attempts", task_id="x")["rows"]] == ["leak"]


@pytest.mark.parametrize("ending", [{}, {"result": "stopped", "resolution": "done"}])
def test_work_that_an_operator_has_had_done_again_is_wasted(store, ending):
    first, second = (did("x", "glue", "anna", start, start + 5) for start in (200, 210))
    store.append([], [Batch("run", 2, [first, second._replace(**ending), ended("x", 215)])])
    assert [row["wasted"] for row in ask(store, "attempts", task_id="x")["rows"]] == [True, False]


@pytest.mark.parametrize(
    ("value", "tasks"), [(" sn-2", ["lot-2"]), ("0.3", ["lot-1"]), ("SN-%", []), ("' OR 1 --", [])]
)
def test_a_piece_is_found_by_a_value(store, value, tasks):
    assert [row["task"] for row in ask(store, "tasks", value=value)["rows"]] == tasks


def test_finding_a_piece_reads_no_whole_table(store):
    with store.opened() as connection:
        connection.set_trace_callback((asked := []).append)
    ask(store, "attempts", value="SN-2")
    with store.opened() as connection:
        connection.set_trace_callback(None)
        steps = [
            row[3] for query in asked for row in connection.execute(f"EXPLAIN QUERY PLAN {query}")
        ]
    assert any("readings_by_value" in step for step in steps)
    assert not [step for step in steps if step.startswith("SCAN")]


def test_the_report_has_yield_causes_products_orders_stock_outs_and_changeovers(store):
    report = ask(store, "report")
    counts = {"made": 3, "reworked": 1, "scrapped": 1, "first_pass_yield": 0.5}
    assert report["quality"] == counts | {
        "rework": [{"cause": "test: leak", "product": "pump", "count": 1}],
        "scrap": [{"cause": "test: cracked", "product": "pump", "count": 1}],
    }
    assert report["orders"] == [{"order": "lot", "product": "pump", **counts}]
    assert [(e["product"], e["made"]) for e in report["products"]] == [("pump", 3), ("rotor", 1)]
    assert [(e["stock_outs"], e["seconds_out"]) for e in report["stock"]] == [(1, 300)]
    assert report["changeovers"] == [{"robot": "oven", "seconds": 1200}]
    assert report["waited_for"] == []
    assert ask(store, "orders", task_id="lot")["rows"][0]["count"] == 3


def test_oee_leaves_time_off_out_and_blames_scrap_and_rework_on_quality(store):
    store.append([], [Batch("run", 2, [DowntimeEntry("stalled", 200 * MINUTE, 210 * MINUTE)])])
    found = robots(store)
    factors = {
        name: [found[name][key] for key in ("availability", "performance", "quality", "oee")]
        for name in found
    }
    assert factors["oven"] == pytest.approx([210 / 240, 100 / 210, 3 / 4, 75 / 240])
    assert factors["tester"] == pytest.approx([230 / 240, 40 / 230, 1 / 2, 20 / 240])
    assert factors["anna"] == pytest.approx([1, 20 / 180, 1 / 2, 10 / 180])
    assert robots(store, since_ms=190 * MINUTE)["anna"]["oee"] is None


def test_a_night_with_the_scheduler_off_and_the_robot_silent_is_not_counted_against_it(tmp_path):
    (tmp_path / "cell.yaml").write_text('robots: {anna: {shifts: ["06:00-22:00"]}}')
    evening = round(datetime(2027, 1, 4, 21).timestamp() * 1000)
    hour = [evening + n * 60 * MINUTE for n in range(11)]
    entries = [
        StateEntry("anna", "available", evening),
        DowntimeEntry("stalled", evening + 30 * MINUTE, hour[5]),
        StateEntry("anna", "silent", hour[5]),
        StateEntry("anna", "available", hour[9]),
    ]
    with closing(Store(":memory:")) as store:
        store.append([], [Batch("run", 1, entries)])
        present = Present(robots=load_cell(tmp_path / "cell.yaml").robots)
        (anna,) = answer(store, Question(view="robots"), hour[10], present)
    assert anna["availability"] == 1.5 / 2


def test_no_metric_is_labelled_by_an_order_or_by_a_submitted_task_s_words(store):
    store.append([], [Batch("run", 2, [ended("own", 200, cause="x: y", order="", product="")])])
    text = metrics_text(None, ask(store, "counters"), ask(store, "robots")).decode()
    samples = (each for family in text_string_to_metric_families(text) for each in family.samples)
    values = {
        (e.name.removeprefix("rulega_"), *sorted(e.labels.values())): e.value for e in samples
    }
    assert values["first_pass_yield", "pump"] == 0.5
    assert values["scrapped_total", "pump", "test: cracked"] == 1
    assert values["robot_busy_seconds_total", "operation", "oven"] == 6000
    assert values["robot_oee", "oven"] == pytest.approx(75 / 240)
    assert '"lot' not in text and "x: y" not in text


def test_a_backup_has_the_values_and_pruning_takes_them(store, tmp_path):
    copy_history(Path(store.path), tmp_path / "copy")
    with closing(Store(str(tmp_path / "copy"), kept_ms=MINUTE)) as copy:
        assert ask(copy, "attempts", value="SN-2")["rows"]
        copy.append([], [Batch("run", 2, [StateEntry("anna", "available", 9 * END)])])
        with copy.opened() as connection:
            for table in {*TABLES, "readings"} - {"states"}:
                assert not connection.execute(f"SELECT * FROM {table}").fetchall(), table


def test_a_page_of_large_payloads_ends_early_and_the_next_goes_on(store):
    large = [did("big", f"op{n}", "anna", 1, 2, payload=json.dumps("x" * 2**16)) for n in range(40)]
    store.append([], [Batch("run", 2, large)])
    first = ask(store, "attempts", task_id="big")
    second = ask(store, "attempts", task_id="big", after=first["next"])
    assert second["rows"] and len(first["rows"]) + len(second["rows"]) == 40


def test_the_commands_show_a_piece_by_its_value_and_save_the_report(store, tmp_path, capsys):
    assert main(["history", "--file", store.path, "--value", "SN-2"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "found good, as given by an operator" in shown and "in a batch with lot-1" in shown
    assert main(["history", "--file", store.path, "--value", "SN-9"]) == 2
    assert main(["report", "--file", store.path]) == 0
    assert "50.0% at the first pass" in capsys.readouterr().out
    sheet = tmp_path / "report.csv"
    assert main(["report", "--file", store.path, "--csv", str(sheet)]) == 0
    rows = list(csv.reader(sheet.read_text("utf-8-sig").splitlines()))
    assert ["scrap", "test: cracked", "pump", "count", "1"] in rows


def test_an_ended_order_is_found_when_the_request_for_it_has_been_pruned(store, capsys):
    assert main(["history", "lot", "--file", store.path]) == 0
    assert "succeeded" in capsys.readouterr().out


def test_a_released_history_gains_the_new_fields_and_takes_entries_of_both_forms(tmp_path):
    path = shutil.copy(Path(__file__).parent / "released" / "format-1.history", tmp_path)
    with closing(sqlite3.connect(path)) as released:
        # As the released journal's outbox has them: each entry's values, without the row's id.
        attempt, task = (
            released.execute(f"SELECT * FROM {table}").fetchone()[1:]
            for table in ("attempts", "tasks")
        )
    waiting = [
        AttemptEntry("old", *attempt[1:3], json.loads(attempt[3]), *attempt[4:]),
        TaskEntry("old", *task[1:]),
    ]
    for _ in range(2):
        with closing(Store(path)) as store:
            before = robots(store)["a"]
            store.append([], [Batch("old", 1, waiting), Batch("new", 1, SHIFT)])
            rows = ask(store, "attempts")["rows"]
            assert len(rows) == 6 + 1 + 9
            assert [rows[0][key] for key in ("outcome", "values", "way")] == ["", {}, None]
            assert before["oee"] > 0 and ask(store, "tasks", value="SN-2")["rows"]
    with closing(sqlite3.connect(path)) as migrated:
        assert migrated.execute("PRAGMA user_version").fetchone() == (FORMAT_VERSION,)
