# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Puts one job into a plan where it lengthens the longest path least, by branch and bound."""

from typing import Any

import cython
from cython.cimports.rulega_ros.planner.improving.sequencing.jobs.lanes import Lanes
from cython.cimports.rulega_ros.planner.improving.sequencing.jobs.network import SLACK
from cython.cimports.rulega_ros.planner.problem.data import NEVER
from cython.cimports.rulega_ros.planner.support.chance import Chance
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.improving.sequencing.jobs.routes import Kind, Routes
from rulega_ros.planner.improving.sequencing.settings import SequencingTuning

ChoicePointer = Any
ClaimPointer = Any
StepPointer = Any
"""To the structs of the .pxd files, for which Python has no names."""

_CHOOSE = cython.declare(cython.longlong, Kind.CHOOSE)
_OPEN = cython.declare(cython.longlong, Kind.OPEN)
_ADD = cython.declare(cython.longlong, Kind.ADD)
_WORK = cython.declare(cython.longlong, Kind.WORK)
_MOST_CHOICES = cython.declare(cython.longlong, 32)
_ROOT_WIDTH = cython.declare(cython.longlong, 24)
_WIDTH = cython.declare(cython.longlong, 6)
"""How many places on either side are looked at: for a job's first claim, and for the others."""


@cython.final
@cython.cclass
class Fitting:
    """The other jobs keep their orders and not their times, so they give way where they can.

    Each step tries its choices from the most promising on. The job's first claim, the *root*, tries
    places all round the time ``pivot``. Below it, a branch may pass over a choice that works only
    ``strays`` times. The root overlooks a place with the chance ``blink``, so that a job need
    not go back to where it was. ``start`` is that of the job that was fitted last.
    """

    def __init__(
        self, lanes: Lanes, routes: Routes, chance: Chance, tuning: SequencingTuning
    ) -> None:
        self.lanes, self.chance, self.memory = lanes, chance, Memory()
        self.data, self.crews, self.network = self.lanes.data, self.lanes.crews, self.lanes.network
        self.strays, self.tries, self.root_width = tuning.strays, tuning.tries, _ROOT_WIDTH
        self.blink, self.reach, self.noise = tuning.blink, tuning.reach, 0
        sizes, duration = [len(steps) for steps in routes.steps], self.data.instance.duration
        self.choices = cython.cast("Choice*", self.memory.zeros(4 * _MOST_CHOICES * max(sizes)))
        self.steps = cython.cast("Step*", self.memory.zeros(13 * sum(sizes)))
        self.first_step, self.length = (
            self.memory.zeros(len(sizes) + 1),
            self.memory.zeros(len(sizes)),
        )
        step = self.steps
        for job in range(len(sizes)):
            for each in routes.steps[job]:
                step.kind, step.subject, step.detail, step.is_tied = each
                if step.kind > _WORK:
                    self.lanes.claims[step.subject].closing_step = step - self.steps
                step += 1
            self.first_step[job + 1] = step - self.steps
            self.length[job] = max([duration[n] + routes.rest[n] for n in routes.jobs[job]])

    def fit(self, job: int, limit: int, pivot: int) -> bool:
        """The network must have its heads and tails, and is to be connected anew afterwards."""
        self.job, self.first, self.last = job, self.first_step[job], self.first_step[job + 1]
        self.pivot, self.latest, self.is_found = pivot, -1, False
        self.tries_left = self.tries * (self.last - self.first)
        self.network.is_live, self.network.excess, self.network.limit = True, SLACK, limit
        self.network.lead, self.network.reach = self.lanes.origin, NEVER
        for index in range(self.first, self.last):
            if self.steps[index].kind == _ADD:
                self.network.nodes[self.steps[index].subject].time = 0
        index = self.advance(self.first)
        if index >= 0:
            self.descend(index, self.strays)
        if self.is_found:
            self.commit()
        return self.is_found

    def fit_last(self, job: int) -> bool:
        """With its root at the end of its lane, where it is least likely to fail."""
        blink, self.blink, self.root_width = self.blink, 0, 0
        is_found = self.fit(job, NEVER >> 8, NEVER >> 8)
        self.blink, self.root_width = blink, _ROOT_WIDTH
        return is_found

    def descend(self, index: int, strays: int) -> bool:
        """Returns whether any choice of this step could be taken."""
        if index == self.last:
            self.remember()
            return True
        step, choices = self.steps + index, self.choices + _MOST_CHOICES * (index - self.first)
        is_root = step.kind == _OPEN and self.network.lead == self.lanes.origin
        if step.kind == _OPEN:
            count = self.list_places(index, choices)
        else:
            count = self.list_options(step, choices)
        mark, latest, has_child = self.network.mark(), self.latest, False
        for choice in range(count):
            if self.tries_left <= 0 or strays < 0 or mark.excess > self.network.limit:
                break
            if choices[choice].bound > self.network.limit:
                continue
            step.taken, self.tries_left = choices[choice], self.tries_left - 1
            following = self.advance(index + 1) if self.take(step) else -1
            is_deep = following >= 0 and self.descend(following, strays)
            has_child |= following >= 0 and (is_deep or step.kind == _OPEN)
            strays -= is_deep and not is_root
            if step.kind == _OPEN:
                self.lanes.remove(self.lanes.claims + step.subject, step.taken.position)
            self.network.undo(mark)
            self.latest = latest
        if is_root:
            self.network.lead, self.network.reach = self.lanes.origin, NEVER
        return has_child

    def advance(self, index: int) -> int:
        """Do the steps that have no choice. Returns the next that has one; or -1 if any fails."""
        while index < self.last:
            step = self.steps + index
            step.taken.lane = -1
            if step.kind == _CHOOSE:
                seats = self.data.form_robots[self.crews.modes[step.subject].form]
                if step.detail < max(1, seats):
                    return index
            elif step.kind == _ADD:
                self.latest = step.subject
                if not self.lanes.add(step.subject):
                    return -1
            else:
                claim = self.lanes.claims + step.subject
                if step.kind == _OPEN:
                    claim.lane = self.lanes.lane_of(claim)
                    if claim.lane >= 0:
                        return index
                elif claim.lane >= 0 and not self.serve(index):
                    return -1
            index += 1
        return index

    def serve(self, index: int) -> bool:
        """Do a step that works in a claim, or closes it."""
        step = self.steps + index
        claim = self.lanes.claims + step.subject
        if step.kind == _WORK:
            return self.lanes.work(claim, step.detail)
        return self.lanes.close(claim, not (claim.after and self.is_open(claim.after, index)))

    def is_open(self, claim: ClaimPointer, index: int) -> bool:
        """Whether it is one of this job's that has yet to be closed, at that step."""
        return claim.job == self.job and claim.closing_step > index

    def take(self, step: StepPointer) -> bool:
        """A span's next claim is held off at once, for the least time that the span can last."""
        self.network.charge(12)
        if step.kind == _CHOOSE:
            self.crews.assign(step.subject, step.detail, step.taken.position)
            return True
        claim = self.lanes.claims + step.subject
        self.lanes.insert(claim, step.taken.lane, step.taken.position)
        if self.network.lead == self.lanes.origin and claim.opener != self.lanes.origin:
            self.network.lead = claim.opener
            self.network.reach = cython.cast(cython.longlong, self.reach * self.length[self.job])
        if not self.lanes.follow(claim.before, claim):
            return False
        if not claim.after or claim.opener == claim.closer:
            return True
        return self.network.link(claim.opener, claim.after.opener, claim.least)

    def remember(self) -> None:
        for index in range(self.first, self.last):
            step = self.steps + index
            step.best = step.taken
            if step.kind == _ADD:
                step.time = self.network.start(step.subject)
        self.is_found, self.network.limit = True, self.network.excess - 1

    def commit(self) -> None:
        self.lanes.is_out[self.job], self.start = False, NEVER
        for index in range(self.first, self.last):
            step = self.steps + index
            if step.kind == _ADD:
                self.network.nodes[step.subject].time = step.time
                self.start = min(self.start, step.time)
            elif step.kind == _CHOOSE and step.best.lane >= 0:
                self.crews.assign(step.subject, step.detail, step.best.position)
            elif step.kind == _OPEN and step.best.lane >= 0:
                claim = self.lanes.claims + step.subject
                self.lanes.insert(claim, step.best.lane, step.best.position)

    def list_options(self, step: StepPointer, choices: ChoicePointer) -> int:
        """A choice's ``position`` is the option."""
        operation, options, count = step.subject, self.data.options, 0 * step.subject
        row = self.data.seat_row(operation, self.crews.modes[operation].form, step.detail)
        for option in range(options.start[row], options.start[row + 1]):
            robot = options.item[option]
            if (step.is_tied and robot != self.crews.robot_in(operation, 0)) or self.crews.has_seat(
                operation, robot, step.detail
            ):
                continue
            rank = self.promise(operation, option)
            count = self.offer(choices, count, SLACK, rank, robot, option)
        return count

    def promise(self, operation: int, option: int) -> int:
        """The excess of its best place on that robot, just after what the job has done so far."""
        robot, duration = self.data.options.item[option], self.data.options.amount[option]
        ready, behind, best = self.pivot, self.behind(operation), NEVER
        if self.latest >= 0:
            ready = self.network.start(self.latest) + self.crews.modes[self.latest].duration
        if robot == self.data.robots:
            return max(self.network.excess, ready + duration + behind) + duration
        lane, first = self.lanes.lanes + robot, self.lanes.first_ending_after(robot, ready)
        for position in range(first, min(lane.count, first + 2) + 1):
            end = max(ready, self.lanes.end(lane.claims[position - 1])) + duration
            tail = behind
            if position < lane.count:
                tail = max(tail, self.network.tail(lane.claims[position].opener))
            best = min(best, max(self.network.excess, end + tail) + end - ready)
        self.network.charge(8)
        return best

    def list_places(self, index: int, choices: ChoicePointer) -> int:
        claim, count = self.lanes.claims + self.steps[index].subject, 0 * index
        for number in range(claim.lane, claim.lane + max(1, claim.units)):
            lane = self.lanes.lanes + number
            if claim.opener != self.lanes.origin:
                count = self.list_lane(index, number, choices, count)
            elif lane.count == 1 or lane.claims[1].opener != self.lanes.origin:
                count = self.offer(choices, count, SLACK, 0, number, 1)
        return count

    def list_lane(self, index: int, number: int, choices: ChoicePointer, count: int) -> int:
        """Nothing goes before a claim that has begun, nor just after one that is still open."""
        claim, lane = self.lanes.claims + self.steps[index].subject, self.lanes.lanes + number
        ready, behind = self.network.start(claim.opener), self.behind(claim.closer)
        least = max(claim.least, self.crews.modes[claim.opener].duration)
        is_root = self.network.lead == self.lanes.origin
        width = self.root_width if is_root else _WIDTH
        middle = self.lanes.first_ending_after(number, max(ready, self.pivot if is_root else 0))
        for position in range(max(1, middle - width), min(lane.count, middle + width) + 1):
            before, tail = lane.claims[position - 1], behind
            if self.is_open(before, index):
                continue
            if position < lane.count:
                if lane.claims[position].opener == self.lanes.origin:
                    continue
                tail = max(tail, self.network.tail(lane.claims[position].opener))
            start = max(ready, self.lanes.end(before))
            bound, self.network.effort = start + least + tail, self.network.effort + 1
            if bound <= self.network.limit and not (is_root and self.chance.uniform() < self.blink):
                rank = bound if is_root else bound + start - ready
                count = self.offer(choices, count, bound, rank, number, position)
        return count

    def behind(self, operation: int) -> int:
        """The tail from its end, through its own job alone."""
        goal = self.lanes.first_goal + self.data.task_of[operation]
        return self.lanes.rest[operation] + self.network.tail(goal)

    def offer(
        self, choices: ChoicePointer, count: int, bound: int, rank: int, lane: int, position: int
    ) -> int:
        """The list is kept in order of rank, with some noise. Returns its new length."""
        rank += cython.cast(cython.longlong, self.noise * self.chance.uniform())
        hole = min(count, _MOST_CHOICES - 1)
        if hole < count and choices[hole].rank <= rank:
            return count
        while hole and choices[hole - 1].rank > rank:
            choices[hole], hole = choices[hole - 1], hole - 1
        choice = choices + hole
        choice.bound, choice.rank, choice.lane, choice.position = bound, rank, lane, position
        return min(count + 1, _MOST_CHOICES)
