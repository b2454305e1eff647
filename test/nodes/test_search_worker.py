"""A long backlog is searched in another process, which can be cancelled, and can die."""

from contextlib import closing
from dataclasses import replace

import pytest

from rulega_ros.dispatch.replanning.guide import GuideSearch
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task
from rulega_ros.nodes.search_worker import SearchWorker

NAMES = [f"t{n}" for n in range(41)]


def backlog_search(**settings):
    """Its bound cannot be reached, so it goes on for as long as it may: ten minutes."""
    tasks = (
        Task(id=name, operations=(Operation(id="x", duration_ms=1000 + n),), due_ms=1000)
        for n, name in enumerate(NAMES)
    )
    return GuideSearch(
        problem=Problem(cell=Cell(robots={"a": Robot(), "b": Robot()}), tasks=tuple(tasks)),
        current=Plan(operations=()),
        settings=Settings(**settings),
        seconds=600,
        seed=0,
        earlier=None,
        urgencies=dict.fromkeys(NAMES, 0),
        robots=frozenset("ab"),
        work_ms=21_000,
    )


def schedules_of(worker):
    return worker.run(backlog_search(max_schedules=200)).schedules


@pytest.fixture
def worker():
    with closing(SearchWorker()) as worker:
        yield worker


def test_the_guide_is_the_one_that_a_thread_would_find(worker):
    there, here = backlog_search(max_schedules=200), backlog_search(max_schedules=200)
    worker.run(there)
    here.run()
    assert there.result == here.result and set(there.result.guide.steps) == set(NAMES)


def test_a_cancelled_search_still_answers_and_does_not_cancel_the_next(worker):
    cancelled = backlog_search()
    cancelled.cancel.set()
    worker.run(cancelled)
    assert set(cancelled.result.guide.steps) == set(NAMES)
    assert schedules_of(worker) == backlog_search(max_schedules=200).run().schedules


def test_a_search_that_breaks_down_is_told_and_the_next_has_a_new_process(worker):
    with pytest.raises(InterruptedError, match="the process that searches ended"):
        worker.run(replace(backlog_search(), problem=None))
    assert schedules_of(worker)
