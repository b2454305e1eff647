"""The packing stage: the parts of the score in turn, each with its share of the budget."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rulega_ros.planner.decoding.repair import completed
from rulega_ros.planner.improving.packing.counting import Counting, counting_of
from rulega_ros.planner.improving.packing.epochs import Epochs
from rulega_ros.planner.improving.packing.targets import Targets
from rulega_ros.planner.improving.packing.tuning import PackingTuning
from rulega_ros.planner.improving.packing.ways import Listing
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.solution import Solution
from rulega_ros.planner.support.budget import UNLIMITED, Budget
from rulega_ros.planner.support.incumbent import Incumbent
from rulega_ros.planner.support.team import Team, share_of

_MOST_PRESSINGS = 6
"""Late tasks are pressed one by one, or in this many groups."""
_EARLIER_WORTH = 3
"""How much more of the budget a part gets for each of its operations than the next part does."""


class Packing:
    """It makes no task later for another's sake: trading lateness is left to sequencing."""

    def __init__(
        self, data: ProblemData, incumbent: Incumbent, team: Team, seed: int, tuning: PackingTuning
    ) -> None:
        self._data, self._incumbent, self._team = data, incumbent, team
        self._instance: Instance = data.instance
        self._seed, self._tuning = seed, tuning

    def run(self, solutions: Sequence[Solution], budget: Budget) -> None:
        """Spend ``budget`` on better plans, starting from ``solutions``, the best first."""
        spent = -1
        while spent < budget.spent and not self._incumbent.optimal:
            spent, goals = budget.spent, list(self._goals())
            for index, (part, pressed, worth) in enumerate(goals):
                if part in self._incumbent.short_parts() and not budget.expired():
                    share = worth / sum(goal[2] for goal in goals[index:])
                    own = share_of(budget, share, 0, UNLIMITED) if share < 1 else budget
                    self._press(part, pressed, solutions, own)
                    budget.absorb(*([own] if share < 1 else []))
                    solutions = [self._incumbent.solution]

    def _goals(self) -> Iterator[tuple[int, list[int], float]]:
        """A part, the tasks to press for it, and what that is worth of the budget."""
        instance, ends = self._instance, self._instance.task_ends(self._incumbent.solution.end)
        for rank, part in enumerate(self._incumbent.short_parts()):
            tasks = [
                task
                for task in sorted(range(len(ends)), key=ends.__getitem__)
                if instance.task_size[task] and instance.task_level[task] == part // 2
                if part % 2 or ends[task] > instance.task_due[task]
            ]
            count = min(len(tasks), 1 if part % 2 else _MOST_PRESSINGS)
            for group in range(count):
                pressed = tasks[group * len(tasks) // count : (group + 1) * len(tasks) // count]
                size = sum(instance.task_size[task] for task in pressed)
                yield part, pressed, size / _EARLIER_WORTH ** min(rank, 20)

    def _press(
        self, part: int, pressed: list[int], solutions: Sequence[Solution], budget: Budget
    ) -> None:
        instance, incumbent = self._instance, self._incumbent
        if counting := counting_of(instance, incumbent.solution, part // 2):
            self._seed += 1
            epochs = Epochs(counting, incumbent, self._team, budget, self._seed, self._tuning)
            targets = Targets(instance, counting, part, pressed)
            epochs.run(part, targets, solutions, lambda *plan: self._offer(counting, *plan))

    def _offer(
        self, counting: Counting, listing: Listing, start: list[int], end: list[int]
    ) -> None:
        if counting.is_exact and not self._instance.varied:
            score = self._instance.score_of(self._instance.task_ends(end))
            solution = Solution(score, listing.order, start, end, None)
        else:
            order = [number for number in listing.order if counting.counted[number]]
            options, ways = counting.ways.options, listing.ways or counting.ways.first[:-1]
            chosen = {number: [options[way]] for number, way in enumerate(ways) if way in options}
            solution = completed(self._data, order, counting.crews | chosen)
        self._incumbent.offer(solution)
