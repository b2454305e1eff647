# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The general decoder: each operation goes after what is already on its robots and resources.

It never fills an earlier gap, so its whole state is a few numbers, cheap to save and restore.
That loses nothing: any plan's operations, placed in order of start, come out no later.

A resource's *stock* says when its units are free for good: a count of entries, then a (time, units)
pair for each, by time. Units that a task holds are in no entry. The first entry, at time 0, is
negative while more is taken than is in service.
"""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.layout import Layout
from cython.cimports.rulega_ros.planner.memory import Memory, copy, listed

from rulega_ros.planner.draft import Draft
from rulega_ros.planner.instance import NEVER

Array = Any

BLOCKED = NEVER
"""The ready time of an operation that must wait for a task that has not ended yet."""


@cython.final
@cython.cclass
class Timeline:
    """A plan under construction. ``state`` is all that the next placement needs, besides ``end``.

    ``work`` is all the time that robots have spent on operations and tool changes.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.memory = layout, Memory()
        robots, tasks, stocks = self.layout.robots, self.layout.tasks, self.layout.stocks
        self.others = self.layout.other_uses
        self.stock_at = self.memory.zeros(self.layout.resources)
        self.state_size = 2 * robots + 3 * tasks + 1
        for resource, size in enumerate(stocks.sizes):
            self.stock_at[resource] = self.state_size
            self.state_size += size
        # Past the state are two spare pairs: one that is always free, and one that nobody reads.
        self.state = self.memory.zeros(self.state_size + 4)
        self.robot_free, self.robot_tool = self.state, self.state + robots
        self.task_end = self.state + 2 * robots
        self.task_left, self.held_from = self.task_end + tasks, self.task_end + 2 * tasks
        self.work = self.held_from + tasks
        self.start = self.memory.zeros(self.layout.size)
        self.end = self.memory.zeros(self.layout.size + 1)
        self.crew = self.memory.zeros(self.layout.seats)
        self.fill_steps(stocks.pairs)
        self.fill_blank(stocks.sizes)

    def fill_steps(self, pairs: list[list[int]]) -> None:
        """A step has one shape for most operations, so that placing them has little to branch on.

        Spares stand in for the predecessors and the pairs that an operation does not have.
        """
        size, links = self.layout.size, self.layout.predecessors
        self.steps = cython.cast(
            "Step*", self.memory.block(size * cython.sizeof(cython.cast("Step*", cython.NULL)[0]))
        )
        for operation in range(size):
            step, first, own = self.steps + operation, links.start[operation], pairs[operation]
            count = links.start[operation + 1] - first
            for index in range(2):
                step.predecessor[index] = links.item[first + index] if index < count else size
                step.wait[index] = links.amount[first + index] if index < count else 0
                step.read[index], step.write[index] = self.state_size, self.state_size + 2
                if index < len(own):
                    step.read[index] = step.write[index] = self.stock_at[own[index]]
            step.release, step.task = self.layout.release[operation], self.layout.task_of[operation]
            step.tool, step.seat = self.layout.tool[operation], self.layout.first_seat[operation]
            step.seats = self.layout.first_seat[operation + 1] - step.seat
            uses = self.others.start[operation + 1] - self.others.start[operation]
            step.has_more = count > 2 or uses > 0

    def fill_blank(self, sizes: list[int]) -> None:
        copy(self.robot_free, self.layout.robot_ready, self.layout.robots)
        copy(self.robot_tool, self.layout.robot_tool, self.layout.robots)
        copy(self.task_end, self.layout.task_end, self.layout.tasks)
        copy(self.task_left, self.layout.task_size, self.layout.tasks)
        for task in range(self.layout.tasks):
            holds = self.layout.holds.start[task] < self.layout.holds.start[task + 1]
            self.held_from[task] = -1 if holds and not self.layout.task_holding[task] else 0
        for resource in range(self.layout.resources):
            stock = self.state + self.stock_at[resource]
            if sizes[resource] > 2:
                stock[0], stock[2] = 1, self.layout.unheld[resource]
            elif self.layout.unheld[resource] == 1:
                stock[1] = BLOCKED
        for taken, units, until in self.layout.instance.busy:
            stock = self.state + self.stock_at[cython.cast(cython.longlong, taken)]
            if sizes[taken] > 2:
                stock[2] -= units
                _give(stock, units, until)
            for _ in range(units if sizes[taken] == 2 else 0):
                _take_pair(stock, stock, 0, until)
        self.blank = self.memory.zeros(self.state_size)
        copy(self.blank, self.state, self.state_size)

    def ready_time(self, operation: int) -> int:
        """When everything but the robots allows it to start. Its predecessors must be placed."""
        step = self.steps + operation
        time = self.held_from[step.task]
        if time < 0:
            time = self.acquisition_time(operation)
        if step.has_more:
            time = max(time, self.further_ready_time(operation))
        time = max(time, step.release, self.state[step.read[0]], self.state[step.read[1]])
        first, second = self.end[step.predecessor[0]], self.end[step.predecessor[1]]
        return max(time, first + step.wait[0], second + step.wait[1])

    def further_ready_time(self, operation: int) -> int:
        links, time = self.layout.predecessors, 0
        for link in range(links.start[operation] + 2, links.start[operation + 1]):
            time = max(time, self.end[links.item[link]] + links.amount[link])
        links = self.others
        for link in range(links.start[operation], links.start[operation + 1]):
            stock = self.state + self.stock_at[links.item[link]]
            time = max(time, _time_with(stock, links.amount[link]))
        return time

    def acquisition_time(self, operation: int) -> int:
        task, holds, time = self.layout.task_of[operation], self.layout.holds, 0
        for link in range(holds.start[task], holds.start[task + 1]):
            units = holds.amount[link] + self.layout.units_used(operation, holds.item[link])
            time = max(time, _time_with(self.state + self.stock_at[holds.item[link]], units))
        return time

    def change_time(self, robot: int, tool: int) -> int:
        differs = 1 if tool != self.robot_tool[robot] else 0
        return self.layout.robot_change[robot] * (differs if tool else 0)

    def choose_crew(self, operation: int, ready: int) -> None:
        """Those who would end first; among equals, who needs no tool change and has idled least."""
        options, first = self.layout.options, self.layout.first_seat[operation]
        for seat in range(first, self.layout.first_seat[operation + 1]):
            best_end, best_loss = BLOCKED, BLOCKED
            for option in range(options.start[operation], options.start[operation + 1]):
                robot = options.item[option]
                change = self.change_time(robot, self.layout.tool[operation])
                end = max(ready, self.robot_free[robot] + change) + options.amount[option]
                loss = end - self.robot_free[robot] + 1024 * change
                if end > best_end or (end == best_end and loss >= best_loss):
                    continue
                other = first
                while other < seat and self.crew[other] != option:
                    other += 1
                if other == seat:
                    best_end, best_loss, self.crew[seat] = end, loss, option

    def fit(self, operation: int, ready: int) -> None:
        """Work out its start and end with its present crew."""
        step, duration = self.steps + operation, self.layout.duration[operation]
        for seat in range(step.seat, step.seat + step.seats):
            robot = self.layout.options.item[self.crew[seat]]
            ready = max(ready, self.robot_free[robot] + self.change_time(robot, step.tool))
            duration = max(duration, self.layout.options.amount[self.crew[seat]])
        self.start[operation], self.end[operation] = ready, ready + duration

    def commit(self, operation: int) -> None:
        """Take its robots and resources for the times that ``fit`` gave."""
        step, start, end = self.steps + operation, self.start[operation], self.end[operation]
        for seat in range(step.seat, step.seat + step.seats):
            self.occupy(self.layout.options.item[self.crew[seat]], step.tool, start, end)
        self.take_resources(operation, start, end)

    def occupy(self, robot: int, tool: int, start: int, end: int) -> None:
        work, mounted = end - start + self.change_time(robot, tool), self.robot_tool[robot]
        self.robot_free[robot], self.robot_tool[robot] = end, tool if tool else mounted
        self.work[0] += work

    def take_resources(self, operation: int, start: int, end: int) -> None:
        step = self.steps + operation
        if step.has_more or self.held_from[step.task] < 0:
            self.take_stocks(operation, start, end)
        _take_pair(self.state + step.read[0], self.state + step.write[0], start, end)
        _take_pair(self.state + step.read[1], self.state + step.write[1], start, end)
        self.task_end[step.task] = max(self.task_end[step.task], end)
        left = self.task_left[step.task] - 1
        self.task_left[step.task] = left
        if not left:
            self.release(step.task)

    def take_stocks(self, operation: int, start: int, end: int) -> None:
        task, links = self.layout.task_of[operation], self.layout.holds
        if self.held_from[task] < 0:
            for link in range(links.start[task], links.start[task + 1]):
                stock = self.state + self.stock_at[links.item[link]]
                since = _take(stock, links.amount[link], start)
                self.held_from[task] = max(self.held_from[task], since)
        links = self.others
        for link in range(links.start[operation], links.start[operation + 1]):
            stock = self.state + self.stock_at[links.item[link]]
            _take(stock, links.amount[link], start)
            _give(stock, links.amount[link], end)

    def release(self, task: int) -> None:
        holds = self.layout.holds
        for link in range(holds.start[task], holds.start[task + 1]):
            stock = self.state + self.stock_at[holds.item[link]]
            _give(stock, holds.amount[link], self.task_end[task])

    def place(self, order: Array, first: int, last: int) -> int:
        """Place ``order[first:last]``, and return the position reached: less, if one is blocked.

        An operation whose first seat is negative gets the best crew.
        """
        options = self.layout.options
        for position in range(first, last):
            operation = order[position]
            step, ready = self.steps + operation, self.ready_time(operation)
            if ready == BLOCKED:
                return position
            option = self.crew[step.seat]
            if step.seats == 1 and option >= 0:
                robot = options.item[option]
                start = max(ready, self.robot_free[robot] + self.change_time(robot, step.tool))
                end = start + options.amount[option]
                self.occupy(robot, step.tool, start, end)
                self.take_resources(operation, start, end)
                self.start[operation], self.end[operation] = start, end
                continue
            if option < 0:
                self.choose_crew(operation, ready)
            self.fit(operation, ready)
            self.commit(operation)
        return last

    def draft(self, order: Array) -> Draft:
        size, score = self.layout.size, self.memory.zeros(2 * self.layout.levels)
        self.layout.measure(self.task_end, score)
        return Draft(
            tuple(listed(score, 2 * self.layout.levels)),
            listed(order, size),
            listed(self.start, size),
            listed(self.end, size),
            listed(self.crew, self.layout.seats),
        )


def _take_pair(source: Array, target: Array, start: int, end: int) -> None:
    """Take the unit that was freed last, of those free at ``start``."""
    sooner, later = source[0], source[1]
    left = sooner if later <= start else later
    target[0], target[1] = min(left, end), max(left, end)


def _time_with(stock: Array, units: int) -> int:
    """When this many units are free."""
    for entry in range(1, stock[0] + 1):
        units -= stock[2 * entry]
        if units <= 0:
            return stock[2 * entry - 1]
    return BLOCKED


def _take(stock: Array, units: int, time: int) -> int:
    """Of the units free at ``time``, remove those freed last, and return when they all were."""
    count = stock[0]
    last = count
    while stock[2 * last - 1] > time:
        last -= 1
    since, kept = stock[2 * last - 1], last
    while kept > 1 and units >= stock[2 * kept]:
        units -= stock[2 * kept]
        kept -= 1
    stock[2 * kept] -= units
    for entry in range(last + 1, count + 1):
        kept += 1
        stock[2 * kept - 1], stock[2 * kept] = stock[2 * entry - 1], stock[2 * entry]
    # Stale entries would make equal states look different.
    for entry in range(kept + 1, count + 1):
        stock[2 * entry - 1], stock[2 * entry] = 0, 0
    stock[0] = kept
    return since


def _give(stock: Array, units: int, time: int) -> None:
    entry = stock[0]
    stock[0] += 1
    while stock[2 * entry - 1] > time:
        stock[2 * entry + 1], stock[2 * entry + 2] = stock[2 * entry - 1], stock[2 * entry]
        entry -= 1
    stock[2 * entry + 1], stock[2 * entry + 2] = time, units
