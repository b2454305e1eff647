"""Time without a scheduler is shown as that: not as work, as waiting or as a second fault."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest
from history_shift import Shift

from rulega_ros.history.entries import Batch, DowntimeEntry
from rulega_ros.history.queries import LISTS, Question, answer
from rulega_ros.history.recorder import Recorder
from rulega_ros.history.store import Store
from rulega_ros.model.task import Operation, Task

STOPS = pytest.mark.parametrize(
    ("stop", "cause"), [(Shift.kill_for, "stopped"), (Shift.freeze_for, "stalled")]
)


def job(name, seconds):
    return Task(id=name, operations=(Operation(id="work", duration_ms={"a": seconds * 1000}),))


@STOPS
def test_a_scheduler_that_is_down_adds_no_work_and_no_fault(stop, cause):
    shift = Shift(timeout=3)
    shift.robots["b"].fault(1_000_000)
    shift.work(10)
    shift.submit(job("first", 4))
    shift.work(1)
    shift.submit(job("second", 4))
    shift.work(1)
    stop(shift, 30)
    shift.work(18)
    assert shift.ask("downtime")["rows"] == [{"cause": cause, "start": 12, "end": 42}]
    assert shift.ask("report")["downtime"] == {"count": 1, "seconds": 30}
    first, second = shift.ask("attempts")["rows"]
    assert (first["end"] - first["start"], first["disturbed"]) == (4, True)
    assert not second["disturbed"]
    robot = shift.robot("a")
    assert (robot["working"], robot["scheduler_down"], robot["waiting"]) == (8, 28, 24)
    assert ("scheduler", "", 12, 42) in shift.waits("second")
    assert (shift.robot("b")["faults"], shift.robot("b")["faulty"]) == (1, 60)
    assert ("states", "b", "fault", 1) in shift.ask("counters")


@STOPS
def test_work_that_outlasts_the_downtime_counts_whole(stop, cause):
    shift = Shift(timeout=3)
    shift.floor.true_ms = lambda command, origin: 50_000
    shift.submit(job("long", 40))
    shift.work(5)
    stop(shift, 30)
    shift.work(25)
    robot = shift.robot("a")
    assert (robot["working"], robot["scheduler_down"], robot["waiting"]) == (50, 0, 10)


def test_downtime_counts_from_the_last_step_of_an_idle_scheduler(tmp_path):
    path = str(tmp_path / "history")
    for run, steps in enumerate(([1000, 2000, 500_000], [530_000, 531_000], [540_000])):
        batches = [Batch(str(run), 1, [DowntimeEntry("stopped", 0, steps[0])])]
        with closing(Recorder(Store(path))) as recorder:
            for time_ms in steps:
                recorder.record_tasks(time_ms, [])
                recorder.exchange(lambda kept, new=batches: new)
                batches = []
    with closing(Store(path)) as store:
        rows = answer(store, Question(view="downtime"), None)["rows"]
    assert [(row["start"], row["end"]) for row in rows] == [(500, 530), (531, 540)]


def test_a_released_history_opens_whole_and_its_standing_fault_counts_once(tmp_path):
    path = shutil.copy(Path(__file__).parent / "released" / "format-1.history", tmp_path)
    with closing(Store(path)) as store:
        # It never noted when its scheduler last ran, so the first downtime is not guessed at.
        store.append([], [Batch("later", 1, [DowntimeEntry("stopped", 0, 6_000_000)])])
        sizes = [len(answer(store, Question(view=name), None)["rows"]) for name in LISTS]
        assert sizes == [6, 3, 4, 6, 3, 3, 0, 0, 0, 0, 0]
        (task, *_) = (row["task"] for row in answer(store, Question(view="tasks"), None)["rows"])
        assert answer(store, Question(view="similar_ids", task_id=task.upper()), None) == [task]
        assert [event.kind for event in store.read(0, 10).events] == ["notice"]
        a, b = answer(store, Question(view="report"), 6_630_000)["robots"]
    assert (a["working"], a["travelling"], a["waiting"]) == (2680, 60, 3890)
    assert (b["faulty"], b["faults"]) == (5000, 1)
