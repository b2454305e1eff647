"""The readers of the sets with stock and crews, and the shops in which a part cannot wait."""

import pytest

from benchmarks.problems import process_sets
from benchmarks.problems.instances import load_set
from benchmarks.problems.process_generators import pump_cell, pump_instances
from rulega_ros import InputError, Span, Stock, Way

STOCK = "2 1 1\n4 7\n0 1 5 5 1 2\n3 2 6 1 0\n"


def written(tmp_path, text, name="case.txt"):
    (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def test_an_operation_of_no_length_moves_no_stock(tmp_path):
    problem = process_sets.read_stock_project(written(tmp_path, STOCK))
    assert (problem.cell.resources, problem.cell.stock) == ({"R1": 4}, {"S1": Stock(level=7)})
    assert [(o.after, o.uses, o.takes, o.gives) for o in problem.tasks[0].operations] == [
        ({}, {}, {}, {}),
        ({"1": 0}, {"R1": 2}, {"S1": 6}, {"S1": 1}),
    ]


@pytest.mark.parametrize(("text", "cause"), [(STOCK[:-3], "ends before"), (STOCK + "1", "left")])
def test_a_damaged_file_is_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        process_sets.read_stock_project(written(tmp_path, text))


def test_each_pair_of_a_machine_and_a_worker_is_a_way(tmp_path):
    problem = process_sets.read_crew_shop(written(tmp_path, "1 2 2\n1 2 1 1 2 5 2 1 1 7\n"))
    assert problem.tasks[0].operations[0].ways == (
        Way(crew=("M1", "W2"), duration_ms=5000),
        Way(crew=("M2", "W1"), duration_ms=7000),
    )


def test_the_stricter_shops_have_windows_or_spans_and_no_published_bounds(tmp_path):
    written(tmp_path, "1 2\n0 3 1 4\n", "jobshop/lawrence/la.txt")
    written(tmp_path, "instance,lower,upper\nla,7,7\n", "jobshop/lawrence/bounds.csv")
    [plain], [no_wait], [blocking] = (
        load_set(tmp_path, n) for n in ("lawrence", "no-wait", "blocking")
    )
    assert (plain.upper_ms, no_wait.upper_ms, blocking.critical_path_ms) == (7000, 0, 10_000)
    assert no_wait.problem.tasks[0].operations[1].within == {"J1.1": 0}
    assert blocking.problem.tasks[0].spans == (
        Span(one_robot=("J1.1",), first="to J1.1", last="to J1.2"),
        Span(one_robot=("J1.2",), first="to J1.2", last="from J1.2"),
    )


def test_a_pump_cell_is_seeded_and_has_every_key():
    problem = pump_instances(1)[0].problem
    assert problem == pump_cell(1000, 6) != pump_cell(1001, 6)
    robots = problem.cell.robots.values()
    operations = [each for task in problem.tasks for each in task.operations]
    assert problem.cell.stock and any(robot.batch > 1 for robot in robots)
    for key in ("tool_changes_ms", "changed_by", "shifts", "time_off"):
        assert any(getattr(robot, key) for robot in robots), key
    for key in ("ways", "crew", "takes", "gives", "resumable", "retries"):
        assert any(getattr(each, key) for each in operations), key
