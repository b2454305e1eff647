"""What goes wrong in real cells, on the bare dispatcher. test/nodes has the rows about ROS."""

from dataclasses import replace

import pytest
from dispatch_rig import ZONE, Rig, op, task

from rulega_ros.dispatch.journal import Journal
from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.protocol import Command, CommandState, Status
from rulega_ros.model.snapshot import TaskState

CHAIN = task("t", op("x", uses=ZONE), op("y", after=["x"]), op("z", after=["y"], uses=ZONE))
RIVALS = (
    task("t", op("x", 4, on="a", uses=ZONE), priority=1),
    task("u", op("y", on="b", uses=ZONE)),
)
LIFT = task("t", op("lift", 4, robots=2))


def to_robot(name):
    return lambda message: isinstance(message, Command) and message.robot == name


def test_row_01_a_lost_command_is_sent_again():
    rig = Rig(task("t", op("x", on="a")))
    rig.lose(to_robot("a"))
    rig.run(1).lose(lambda message: False)
    rig.finish()
    assert len(rig.commands) > 1
    assert len(set(rig.commands)) == 1


def test_row_01_an_unacknowledged_task_can_be_cancelled_and_others_go_on():
    rig = Rig(task("t", op("x", on="a")), task("u", op("y", on="b")))
    rig.lose(to_robot("a"))
    assert rig.run(3).reports["u"].state == TaskState.SUCCEEDED
    assert rig.cancel("t").success
    rig.run(1).lose(lambda message: False)
    assert rig.finish().reports["t"].state == TaskState.CANCELED
    assert ("t", "x") not in rig.done


def test_row_02_another_robot_takes_over_from_a_fault():
    rig = Rig(CHAIN).run(1)
    first = rig.sent("x")[0].robot
    rig.robots[first].fault(60_000)
    rig.finish(within=8)
    assert len(rig.done) == 3
    assert all(first not in each.robots for each in rig.done.values())


@pytest.mark.parametrize("announced", [True, False])
@pytest.mark.parametrize("step", range(1, 16))
def test_row_03_a_kill_at_any_step_loses_and_repeats_nothing(step, announced):
    rig = Rig(CHAIN)
    keep, steps = rig.on_output, iter(range(1, 10_000))

    def die(output):
        if next(steps) == step:
            if not announced:
                output.commands.clear()
                output.tasks.clear()
            rig.host.kill()
            rig.agenda.after(2500, rig.host.start)
        keep(output)

    rig.on_output = die
    assert rig.finish().reports["t"].state == TaskState.SUCCEEDED
    assert [len(rig.sent(name)) for name in "xyz"] == [1, 1, 1]


def test_row_04_a_task_waits_for_its_only_able_robot_and_says_so():
    rig = Rig()
    rig.robots["a"].fault(20_000)
    rig.submit(task("t", op("x", on="a")))
    report = rig.run(10).reports["t"]
    assert (report.state, report.reason) == (TaskState.WAITING, "x waits for a (in fault)")
    assert rig.finish().done["t", "x"].start_ms == 20_000


def test_row_05_an_operation_that_fails_for_good_holds_up_only_its_own():
    doomed = task("t", op("x"), op("y", after=["x"]), holds={"fixture": 1}, priority=1)
    rig = Rig(doomed, task("u", op("free")), task("v", op("next"), holds={"fixture": 1}))
    rig.floor.slips = lambda command: command.operation_id == "x"
    rig.run(60)
    assert [c.robot for c in rig.sent("x")] in (list("abab"), list("baba"))
    assert (rig.sent("y"), rig.sent("next")) == ([], [])
    assert rig.reports["t"].state == TaskState.NEEDS_OPERATOR
    assert rig.reports["u"].state == TaskState.SUCCEEDED
    assert "fixture" in rig.reports["v"].reason and "task t" in rig.reports["v"].reason
    rig.cancel("t")
    assert rig.finish().reports["v"].state == TaskState.SUCCEEDED


def test_row_06_fifty_tasks_arrive_during_a_search():
    rig = Rig(task("t", *(op(f"o{n}", 3 + n % 4) for n in range(9))), first_search_time=1).run(1)
    for number in range(50):
        assert rig.submit(task(f"n{number}", op("x", 1 + number % 3))).success
        rig.run(0.01)
    assert len(rig.finish().done) == 59


def test_row_07_a_plan_that_went_stale_during_its_search_repeats_nothing():
    work = task(
        "t", *(op(f"o{n}", 0.3 + 0.1 * (n * n % 7), uses=ZONE if n % 3 else {}) for n in range(12))
    )
    rig = Rig(task("first", op("x", 0.4)), first_search_time=1).run(0.1)
    rig.submit(work)
    rig.finish()
    assert all(len(rig.sent(each.id)) == 1 for each in work.operations)


def test_row_08_nobody_follows_a_silent_robot_into_a_zone():
    rig = Rig(*RIVALS).run(1)
    rig.robots["a"].fall_silent(30_000)
    assert rig.run(29).sent("y") == []
    assert rig.reports["t"].state == TaskState.NEEDS_OPERATOR
    assert "zone" in rig.reports["u"].reason
    assert len(rig.finish().sent("x")) == 1


def test_row_08_and_13_an_overrun_keeps_its_zone_and_its_successor_waiting():
    rig = Rig(*RIVALS, task("v", op("p", 1, on="a"), op("q", on="b", after=["p"])))
    rig.floor.true_ms = lambda command, _: command.duration_ms * (10 if command.robot == "a" else 1)
    rig.finish()
    assert rig.done["u", "y"].start_ms >= rig.done["t", "x"].end_ms == 40_000
    assert rig.done["v", "q"].start_ms >= rig.done["v", "p"].end_ms


def test_row_09_a_re_plan_frees_nothing_early():
    def crossing(name, held, used):
        return task(name, op("x"), op("y", after=["x"], uses={used: 1}), holds={held: 1})

    rig = Rig(crossing("t", "fixture", "zone"), crossing("u", "zone", "fixture")).run(1)
    rig.submit(replace(crossing("rush", "zone", "fixture"), priority=5))
    rig.robots["b"].fault(1500)
    assert len(rig.finish().done) == 6


@pytest.mark.parametrize(
    "status, words",
    [
        (Status(robot="ghost", boot_id="g", state=1), "unknown robot"),
        (Status(robot="a", boot_id="a-1", state=1), "late status"),
        (Status(robot="a", boot_id="a-1", state=1, command_state=77), "out of range"),
        (Status(robot="b", boot_id="b-1", state=1, command_id=1, command_state=3), "not open"),
    ],
)
def test_row_10_a_strange_status_gets_one_warning(status, words):
    rig = Rig(task("t", op("x", 5, on="a"))).run(1)
    for _ in range(3):
        rig.host.hear(status)
    assert rig.finish().done["t", "x"].end_ms == 5000
    assert len(rig.warnings(words)) == 1


def test_row_10_a_known_robots_id_still_counts():
    rig = Rig()
    rig.host.hear(Status(robot="a", boot_id="a-1", state=1, command_id=900, command_state=3))
    rig.submit(CHAIN)
    assert min(command.command_id for command in rig.finish().commands) > 900


def test_row_11_a_slow_link_brings_no_storm():
    rig = Rig(CHAIN)
    rig.delays = lambda message: (500,)
    assert len(rig.finish().commands) <= 2 * 3
    assert rig.warnings("") == []


@pytest.mark.parametrize(
    "bad, words",
    [
        (task("bad", op("x", after=["y"]), op("y", after=["x"])), "a cycle"),
        (task("bad", op("x", uses={"zome": 1})), "unknown resource 'zome'"),
        (task("bad", op("x", skill="weld")), "'x': it needs a robot with the skill 'weld'"),
    ],
)
def test_row_12_a_bad_task_is_refused_and_the_cell_carries_on(bad, words):
    rig = Rig(CHAIN).run(1)
    assert not rig.submit(bad).success
    report = rig.finish().reports["bad"]
    assert report.state == TaskState.REFUSED and words in report.reason


def test_row_14_a_robot_that_recovers_gets_work_again():
    rig = Rig(task("t", *(op(f"o{n}") for n in range(10)))).run(1)
    rig.robots["a"].fault(3000)
    assert sum(each.robots == ("a",) for each in rig.finish().done.values()) >= 3


@pytest.mark.parametrize("by_ms, noticed", [(10**7, True), (-(10**7), True), (-(10**7), False)])
def test_row_16_after_a_jump_of_the_clock_nothing_hangs_or_repeats(by_ms, noticed):
    rig = Rig()
    rig.set_clock(10**7, noticed=True)
    rig.submit(task("t", op("x"), op("y", after={"x": 5000}), op("z", 3, robots=0, after=["y"])))
    for _ in range(3):
        rig.run(3).set_clock(by_ms // 3, noticed=noticed)
    rig.finish(within=7)
    assert [len(rig.sent(name)) for name in "xy"] == [1, 1]
    assert rig.warnings("silent") == []


def test_row_16_a_leap_that_nobody_announces_times_nobody_out():
    rig = Rig(task("t", op("x", 5))).run(1)
    rig.set_clock(10**7, noticed=False)
    assert rig.finish().warnings("silent") == []


def test_row_18_dispatch_goes_on_during_a_long_search():
    rig = Rig(task("first", op("x", 1)), search_time=60, first_search_time=60).run(0.5)
    rig.submit(task("t", *(op(f"o{n}", 1 + n % 3) for n in range(8))))
    assert len(rig.finish(within=20).done) == 9


def test_row_22_the_same_task_runs_once_and_its_id_stays_taken():
    rig = Rig(CHAIN).run(1)
    for _ in range(2):
        assert rig.submit(CHAIN).success
        assert "other content" in rig.submit(replace(CHAIN, priority=1)).message
        rig.finish().restart().run(10)
    assert [len(rig.sent(name)) for name in "xyz"] == [1, 1, 1]


def test_row_23_asking_twice_or_too_late_changes_nothing():
    rig = Rig(CHAIN, task("u", op("w", 30))).run(1)
    rig.cancel("u")
    assert "already" in rig.cancel("u").message
    assert rig.ask("resume").message == "the cell is not paused"
    assert "neither in doubt" in rig.ask("resolve", "t", "x", Resolution.DONE).message
    rig.finish()
    assert rig.cancel("t") == (False, "task 't' has ended: SUCCEEDED")
    assert rig.ask("resolve", "u", "w", Resolution.DONE) == (False, "task 'u' has ended: CANCELED")
    assert rig.cancel("nobody") == (False, "unknown task 'nobody'")


def test_row_24_a_command_that_arrives_after_its_work_was_given_away_has_expired():
    rig = Rig()
    rig.robots["b"].fault(1000)
    rig.run(0).submit(task("t", op("x", uses=ZONE)))
    rig.lose(lambda message: message.robot == "a")
    rig.run(4)
    assert "has not expired" in rig.ask("resolve", "t", "x", Resolution.DO_AGAIN).message
    assert rig.run(2).ask("resolve", "t", "x", Resolution.DO_AGAIN).success
    rig.run(1).robots["a"].receive(rig.sent("x")[0])
    assert rig.robots["a"].duty.command_state == CommandState.CANCELED
    assert rig.finish().done["t", "x"].robots == ("b",)


@pytest.mark.parametrize("mishap", ["stop", "reboot"])
def test_row_25_a_zone_stays_closed_after_a_stop_or_a_reboot_in_it(mishap):
    rig = Rig(*RIVALS).run(1)
    robot = rig.robots["a"]
    robot.emergency_stop(2000) if mishap == "stop" else robot.reboot(500, 1500)
    assert rig.run(60).restart().run(10).sent("y") == []
    assert rig.reports["t"].state == TaskState.NEEDS_OPERATOR
    assert rig.warnings("t/x is in doubt")
    rig.referee.products["t"].spoiled.clear()
    assert rig.ask("resolve", "t", "x", Resolution.DO_AGAIN).success
    assert len(rig.finish().sent("x")) == 2


def test_row_26_nobody_lifts_alone():
    rig = Rig(LIFT)
    rig.lose(to_robot("b"))
    for _ in range(30):
        assert rig.run(0.5).referee.is_empty()
    rig.lose(lambda message: False)
    assert rig.finish().done["t", "lift"].robots == ("a", "b")


def test_row_26_half_a_move_is_never_redone_unasked():
    rig = Rig(LIFT)
    slips = iter([True, False])
    rig.floor.slips = lambda command: next(slips)
    report = rig.run(60).reports["t"]
    assert report.state == TaskState.NEEDS_OPERATOR and "of its robots succeeded" in report.reason
    assert len(rig.sent("lift")) == 2


def test_row_27_with_a_deleted_journal_nobody_is_sent_in_and_new_commands_are_obeyed():
    rig = Rig(task("t", op("x", 20, on="a", uses=ZONE))).run(1)
    rig.host.journal = Journal(":memory:", first_id=0)
    rig.restart().submit(task("u", op("y", on="b", uses=ZONE), op("z", on="a")))
    assert "which the journal lacks" in rig.run(10).reports["u"].reason
    assert rig.run(15).reports["u"].state == TaskState.SUCCEEDED
    assert rig.done["u", "y"].start_ms == 20_000


def test_row_27_a_new_journal_waits_to_hear_from_every_robot():
    rig = Rig().run(0.5)
    rig.robots["b"].fall_silent(60_000)
    rig.host.journal = Journal(":memory:", first_id=0)
    rig.restart().submit(task("t", op("x")))
    assert "waiting to hear from b" in rig.run(2).snapshot().halted
    assert rig.finish().done["t", "x"].start_ms > 3500
