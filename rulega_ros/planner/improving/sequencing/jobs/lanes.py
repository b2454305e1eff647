# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""A plan as the order of claims on each lane, and the arcs that it gives the network."""

from typing import Any

import cython
from cython.cimports.libc.string import memmove
from cython.cimports.rulega_ros.planner.decoding.timeline import Timeline
from cython.cimports.rulega_ros.planner.improving.sequencing.jobs.network import Network
from cython.cimports.rulega_ros.planner.improving.sequencing.setups import setup_time
from cython.cimports.rulega_ros.planner.problem.data import NEVER, ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.improving.sequencing.jobs.routes import Routes
from rulega_ros.planner.problem.solution import Solution

ClaimPointer = Any
WorkPointer = Any
"""To the structs of the .pxd file, for which Python has no names."""


@cython.final
@cython.cclass
class Lanes:
    """The network has a point for each operation's start, then the ``origin``, a *goal* for each
    task's end, and one for each window that is open already. A lane begins with a claim of the
    origin's. A claim is ``freed`` so long after its closer starts, and each of its *works* says how
    it leaves the robot. Jobs that are ``is_out`` have no claims and no arcs.

    Two parts cannot trade places in no time, so a lane that is freed in an instant stays taken for
    ``instant`` longer. That makes such a trade a cycle.
    """

    def __init__(self, data: ProblemData, timeline: Timeline, routes: Routes) -> None:
        self.data, self.crews, self.memory = data, timeline.crews, Memory()
        self.origin, self.first_goal = self.data.size, self.data.size + 1
        self.first_deadline, self.instant = self.first_goal + self.data.tasks, 1
        self.has_setups, self.is_out = routes.has_setups, self.memory.zeros(len(routes.jobs))
        self.job_of, self.rest = (
            self.memory.copy_of(routes.job_of),
            self.memory.copy_of(routes.rest),
        )
        self.rigid, instance = self.memory.copy_of(routes.rigid), self.data.instance
        self.deadline_of = self.memory.zeros(self.data.size)
        for index in range(self.data.deadlines):
            self.deadline_of[self.data.deadline_of[index]] = self.first_deadline + index
        arcs = len(instance.predecessors.item) + len(instance.spans.windows.item)
        arcs += 3 * instance.size + sum([5 + len(each.works) for each in routes.claims])
        anchors = [number for number in instance.order if routes.rigid[number] < 0]
        fixed = 1 + self.data.tasks + self.data.deadlines
        self.network = Network(instance.size, anchors, fixed, arcs + len(routes.ready))
        self.fill_claims(routes)
        self.fill_lanes(routes, timeline)

    def fill_claims(self, routes: Routes) -> None:
        self.claims = cython.cast("Claim*", self.memory.zeros(17 * (len(routes.claims) + 1)))
        claim, room = self.claims, sum([1 + len(each.works) for each in routes.claims])
        work = cython.cast("Work*", self.memory.zeros(5 * room))
        for each in routes.claims:
            claim.job, claim.closer, claim.least = each.job, each.closer, each.least
            claim.opener = each.opener if each.opener >= 0 else self.origin
            claim.holder, claim.seat, claim.is_span = each.holder, each.seat, each.is_span
            claim.first_lane, claim.units, claim.first_work = each.lane, each.units, work
            is_idle = routes.has_setups and each.lane < self.data.robots
            for operation in each.works or [-1] * is_idle:
                work.operation, claim.last_work = operation, work
                work, claim.works = work + 1, claim.works + 1
            claim += 1
        claim.job = -1

    def fill_lanes(self, routes: Routes, timeline: Timeline) -> None:
        self.count, sizes = len(routes.ready), routes.lane_sizes()
        self.lanes = cython.cast("Lane*", self.memory.zeros(4 * self.count))
        for number in range(self.count):
            lane, claim = self.lanes + number, cython.cast("Claim*", self.memory.zeros(17))
            lane.claims = cython.cast("Claim**", self.memory.zeros(sizes[number] + 2))
            lane.kept = cython.cast("Claim**", self.memory.zeros(sizes[number] + 2))
            lane.claims[0] = claim
            claim.job, claim.opener, claim.closer = -1, self.origin, self.origin
            claim.freed = routes.ready[number]
            if number < self.data.robots:
                robot, work = timeline.robots + number, cython.cast("Work*", self.memory.zeros(5))
                claim.last_work, work.worker, work.done = work, self.origin, robot.free
                claim.freed = max(robot.free, robot.clear if robot.clear < NEVER else 0)
                work.place, work.mounted = robot.place, robot.tool

    def load(self, solution: Solution, by_job: bool) -> None:
        """The crews must be the solution's. A claim on a resource takes the unit freed first.

        ``by_job`` puts the jobs one after another, in the order in which they start.
        """
        delays = {}  # type: dict[int, int]
        last = max(solution.end) + 1
        for operation in solution.by_start():
            delays.setdefault(self.job_of[operation], len(delays) * last if by_job else 0)
        position = {number: place for place, number in enumerate(solution.order)}
        turns, claim, free = [], self.claims, []
        while claim.job >= 0:
            delay = delays[claim.job]
            start = solution.start[claim.opener] + delay if claim.opener < self.origin else -1
            end = solution.end[claim.closer] + delay
            turns.append((start, end, position[claim.closer], claim - self.claims))
            claim += 1
        for number in range(self.count):
            self.lanes[number].count = 1
            free.append(self.lanes[number].claims[0].freed)
        for _, end, _, index in sorted(turns):
            claim = self.claims + cython.cast(cython.longlong, index)
            number = self.lane_of(claim)
            if number >= 0:
                for other in range(number + 1, number + claim.units):
                    number = other if free[other] < free[number] else number
                self.insert(claim, number, self.lanes[number].count)
                free[number] = end
        for point in range(self.data.size):
            self.network.nodes[point].time = solution.start[point] + delays[self.job_of[point]]

    def lane_of(self, claim: ClaimPointer) -> int:
        """The first that it may take under the present crews; or -1 if it needs none."""
        if claim.units:
            return claim.first_lane if claim.is_span or self.crews.modes[claim.opener].uses else -1
        if not claim.is_span and claim.seat >= self.crews.modes[claim.holder].seats:
            return -1
        robot = self.crews.robot_in(claim.holder, claim.seat)
        return robot if robot < self.data.robots else -1

    def insert(self, claim: ClaimPointer, number: int, position: int) -> None:
        lane = self.lanes + number
        place = lane.claims + position
        claim.lane, claim.before = number, place[-1]
        claim.after = place[0] if position < lane.count else cython.NULL
        claim.before.after = claim
        if claim.after:
            claim.after.before = claim
        memmove(place + 1, place, 8 * (lane.count - position))
        place[0], lane.count = claim, lane.count + 1

    def remove(self, claim: ClaimPointer, position: int) -> None:
        lane = self.lanes + claim.lane
        claim.before.after, lane.count = claim.after, lane.count - 1
        if claim.after:
            claim.after.before = claim.before
        memmove(lane.claims + position, lane.claims + position + 1, 8 * (lane.count - position))

    def drop_jobs(self) -> None:
        """Remove the claims of those that are out."""
        for number in range(self.count):
            lane, count = self.lanes + number, 1
            for position in range(1, lane.count):
                lane.claims[count] = lane.claims[position]
                count += 1 - self.is_out[lane.claims[position].job]
            lane.count = count

    def keep(self) -> None:
        for number in range(self.count):
            lane = self.lanes + number
            lane.kept_count = lane.count
            memmove(lane.kept, lane.claims, 8 * lane.count)
        self.crews.keep()

    def revert(self) -> None:
        for number in range(self.count):
            lane = self.lanes + number
            lane.count = lane.kept_count
            memmove(lane.claims, lane.kept, 8 * lane.count)
        self.crews.revert(0)

    def connect(self) -> bool:
        """Make the network anew, and find its heads. False if the lanes' orders cannot be kept."""
        self.network.clear()
        for task in range(self.data.tasks):
            self.network.nodes[self.first_goal + task].paths[0] = self.data.task_end[task]
        for index in range(self.data.size):
            operation = self.data.order[index]
            if not self.is_out[self.job_of[operation]] and not self.add(operation):
                return False
        for number in range(self.count):
            lane = self.lanes + number
            for position in range(1, lane.count):
                claim = lane.claims[position]
                claim.lane, claim.before = number, lane.claims[position - 1]
                claim.freed = self.crews.modes[claim.closer].duration
                if not self.follow(claim.before, claim):
                    return False
                for index in range(claim.works):
                    if not self.work(claim, index):
                        return False
        return self.network.find_heads()

    def add(self, operation: int) -> bool:
        """With the arcs of its own task. While it is being fitted, each has one to its goal."""
        modes, links, windows = self.crews.modes, self.data.predecessors, self.data.windows
        node, rigid = self.network.nodes + operation, self.rigid[operation]
        node.is_present, self.network.effort = True, self.network.effort + 2
        if modes[operation].duration >= NEVER:
            return False
        if rigid >= 0:
            before = links.item[rigid]
            node.anchor = self.network.nodes[before].anchor
            node.offset = self.network.nodes[before].offset + modes[before].duration
            node.offset += links.amount[rigid]
        for link in range(links.start[operation], links.start[operation + 1]):
            before, job = links.item[link], self.job_of[links.item[link]]
            if link == rigid or (self.is_out[job] and job != self.job_of[operation]):
                continue
            if not self.network.link(
                before, operation, modes[before].duration + links.amount[link]
            ):
                return False
        if self.network.is_live and not self.precede(operation):
            return False
        for link in range(windows.start[operation], windows.start[operation + 1]):
            length = modes[windows.item[link]].duration + windows.amount[link]
            if not self.network.link(operation, windows.item[link], -length):
                return False
        release, deadline = self.data.release[operation], self.deadline_of[operation]
        if release and not self.network.link(self.origin, operation, release):
            return False
        if deadline and not self.network.link(operation, deadline, 0):
            return False
        if self.rest[operation] and not self.network.is_live:
            return True
        length = modes[operation].duration + self.rest[operation]
        return self.network.link(operation, self.first_goal + self.data.task_of[operation], length)

    def precede(self, operation: int) -> bool:
        """The arcs to its successors in other jobs, which are in the network already."""
        links, duration = self.data.successors, self.crews.modes[operation].duration
        for link in range(links.start[operation], links.start[operation + 1]):
            later = links.item[link]
            if self.is_out[self.job_of[later]]:
                continue
            if not self.network.link(operation, later, duration + links.amount[link]):
                return False
        return True

    def follow(self, before: ClaimPointer, claim: ClaimPointer) -> bool:
        length = before.freed
        if before.job < 0 and (not length or claim.opener == self.origin):
            return True
        if not length and before.job != claim.job:
            length, self.has_instants = self.instant, True
        return claim.opener == self.origin or self.network.link(before.closer, claim.opener, length)

    def work(self, claim: ClaimPointer, index: int) -> bool:
        """A carry that is dropped leaves the robot as it was."""
        work = claim.first_work + index
        operation = work.operation
        before = work - 1 if index else claim.before.last_work
        if not (index or self.has_setups):
            before = self.lanes[claim.lane].claims[0].last_work
        if operation < 0 or not self.crews.modes[operation].seats:
            work[0] = before[0]
            work.operation = operation
            return True
        mode = self.crews.modes + operation
        tool = self.crews.tool_on(operation, claim.lane) if claim.seat else mode.tool
        work.worker, work.done = operation, mode.duration
        work.place = mode.finish if mode.finish else before.place
        work.mounted = tool if tool else before.mounted
        length = before.done + self.setup(before, claim, operation)
        return self.network.link(before.worker, operation, length)

    def close(self, claim: ClaimPointer, is_next_ready: bool) -> bool:
        """``is_next_ready`` is whether the next claim's works are in the network."""
        claim.freed, after = self.crews.modes[claim.closer].duration, claim.after
        if not after:
            return True
        if self.has_setups and is_next_ready and after.works:
            operation, work = after.first_work.operation, claim.last_work
            if operation >= 0 and self.crews.modes[operation].seats:
                length = work.done + self.setup(work, after, operation)
                if not self.network.link(work.worker, operation, length):
                    return False
        return self.follow(claim, after)

    def setup(self, before: WorkPointer, claim: ClaimPointer, operation: int) -> int:
        mode = self.crews.modes + operation
        tool = self.crews.tool_on(operation, claim.lane) if claim.seat else mode.tool
        return setup_time(self.data, claim.lane, before.place, before.mounted, mode.begin, tool)

    def first_ending_after(self, number: int, time: int) -> int:
        """A position on that lane, from 1 to its count."""
        low, high = 1 + 0 * time, self.lanes[number].count
        while low < high:
            middle = (low + high) // 2
            if self.end(self.lanes[number].claims[middle]) <= time:
                low = middle + 1
            else:
                high = middle
        return low

    def end(self, claim: ClaimPointer) -> int:
        return self.network.start(claim.closer) + claim.freed
