"""Scenario files."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Literal

from rulega_ros.formats import numbers
from rulega_ros.formats.spelling import nearest
from rulega_ros.formats.text import quote
from rulega_ros.formats.yaml.reader import Reader, split_names
from rulega_ros.formats.yaml.tree import Node, parse
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import DEFAULT_LIMITS, MOST_PIECES, MOST_STOCK
from rulega_ros.model.order_forecast import ForecastOrder
from rulega_ros.model.scenario import Scenario, ScenarioEvent, StockCorrection
from rulega_ros.model.task import Key

SCENARIO_KEYS = ("duration_noise", "events", "outcomes", "orders", "stock")
EVENT_KEYS = ("at", "robot", "fault", "silent")
ORDER_KEYS = ("at", "id", "product", "count", "priority")
CORRECTION_KEYS = ("at", "name", "level")
_KINDS: tuple[Literal["fault", "silent"], ...] = ("fault", "silent")


def read_scenario(text: str, name: str, cell: Cell | None) -> Scenario:
    reader = Reader(f"{name}:")
    fields = reader.fields(parse(text, name), "the scenario file", SCENARIO_KEYS)
    nodes = reader.items(fields.get("events"), "events")
    noise = fields.get("duration_noise")
    scenario = Scenario(
        duration_noise=reader.value(noise, "duration_noise", numbers.fraction, 0.0),
        events=tuple(event for node in nodes for event in _events(reader, node, cell)),
        outcomes=dict(_outcomes(reader, fields.get("outcomes"))),
        orders=tuple(_orders(reader, fields.get("orders"), cell)),
        stock=tuple(_corrections(reader, fields.get("stock"), cell)),
    )
    reader.finish()
    return scenario


def _events(reader: Reader, node: Node, cell: Cell | None) -> Iterator[ScenarioEvent]:
    fields = reader.fields(node, "an event", EVENT_KEYS, required=("at", "robot"))
    at_ms = reader.value(fields.get("at"), "at", _time, 0)
    robot = _one_of(reader, fields.get("robot"), "robot", cell.robots if cell else None)
    kinds = [kind for kind in _KINDS if kind in fields]
    if fields and not kinds:
        reader.report(node.line, "an event needs fault or silent, with the seconds that it lasts")
    for kind in kinds:
        duration_ms = reader.value(fields[kind], kind, _time, 0)
        yield ScenarioEvent(at_ms=at_ms, robot=robot, kind=kind, duration_ms=duration_ms)


def _orders(reader: Reader, listed: Node | None, cell: Cell | None) -> Iterator[ForecastOrder]:
    ids, most = set(), DEFAULT_LIMITS.max_priority
    for node in reader.items(listed, "orders"):
        fields = reader.fields(node, "an order", ORDER_KEYS, ("at", "id", "product", "count"))
        if (name := reader.name(fields.get("id"), "id")) and name in ids:
            reader.report(fields["id"].line, f"two orders have the id {quote(name)}")
        ids.add(name)
        yield ForecastOrder(
            name,
            _one_of(reader, fields.get("product"), "product", cell.products if cell else None),
            _whole(reader, fields.get("count"), "count", 1, MOST_PIECES),
            at_ms=reader.value(fields.get("at"), "at", _time, 0),
            priority=_whole(reader, fields["priority"], "priority", -most, most)
            if "priority" in fields
            else None,
        )


def _corrections(
    reader: Reader, listed: Node | None, cell: Cell | None
) -> Iterator[StockCorrection]:
    for node in reader.items(listed, "stock"):
        fields = reader.fields(node, "a stock's level", CORRECTION_KEYS, CORRECTION_KEYS)
        name = _one_of(reader, fields.get("name"), "stock", cell.stock if cell else None)
        capacity = cell.stock[name].capacity if cell and name in cell.stock else None
        most = MOST_STOCK if capacity is None else capacity
        yield StockCorrection(
            at_ms=reader.value(fields.get("at"), "at", _time, 0),
            name=name,
            level=_whole(reader, fields.get("level"), "level", 0, most),
        )


def _one_of(reader: Reader, node: Node | None, noun: str, known: Collection[str] | None) -> str:
    """Without a cell, any name will do."""
    name = reader.name(node, noun)
    if node and name and known is not None and name not in known:
        meant, has = nearest(name, known), ", ".join(known) or "none"
        hint = f"did you mean {meant!r}?" if meant else f"the cell has {has}"
        reader.report(node.line, f"unknown {noun} {quote(name)} ({hint})")
    return name


def _whole(reader: Reader, node: Node | None, key: str, least: int, most: int) -> int:
    def convert(text: str) -> int:
        if not least <= (number := numbers.whole_number(text)) <= most:
            raise ValueError(f"must be from {least:,} to {most:,}")
        return number

    return reader.value(node, key, convert, least)


def _time(text: str) -> int:
    milliseconds = numbers.milliseconds(text)
    if milliseconds < 0:
        raise ValueError("is negative")
    if milliseconds > DEFAULT_LIMITS.max_seconds * 1000:
        raise ValueError(f"is above the limit of {DEFAULT_LIMITS.max_seconds:.0f} s")
    return milliseconds


def _outcomes(reader: Reader, node: Node | None) -> Iterator[tuple[Key, tuple[str, ...]]]:
    """Unlike other lists of names, the outcomes of the rounds may have a name twice."""
    for name, given in reader.entries(node, "outcomes").items():
        task, _, operation = name.rpartition("/")
        listed = split_names(given) or given
        rounds = listed.children if listed.kind == "list" else [listed]
        if not (task and operation):
            wanted = "a task and its operation, as in pump-2/test"
            reader.report(given.line, f"{quote(name)} in outcomes must be {wanted}")
        elif not rounds or not all(each.text for each in rounds):
            wanted = "an outcome for each round, as in [leak, good]"
            reader.report(given.line, f"{quote(name)} needs {wanted}")
        else:
            yield (task, operation), tuple(each.text for each in rounds)
