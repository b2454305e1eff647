"""What is said of a cell: the concerns, the JSON and the terminal's text."""

import io
import shlex
from dataclasses import replace

import pytest
from dashboard_scenes import calm, in_doubt, on_the_floor, producing, reading_of, work
from rich.console import Console

from rulega_ros.cli.main import build_parser
from rulega_ros.cli.outputs import show
from rulega_ros.model.snapshot import (
    Presence,
    SpanReport,
    TaskReport,
    TaskState,
    WayBackReport,
    WorkState,
)
from rulega_ros.views.dashboard.attention import concerns
from rulega_ros.views.dashboard.document import to_document
from rulega_ros.views.dashboard.terminal import status_parts
from rulega_ros.views.dashboard.words import moment, span


def status_text(reading):
    stream = io.StringIO()
    show(status_parts(reading, "/line1"), stream)
    return stream.getvalue()


def test_a_calm_cell_needs_nobody():
    assert concerns(calm()) == []


def test_what_stops_work_comes_before_what_slows_it():
    scene = replace(in_doubt(), paused=True, halted="the disk is full")
    scene = replace(scene, resources=(replace(scene.resources[0], in_service=0),))
    assert [(concern.title, concern.urgent) for concern in concerns(scene)] == [
        ("Nothing is dispatched", True),
        ("shaft of pump is in doubt", True),
        ("The cell is paused", False),
        ("left is silent", False),
        ("zone has 0 of 1 in service", False),
        ("pump will be late", False),
    ]


def test_an_ended_task_is_no_longer_a_concern():
    task = TaskReport(task_id="pump", state=TaskState.FAILED, late=True)
    scene = replace(calm(), operations=(work("shaft", WorkState.FAILED, 0, 0),), tasks=(task,))
    assert concerns(scene) == []
    reopened = replace(scene, tasks=(replace(task, state=TaskState.NEEDS_OPERATOR),))
    assert concerns(reopened)[0].title == "shaft of pump is out of retries"


def test_a_task_that_needs_an_operator_is_shown_even_with_no_operation_to_resolve():
    task = TaskReport(task_id="pump", state=TaskState.NEEDS_OPERATOR, reason="look")
    [concern] = concerns(replace(calm(), tasks=(task,)))
    assert (concern.urgent, concern.detail, concern.operation) == (True, "look", "")


def test_a_start_at_zero_is_a_time_and_a_blocked_operation_has_none():
    operations = (work("a", WorkState.DONE, 0, 2, "left"), work("b", WorkState.BLOCKED, 0, 0))
    document = to_document(replace(calm(), operations=operations))
    times = [(each["start"], each["end"]) for each in document["operations"]]
    assert times == [(0.0, 2.0), (None, None)]


def test_tasks_are_listed_by_what_they_ask_of_the_reader():
    states = {
        "old": (TaskState.SUCCEEDED, 1),
        "new": (TaskState.CANCELED, 2),
        "blocked": (TaskState.WAITING, 0),
        "later": (TaskState.RUNNING, 9),
        "sooner": (TaskState.WAITING, 8),
        "stuck": (TaskState.NEEDS_OPERATOR, 0),
    }
    tasks = tuple(
        TaskReport(task_id=name, state=state, expected_finish_ms=finish)
        for name, (state, finish) in states.items()
    )
    listed = [task["id"] for task in to_document(replace(calm(), tasks=tasks))["tasks"]]
    assert listed == ["stuck", "sooner", "later", "blocked", "new", "old"]


@pytest.mark.parametrize("name", ["pump", "two words", "it's; $(odd)", "--watch", "[red]x"])
def test_the_suggested_command_resolves_exactly_that_operation(name):
    text = status_text(reading_of(in_doubt(task=name, name=name)))
    [line] = [line for line in text.splitlines() if line.startswith("  rulega")]
    args = build_parser().parse_args(shlex.split(line, comments=True)[1:])
    assert (args.task, args.operation, args.namespace) == (name, name, "/line1")


def test_a_controllers_words_cannot_steer_the_terminal():
    robot = replace(calm().robots[1], state=Presence.FAULT, detail="[bold]jam\x1b[2J\x9b")
    text = status_text(reading_of(replace(calm(), robots=(robot,))))
    assert text.count("[bold]jam\\x1b[2J\\x9b") == 2


def test_the_terminal_shows_lateness_and_a_lost_scheduler():
    text = status_text(replace(reading_of(in_doubt()), connected=False))
    assert text.startswith("The scheduler does not answer")
    assert " ".join(text.split()).endswith("pump needs operator 1/3 late")


def test_times_are_written_in_the_units_that_matter():
    assert [span(each) for each in (4_400, 59_600, 7_800_000)] == [
        "4 s",
        "1 min 00 s",
        "2 h 10 min",
    ]
    assert [moment(each, simulated=True) for each in (65_000, 3_661_000)] == ["1:05", "1:01:01"]


def test_a_stalled_cell_promises_no_end_and_says_how_late_it_is():
    task = replace(in_doubt().tasks[0], due_ms=15_000)
    stuck = work("shaft", WorkState.IN_DOUBT, 5, 20, "left")
    scene = replace(in_doubt(), operations=(stuck,), tasks=(task,), finish_ms=20_000)
    text = status_text(reading_of(scene))
    assert "no work can continue" in text and "any moment" not in text
    assert "pump is late" in text and "5 s late" in text
    assert to_document(scene)["finish"] is None


def test_a_time_on_another_day_is_shown_with_that_day(berlin):
    now = 1_806_184_800_000  # 23:00 on 27 March 2027, before a night that is an hour short
    task = replace(calm().tasks[0], due_ms=now + 6 * 3_600_000)
    reading = reading_of(replace(calm(), tasks=(task,)))
    assert "06:00 tomorrow" in status_text(replace(reading, now_ms=now, clock="system"))


def test_going_back_says_first_what_it_would_do_again():
    span = SpanReport(task_id="pump", first="base", last="cover")
    way = WayBackReport(task_id="pump", operation_id="shaft", again=("base", "shaft"))
    scene = replace(in_doubt(), spans=(span,), ways_back=(way,))
    assert to_document(scene)["attention"][0]["again"] == ("base", "shaft")
    assert "The answer 'back' repeats base, shaft." in status_text(reading_of(scene))


def test_a_window_is_shown_as_missed_only_once_the_scheduler_has_seen_it_close():
    scene = on_the_floor()
    later_ms = scene.windows[0].end_ms + 2000
    old_news = replace(reading_of(scene), now_ms=later_ms)
    assert "missed" not in status_text(old_news)
    assert "missed" in status_text(replace(old_news, snapshot=replace(scene, now_ms=later_ms)))


def test_a_silent_robot_is_not_said_twice_to_be_silent():
    scene = calm()
    silent = replace(scene.robots[0], state=Presence.SILENT, detail="left is silent")
    [concern] = concerns(replace(scene, robots=(silent,)))
    assert (concern.title, concern.detail) == ("left is silent", "")


def test_the_terminal_shows_orders_and_stock_and_the_commands_that_they_call_for():
    scene = producing()
    empty = replace(scene.stock[0], level=0, is_short=True, runs_out_ms=scene.now_ms)
    console = Console(width=120)
    with console.capture() as captured:
        reading = reading_of(replace(scene, stock=(empty, scene.stock[1])))
        console.print(*status_parts(reading, "/"), sep="\n")
    shown = " ".join(captured.get().split())
    assert "lot7 pump running 50/200 2 in 10 min 00 s" in shown
    assert "screws 0 has run out shims 1 of 50 refilled in 18 s" in shown
    assert "rulega set-stock screws N" in shown
    assert "rulega set-outcome pump base OUTCOME # good, or pump" in shown
