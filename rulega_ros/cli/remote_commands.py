"""Carries out the commands that talk to a running cell."""

from __future__ import annotations

import getpass
import signal
import socket
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from rulega_ros.cli import backup
from rulega_ros.cli.arguments import sheet_choices
from rulega_ros.formats.moments import check_due, read_clock, read_length
from rulega_ros.formats.text import read_bytes
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.nodes.client.submission import Submission, read_submissions, require_text
from rulega_ros.views.dashboard.link import ASKER, MOVED, NoAnswer, Reply
from rulega_ros.views.dashboard.words import printable

if TYPE_CHECKING:
    from rulega_ros.nodes.client.connection import CellClient

_UNREACHABLE, _REFUSED = 1, 2
_NO_ROS = (
    "this command talks to a running cell, so it needs ROS 2 and rulega_ros's messages ({cause}). "
    "Source the workspace where rulega_ros was built, or run it from a checkout as "
    "'scripts/env rulega {command} ...'"
)


def run(command: str, args: Namespace) -> int:
    try:
        # A bad file is reported first, and whether or not there is a cell.
        files = _read_files(args) if command == "submit" else []
        if command == "backup":
            backup.check_target(args.file)
        if command in ("history", "report"):
            return _look_up(command, args)
        _check_options(command, args)
        ASKER.set(f"rulega, run by {_user()} on {socket.gethostname()}")
        with _interruptible(), _connect(command, args) as cell:
            if command == "submit":
                return _submit(cell, files)
            if command == "status":
                from rulega_ros.cli.remote_status import show_status

                return show_status(cell, watch=args.watch, as_json=args.json)
            return max(map(_report, _replies(cell, command, args)))
    except NoAnswer as error:
        print(f"error: {error}", file=sys.stderr)
        return _UNREACHABLE


def _look_up(command: str, args: Namespace) -> int:
    from rulega_ros.cli import remote_history

    question = remote_history.question_of(command, args)
    if args.file:
        with remote_history.from_file(args.file) as ask:
            return remote_history.run(ask, question, args)
    with _interruptible(), _connect(command, args) as cell:
        return remote_history.run(cell.history, question, args)


def _check_options(command: str, args: Namespace) -> None:
    if command == "resolve" and _resolution(args) != "abandon" and args.keep:
        raise InputError("--keep goes with 'abandon' only")
    if command == "set-resource" and isinstance(args.units, str) != (args.unit is not None):
        raise InputError("give a number of units, or --unit K with 'out' or 'in'")
    if command == "set-robot" and args.at:
        read_clock(args.at, "--at")
    if command == "set-robot" and args.length:
        read_length(args.length, "--for")
    if command == "update" and args.priority is None and not args.due:
        raise InputError("give --priority, --due or both")
    if command == "update":
        check_due(args.due, "--due")


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run as a number that has no name.
        return "an unnamed user"


@contextmanager
def _interruptible() -> Iterator[None]:
    """A shell starts a background job with SIGINT ignored, and Python then leaves it so."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGINT, before)
        yield


@contextmanager
def _connect(command: str, args: Namespace) -> Iterator[CellClient]:
    try:
        from rulega_ros.nodes.client.connection import CellClient, operator_node
    except ImportError as error:
        cause = str(error).partition("\n")[0]
        raise NoAnswer(_NO_ROS.format(cause=cause, command=command)) from None
    require_text(args.namespace, "the namespace")
    watch = command == "status"
    with (
        operator_node(namespace=args.namespace.rstrip("/")) as node,
        CellClient(
            node, timeout=args.timeout, watch=watch, brief=not (watch and args.watch)
        ) as cell,
    ):
        yield cell


def _replies(cell: CellClient, command: str, args: Namespace) -> Iterator[Reply]:
    if command == "cancel":
        yield from cell.cancel_all(args.task_ids, args.keep)
    elif command == "backup":
        yield backup.back_up(cell.back_up, args.file)
    elif command == "resolve":
        yield cell.resolve(args.task_id, args.operation_id, _resolution(args), args.keep)
    elif command == "set-robot":
        yield cell.set_robot(args.name, args.state == "in", args.at, args.length)
    elif command == "update":
        yield cell.update(args.task_id, args.priority, args.due)
    elif command == "reload":
        yield cell.reload()
    elif command == "set-resource" and args.unit is not None:
        yield cell.set_unit(args.name, args.unit, args.units == "in")
    elif command == "set-resource":
        yield cell.set_resource(args.name, args.units)
    else:
        yield cell.pause() if command == "pause" else cell.resume()


def _resolution(args: Namespace) -> str:
    if args.resolution == "moved" and not args.where:
        raise InputError("after 'moved', name the robot or the place that now has the part")
    if args.resolution != "moved" and args.where is not None:
        raise InputError(f"only 'moved' takes a robot or a place, not {args.resolution!r}")
    return MOVED + args.where if args.where else args.resolution


def _read_files(args: Namespace) -> list[Submission]:
    """Nothing is sent unless every file can be read."""
    if args.id is not None and len(args.tasks) > 1:
        raise InputError("--id names one task; give one file with it")
    if args.id == "":
        raise InputError("--id is empty")
    choices = sheet_choices(args)
    submissions: dict[str, Submission] = {}
    mistakes: list[Mistake] = []
    for path in args.tasks:
        try:
            copies = read_submissions(read_bytes(path), path, args.id or "", args.count, choices)
        except InputError as error:
            mistakes += error.mistakes
            continue
        if repeated := [copy.task.id for copy in copies if copy.task.id in submissions]:
            message = f"the task id {repeated[0]!r} is repeated: {submissions[repeated[0]].name}"
            mistakes.append(Mistake(f"{message} has it too", place=path))
        submissions |= {copy.task.id: copy for copy in copies}
    if mistakes:
        raise InputError(mistakes)
    return list(submissions.values())


def _submit(cell: CellClient, submissions: list[Submission]) -> int:
    for number, submission in enumerate(submissions, 1):
        if code := _report(cell.submit(submission)):
            if left := len(submissions) - number:
                print(
                    f"error: the {left} after {submission.task.id!r} were not sent", file=sys.stderr
                )
            return code
    return 0


def _report(reply: Reply) -> int:
    for line in reply.message.split("\n"):
        if reply.success:
            print(printable(line), flush=True)
        else:
            print(f"error: {printable(line)}", file=sys.stderr)
    return 0 if reply.success else _REFUSED
