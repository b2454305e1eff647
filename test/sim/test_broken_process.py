"""The referee notices a scheduler that miscounts stock or pieces, or misreads an outcome."""

import pytest
from sabotage import PROCESS, is_noticed

from rulega_ros.dispatch.equipment.stock import Stocks
from rulega_ros.dispatch.execution import launching
from rulega_ros.dispatch.orders.orders import Orders
from rulega_ros.dispatch.work.names import Names
from rulega_ros.dispatch.work.results import Results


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


@pytest.mark.parametrize(("break_it", "symptom"), CASES, ids=[case[0].__name__ for case in CASES])
def test_the_referee_notices(monkeypatch, break_it, symptom):
    break_it(monkeypatch)
    assert is_noticed(symptom, PROCESS, "slips|faults")
