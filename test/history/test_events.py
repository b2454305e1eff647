"""The store of events, and the recorder that keeps dispatch clear of it."""

import json
import sqlite3
import time

import pytest

from rulega_ros.history.events import notice_event
from rulega_ros.history.recorder import Recorder
from rulega_ros.history.store import HistoryError, Store
from rulega_ros.model.snapshot import TaskReport, TaskState


def ended(number):
    return TaskReport(task_id=f"t{number}", state=TaskState.SUCCEEDED, expected_finish_ms=number)


def facts(path, key):
    return [json.loads(each.data)[key] for each in Store(path).read(0, 1000).events]


def test_ids_rise_by_one_through_restarts_and_retention_and_outdo_a_deleted_file_s(tmp_path):
    path = tmp_path / "history"
    for _ in range(3):
        store = Store(str(path), kept=4)
        store.append([notice_event(0, "info", "\ud800\n")] * 2)
        page = store.read(0, 10)
        store.close()
    assert [each.id for each in page.events] == list(range(page.newest - 3, page.newest + 1))
    path.unlink()
    assert Store(str(path)).read(0, 10).oldest > page.newest


def test_endings_that_a_kill_kept_from_the_store_are_recorded_once_and_in_order(tmp_path):
    path, journal = str(tmp_path / "history"), [ended(number) for number in range(200)]
    recorder = Recorder(Store(path))
    recorder.record_tasks(0, journal[:50])
    recorder.close()
    for _ in range(2):
        recorder = Recorder(Store(path))
        recorder.catch_up(lambda count: journal[-count:])
        recorder.record_tasks(0, journal[-20:])  # As the dispatcher does at each start.
        recorder.close()
    assert facts(path, "task") == [each.task_id for each in journal]


def test_events_wait_while_the_store_fails(tmp_path):
    path = tmp_path / "history"
    path.write_text("not a database" * 100)
    recorder = Recorder(Store(str(path)))
    recorder.record_tasks(0, [ended(1)])
    while not recorder.trouble:
        time.sleep(0.01)
    assert str(path) in recorder.trouble and path.read_text().startswith("not a")
    path.unlink()
    recorder.close()
    assert facts(str(path), "task") == ["t1"]


def test_a_later_release_s_history_is_left_alone(tmp_path):
    store = Store(str(tmp_path / "history"))
    store.append([])
    store.close()
    sqlite3.connect(store.path).execute("PRAGMA user_version = 99").connection.close()
    with pytest.raises(HistoryError, match="a later release"):
        store.append([])
