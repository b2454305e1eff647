"""Pick and place, and every way out of it, driven by measurements alone.

The logic has no clock or thread. Each job is a generator that yields whenever it must wait for
the arm, and `Motion.tick` resumes it.
"""

import enum
from collections.abc import Generator
from typing import NamedTuple, Protocol

from rulega_ros.arm import paths
from rulega_ros.arm.kinematics import Arm, Joints, UnreachableError, Waypoint
from rulega_ros.arm.payload import PayloadError, parse_transfer

# A jump of the clock, or a starved process, is no evidence that the arm has stalled.
_LONGEST_TICK = 0.1


class Hardware(Protocol):
    """The arm and its gripper, as the logic sees them."""

    # The latest measurement of each, or None before the first.
    joints: Joints | None
    holding: bool | None
    # Counts joint measurements, to tell a still arm from a silent one.
    measurements: int

    def follow(self, samples: list[paths.Sample]) -> None:
        """Start this trajectory now, in place of any other."""

    def grip(self, on: bool) -> None:
        """Switch the gripper."""


class Result(enum.Enum):
    """How a job ended. All but `STOPPED` mean that the arm is clear of the zones, and empty."""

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

    @property
    def busy(self) -> bool:
        """Whether a job is running."""
        return self._job is not None

    def unfit(self) -> str:
        """Why the arm cannot begin a transfer as it stands; empty if it can."""
        if self._hardware.joints is None:
            return "the joints have not been measured yet"
        if self._hardware.holding is None:
            return "the gripper has not reported yet"
        if self._hardware.holding:
            return "the gripper holds a part"
        if not self._arm.is_clear(self._hardware.joints):
            return "the arm is not clear of the zones"
        return ""

    def transfer(self, payload: str) -> None:
        """Begin to pick and place the part that this payload describes."""
        self._job, self._interruption = self._transfer(payload), None

    def withdraw(self) -> None:
        """Begin to draw the arm in from wherever it stands."""
        self._job, self._interruption = self._withdraw(), None

    def interrupt(self, result: Result, detail: str) -> None:
        """Undo the transfer and end it with this result, unless its part is already placed."""
        if self._interruption is None:
            self._interruption = Outcome(result, detail)

    def halt(self) -> None:
        """Drop the job, with no outcome, and hold the arm where it was last measured."""
        if self._job is not None and self._hardware.joints is not None:
            self._hardware.follow(paths.halt(self._hardware.joints))
        self._job = None

    def tick(self, seconds: float) -> Outcome | None:
        """Go on, `seconds` after the last tick. Returns the job's outcome once, at its end."""
        self._now += min(max(seconds, 0.0), _LONGEST_TICK)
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
        if reason := self.unfit():
            return Outcome(Result.STOPPED, reason)
        try:
            route = paths.plan_route(self._arm, self._here(), parse_transfer(payload))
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

    def _fetch(self, route: paths.Route) -> _Wait:
        yield from self._move(
            paths.approach(self._arm, self._here(), route.pick), interruptible=True
        )
        yield from self._grip(True)

    def _deliver(self, route: paths.Route) -> _Job:
        path = paths.carry(self._arm, route.pick, route.place)
        yield from self._move(path, interruptible=True, loaded=True)
        # From here on the work cannot be undone, so it is finished whatever is asked.
        try:
            yield from self._grip(False)
        except _AbortError as abort:
            return Outcome(Result.STOPPED, f"{abort} at the target")
        outcome = yield from self._withdraw()
        if outcome.result is Result.STOPPED:
            return Outcome(Result.STOPPED, f"the part is placed, but {outcome.detail}")
        return outcome

    def _undo(self, route: paths.Route, outcome: Outcome) -> _Job:
        """Put the part back if it was taken, and leave: any arm can then start again."""
        try:
            loaded = bool(self._hardware.holding)
            yield from self._follow(paths.halt(self._joints()), loaded=loaded)
            if loaded:
                yield from self._move(paths.carry(self._arm, self._here(), route.pick), loaded=True)
            yield from self._grip(False)
            yield from self._move(paths.retreat(self._arm, self._here()))
        except _AbortError as abort:
            self._hardware.follow(paths.halt(self._joints()))
            return Outcome(Result.STOPPED, f"{outcome.detail}; then could not leave: {abort}")
        if self._hardware.holding:
            return Outcome(Result.STOPPED, f"{outcome.detail}; the gripper still holds a part")
        return outcome

    def _abandon(self, detail: str) -> _Job:
        """The part lies somewhere unknown: leave, but it is not safe to do again."""
        self._hardware.grip(False)
        outcome = yield from self._withdraw()
        return Outcome(Result.STOPPED, "; ".join(filter(None, [detail, outcome.detail])))

    def _withdraw(self) -> _Job:
        if self._hardware.joints is None:
            return Outcome(Result.STOPPED, self.unfit())
        try:
            yield from self._move(paths.retreat(self._arm, self._here()))
        except _AbortError as abort:
            self._hardware.follow(paths.halt(self._joints()))
            return Outcome(Result.STOPPED, f"the arm could not leave: {abort}")
        return Outcome(Result.SUCCEEDED)

    def _move(
        self, path: list[Waypoint], *, interruptible: bool = False, loaded: bool = False
    ) -> _Wait:
        try:
            samples = paths.trajectory(self._arm, path)
        except UnreachableError as error:
            raise _AbortError(Result.FAILED, f"no way from where the arm stands: {error}") from None
        yield from self._follow(samples, interruptible=interruptible, loaded=loaded)

    def _follow(
        self, samples: list[paths.Sample], *, interruptible: bool = False, loaded: bool = False
    ) -> _Wait:
        """Send a trajectory, and wait until two measurements in a row are at its end."""
        self._check(interruptible, loaded)
        self._hardware.follow(samples)
        goal, patience = samples[-1].positions, self._arm.stall_timeout
        # Twice its time allows for a controller that scales speed down.
        overdue = self._now + 2 * samples[-1].time + patience
        moved_to, moved_at = self._joints(), self._now
        seen, arrivals = self._hardware.measurements, 0
        while arrivals < 2:
            if self._now > min(moved_at + patience, overdue):
                raise _AbortError(Result.FAILED, self._stall(goal))
            yield
            self._check(interruptible, loaded)
            if self._hardware.measurements != seen:
                seen, joints = self._hardware.measurements, self._joints()
                arrivals = arrivals + 1 if self._near(joints, goal) else 0
                if not self._near(joints, moved_to):
                    moved_to, moved_at = joints, self._now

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
        gap = _gap(self._joints(), goal)
        return f"stalled: the joints were last measured {gap:.3f} rad from their goal"

    def _near(self, joints: Joints, goal: Joints) -> bool:
        return _gap(joints, goal) <= self._arm.joint_tolerance

    def _joints(self) -> Joints:
        assert self._hardware.joints is not None, "jobs move only once the joints are measured"
        return self._hardware.joints

    def _here(self) -> Waypoint:
        return self._arm.forward(self._joints())


def _gap(joints: Joints, goal: Joints) -> float:
    return max(abs(angle - wanted) for angle, wanted in zip(joints, goal, strict=True))
