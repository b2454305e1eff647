"""What robots' statuses, and their silences, tell us. Statuses may be lost, late or repeated."""

from __future__ import annotations

from collections.abc import Iterator

from rulega_ros.dispatch.protocol import (
    HIGHEST_FOREIGN_ID,
    OPEN_STATES,
    CommandState,
    RobotState,
    Status,
    progress_of,
)
from rulega_ros.dispatch.state import CellState, KnownRobot
from rulega_ros.dispatch.work import Attempt, Share
from rulega_ros.model.snapshot import Presence

_OLD_BOOTS = 64
_LONGEST_TEXT = 500
_NEWS = {
    Presence.AVAILABLE: "is available",
    Presence.UNAVAILABLE: "has left service",
    Presence.FAULT: "has a fault",
    Presence.SILENT: "has fallen silent",
}


def hear(state: CellState, status: Status, age_ms: int | None = None) -> None:
    """``age_ms`` is how long ago the status was sent, if the host can tell."""
    robot = state.robots.get(status.robot)
    if robot is None:
        name = status.robot[:_LONGEST_TEXT]
        state.warn_once(("unknown", name), f"ignoring the status of the unknown robot {name!r}")
    elif len(status.boot_id) > _LONGEST_TEXT:
        text = (
            f"ignoring a status of {robot.name} whose boot_id has over {_LONGEST_TEXT} characters"
        )
        state.warn_once(("boot_id", robot.name), text)
    elif status.command_state > CommandState.STOPPED or status.command_id > max(
        HIGHEST_FOREIGN_ID, state.last_id
    ):
        state.warn_once(
            ("malformed", robot.name),
            f"ignoring a status of {robot.name} with command_id {status.command_id} and "
            f"command_state {status.command_state}, one of which is out of range",
        )
    else:
        state.last_id = max(state.last_id, status.command_id)
        if status.boot_id == robot.boot_id or _change_boot(state, robot, status.boot_id):
            _hear_current_boot(state, robot, status, age_ms)


def _plain(text: str) -> str:
    """A controller's words, short and with nothing in them that a terminal would obey."""
    text = text[:_LONGEST_TEXT]
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def notice_silences(state: CellState) -> Iterator[int]:
    """Mark who has fallen silent, and yield when each of the others would."""
    for robot in state.robots.values():
        if robot.presence != Presence.SILENT:
            deadline = max(robot.heard_ms, state.listening_since) + state.timeout_ms
            if state.clock.now > deadline:
                _set_presence(state, robot, Presence.SILENT)
            else:
                yield deadline + 1
    if not state.surveyed and all(r.presence != Presence.UNHEARD for r in state.robots.values()):
        state.surveyed = True
        state.save_cell()


def _shares(state: CellState, robot: KnownRobot) -> list[tuple[Attempt, Share]]:
    attempts = state.attempts.values()
    return [
        (each, share) for each in attempts for share in each.shares if share.robot == robot.name
    ]


def _change_boot(state: CellState, robot: KnownRobot, boot_id: str) -> bool:
    if boot_id in robot.old_boots:
        if not _outlived_its_successor(state, robot, boot_id):
            text = f"ignoring a status of {robot.name} from its replaced boot {boot_id[:80]!r}"
            state.warn_once(("boot", robot.name, boot_id), text)
            return False
        robot.old_boots.remove(boot_id)
    if robot.boot_id is not None:
        robot.old_boots = [*robot.old_boots, robot.boot_id][-_OLD_BOOTS:]
        state.tell("warning", f"robot {robot.name} has restarted")
        state.upset(f"robot {robot.name} has restarted")
    robot.boot_id, robot.booted_ms, robot.echoed = boot_id, state.clock.now, (0, 0)
    robot.echoes_of_old_boots.clear()
    if robot.is_astray:
        # It is as good as stopped, until the new boot says that it is clear.
        robot.stranger = (0, CommandState.STOPPED)
    else:
        robot.stranger = (0, CommandState.NONE)
    state.save_robot(robot)
    for attempt, share in _shares(state, robot):
        share.orphaned = share.boot_id != boot_id
        state.save_attempt(attempt)
    return True


def _outlived_its_successor(state: CellState, robot: KnownRobot, boot_id: str) -> bool:
    """Boot ids have no order, so a late status from a boot we never heard looks like a restart.

    The boot that it seemed to replace then goes on talking, alone, and must be taken back.
    """
    now = state.clock.now
    since, last = robot.echoes_of_old_boots.get(boot_id, (now, now))
    if now - last > state.timeout_ms:
        since = now
    robot.echoes_of_old_boots[boot_id] = (since, now)
    return now - max(since, robot.heard_ms) > state.timeout_ms


def _hear_current_boot(
    state: CellState, robot: KnownRobot, status: Status, age_ms: int | None
) -> None:
    reported = (status.command_id, progress_of(status.command_state))
    if reported < robot.echoed:
        text = f"ignoring a late status of {robot.name}, about command {status.command_id}"
        state.warn_once(("late", robot.name, robot.boot_id), text)
        return
    robot.heard_ms, robot.detail = state.clock.now, _plain(status.detail)
    ours = False
    for attempt, share in _shares(state, robot):
        if attempt.command_id == status.command_id and not share.orphaned:
            ours, robot.echoed = True, reported
            _hear_share(state, attempt, share, status, age_ms)
        elif (
            share.orphaned
            and status.state == RobotState.AVAILABLE
            and _boot_is_sure(state, robot, share.boot_id)
        ):
            _recover(state, attempt, share)
    if not ours and status.command_id not in (0, robot.echoed[0]):
        _hear_stranger(state, robot, status)
    elif not ours and status.command_id == robot.written_off != 0:
        robot.echoed = reported
        _hear_stranger(state, robot, status)
    if robot.is_astray and _stranger_is_gone(state, robot, status):
        set_stranger(state, robot, 0, CommandState.NONE)
    robot.told_tool = _plain(status.tool)
    if robot.told_tool not in ("", robot.tool) and not robot.lost_tool:
        robot.tool = robot.told_tool
        state.save_robot(robot)
        if not (ours and state.attempts[status.command_id].new_tool):
            state.upset(f"robot {robot.name} reports the tool {robot.tool}")
    if RobotState.AVAILABLE <= status.state <= RobotState.FAULT:
        _set_presence(state, robot, Presence(status.state))
    else:
        text = f"robot {robot.name} reports state {status.state}, so it gets no work"
        state.warn_once(("state", robot.name), text + f" (AVAILABLE is {RobotState.AVAILABLE:d})")
        _set_presence(state, robot, Presence.UNAVAILABLE)


def _boot_is_sure(state: CellState, robot: KnownRobot, replaced: str) -> bool:
    """It is no late echo: it still talks, a whole timeout after the boot that it replaced did."""
    _, last_echo = robot.echoes_of_old_boots.get(replaced, (0, 0))
    return state.clock.now - max(robot.booted_ms, last_echo) > state.timeout_ms


def _date_work(
    state: CellState, attempt: Attempt, share: Share, status: Status, age_ms: int | None
) -> None:
    """Move ``ended_ms`` up to the latest time at which the work is known not to have ended."""
    now, gap_ms = state.clock.now, state.timeout_ms // 2
    at_work_ms = max(share.ended_ms, attempt.start_ms)
    is_open = status.command_state in OPEN_STATES
    # What comes just after a stall or a restart may have waited for us in a queue.
    is_queued = attempt.start_ms < state.listening_since > now - gap_ms
    sent_ms = max(at_work_ms, now - (age_ms or 0))
    is_prompt = sent_ms - at_work_ms <= gap_ms and state.listening_since <= at_work_ms
    if (age_ms is None and is_queued) or not (is_open or is_prompt):
        sent_ms = at_work_ms
    share.ended_ms = sent_ms
    if not is_open and (is_queued or now - sent_ms > gap_ms):
        attempt.disturbed = True


def _hear_share(
    state: CellState, attempt: Attempt, share: Share, status: Status, age_ms: int | None
) -> None:
    if status.command_state == CommandState.NONE:
        return
    now = state.clock.now
    if share.is_open:
        _date_work(state, attempt, share, status, age_ms)
    share.echo_ms, share.unanswered = now, False
    if progress_of(status.command_state) > progress_of(share.state):
        share.state, share.detail = status.command_state, _plain(status.detail)
        if share.state == CommandState.CANCELED:
            share.left_service = status.state != RobotState.AVAILABLE
        # Being taken or begun is not journalled: the next heartbeat would say it again.
        if share.state not in OPEN_STATES:
            state.save_attempt(attempt)
    if share.state == CommandState.RUNNING and status.remaining_ms > 0:
        longest = round(state.settings.limits.max_seconds * 1000)
        attempt.reported_end_ms = now + min(status.remaining_ms, longest)
    elif share.state == CommandState.STOPPED:
        if status.state == RobotState.AVAILABLE:
            if share.left_service or attempt.is_setup:
                _recover(state, attempt, share)
        elif not share.left_service:
            share.left_service = True
            state.save_attempt(attempt)


def _recover(state: CellState, attempt: Attempt, share: Share) -> None:
    if not share.is_clear:
        share.recovered = True
        state.save_attempt(attempt)
        state.upset(f"robot {share.robot} is clear of {attempt.label}")


def _hear_stranger(state: CellState, robot: KnownRobot, status: Status) -> None:
    """A command that is not open in the journal: from before it was deleted, or settled by hand."""
    number, command_state = status.command_id, status.command_state
    if number == robot.written_off and command_state == CommandState.STOPPED:
        command_state = CommandState.CANCELED  # the operator has vouched that it is clear
    if number == robot.stranger[0]:
        robot.stranger_ms = state.clock.now
    if (number, progress_of(command_state)) > (robot.stranger[0], progress_of(robot.stranger[1])):
        is_expected = number == robot.written_off and (
            command_state in (CommandState.CANCELED, CommandState.FAILED)
            or (number == robot.excused and command_state in OPEN_STATES)
        )
        if not is_expected:
            whose = "an operator has settled" if number == robot.written_off else ""
            state.warn_once(
                ("stranger", robot.name, number),
                f"robot {robot.name} reports command {number}, which "
                f"{whose or 'is not open in the journal'}, as "
                f"{CommandState(status.command_state).name}; its result is ignored",
            )
        set_stranger(state, robot, number, command_state)


def _stranger_is_gone(state: CellState, robot: KnownRobot, status: Status) -> bool:
    """The robot is in service and has talked of other things for a whole timeout."""
    quiet_since = max(robot.stranger_ms, robot.booted_ms, state.listening_since)
    return status.state == RobotState.AVAILABLE and state.clock.now - quiet_since > state.timeout_ms


def set_stranger(state: CellState, robot: KnownRobot, number: int, command_state: int) -> None:
    robot.stranger, robot.stranger_ms = (number, command_state), state.clock.now
    state.save_robot(robot)
    state.stirred = True


def _set_presence(state: CellState, robot: KnownRobot, presence: Presence) -> None:
    if presence != robot.reported or robot.presence != _presence(robot):
        robot.reported = presence
        settle_presence(state, robot)


def _presence(robot: KnownRobot) -> Presence:
    if robot.reported == Presence.AVAILABLE and (robot.is_out or robot.is_hung):
        return Presence.UNAVAILABLE
    return robot.reported


def write_off(state: CellState, attempt: Attempt) -> list[str]:
    """An operator settles an attempt without its robots' results. Returns those still at it."""
    hung = []
    for share in attempt.shares:
        if share.is_clear or share.orphaned:
            continue
        robot = state.robots[share.robot]
        robot.written_off = attempt.command_id
        if share.is_open and (attempt.overlong_ms or attempt.is_setup):
            robot.excused = attempt.command_id
            set_stranger(state, robot, attempt.command_id, max(share.state, CommandState.ACCEPTED))
            settle_presence(state, robot)
            hung.append(robot.name)
    return hung


def settle_presence(state: CellState, robot: KnownRobot) -> None:
    """Call it when what a robot reports has changed, or whether an operator has it out."""
    presence = _presence(robot)
    for attempt, _ in _shares(state, robot):
        attempt.disturbed = True
    if state.chronicle and (robot.is_out or presence != Presence.UNHEARD):
        state.chronicle.robot_changed(robot, "out" if robot.is_out else presence.name.lower())
    if presence == robot.presence:
        return
    news = f"robot {robot.name} {_NEWS[presence]}"
    if robot.detail and robot.reported in (Presence.FAULT, Presence.UNAVAILABLE):
        news += f": {robot.detail}"
    state.tell("info" if presence == Presence.AVAILABLE else "warning", news)
    robot.presence = presence
    state.upset(news)
