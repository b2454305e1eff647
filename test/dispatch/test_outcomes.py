"""What an operation finds steers its task: branches, rework, scrap, and unclear results."""

import json

import pytest
from dispatch_rig import Rig, cell_of, task_of

from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.model.snapshot import SCRAPPED, TaskState

CELL = cell_of("""
robots: {arm: {skills: [handle]}, tester: {skills: [test]}}
resources: {nest: 1}
stock: {seals: 50}
""")
PUMP = """
operations:
  - {id: load, duration: 1, skill: handle}
  - {id: measure, duration: 1, skill: test, after: [load]}
  - {id: seal, duration: 2, skill: handle, results_of: [measure], takes: {seals: 1}}
  - {id: test, duration: 2, skill: test, after: [seal],
     outcomes: {good: 0.9, leak: 0.09, cracked: 0.01}}
  - {id: strip, duration: 3, skill: handle, when: {test: leak}, back_to: seal, at_most: 2%s}
  - {id: bin, duration: 1, skill: handle, when: {test: cracked}, scraps: true}
  - {id: pack, duration: 1, skill: handle, when: {test: good}}
spans:
  - {holds: {nest: 1}, first: load, last: [pack, bin]}
"""
LIMITED, OPEN_ENDED = task_of(PUMP % ", otherwise: cracked"), task_of(PUMP % "")
START, ROUND = ["load", "measure"], ["seal", "test"]
REWORK = [*ROUND, "strip"]


@pytest.mark.parametrize(
    ("finds", "sequence"),
    [
        (["good"], [*ROUND, "pack"]),
        (["cracked"], [*ROUND, "bin"]),
        (["leak", "good"], [*REWORK, *ROUND, "pack"]),
        (["leak", "leak", "leak"], [*REWORK, *REWORK, *ROUND, "bin"]),
    ],
)
@pytest.mark.parametrize("restart_every", [None, 0.7])
def test_the_outcomes_decide_what_runs(finds, sequence, restart_every):
    rig = Rig(LIMITED, cell=CELL, finds={"t/test": finds}, max_retries=0)
    while restart_every and rig.referee.has_work and rig.agenda.now < 100_000:
        rig.run(restart_every).restart()
    report = rig.finish().reports["t"]
    assert rig.sequence("t") == START + sequence
    is_scrap = sequence[-1] == "bin"
    ending = (TaskState.FAILED, SCRAPPED) if is_scrap else (TaskState.SUCCEEDED, "")
    assert (report.state, report.reason) == ending
    assert rig.stock("seals").level == 50 - sequence.count("seal")


def test_the_next_command_follows_an_unplanned_outcome_at_once():
    rig = Rig(LIMITED, cell=CELL, finds={"t/test": ["cracked"]}).finish()
    assert rig.done["t", "bin"].start_ms == rig.done["t", "test"].end_ms


def test_a_reading_goes_to_the_operation_that_asks_for_it_in_every_round():
    rig = Rig(LIMITED, cell=CELL, finds={"t/test": ["leak", "good"]}).run(5).restart().finish()
    assert rig.payloads("seal") == [{"results": {"measure": {"reading": 2000}}}] * 2


def test_a_part_in_rework_keeps_its_fixture():
    second = task_of(PUMP % "", "u")
    finds = {"t/test": ["leak", "good"], "u/test": ["leak", "good"]}
    rig = Rig(LIMITED, second, cell=CELL, finds=finds).finish()
    first, last = sorted("tu", key=lambda name: rig.done[name, "load"].start_ms)
    assert rig.done[last, "load"].start_ms >= rig.done[first, "pack"].end_ms


def unclear(detail):
    rig = Rig(LIMITED, cell=CELL, finds={"t/test": ["good", "good"]})
    rig.floor.garbles = lambda command, true: detail if command.operation_id == "test" else true
    return rig.run(60)


@pytest.mark.parametrize(
    ("detail", "words"),
    [
        ("", "reported no outcome"),
        ("all fine", "reported no outcome, but only 'all fine'"),
        ('{"outcome": "Good"}', "unknown outcome 'Good'"),
        (json.dumps({"outcome": "good", "values": {"image": "x" * 17_000}}), "16"),
    ],
    ids=["empty", "plain text", "unknown", "oversized"],
)
def test_an_unclear_result_is_never_guessed(detail, words):
    rig = unclear(detail).restart().run(5)
    (alarm,) = rig.snapshot().alarms
    assert (alarm.kind, alarm.outcomes) == ("outcome", ("good", "leak", "cracked"))
    assert words in alarm.reason and rig.reports["t"].state == TaskState.NEEDS_OPERATOR
    assert rig.sequence("t") == START + ROUND

    assert (
        "its outcomes are good, leak, cracked"
        in rig.ask("set_outcome", "t", "test", "fine").message
    )
    rig.referee.products["t"].inspections.note("test", "good", by_operator=True)
    assert rig.ask("set_outcome", "t", "test", "good").success
    assert rig.ask("set_outcome", "t", "test", "good").success
    assert "cannot be changed" in rig.ask("set_outcome", "t", "test", "leak").message
    assert rig.finish().sequence("t") == [*START, *ROUND, "pack"]


def test_an_operator_may_have_an_unclear_test_done_again():
    rig = unclear("")
    rig.floor.garbles = lambda command, true: true
    rig.referee.products["t"].undo({"test"})
    assert rig.ask("resolve", "t", "test", Resolution.DO_AGAIN).success
    assert rig.finish().sequence("t") == [*START, *ROUND, "test", "pack"]


def test_without_otherwise_an_operator_decides_when_the_rework_is_used_up():
    rig = Rig(OPEN_ENDED, cell=CELL, finds={"t/test": ["leak"] * 3}).run(60)
    (alarm,) = rig.snapshot().alarms
    assert "it found leak, and strip has run 2 times already" in alarm.reason
    rig.referee.products["t"].inspections.note("test", "cracked", by_operator=True)
    assert rig.ask("set_outcome", "t", "test", "cracked").success
    assert rig.finish().reports["t"].reason == SCRAPPED


@pytest.mark.parametrize(
    ("operation", "words"),
    [("seal", "has no outcomes"), ("test", "must be done first"), ("tset", "'tset'")],
)
def test_an_outcome_cannot_be_given_ahead_or_to_the_wrong_operation(operation, words):
    answer = Rig(LIMITED, cell=CELL).run(1).ask("set_outcome", "t", operation, "good")
    assert not answer.success and words in answer.message


def test_work_that_hangs_on_a_missing_outcome_cannot_be_marked_as_done():
    """The task would succeed without the operation that the true outcome calls for."""
    work = task_of("""
    operations:
      - {id: test, duration: 2, skill: test, outcomes: {good: 1, second: 0}}
      - {id: pack, duration: 1, skill: handle, when: {test: good}}
      - {id: sort, duration: 1, skill: handle, when: {test: second}}
    spans: [{one_robot: [test], first: test, last: [pack, sort]}]
    """)
    rig = Rig(work, cell=CELL)
    rig.floor.garbles = lambda *_: ""
    rig.run(5).robots["tester"].fault(60_000)
    _, stranded = rig.run(1).snapshot().alarms
    assert stranded.operation_id == "pack" and "done" not in stranded.ways
    assert "before test has an outcome" in rig.ask("resolve", "t", "pack", Resolution.DONE).message


def test_rework_that_has_given_way_to_scrap_cannot_be_marked_as_done():
    """A restart would take it for the end of the round, and the task would stand for ever."""
    work = task_of("""
    operations:
      - {id: soak, duration: 1, skill: handle, outcomes: {good: 1, leak: 0}}
      - {id: scan, duration: 9, skill: test, outcomes: {good: 1, cracked: 0}}
      - {id: strip, duration: 1, skill: handle, when: {soak: leak}, back_to: soak, retries: 0}
      - {id: bin, duration: 9, skill: test, when: {scan: cracked}, scraps: true}
    """)
    rig = Rig(work, cell=CELL, finds={"t/soak": ["leak"], "t/scan": ["cracked"]})
    rig.floor.slips = lambda command: command.operation_id == "strip"
    assert rig.run(5).ask("pause").success
    assert "before bin is done" in rig.run(9).ask("resolve", "t", "strip", Resolution.DONE).message
    assert rig.restart().ask("resume").success and rig.finish().reports["t"].reason == SCRAPPED


def test_a_part_that_is_sent_back_finds_room():
    """The plan expects no leak, and so would move the next part up to the bench behind it."""
    cell = cell_of("""
    robots: {arm: {skills: [handle]}, tester: {skills: [test]}}
    resources: {bench: 1, chamber: 1}
    """)
    text = """
    operations:
      - {id: put, duration: 1, skill: handle}
      - {id: seal, duration: 2, skill: handle, after: [put]}
      - {id: mount, duration: 1, skill: handle, after: [seal]}
      - {id: test, duration: 9, skill: test, after: [mount], outcomes: {good: 0.9, leak: 0.1}}
      - {id: return, duration: 1, skill: handle, when: {test: leak}, uses: {bench: 1},
         back_to: put, at_most: 5}
      - {id: pack, duration: 1, skill: handle, when: {test: good}}
    spans:
      - {holds: {bench: 1}, first: put, last: mount}
      - {holds: {chamber: 1}, first: mount, last: [pack, return]}
    """
    finds = {f"{name}/test": ["leak", "good"] for name in "abc"}
    rig = Rig(*(task_of(text, name) for name in "abc"), cell=cell, finds=finds).finish()
    assert [rig.reports[name].state for name in "abc"] == [TaskState.SUCCEEDED] * 3
    assert len(rig.sent("return")) == 3 and not rig.warnings("")


def test_no_part_is_begun_while_work_in_doubt_keeps_what_its_scrapping_would_need():
    """With both pallets taken, neither cracked part could be tipped onto the other."""
    cell = cell_of("""
    robots: {a: {}, b: {}}
    resources: {pallet: 2}
    """)
    text = """
    holds: {pallet: 1}
    operations:
      - {id: put, duration: 9}
      - {id: test, duration: 30, after: [put], outcomes: {good: 0.9, cracked: 0.1}}
      - {id: bin, duration: 1, when: {test: cracked}, uses: {pallet: 1}, scraps: true}
    """
    finds = {f"{name}/test": ["cracked"] for name in "xy"}
    rig = Rig(*(task_of(text, name) for name in "xy"), cell=cell, finds=finds).run(1)
    (first,) = rig.sent("put")
    rig.robots[first.robot].fall_silent(7000)
    assert "which one of its outcomes may need" in rig.run(6).reports["y"].reason
    assert len(rig.finish().sent("bin")) == 2


def test_the_work_for_an_unplanned_outcome_goes_out_ahead_of_the_new_plan():
    rig, steps = Rig(LIMITED, cell=CELL, finds={"t/test": ["cracked"]}), []
    keep = rig.on_output
    rig.on_output = lambda output: (keep(output), steps.append(output))
    rig.finish()
    first = next(
        n for n, step in enumerate(steps) for c in step.commands if c.operation_id == "bin"
    )
    assert (steps[first].replanned, steps[first + 1].replanned) == (False, True)


def test_two_unplanned_outcomes_at_once_leave_one_part_waiting_for_the_new_plan():
    cell = cell_of("robots: {arm: {skills: [handle]}, tester: {skills: [test], batch: 2}}")
    text = """
    operations:
      - {id: test, duration: 2, skill: test, outcomes: {good: 0.9, cracked: 0.1}}
      - {id: bin, duration: 1, skill: handle, when: {test: cracked}, scraps: true}
      - {id: pack, duration: 1, skill: handle, when: {test: good}}
    """
    finds = {"t/test": ["cracked"], "u/test": ["cracked"]}
    rig = Rig(task_of(text), task_of(text, "u"), cell=cell, finds=finds).finish()
    assert rig.done["t", "test"].end_ms == rig.done["u", "test"].end_ms
    assert [rig.reports[name].reason for name in "tu"] == [SCRAPPED, SCRAPPED]
