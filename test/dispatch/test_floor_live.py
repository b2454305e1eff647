"""Places, spans, windows and breaks on the running dispatcher, and an operator's ways out."""

import json
import shutil
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from dispatch_rig import Rig, op, task

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.journal import Journal
from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.protocol import CommandKind
from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.snapshot import TaskState, WorkState
from rulega_ros.model.task import PlaceOf, Span

FORMAT_2 = Path(__file__).parent / "journals/format-2.db"
NOON = 12 * 3_600_000
TRAVEL = {"in": {"l1": 2000, "l2": 3000, "mill": 4000, "bench": 1000}}


def machine(skill, at):
    return Robot(skills=frozenset({skill}), dedicated=True, at=at)


MACHINES = {"lathe1": machine("turn", "l1"), "lathe2": machine("turn", "l2")}
SHOP = Cell(robots={"arm": Robot(at="in"), **MACHINES}, travel_ms=TRAVEL)
BENCH = Cell(robots={"a": Robot(at="in"), "b": Robot(at="bench")}, travel_ms=TRAVEL)


def tended(name, *skills):
    places, operations, spans = ["in", *map(PlaceOf, skills), "bench"], [], []
    for n, skill in enumerate((*skills, "")):
        after = skills[n - 1 : n] if n else ()
        operations.append(op(f"c{n}", 1, after=after, from_place=places[n], to_place=places[n + 1]))
        if skill:
            operations.append(op(skill, 10, skill=skill, after=[f"c{n}"]))
            spans.append(Span(one_robot=(skill,), first=f"c{n}", last=f"c{n + 1}"))
    return task(name, *operations, spans=tuple(spans))


SHAFT = tended("shaft", "turn")
HAND = (Span(one_robot=("pick", "place")),)
PICKED = task("t", op("pick", at="in"), op("place", after=["pick"], at="bench"), spans=HAND)
GLUED = task(
    "t",
    op("glue", 2, on="b", at="bench"),
    op("pick", 8, on="a", at="in"),
    op("place", after=["pick"], at="bench", within={"glue": 4000}),
    spans=HAND,
)


def moves(rig):
    sent = {c.command_id: c for c in rig.commands if c.kind == CommandKind.MOVE}
    return [(c.start_ms, json.loads(c.payload), c.duration_ms) for c in sent.values()]


def places(rig, name):
    return json.loads(rig.sent(name)[-1].payload)["places"]


def test_an_arm_is_waiting_at_the_machine_when_it_finishes():
    rig = Rig(SHAFT, cell=SHOP).run(1)
    rig.submit(task("other", op("wipe", 1, at="bench"), priority=1))
    rig.finish()
    assert moves(rig)[-1] == (7000, {"places": {"to": "l1"}}, 3000)
    assert rig.done["shaft", "c1"].start_ms == rig.done["shaft", "turn"].end_ms == 13_000
    assert places(rig, "c1") == {"from": "l1", "to": "bench"}


def test_a_cell_without_travel_is_sent_places_and_no_moves():
    work = task("t", op("x", at="bench", payload='{"torque": 3}'))
    rig = Rig(work).finish()
    given = {"torque": 3, "places": {"from": "bench", "to": "bench"}}
    assert (json.loads(rig.sent("x")[0].payload), moves(rig)) == (given, [])


def test_after_a_failed_move_the_longest_way_is_planned_also_across_a_restart():
    rig = Rig(task("t", op("x", on=["arm"], at="l1")), cell=SHOP).run(1)
    rig.robots["arm"].fault(2000)
    rig.run(1).restart().finish()
    assert [duration for _, _, duration in moves(rig)] == [2000, 6000]


@pytest.mark.parametrize(
    "work, words",
    [
        (task("t", op("x", at="in", payload="[1]")), "must therefore be a map"),
        (
            task(
                "t",
                *(op("p", at="in"), op("q", at="in")),
                *(op("r", after=["p", "q"]), op("s", after=["p", "q"])),
                spans=tuple(Span(one_robot=pair) for pair in (("p", "r"), ("q", "s"))),
            ),
            "span",
        ),
    ],
)
def test_a_task_that_could_never_run_is_refused_with_the_cause(work, words):
    answer = Rig(cell=SHOP).submit(work)
    assert not answer.success and words in answer.message


def test_two_machines_that_feed_each_other_never_lock_whoever_is_late():
    robots = {
        "arm": Robot(at="in"),
        "lathe": machine("turn", "l1"),
        "mill": machine("mill", "mill"),
    }
    routes = (("turn", "mill"), ("mill", "turn"))
    parts = [tended(f"p{n}", *routes[n % 2]) for n in range(4)]
    for late in robots:
        rig = Rig(*parts, cell=replace(SHOP, robots=robots)).run(6)
        rig.robots[late].fall_silent(25_000)
        assert len(rig.run(30).restart().finish(600).done) == 20


def test_nobody_else_places_the_part_of_a_lost_robot_and_the_operator_is_told_where_it_is():
    rig = Rig(PICKED, cell=BENCH).run(2.5)
    rig.robots["a"].fault(60_000)
    report = rig.run(5).restart().run(30).reports["t"]
    assert (report.state, rig.sent("place")) == (TaskState.NEEDS_OPERATOR, [])
    assert report.reason == "place waits for a, which has a fault; the part is held by a"
    assert rig.finish().done["t", "place"].robots == ("a",)


def lost_lathe(seconds):
    rig = Rig(SHAFT, cell=SHOP).run(seconds)
    rig.robots["lathe1"].fault(10**6)
    return rig.run(1)


def test_work_goes_back_to_the_start_of_its_span():
    rig = lost_lathe(5)
    (alarm,) = rig.snapshot().alarms
    assert (alarm.operation_id, alarm.again) == ("turn", ("c0",))
    assert rig.ask("resolve", "shaft", "turn", Resolution.GO_BACK).success
    rig.referee.products["shaft"].undo({"c0"})
    assert places(rig.restart().finish(), "c0") == {"from": "in", "to": "l2"}


@pytest.mark.parametrize("where", ["lathe2", "l2"])
def test_a_part_that_was_put_into_another_machine_is_fetched_from_there(where):
    rig = lost_lathe(5)
    assert "cannot do" in rig.ask("relocate", "shaft", "turn", "arm").message
    assert "did you mean" in rig.ask("relocate", "shaft", "turn", "bnech").message.lower()
    assert rig.ask("relocate", "shaft", "turn", where).success
    rig.referee.products["shaft"].hand_over("turn", [0], "lathe2", SHOP)
    rig.restart().finish()
    assert (len(rig.sent("c0")), places(rig, "c1")["from"]) == (1, "l2")


def test_a_part_that_was_set_down_is_brought_from_there():
    rig = lost_lathe(5)
    assert "c0 will be done again" in rig.ask("relocate", "shaft", "turn", "bench").message
    rig.referee.products["shaft"].undo({"c0"})
    rig.referee.products["shaft"].origins["c0"] = "bench"
    assert places(rig.restart().finish(), "c0") == {"from": "bench", "to": "l2"}


def test_the_first_of_a_window_waits_until_the_second_can_follow_with_the_margin():
    rig = Rig(GLUED, cell=BENCH, window_margin=1.5).finish()
    glue, (place,) = rig.done["t", "glue"], rig.sent("place")
    assert place.start_ms - glue.end_ms <= 2500
    assert place.expires_ms == glue.end_ms + 4000


def missed_window():
    rig = Rig(GLUED, cell=BENCH).run(8.5)
    assert rig.snapshot().windows
    rig.robots["a"].fault(10_000)
    rig.run(3).restart().run(30)
    states = {each.operation_id: each.state for each in rig.snapshot().operations}
    assert (states["place"], rig.sent("place")) == (WorkState.FAILED, [])
    assert rig.reports["t"].state == TaskState.NEEDS_OPERATOR
    assert "missed its window of 4 s after glue; the part is held by a" in rig.reports["t"].reason
    return rig


def test_a_missed_window_runs_late_only_when_asked():
    rig = missed_window()
    assert not rig.ask("resolve", "t", "glue", Resolution.RUN_LATE).success
    assert rig.ask("resolve", "t", "place", Resolution.RUN_LATE).success
    rig.referee.products["t"].waived.add(("glue", "place"))
    assert len(rig.restart().finish().sent("glue")) == 1


def test_again_after_a_missed_window_means_new_glue():
    rig = missed_window()
    answer = rig.ask("resolve", "t", "place", Resolution.DO_AGAIN)
    assert answer.message == "t/glue will be done again"
    rig.referee.products["t"].undo({"glue"})
    rig.finish()
    assert [len(rig.sent(name)) for name in ("glue", "pick", "place")] == [2, 1, 1]


def test_going_back_empties_the_only_hand_that_could_glue_again():
    steps = (op("glue", at="bench"), op("pick", 1, at="in"), GLUED.operations[2])
    rig = Rig(task("t", *steps, spans=HAND), cell=SHOP).run(5.5)
    rig.robots["arm"].fault(10_000)
    (alarm,) = rig.run(20).snapshot().alarms
    assert (alarm.kind, alarm.again) == ("missed", ("glue", "pick"))
    assert rig.ask("resolve", "t", "place", Resolution.GO_BACK).success
    rig.referee.products["t"].undo({"glue", "pick"})
    assert len(rig.finish().sent("pick")) == 2


def test_going_back_is_refused_where_it_would_lock_two_holders():
    steps = (
        op("cure", 2, robots=0),
        op("glue", on="a", after=["cure"], uses={"fixture": 1}),
        op("place", on="b", after={"glue": 5000}, within={"glue": 6000}),
    )
    cell = Cell(robots={"a": Robot(), "b": Robot()}, resources={"fixture": 2})
    rig = Rig(task("t", *steps, holds={"fixture": 1}), cell=cell, search_time=0).run(5)
    rig.submit(task("u", *steps[:2], holds={"fixture": 1}))
    rig.run(0.5).ask("pause")
    assert [alarm.task_id for alarm in rig.run(10).snapshot().alarms] == ["t"]
    answer = rig.host.ask("resolve", "t", "place", Resolution.GO_BACK)
    assert not answer.success and "needs units which u holds" in answer.message


def test_a_window_counts_from_before_an_outage_that_hid_its_start():
    rig = Rig(GLUED, cell=BENCH).run(5)
    rig.host.kill()
    rig.run(20).restart().run(10)
    assert (rig.reports["t"].state, rig.sent("place")) == (TaskState.NEEDS_OPERATOR, [])


def test_nothing_is_begun_that_would_run_into_a_break():
    cell = Cell(robots={"a": Robot(breaks=((NOON, NOON + 60_000),))})
    work = task("t", op("x", 4), op("y", 4, after=["x"]))
    rig = Rig(work, cell=cell, clock_ms=NOON - 6000).finish()
    assert (rig.sent("x")[0].expires_ms, rig.done["t", "y"].start_ms) == (2000, 66_000)


def test_format_2_opens_whole(tmp_path):
    """It has a full hand, an open window and a move. Never write it again: add the next one."""
    with closing(Journal(shutil.copy(FORMAT_2, tmp_path))) as journal:
        dispatcher = Dispatcher(BENCH, journal, Settings(), 8600)
        (move,) = dispatcher.step(8600).commands
        snapshot = dispatcher.snapshot(8600)
        assert "accepted before" in dispatcher.submit(8600, GLUED).message
    assert (move.kind, move.payload) == (CommandKind.MOVE, '{"places": {"to": "bench"}}')
    assert [(span.robot, span.last) for span in snapshot.spans] == [("a", "place")]
    assert [(window.closer, window.end_ms) for window in snapshot.windows] == [("place", 10_000)]


def test_a_part_in_a_hand_and_one_on_a_fixture_are_told_as_two():
    steps = (
        op("base", 1, at="bench"),
        op("pick", 1, at="bench", after=["base"]),
        op("place", 5, at="bench", after=["pick"]),
    )
    spans = (
        Span(first="base", last="place", holds={"fixture": 1}),
        Span(one_robot=("pick", "place")),
    )
    cell = Cell(robots={"a": Robot()}, resources={"fixture": 1})
    rig = Rig(task("t", *steps, spans=spans), cell=cell).run(3)
    rig.robots["a"].fault(60_000)
    assert rig.run(5).reports["t"].reason.endswith("its parts are on fixture 0 and held by a")
