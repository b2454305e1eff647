"""Decides from a robot's ledger how the adapter continues after a restart.

Nothing is sent again. The robot reports a result that it had kept, follows a call that was open,
or is in doubt.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from rulega_ros.adapter.ledger import CallRecord, Doubt, Entry, Ledger, Progress, Result
from rulega_ros.dispatch.protocol import Command, CommandState
from rulega_ros.dispatch.protocol.controller import ControllerProtocol


class KeptResult(NamedTuple):
    """The command had ended, and the scheduler may not have its result yet."""

    command: Command
    result: Result


class UnfinishedCall(NamedTuple):
    """The command had a call open, whose server may still know of it."""

    command: Command
    record: CallRecord
    progress: Progress
    cancelled: bool


class LostTrack(NamedTuple):
    """The ledger does not show how far the robot got."""

    reason: str


class Restart(NamedTuple):
    """The ledger's entry, and the work that it shows to be unfinished."""

    entry: Entry
    unfinished: KeptResult | UnfinishedCall | LostTrack | None


def read_restart(ledger: Ledger) -> Restart:
    try:
        entry = ledger.read()
    except (ValueError, OSError):
        return Restart(Entry(), _cannot_follow(ledger, "it is damaged"))
    return Restart(entry, _unfinished(entry, ledger.epoch))


def steps_changed(ledger: Ledger, entry: Entry) -> LostTrack:
    """For a call in the entry that the present controllers file cannot make."""
    step = entry.progress.step if entry.progress else ""
    cause = "the controllers file has changed" + (step and f", and {step} is in doubt")
    return _cannot_follow(ledger, cause)


def in_doubt(entry: Entry, doubt: Doubt) -> Entry:
    return replace(entry, call=None, progress=None, stretch=None, doubt=doubt)


def resume(protocol: ControllerProtocol, command: Command) -> None:
    """Speak as the boot that took the command, or the scheduler would call it lost."""
    protocol.boot_id = command.boot_id
    protocol.command, protocol.command_state = command, CommandState.RUNNING


def _unfinished(entry: Entry, epoch: str) -> KeptResult | UnfinishedCall | LostTrack | None:
    if entry.command and entry.result:
        return KeptResult(entry.command, entry.result)
    if entry.doubt:
        return None
    stretch, progress = entry.stretch, entry.progress
    # A power cut may have left later steps of the stretch out of the entry.
    if stretch and progress and stretch.epoch != epoch and stretch.last_step != progress.step:
        steps = f"the steps from {progress.step} to {stretch.last_step}"
        return LostTrack(f"the adapter's computer restarted, and {steps} are in doubt")
    if progress and progress.has_ended:
        step = progress.step or "its step"
        return LostTrack(f"the adapter restarted after {step} had ended; no further step was sent")
    if entry.command and entry.call:
        return UnfinishedCall(entry.command, entry.call, progress or Progress(), entry.cancelled)
    return None


def _cannot_follow(ledger: Ledger, cause: str) -> LostTrack:
    return LostTrack(f"the last work in {ledger.name} cannot be followed: {cause}")
