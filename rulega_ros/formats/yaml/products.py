"""The products of a cell file: task files beside it, or tasks written in place."""

from __future__ import annotations

from os.path import isfile
from pathlib import Path

from rulega_ros.formats.text import decode, is_sheet, quote, read_bytes
from rulega_ros.formats.yaml.operation_keys import read_units
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.formats.yaml.task_file import read_task_keys, read_task_text
from rulega_ros.formats.yaml.tree import Node, parse
from rulega_ros.model.cell import Cell, Product
from rulega_ros.model.errors import InputError
from rulega_ros.model.limits import Limits
from rulega_ros.model.product_validation import piece_mistakes
from rulega_ros.model.task import Task

PRODUCT_KEYS = ("task", "keeps")


def read_products(
    reader: Reader, node: Node | None, path: str, cell: Cell | None, limits: Limits
) -> dict[str, Product]:
    """The products of the cell file at ``path``. One whose file has mistakes is left out."""
    products = {}
    for name, entry in reader.entries(node, "products").items():
        what = f"product {quote(name)}"
        is_file = entry.is_text and not entry.is_null
        fields = {"task": entry} if is_file else reader.fields(entry, what, PRODUCT_KEYS, ("task",))
        keeps = read_units(reader, fields.get("keeps"), "keeps")
        if (given := fields.get("task")) is None:
            continue
        if given.is_text:
            task = _from_file(reader, given, name, path, cell, limits)
        else:
            task = read_task_keys(reader, given, f"the task of {what}", limits, default_id=name)
        if task:
            products[name] = Product(task=task, keeps=keeps)
    return products


def _from_file(
    reader: Reader, node: Node, name: str, path: str, cell: Cell | None, limits: Limits
) -> Task | None:
    what = f"product {quote(name)}"
    if not isfile(path):
        cause = "this cell is not in a file, so there is no folder to look in"
        advice = "write the task here instead, as in {task: {operations: [...]}}"
        reader.report(node.line, f"{what} is the file {node.describe()}, but {cause}; {advice}")
        return None
    file = str(Path(path).parent / node.text)
    if not isfile(file):
        reader.report(node.line, f"{what}: there is no task file {file[:300]!r}")
        return None
    try:
        return _read(file, name, cell, limits)
    except InputError as error:
        reader.include(node.line, error.mistakes)
        return None


def _read(file: str, name: str, cell: Cell | None, limits: Limits) -> Task:
    if is_sheet(file):
        from rulega_ros.formats.sheets.choices import Choices
        from rulega_ros.formats.sheets.task import SheetReading

        return SheetReading(read_bytes(file), file, Choices()).read(cell, limits)[1]
    text = decode(read_bytes(file), file)
    task = read_task_text(text, file, cell, limits, default_id=name)
    if mistakes := list(piece_mistakes(task)):  # The cell's own check would lack their lines.
        reader = Reader(f"{file}:")
        reader.place(parse(text, file), mistakes)
        reader.finish()
    return task
