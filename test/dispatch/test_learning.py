"""With ``learn_durations``, plans go by the times that were seen."""

import random
from dataclasses import replace

import pytest
from dispatch_rig import Rig, op, task

from rulega_ros.dispatch.observers import learning
from rulega_ros.dispatch.protocol import CommandKind
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.estimates import estimate
from rulega_ros.model.snapshot import WorkState

PLACES = Cell(robots={"a": Robot(at="bin")}, travel_ms={"bin": {"bench": 2000, "oven": 3000}})


def rig_with(true_ms, **keys):
    rig = Rig(**{"learn_durations": True, **keys})
    rig.floor.true_ms = true_ms
    return rig


def make(rig, count, *operations):
    for _ in range(count):
        assert rig.submit(task(f"t{len(rig.reports)}", *operations)).success
        rig.finish()


def planned(rig, *operations):
    """Of one more product, which is not begun."""
    rig.ask("pause")
    name = f"t{len(rig.reports)}"
    rig.submit(task(name, *operations))
    rows = rig.run(1).snapshot().operations
    return [row for row in rows if row.task_id == name and row.state == WorkState.PLANNED]


def length(row):
    return row.end_ms - row.start_ms


@pytest.mark.parametrize(("learns", "robot", "time"), [(True, "b", 5000), (False, "a", 4000)])
def test_work_goes_to_the_robot_that_is_really_quicker(learns, robot, time):
    fit = replace(op("fit"), duration_ms={"a": 4000, "b": 5000})
    rig = rig_with(lambda c, _: {"a": 8000, "b": 5000}[c.robot], learn_durations=learns)
    make(rig, 4, fit)
    [row] = planned(rig, fit)
    assert (row.robots, length(row)) == ((robot,), time)


def test_commands_keep_the_stated_time_so_a_paced_robot_does_not_grow_slower():
    rig = rig_with(lambda command, _: command.duration_ms + 500)
    make(rig, 8, op("fit", 2, on=["a"]))
    assert {command.duration_ms for command in rig.sent("fit")} == {2000}
    assert length(planned(rig, op("fit", 2, on=["a"]))[0]) == 2500


def test_waits_are_never_shortened():
    steps = (
        op("glue", 4),
        op("cure", 6, robots=0, after=["glue"]),
        op("fit", 4, after={"cure": 3000}),
    )
    rig = rig_with(lambda command, _: 2000)
    make(rig, 6, *steps)
    glue, cure, fit = planned(rig, *steps)
    assert (length(glue), length(cure), fit.start_ms - cure.end_ms) == (2000, 6000, 3000)


def test_travel_is_learned_and_a_carry_is_not_blamed_for_it():
    def true_ms(command, origin):
        return 4000 if command.kind == CommandKind.MOVE else 4000 + 1000

    carry = op("carry", 1, from_place="bin", to_place="bench")
    rig = rig_with(true_ms, cell=PLACES)
    make(rig, 12, carry)
    planned(rig, carry)
    rows = [row for row in rig.snapshot().operations if row.state == WorkState.PLANNED]
    assert sorted(map(length, rows)) == [4000, 5000]


def test_what_was_learned_survives_a_restart_and_a_restated_time_starts_afresh():
    rig = rig_with(lambda command, _: 3000)
    make(rig, 3, op("fit", 2, on=["a"]))
    rig.restart().run(2)
    assert length(planned(rig, op("fit", 2, on=["a"]))[0]) == 3000
    assert length(planned(rig, op("fit", 20, on=["a"]))[0]) != 3000


def test_a_pause_or_a_fault_teaches_nothing():
    rig, fit = rig_with(lambda command, _: 9000), op("fit", 2, on=["a"], repeatable=True)
    for number in range(3):
        rig.submit(task(f"t{number}", fit))
        rig.run(1).robots["a"].fault(1000)
        rig.run(3).ask("pause")
        rig.run(1).ask("resume")
        rig.finish()
    assert length(planned(rig, fit)[0]) == 2000


def test_a_window_keeps_more_to_spare_when_times_vary():
    steps = op("glue", 2), op("place", 2, within={"glue": 20_000})
    margins = []
    for spread in 0, 1000:
        luck = random.Random(0)
        rig = rig_with(lambda c, _, s=spread, r=luck: 2000 + r.randint(-s, s))
        make(rig, 12, *steps)
        planned(rig, *steps)
        [work] = rig.host.dispatcher._live.tasks.open.values()
        margins.append(rig.host.dispatcher._margins.of(work, "glue", "place"))
    assert margins[0] == 1000
    assert 1500 < margins[1] < 5000


def test_an_estimate_never_stops_work_that_the_stated_times_allow():
    steps = op("glue", 1), op("fetch", 1, after=["glue"])
    rig = rig_with(lambda command, _: 5000)
    make(rig, 3, *steps, op("place", 1, after=["fetch"]))
    rig.floor.true_ms = lambda command, _: 1000
    make(rig, 1, *steps, op("place", 1, after=["fetch"], within={"glue": 3000}))
    assert len(rig.sent("place")) == 4


def test_the_journal_keeps_only_so_many_jobs(monkeypatch):
    monkeypatch.setattr(learning, "_MOST_ACTIVITIES", 3)
    rig = rig_with(lambda command, _: 3000)
    for number in range(6):
        make(rig, 1, op(f"job{number}"))
    assert sum(key[0] == "times" for key in rig.host.journal.records()) == 3


def test_one_off_products_leave_nothing_behind(monkeypatch):
    monkeypatch.setattr(learning, "_MOST_ENDED_TASKS", 5)
    rig = rig_with(lambda command, _: command.duration_ms)
    for number in range(22):
        make(rig, 1, op(f"job{number}"))
    learned = rig.host.dispatcher._live.learning
    assert len(learned._durations) < 5
    assert len(learned._in_use) < 5 * len(rig.robots)


@pytest.mark.parametrize("seed", range(20))
def test_freaks_do_not_move_an_estimate(seed):
    rng = random.Random(seed)
    times = [rng.randint(9000, 11_000) for _ in range(20)] + [rng.randint(30_000, 10**7)] * 5
    found = estimate(rng.sample(times, len(times)), 5000)
    assert 9500 < found.time_ms < 10_500
    assert found.spread_ms < 1500
    assert estimate([10**7], 5000).time_ms == 7500
