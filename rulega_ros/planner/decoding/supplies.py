# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The stock's part of a timeline: what can be taken from when on, and where there is room."""

from collections import Counter

import cython
from cython.cimports.rulega_ros.planner.decoding.units import give, take, time_with
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

_MOST_ENTRIES = 48
"""Past this, the oldest things count as given with the next, so that the state stays small."""


@cython.final
@cython.cclass
class Supplies:
    """A stock's things are a list of units, each there from when it was given. Its room is another,
    with each place free from when its thing was taken.

    A *feeder*, which is a stock with a refill, has only its level. That holds ``since`` its last
    refill ended. The next must end after the ``last_taking``, which would otherwise draw on it.
    One that is running already ends at ``refilled_at``. That is 0 once the level has it.
    """

    def __init__(self, data: ProblemData) -> None:
        self.data, self.memory, self.state_size = data, Memory(), 0
        stock, stocks = self.data.instance.stock, self.data.stocks
        self.entries = self.memory.zeros(stocks)
        self.levels = cython.cast(cython.pp_longlong, self.memory.zeros(stocks))
        self.rooms = cython.cast(cython.pp_longlong, self.memory.zeros(stocks))
        self.feeders = cython.cast("FeederState**", self.memory.zeros(stocks))
        coming = Counter([row[0] for row in stock.coming])
        for number in range(stocks):
            most = min(_MOST_ENTRIES, stock.capacity[number], self.data.size + coming[number])
            self.entries[number] = 2 + (most if number in stock.given or coming[number] else 0)
            lists = 2 if number in stock.given and stock.capacity[number] < NEVER else 1
            self.state_size += lists * (3 + 2 * self.entries[number])

    def fill(self, words: cython.p_longlong) -> None:
        """Keep the state in these words."""
        stock = self.data.instance.stock
        first_levels = stock.first_levels
        for number in range(self.data.stocks):
            if number in stock.refills:
                feeder = self.feeders[number] = cython.cast("FeederState*", words)
                feeder.level, feeder.last_taking = stock.level[number], -NEVER
                feeder.refilled_at = stock.refilled_at.get(number, 0)
            else:
                self.levels[number], words[0], words[2] = words, 1, stock.level[number]
            words += 3 + 2 * self.entries[number]
            if number in stock.given and stock.capacity[number] < NEVER:
                self.rooms[number], words[0] = words, 1
                words[2] = stock.capacity[number] - first_levels[number]
                words += 3 + 2 * self.entries[number]
        for given, count, time in stock.coming:
            number = given
            self.add(number, self.levels[number], count, time)

    def ready_time(self, form: int) -> int:
        """When there is what it takes, and room for what it gives. A feeder is taken as filled."""
        takes, time = self.data.takes, 0 * form
        for link in range(takes.start[form], takes.start[form + 1]):
            stock, taken = takes.item[link], takes.amount[link]
            if self.feeders[stock]:
                time = max(time, self.feeders[stock].since)
            elif taken:
                time = max(time, time_with(self.levels[stock], taken))
            if self.rooms[stock] and self.data.gives[link] > taken:
                time = max(time, time_with(self.rooms[stock], self.data.gives[link] - taken))
        return time

    def commit(self, form: int, start: int, end: int) -> None:
        takes = self.data.takes
        for link in range(takes.start[form], takes.start[form + 1]):
            stock, taken, given = takes.item[link], takes.amount[link], self.data.gives[link]
            feeder = self.feeders[stock]
            if feeder:
                if feeder.refilled_at and start >= feeder.refilled_at:
                    self.await_refill(stock)
                feeder.level -= taken
                feeder.last_taking = max(feeder.last_taking, start)
                continue
            if taken:
                take(self.levels[stock], taken, start)
            if given:
                self.add(stock, self.levels[stock], given, end)
            if self.rooms[stock] and given > taken:
                take(self.rooms[stock], given - taken, start)
            elif self.rooms[stock] and given < taken:
                self.add(stock, self.rooms[stock], taken - given, start)

    def await_refill(self, stock: int) -> None:
        """From here on, takings come after the refill that is running."""
        feeder = self.feeders[stock]
        feeder.level, feeder.since = self.data.stock_room[stock], feeder.refilled_at
        feeder.refilled_at = 0

    def add(self, stock: int, units: cython.p_longlong, count: int, time: int) -> None:
        give(units, count, time)
        if units[0] > self.entries[stock]:
            units[6] += units[4]
            units[0] -= 1
            copy(units + 3, units + 5, 2 * units[0] - 2)
