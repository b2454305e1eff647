"""Start what may start. The plan gives the order; only reported facts give the go-ahead."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from rulega_ros.dispatch.holds import deadlocked
from rulega_ros.dispatch.protocol import Grant
from rulega_ros.dispatch.state import CellState
from rulega_ros.dispatch.work import Attempt, OpenTask, Share
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import Presence
from rulega_ros.model.task import Key, Operation
from rulega_ros.model.times import to_ms


class Launch:
    """One pass over the planned operations, in order."""

    def __init__(self, state: CellState, queue: dict[Key, Assignment]) -> None:
        self.state = state
        self.queue = queue
        busy = state.busy_robots()
        self.free_robots = {
            name
            for name, robot in state.robots.items()
            if robot.presence == Presence.AVAILABLE and name not in busy
        }
        self.started: list[Attempt] = []
        self.wakes: list[int] = []

    def run(self, *, any_timed: bool) -> None:
        """``any_timed`` says whether some of the queue needs no robot."""
        self._follow_order(any_timed=any_timed)
        if not (self.started or self.wakes) and all(a.doubt for a in self.state.attempts.values()):
            self._break_tie()
        for attempt in self.started:
            if not attempt.new_tool:
                del self.queue[attempt.task, attempt.operation]

    def _follow_order(self, *, any_timed: bool) -> None:
        """Work may overtake only where it leaves room for everything that it passes."""
        free = set(self.free_robots)
        reserved: Counter[str] = Counter()
        reserving: set[str] = set()
        for assignment in self.queue.values():
            if not (free or any_timed):
                break
            work = self.state.tasks[assignment.task]
            operation = work.operations[assignment.id]
            at_hand = [name for name in assignment.robots if name in free]
            free.difference_update(at_hand)
            equipped = [name for name in at_hand if self.equip(name, work, operation)]
            if work.task.id in reserving:
                reserving.remove(work.task.id)
                reserved.subtract(work.task.holds)
            if len(equipped) == len(assignment.robots) and self.may_start(
                work, operation, reserved
            ):
                self.start(work, operation, assignment)
                continue
            for resource, units in operation.uses.items():
                reserved[resource] += units
            if work.task.holds and not work.granted:
                reserving.add(work.task.id)
                reserved.update(work.task.holds)

    def _break_tie(self) -> None:
        """Operations of no length can be listed in an order that fits in time but not in turn."""
        for assignment in self.queue.values():
            work = self.state.tasks[assignment.task]
            operation = work.operations[assignment.id]
            if self.free_robots.issuperset(assignment.robots) and self.may_start(
                work, operation, {}
            ):
                equipped = [self.equip(name, work, operation) for name in assignment.robots]
                if all(equipped):
                    self.start(work, operation, assignment)
                return

    def may_start(self, work: OpenTask, operation: Operation, reserved: Mapping[str, int]) -> bool:
        ready_at = work.ready_at(operation)
        if ready_at is None:
            return False
        if ready_at > self.state.clock.now:
            self.wakes.append(ready_at)
            return False
        takes_hold = bool(work.task.holds) and not work.granted
        needs = Counter(operation.uses) + Counter(work.task.holds) if takes_hold else operation.uses
        for resource, units in needs.items():
            if units and units + reserved.get(resource, 0) > self.state.free_units(resource):
                return False
        return not takes_hold or self._keeps_all_finishable(work)

    def _keeps_all_finishable(self, work: OpenTask) -> bool:
        holders = [each for each in self.state.tasks.values() if each.granted]
        units = self.state.in_service
        return deadlocked([*holders, work], units) <= deadlocked(holders, units)

    def equip(self, robot: str, work: OpenTask, operation: Operation) -> bool:
        """Whether the robot has the right tool. If not, it starts to change it."""
        if not operation.tool or operation.tool == self.state.robots[robot].tool:
            return True
        duration = self.state.cell.robots[robot].tool_change_ms
        attempt = self._attempt(work, operation, (robot,), duration, ())
        attempt.new_tool = operation.tool
        self._open(attempt)
        return False

    def start(self, work: OpenTask, operation: Operation, assignment: Assignment) -> None:
        state = self.state
        if work.task.holds and not work.granted:
            work.granted = state.grant(work.task.holds)
            state.save_task("standing", work.task.id)
        duration = operation.duration_on(assignment.robots)
        granted = state.grant(operation.uses)
        attempt = self._attempt(work, operation, assignment.robots, duration, granted)
        attempt.planned_end_ms = assignment.end_ms
        self._open(attempt)
        if not (duration or assignment.robots):
            # Ending it here lets a whole chain of milestones pass in one go.
            state.close_attempt(attempt)
            state.record_done(Assignment(*assignment.key, attempt.start_ms, attempt.start_ms))

    def _attempt(
        self,
        work: OpenTask,
        operation: Operation,
        robots: tuple[str, ...],
        duration_ms: int,
        granted: Grant,
    ) -> Attempt:
        state, now = self.state, self.state.clock.now
        state.last_id += 1
        return Attempt(
            command_id=state.last_id,
            task=work.task.id,
            operation=operation.id,
            shares=[Share(robot=name, boot_id=state.robots[name].boot_id or "") for name in robots],
            granted=granted,
            start_ms=now,
            duration_ms=duration_ms,
            expires_ms=now + to_ms(state.settings.command_expiry),
            ros_offset=state.clock.offset,
            planned_end_ms=now + duration_ms,
        )

    def _open(self, attempt: Attempt) -> None:
        self.state.add_attempt(attempt)
        self.state.save_attempt(attempt)
        self.free_robots.difference_update(attempt.robots)
        self.started.append(attempt)
