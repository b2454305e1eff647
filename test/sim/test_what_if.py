"""``simulate --runs``: the changes that it tries, and its figures when pieces are scrapped."""

from rulega_ros.formats import read_task
from rulega_ros.formats.yaml.cell_file import read_cell
from rulega_ros.model.forecast import Forecast
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.problem import Problem
from rulega_ros.model.scenario import Scenario
from rulega_ros.sim import what_if
from rulega_ros.sim.forecasting import run_once

CELL = """
robots:
  arm: {skills: [tend]}
  press: {skills: [press], dedicated: true}
  driver: {skills: [screw], dedicated: true}
resources: {jig: 1}
"""
KEPT = """
stock: {rotors: {}}
products:
  rotor:
    keeps: {rotors: 1}
    task: {operations: [{id: wind, duration: {arm: 3}, gives: {rotors: 1}}]}
"""


def problem_of(*operations, ids=("t",), text=CELL):
    cell, listed = read_cell(text, "cell", DEFAULT_LIMITS), ", ".join(operations)
    tasks = (read_task(f"{{task: {name}, operations: [{listed}]}}", "t.yaml", cell) for name in ids)
    return Problem(cell=cell, tasks=tuple(tasks))


def test_the_robots_resources_and_times_of_ways_and_crews_are_tried():
    changes = what_if.changes(
        problem_of(
            "{id: fit, duration: 8, crew: [press, tend]}",
            "{id: bolt, ways: [{duration: 60, skill: screw, uses: jig}, {duration: 5, robots: 0}]}",
        )
    )
    robots = [f"another robot like {name}" for name in ("driver", "arm", "press")]
    assert list(changes) == [*robots, "another jig", "bolt 20% quicker", "fit 20% quicker"]
    bolt = changes["bolt 20% quicker"].tasks[0].operations[1]
    assert [way.duration_ms for way in bolt.ways] == [48_000, 5000]


def test_a_copied_robot_has_its_originals_times_in_a_product_that_keeps_a_stock():
    problem = problem_of("{id: fit, duration: 8, skill: tend}", text=CELL + KEPT)
    larger = what_if.changes(problem)["another robot like arm"].cell
    assert larger.products["rotor"].task.operations[0].duration_ms == {"arm": 3000, "arm#2": 3000}


def test_a_scrapped_piece_takes_time_and_a_run_that_makes_nothing_shows_no_gain():
    problem = problem_of(
        "{id: test, duration: 10, outcomes: {good: 0.5, bad: 0.5}}",
        "{id: bin, duration: 40, when: {test: bad}, scraps: true}",
        ids=("a", "b"),
    )

    def run(found):
        forced = {("a", "test"): (found,), ("b", "test"): ("bad",)}
        return run_once(problem, Scenario(outcomes=forced), 0)

    runs = {0: run("good"), 1: run("bad")}
    assert [(r.makespan_ms, r.products_per_hour) for r in runs.values()] == [
        (60_000, 60),
        (100_000, 0),
    ]
    (gain,) = Forecast(dues_ms={}, runs=runs, changes={"the same": runs}).gains()
    assert gain.mean == 0
