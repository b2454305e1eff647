"""What is wrong with the keys by which one operation finds outcomes, or depends on them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice

from rulega_ros.model.cell import Cell
from rulega_ros.model.crews import Crews
from rulega_ros.model.limits import MOST_ROUNDS, Limits
from rulega_ros.model.task import Operation, Task
from rulega_ros.model.values import MOST_MISTAKES, Found, check_name, hint, shown

_ROUNDING = 0.00101
"""Three chances of 0.333 count as adding up to 1."""


class ResultRules:
    """For the operations of one task, in a cell or in none."""

    def __init__(self, task: Task, cell: Cell | None, limits: Limits) -> None:
        self._task, self._cell, self._limits = task, cell, limits
        robots = cell.robots.items() if cell else ()
        self._batch_robots = {name for name, robot in robots if robot.batch > 1}

    @cached_property
    def _operations(self) -> Mapping[str, Operation]:
        return {each.id: each for each in self._task.operations}

    def bear_on(self, operation: Operation) -> bool:
        """Whether ``mistakes`` could find any. Most operations have none of these keys."""
        return bool(
            operation.outcomes
            or operation.when
            or operation.results_of
            or operation.back_to
            or operation.scraps
            or operation.otherwise
            or operation.at_most != 1
            or self._batch_robots
        )

    def mistakes(self, operation: Operation) -> Found:
        if operation.outcomes:
            yield from self._outcomes(operation)
        yield from self._when(operation)
        yield from self._end_of_round(operation)
        if operation.results_of:
            for way in operation.in_every_way():
                yield from payload_clash(way, "results", "it has 'results_of'")
        if self._batch_robots and (operation.payload or operation.ways):
            for way in filter(self._may_be_in_batch, operation.in_every_way()):
                yield from payload_clash(way, "batch", "it may run in a batch")

    def _may_be_in_batch(self, way: Operation) -> bool:
        if not (self._cell and way.payload) or way.robots != 1 or way.is_carry:
            return False
        return not self._batch_robots.isdisjoint(Crews(self._cell).leaders(way))

    def _outcomes(self, operation: Operation) -> Found:
        chances = operation.outcomes
        for name in chances:
            yield from (("outcomes", t) for _, t in check_name("outcome", name, self._limits))
        if wrong := [name for name, chance in chances.items() if not 0 <= chance <= 1]:
            what = f"the chance of {shown(wrong[0])}"
            yield "outcomes", f"{what} is {chances[wrong[0]]}; it must be from 0 to 1"
        elif abs((total := sum(chances.values())) - 1) > _ROUNDING:
            yield "outcomes", f"the chances of its outcomes add up to {total:g}, and not to 1"
        is_dropped = operation.is_carry and operation.from_place == operation.to_place
        if is_dropped or any(way.robots == 0 for way in operation.in_every_way()):
            in_a_way = " in one of its ways" if operation.ways and not is_dropped else ""
            yield "outcomes", f"it has outcomes, but{in_a_way} no robot that could report one"

    def _when(self, operation: Operation) -> Found:
        """An unknown operation is reported as an unknown predecessor."""
        for name, wanted in operation.when.items():
            if name not in self._operations:
                continue
            if not self._operations[name].outcomes:
                yield "when", f"its 'when' names {shown(name)}, which has no 'outcomes'"
            elif not wanted:
                yield (
                    "when",
                    f"its 'when' names no outcome of {shown(name)}, so it can never be true",
                )
            else:
                for outcome in islice(wanted, MOST_MISTAKES):
                    yield from (("when", text) for text in self._unknown_outcome(name, outcome))

    def _unknown_outcome(self, name: str, outcome: str) -> Iterator[str]:
        known = self._operations[name].outcomes
        if outcome not in known:
            listed = f" (it has {', '.join(map(shown, islice(known, 10)))})"
            yield f"{shown(name)} has no outcome {shown(outcome)}{hint(outcome, known) or listed}"

    def _end_of_round(self, operation: Operation) -> Found:
        key = "back_to" if operation.back_to else "scraps"
        if operation.back_to and operation.scraps:
            yield "scraps", "it has both 'back_to' and 'scraps'; a scrapped task cannot go back"
        if operation.ends_round and not operation.when:
            cause = (
                "so it would run after every outcome (an operation is not skipped just because "
                "its predecessor is)"
            )
            yield key, f"it has {key!r} but no 'when', {cause}"
        if not operation.back_to:
            if operation.at_most != 1:
                yield "at_most", "'at_most' is only for an operation with 'back_to'"
            if operation.otherwise:
                yield "otherwise", "'otherwise' is only for an operation with 'back_to'"
            return
        if (target := operation.back_to) not in self._operations:
            unknown = f"{shown(target)}{hint(target, self._operations)}"
            yield "back_to", f"it goes back to an unknown operation, {unknown}"
        if not 1 <= operation.at_most <= MOST_ROUNDS:
            yield "at_most", f"at_most is {operation.at_most}; it must be from 1 to {MOST_ROUNDS}"
        if operation.otherwise and len(operation.when) > 1:
            cause = "'otherwise' replaces the outcome of one operation"
            yield "otherwise", f"{cause}, but its 'when' names {len(operation.when)}"
        elif operation.otherwise:
            for name in filter(self._operations.__contains__, operation.when):
                texts = self._unknown_outcome(name, operation.otherwise)
                yield from (("otherwise", f"'otherwise' is unknown: {text}") for text in texts)


def payload_clash(way: Operation, key: str, reason: str) -> Found:
    """Why the scheduler could not add this key to the payload. Bad JSON is reported elsewhere."""
    try:
        payload = json.loads(way.payload or "null")
    except (ValueError, RecursionError):
        return
    if not isinstance(payload, dict | None):
        yield (
            "payload",
            f"{reason}, so the scheduler adds {key!r} to its payload, which must be a map",
        )
    elif payload and key in payload:
        yield (
            "payload",
            f"{reason}, so the scheduler adds {key!r} to its payload, but it has that key already",
        )
