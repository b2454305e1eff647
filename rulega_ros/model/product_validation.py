"""What keeps a valid task from being a product, which is made again and again."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from rulega_ros.model.cell import Cell, Product
from rulega_ros.model.conditions import Conditions, TooManyCombinationsError
from rulega_ros.model.errors import Mistake
from rulega_ros.model.floor_validation import of_operation
from rulega_ros.model.limits import MOST_STOCK
from rulega_ros.model.result_validation import payload_clash
from rulega_ros.model.task import Task
from rulega_ros.model.values import MOST_MISTAKES, hint, shown


def piece_mistakes(task: Task) -> Iterator[Mistake]:
    """Why an order could not be made of copies of this task. The paths are within the task."""
    if task.release_ms:
        cause = (
            "a product cannot have a 'release', because every piece would wait for that time again"
        )
        yield Mistake(f"task {shown(task.id)}: {cause}", ("release",))
    for index, operation in enumerate(task.operations):
        ways = operation.in_every_way()
        found = (
            each for way in ways for each in payload_clash(way, "order", "it belongs to a product")
        )
        yield from of_operation(task, index, dict.fromkeys(found))
    with suppress(TooManyCombinationsError):
        if task.has_branches and not Conditions(task).can_end_well():
            cause = (
                "no outcome with a chance above 0 gives a good piece, so an order would never end"
            )
            yield Mistake(f"task {shown(task.id)}: {cause}", ("operations",))


def keeps_mistakes(name: str, cell: Cell) -> Iterator[str]:
    """What is wrong with the ``keeps`` of the cell's product of this name."""
    product = cell.products[name]
    for stock, level in islice(product.keeps.items(), MOST_MISTAKES):
        if stock not in cell.stock:
            yield f"it keeps an unknown stock, {shown(stock)}{hint(stock, cell.stock)}"
            continue
        capacity, keeps = cell.stock[stock].capacity, f"it keeps {level} of {shown(stock)}"
        keeper = next(other for other, each in cell.products.items() if stock in each.keeps)
        if not 0 <= level <= MOST_STOCK:
            yield f"{keeps}; that must be from 0 to {MOST_STOCK}"
        elif capacity is not None and level > capacity:
            yield f"{keeps}, above the capacity of {capacity}"
        elif not _adds_to(stock, product):
            yield f"{keeps}, but its task 'gives' none of that stock, or no more than it takes"
        elif keeper != name:
            yield f"{keeps}, and so does {shown(keeper)}; only one product may keep a stock"


def _adds_to(stock: str, product: Product) -> bool:
    """Whether it can give more than it takes, with the outcomes and ways that suit that best."""
    total = 0
    for operation in product.task.operations:
        ways = operation.in_every_way()
        most = max(way.gives.get(stock, 0) - way.takes.get(stock, 0) for way in ways)
        total += max(most, 0) if operation.when else most
    return total > 0
