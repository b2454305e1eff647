# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""GA1, the paper's genetic algorithm over vectors of priority rules."""

from collections.abc import Sequence

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcmp, memcpy, memset
from cython.cimports.rulega_ros.planner.paper.priorities import RULES
from cython.cimports.rulega_ros.planner.paper.rule_decoder import RuleDecoder
from cython.cimports.rulega_ros.planner.support.budget import Budget
from cython.cimports.rulega_ros.planner.support.elite import Elite
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.paper.rules import LIKELY_RULES
from rulega_ros.planner.tuning import Tuning

_ANCESTORS = (*LIKELY_RULES, *sorted(set(range(1, RULES + 1)).difference(LIKELY_RULES)))


@cython.final
@cython.cclass
class GA1:
    """``vectors`` holds the paper's Ω: the ancestors Π, then the descendants Δ, then the mutants Λ.

    ``costs`` are their makespans D, or the weighted objective where more than makespan counts.
    The incumbent is the best of ``elite``. A ``warm`` vector, from an earlier plan, is tried first
    and takes the place of the worst ancestor.
    """

    def __init__(
        self, a1: RuleDecoder, elite: Elite, tuning: Tuning, warm: Sequence[int] = ()
    ) -> None:
        self.a1, self.elite, self.memory = a1, elite, Memory()
        self.data, self.chance, self.size = self.a1.data, self.a1.chance, self.a1.data.size
        self.medium_odds, self.hard_odds = tuning.medium_mutation, tuning.hard_mutation
        self.generations, self.members, self.over = 0, 0, False
        words = self.size // 8 + 1
        self.vectors = cython.cast(cython.p_uchar, self.memory.zeros(3 * RULES * words))
        self.survivors = cython.cast(cython.p_uchar, self.memory.zeros(RULES * words))
        self.best_rules = cython.cast(cython.p_uchar, self.memory.zeros(words))
        self.costs, self.sums = self.memory.reals(3 * RULES), self.memory.reals(3 * RULES)
        self.survivor_costs = self.memory.reals(RULES)
        self.score = self.memory.zeros(2 * self.data.levels)
        self.tried, self.first_rules = self.memory.zeros(self.size), self.memory.copy_of(_ANCESTORS)
        known = [rule for rule in warm if 1 <= rule <= RULES]
        self.warm = len(known) > 0
        for decision in range(self.size if self.warm else 0):
            self.vector(RULES)[decision] = known[min(decision, len(known) - 1)]

    def run(self, budget: Budget, placements: int) -> None:
        """Whole generations, until about this much more is spent or the search is ``over``."""
        self.budget = budget
        until = cython.declare(cython.longlong, self.budget.spent + placements)
        with cython.nogil:
            self.evolve(until)

    def rules(self) -> tuple[int, ...]:
        return tuple(self.best_rules[: self.size])

    def evolve(self, until: int) -> None:
        self.create_ancestors(until)
        while not self.over and self.budget.spent < until:
            self.members = RULES
            homogeneity = _fitness(self.costs, RULES, self.sums)
            self.cross(homogeneity)
            self.mutate(homogeneity)
            if not self.over:
                self.regenerate()
                self.generations += 1

    def create_ancestors(self, until: int) -> None:
        """Phase A: one ancestor for each rule."""
        if self.warm and not self.members:
            self.costs[RULES] = self.evaluate(self.vector(RULES))
        while self.members < RULES:
            memset(self.vector(self.members), self.first_rules[self.members], self.size)
            self.costs[self.members] = self.evaluate(self.vector(self.members))
            self.members += 1
            if self.over or self.budget.spent >= until:
                return
        if self.warm and not self.generations:
            worst = 0
            for member in range(RULES):
                worst = member if self.costs[member] > self.costs[worst] else worst
            memcpy(self.vector(worst), self.vector(RULES), self.size)
            self.costs[worst] = self.costs[RULES]

    def cross(self, homogeneity: float) -> None:
        """Steps 1 to 3. A descendant that equals an ancestor needs no decode."""
        for _ in range(RULES // 2):
            one, other = self.clone(self.select(RULES)), self.clone(self.select(RULES))
            if self.over or self.chance.uniform() >= 1 - 0.5 * homogeneity:
                continue
            first, last = self.chance.below(self.size), self.chance.below(self.size)
            first, last = min(first, last), max(first, last)
            left, right = self.vector(one), self.vector(other)
            if memcmp(left + first, right + first, last + 1 - first):
                for decision in range(first, last + 1):
                    _swap(left + decision, right + decision)
                self.costs[one] = self.evaluate(left)
                self.costs[other] = self.evaluate(right)

    def mutate(self, homogeneity: float) -> None:
        """Step 4."""
        for descendant in range(RULES, 2 * RULES):
            if self.over or self.chance.uniform() >= 0.05 + 0.95 * homogeneity:
                continue
            mutant, kind = self.clone(descendant), self.chance.uniform()
            if kind < self.hard_odds:
                self.costs[mutant] = self.hard_mutation(self.vector(mutant), self.costs[mutant])
            elif kind < self.hard_odds + self.medium_odds:
                self.costs[mutant] = self.medium_mutation(self.vector(mutant))
            else:
                self.costs[mutant] = self.soft_mutation(self.vector(mutant))

    def soft_mutation(self, rules: cython.p_uchar) -> float:
        first, second = self.chance.below(self.size), self.chance.below(self.size)
        _swap(rules + first, rules + second)
        return self.evaluate(rules)

    def medium_mutation(self, rules: cython.p_uchar) -> float:
        """The best rule for one decision. Of those that pick the same operation, one is decoded."""
        decision = self.chance.below(self.size)
        self.a1.watched = decision
        least, best = self.evaluate(rules), rules[decision]
        self.a1.watched = -1
        memset(self.tried, 0, 8 * self.size)
        self.tried[self.a1.order[decision]] = 1
        offset = self.chance.below(RULES)
        for step in range(RULES):
            rule = 1 + (offset + step) % RULES
            if not self.over and not self.tried[self.a1.choices[rule]]:
                rules[decision] = rule
                cost = self.evaluate(rules)
                # What the random rule picks is only known afterwards.
                self.tried[self.a1.order[decision]] = 1
                if cost < least:
                    least, best = cost, rules[decision]
        rules[decision] = best
        return least

    def hard_mutation(self, rules: cython.p_uchar, cost: float) -> float:
        """The best of all soft mutations. ``cost`` stands if none changes the vector."""
        least, best_first, best_second = INFINITY, 0, 0
        for first in range(self.size):
            for second in range(first):
                if rules[first] != rules[second]:
                    _swap(rules + first, rules + second)
                    swapped = self.evaluate(rules)
                    _swap(rules + first, rules + second)
                    if swapped < least:
                        least, best_first, best_second = swapped, first, second
                    if self.over:
                        return cost
            if self.size > 1000 and self.budget.expired():
                return cost
        _swap(rules + best_first, rules + best_second)
        return least if best_first else cost

    def regenerate(self) -> None:
        """Step 5: draw the next ancestors from Ω, by fitness."""
        _fitness(self.costs, self.members, self.sums)
        for survivor in range(RULES):
            member = self.select(self.members)
            memcpy(self.survivors + survivor * self.size, self.vector(member), self.size)
            self.survivor_costs[survivor] = self.costs[member]
        memcpy(self.vectors, self.survivors, RULES * self.size)
        memcpy(self.costs, self.survivor_costs, 8 * RULES)

    def select(self, count: int) -> int:
        """One of the first ``count`` members, with odds in proportion to its fitness."""
        mark, low = self.chance.uniform() * self.sums[count - 1], 0
        while count > 1:
            half = count // 2
            low += half if self.sums[low + half - 1] <= mark else 0
            count -= half
        return low

    def clone(self, member: int) -> int:
        memcpy(self.vector(self.members), self.vector(member), self.size)
        self.costs[self.members] = self.costs[member]
        self.members += 1
        return self.members - 1

    def vector(self, member: int) -> cython.p_uchar:
        return self.vectors + member * self.size

    def evaluate(self, rules: cython.p_uchar) -> float:
        """Decode it, and keep it if it beats the incumbent."""
        if self.over or not self.a1.run(rules, self.budget):
            self.over = True
            return INFINITY
        cost = self.data.measure(self.a1.start, self.a1.end, self.score)
        if self.elite.wants(self.score) and self.elite.add(
            self.score, self.a1.order, self.a1.start, self.a1.end, self.a1.crew
        ):
            memcpy(self.best_rules, rules, self.size)
            self.over = self.elite.at_goal
        return cost


def _swap(first: cython.p_uchar, second: cython.p_uchar) -> None:
    first[0], second[0] = second[0], first[0]


def _fitness(costs: cython.p_double, count: int, sums: cython.p_double) -> float:
    """Step 0.5. Returns the homogeneity index α, and leaves running sums of 1 / (D - α Dmin)."""
    least, most, excess = costs[0], costs[0], 0.0
    for member in range(count):
        least, most = min(least, costs[member]), max(most, costs[member])
    for member in range(count):
        excess += costs[member] - least
    homogeneity = excess / count / (most - least) if most > least else 1.0
    total = 0.0
    for member in range(count):
        # A weighted objective, unlike a makespan, may be zero or below.
        gap = costs[member] - least + (1 - homogeneity) * max(least, 1.0)
        total += 1 / gap if most > least else 1.0
        sums[member] = total
    return homogeneity


def fitness(makespans: Sequence[float]) -> tuple[float, list[float]]:
    """The homogeneity index of a population, and each member's fitness."""
    memory, count = cython.declare(Memory, Memory()), len(makespans)
    costs, sums = memory.reals(count), memory.reals(count + 1)
    for member in range(count):
        costs[member] = makespans[member]
    homogeneity = _fitness(costs, count, sums + 1)
    return homogeneity, [(sums[member + 1] - sums[member]) / sums[count] for member in range(count)]
