"""A task is due after a length of time or at a time on the clock. Neither passes for the other."""

import pytest

from rulega_ros import InputError
from rulega_ros.formats import read_task, task_to_text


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
