"""An order for a Gazebo cell: its file, its blocks, and where they may be when it has ended."""

from dataclasses import dataclass
from pathlib import Path

from rulega_ros.arm.payload import PayloadError, Pose, parse_handling
from rulega_ros.arm.world import PART_HEIGHT
from rulega_ros.formats import numbers
from rulega_ros.formats.text import decode, read_bytes
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.tree import parse
from rulega_ros.model.cell import Cell
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Task
from rulega_ros.model.values import hint

FEEDER, TRAY, SCRAP_BIN = "feeder", "tray", "scrap bin"
_KEYS = ("product", "count", "heights")
# The gripper does not reach a lower block, and would press on a higher one.
_LOWEST = 0.026


@dataclass(frozen=True, kw_only=True)
class Order:
    """The n-th piece is made of the block `part_n`."""

    product: str
    count: int
    heights: dict[str, float]
    slots: dict[str, dict[str, Pose]]
    """By block: the pose of its top face in the feeder, on the tray and in the scrap bin."""


def load_order(path: Path, cell: Cell) -> Order:
    """Raises InputError, with the line."""
    reader = Reader(f"{path}:")
    root = parse(decode(read_bytes(path), str(path)), str(path))
    fields = reader.fields(root, "the order", _KEYS, required=_KEYS)
    product = reader.name(fields.get("product"), "product")
    if product and product not in cell.products:
        advice = hint(product, cell.products)
        reader.report(fields["product"].line, f"the cell has no product {product!r}{advice}")
    heights = {
        f"part_{piece}": reader.value(node, "the height", _height, PART_HEIGHT)
        for piece, node in enumerate(reader.items(fields.get("heights"), "heights"), start=1)
    }
    count = reader.count(fields.get("count"), "count", 1)
    if "count" in fields and not 1 <= count <= len(heights):
        reader.report(fields["count"].line, f"count must be from 1 to the {len(heights)} blocks")
    reader.finish()
    task = cell.products[product].task
    slots = {
        name: _slots(task, piece, PART_HEIGHT - height)
        for piece, (name, height) in enumerate(heights.items(), start=1)
    }
    if not slots["part_1"].keys() >= {FEEDER, TRAY}:
        raise InputError(f"{path}: the payloads of {product!r} need a 'pick' and a 'place'")
    return Order(product=product, count=count, heights=heights, slots=slots)


def starts_of(order: Order) -> dict[str, Pose]:
    """Where the arms pick. A low block settles on its feeder when the world starts."""
    return {
        name: slots[FEEDER]._replace(z=slots[FEEDER].z + PART_HEIGHT - order.heights[name])
        for name, slots in order.slots.items()
    }


def _height(text: str) -> float:
    if not _LOWEST <= (height := numbers.number(text)) <= PART_HEIGHT:
        raise ValueError(f"must be from {_LOWEST} to {PART_HEIGHT} m")
    return height


def _slots(task: Task, piece: int, shortfall: float) -> dict[str, Pose]:
    """The tray's pose makes no allowance for a low block, which does not belong there."""
    slots: dict[str, Pose] = {}
    for operation in task.in_order():
        try:
            pick, place, _ = parse_handling(operation.payload, piece)
        except PayloadError:
            continue
        if pick:
            slots.setdefault(FEEDER, pick._replace(z=pick.z - shortfall))
        if place and operation.scraps:
            slots[SCRAP_BIN] = place._replace(z=place.z - shortfall)
        elif place:
            slots[TRAY] = place
    return slots
