"""Ways, crews, changeovers, batches and shifts on the running dispatcher."""

import json
from dataclasses import replace
from datetime import date

import pytest
from dispatch_rig import Rig, cell_of, task_of

from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.protocol import CommandKind
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskState, WorkState

HOUR_MS = 3_600_000
FRIDAY = date(2027, 1, 8)
CELL = cell_of("""
robots:
  arm: {skills: [screw, handle]}
  press: {skills: [press], dedicated: true, tool: die_a, changed_by: tend,
          tool_change: {die_a: {die_b: 12}, die_b: {die_a: 4}}}
  oven: {skills: [cure], dedicated: true, batch: 3}
  operator: {skills: [tend], shifts: ["Mon-Fri 06:00-22:00"], breaks: ["10:00-10:30"]}
stock: {screws: 0}
""")
BOLT = """
operations:
  - id: bolt
    ways: [{duration: 6, skill: screw}, {duration: 25, skill: tend, payload: {note: by hand}}]
"""
CURE = """
operations:
  - {id: load, duration: 1, skill: handle%s}
  - {id: cure, duration: 30, skill: cure, after: [load], payload: {heat: 80}}
  - {id: unload, duration: 1, skill: handle, after: [cure]}
spans: [{one_robot: [cure], first: load, last: unload}]
"""


def single(keys, name="t"):
    return task_of(f"operations: [{{id: x, {keys}}}]", name)


def oven_loads(rig):
    return [sorted(each["task"] for each in payload["batch"]) for payload in rig.payloads("cure")]


def test_a_fault_moves_work_to_the_manual_way():
    rig = Rig(task_of(BOLT), cell=CELL).run(2)
    rig.robots["arm"].fault(HOUR_MS)
    sent = [(each.robot, each.duration_ms) for each in rig.finish().sent("bolt")]
    assert sent == [("arm", 6000), ("operator", 25_000)]
    assert rig.sent("bolt")[1].payload == '{"note": "by hand"}'


def test_a_crew_gets_one_command_after_an_attended_die_change():
    rig = Rig(single("duration: 8, crew: [press, tend], tool: die_b"), cell=CELL)
    rig.run(5).restart().finish()
    (change,), (helper,) = rig.sent("", CommandKind.CHANGE_TOOL), rig.sent("tool_change")
    assert (change.robot, change.duration_ms, change.partners) == ("press", 12_000, ("operator",))
    assert (helper.robot, helper.command_id) == ("operator", change.command_id)
    assert rig.payloads("tool_change") == [{"tool_change": {"robot": "press", "tool": "die_b"}}]
    assert {(each.robot, each.tool) for each in rig.sent("x")} == {
        ("press", "die_b"),
        ("operator", ""),
    }


def test_a_machine_gets_no_work_while_the_helper_of_its_change_is_stopped_in_it():
    robots = {**CELL.robots, "other": CELL.robots["operator"]}
    rig = Rig(single("duration: 8, skill: press, tool: die_b"), cell=replace(CELL, robots=robots))
    (helper,) = rig.run(5).sent("tool_change")
    rig.robots[helper.robot].emergency_stop(20_000)
    assert len(rig.run(19).sent("", CommandKind.CHANGE_TOOL)) == 1
    assert rig.finish().reports["t"].state == TaskState.SUCCEEDED


def test_work_for_one_die_is_kept_together():
    dies = ["die_b", "die_a", "die_b", "die_a"]
    tasks = (
        single(f"duration: 2, skill: press, tool: {die}", f"t{n}") for n, die in enumerate(dies)
    )
    assert Rig(*tasks, cell=CELL).finish().agenda.now == 4 * 2000 + 12_000


def test_a_batch_is_one_command_that_lists_its_members():
    rig = Rig(*(task_of(CURE % "", name) for name in "abcd"), cell=CELL)
    rig.run(10).restart().finish()
    assert sorted(name for load in oven_loads(rig) for name in load) == list("abcd")
    first, member = rig.sent("cure")[0], rig.payloads("cure")[0]["batch"][0]
    assert member == {"task": first.task_id, "operation": "cure", "payload": {"heat": 80}}
    assert len(rig.sent("cure")) == 2


def test_two_operations_of_one_task_in_a_batch_both_keep_their_spans():
    work = task_of("""
    operations:
      - {id: cure1, duration: 5, skill: cure}
      - {id: cure2, duration: 5, skill: cure}
      - {id: unload1, duration: 5, skill: handle, after: [cure1]}
      - {id: unload2, duration: 5, skill: handle, after: [cure2]}
    spans:
      - {first: cure1, last: unload1, holds: {rack: 1}}
      - {first: cure2, last: unload2, holds: {rack: 1}}
    """)
    rig = Rig(work, cell=replace(CELL, resources={"rack": 2})).run(6)
    assert len(rig.snapshot().spans) == 2
    rig.finish()


def test_two_parts_of_one_task_cannot_be_moved_into_a_robot_that_holds_one():
    work = task_of("""
    operations:
      - {id: cure1, duration: 5, skill: cure}
      - {id: cure2, duration: 5, skill: cure}
      - {id: unload1, duration: 5, skill: handle, after: [cure1]}
      - {id: unload2, duration: 5, skill: handle, after: [cure2]}
    spans:
      - {one_robot: [cure1], last: unload1}
      - {one_robot: [cure2], last: unload2}
    """)
    rig = Rig(work, cell=CELL).run(1)
    assert rig.ask("pause").success
    assert "room for 1" in rig.run(10).ask("relocate", "t", "unload1", "press").message


def test_a_batch_is_not_held_back_for_a_part_that_is_not_coming():
    starved = task_of(CURE % ", takes: {screws: 1}", "c")
    rig = Rig(task_of(CURE % "", "a"), task_of(CURE % "", "b"), starved, cell=CELL).run(3)
    assert oven_loads(rig) == [["a", "b"]] and rig.sent("cure")[0].start_ms == 2000


def test_a_batch_is_not_stopped_for_one_member():
    rig = Rig(*(task_of(CURE % "", name) for name in "abc"), cell=CELL).run(10)
    leader = rig.sent("cure")[0].task_id
    assert rig.cancel(leader).success
    rig.finish()
    assert not [each for each in rig.commands if each.kind == CommandKind.CANCEL]
    states = sorted(rig.reports[name].state for name in "abc")
    assert states == [TaskState.SUCCEEDED, TaskState.SUCCEEDED, TaskState.CANCELED]


def test_a_batch_in_doubt_is_settled_as_a_whole():
    rig = Rig(*(task_of(CURE % "", name) for name in "abc"), cell=CELL).run(10)
    rig.robots["oven"].emergency_stop(1000)
    rows = rig.run(5).snapshot().operations
    assert sorted(each.task_id for each in rows if each.state == WorkState.IN_DOUBT) == list("abc")
    answer = rig.ask("resolve", "b", "cure", Resolution.DONE)
    assert "the other 2 of its batch get the same answer" in answer.message
    assert WorkState.IN_DOUBT not in {each.state for each in rig.snapshot().operations}


def test_back_says_that_the_rest_of_a_batch_stays_in_its_oven():
    rig = Rig(*(task_of(CURE % "", name) for name in "abc"), cell=CELL).run(10)
    rig.robots["oven"].emergency_stop(1000)
    answer = rig.run(5).ask("resolve", "b", "cure", Resolution.GO_BACK)
    assert "the other 2 of its batch stay where they are" in answer.message
    assert sorted(each.task_id for each in rig.snapshot().spans) == ["a", "c"]


def test_a_cancelled_member_of_a_batch_that_is_not_done_puts_its_taking_back():
    tasks = (single("duration: 30, skill: cure, takes: {screws: 2}", name) for name in "ab")
    rig = Rig(*tasks, cell=CELL)
    assert rig.set_stock("screws", 4).success
    rig.run(10).robots["oven"].emergency_stop(1000)
    assert rig.run(5).cancel("a").success
    assert "2 of screws count" in rig.ask("resolve", "a", "x", Resolution.DO_AGAIN).message
    assert rig.stock("screws").level == 2


def test_a_late_result_of_a_batch_still_lists_the_member_that_was_abandoned():
    text = """
    operations:
      - {id: cure, duration: 20, skill: cure, outcomes: {good: 1, burnt: 0}}
      - {id: bin, duration: 1, robots: 0, when: {cure: burnt}, scraps: true}
    """
    rig = Rig(task_of(text, "a"), task_of(text, "b"), cell=CELL).run(1)
    first, second = (each["task"] for each in rig.payloads("cure")[0]["batch"])
    result = json.dumps({"batch": [{"outcome": "good"}, {"outcome": "burnt"}]})
    rig.floor.garbles = lambda *_: result
    rig.robots["oven"].fall_silent(15_000)
    assert rig.run(10).ask("resolve", first, "cure", Resolution.ABANDON).success
    rig.restart().agenda.run(30_000)
    assert rig.reports[second].reason == "scrapped" and not rig.warnings("is done, but")


def test_work_that_no_longer_fits_the_last_shift_waits_for_monday():
    work = single("duration: 120, skill: tend")
    rig = Rig(work, cell=CELL, clock_ms=22 * HOUR_MS - 60_000, day=FRIDAY, heartbeat_timeout=1e9)
    monday_ms = 60_000 + 56 * HOUR_MS
    assert rig.run(1).reports["t"].expected_finish_ms == monday_ms + 120_000
    assert rig.finish(within=60 * 3600).done["t", "x"].start_ms == monday_ms


def test_resumable_work_goes_on_after_a_break_without_being_doubted():
    work = single("duration: 120, skill: tend, resumable: true")
    rig = Rig(work, cell=CELL, clock_ms=10 * HOUR_MS - 60_000, day=FRIDAY).finish(within=3600)
    assert [each.duration_ms for each in rig.sent("x")] == [120_000 + HOUR_MS // 2]
    assert not rig.warnings("")


def test_resumable_work_does_not_run_into_an_outage():
    rig = Rig(cell=CELL, clock_ms=9 * HOUR_MS - 5000, day=FRIDAY)
    assert rig.ask("set_robot", "arm", False, "09:00", 10_000).success
    assert rig.submit(single("duration: 8, skill: screw, resumable: true")).success
    assert [(each.start_ms, each.duration_ms) for each in rig.finish().sent("x")] == [
        (15_000, 8000)
    ]


def test_an_operation_has_its_own_number_of_retries():
    rig = Rig(single("duration: 1, skill: screw, retries: 5"), cell=CELL, max_retries=1)
    rig.floor.slips = lambda command: True
    assert len(rig.run(600).sent("x")) == 6 and rig.reports["t"].state == TaskState.NEEDS_OPERATOR


def test_the_load_of_a_broken_oven_can_be_moved_to_another_as_far_as_it_fits():
    spare = replace(CELL.robots["oven"], batch=2)
    rig = Rig(cell=replace(CELL, robots={**CELL.robots, "spare": spare}))
    assert rig.ask("set_robot", "spare", False).success
    assert all(rig.submit(task_of(CURE % "", name)).success for name in "abc")
    rig.run(10).robots["oven"].fault(HOUR_MS)
    assert rig.run(5).ask("pause").success and rig.ask("set_robot", "spare", True).success
    moves = [rig.ask("relocate", name, "cure", "spare").success for name in "abc"]
    assert moves == [True, True, False] and rig.ask("resume").success
    rig.agenda.run(20_000)
    assert (rig.sent("cure")[-1].robot, oven_loads(rig)[-1]) == ("spare", ["a", "b"])


def test_an_oven_is_emptied_of_a_finished_part_before_it_runs_again_for_another():
    rig = Rig(task_of(CURE % "", "a"), task_of(CURE % "", "b"), cell=CELL, max_retries=0)
    rig.floor.slips = lambda command: command.robot == "oven" and len(rig.sent("cure")) == 1
    now = rig.run(40).agenda.now
    rig.referee.complete(Assignment("b", "cure", now, now, ("oven",)))
    assert rig.ask("resolve", "a", "cure", Resolution.DO_AGAIN).success
    assert rig.ask("resolve", "b", "cure", Resolution.DONE).success
    assert rig.finish().done["a", "cure"].start_ms == rig.done["b", "unload"].end_ms


@pytest.mark.parametrize(
    ("entries", "unsure"),
    [
        ([("a", "good")], ""),
        ([("a", "good"), ("bb", "burnt")], "b"),
        ([("a", "good"), ("a", "burnt")], "a"),
    ],
    ids=["one is left to the whole", "a mistyped member", "a contradiction"],
)
def test_a_mistake_in_a_batchs_result_never_passes_a_part(entries, unsure):
    text = "operations: [{id: cure, duration: 3, skill: cure, outcomes: {good: 1, burnt: 0}}]"
    rig = Rig(task_of(text, "a"), task_of(text, "b"), cell=CELL)
    batch = [{"task": name, "outcome": outcome} for name, outcome in entries]
    rig.floor.garbles = lambda *_: json.dumps({"outcome": "good", "batch": batch})
    assert [each.task_id for each in rig.run(10).snapshot().alarms] == list(unsure)
    assert bool(rig.warnings("is done, but")) == bool(unsure)


@pytest.mark.parametrize("hour", range(0, 24, 3))
def test_work_is_planned_for_a_daily_shift_at_any_time_of_day(hour):
    cell = cell_of('robots: {operator: {shifts: ["06:00-14:00"]}}')
    rig = Rig(single("duration: 60"), cell=cell, clock_ms=hour * HOUR_MS, day=FRIDAY).run(1)
    wait_ms = 0 if 6 <= hour < 14 else (6 - hour) % 24 * HOUR_MS
    assert rig.reports["t"].expected_finish_ms == wait_ms + 60_000
