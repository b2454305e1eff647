"""The benchmarks' instances and yardsticks are right, or every figure would be wrong."""

from dataclasses import replace
from itertools import permutations

import pytest

from benchmarks.peers.enumeration import optimal_plan
from benchmarks.peers.plain_a1 import PlainA1
from benchmarks.problems import generators
from benchmarks.problems.instances import Instance, load_set
from rulega_ros.model.cell import Cell
from rulega_ros.model.checker import violations
from rulega_ros.model.errors import InputError
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task

DAFJS = "3 2 2\n0 2\n1 2\n2 0 4 1 6\n1 1 3\n1 0 5\n"


def shortest_of_every_order(problem):
    """Each order of the operations, each placed in the first second where it fits."""
    room = {"": len(problem.cell.robots), **problem.cell.resources}
    makespans = []
    for order in permutations(problem.tasks[0].operations):
        ends, used = {}, {}
        for operation in order:
            if not operation.after.keys() <= ends.keys():
                break
            needs, length = {"": operation.robots, **operation.uses}, operation.duration_ms // 1000
            start = max((ends[name] for name in operation.after), default=0)
            slots = [(name, second) for name in needs for second in range(length)]
            while any(used.get((n, start + s), 0) + needs[n] > room[n] for n, s in slots):
                start += 1
            for name, second in slots:
                used[name, start + second] = used.get((name, start + second), 0) + needs[name]
            ends[operation.id] = start + length
        else:
            makespans.append(1000 * max(ends.values()))
    return min(makespans)


def project(cell, *operations):
    return Problem(cell=cell, tasks=(Task(id="project", operations=operations),))


def write(folder, name, text):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize("seed", range(24))
def test_enumeration_agrees_with_trying_every_order(seed):
    problem = generators.small_project(seed, ratio=0.8, types=1 + seed % 3, size=6)
    plan = optimal_plan(problem)
    assert violations(problem, plan) == []
    assert plan.makespan_ms == shortest_of_every_order(problem)


def test_an_optimum_can_need_a_robot_to_wait():
    problem = project(
        Cell.of_like_robots(1),
        Operation(id="warm", duration_ms=1000, robots=0),
        Operation(id="glue", duration_ms=1000, after={"warm": 0}),
        Operation(id="cure", duration_ms=9000, robots=0, after={"glue": 0}),
        Operation(id="other", duration_ms=5000),
    )
    plans = [optimal_plan(problem, may_wait=may_wait) for may_wait in (True, False)]
    assert [violations(problem, plan) for plan in plans] == [[], []]
    assert [plan.makespan for plan in plans] == [11, 15]


def test_the_plain_a1_starts_the_longest_chain_first():
    def step(name, seconds, *after):
        waits = dict.fromkeys(after, 0)
        return Operation(id=name, duration_ms=1000 * seconds, robots=0, uses={"r": 1}, after=waits)

    problem = project(
        Cell(resources={"r": 2}), step("a", 3), step("b", 3), step("c", 1), step("d", 5, "c")
    )
    plan = PlainA1(problem).plan()
    assert violations(problem, plan) == []
    assert {each.id: each.start for each in plan.operations} == {"c": 0, "a": 0, "b": 1, "d": 3}


def test_the_papers_instances_fill_its_ranges_and_repeat():
    instances = generators.paper_instances()
    problems = [instance.problem for instance in instances]
    assert len(instances) == 270
    assert instances == generators.paper_instances()
    assert {instance.size for instance in instances} == set(range(7, 15))
    assert {1 + len(problem.cell.resources) for problem in problems} == {1, 2, 3}
    assert {len(problem.cell.robots) for problem in problems} == {2, 3, 4, 5}
    durations = {op.duration_ms for problem in problems for op in problem.tasks[0].operations}
    assert durations == set(range(1000, 16001, 1000))


def test_every_full_cell_has_everything_at_once():
    instances = generators.cell_instances()
    assert [instance.size for instance in instances] == list(range(60, 151, 10))
    for instance in instances:
        tasks = instance.problem.tasks
        operations = [operation for task in tasks for operation in task.operations]
        assert 4 <= len(instance.problem.cell.robots) <= 6
        assert {operation.robots for operation in operations} == {0, 1, 2}
        assert len({operation.tool for operation in operations}) > 3
        assert any(any(operation.after.values()) for operation in operations)
        assert all(task.holds for task in tasks) and any(task.release_ms for task in tasks)


def test_a_dafjs_set_is_read_in_number_order_with_its_bounds(tmp_path):
    for name in ("shop10", "shop9"):
        write(tmp_path, f"flexible/dafjs/{name}.txt", DAFJS)
    write(tmp_path, "flexible/dafjs/bounds.csv", "instance,lower,upper\nshop9,8,9\n")
    nine, ten = load_set(tmp_path, "dafjs")
    first, _, last = nine.problem.tasks[0].operations
    assert (nine.name, nine.lower_ms, nine.upper_ms, ten.upper_ms) == ("shop9", 8000, 9000, 0)
    assert first.duration_ms == {"m0": 4000, "m1": 6000}
    assert last.after == {"op0": 0, "op1": 0}
    assert nine.critical_path_ms == 9000


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("shop.txt", DAFJS[:-4], "shop.txt: the file ends before"),
        ("shop.txt", "three", "shop.txt: not a DAFJS file"),
        ("bounds.csv", "instance,lower,upper\nshop,8,?\n", "bounds.csv, line 2"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, text, message):
    write(tmp_path, "flexible/dafjs/shop.txt", DAFJS)
    write(tmp_path, f"flexible/dafjs/{name}", text)
    with pytest.raises(InputError, match=message):
        load_set(tmp_path, "dafjs")


def test_scaling_multiplies_the_critical_path():
    instance = Instance("large", generators.large_project(50))
    longer = replace(instance, problem=generators.scaled(instance.problem, 1000))
    assert longer.critical_path_ms == 1000 * instance.critical_path_ms
