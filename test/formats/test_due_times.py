"""A task is due after a length of time or at a time on the clock. Neither passes for the other."""

import time

import pytest

from rulega_ros import InputError
from rulega_ros.formats import read_task, task_to_text
from rulega_ros.formats.moments import read_stretch


def task_with(line):
    return read_task(f"task: t\n{line}\noperations: [{{id: a, duration: 1}}]\n", "t.yaml")


@pytest.mark.parametrize("given", ["14:00", "2027-01-04 06:00", "2027-01-04T06:00:00+01:00"])
def test_due_at_is_kept_as_given_and_written_back(given):
    task = task_with(f"due_at: {given}")
    assert (task.due_at, task.due_ms) == (given, None)
    assert read_task(task_to_text(task), "t.yaml") == task


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('due: "14:00"', 't.yaml:2: .* write due_at: "14:00"'),
        ("due: 2027-01-04 06:00", 't.yaml:2: .* write due_at: "2027-01-04 06:00"'),
        ("due_at: 90", "t.yaml:2: task 't': due_at '90' is not a time of day"),
        ("due: 90\ndue_at: 14:00", "t.yaml:3: task 't': it has both due and due_at"),
        ("due date: 14:00", "did you mean 'due_at'"),
    ],
)
def test_a_due_time_of_the_wrong_kind_is_refused_at_its_line(line, words):
    with pytest.raises(InputError, match=words):
        task_with(line)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('due: "14:00:00"', 'is accepted; for a time of day write due_at: "14:00"'),
        ("Release: 6:30:00", "release '6:30:00' means 390 min after the task is accepted"),
    ],
)
def test_a_length_that_looks_like_a_time_of_day_is_noted(line, words, caplog):
    task = task_with(line)
    assert (task.due_ms, task.release_ms) in ((14 * 3_600_000, 0), (None, 390 * 60_000))
    assert "t.yaml:2" in caplog.text and words in caplog.text


@pytest.mark.parametrize("line", ["due: 14 h", "due: 0:01:30", "due: 36:00:00"])
def test_a_plain_length_gets_no_note(line, caplog):
    assert task_with(line).due_ms and not caplog.text


def test_the_hours_of_a_shift_that_is_going_on_end_today(berlin, monkeypatch):
    night_ms, hour_ms = 1_806_181_200_000, 3_600_000  # 22:00, and the clocks go forward at 02:00
    for now_ms in (night_ms + hour_ms, night_ms + 9 * hour_ms):
        monkeypatch.setattr(time, "time_ns", lambda now_ms=now_ms: now_ms * 1_000_000)
        assert read_stretch("22:00", "06:00") == (night_ms, night_ms + 7 * hour_ms)
