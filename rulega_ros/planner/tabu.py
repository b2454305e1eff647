# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Tabu search for job shops: move one operation of a longest path to its best other place.

The places that cannot make a cycle, and the estimate of the path through each, are those of
Mastrolilli and Gambardella (2000). They need every operation on a robot to take some time.
"""

import cython
from cython.cimports.rulega_ros.planner.budget import Budget
from cython.cimports.rulega_ros.planner.chance import Chance
from cython.cimports.rulega_ros.planner.elite import Elite
from cython.cimports.rulega_ros.planner.graph import Graph
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory

from rulega_ros.planner.draft import Draft, named_crew

_FORBIDDEN = cython.declare(cython.longlong, 2**56)
"""Added to a forbidden move's estimate, so that it is made only if there is no other."""


@cython.final
@cython.cclass
class Tabu:
    """``until`` says, for each option, up to which iteration its operation may not be put there.

    The best move so far in an iteration takes ``operation`` to ``index`` on ``option``'s robot.
    """

    def __init__(self, layout: Layout, elite: Elite, chance: Chance) -> None:
        self.layout, self.elite, self.chance = layout, elite, chance
        self.memory, self.graph, size = Memory(), Graph(layout), self.layout.size
        self.until = self.memory.zeros(self.layout.options.start[size])
        self.path, self.crew = self.memory.zeros(size), self.memory.zeros(size)
        self.start, self.end = self.memory.zeros(size), self.memory.zeros(size)
        self.iteration, self.score = 0, self.memory.zeros(2)
        self.score[0] = self.elite.goal[0]
        self.earlier_end = max(self.layout.instance.task_end)

    def load(self, draft: Draft, thrift: float) -> None:
        """A move's estimate counts ``thrift`` times the work that it adds."""
        self.thrift = thrift
        self.graph.load(draft.order, named_crew(self.layout.instance, draft))
        self.loaded, self.best = False, _FORBIDDEN
        for option in range(self.layout.options.start[self.layout.size]):
            self.until[option] = 0

    def run(self, budget: Budget) -> None:
        self.budget = budget
        with cython.nogil:
            self.search()

    def search(self) -> None:
        most = 2 * self.layout.size
        while not self.elite.at_goal and self.budget.take(most):
            if not self.loaded:
                self.loaded = True
                self.graph.update(0, self.layout.size - 1)
            elif self.choose():
                self.forbid()
                self.budget.refund(most - self.graph.move(self.operation, self.option, self.index))
            if self.graph.makespan < self.best:
                self.record()

    def choose(self) -> bool:
        self.iteration += 1
        self.least, self.ties = 2 * _FORBIDDEN, 0
        self.length = self.graph.critical_path(self.path, self.chance)
        for step in range(self.length):
            operation = self.path[step]
            if self.graph.nodes[operation].robot >= 0:
                self.try_robots(operation)
                self.try_later(operation)
                self.try_sooner(operation)
        return self.ties > 0

    def try_robots(self, operation: int) -> None:
        nodes, options = self.graph.nodes, self.layout.options
        node = nodes + operation
        ready, behind = node.ready, node.behind
        left = nodes[node.previous].end + nodes[node.following].tail
        for option in range(options.start[operation], options.start[operation + 1]):
            duration = options.amount[option]
            extra = cython.cast(cython.longlong, self.thrift * (duration - node.duration))
            if ready + duration + behind + extra > self.least:
                return
            if option == node.option:
                continue
            robot = options.item[option]
            line, count = self.graph.lines[robot], self.graph.line_length[robot] + 1
            # Find the first operation that ends after this one is ready.
            index = 1
            while count > 1:
                half = count // 2
                index += half if nodes[line[index + half - 1]].end <= ready else 0
                count -= half
            least, best = _FORBIDDEN, index
            while True:
                tail = nodes[line[index]].tail
                estimate = max(ready, nodes[line[index - 1]].end) + max(behind, tail)
                best = index if estimate < least else best
                least = min(least, estimate)
                if tail <= behind:
                    break
                index += 1
            self.consider(max(left, least + duration), extra, operation, option, best)

    def try_later(self, operation: int) -> None:
        """On its own robot. A move inside a run of critical operations cannot shorten the path."""
        nodes, makespan = self.graph.nodes, self.graph.makespan
        node = nodes + operation
        passed, end, longest = nodes + node.following, nodes[node.previous].end, 0
        inside = node.end - node.duration == end and node.previous < self.layout.size
        if node.end + passed.tail < makespan:
            return
        while passed.tail > node.behind:
            end = max(end, passed.ready) + passed.duration
            longest = max(longest, end + passed.behind)
            tail = nodes[passed.following].tail
            last = passed.end + tail < makespan or not tail
            if last or not inside:
                through = max(end, node.ready) + node.duration + max(node.behind, tail)
                self.consider(max(longest, through), 0, operation, node.option, passed.index)
            if last:
                return
            passed = nodes + passed.following

    def try_sooner(self, operation: int) -> None:
        nodes, makespan, size = self.graph.nodes, self.graph.makespan, self.layout.size
        node = nodes + operation
        passed, tail, longest = nodes + node.previous, nodes[node.following].tail, 0
        inside = node.tail - node.duration == tail and tail > 0
        if passed.end + node.tail < makespan:
            return
        while passed < nodes + size and passed.end > node.ready:
            tail = max(tail, passed.behind) + passed.duration
            longest = max(longest, passed.ready + tail)
            end = nodes[passed.previous].end
            last = end + passed.tail < makespan or passed.previous >= size
            if last or not inside:
                through = max(end, node.ready) + node.duration + max(node.behind, tail)
                self.consider(max(longest, through), 0, operation, node.option, passed.index)
            if last:
                return
            passed = nodes + passed.previous

    def consider(self, estimate: int, extra: int, operation: int, option: int, index: int) -> None:
        if estimate + extra > self.least:
            return
        if self.until[option] > self.iteration and estimate >= self.best:
            estimate = _FORBIDDEN + self.until[option]
            extra = 0
        estimate += extra
        if estimate < self.least:
            self.least, self.ties = estimate, 0
        if estimate == self.least:
            self.ties += 1
            if self.ties == 1 or not self.chance.below(self.ties):
                self.operation, self.option, self.index = operation, option, index

    def forbid(self) -> None:
        """It may not come back to its robot for a while, nor may a neighbour undo a swap."""
        node = self.graph.nodes + self.operation
        until = self.iteration + 2 + self.chance.below(8 + 3 * self.length // 2)
        self.until[node.option] = until
        if self.option == node.option and abs(self.index - node.index) == 1:
            self.until[self.graph.nodes[self.graph.lines[node.robot][self.index]].option] = until

    def record(self) -> None:
        self.best = self.graph.makespan
        self.score[1] = max(self.best, self.earlier_end)
        if self.elite.wants(self.score):
            for operation in range(self.layout.size):
                node = self.graph.nodes + operation
                self.start[operation], self.end[operation] = node.end - node.duration, node.end
                if node.robot >= 0:
                    self.crew[self.layout.first_seat[operation]] = node.option
            self.elite.add(self.score, self.graph.order, self.start, self.end, self.crew)
