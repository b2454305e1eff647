"""Pick and place, and every way out of it, driven by measurements alone.

The logic has no clock or thread. Each job is a generator that yields whenever it must wait for
the arm, and `Motion.tick` resumes it.
"""

import enum
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import NamedTuple, Protocol

from rulega_ros.arm import paths
from rulega_ros.arm.kinematics import Arm, Joints, UnreachableError, Waypoint, gap
from rulega_ros.arm.payload import PayloadError, Pose, parse_handling, parse_transfer
from rulega_ros.arm.trajectories import Sample, brake, trajectory

# A jump of the clock, or a starved process, is no evidence that the arm has stalled.
_LONGEST_TICK = 0.1
# A moving arm is no longer where an older measurement had it.
_FRESH = 0.1


class Hardware(Protocol):
    """The arm and its gripper, as the logic sees them."""

    # The latest measurement of each, or None before the first.
    joints: Joints | None
    holding: bool | None
    # Counts joint measurements, to tell a still arm from a silent one.
    measurements: int

    def follow(self, samples: list[Sample]) -> None:
        """Start this trajectory now, in place of any other."""

    def grip(self, on: bool) -> None:
        """Switch the gripper."""


class Result(enum.Enum):
    """How a job ended. All but `STOPPED` mean that the arm is clear of the zones."""

    SUCCEEDED = enum.auto()
    FAILED = enum.auto()
    CANCELED = enum.auto()
    STOPPED = enum.auto()


class Outcome(NamedTuple):
    """A result and its reason."""

    result: Result
    detail: str = ""


class _AbortError(Exception):
    """The transfer cannot go on; `outcome` is what to report once it has been undone."""

    def __init__(self, result: Result, detail: str) -> None:
        super().__init__(detail)
        self.outcome = Outcome(result, detail)


_Wait = Generator[None, None, None]
_Job = Generator[None, None, Outcome]


class Motion:
    """Runs one job at a time on one arm."""

    def __init__(self, arm: Arm, hardware: Hardware) -> None:
        self._arm = arm
        self._hardware = hardware
        self._job: _Job | None = None
        self._interruption: Outcome | None = None
        self._now = 0.0
        self._running: list[Sample] = []
        """The trajectory that was sent last, until the arm is measured at its end."""
        self._sent_at = 0.0
        self._seen, self._measured_at = hardware.measurements, 0.0
        self._is_news = False
        """Whether this tick has brought a measurement."""
        self._before = self._latest = hardware.joints
        self.ignored = False
        """Whether the arm has stood still through a trajectory. Its owner resets this."""
        self.carrying = False
        """Whether a lone pick has left a part in the gripper, for a later place."""

    @property
    def busy(self) -> bool:
        """Whether a job is running."""
        return self._job is not None

    def unfit(self) -> str:
        """Why the arm cannot begin a transfer as it stands; empty if it can."""
        if self._hardware.joints is None:
            return "the joints have not been measured yet"
        if self._now - self._measured_at > self._arm.stall_timeout:
            return "the joints are no longer measured"
        if self._hardware.holding is None:
            return "the gripper has not reported yet"
        if self._hardware.holding != self.carrying:
            return "the part has left the gripper" if self.carrying else "the gripper holds a part"
        if not self._arm.is_clear(self._hardware.joints):
            return "the arm is not clear of the zones"
        return ""

    def transfer(self, payload: str) -> None:
        """Begin to pick and place the part that this payload describes."""
        self._job, self._interruption = self._transfer(payload), None

    def handle(self, payload: str) -> None:
        """Begin a lone pick or a lone place. A payload with both is a transfer."""
        self._job, self._interruption = self._handle(payload), None

    def travel(self, goal: Waypoint) -> None:
        """Begin to go to a waiting point, drawn in all the way."""
        self._job, self._interruption = self._travel(goal), None

    def withdraw(self) -> None:
        """Begin to draw the arm in from wherever it stands."""
        if self.carrying and not self._hardware.holding:
            self._hardware.grip(False)
            self.carrying = False
        self._job, self._interruption = self._withdraw(), None

    def interrupt(self, result: Result, detail: str) -> None:
        """Undo the transfer and end it with this result, unless its part is already placed."""
        if self._interruption is None:
            self._interruption = Outcome(result, detail)

    def halt(self) -> None:
        """Drop the job, with no outcome, and brake."""
        self._stop()
        self._job = None

    def tick(self, seconds: float) -> Outcome | None:
        """Go on, `seconds` after the last tick. Returns the job's outcome once, at its end."""
        self._now += min(max(seconds, 0.0), _LONGEST_TICK)
        self._is_news = self._hardware.measurements != self._seen
        if self._is_news:
            self._seen, self._measured_at = self._hardware.measurements, self._now
            self._before, self._latest = self._latest, self._hardware.joints
        if self._job is None:
            return None
        try:
            next(self._job)
        except StopIteration as end:
            self._job = None
            outcome: Outcome = end.value
            return outcome
        return None

    def _transfer(self, payload: str) -> _Job:
        if reason := self.unfit() or self._wrong_hand(needs_part=False):
            return Outcome(Result.STOPPED, reason)
        try:
            route = paths.plan_route(self._arm, self._joints(), parse_transfer(payload))
        except (PayloadError, UnreachableError) as error:
            return Outcome(Result.FAILED, str(error))
        try:
            yield from self._fetch(route)
        except _AbortError as abort:
            return (yield from self._undo(route, abort.outcome))
        try:
            return (yield from self._deliver(route))
        except _AbortError as abort:
            if self._hardware.holding:
                return (yield from self._undo(route, abort.outcome))
            return (yield from self._abandon(abort.outcome.detail))

    def _wrong_hand(self, *, needs_part: bool) -> str:
        if self.carrying == needs_part:
            return ""
        return "the gripper has no part to place" if needs_part else "the gripper holds a part"

    def _handle(self, payload: str) -> _Job:
        if reason := self.unfit():
            return Outcome(Result.STOPPED, reason)
        try:
            pick, place, _ = parse_handling(payload)
            if pick and place:
                return (yield from self._transfer(payload))
            if pick:
                return (yield from self._pick(pick))
            return (yield from self._place(place)) if place else Outcome(Result.SUCCEEDED)
        except (PayloadError, UnreachableError) as error:
            return Outcome(Result.FAILED, str(error))

    def _pick(self, pose: Pose) -> _Job:
        if reason := self._wrong_hand(needs_part=False):
            return Outcome(Result.STOPPED, reason)
        goal = paths.plan_visit(self._arm, self._joints(), "pick", pose)
        route = paths.Route(goal, goal, 0.0)
        try:
            yield from self._fetch(route)
        except _AbortError as abort:
            return (yield from self._undo(route, abort.outcome))
        self.carrying = True
        return (yield from self._leave_loaded(Outcome(Result.SUCCEEDED)))

    def _place(self, pose: Pose) -> _Job:
        """One that is broken off keeps the part: where it came from may be another's by now."""
        if reason := self._wrong_hand(needs_part=True):
            return Outcome(Result.STOPPED, reason)
        goal = paths.plan_visit(self._arm, self._joints(), "place", pose)
        try:
            path = paths.approach(self._arm, goal)
            yield from self._move(lambda _: path, interruptible=True, loaded=True)
        except _AbortError as abort:
            return (yield from self._leave_loaded(abort.outcome))
        return (yield from self._set_down())

    def _leave_loaded(self, outcome: Outcome) -> _Job:
        try:
            yield from self._move(lambda here: paths.retreat(self._arm, here), loaded=True)
        except _AbortError as abort:
            if not self._hardware.holding:
                return (yield from self._abandon(abort.outcome.detail))
            self._stop()
            return Outcome(Result.STOPPED, f"the arm could not leave: {abort}")
        return outcome

    def _travel(self, goal: Waypoint) -> _Job:
        if reason := self.unfit():
            return Outcome(Result.STOPPED, reason)
        try:
            yield from self._move(lambda _: [goal], interruptible=True, loaded=self.carrying)
        except _AbortError as abort:
            with suppress(_AbortError):
                yield from self._come_to_rest(loaded=False)
            return abort.outcome
        return Outcome(Result.SUCCEEDED)

    def _fetch(self, route: paths.Route) -> _Wait:
        yield from self._move(lambda _: paths.approach(self._arm, route.pick), interruptible=True)
        yield from self._grip(True)

    def _deliver(self, route: paths.Route) -> _Job:
        yield from self._carry(route.place, interruptible=True)
        return (yield from self._set_down())

    def _set_down(self) -> _Job:
        """From here on the work cannot be undone, so it is finished whatever is asked."""
        try:
            yield from self._grip(False)
        except _AbortError as abort:
            return Outcome(Result.STOPPED, f"{abort} at the target")
        self.carrying = False
        outcome = yield from self._withdraw()
        if outcome.result is Result.STOPPED:
            return Outcome(Result.STOPPED, f"the part is placed, but {outcome.detail}")
        return outcome

    def _undo(self, route: paths.Route, outcome: Outcome) -> _Job:
        """Put the part back if it was taken, and leave: any arm can then start again."""
        try:
            if self._hardware.holding:
                yield from self._carry(route.pick)
            else:
                yield from self._come_to_rest(loaded=False)
            yield from self._grip(False)
            yield from self._retreat()
        except _AbortError as abort:
            self._stop()
            return Outcome(Result.STOPPED, f"{outcome.detail}; then could not leave: {abort}")
        if self._hardware.holding:
            return Outcome(Result.STOPPED, f"{outcome.detail}; the gripper still holds a part")
        return outcome

    def _abandon(self, detail: str) -> _Job:
        """The part lies somewhere unknown: leave, but it is not safe to do again."""
        self._hardware.grip(False)
        self.carrying = False
        outcome = yield from self._withdraw()
        return Outcome(Result.STOPPED, "; ".join(filter(None, [detail, outcome.detail])))

    def _withdraw(self) -> _Job:
        if self._hardware.joints is None:
            return Outcome(Result.STOPPED, self.unfit())
        try:
            yield from self._retreat()
        except _AbortError as abort:
            self._stop()
            return Outcome(Result.STOPPED, f"the arm could not leave: {abort}")
        return Outcome(Result.SUCCEEDED)

    def _carry(self, goal: Waypoint, *, interruptible: bool = False) -> _Wait:
        return self._move(
            lambda here: paths.carry(self._arm, here, goal),
            interruptible=interruptible,
            loaded=True,
        )

    def _retreat(self) -> _Wait:
        return self._move(lambda here: paths.retreat(self._arm, here))

    def _move(
        self,
        path_from: Callable[[Waypoint], list[Waypoint]],
        *,
        interruptible: bool = False,
        loaded: bool = False,
    ) -> _Wait:
        """The path is worked out only once the arm is at rest, from where it is then measured."""
        yield from self._come_to_rest(loaded)
        joints = self._joints()
        try:
            samples = trajectory(self._arm, joints, path_from(self._arm.forward(joints)))
        except UnreachableError as error:
            raise _AbortError(
                Result.FAILED, f"there is no path from where the arm stands: {error}"
            ) from None
        yield from self._follow(samples, interruptible=interruptible, loaded=loaded)

    def _come_to_rest(self, loaded: bool) -> _Wait:
        """Ends on a tick that has brought a measurement."""
        deadline = self._now + self._arm.stall_timeout
        while not self._is_news:
            if self._now > deadline:
                raise _AbortError(Result.FAILED, "stalled: the joints are no longer measured")
            yield
        if self._running:
            yield from self._follow(self._braking(), loaded=loaded)

    def _stop(self) -> None:
        """Without a fresh measurement, the running trajectory is left to end at rest by itself."""
        if self._running and self._now - self._measured_at <= _FRESH:
            self._send(self._braking())

    def _braking(self) -> list[Sample]:
        joints, elapsed = self._joints(), self._now - self._sent_at
        with suppress(UnreachableError):
            return brake(self._arm, self._before or joints, joints, self._running, elapsed)
        # The arm is at the end of its range, so there is no room to brake in.
        return trajectory(self._arm, joints, [])

    def _send(self, samples: list[Sample]) -> None:
        self._running, self._sent_at = samples, self._now
        self._hardware.follow(samples)

    def _follow(
        self, samples: list[Sample], *, interruptible: bool = False, loaded: bool = False
    ) -> _Wait:
        """Send a trajectory, and wait until two measurements in a row are at its end."""
        self._check(interruptible, loaded)
        self._send(samples)
        goal, patience = samples[-1].positions, self._arm.stall_timeout
        # Twice its time allows for a controller that scales speed down.
        overdue = self._now + 2 * samples[-1].time + patience
        began = moved_at = self._now
        moved_to, arrivals = self._joints(), 0
        while arrivals < 2:
            if self._now > min(moved_at + patience, overdue):
                self.ignored |= moved_at == began < self._measured_at
                raise _AbortError(Result.FAILED, self._stall(goal))
            yield
            self._check(interruptible, loaded)
            if self._is_news:
                joints = self._joints()
                arrivals = arrivals + 1 if self._near(joints, goal) else 0
                if not self._near(joints, moved_to):
                    moved_to, moved_at = joints, self._now
        self._running = []

    def _grip(self, on: bool) -> _Wait:
        self._hardware.grip(on)
        deadline = self._now + self._arm.stall_timeout
        while self._hardware.holding != on:
            if self._now > deadline:
                reason = "the gripper found no part" if on else "the gripper did not let go"
                raise _AbortError(Result.FAILED, reason)
            yield

    def _check(self, interruptible: bool, loaded: bool) -> None:
        if loaded and not self._hardware.holding:
            raise _AbortError(Result.STOPPED, "the part was dropped on the way")
        if interruptible and self._interruption is not None:
            raise _AbortError(*self._interruption)

    def _stall(self, goal: Joints) -> str:
        left = gap(self._joints(), goal)
        return f"stalled: the joints were last measured {left:.3f} rad from their goal"

    def _near(self, joints: Joints, goal: Joints) -> bool:
        return gap(joints, goal) <= self._arm.joint_tolerance

    def _joints(self) -> Joints:
        assert self._hardware.joints is not None, "jobs move only once the joints are measured"
        return self._hardware.joints
