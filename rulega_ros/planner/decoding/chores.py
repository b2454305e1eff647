# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Work that no task asks for: refills, and tool changes that are planned on their own."""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.decoding.hours import working_time
from cython.cimports.rulega_ros.planner.decoding.timeline import Timeline
from cython.cimports.rulega_ros.planner.decoding.units import give, take, time_with
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory, copy

from rulega_ros.planner.problem.solution import Chore

JobPointer = Any
Links = Any
"""The structs ``Job`` and ``Rows`` of the .pxd files, for which Python has no names."""


@cython.final
@cython.cclass
class Chores:
    """A chore goes onto the timeline just before the operation that needs it, and then starts as
    early as its robots allow. So no order of operations lacks one.

    To have it done sooner, ahead of its helper's other work, an earlier operation *hosts* it. The
    number of a hosted chore says what it is for: a machine and a tool, or else a stock, counted on
    from the robots. It also names the helper, or nobody for whoever is done first.
    An operation ``awaits`` a refill that is running already, in place of a new one.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.memory, self.count = timeline, Memory(), 0
        self.data, self.crews = self.timeline.data, self.timeline.crews
        most = 2 * self.data.robots + self.data.stocks + 2 if self.data.has_chores else 0
        self.saved = self.memory.zeros(self.timeline.state_size if most else 0)
        self.jobs = cython.cast("Job*", self.memory.zeros(7 * most))

    def fit(self, operation: int) -> bool:
        """Work out its times with the chores that it needs, and leave the timeline as it is."""
        if not self.crews.modes[operation].has_chores:
            return self.timeline.fit(operation)
        copy(self.saved, self.timeline.state, self.timeline.state_size)
        fits = self.prepare(operation) and self.timeline.fit(operation)
        if self.count or self.awaits:
            copy(self.timeline.state, self.saved, self.timeline.state_size)
        return fits

    def prepare(self, operation: int) -> bool:
        """Do the chore that it hosts, and those that it needs. False if one cannot be done now."""
        mode, takes = self.crews.modes + operation, self.data.takes
        self.count, self.timeline.busy_robot, self.timeline.busy_resource = 0, -1, -1
        self.awaits = False
        hosted = self.crews.crew[self.data.first_chore + operation]
        if (hosted and not self.do_hosted(hosted - 1)) or not self.mount_for_spans(operation):
            return False
        for seat in range(mode.seats):
            robot = self.crews.robot_in(operation, seat)
            tool = self.crews.tool_on(operation, robot)
            if not tool and self.timeline.robots[robot].is_promised:
                return False
            if not self.change(robot, tool, self.data.robots):
                return False
        for link in range(takes.start[mode.form], takes.start[mode.form + 1]):
            feeder = self.timeline.supplies.feeders[takes.item[link]]
            is_short = feeder != cython.NULL and feeder.level < takes.amount[link]
            if is_short and not self.refill(takes.item[link], self.data.robots):
                return False
        return True

    def do_hosted(self, chore: int) -> bool:
        """A tool that is mounted so is *promised*: the machine's next operation must need it."""
        helper, rest = chore % (self.data.robots + 1), chore // (self.data.robots + 1)
        tool, subject = rest % self.data.tools, rest // self.data.tools
        if subject >= self.data.robots:
            stock = subject - self.data.robots
            is_full = self.timeline.supplies.feeders[stock].level >= self.data.stock_room[stock]
            return is_full or self.refill(stock, helper)
        if not self.change(subject, tool, helper):
            return False
        if self.count:
            self.timeline.robots[subject].is_promised = True
        return True

    def mount_for_spans(self, operation: int) -> bool:
        opens, members = self.data.opens, self.data.members
        for index in range(opens.start[operation], opens.start[operation + 1]):
            span, tool = opens.item[index], 0 * operation
            for link in range(members.start[span], members.start[span + 1]):
                mode = self.crews.modes + members.item[link]
                tool = tool if tool or not mode.seats else mode.tool
            if not self.change(self.crews.robot_of_span(span), tool, self.data.robots):
                return False
        return True

    def change(self, machine: int, tool: int, helper: int) -> bool:
        """Mount the tool, if there is one and this robot's changes are chores."""
        robot = self.timeline.robots + machine
        if not tool or not self.data.is_changed_empty[machine] or robot.tool == tool:
            return True
        if robot.span >= 0 or robot.is_promised or self.count > 2 * self.data.robots:
            self.timeline.busy_robot = machine if robot.span >= 0 else -1
            return False
        length, ready = (
            self.data.change_time(machine, robot.tool, tool),
            max(robot.free, robot.clear),
        )
        job = self.begin(machine, tool, -1, self.data.robot_home[machine] * self.data.has_travel)
        if self.data.needs_changer[machine]:
            self.choose(job, self.data.changers, machine, helper, ready, 0, length)
        else:
            job.start = working_time(self.data, machine, ready, length)
            job.end = job.start + length
        if not self.finish(job):
            return False
        robot.free, robot.tool, robot.work = job.end, tool, robot.work + length
        if self.timeline.batches.of[machine]:
            self.timeline.batches.of[machine].kind = 0
        return True

    def refill(self, stock: int, helper: int) -> bool:
        feeder, uses = self.timeline.supplies.feeders[stock], self.data.uses
        if feeder.refilled_at:
            self.timeline.supplies.await_refill(stock)
            self.awaits = True
            return True
        row, ready = self.data.forms + stock, feeder.since
        for link in range(uses.start[row], uses.start[row + 1]):
            ready = max(ready, time_with(self.timeline.units[uses.item[link]], uses.amount[link]))
            if ready >= NEVER:
                self.timeline.busy_resource = uses.item[link]
                return False
        job = self.begin(-1, 0, stock, self.data.refill_place[stock])
        least_end = feeder.last_taking + self.data.moment
        if self.data.refill_row[stock] >= 0:
            self.choose(
                job, self.data.options, self.data.refill_row[stock], helper, ready, least_end, 0
            )
        else:
            job.end = max(least_end, ready + self.data.refill_time[stock])
            job.start = job.end - self.data.refill_time[stock]
        if not self.finish(job):
            return False
        for link in range(uses.start[row], uses.start[row + 1]):
            take(self.timeline.units[uses.item[link]], uses.amount[link], job.start)
            give(self.timeline.units[uses.item[link]], uses.amount[link], job.end)
        feeder.level, feeder.since = self.data.stock_room[stock], job.end
        return True

    def begin(self, machine: int, tool: int, stock: int, place: int) -> JobPointer:
        job = self.jobs + self.count
        job.machine, job.tool, job.stock, job.place = machine, tool, stock, place
        job.helper, job.end = -1, NEVER
        return job

    def choose(
        self,
        job: JobPointer,
        helpers: Links,
        row: int,
        wanted: int,
        ready: int,
        least_end: int,
        length: int,
    ) -> None:
        """The helper who is done first, and of equals the one with the shortest way."""
        shortest, machine = NEVER, job.machine if job.machine >= 0 else self.data.robots
        for link in range(helpers.start[row], helpers.start[row + 1]):
            number, time = helpers.item[link], length + helpers.amount[link]
            robot = self.timeline.robots + number
            if wanted not in (number, self.data.robots):
                continue
            if robot.span >= 0:
                self.timeline.busy_robot = number
                continue
            trip = self.data.arrivals[number][job.place * self.data.places + robot.place]
            start = (
                working_time(self.data, number, robot.free, trip) if trip else robot.free
            ) + trip
            start = max(start, robot.clear, ready, least_end - time)
            start = self.common_time(number, machine, start, time)
            if start + time < job.end or (start + time == job.end and trip < shortest):
                job.helper, job.start, job.end, shortest = number, start, start + time, trip

    def common_time(self, one: int, other: int, time: int, length: int) -> int:
        tried, limit = -1 + 0 * time, max(time, self.data.settled) + 2 * self.data.period
        while self.data.has_breaks and tried != time:
            tried = working_time(self.data, one, time, length)
            time = working_time(self.data, other, tried, length)
            if time > limit:
                return NEVER
        return time

    def finish(self, job: JobPointer) -> bool:
        """Book the job and its helper's time, if it has been given times."""
        if job.end >= NEVER:
            return False
        if job.helper >= 0:
            robot = self.timeline.robots + job.helper
            trip = self.data.arrivals[job.helper][job.place * self.data.places + robot.place]
            robot.work += trip + job.end - job.start
            robot.free, robot.place = job.end, job.place if job.place else robot.place
        self.count += 1
        self.timeline.chores_done[0] = self.timeline.chores_done[0] + 1
        return True

    def done(self) -> list[Chore]:
        """What the last ``prepare`` did."""
        chores = []
        for index in range(self.count):
            job = self.jobs + index
            chores.append(
                Chore(job.machine, job.tool, job.stock, job.helper, job.place, job.start, job.end)
            )
        return chores


def chore_number(data: ProblemData, subject: int, tool: int, helper: int) -> int:
    return 1 + helper + (data.robots + 1) * (tool + data.tools * subject)


def chores_for(data: ProblemData, operations: list[int]) -> list[int]:
    """The numbers of all that these operations may need, each by whoever is done first."""
    problem = cython.declare(ProblemData, data)
    instance, found = problem.instance, {}
    for operation in operations:
        for form in instance.forms.of(operation):
            tool = instance.changeovers.of_form[form]
            for robot in instance.robots_of(operation) if tool else ():
                if instance.changeovers.needs_changer[robot]:
                    found[chore_number(problem, robot, tool, problem.robots)] = True
            for stock in instance.stock.refills.keys() & instance.stock.takes.items(form):
                found[chore_number(problem, problem.robots + stock, 0, problem.robots)] = True
    return list(found)


def refill_chore(data: ProblemData, name: str) -> int:
    """The number of this stock's refill, by whoever is done first."""
    problem = cython.declare(ProblemData, data)
    stock = problem.instance.stock.names.index(name)
    return chore_number(problem, problem.robots + stock, 0, problem.robots)
