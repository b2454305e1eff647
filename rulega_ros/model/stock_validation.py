"""Whether a cell's stock is enough, and has room enough, for all tasks together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import Mistake
from rulega_ros.model.limits import Limits
from rulega_ros.model.operation_validation import OperationRules
from rulega_ros.model.task import Task
from rulega_ros.model.values import shown

_Totals = Counter[tuple[str, str]]
"""By stock: what is taken and given in the ways that leave the most, and the least."""


def balance_mistakes(cell: Cell, tasks: Sequence[Task], limits: Limits) -> Iterator[Mistake]:
    """For tasks that are each valid in the cell. Whether some order works is left open."""
    totals: _Totals = Counter()
    of_lot: dict[tuple[int, int], _Totals] = {}
    for task in tasks if cell.stock else ():
        if (lot := (id(task.operations), id(task.holds))) not in of_lot:
            of_lot[lot] = _totals(task, OperationRules(cell, task.holds, limits))
        totals.update(of_lot[lot])
    for name, stock in cell.stock.items():
        taken, given = totals[name, "least taken"], totals[name, "most given"]
        if not stock.refill and (lack := taken - given - stock.level) > 0:
            gifts = f" and at most {given} are given" if given else ""
            cause = f"the tasks take at least {taken}, but its level is {stock.level}{gifts}"
            yield Mistake(f"stock {shown(name)} is short by {lack}: {cause}", ("stock", name))
        taken, given = totals[name, "most taken"], totals[name, "least given"]
        if (
            stock.capacity is not None
            and (over := stock.level + given - taken - stock.capacity) > 0
        ):
            cause = (
                f"its level is {stock.level}, the tasks give at least {given} and take at most "
                f"{taken}, and its capacity is {stock.capacity}"
            )
            yield Mistake(f"stock {shown(name)} lacks room for {over}: {cause}", ("stock", name))


def _totals(task: Task, rules: OperationRules) -> _Totals:
    totals: _Totals = Counter()
    for operation in task.operations:
        in_a_way = any(way.takes or way.gives for way in operation.ways)
        if not (operation.takes or operation.gives or in_a_way):
            continue
        ways = operation.in_every_way()
        if operation.ways:
            ways = [way for way in ways if not rules.obstacle(way)]
        for name in {name for way in ways for name in (*way.takes, *way.gives)}:
            counts = [(way.takes.get(name, 0), way.gives.get(name, 0)) for way in ways]
            counts.sort(key=lambda each: each[0] - each[1])
            totals[name, "least taken"] += counts[0][0]
            totals[name, "most given"] += counts[0][1]
            totals[name, "most taken"] += counts[-1][0]
            totals[name, "least given"] += counts[-1][1]
    return totals
