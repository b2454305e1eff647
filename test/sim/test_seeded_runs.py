"""Seeded runs under every fault keep every promise, and meet the trouble that they are meant to."""

from collections import Counter

import pytest

from rulega_ros.sim.adapted.station import KINDS, SEQUENCE
from rulega_ros.sim.faults.draw import FIRST_PROCESS_SEED, Kind
from rulega_ros.sim.faults.run import run_chaos

TROUBLE = {
    *("lost messages", "late messages", "repeated messages", "faults", "silences", "reboots"),
    *("emergency stops", "kills", "clock jumps", "slips", "resolutions", "tasks succeeded"),
    *("robots out", "outages planned", "units out", "products kept", "updates", "reloads"),
    *("freezes", "commits that failed", "hung work", "robots that refuse", "wild command ids"),
    *("deaths in a setup", "stopped moves", "robots out for a time", "tasks cancelled in bulk"),
    *("wrong requests", "tasks due at a time of day", "comparisons of journal and memory"),
    *("alarms: missed", "alarms: stranded", "ways out: back", "ways out: late"),
    "tasks begun ahead of a higher priority",
}
PROCESS_TROUBLE = {
    *("orders", "repeated orders", "orders recounted", "orders cancelled", "levels set", "refills"),
    *("attended tool changes", "batches of several", "rounds of rework", "tasks scrapped"),
    *("alarms: outcome", "refills that report a level", "refills cancelled", "plans put off"),
    *("batch sizes changed by a reload", "products changed by a reload", "changes of terms judged"),
    *("batches with two operations of one task", "operations with a list in when"),
}
ADAPTER_TROUBLE = {
    *("adapter kills", "adapter kills at a ledger write", "kills of adapter and scheduler"),
    *("frozen servers", "server restarts", "cut links to servers", "refused goals"),
    *("forgotten results", "PLC stops", "PLC restarts", "cut links to PLCs", "halted machines"),
    *("people who step away", "missed picks", "lost subscribers"),
    *("stopped programs", "restarted programs", "adapters with an exclusive step"),
    "power cuts of the adapter",
}


def tally_of(seeds, kind=None):
    tally = Counter()
    for seed in seeds:
        verdict = run_chaos(seed, kind=kind)
        assert verdict.violations == [], f"replay: run_chaos({seed}, print, kind={kind})"
        tally += verdict.tally
    return tally


def test_no_promise_is_broken():
    tally = tally_of(range(200))
    assert {what for what in TROUBLE if tally[what] < 2} == set()


def test_no_promise_is_broken_with_stock_batches_outcomes_and_orders():
    tally = tally_of(range(FIRST_PROCESS_SEED, FIRST_PROCESS_SEED + 39))
    assert {what for what in PROCESS_TROUBLE if not tally[what]} == set()


def test_no_promise_is_broken_by_the_adapter_or_its_servers():
    kinds = (Kind("small", has_floor=False, adapter=each) for each in (*KINDS, SEQUENCE))
    tally = sum((tally_of(range(25), kind) for kind in kinds), Counter())
    assert {what for what in ADAPTER_TROUBLE if not tally[what]} == set()


def test_outcomes_values_and_batches_go_through_each_kind_of_step():
    process = Kind("small", has_floor=True, has_process=True)
    for each in (*KINDS, SEQUENCE):
        kind, tally = process._replace(adapter=each, tester_batch=1 + (each != "manual")), Counter()
        wanted = {"service": "batches", "manual": "values"}.get(each, "outcomes")
        for seed in range(30):
            tally += tally_of([seed], kind)
            if tally["outcomes through the adapter"] and tally[f"{wanted} through the adapter"]:
                break
        assert tally["outcomes through the adapter"] and tally[f"{wanted} through the adapter"], (
            each
        )


def test_no_step_is_repeated_wherever_in_a_sequence_the_adapter_is_killed():
    kind = Kind("small", has_floor=False, adapter=SEQUENCE, focus="adapter kills")
    tally = tally_of(range(12), kind)
    assert tally["adapter kills between steps"] and tally["adapter kills at a ledger write"]


def test_no_promise_is_broken_in_a_large_cell():
    tally = tally_of([1, 2], Kind("large", has_floor=False, adapter="action"))
    assert tally["operations done"] > 40 and tally["operations of tasks that ended amid trouble"]


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(61347, id="a later outage is planned meanwhile"),
        pytest.param(73739, id="a restart without it is refused"),
    ],
)
def test_a_robot_that_is_out_until_further_notice_excuses_a_long_wait(seed):
    assert tally_of([seed])["long waits judged"]


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(1_010_170, id="a kept die change loses its work to another press"),
        pytest.param(1_010_366, id="a refill fails on the only person who is free"),
        pytest.param(1_006_130, id="the parts of one batch are taken as done at different times"),
        pytest.param(1_004_959, id="a piece for stock comes and goes with the horizon"),
        pytest.param(1_031_309, id="a part in the oven needs the glue that another would borrow"),
        pytest.param(1_031_739, id="an operator locks the cell while other work lacks stock"),
        pytest.param(1_032_842, id="one part of a batch is still being taken out"),
        pytest.param(1_033_512, id="work takes and gives a stock that is overfull"),
        pytest.param(1_036_794, id="an operator saves the last piece from the bin"),
        pytest.param(1_037_349, id="an order is made by the time that it is cancelled"),
        pytest.param(1_052_176, id="a tool change and the work that it is for take no time"),
    ],
)
def test_a_rare_turn_of_the_process_breaks_no_promise(seed):
    kind = Kind.of(seed)._replace(adapter="", tester_batch=1, twists=())
    assert tally_of([seed], kind)["operations done"]


def test_a_member_of_a_batch_keeps_its_fixture_when_that_goes_out_of_service():
    assert tally_of([1_120_195])["operations done"]


def test_work_that_waits_in_a_server_is_judged_by_the_clock_before_its_jump():
    assert tally_of([7274])["operations done"]


def test_a_seed_gives_one_run():
    for seed in range(30, 38):
        first, second = [], []
        run_chaos(seed, first.append)
        run_chaos(seed, second.append)
        assert first == second != []
