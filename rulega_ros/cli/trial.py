"""``rulega try``."""

from __future__ import annotations

import json
from argparse import Namespace
from collections import Counter

from rulega_ros.cli.remote_commands import interruptible, ros_node
from rulega_ros.dispatch.protocol import Command, CommandKind, CommandState
from rulega_ros.dispatch.protocol.messages import with_keys
from rulega_ros.formats import load_task
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Operation, Task
from rulega_ros.views.dashboard.words import printable

_AFTER_A_STOP = (
    "The cell is halted. Make sure that the robot is out of every zone, and then run 'rulega "
    "resume'."
)


def run(args: Namespace) -> int:
    command = _command(load_task(args.task), args)
    with interruptible(), ros_node("try", args) as node:
        from rulega_ros.nodes.client.trial import TrialClient

        with TrialClient(node, timeout=args.timeout) as cell:
            state, detail = cell.try_out(command, dict(args.granted), _say)
    _say(f"{state.name}{detail and ': '}{detail}")
    if state == CommandState.STOPPED:
        _say(_AFTER_A_STOP)
    return 0 if state == CommandState.SUCCEEDED else 1


def _say(text: str) -> None:
    print(printable(text), flush=True)


def _command(task: Task, args: Namespace) -> Command:
    """As the scheduler would send it, but for its id, its boot and its times."""
    operation = _operation(task, args)
    needs = Counter(task.holds) + Counter(operation.uses)
    spanned = {name: count for span in task.spans for name, count in span.holds.items()}
    granted = {name: tuple(range(count)) for name, count in {**spanned, **needs}.items()}
    keys = {**_places(operation, args), **args.payload}
    if keys and not isinstance(json.loads(operation.payload or "{}") or {}, dict):
        raise InputError(f"the payload of {operation.id!r} is not a map, so no key can be added")
    return Command(
        command_id=0,
        kind=CommandKind.EXECUTE,
        robot=args.robot,
        boot_id="",
        task_id=f"{task.id}-trial",
        operation_id=operation.id,
        skill=operation.crew[0] if operation.crew else operation.skill,
        tool=operation.tool,
        duration_ms=operation.duration_on((args.robot,)),
        granted=tuple({**granted, **dict(args.granted)}.items()),
        payload=with_keys(operation.payload, keys),
    )


def _operation(task: Task, args: Namespace) -> Operation:
    operations = {each.id: each for each in task.operations}
    if (operation := operations.get(args.operation)) is None:
        known = ", ".join(list(operations)[:30])
        raise InputError(f"{args.task} has no operation {args.operation!r}; it has {known}")
    name, ways = repr(operation.id), operation.in_every_way()
    if args.way not in range(len(ways)) and (args.way is not None or len(ways) > 1):
        raise InputError(f"give --way a number from 0 to {len(ways) - 1}, for the ways of {name}")
    operation = ways[args.way or 0]
    if operation.robots != 1:
        raise InputError(f"{name} needs {operation.robots} robots, but 'rulega try' runs only one")
    if not isinstance(times := operation.duration_ms, int) and args.robot not in times:
        raise InputError(f"{name} has a duration only for {', '.join(times)}")
    return operation


def _places(operation: Operation, args: Namespace) -> dict[str, object]:
    places = {}
    chosen = args.from_place, args.to_place
    for end, own, given in zip(("from", "to"), operation.places, chosen, strict=True):
        if not (given or isinstance(own, str)):
            cause = f"a place of {operation.id!r} depends on another operation"
            raise InputError(f"{cause}, so name it with --{end}")
        if given or own:
            places[end] = given or own
    return {"places": places} if places else {}
