import threading
import time
from collections import Counter

from rulega_ros.planner.support.budget import Budget
from rulega_ros.planner.support.chance import Chance


def test_a_refusal_spends_nothing_and_a_refund_can_be_spent_again():
    budget = Budget(placements=10)
    assert budget.take(7) and not budget.take(4)
    budget.refund(1)
    assert budget.take(4) and budget.left() == 0


def test_parts_never_add_up_to_more_than_the_whole():
    budget = Budget(placements=11)
    parts = budget.split(3)
    assert all(part.take(3) and not part.take(1) for part in parts)
    budget.absorb(*parts)
    assert budget.part(100).left() == budget.left() == 2


def test_a_deadline_or_a_cancel_ends_a_budget_and_its_parts():
    cancel = threading.Event()
    cancel.set()
    for budget in (Budget(deadline=time.monotonic()), Budget(cancel=cancel)):
        assert not budget.part(deadline=time.monotonic() + 600).take(1)
        assert not budget.take(1) and budget.expired()
    assert Budget(deadline=time.monotonic() + 600, cancel=threading.Event()).take(1)


def test_any_seed_is_repeatable_and_its_streams_differ():
    for seed in (0, -1, 2**70):
        assert Chance(seed, 1).bits() == Chance(seed, 1).bits() != Chance(seed, 2).bits()


def test_random_numbers_cover_their_range_evenly():
    chance = Chance(0)
    counts = Counter(chance.below(5) for _ in range(5_000))
    assert sorted(counts) == [0, 1, 2, 3, 4] and min(counts.values()) > 900
    assert all(0 <= chance.uniform() < 1 for _ in range(1_000))
