# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The general decoder: each operation goes after what is already on its robots and resources.

It never fills an earlier gap, so its whole state is a few numbers, cheap to save and restore.
That loses nothing: any plan's operations, placed in order of start, come out no later.

A resource's *stock* says when its units are free for good: a count of entries, then a (time, units)
pair for each, by time. Units that a task holds are in no entry. The first entry, at time 0, is
negative while more is taken than is in service.
"""

from collections import Counter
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
    """A plan under construction. ``state`` is all that the next placement needs, besides ``end``."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.memory = layout, Memory()
        robots, tasks = self.layout.robots, self.layout.tasks
        self.exclusive = self.memory.zeros(self.layout.resources)
        self.stock_at = self.memory.zeros(self.layout.resources)
        self.state_size = 2 * robots + 3 * tasks + 1
        for resource, size in enumerate(self.stock_sizes()):
            self.stock_at[resource] = self.state_size
            self.state_size += size
        self.state = self.memory.zeros(self.state_size)
        self.robot_free, self.robot_tool = self.state, self.state + robots
        self.task_end = self.state + 2 * robots
        self.task_left, self.held_from = self.task_end + tasks, self.task_end + 2 * tasks
        self.work = self.held_from + tasks
        self.start = self.memory.zeros(self.layout.size)
        self.end = self.memory.zeros(self.layout.size)
        self.crew = self.memory.zeros(self.layout.seats)
        self.fill_blank()

    def stock_sizes(self) -> list[int]:
        """An exclusive resource has one unit that nobody holds: its stock is just one time."""
        instance = self.layout.instance
        held, sizes = set(instance.holds.item), []
        givers = Counter([*instance.uses.item, *instance.holds.item])
        owed = [0] * self.layout.resources
        for resource, units, _ in instance.busy:
            givers[resource] += 1
            owed[resource] += units
        for resource, capacity in enumerate(instance.capacity):
            self.exclusive[resource] = capacity == 1 and resource not in held
            # Every entry but the first has a unit in it, and was made by something that ended.
            units = capacity + owed[resource] + max(0, -self.layout.unheld[resource])
            sizes.append(1 if self.exclusive[resource] else 3 + 2 * min(givers[resource], units))
        return sizes

    def fill_blank(self) -> None:
        copy(self.robot_free, self.layout.robot_ready, self.layout.robots)
        copy(self.robot_tool, self.layout.robot_tool, self.layout.robots)
        copy(self.task_end, self.layout.task_end, self.layout.tasks)
        copy(self.task_left, self.layout.task_size, self.layout.tasks)
        for task in range(self.layout.tasks):
            holds = self.layout.holds.start[task] < self.layout.holds.start[task + 1]
            self.held_from[task] = -1 if holds and not self.layout.task_holding[task] else 0
        for resource in range(self.layout.resources):
            if not self.exclusive[resource]:
                stock = self.state + self.stock_at[resource]
                stock[0], stock[2] = 1, self.layout.unheld[resource]
        for taken, units, until in self.layout.instance.busy:
            resource = cython.cast(cython.longlong, taken)
            stock = self.state + self.stock_at[resource]
            if self.exclusive[resource]:
                stock[0] = until
            else:
                stock[2] -= units
                _give(stock, units, until)
        self.blank = self.memory.zeros(self.state_size)
        copy(self.blank, self.state, self.state_size)

    def reset(self) -> None:
        copy(self.state, self.blank, self.state_size)

    def ready_time(self, operation: int) -> int:
        """When everything but the robots allows it to start. Its predecessors must be placed."""
        time = self.held_from[self.layout.task_of[operation]]
        if time < 0:
            time = self.acquisition_time(operation)
        time = max(time, self.layout.release[operation])
        links = self.layout.predecessors
        for link in range(links.start[operation], links.start[operation + 1]):
            time = max(time, self.end[links.item[link]] + links.amount[link])
        links = self.layout.uses
        for link in range(links.start[operation], links.start[operation + 1]):
            stock = self.state + self.stock_at[links.item[link]]
            if self.exclusive[links.item[link]]:
                time = max(time, stock[0])
            else:
                time = max(time, _time_with(stock, links.amount[link]))
        return time

    def acquisition_time(self, operation: int) -> int:
        task, holds, time = self.layout.task_of[operation], self.layout.holds, 0
        for link in range(holds.start[task], holds.start[task + 1]):
            units = holds.amount[link] + self.layout.units_used(operation, holds.item[link])
            time = max(time, _time_with(self.state + self.stock_at[holds.item[link]], units))
        return time

    def robot_time(self, robot: int, operation: int) -> int:
        """When the robot is free and has the tool."""
        tool = self.layout.tool[operation]
        if tool and tool != self.robot_tool[robot]:
            return self.robot_free[robot] + self.layout.robot_change[robot]
        return self.robot_free[robot]

    def choose_crew(self, operation: int, ready: int) -> None:
        """Those who would end first; among equals, who needs no tool change and has idled least."""
        options, first = self.layout.options, self.layout.first_seat[operation]
        for seat in range(first, self.layout.first_seat[operation + 1]):
            best_end, best_loss = BLOCKED, BLOCKED
            for option in range(options.start[operation], options.start[operation + 1]):
                robot = options.item[option]
                time = self.robot_time(robot, operation)
                end = max(ready, time) + options.amount[option]
                loss = end - self.robot_free[robot] + 1024 * (time - self.robot_free[robot])
                if end > best_end or (end == best_end and loss >= best_loss):
                    continue
                other = first
                while other < seat and self.crew[other] != option:
                    other += 1
                if other == seat:
                    best_end, best_loss, self.crew[seat] = end, loss, option

    def fit(self, operation: int, ready: int) -> None:
        """Work out its start and end with its present crew."""
        duration = self.layout.duration[operation]
        for seat in range(self.layout.first_seat[operation], self.layout.first_seat[operation + 1]):
            ready = max(ready, self.robot_time(self.layout.options.item[self.crew[seat]], operation))
            duration = max(duration, self.layout.options.amount[self.crew[seat]])
        self.start[operation], self.end[operation] = ready, ready + duration

    def commit(self, operation: int) -> None:
        """Take its robots and resources for the times that ``fit`` gave."""
        start, end = self.start[operation], self.end[operation]
        task, tool = self.layout.task_of[operation], self.layout.tool[operation]
        for seat in range(self.layout.first_seat[operation], self.layout.first_seat[operation + 1]):
            robot = self.layout.options.item[self.crew[seat]]
            self.work[0] += end - start + self.robot_time(robot, operation) - self.robot_free[robot]
            self.robot_free[robot] = end
            self.robot_tool[robot] = tool if tool else self.robot_tool[robot]
        if self.held_from[task] < 0:
            self.acquire(task, start)
        uses = self.layout.uses
        for link in range(uses.start[operation], uses.start[operation + 1]):
            stock = self.state + self.stock_at[uses.item[link]]
            if self.exclusive[uses.item[link]]:
                stock[0] = end
            else:
                _take(stock, uses.amount[link], start)
                _give(stock, uses.amount[link], end)
        self.task_end[task] = max(self.task_end[task], end)
        self.task_left[task] -= 1
        if not self.task_left[task]:
            self.release(task)

    def acquire(self, task: int, start: int) -> None:
        holds = self.layout.holds
        for link in range(holds.start[task], holds.start[task + 1]):
            since = _take(self.state + self.stock_at[holds.item[link]], holds.amount[link], start)
            self.held_from[task] = max(self.held_from[task], since)

    def release(self, task: int) -> None:
        holds = self.layout.holds
        for link in range(holds.start[task], holds.start[task + 1]):
            stock = self.state + self.stock_at[holds.item[link]]
            _give(stock, holds.amount[link], self.task_end[task])

    def place(self, order: Array, first: int, last: int) -> int:
        """Place ``order[first:last]``, and return the position reached: less, if one is blocked.

        An operation whose first seat is negative gets the best crew.
        """
        for position in range(first, last):
            operation = order[position]
            ready = self.ready_time(operation)
            if ready == BLOCKED:
                return position
            if self.crew[self.layout.first_seat[operation]] < 0:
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
    stock[0] = kept
    return since


def _give(stock: Array, units: int, time: int) -> None:
    entry = stock[0]
    stock[0] += 1
    while stock[2 * entry - 1] > time:
        stock[2 * entry + 1], stock[2 * entry + 2] = stock[2 * entry - 1], stock[2 * entry]
        entry -= 1
    stock[2 * entry + 1], stock[2 * entry + 2] = time, units
