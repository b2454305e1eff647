"""A wait is put down to what really stood in the way, and only for as long as it did."""

from history_shift import PUMP, Shift

from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.task import Operation, Span, Task

NOON = 12 * 3_600_000
LUNCH = Cell(robots={"a": Robot(breaks=((NOON + 100_000, NOON + 400_000),))})


def job(name, robot, seconds, release=0, **keys):
    operation = Operation(id="work", duration_ms={robot: seconds * 1000}, **keys)
    return Task(id=name, operations=(operation,), release_ms=release * 1000)


def test_a_robot_that_stood_idle_is_blamed_only_for_its_way_there():
    shift = Shift()
    shift.host.ask("set_resource", "fixture", 0)
    shift.submit(job("late", "a", 10, at="out", uses={"fixture": 1}))
    shift.work(500)
    shift.host.ask("set_resource", "fixture", 1)
    shift.work(100)
    assert shift.waits("late") == [("resource", "fixture", 0, 500), ("robot", "a", 500, 520)]


def test_a_long_wait_has_few_rows_and_each_cause_keeps_its_sum():
    shift = Shift()
    shift.host.ask("set_resource", "fixture", 0)
    shift.submit(job("late", "a", 10, uses={"fixture": 1}))
    for number in range(70):
        shift.work(9)
        shift.submit(job(f"brief-{number}", "a", 1))
        shift.work(0.5)
        if number == 69:
            shift.host.ask("set_resource", "fixture", 1)
        shift.work(0.5)
    assert shift.waits("late") == [("resource", "fixture", 0, 630), ("robot", "a", 630, 700)]


def test_a_break_is_neither_waiting_nor_a_busy_robot():
    shift = Shift(cell=LUNCH, timeout=3, clock_ms=NOON)
    shift.work(70)
    shift.submit(job("after-lunch", "a", 50))
    shift.work(430)
    assert shift.waits("after-lunch") == [("break", "a", 70, 400)]
    robot = shift.robot("a")
    assert (robot["working"], robot["on_break"], robot["waiting"]) == (50, 300, 150)


def test_work_that_runs_into_a_break_shortens_it():
    shift = Shift(cell=LUNCH, timeout=3, clock_ms=NOON)
    shift.floor.true_ms = lambda command, origin: 130_000
    shift.submit(job("slow", "a", 50))
    shift.work(500)
    robot = shift.robot("a")
    assert (robot["working"], robot["on_break"], robot["waiting"]) == (130, 270, 100)


def test_a_wait_is_put_down_to_the_robot_that_had_a_part_and_not_to_its_loader():
    def on(robot, name, *after):
        return Operation(id=name, duration_ms={robot: 100_000}, after=dict.fromkeys(after, 0))

    steps = on("a", "load"), on("b", "turn", "load"), on("a", "unload", "turn")
    span = Span(one_robot=("turn",), first="load", last="unload")
    shift = Shift()
    shift.submit(Task(id="first", operations=steps, spans=(span,)))
    shift.work(10)
    shift.submit(Task(id="second", operations=steps, spans=(span,)))
    shift.work(1000)
    assert shift.waits("second") == [("robot", "b", 10, 300)]


def test_the_wait_of_a_task_that_never_began_is_kept():
    shift = Shift()
    shift.host.ask("set_resource", "fixture", 0)
    shift.submit(PUMP)
    shift.work(500)
    shift.cancel("pump")
    assert shift.waits("pump") == [("resource", "fixture", 0, 500)]
