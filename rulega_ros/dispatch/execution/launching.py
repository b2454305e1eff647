"""Start what may start. The plan gives the order; only reported facts give the go-ahead.

The planned order is one in which all work can finish. An operation that goes ahead of its turn
leaves the robots, units and stock that the work before it wants, so nothing can lock.
"""

from __future__ import annotations

from rulega_ros.dispatch.execution import chores
from rulega_ros.dispatch.execution.availability import has_robots, has_stock, has_units
from rulega_ros.dispatch.execution.claims import Claim, Wants
from rulega_ros.dispatch.execution.issuing import Issuer
from rulega_ros.dispatch.execution.margins import WindowMargins
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.replanning.staleness import Staleness
from rulega_ros.dispatch.replanning.timetable import Timetable
from rulega_ros.model.plan import Assignment, Refill
from rulega_ros.model.task import Key


class Launch(Issuer):
    """One pass over the steps of the plan, in order."""

    def __init__(
        self, live: LiveCell, timetable: Timetable, staleness: Staleness, margins: WindowMargins
    ) -> None:
        super().__init__(live)
        self.timetable, self.queue = timetable, timetable.queue
        self._staleness, self._margins = staleness, margins
        self.unsure = ""
        """An operation that would open a window, and waits for the plan's times to be renewed."""

    def run(self) -> None:
        self._follow_order()
        is_still = not (self.started or self.wakes or self.unsure)
        if is_still and self.live.commands.are_all_in_doubt:
            self._break_tie()

    def _follow_order(self) -> None:
        """Work may overtake only where it leaves room for everything that it passes."""
        free = {name for name in self.free_robots if self.timetable.loads[name]}
        timed, has_more_done, wants = self._ready_timed(), False, Wants()
        for key, planned in self.queue.items():
            # What ends in an instant can send its task back, and the plan is then outdated.
            if not (free or timed or has_more_done) or self._staleness.invalid:
                break
            timed.discard(key)
            if not self.timetable.is_operation(key):
                self._take_other_step(planned, free, wants)
                continue
            if (claim := self._claim(planned)) is None:
                continue
            at_hand = [name for name in planned.robots if name in free]
            free.difference_update(at_hand)
            prepared = [name for name in at_hand if self.prepare(name, claim)]
            wants.forget_holds(claim)
            if (
                len(prepared) == len(planned.robots)
                and all(wants.robots.isdisjoint(each.robots) for each in claim.batch)
                and self.may_start(claim, wants)
            ):
                has_more_done |= claim.is_instant
                self.start(claim)
            else:
                wants.add(claim)

    def _claim(self, planned: Assignment) -> Claim | None:
        """None for a member of a batch, unless it is the first."""
        batch = self.timetable.batches.get(planned.key)
        if batch and batch[0] is not planned:
            return None
        claim = Claim(self.live, planned, self.queue)
        if batch:
            claim.take_along(batch[1:])
        return claim

    def _take_other_step(self, planned: Assignment, free: set[str], wants: Wants) -> None:
        """A chore is started in its turn. A placeholder only keeps later work from its means."""
        chore, has_started = self.timetable.chores.get(planned.key), False
        at_hand = [name for name in planned.robots if name in free]
        if isinstance(chore, Refill):
            has_started = chores.start_refill(self, chore, at_hand, wants)
        elif chore:
            if (served := chores.served_by(self.live, self.timetable, chore)) is None:
                return
            has_started = chores.start_change(self, chore, served, at_hand, wants)
        free.difference_update(at_hand)
        if not has_started:
            wants.add_other(planned.robots, self.timetable.work_of(planned.key))

    def _ready_timed(self) -> set[Key]:
        """The steps without a robot whose predecessors are done."""
        tasks, ready = self.live.tasks.open, set()
        for key in self.timetable.timed:
            work = tasks.get(key[0])
            if work is None or work.done.keys() >= work.operations[key[1]].after.keys():
                ready.add(key)
        return ready

    def _break_tie(self) -> None:
        """Operations of no length can be listed in an order that fits in time but not in turn.

        Where spans or stock could lock, only those planned for one instant may change places.
        """
        live, first = self.live, next(iter(self.queue.values()), None)
        has_spans = live.tasks.routed and any(w.task.spans for w in live.tasks.open.values())
        for key, planned in self.queue.items():
            is_later = first and planned.start_ms > first.start_ms
            if is_later and (has_spans or live.equipment.has_process_keys):
                return
            claim = self._claim(planned) if self.timetable.is_operation(key) else None
            is_free = self.free_robots.issuperset(planned.robots)
            if claim and is_free and self.may_start(claim, Wants()):
                prepared = [self.prepare(name, claim) for name in planned.robots]
                if all(prepared):
                    self.start(claim)
                return

    def may_start(self, claim: Claim, wants: Wants) -> bool:
        live, ready_at = self.live, 0
        for each in claim.batch:
            if (own_ms := each.work.ready_at(each.operation)) is None:
                return False
            ready_at = max(ready_at, own_ms, self.timetable.releases.get(each.work.id, 0))
        if ready_at > live.clock.now:
            self.wake_at(ready_at)
            return False
        if not (has_units(live, claim, wants) and has_stock(live, claim, wants)):
            return False
        unbroken_ms = min(1, claim.expected_ms) if claim.is_resumable else claim.expected_ms
        return (
            has_robots(self, claim)
            and self.avoids_breaks(claim.assignment.robots, unbroken_ms)
            and not (claim.is_resumable and self._would_meet_outage(claim))
            and all(map(self._closer_can_follow, claim.batch))
        )

    def _would_meet_outage(self, claim: Claim) -> bool:
        """A plan takes an outage for a break, but no robot knows of it, or would stop for it."""
        live, robots, now = self.live, claim.assignment.robots, self.live.clock.now
        starts = [each.from_ms for name in robots for each in live.robots[name].downtimes]
        if not starts:
            return False
        length_ms = live.equipment.hours_of(robots).end_of(claim.expected_ms) or claim.expected_ms
        return any(now < start_ms < now + length_ms for start_ms in starts)

    def _closer_can_follow(self, claim: Claim) -> bool:
        """A plan keeps every window with its margin, so one made this instant says when to open."""
        routing, planned, now = claim.work.routing, claim.assignment, self.live.clock.now
        if routing is None or planned.id not in routing.closers_of:
            return True
        closers = routing.closers_of[planned.id]
        if any((planned.task, name) not in self.queue for name in closers):
            self._staleness.run_low()  # It ends the planned section of a long chain of windows.
            return False
        if self._has_time_to_spare(claim, closers):
            return True
        early_ms = planned.start_ms - now
        if self.timetable.zero_ms != now and early_ms <= self.live.settings.tolerance_ms:
            self.unsure = f"{planned.task}/{planned.id}"
            return False
        if early_ms > 0:
            self.wake_at(planned.start_ms)
        return early_ms <= 0

    def _has_time_to_spare(self, claim: Claim, closers: list[str]) -> bool:
        """Whether its windows keep their margins, however far behind the plan the cell now is.

        A break can make a small delay long, so with one near, only a new plan can tell.
        """
        live, work, opener = self.live, claim.work, claim.operation.id
        now, head = live.clock.now, next(iter(self.queue.values()))
        is_behind = now > head.start_ms + live.settings.tolerance_ms
        longest_ms = claim.expected_ms + max(work.operations[n].within[opener] for n in closers)
        if self._staleness.drift or is_behind:
            return False
        if live.equipment.hours_of(live.cell.robots).wait_ms(longest_ms):
            return False
        opens_ms, slip_ms = now + claim.expected_ms, self.timetable.slip_ms(now)
        return all(
            self.queue[work.id, name].start_ms + slip_ms + self._margins.of(work, opener, name)
            <= opens_ms + work.operations[name].within[opener]
            for name in closers
        )
