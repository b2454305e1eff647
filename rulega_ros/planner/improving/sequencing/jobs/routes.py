"""An instance as jobs, and the steps by which each is put into a plan."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import Links

LARGEST_JOB = 200
MOST_TO_BUILD = 10_000_000
"""Jobs times operations, up to which a plan is built job by job, in some tenths of a second."""
_MOST_UNITS = 12
"""A resource with more units gets no lanes, and is left to the decoder."""


class Kind(IntEnum):
    """What a step does. The first two have a choice."""

    CHOOSE = 0
    """Fill a seat of an operation; a tied lead keeps its robot."""
    OPEN = 1
    """Give a claim its place on a lane."""
    ADD = 2
    """Join an operation to its predecessors."""
    WORK = 3
    """Put one of a claim's operations after its robot's work before."""
    CLOSE = 4
    """Make the next claim on the lane wait for this one."""


class Step(NamedTuple):
    """``subject`` is an operation or a claim, and ``detail`` a seat or one of the claim's works."""

    kind: Kind
    subject: int
    detail: int = 0
    is_tied: bool = False


@dataclass
class Claim:
    """One lane is taken from the start of ``opener`` to the end of ``closer``.

    It is one of the ``units`` lanes from ``lane`` on; or, with no units, that of the robot in a
    ``seat`` of the operation ``holder``. The opener is -1 if it has started.
    """

    job: int
    opener: int
    closer: int
    least: int
    holder: int = -1
    seat: int = 0
    lane: int = 0
    units: int = 0
    is_span: bool = False
    works: list[int] = field(default_factory=list)


def jobs_of(instance: Instance) -> list[list[int]]:
    """The groups of operations that precedence, ties and places connect, each in a valid order.

    A group that is too large to be fitted as one, or is the only one, is cut wherever a part can
    wait: then only windows, spans, ties and places connect its operations.
    """
    tight = [*instance.ties, *_pairs(instance.spans.windows), *_pairs(instance.dependents)]
    for span in instance.spans.open:
        tight.append([number for number in (span.first, span.last, *span.members) if number >= 0])
    loose = _pairs(instance.predecessors)
    jobs = _connected(instance, tight + loose)
    cut = {number for job in jobs if len(job) > LARGEST_JOB or len(jobs) == 1 for number in job}
    if not cut:
        return jobs
    return _connected(instance, tight + [pair for pair in loose if pair[0] not in cut])


def _pairs(links: Links) -> list[list[int]]:
    return [list(pair) for pair in zip(links.rows(), links.item, strict=True)]


def _connected(instance: Instance, groups: list[list[int]]) -> list[list[int]]:
    leader = list(range(instance.size))

    def find(number: int) -> int:
        while leader[number] != number:
            leader[number] = leader[leader[number]]
            number = leader[number]
        return number

    for group in groups:
        for number in group[1:]:
            leader[find(number)] = find(group[0])
    jobs: dict[int, list[int]] = {}
    for number in instance.order:
        jobs.setdefault(find(number), []).append(number)
    return list(jobs.values())


def suits_lanes(instance: Instance) -> bool:
    """Whether it is free of the keys that no lane can stand for."""
    return not (
        instance.calendars.exist
        or instance.stock.names
        or instance.has_chores
        or max(instance.robot_batch, default=1) > 1
        or len(instance.form_uses.item) > len(instance.uses.item)
    )


class Routes:
    """A *lane* is a robot, or one unit of a resource. ``steps`` has a list for each job.

    ``rest`` is the least time from an operation's end to its task's. One that always starts
    a fixed time after a predecessor ends has that link as its ``rigid`` one; the others have -1.
    It ``is_whole`` if lanes and windows say all that there is to say about a plan.
    """

    def __init__(self, instance: Instance, jobs: list[list[int]]) -> None:
        self._instance, self.jobs = instance, jobs
        self.has_setups = bool(instance.places.matter or instance.changes_tools)
        self.is_whole = suits_lanes(instance)
        self._lay_out_lanes()
        self.job_of, self.rest = [0] * instance.size, [0] * instance.size
        for job, operations in enumerate(jobs):
            for number in operations:
                self.job_of[number] = job
        for number in reversed(instance.order):
            for later, wait in instance.successors.pairs(number):
                path = wait + instance.duration[later] + self.rest[later]
                self.rest[number] = max(self.rest[number], path)
        self.claims: list[Claim] = []
        self._span_of: dict[int, int] = {}
        self._claim_spans()
        self._claim_holds()
        self._claim_operations()
        self._write_steps()

    def _lay_out_lanes(self) -> None:
        """``ready`` is when each lane of a resource is first free."""
        instance = self._instance
        self.ready, self._first_lane = [0] * len(instance.robot_names), {}
        for resource, units in enumerate(instance.capacity):
            if 0 < units <= _MOST_UNITS:
                self._first_lane[resource] = len(self.ready)
                ends = [end for r, n, end in instance.busy if r == resource for _ in range(n)]
                self.ready += ([0] * units + ends)[-units:]

    def _claim_spans(self) -> None:
        instance = self._instance
        for index, span in enumerate(instance.spans.open):
            job, least = self.job_of[span.last], self._least(span.first, span.last)
            members = {number for number in span.members if instance.crew_size[number]}
            claim = Claim(job, span.first, span.last, least, is_span=True)
            if members:
                claim.works = [number for number in self.jobs[job] if number in members]
                claim.holder = claim.works[0]
                self._span_of.update(dict.fromkeys(members, len(self.claims)))
                self.claims.append(claim)
            elif span.robot in instance.robot_names:
                claim.lane, claim.units = instance.robot_names.index(span.robot), 1
                self.claims.append(claim)
            self._claim_units(instance.span_holds, index, span.first, span.last, is_span=True)

    def _claim_holds(self) -> None:
        """What a task holds has lanes only if one job has its one first and last operation."""
        instance = self._instance
        for task, size in enumerate(instance.task_size):
            if instance.holds.span(task):
                numbers = range(instance.first_of_task[task], instance.first_of_task[task] + size)
                firsts = [n for n in numbers if not instance.predecessors.span(n)]
                firsts = [-1] if instance.task_holding[task] else firsts
                lasts = [n for n in numbers if not instance.successors.span(n)]
                jobs = {self.job_of[n] for n in (*firsts, *lasts) if n >= 0}
                if len(firsts) == len(lasts) == len(jobs) == 1:
                    self._claim_units(instance.holds, task, firsts[0], lasts[0], is_span=True)
                else:
                    self.is_whole = False

    def _claim_operations(self) -> None:
        instance, first_seat = self._instance, self._instance.forms.first_seat
        for number, job in enumerate(self.job_of):
            for seat in range(number in self._span_of, first_seat[number + 1] - first_seat[number]):
                self.claims.append(Claim(job, number, number, 0, number, seat, works=[number]))
            self._claim_units(instance.uses, number, number, number, is_span=False)
        for claim in self.claims:
            if not self.has_setups and len(claim.works) == 1:
                claim.works = []

    def _claim_units(
        self, wants: Links, row: int, opener: int, closer: int, *, is_span: bool
    ) -> None:
        for resource, count in wants.pairs(row):
            if resource not in self._first_lane:
                self.is_whole = False
                continue
            job, least = self.job_of[closer], self._least(opener, closer)
            lane, units = self._first_lane[resource], self._instance.capacity[resource]
            self.claims += (
                Claim(job, opener, closer, least, lane=lane, units=units, is_span=is_span)
                for _ in range(min(count, units))
            )

    def _least(self, opener: int, closer: int) -> int:
        """The least time from the start of one to the end of the other."""
        instance = self._instance
        if opener < 0:
            return 0
        ends, job = {opener: instance.duration[opener]}, self.jobs[self.job_of[opener]]
        for number in job[job.index(opener) + 1 : job.index(closer) + 1]:
            starts = [
                ends[n] + wait for n, wait in instance.predecessors.pairs(number) if n in ends
            ]
            if starts:
                ends[number] = max(starts) + instance.duration[number]
        return ends.get(closer, 0)

    def _write_steps(self) -> None:
        instance = self._instance
        self._tie_of = {number: tie[0] for tie in instance.ties for number in tie}
        self._led: set[int] = set()
        self._led_ties: set[int] = set()
        self.steps: list[list[Step]] = [[] for _ in self.jobs]
        involved: list[list[int]] = [[] for _ in range(instance.size)]
        for index, claim in enumerate(self.claims):
            if claim.opener < 0:
                self._choose_lead(claim.holder)
                self.steps[claim.job].append(Step(Kind.OPEN, index))
            for number in {claim.opener, claim.closer, *claim.works} - {-1}:
                involved[number].append(index)
        for number in instance.order:
            self._write_operation(number, involved[number])
        entered = {claim.opener for claim in self.claims} | set(instance.spans.windows.item)
        entered.update(number for claim in self.claims for number in claim.works)
        self.rigid = [self._rigid_link(n, n in entered) for n in range(instance.size)]

    def _write_operation(self, number: int, involved: list[int]) -> None:
        """Claims that are open already go first, so that it can take a lane that it frees."""
        instance, steps = self._instance, self.steps[self.job_of[number]]
        for place in (instance.places.begin[number], instance.places.finish[number]):
            self._choose_lead(~place)
        for index in involved:
            self._choose_lead(self.claims[index].holder)
        self._choose_lead(number)
        seats = instance.forms.first_seat[number + 1] - instance.forms.first_seat[number]
        steps += (Step(Kind.CHOOSE, number, seat) for seat in range(1, seats))
        steps.append(Step(Kind.ADD, number))
        for index in sorted(involved, key=lambda index: self.claims[index].opener == number):
            claim = self.claims[index]
            if claim.opener == number:
                steps.append(Step(Kind.OPEN, index))
            if number in claim.works:
                steps.append(Step(Kind.WORK, index, claim.works.index(number)))
            if claim.closer == number:
                steps.append(Step(Kind.CLOSE, index))

    def _choose_lead(self, number: int) -> None:
        """Unless that is done, or there is nothing to choose."""
        if number < 0 or number in self._led:
            return
        instance, tie = self._instance, self._tie_of.get(number, number)
        is_tied = tie in self._led_ties
        self._led.add(number)
        self._led_ties.add(tie)
        if instance.forms.is_varied[number] or (
            len(instance.options.span(number)) > 1 and not is_tied
        ):
            self.steps[self.job_of[number]].append(Step(Kind.CHOOSE, number, 0, is_tied))

    def _rigid_link(self, number: int, is_entered: bool) -> int:
        """One with no room in its window, or the only thing that the operation can wait for."""
        instance, links = self._instance, self._instance.predecessors
        windows, row = instance.spans.windows.pairs(number), links.span(number)
        for link in row:
            is_own = self.job_of[links.item[link]] == self.job_of[number]
            is_alone = len(row) == 1 and is_own and not is_entered
            if (links.item[link], links.amount[link]) in windows or (
                is_alone and instance.release[number] <= instance.release[links.item[link]]
            ):
                return link
        return -1

    def lane_sizes(self) -> list[int]:
        """The most claims that each lane can have."""
        instance = self._instance
        sizes, partners = Counter[int](), 0
        for claim in self.claims:
            if claim.units:
                sizes.update(range(claim.lane, claim.lane + claim.units))
            elif claim.seat:
                partners += claim.seat == 1
            else:
                sizes.update(set(instance.robots_of(claim.holder)))
        robots = len(instance.robot_names)
        return [sizes[lane] + partners * (lane < robots) for lane in range(len(self.ready))]
