"""The referee notices a scheduler that miscounts stock or pieces, or misreads an outcome."""

from dataclasses import replace

import pytest
from sabotage import PROCESS, is_noticed

from rulega_ros.dispatch.equipment.stock import Stocks
from rulega_ros.dispatch.execution import launching, supervision
from rulega_ros.dispatch.orders.orders import Orders
from rulega_ros.dispatch.protocol import member_findings
from rulega_ros.dispatch.work.names import Names
from rulega_ros.dispatch.work.results import Results
from rulega_ros.dispatch.work.task import OpenTask


def keep_what_a_failure_took(patch):
    patch.setattr(Stocks, "put_back", lambda *arguments: None)


def start_without_stock(patch):
    patch.setattr(launching, "has_stock", lambda *arguments: True)


def count_scrap_as_made(patch):
    advance = Orders._advance

    def hopeful(orders, order, **facts):
        if "scrapped" in facts:
            facts["made"] += facts.pop("scrapped") - order.progress.scrapped
        advance(orders, order, **facts)

    patch.setattr(Orders, "_advance", hopeful)


def believe_the_plan_and_not_the_test(patch):
    def likeliest(results, name, outcome):
        chances = results._stated[name].outcomes
        return max(chances, key=chances.get), ""

    patch.setattr(Results, "_within_limits", likeliest)


def quote_another_reading(patch):
    quoted_by = Results.quoted_by

    def muddled(results, name):
        return {each: {"reading": -1} for each in quoted_by(results, name)}

    patch.setattr(Results, "quoted_by", muddled)


def forget_ended_ids(patch):
    patch.setattr(Names, "consult", lambda names, past: None)


CASES = [
    (keep_what_a_failure_took, "is said to have"),
    (start_without_stock, "down to -|above its capacity"),
    (count_scrap_as_made, "counts . made and 0 scrapped"),
    (believe_the_plan_and_not_the_test, "outcome|found|is reported"),
    (quote_another_reading, "as the results of"),
    (forget_ended_ids, "is given to other work"),
]


def take_every_refill_as_full(patch):
    patch.setattr(supervision, "_level_in", lambda finding: None)


def read_a_batch_backwards(patch):
    owners = member_findings._owners

    def backwards(entry, position, members):
        return owners(entry, len(members) - 1 - position, members)

    patch.setattr(member_findings, "_owners", backwards)


def ignore_an_edited_stock(patch):
    patch.setattr(Stocks, "restate", lambda stocks, stated: None)


def leave_open_pieces_as_they_are(patch):
    patch.setattr(OpenTask, "update", lambda *arguments: None)


def send_the_payload_of_the_operation_for_its_way(patch):
    in_way = OpenTask.in_way

    def stated(work, name, way):
        return replace(in_way(work, name, way), payload=work.operations[name].payload)

    patch.setattr(OpenTask, "in_way", stated)


TWISTED = [
    (take_every_refill_as_full, "is said to have", "refills", 41),
    (read_a_batch_backwards, "found|is reported", "batches", 0),
    (ignore_an_edited_stock, "is said to have|above its capacity", "edits", 54),
    (leave_open_pieces_as_they_are, "its order was given", "terms", 0),
    (send_the_payload_of_the_operation_for_its_way, "is sent with", "keys", 0),
]


@pytest.mark.parametrize(
    ("break_it", "symptom", "twist", "first"), TWISTED, ids=[e[2] for e in TWISTED]
)
def test_the_referee_notices_in_a_rarer_turn(monkeypatch, break_it, symptom, twist, first):
    """``first`` skips the seeds that are known to lack the turn."""
    break_it(monkeypatch)
    assert is_noticed(
        symptom, PROCESS._replace(twists=(twist,), tester_batch=2), "slips|faults", first
    )


@pytest.mark.parametrize(("break_it", "symptom"), CASES, ids=[case[0].__name__ for case in CASES])
def test_the_referee_notices(monkeypatch, break_it, symptom):
    break_it(monkeypatch)
    assert is_noticed(symptom, PROCESS, "slips|faults")
