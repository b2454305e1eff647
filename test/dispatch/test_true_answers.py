"""What the scheduler says of cancels, due times and outages is so."""

from dataclasses import replace
from datetime import datetime

import pytest
from dispatch_rig import TWO_ARMS, Rig, op, task

from rulega_ros.dispatch.clock import system_local_time
from rulega_ros.dispatch.journal import JournalError
from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.operator.times import Due
from rulega_ros.dispatch.protocol import Status
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.snapshot import Presence, TaskState
from rulega_ros.model.task import Span

HOUR = 3_600_000


def test_many_tasks_are_cancelled_in_one_commit_and_none_begins():
    names = [f"t{number}" for number in range(200)]
    rig = Rig(*(task(name, op("x")) for name in names)).run(1)
    commits, commit = [], rig.host.journal.commit
    rig.host.journal.commit = lambda *records: commits.append(commit(*records))
    answers = rig.host.dispatcher.ask_each(
        rig.agenda.ros_now, "cancel", [[name] for name in (*names, "nobody")]
    )
    assert len(commits) == 1
    assert [each.success for each in answers] == [True] * 200 + [False]
    for name in names:
        rig.referee.drop(name)
    assert len(rig.finish().sent("x")) == 2


@pytest.mark.parametrize(
    "request_", [("cancel", "u"), ("pause",), ("update", "u", 7), ("set_robot", "b", False)]
)
def test_a_request_that_the_journal_refuses_is_not_shown_as_done(request_):
    rig = Rig(task("t", op("x", 9, on="a")), task("u", op("y", on="a"), release_ms=5000)).run(1)

    def full(*_):
        raise JournalError("the disk is full")

    rig.host.journal.commit = full
    rig.notices.clear()
    assert not rig.ask(*request_).success
    snapshot = rig.run(1).snapshot()
    assert [(each.state, each.priority) for each in snapshot.tasks] == [
        (TaskState.RUNNING, 0),
        (TaskState.WAITING, 0),
    ]
    assert not (snapshot.paused or snapshot.outages)
    assert {each.state for each in snapshot.robots} == {Presence.AVAILABLE}
    assert rig.host.dispatcher.find("u").reason == "dispatch has stopped: the disk is full"
    assert [each.text for each in rig.notices] == ["dispatch has stopped: the disk is full"]


def test_a_task_whose_last_operation_outruns_its_cancel_was_made():
    rig = Rig(task("t", op("x")), task("u", op("x"), op("y", after=["x"]))).run(1.9)
    for robot in rig.robots.values():
        robot.stopping_ms = 500
    assert rig.cancel("t").success and rig.cancel("u").success
    made, dropped = rig.finish().reports["t"], rig.reports["u"]
    assert (made.state, made.reason) == (
        TaskState.SUCCEEDED,
        "it was made before it could be stopped",
    )
    assert (dropped.state, dropped.operations_done) == (TaskState.CANCELED, 1)


def test_what_going_back_repeats_is_said_before_it_is_asked_for():
    steps = [op(f"o{n}", after=[f"o{n - 1}"] if n else ()) for n in range(4)]
    held = Span(first="o0", last="o3", holds={"fixture": 1})
    rig = Rig(task("t", *steps, spans=(held,)), max_retries=0)
    rig.floor.slips = lambda command: command.operation_id == "o2"
    (way,) = rig.run(20).snapshot().ways_back
    assert (way.task_id, way.operation_id, way.again) == ("t", "o2", ("o0", "o1"))
    assert rig.ask("resolve", "t", "o2", Resolution.GO_BACK).message == (
        "t/o0, t/o1 will be done again"
    )


@pytest.mark.parametrize("number", [2**64 - 2**40, 2**64 - 1])
def test_one_status_with_a_huge_id_does_not_deafen_the_cell(number):
    rig = Rig().run(1)
    stray = Status(robot="a", boot_id="a-1", state=1, command_id=number, command_state=3)
    rig.host.hear(stray)
    rig.robots["b"].hear_partner(stray)
    rig.submit(task("t", op("x", on="a"), op("lift", robots=2, after=["x"])))
    assert rig.run(1).restart().finish().reports["t"].state == TaskState.SUCCEEDED


def test_a_controllers_words_cannot_move_the_cursor():
    rig = Rig().run(1)
    rig.host.hear(Status(robot="a", boot_id="a-1", state=3, detail="\x1b[2Jjam\n", tool="\x07"))
    assert rig.run(0).warnings("has a fault") == ["robot a has a fault: \\x1b[2Jjam\\n"]
    assert rig.snapshot().robots[0].tool == "\\x07"


def at(*moment, cell=TWO_ARMS):
    rig = Rig(cell=cell, heartbeat_timeout=600)
    rig.host.local_time = system_local_time
    rig.set_clock(round(datetime(*moment).timestamp() * 1000), noticed=True)
    return rig.restart().run(0)


def test_a_due_time_on_the_clock_is_kept_and_every_answer_says_it(berlin):
    rig, rush = at(2027, 3, 27, 15), task("t", op("x", 600), due_at="14:00")
    assert rig.submit(rush).message == "task 't' is accepted; it is due at 14:00 tomorrow"
    assert rig.run(1).reports["t"].due_ms == rig.agenda.ros_now - 1000 + 22 * HOUR
    assert rig.restart().submit(rush).message.endswith("once; it is due at 14:00 tomorrow")
    assert "different content" in rig.submit(replace(rush, due_at="14:01")).message
    assert rig.ask("update", "t", 3).message.endswith("has priority 3; it is due at 14:00 tomorrow")
    answer = rig.ask("update", "t", None, Due(at="2027-04-02 06:00"))
    assert answer.message == "task 't' is due at 2027-04-02 06:00"


def test_a_due_length_is_answered_with_its_time_on_the_clock(berlin):
    answer = at(2027, 1, 4, 9).submit(task("t", op("x"), due_ms=14 * HOUR))
    assert answer.message == "task 't' is accepted; it is due in 14 h, at 23:00 today"


def test_a_due_date_that_has_passed_or_is_out_of_reach_is_told(berlin):
    rig = at(2027, 1, 4, 9)
    late = rig.submit(task("t", op("x"), due_at="2027-01-04 08:00"))
    assert late.message.endswith("it is due at 08:00 today, which has passed")
    assert "max_seconds" in rig.submit(task("u", op("x"), due_at="2029-01-01 08:00")).message
    assert rig.finish().reports["t"].late


def test_an_outage_across_a_clock_change_begins_at_its_time_on_the_clock(berlin):
    rig = at(2027, 10, 30, 15)
    answer = rig.ask("set_robot", "a", False, "14:00", HOUR)
    assert answer.message == "a is out of service from 14:00 tomorrow for 1 h"
    assert rig.snapshot().outages[0].from_ms == rig.agenda.ros_now + 24 * HOUR


def test_breaks_follow_a_clock_change(berlin):
    night_off = Cell(robots={"a": Robot(breaks=((22 * HOUR, 6 * HOUR),))})
    rig = at(2027, 3, 27, 23, cell=night_off)
    began = rig.agenda.ros_now
    rig.submit(task("t", op("x")))
    assert rig.finish(within=8 * 3600).sent("x")[0].start_ms == began + 6 * HOUR


def test_nothing_is_begun_that_a_clock_change_would_push_into_a_break(berlin):
    rig = at(2027, 3, 28, 1, 45, cell=Cell(robots={"a": Robot(breaks=((3 * HOUR, 4 * HOUR),))}))
    began = rig.agenda.ros_now
    rig.submit(task("t", op("x", 1800)))
    assert rig.finish(within=3 * 3600).sent("x")[0].start_ms == began + HOUR + HOUR // 4


def test_the_plan_counts_on_a_robot_that_is_out_for_a_time():
    rig = Rig(heartbeat_timeout=30).run(1)
    rig.ask("set_robot", "a", False, "", 600_000)
    rig.submit(task("t", op("x", on="b"), op("y", on="a", after=["x"]), holds={"fixture": 1}))
    waiting = rig.run(5).reports["t"]
    assert waiting.expected_finish_ms == 605_000 and "a to come back" in waiting.reason
    rig.submit(task("u", op("z"), holds={"fixture": 1}))
    assert rig.run(5).reports["u"].state == TaskState.SUCCEEDED
    assert rig.finish(within=600).done["t", "y"].end_ms == 605_000


def test_work_leaves_a_robot_that_is_out_for_a_time():
    rig = Rig(task("t", *(op(f"o{n}") for n in range(10))), search_time=0).run(1)
    rig.ask("set_robot", "a", False, "", 600_000)
    assert rig.finish(within=20).reports["t"].state == TaskState.SUCCEEDED


def test_a_repeated_answer_does_not_also_answer_the_alarm_that_it_left():
    hand = Span(one_robot=("pick", "put"))
    rig = Rig(task("t", op("pick", on="a"), op("put", on="a", after=["pick"]), spans=(hand,)))
    rig.run(3).robots["a"].emergency_stop(60_000)
    assert rig.run(10).ask("resolve", "t", "put", Resolution.DO_AGAIN).success
    repeat = rig.run(1).restart().run(5).ask("resolve", "t", "put", Resolution.DO_AGAIN)
    assert repeat.message == "t/put was resolved as 'again' already"
    assert rig.snapshot().tasks[0].operations_done == 1


def test_work_is_not_done_by_hand_before_its_task_has_a_fixture():
    rig = Rig(max_retries=0)
    rig.floor.slips = lambda command: True
    rig.submit(task("t", op("x", tool="drill"), op("y", after=["x"]), holds={"fixture": 1}))
    answer = rig.run(5).ask("resolve", "t", "x", Resolution.DONE)
    assert not answer.success and "cannot be done by hand" in answer.message


def test_a_blocked_task_is_announced_as_overdue_when_its_time_passes():
    rig = Rig(heartbeat_timeout=600)
    rig.robots["a"].fault(100_000)
    rig.submit(task("t", op("x", on="a"), due_ms=20_000))
    assert not rig.run(19).reports["t"].late
    assert rig.run(2).reports["t"].late and rig.reports["t"].reason.endswith("it is overdue")
