"""Carries out the commands that talk to a running cell."""

from __future__ import annotations

import getpass
import signal
import socket
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from rulega_ros.cli.sheet_options import sheet_choices
from rulega_ros.formats.text import read_bytes
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.values import require_text
from rulega_ros.nodes.client.submission import Submission, read_submission
from rulega_ros.views.dashboard.link import ASKER, NoAnswer, Reply
from rulega_ros.views.dashboard.words import printable

if TYPE_CHECKING:
    from rulega_ros.nodes.client.connection import CellClient

_REFUSED = 2
_NO_ROS = (
    "this command talks to a running cell, so it needs ROS 2 and rulega_ros's messages ({cause}). "
    "Source the workspace where rulega_ros was built, or run it from a checkout as "
    "'scripts/env rulega {command} ...'"
)


def run(command: str, args: Namespace) -> int:
    # A bad file is reported first, and whether or not there is a cell.
    files = _read_files(args) if command == "submit" else []
    request = args.request(args) if "request" in args else None
    if command == "backup":
        from rulega_ros.cli import backup  # It loads the journal's code, which is slow.

        backup.check_target(args.file)
    if command in ("history", "report"):
        return _look_up(command, args)
    ASKER.set(f"rulega, run by {_user()} on {socket.gethostname()}")
    with interruptible(), _connect(command, args) as cell:
        if request:
            return max(map(_report, cell.operate(*request)))
        if command == "submit":
            return _submit(cell, files)
        if command == "backup":
            return _report(backup.back_up(cell.back_up, args.file))
        from rulega_ros.cli.remote_status import show_status

        return show_status(cell, watch=args.watch, as_json=args.json)


def _look_up(command: str, args: Namespace) -> int:
    from rulega_ros.cli import remote_history

    question = remote_history.question_of(command, args)
    if args.file:
        with remote_history.from_file(args.file) as ask:
            return remote_history.run(ask, question, args)
    with interruptible(), _connect(command, args) as cell:
        return remote_history.run(cell.history, question, args)


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run as a number that has no name.
        return "an unnamed user"


@contextmanager
def interruptible() -> Iterator[None]:
    """A shell starts a background job with SIGINT ignored, and Python then leaves it so."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGINT, before)
        yield


def ros_node(command: str, args: Namespace) -> AbstractContextManager[Any]:
    """A hidden node in the cell's namespace. Raises NoAnswer where there is no ROS."""
    try:
        from rulega_ros.nodes.client.connection import operator_node
    except ImportError as error:
        cause = str(error).partition("\n")[0]
        raise NoAnswer(_NO_ROS.format(cause=cause, command=command)) from None
    require_text(args.namespace, "the namespace")
    return operator_node(namespace=args.namespace.rstrip("/"))


@contextmanager
def _connect(command: str, args: Namespace) -> Iterator[CellClient]:
    watch = command == "status"
    with ros_node(command, args) as node:
        from rulega_ros.nodes.client.connection import CellClient

        brief = not (watch and args.watch)
        with CellClient(node, timeout=args.timeout, watch=watch, brief=brief) as cell:
            yield cell


def _read_files(args: Namespace) -> list[Submission]:
    """Nothing is sent unless every file can be read."""
    if args.id is not None and len(args.tasks) > 1:
        raise InputError("--id names one task; give one file with it")
    if args.id == "":
        raise InputError("--id is empty")
    choices = sheet_choices(args)
    submissions: list[Submission] = []
    files_by_id: dict[str, str] = {}
    mistakes: list[Mistake] = []
    for path in args.tasks:
        try:
            submission = read_submission(read_bytes(path), path, args.id or "", args.count, choices)
        except InputError as error:
            mistakes += error.mistakes
            continue
        if repeated := [task_id for task_id in submission.ids if task_id in files_by_id]:
            message = f"the task id {repeated[0]!r} is repeated: {files_by_id[repeated[0]]}"
            mistakes.append(Mistake(f"{message} has it too", place=path))
        files_by_id |= dict.fromkeys(submission.ids, path)
        submissions.append(submission)
    if mistakes:
        raise InputError(mistakes)
    return submissions


def _submit(cell: CellClient, submissions: list[Submission]) -> int:
    left = sum(submission.count for submission in submissions)
    for submission in submissions:
        for task_id, reply in zip(submission.ids, cell.submit(submission), strict=False):
            left -= 1
            if code := _report(reply):
                if left:
                    print(
                        f"error: the remaining {left} task(s) after {task_id!r} were not sent",
                        file=sys.stderr,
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
