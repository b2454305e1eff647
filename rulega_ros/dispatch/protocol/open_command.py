"""The scheduler's side of one command id, from its sending to its robots' results.

Times are cell time.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.protocol.member_findings import share_out
from rulega_ros.dispatch.protocol.messages import (
    CLEAR_STATES,
    OPEN_STATES,
    CommandState,
    Grant,
    Places,
    RobotState,
    Status,
    progress_of,
)
from rulega_ros.model.findings import Finding, read_detail
from rulega_ros.model.task import Key
from rulega_ros.model.times import to_ms


@dataclass(slots=True)
class CommandEvent(Event):
    command: OpenCommand


@dataclass(slots=True)
class CommandChanged(CommandEvent):
    """Something about the command has changed that a restart must know."""


@dataclass(slots=True)
class RobotCleared(CommandChanged):
    """A robot that stopped or restarted in the command is known to be out of its resources."""

    news: str


@dataclass(slots=True)
class DoubtChanged(CommandEvent):
    news: str


class Taking(NamedTuple):
    """Things that an operation has taken from a stock. ``giver`` is a task, or empty if unknown."""

    stock: str
    giver: str
    units: int


class Member(NamedTuple):
    """An operation that a command carries out. Only a batch has several."""

    task: str
    operation: str
    way: int | None = None
    granted: Grant = ()
    taken: tuple[Taking, ...] = ()


@dataclass(kw_only=True, slots=True)
class Participant:
    """One robot's side of a command."""

    robot: str
    boot_id: str
    state: int = CommandState.NONE
    detail: str = ""
    finding: str = ""
    """The JSON of what it found out, if it has succeeded and reported that."""
    flaw: str = ""
    """Why what it reported as a finding cannot be read."""
    left_service: bool = False
    """Seen out of service since it stopped or gave up. ``AVAILABLE`` then means clear."""
    recovered: bool = False
    """Known to be clear, although it never reported a result that says so."""
    orphaned: bool = False
    """Its controller has restarted, so it will not be reported again."""
    unanswered: bool = False
    echo_ms: int = 0
    ended_ms: int = 0
    """Its work ended no sooner: when it said so, or after a gap, when it was last heard at work."""

    @property
    def is_open(self) -> bool:
        return self.state <= CommandState.RUNNING and not self.orphaned

    @property
    def is_clear(self) -> bool:
        return self.state in CLEAR_STATES or self.recovered


@dataclass(kw_only=True, slots=True, eq=False)
class OpenCommand:
    """What the four kinds below have in common. Each is for an operation of a task."""

    context: Context = field(repr=False)
    command_id: int
    task: str
    operation: str
    participants: list[Participant]
    start_ms: int
    duration_ms: int
    """As stated."""
    expires_ms: int
    ros_offset: int
    """Cell time less ROS time when it was made: a command is sent again exactly as it was."""
    places: Places = field(default_factory=Places)
    granted: Grant = ()
    """The units that an operation uses. What its task or its spans hold is not among them."""
    cancelling: bool = False
    expected_ms: int = 0
    """What it is expected to take, with learned times. 0 after a restart."""
    reported_end_ms: int = 0
    """From a robot's ``remaining``; 0 if not given."""
    doubt: str = ""
    overlong_ms: int = 0
    """The limit that it has run past. 0 until it has."""
    disturbed: bool = False
    """A pause, a restart or a robot's trouble fell into it, so its time says little."""
    resend_ms: int = 0
    sends: int = 0

    @property
    def robots(self) -> tuple[str, ...]:
        return tuple([each.robot for each in self.participants])

    @property
    def tasks(self) -> tuple[str, ...]:
        """All that it is for."""
        return (self.task,)

    @property
    def label(self) -> str:
        return f"{self.task}/{self.operation}"

    @property
    def is_running(self) -> bool:
        """Some robot has yet to end it."""
        return any(each.is_open for each in self.participants)

    def expected_end(self, now: int) -> int:
        """An overrun is expected to go on for a while, so that it is not re-planned constantly."""
        end = self.reported_end_ms or self.start_ms + (self.expected_ms or self.duration_ms)
        return end if end > now else now + max(1, self.duration_ms // 10, (now - end) // 2)

    def hear(
        self, participant: Participant, status: Status, age_ms: int | None, detail: str = ""
    ) -> None:
        """Take a status that is about this command. ``age_ms`` is how long ago it was sent.

        ``detail`` is the status's own, before it was tidied to be shown.
        """
        if status.command_state == CommandState.NONE:
            return
        now, is_available = self.context.clock.now, status.state == RobotState.AVAILABLE
        if participant.is_open:
            self._date_work(participant, status, age_ms)
        participant.echo_ms, participant.unanswered = now, False
        if progress_of(status.command_state) > progress_of(participant.state):
            participant.state, participant.detail = status.command_state, status.detail
            if participant.state == CommandState.CANCELED:
                participant.left_service = not is_available
            elif participant.state == CommandState.SUCCEEDED and detail:
                _keep_finding(participant, detail)
            # Being taken or begun is no news for a restart: the next heartbeat would say it again.
            if participant.state not in OPEN_STATES:
                self.context.emit(CommandChanged(self))
        if participant.state == CommandState.RUNNING and status.remaining_ms > 0:
            longest_ms = to_ms(self.context.settings.limits.max_seconds)
            self.reported_end_ms = now + min(status.remaining_ms, longest_ms)
        elif participant.state == CommandState.STOPPED:
            if is_available and (participant.left_service or isinstance(self, Setup)):
                self.clear(participant)
            elif not (is_available or participant.left_service):
                participant.left_service = True
                self.context.emit(CommandChanged(self))

    def hear_boot(self, participant: Participant, boot_id: str) -> None:
        participant.orphaned = participant.boot_id != boot_id
        self.context.emit(CommandChanged(self))

    def clear(self, participant: Participant) -> None:
        if not participant.is_clear:
            participant.recovered = True
            news = f"robot {participant.robot} says that it is clear of {self.label}"
            news += " after a restart; no operator has checked that yet" * participant.orphaned
            self.context.emit(RobotCleared(self, news))

    def overrule(self, participant: Participant, why: str) -> None:
        """The robot's success is belied by what else it reports."""
        participant.state, participant.detail = CommandState.FAILED, why
        self.context.emit(CommandChanged(self))

    def cancel(self) -> None:
        self.cancelling, self.resend_ms, self.sends = True, 0, 0
        self.context.emit(CommandChanged(self))

    def disturb(self) -> None:
        self.disturbed = True

    def set_doubt(self, doubt: str) -> None:
        """An empty ``doubt`` ends it."""
        if doubt != self.doubt:
            self.doubt, self.disturbed = doubt, True
            news = f"{self.label} is {f'in doubt: {doubt}' if doubt else 'reported again'}"
            self.context.log.tell("warning" if doubt else "info", news)
            self.context.emit(DoubtChanged(self, news))

    def uninformed(self) -> list[Participant]:
        """Those that must be sent the command, or its cancellation, until they answer."""
        return [
            each
            for each in self.participants
            if each.is_open and (self.cancelling or each.state == CommandState.NONE)
        ]

    def count_sending(self) -> None:
        interval_ms = to_ms(self.context.settings.resend_interval)
        self.resend_ms = self.context.clock.now + interval_ms * 2 ** min(self.sends, 2)
        self.sends += 1

    def notice_deadlines(self) -> Iterator[int]:
        """Mark it unanswered or overlong, and yield the times at which it would become so."""
        clock, settings = self.context.clock, self.context.settings
        for each in self.participants:
            # A robot may be talking, and yet not about this command.
            if each.is_open and not each.unanswered:
                last_ms = max(each.echo_ms, self.start_ms, clock.listening_since)
                deadline = last_ms + settings.timeout_ms
                if each.state == CommandState.NONE:
                    deadline = max(deadline, self.expires_ms)
                each.unanswered = clock.now > deadline
                if not each.unanswered:
                    yield deadline + 1
        if settings.overrun_factor and not self.overlong_ms:
            limit_ms = round(settings.overrun_factor * max(self.duration_ms, self.expected_ms))
            limit_ms += settings.grace_ms
            deadline = max(self.start_ms + limit_ms, clock.listening_since + settings.timeout_ms)
            if clock.now > deadline:
                self.overlong_ms = max(1, limit_ms)
            else:
                yield deadline + 1

    def _date_work(self, participant: Participant, status: Status, age_ms: int | None) -> None:
        """Move ``ended_ms`` up to the latest time at which the work is known not to have ended."""
        clock, gap_ms = self.context.clock, self.context.settings.timeout_ms // 2
        at_work_ms = max(participant.ended_ms, self.start_ms)
        is_open = status.command_state in OPEN_STATES
        # What comes just after a stall or a restart may have waited for us in a queue.
        is_queued = max(self.start_ms, clock.now - gap_ms) < clock.listening_since
        sent_ms = max(at_work_ms, clock.now - (age_ms or 0))
        is_prompt = sent_ms - at_work_ms <= gap_ms and clock.listening_since <= at_work_ms
        if (age_ms is None and is_queued) or not (is_open or is_prompt):
            sent_ms = at_work_ms
        participant.ended_ms = sent_ms
        if not is_open and (is_queued or clock.now - sent_ms > gap_ms):
            self.disturbed = True


@dataclass(kw_only=True, slots=True, eq=False)
class Attempt(OpenCommand):
    """One try at an operation, or at a batch of them, by one robot or by several partners.

    ``task`` and ``operation`` are those of the first member, and ``granted`` is that of them all.
    """

    members: tuple[Member, ...]
    is_batch: bool = False
    """Its robot runs such work in batches, although this one may have a single member."""
    sent_for: tuple[Key, ...] = ()
    """The members that its robots were told of. Empty until one of them is dropped."""

    @property
    def tasks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.task for each in self.members))

    def member(self, task_id: str, operation: str) -> Member:
        return next(each for each in self.members if each[:2] == (task_id, operation))

    def findings(self) -> list[Finding]:
        """For each member, all that its robots have found."""
        return self._shared_findings()[0]

    def flaw(self) -> str:
        """What is wrong with its robots' reports of what they found, if anything."""
        flaws = (*(each.flaw for each in self.participants), self._shared_findings()[1])
        return "; ".join(filter(None, flaws))

    def _shared_findings(self) -> tuple[list[Finding], str]:
        reports = (read_detail(each.finding) for each in self.participants if each.finding)
        keys = [each[:2] for each in self.members]
        listed = self.sent_for or keys
        found, flaw = share_out(list(filter(None, reports)), listed)
        return [found[listed.index(key)] for key in keys], flaw

    def drop(self, member: Member) -> None:
        """An operator has taken this member out of a batch that is in doubt. Others remain."""
        self.sent_for = self.sent_for or tuple(each[:2] for each in self.members)
        self.members = tuple(each for each in self.members if each is not member)
        self.task, self.operation = self.members[0][:2]
        self.granted = tuple(each for member in self.members for each in member.granted)
        self.context.emit(CommandChanged(self))


@dataclass(kw_only=True, slots=True, eq=False)
class TimedAttempt(Attempt):
    """An operation that needs no robot, such as curing. It succeeds when its time is up."""


@dataclass(kw_only=True, slots=True, eq=False)
class Setup(OpenCommand):
    """Gets its first robot ready for the operation. It holds nothing, and can be done again."""

    @property
    def robot(self) -> str:
        return self.participants[0].robot


@dataclass(kw_only=True, slots=True, eq=False)
class ToolSetup(Setup):
    """A second participant is the robot that a machine with ``changed_by`` needs."""

    tool: str

    @property
    def label(self) -> str:
        return f"the change to {self.tool}"


@dataclass(kw_only=True, slots=True, eq=False)
class MoveSetup(Setup):
    origin: str = ""
    """Where the robot set out from, if that is known."""

    @property
    def label(self) -> str:
        return f"the move to {self.places.to_place}"


def _keep_finding(participant: Participant, detail: str) -> None:
    try:
        if read_detail(detail):
            participant.finding, participant.detail = detail, ""
    except ValueError as error:
        participant.flaw = str(error)
