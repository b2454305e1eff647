"""The lots' stage: search for each lot's cycle, and offer the plan that repeats them."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, product

from rulega_ros.model.errors import NoPlanError
from rulega_ros.planner.decoding.chores import refill_chore
from rulega_ros.planner.decoding.repair import completed, repaired
from rulega_ros.planner.improving.lots.cycle import Cycle
from rulega_ros.planner.improving.lots.mixes import Lot, lots_of, refill_rounds, round_sizes, sample
from rulega_ros.planner.improving.sequencing.specialists import is_built_by_jobs
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.support.budget import UNLIMITED, Budget
from rulega_ros.planner.support.chance import Chance
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import Team, is_counted, share_of

_FEWEST_OPERATIONS = 300
"""The second stage does as well with a smaller problem."""
_TURN = 50_000
"""Placements at one temperature."""
_MOST_PER_PAIR = 20_000
"""Placements for each pair of a round's operations, after which its cycle seldom improves."""

_Crews = dict[int, list[int]]


@dataclass(frozen=True, kw_only=True)
class LotTuning:
    """The defaults were chosen by measurement. Temperatures are in mean durations."""

    share: float = 0.7
    """Of the budget. 0 plans lots as any other tasks."""
    heats: float = 0.4
    """The share of that in which rounds of each size are tried. The best gets the rest."""
    hot: float = 0.15
    cold: float = 0.01
    thrift: float = 0.5


def plan_lots(
    data: ProblemData, incumbent: Incumbent, team: Team, seed: int, tuning: LotTuning
) -> None:
    """Refills are tried both where the cycles have them, and only where the stock runs out."""
    instance, lots = incumbent.instance, lots_of(incumbent.instance)
    weights = [len(lot.tasks) * instance.task_size[lot.tasks[0]] for lot in lots]
    if 2 * sum(weights) < instance.size or instance.size < _FEWEST_OPERATIONS:
        return
    if is_built_by_jobs(instance, incumbent.budget):
        return
    budget, entries = share_of(incumbent.budget, tuning.share, 0, UNLIMITED), []
    for index, lot in enumerate(lots):
        part = share_of(budget, weights[index] / sum(weights[index:]), 0, UNLIMITED)
        entries += _Race(instance, lot, team, seed, tuning).run(part)
        budget.absorb(part)
    incumbent.budget.absorb(budget)
    by_start = incumbent.solution.by_start()
    position = {number: place for place, number in enumerate(by_start)}
    entries.sort(key=lambda each: min(position[instance.first_of_task[n]] for n in each.lot.tasks))
    taken: set[int] = set()
    hosted: dict[int, int] = {}
    repeated = [entry.repeated(data, taken, hosted) for entry in entries]
    crews = dict(chain.from_iterable(each.items() for each in repeated))
    for order, chores in product(
        _orders(instance, by_start, repeated), [hosted, {}][: 1 + bool(hosted)]
    ):
        if crews and not incumbent.is_final():
            incumbent.budget.charge(instance.size)
            with suppress(NoPlanError):
                incumbent.offer(completed(data, order, crews, chores))


def _orders(
    instance: Instance, by_start: list[int], repeated: Sequence[_Crews]
) -> Iterator[list[int]]:
    """The lots one after another; and where times may forbid that, each in its present places."""
    together = list(chain(*repeated))
    queue, members = iter(together), set(together)
    yield [next(queue) if number in members else number for number in by_start]
    is_timed = not instance.makespan_only or any(instance.release)
    if len(repeated) > 1 and (is_timed or not (instance.changes_tools or instance.stock.given)):
        queues = {number: queue for each in repeated for queue in [iter(each)] for number in each}
        yield [next(queues[number]) if number in queues else number for number in by_start]


class _Entry:
    """The search for a cycle whose rounds make ``count`` of the lot's tasks. Raises NoPlanError."""

    def __init__(self, instance: Instance, lot: Lot, count: int, tuning: LotTuning) -> None:
        self.lot, self.count, self._tuning, self._mix = lot, count, tuning, lot.mix(count)
        one = ProblemData(Instance(sample(instance, self._mix, 1)))
        first, self.size = repaired(one, ()), one.instance.size
        self._measured = max(2, min(6, 6 // count))
        self._copies = self._measured + 2 + max(2, 8 // count)
        self._data = ProblemData(Instance(sample(instance, self._mix, self._copies)))
        self._duration = max(1.0, sum(one.instance.duration) / self.size)
        self._phases, self.pace = [0.0] * self.size, math.inf
        for place, number in enumerate(first.by_start()):
            self._phases[number] = place / self.size
        # A partner's option is numbered after all the leads, of which there are more in the copies.
        forms, seats, crew = one.instance.forms, one.instance.forms.first_seat, first.crew or []
        self._crew: list[int] = []
        for number in range(self.size):
            choice = forms.choice(number, crew[seats[number] : seats[number + 1]])
            own = self._data.instance.forms.crew_for(number, choice) or []
            self._crew += own + [0] * (seats[number + 1] - seats[number] - len(own))
        self._refills, self._hosted = refill_rounds(instance, self._mix), [0] * self.size
        for host, name in zip(first.by_start(), self._refills, strict=False):
            self._hosted[host] = refill_chore(self._data, name)

    def workers(self, count: int, seed: int) -> list[Cycle]:
        """Each begins with the best cycle so far."""
        repeats, thrift = len(self.lot.tasks) / self.count, self._tuning.thrift
        made = (
            Cycle(self._data, self._copies, self._measured, repeats, Chance(seed, n), thrift)
            for n in range(count)
        )
        return [each for each in made if each.load(self._phases, self._crew, self._hosted)]

    def anneal(self, team: Team, budget: Budget, seed: int, *, by_clock: bool) -> None:
        workers, tuning = self.workers(team.useful(budget, self.size), seed), self._tuning
        began, progress = time.monotonic(), 0.0
        while workers and progress < 1 and not budget.expired():
            for worker in workers:
                worker.temperature = (
                    self._duration * tuning.hot * (tuning.cold / tuning.hot) ** progress
                )
            if not team.spend([worker.run for worker in workers], budget, _TURN):
                break
            progress = budget.spent / budget.allowed
            if by_clock:
                progress = max(progress, (time.monotonic() - began) / (budget.deadline - began))
        for worker in workers:
            if worker.best_pace / self.count < self.pace:
                self.pace = worker.best_pace / self.count
                self._phases, self._crew, self._hosted = worker.best()

    def repeated(self, data: ProblemData, taken: set[int], hosted: dict[int, int]) -> _Crews:
        """The lot's operations in order, with their crews. Its tasks are added to those ``taken``,
        and its refills to those ``hosted``. What the last rounds have too many of is left out.
        """
        instance: Instance = data.instance
        own: Instance = self._data.instance
        seats, firsts = own.forms.first_seat, own.first_of_task
        begins = sorted(
            (min(self._phases[firsts[slot] : firsts[slot + 1]]), slot)
            for slot in range(len(self._mix))
        )
        steps: list[tuple[float, int, int]] = []
        at_ends: set[int] = set()
        for queue, share in [(self.lot.tasks, Fraction(1)), *self.lot.suppliers]:
            slots = [(phase, slot) for phase, slot in begins if self._mix[slot] is queue]
            tasks = [task for task in queue if task not in taken][
                : math.ceil(share * len(self.lot.tasks))
            ]
            taken.update(tasks)
            turns = range(len(tasks) // len(slots) + 1)
            roles = sorted((turn + phase, turn, slot) for turn in turns for phase, slot in slots)
            for task, (_, turn, slot) in zip(tasks, roles, strict=False):
                shift = instance.first_of_task[task] - firsts[slot]
                numbers = range(firsts[slot], firsts[slot + 1])
                if not 0 < turn < turns[-1] - 1:
                    at_ends.update(n + shift for n in numbers)
                steps += ((turn + self._phases[n], n, n + shift) for n in numbers)
        steps.sort()
        for name, rounds in self._refills.items():
            chore = refill_chore(self._data, name)
            hosts = [number for _, step, number in steps if self._hosted[step] == chore]
            hosted.update(dict.fromkeys(hosts[::rounds], refill_chore(data, name)))
        choices = [
            own.forms.choice(n, self._crew[seats[n] : seats[n + 1]]) for n in range(self.size)
        ]
        # Where rounds are not whole, a batch may have other parts in it than the cycle's.
        return {
            number: []
            if number in at_ends and choices[step].joins
            else instance.forms.crew_for(number, choices[step]) or []
            for _, step, number in steps
        }


class _Race:
    """Rounds of several sizes get a short search each, and the fastest a long one."""

    def __init__(
        self, instance: Instance, lot: Lot, team: Team, seed: int, tuning: LotTuning
    ) -> None:
        self._instance, self._lot, self._team = instance, lot, team
        self._seed, self._tuning = seed, tuning

    def run(self, budget: Budget) -> list[_Entry]:
        """The winner, if there is one."""
        sizes, entries = round_sizes(self._instance, self._lot), []
        heats = share_of(budget, self._tuning.heats if len(sizes) > 1 else 1, 0, UNLIMITED)
        for index, count in enumerate(sizes):
            if not heats.expired():
                with suppress(NoPlanError):
                    entries.append(_Entry(self._instance, self._lot, count, self._tuning))
                    self._anneal(entries[-1], heats, 1 / (len(sizes) - index))
        budget.absorb(heats)
        entries = sorted((e for e in entries if e.pace < math.inf), key=lambda each: each.pace)[:1]
        for entry in entries:
            self._anneal(entry, budget, 1)
        return entries

    def _anneal(self, entry: _Entry, budget: Budget, share: float) -> None:
        part = share_of(budget, share, 0, _MOST_PER_PAIR * entry.size**2)
        self._seed += 1
        entry.anneal(self._team, part, self._seed, by_clock=not is_counted(budget))
        budget.absorb(part)
