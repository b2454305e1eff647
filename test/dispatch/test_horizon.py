"""With much open work, only the near work is planned on the dispatcher's thread."""

import random
from dataclasses import replace
from pathlib import Path

import pytest
from dispatch_rig import TWO_ARMS, Rig, op, task

from rulega_ros.dispatch.replanning.renewal import Renewal
from rulega_ros.dispatch.work.admission import vet
from rulega_ros.formats import load_cell, load_task
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.snapshot import TaskState
from rulega_ros.sim.cases.floor import random_floor_case

GLUED = Path(__file__).parents[2] / "examples/glued"


def glued(name, on=None, **keys):
    return task(name, op("glue", on=on), op("place", on=on, within={"glue": 4000}), **keys)


def backlog(count, **settings):
    return Rig(*(glued(f"t{n}") for n in range(count)), horizon=32, **settings)


def largest_plans(rig):
    """The operations in each plan that the dispatcher makes itself."""
    sizes, timetable = [], lambda: rig.host.dispatcher._replanner.timetable
    keep = rig.on_output
    rig.on_output = lambda output: (sizes.append(len(timetable().plan.operations)), keep(output))
    return sizes


def ends(rig):
    return [name for name, operation in rig.done if operation == "place"]


@pytest.mark.parametrize("search_time", [0, 1])
def test_a_backlog_is_worked_off_in_turn_with_small_plans_and_no_idle_time(search_time):
    rig = backlog(100, search_time=search_time)
    sizes = largest_plans(rig)
    assert rig.finish().agenda.now <= 204_000 and max(sizes) <= 16
    assert all(abs(int(name[1:]) - turn) <= 8 for turn, name in enumerate(ends(rig)))


def test_a_task_in_the_backlog_says_so_and_when_it_will_end():
    rig = backlog(100).run(1)
    report = rig.reports["t80"]
    assert (report.state, report.reason) == (TaskState.WAITING, "waits for its turn in the backlog")
    snapshot = rig.snapshot()
    assert report in snapshot.tasks and "t80" not in {each.task_id for each in snapshot.operations}
    rig.finish()
    assert report.expected_finish_ms == pytest.approx(rig.done["t80", "place"].end_ms, rel=0.1)
    assert snapshot.finish_ms == pytest.approx(rig.agenda.now, rel=0.1)


def test_an_arrival_at_the_back_of_the_backlog_needs_no_new_plan():
    rig = backlog(200, search_time=0).run(1)
    revision = rig.snapshot().revision
    rig.submit(glued("last"))
    assert rig.run(0.1).snapshot().revision == revision and rig.reports["last"].expected_finish_ms


@pytest.mark.parametrize("search_time", [0, 1])
def test_a_rush_order_and_a_raised_priority_jump_the_backlog(search_time):
    rig = backlog(100, search_time=search_time).run(1)
    rig.submit(glued("rush", priority=1))
    rig.ask("update", "t99", 1)
    assert {"rush", "t99"} <= set(ends(rig.run(10)))


@pytest.mark.parametrize("search_time", [0, 1])
def test_a_rush_order_goes_next_also_where_spans_leave_little_room(search_time):
    cell, lamp = load_cell(GLUED / "cell.yaml"), load_task(GLUED / "task.yaml")
    rig = Rig(*(replace(lamp, id=f"t{n}") for n in range(30)), cell=cell, search_time=search_time)
    rig.run(30).ask("update", "t29", 5)
    rig.submit(replace(lamp, id="rush", priority=9))
    made = [name for name, operation in rig.run(130).done if operation == "unload"]
    assert made.index("rush") < made.index("t29") <= 4


def test_a_robot_gets_work_from_the_back_when_the_front_is_all_for_another():
    tasks = [glued(f"{robot}{n}", on=robot) for robot in "ab" for n in range(40)]
    assert Rig(*tasks, horizon=32, search_time=0).finish().agenda.now <= 164_000


def test_blocked_tasks_do_not_fill_the_horizon_and_say_why():
    rig = Rig(horizon=32)
    rig.robots["a"].fault(200_000)
    for robot in "ab":
        for number in range(40):
            rig.submit(glued(f"{robot}{number}", on=robot))
    assert len(ends(rig.run(165))) == 40
    assert rig.reports["a39"].reason == "glue waits for a (has a fault)"
    assert len(ends(rig.finish())) == 80


def test_long_waits_widen_the_horizon():
    cured = (
        op("glue", 1),
        op("place", 1, within={"glue": 3000}),
        op("pack", 1, after={"place": 30_000}),
    )
    rig = Rig(*(task(f"t{n}", *cured) for n in range(100)), horizon=48, search_time=0)
    assert rig.finish().agenda.now <= 185_000


def test_a_task_that_is_released_late_is_taken_up_in_time():
    later = [glued(f"later{n}", release_ms=500_000, priority=1) for n in range(30)]
    rig = Rig(*later, glued("now"), horizon=32, heartbeat_timeout=60)
    assert ends(rig.run(10)) == ["now"] and "its release" in rig.reports["later0"].reason
    assert (
        min(each.start_ms for (n, _), each in rig.finish(600).done.items() if n != "now") == 500_000
    )


@pytest.mark.parametrize("is_chain", [False, True])
@pytest.mark.parametrize("restart", [False, True])
def test_a_task_of_many_windows_is_planned_a_section_at_a_time(is_chain, restart):
    steps = [
        op(f"s{n}", 1, within={f"s{n - 1}": 3000} if n and (is_chain or n % 2) else {})
        for n in range(200)
    ]
    rig = Rig(task("t", *steps), horizon=32)
    sizes = largest_plans(rig)
    estimate_ms = rig.run(20.5).reports["t"].expected_finish_ms
    if restart:
        rig.restart()
    assert rig.finish().agenda.now <= (202_000 if is_chain else 104_000) and max(sizes) <= 16
    assert estimate_ms == pytest.approx(rig.agenda.now, rel=0.1) and not rig.warnings("missed")


def test_a_large_task_goes_on_past_a_stretch_that_is_blocked():
    cell = Cell(robots={**TWO_ARMS.robots, "c": Robot()})
    steps = [op(f"s{n}", 1, on="a" if n < 20 else "b", at="bench") for n in range(60)]
    rig = Rig(cell=cell, horizon=32)
    rig.robots["a"].fault(100_000)
    rig.submit(task("t", *steps))
    assert rig.run(50).reports["t"].operations_done == 40
    assert rig.finish().reports["t"].state == TaskState.SUCCEEDED


@pytest.mark.parametrize("seed", range(30))
def test_a_stage_has_whole_spans_and_needs_only_earlier_stages(seed):
    cell, (work,) = random_floor_case(
        random.Random(seed), tasks=1, operations=12, arms=2, machines=2
    )
    prepared = vet(replace(work, holds={}), cell, DEFAULT_LIMITS).prepared
    for largest in (2, 40) if prepared else ():
        stages, numbers = prepared.course.outline.stages(largest)
        assert sorted(name for stage in stages for name in stage) == sorted(
            prepared.course.operations
        )
        for name, operation in prepared.course.operations.items():
            assert all(numbers[before] <= numbers[name] for before in operation.after)
            assert largest == 2 or all(numbers[each] == numbers[name] for each in operation.within)
        for span in work.spans:
            assert len({numbers[name] for name in (span.first, span.last, *span.one_robot)}) == 1


def test_the_old_plan_is_followed_until_a_large_arrival_is_planned():
    chain = (op(f"s{n}", 1, after=[f"s{n - 1}"] if n else [], on=["a"]) for n in range(4))
    rig = Rig(task("steps", *chain), search_time=0).run(0.5)
    offer, held = rig.host._offer, []
    rig.host._offer = held.append
    rig.submit(task("large", *(op(f"o{n}", 0.1) for n in range(400))))
    rig.run(2)
    assert [type(each) for each in held] == [Renewal]
    assert rig.sent("s2") and rig.reports["large"].reason == "waits to be planned"
    rig.host._offer = offer
    offer(held[0])
    rig.finish()
    assert len(rig.done) == 404 and all(len(rig.sent(f"s{n}")) == 1 for n in range(4))


def test_an_outage_puts_off_the_backlog_by_its_length_and_no_more():
    tasks = (glued(f"t{n}", on="a") for n in range(100))
    rig = Rig(*tasks, horizon=32, search_time=0).run(1)
    before_ms = rig.snapshot().finish_ms
    assert rig.host.ask("set_robot", "a", False, "", 600_000).success
    assert rig.run(0.1).snapshot().finish_ms - before_ms == pytest.approx(600_000, rel=0.05)


def test_a_short_outage_does_not_slow_the_whole_backlogs_forecast():
    rig = backlog(300).run(1)
    assert rig.host.ask("set_robot", "a", False, "", 60_000).success
    forecast_ms = rig.run(10).snapshot().finish_ms
    assert forecast_ms == pytest.approx(rig.finish(700).agenda.now, abs=60_000)
