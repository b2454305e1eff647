"""Which operations run for given outcomes, and the plain task that a planner then gets."""

from rulega_ros import Operation, Span, Task, formats
from rulega_ros.model.branching import as_planned, likeliest, redone, skipped

PUMP = formats.read_task(
    """
task: pump
operations:
  - {id: load, duration: 1}
  - {id: gauge, duration: 1, after: [load], outcomes: {fits: 0.6, loose: 0.4}}
  - {id: shim, duration: 1, when: {gauge: loose}, after: {gauge: 2}}
  - {id: seal, duration: 1, after: {shim: 3}, within: {shim: 9}, results_of: [load]}
  - {id: test, duration: 1, after: [seal], outcomes: {good: 0.9, leak: 0.06, cracked: 0.04}}
  - {id: strip, duration: 1, when: {test: leak}, back_to: seal, otherwise: cracked}
  - {id: bin, duration: 1, when: {test: cracked}, scraps: true}
  - {id: pack, duration: 1, after: [test]}
  - {id: box, duration: 1}
spans:
  - {holds: {nest: 1}, first: load, last: [pack, bin]}
  - {one_robot: [gauge, shim, seal]}
  - {one_robot: [shim]}
""",
    "pump.yaml",
)


def ids(task):
    return " ".join(each.id for each in task.operations)


def test_the_first_outcome_wins_a_tie():
    assert likeliest(Operation(id="a", outcomes={"x": 0.2, "z": 0.4, "y": 0.4})) == "z"


def test_what_is_not_found_yet_is_taken_as_likeliest():
    assert skipped(PUMP, {}) == {"shim", "strip", "bin"}
    assert skipped(PUMP, {"gauge": "loose", "test": "leak"}) == {"bin"}


def test_a_loop_redoes_its_target_and_all_that_follow():
    assert redone(PUMP, "strip") == {"seal", "test", "strip", "bin", "pack"}


def test_a_plan_goes_through_a_skip_and_keeps_its_waits():
    planned = as_planned(PUMP)
    assert ids(planned) == "load gauge seal test pack box"
    assert planned.operations[2] == Operation(
        id="seal", duration_ms=1000, after={"gauge": 5000, "load": 0}
    )
    assert planned.spans == (
        Span(holds={"nest": 1}, first="load", last="pack"),
        Span(one_robot=("gauge", "seal")),
    )
    assert as_planned(planned) is planned


def test_a_round_ends_with_its_loop_or_its_scrapping():
    for outcome, end in (("leak", "strip"), ("cracked", "bin")):
        planned = as_planned(PUMP, {"test": outcome})
        assert ids(planned) == f"load gauge seal test {end} box"
        assert planned.spans[0].last == end


def test_results_alone_are_no_branch_but_are_kept_from_the_planner():
    task = Task(id="t", operations=(Operation(id="a"), Operation(id="b", results_of=("a",))))
    assert not task.has_branches
    assert as_planned(task).operations[1] == Operation(id="b", after={"a": 0})
