"""Branching and its validation agree with a walk through every outcome of small random tasks."""

import random
from collections import Counter
from itertools import combinations, product

from rulega_ros import Cell, Operation, Robot, Span, Task
from rulega_ros.model.branching import as_planned, redone, skipped
from rulega_ros.model.conditions import Conditions
from rulega_ros.model.validation import task_mistakes

CELL = Cell(robots={"arm": Robot()}, resources={"nest": 1})
OUTCOMES = {"x": 0.5, "y": 0.3, "z": 0.2}


def random_operations(rng):
    operations = []
    for number in range(rng.randint(4, 9)):
        earlier = [each.id for each in operations]
        tests = [each.id for each in operations if each.outcomes]
        keys = {"after": {name: 0 for name in earlier[-2:] if rng.random() < 0.75}}
        if tests and rng.random() < 0.6:
            named = rng.sample(tests, min(len(tests), rng.choice([1, 1, 1, 2])))
            keys["when"] = {n: tuple(rng.sample("xyz", rng.choice([1, 1, 2]))) for n in named}
            keys |= rng.choice([{}, {"scraps": True}, {"back_to": rng.choice([*named, *earlier])}])
        if len(tests) < 3 and rng.random() < 0.4:
            keys["outcomes"] = OUTCOMES
        operations.append(Operation(id=f"o{number}", duration_ms=1, **keys))
    return tuple(operations)


class Walk:
    """Every round of some operations, which are listed in order, by the rules as written."""

    def __init__(self, operations):
        self.operations, self.before = operations, {}
        for each in operations:
            self.before[each.id] = {each.id}.union(*(self.before[name] for name in each.after))
        tests = [each.id for each in operations if each.outcomes]
        every = (dict(zip(tests, each, strict=True)) for each in product("xyz", repeat=len(tests)))
        self.rounds = [(found, *self._round(found)) for found in every]

    def _round(self, found):
        unskipped = set()
        for each in self.operations:
            if all(n in unskipped and found[n] in wanted for n, wanted in each.when.items()):
                unskipped.add(each.id)
        due = [each for each in self.operations if each.ends_round and each.id in unskipped]
        return unskipped, {n for n in unskipped if not any(self.waits(n, end) for end in due)}

    def waits(self, name, end):
        return self.before[name] >= set(end.when) and name not in self.before[end.id]

    def is_sound(self, span):
        return all(
            self._ends_well(span, *each[1:]) for each in self.rounds if span.first in each[2]
        )

    def _ends_well(self, span, unskipped, running):
        ends = [each for each in self.operations if each.ends_round and each.id in running]
        if len(running.intersection(span.lasts)) > 1:
            return False
        if not ends:
            return not running.isdisjoint(span.lasts)
        return span.lasts == (span.first,) or all(self._is_left(span, unskipped, e) for e in ends)

    def _is_left(self, span, unskipped, end):
        lasts = [name for name in span.lasts if name in unskipped and not self.waits(name, end)]
        if not self.before[end.id].issuperset(lasts):
            return False
        if end.scraps or end.back_to in self.before[span.first]:
            return bool(lasts)
        if lasts:
            return not any(end.back_to in self.before[name] for name in lasts)
        return span.first in self.before[end.back_to]


def test_the_conditions_answer_as_the_walk_does():
    for seed in range(300):
        operations = random_operations(random.Random(seed))
        walk, conditions = Walk(operations), Conditions(Task(id="t", operations=operations))
        rounds = [running for _, _, running in walk.rounds]
        for a, b in combinations(walk.before, 2):
            assert conditions.can_run(a, b) == any({a, b} <= each for each in rounds), seed
            is_alone = any(b in each and a not in each for each in rounds)
            assert (conditions.example_without(b, a) is not None) == is_alone, seed


def test_a_span_is_accepted_just_if_every_round_ends_it_and_then_every_round_is_a_valid_task():
    verdicts = Counter()
    for seed in range(1500):
        rng = random.Random(seed)
        operations = random_operations(rng)
        walk, bare = Walk(operations), Task(id="t", operations=operations)
        if not any(each.when for each in operations) or task_mistakes(bare, CELL):
            continue
        assert set().union(*(running for _, _, running in walk.rounds)) == set(walk.before), seed
        for _ in range(4):
            first = rng.choice(operations[:3]).id
            later = [name for name, before in walk.before.items() if first in before]
            lasts = tuple(rng.sample(later, min(len(later), rng.randint(1, 3))))
            span = Span(holds={"nest": 1}, first=first, last=lasts)
            task = Task(id="t", operations=operations, spans=(span,))
            is_accepted = not task_mistakes(task, CELL)
            assert is_accepted == walk.is_sound(span), seed
            verdicts[is_accepted, len(lasts) > 1] += 1
            if is_accepted:
                check_each_round(task, walk)
    assert len(verdicts) == 4 and min(verdicts.values()) >= 20, verdicts


def check_each_round(task, walk):
    for found, unskipped, running in walk.rounds:
        assert skipped(task, found) == set(walk.before) - unskipped
        planned = as_planned(task, found)
        assert not planned.has_branches and task_mistakes(planned, CELL) == []
        assert Walk(planned.operations).before == {n: walk.before[n] & running for n in running}
    for loop in (each for each in task.operations if each.back_to):
        assert redone(task, loop.id) == {n for n in walk.before if loop.back_to in walk.before[n]}
