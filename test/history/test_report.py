"""The history and its report, against the simulator's own record."""

import random
import statistics
from collections import Counter
from dataclasses import replace

import pytest
from history_shift import PUMP, Shift

from rulega_ros.history.corrections import corrected
from rulega_ros.history.entries import ActEntry, AttemptEntry, Batch, StateEntry
from rulega_ros.history.queries import Question, answer
from rulega_ros.history.store import Store
from rulega_ros.model.task import Operation, Task, product_kind
from rulega_ros.views.history_sheet import sheet_rows


@pytest.mark.parametrize("seed", range(3))
def test_the_report_of_any_stretch_agrees_with_what_the_robots_did(seed):
    shift, rng = Shift(noise=0.3), random.Random(seed)
    for number in range(30):
        shift.submit(replace(PUMP, id=f"p{number}"))
    shift.work(20_000)
    shift.robots["b"].fault(500_000)
    shift.work(1000)
    done = [each for product in shift.made.values() for each in product.done.values()]
    since, until = rng.randrange(1, 3_000_000), rng.choice((9_000_000, 20_200_000, 21_000_000))
    report = shift.ask("report", since_ms=since, until_ms=until)

    def seconds(spans):
        return sum(max(0, min(e.end_ms, until) - max(e.start_ms, since)) for e in spans) / 1000

    for robot in report["robots"]:
        name = robot["name"]
        assert robot["working"] == seconds(each for each in done if name in each.robots)
        assert robot["travelling"] == seconds(each for each in shift.moves if each.robot == name)
        faulty = max(0, min(until / 1000, 20_500) - 20_000) if name == "b" else 0
        assert robot["faulty"] == faulty
        parts = ("working", "travelling", "faulty", "waiting")
        assert sum(map(robot.get, parts)) == pytest.approx((until - since) / 1000)
    ends = [e.end_ms for e in done if e.id == "=fit" and since <= e.end_ms <= until]
    assert (len(shift.made), report["output"]["succeeded"]) == (30, len(ends))
    assert report["lead_time"]["mean"] == pytest.approx(sum(ends) / len(ends) / 1000)
    late = sorted((end - PUMP.due_ms) / 1000 for end in ends if end > PUMP.due_ms)
    assert (report["lateness"]["due"], report["lateness"]["late"]) == (len(ends), len(late))
    assert report["lateness"]["mean"] == pytest.approx(sum(late) / len(late))
    assert [each["seconds"] for each in report["lateness"]["latest"]] == late[::-1][:10]
    assert report["lead_time"]["median"] == statistics.median_low(ends) / 1000
    assert report["waited_for"][0]["name"] == "fixture"
    rows = shift.ask("attempts")["rows"]
    assert sorted((r["task"], r["id"], r["start"], r["end"]) for r in rows) == sorted(
        (each.task, each.id, each.start, each.end) for each in done
    )


def test_a_corrected_task_has_the_real_times_of_its_own_size():
    shift = Shift()
    shift.floor.true_ms = lambda command, origin: 2 * command.duration_ms
    sizes = [
        Task(id="", operations=(Operation(id="turn", duration_ms=ms),)) for ms in (10**4, 10**5)
    ]
    for number, size in enumerate(sizes * 8):
        shift.submit(replace(size, id=f"shaft-{number}"))
    shift.work(3000)
    rows = shift.ask("report")["durations"]
    for size in sizes:
        [stated], [real] = size.operations, corrected(size, product_kind(size), rows).operations
        assert real.duration_ms == pytest.approx(2 * stated.duration_ms, rel=0.25)


def test_a_report_of_all_time_begins_with_an_order_that_came_before_any_robot():
    store = Store(":memory:")
    entries = [
        ActEntry("pump", "submit", "me", True, "", 4000),
        StateEntry("a", "available", 5000, ""),
    ]
    store.append([], [Batch("run", 1, entries)])
    since = answer(store, Question(view="report"), 9000)["since"]
    assert since == 4
    assert len(answer(store, Question(view="acts", since_ms=4000), 9000)["rows"]) == 1


def test_kills_lose_no_attempt_and_no_act_and_repeat_none():
    shift = Shift()
    shift.submit(PUMP)
    shift.work(100)
    shift.host.ask("pause", by="the night shift")
    for is_written in (False, True, True):
        shift.work(100)
        if is_written:  # and the journal never hears of it
            shift.store.append([], shift.host.dispatcher.exchange_history([]))
        shift.host.kill()
        shift.host.start()
    shift.host.ask("resume")
    shift.work(2000)
    attempts = shift.ask("attempts", task_id="pump")["rows"]
    assert [(row["id"], row["disturbed"]) for row in attempts] == [("pick", True), ("=fit", False)]
    assert list(sheet_rows("attempts", attempts))[2][1] == "'=fit"
    acts = [(row["verb"], row["by"]) for row in shift.ask("acts")["rows"]]
    assert acts == [("submit", ""), ("pause", "the night shift"), ("resume", "")]
    assert ("pause", 200, 400) in [
        (row["cause"], row["start"], row["end"]) for row in shift.ask("waits")["rows"]
    ]
    shift.host.ask("pause", by="the night shift")
    assert Counter(key[0] for key in shift.host.journal.records())["history"] == 1


def test_retention_drops_old_entries_and_keeps_the_counters_and_each_robot_s_state():
    store, day = Store(":memory:", kept_ms=2 * 86_400_000), 86_400_000
    store.append([], [Batch("r", 0, [StateEntry("a", "available", 0)])])
    for n in range(1, 10):
        entry = AttemptEntry("\ud800", "x", "operation", ["a"], n * day, n * day + 1000, "failed")
        store.append([], [Batch("r", n, [entry])])
    assert len(answer(store, Question(view="attempts"), None)["rows"]) == 3
    assert answer(store, Question(view="report"), None)["robots"][0]["working"] == 3
    assert ("attempts", "a", "failed", 9) in answer(store, Question(view="counters"), None)


def test_a_task_that_was_open_and_overdue_when_the_stretch_ended_is_listed():
    shift = Shift()
    shift.submit(replace(PUMP, due_ms=100_000))
    shift.work(2000)
    overdue = shift.ask("report", until_ms=500_000)["overdue"]
    assert overdue == {"count": 1, "latest": [{"task": "pump", "seconds": 400}]}
    assert shift.ask("report")["overdue"]["count"] == 0
