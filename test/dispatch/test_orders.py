"""Orders of good pieces: their count, their ids, changes to them, and what they cost."""

from dataclasses import replace

import pytest
from dispatch_rig import Rig, cell_of, op, task

from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.model.causes import Cause
from rulega_ros.model.errors import InputError
from rulega_ros.model.requests import Due
from rulega_ros.model.snapshot import TaskState

TEXT = """
robots: {arm: {skills: [handle]}, tester: {skills: [test]}}
products:
  pump:
    task:
      operations:
        - {id: fit, duration: 4, skill: handle, payload: {torque: 3}}
        - {id: test, duration: 4, skill: test, after: [fit], outcomes: {good: 1, cracked: 0}}
        - {id: bin, duration: 1, skill: test, when: {test: cracked}, scraps: true}
"""
CELL = cell_of(TEXT)


def ordered(count, *terms, **keys):
    rig = Rig(cell=CELL, **keys)
    assert rig.order("lot", "pump", count, *terms).success
    return rig


def counts(report):
    return report.state, report.made, report.scrapped, report.abandoned


@pytest.mark.parametrize("restart_every", [None, 1.3])
def test_a_scrapped_piece_is_replaced(restart_every):
    rig = ordered(5, finds={"lot-2/test": ["cracked"], "lot-6/test": ["cracked"]})
    while restart_every and rig.referee.has_work and rig.agenda.now < 200_000:
        rig.run(restart_every).restart()
    assert counts(rig.finish().orders["lot"]) == (TaskState.SUCCEEDED, 5, 2, 0)
    assert sorted(each.task_id for each in rig.sent("fit")) == [f"lot-{n}" for n in range(1, 8)]


def test_an_abandoned_piece_and_a_cancelled_one_are_replaced():
    rig = ordered(2, max_retries=0)
    rig.floor.slips = lambda command: command.task_id == "lot-1"
    assert "another piece takes its place" in rig.cancel("lot-2").message
    rig.run(30).referee.drop("lot-1")
    assert rig.orders["lot"].state == TaskState.NEEDS_OPERATOR
    assert rig.orders["lot"].reason.startswith("lot-1: ")
    assert rig.ask("resolve", "lot-1", "fit", Resolution.ABANDON).success
    assert counts(rig.finish().orders["lot"]) == (TaskState.SUCCEEDED, 2, 0, 1)


def test_a_new_priority_leaves_the_pieces_their_products_due_time():
    rig = Rig(cell=cell_of(TEXT.replace("operations:", "due: 100\n      operations:")))
    assert rig.order("lot", "pump", 5).success and rig.run(1).ask("update", "lot", 3).success
    assert rig.run(1).reports["lot-2"].due_ms == 100_000


def test_no_replacement_is_promised_for_a_piece_of_a_cancelled_order():
    rig = ordered(5).run(1)
    assert rig.ask("cancel", "lot").success
    assert "another piece" not in rig.ask("cancel", rig.sent("fit")[0].task_id).message


def test_each_payload_names_its_order_and_piece():
    rig = ordered(1, None, None, {"colour": "red"}).finish()
    order = {"id": "lot", "piece": 1, "data": {"colour": "red"}}
    assert rig.payloads("fit") + rig.payloads("test") == [
        {"torque": 3, "order": order},
        {"order": order},
    ]


def test_a_huge_order_opens_no_more_pieces_than_a_small_one():
    small, huge = (ordered(count).run(60) for count in (100, 100_000))
    assert huge.orders["lot"].open_pieces == small.orders["lot"].open_pieces < 10
    assert huge.orders["lot"].made == small.orders["lot"].made == 14
    assert huge.orders["lot"].expected_finish_ms == pytest.approx(400_000_000, rel=0.03)


def test_an_order_is_safe_to_repeat_for_ever():
    rig = ordered(2)
    for _ in range(2):
        assert rig.restart().order("lot", "pump", 2).cause == Cause.REPEATED
        assert rig.order("lot", "pump", 3).cause == Cause.CONFLICT
        rig.finish()
    assert len(rig.sent("fit")) == 2


def test_orders_tasks_and_pieces_share_one_set_of_ids():
    rig = ordered(1)
    assert rig.submit(task("old-7", op("x"))).success
    for _ in range(2):
        refusals = [
            *(rig.host.submit(task(name, op("x"))) for name in ("lot", "lot-1", "lot-99")),
            *(rig.order(name, "pump", 1) for name in ("old-7", "old", "lot-1")),
        ]
        assert [each for each in refusals if each.success or "the id" not in each.message] == []
        rig.finish().restart()


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (("lot", "pmup", 1), "unknown product 'pmup' (did you mean 'pump'?)"),
        (("lot", "pump", 0), "count is 0"),
        (("lot", "pump", 1, 10**9), "priority is"),
        (("lot", "pump", 1, None, Due(at="noon")), "due: "),
        (("lot", "pump", 1, None, None, {"x": float("nan")}), "not JSON"),
        (("lot", "pump", 1, None, None, {"x": "x" * 10**6}), "max_payload_bytes"),
        (("", "pump", 1), "order ''"),
    ],
)
def test_a_bad_order_is_refused_and_leaves_its_id_free(terms, words):
    rig = Rig(cell=CELL)
    answer = rig.order(*terms)
    assert not answer.success and words in answer.message
    assert rig.order("lot", "pump", 1).success


@pytest.mark.parametrize(("count", "made"), [(12, 12), (4, 4), (1, 3)])
def test_the_count_can_change_and_begun_pieces_are_finished(count, made):
    rig = ordered(8).run(9)
    assert rig.ask("update", "lot", None, None, count).success
    rig.referee.orders.recount("lot", count)
    assert counts(rig.restart().finish().orders["lot"]) == (TaskState.SUCCEEDED, made, 0, 0)


@pytest.mark.parametrize(("abort", "made"), [(False, 3), (True, 1)])
def test_a_cancelled_order_finishes_its_begun_pieces_unless_asked_otherwise(abort, made):
    rig = ordered(50).run(9)
    assert rig.ask("cancel", "lot", False, abort).success
    rig.referee.orders.orders["lot"].is_cancelled = True
    for name in list(rig.referee.products) if abort else ():
        rig.referee.drop(name)
    assert counts(rig.restart().finish().orders["lot"]) == (TaskState.CANCELED, made, 0, 0)
    assert "cancelled already" in rig.ask("cancel", "lot").message


def test_a_rush_order_goes_ahead_of_a_long_one():
    rig = ordered(1000).run(9)
    assert rig.order("rush", "pump", 3, 5).success
    rig.run_until(lambda: "rush" in rig.orders and rig.orders["rush"].made == 3)
    assert rig.agenda.now == 12_000 + 3 * 4000 + 4000


def test_an_order_says_ahead_that_it_will_be_late():
    rig = ordered(100, None, Due(in_ms=300_000)).run(1)
    assert (rig.orders["lot"].late, rig.orders["lot"].reason) == (True, "it will be late")
    assert rig.ask("update", "lot", None, Due(in_ms=500_000)).success
    assert not rig.run(1).orders["lot"].late


def test_an_order_keeps_its_product_through_a_reload_and_a_restart():
    rig = ordered(10).run(1)
    rig.host.cell = replace(CELL, products=cell_of(TEXT.replace("torque: 3", "torque: 9")).products)
    assert "product pump changed" in rig.ask("reload", rig.host.cell).message
    assert {each["torque"] for each in rig.restart().finish().payloads("fit")} == {3}


def test_an_operator_is_warned_of_an_order_that_only_makes_scrap():
    rig = ordered(1, finds={f"lot-{n}/test": ["cracked"] for n in range(1, 13)}).finish()
    assert rig.warnings("") == ["10 pieces of pump in a row are scrapped (test: cracked)"]


def test_an_order_that_waits_for_a_shift_leaves_its_bottleneck_to_the_next():
    text = TEXT.replace("[test]}}", '[test], shifts: ["06:00-14:00"]}}')
    text += "  lid: {task: {operations: [{id: fold, duration: 4, skill: handle}]}}"
    rig = Rig(cell=cell_of(text), clock_ms=15 * 3_600_000)
    assert rig.order("lot", "pump", 50).success and rig.order("lids", "lid", 10).success
    assert rig.run(120).orders["lids"].state == TaskState.SUCCEEDED


def test_a_product_with_a_release_is_refused():
    with pytest.raises(InputError, match=r"cell\.yaml:6: .*cannot have a 'release'"):
        cell_of(TEXT.replace("      operations:", "      release: 60\n      operations:"))


def test_a_change_of_priority_leaves_open_pieces_the_due_time_of_their_product():
    lid = "{task: {due: 60, operations: [{id: x, duration: 5}]}}"
    rig = Rig(cell=cell_of(f"robots: {{arm: {{}}}}\nproducts: {{lid: {lid}}}"))
    assert rig.order("lot", "lid", 2).success and rig.run(1).ask("update", "lot", 5).success
    assert [(e.priority, e.due_ms) for e in rig.run(1).snapshot().tasks] == [(5, 60_000)] * 2
