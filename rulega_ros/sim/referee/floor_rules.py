"""The referee's rules for places, spans, windows and breaks."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from itertools import count

from rulega_ros.dispatch.protocol import Command, Grant
from rulega_ros.model.cell import Cell
from rulega_ros.model.task import Operation, Place, PlaceOf, Span
from rulega_ros.model.times import show_ms
from rulega_ros.sim.referee.product import Product

_DAY_MS = 86_400_000


def places_told(command: Command) -> tuple[str, str]:
    payload = json.loads(command.payload or "null")
    places = payload.get("places", {}) if isinstance(payload, dict) else {}
    return places.get("from", ""), places.get("to", "")


class FloorReferee:
    """Each check yields what is wrong, as the rest of a sentence about the operation."""

    def __init__(self, cell: Cell, products: dict[str, Product]) -> None:
        """``products`` are those that have begun. No other can be in anything's way."""
        self._cell, self._products = cell, products
        self.robot_places = {name: robot.at for name, robot in cell.robots.items()}
        """Empty while a robot is on its way, and after it has given up."""
        self.time_of_day: Callable[[], int | None] = lambda: None
        self._turns, self._last_begin = count(1), 0
        self._last_busy = dict.fromkeys(cell.robots, 0)
        """The turn at which each robot last left an operation, or a span."""

    def begin(
        self, product: Product, operation: Operation, places: tuple[str, str], now_ms: int
    ) -> Iterator[str]:
        name = operation.id
        for opener, most in operation.within.items():
            if opener in product.done and (opener, name) not in product.waived:
                lag = now_ms - product.done[opener].end_ms
                if lag > most + product.unnoticed_ms.get(opener, 0):
                    yield f"begins {show_ms(lag)} after {opener}, outside its window, unasked"
        yield from self._check_places(product, operation, places)
        product.places[name], self._last_begin = places, next(self._turns)
        for index, span in enumerate(product.task.spans):
            if name == span.first:
                product.opened[index] = self._last_begin
                if not span.shared:
                    product.span_robots.pop(index, None)
                product.span_units.pop(index, None)

    def enter(
        self, product: Product, operation: Operation, command: Command, late_ms: int
    ) -> Iterator[str]:
        robot, name = command.robot, operation.id
        begin, end = places_told(command)
        if begin and self._is_bound_to_place(robot) and self.robot_places[robot] != begin:
            yield f"is begun at {begin} by {robot}, which is at {self.robot_places[robot]!r}"
        if end and not self._cell.robots[robot].dedicated:
            self.robot_places[robot] = ""
        place = self._cell.robots[robot].at
        for other, promised in self._places_given(product, name):
            if promised != place and other != name:
                yield f"is done by {robot}, but {other} took the part to {promised}"
        product.robots[name] = robot
        yield from self._check_spans(product, name, robot)
        yield from self.check_breaks(command, late_ms)

    def check_breaks(self, command: Command, late_ms: int) -> Iterator[str]:
        breaks = self._cell.robots[command.robot].breaks
        if breaks and (clock := self.time_of_day()) is not None:
            clock -= late_ms
            for start, end in breaks:
                since, until = (clock - start) % _DAY_MS, (start - clock) % _DAY_MS
                if 0 < since < (end - start) % _DAY_MS or until < command.duration_ms:
                    yield f"is begun by {command.robot}, and runs into its break"

    def leave(self, robot: str) -> None:
        self._last_busy[robot] = next(self._turns)

    def close(self, product: Product, name: str, *, at_once: bool) -> None:
        """The operation is done, and so is any span that it ends."""
        turn = self._last_begin if at_once else next(self._turns)
        for index, span in enumerate(product.task.spans):
            is_kept = span.is_exclusive and index not in product.left
            if span.last == name and is_kept and product.span_robots.get(index):
                self._last_busy[product.span_robots[index]] = turn

    def held(self) -> Iterator[tuple[Span, Grant]]:
        """Every span that holds something now, with its units as far as robots were told them."""
        for product in self._products.values():
            for index, span in product.open_spans():
                if span.holds:
                    yield span, product.span_units.get(index, ())

    def _is_bound_to_place(self, robot: str) -> bool:
        own = self._cell.robots[robot]
        return bool(own.at if own.dedicated else own.travel_ms or self._cell.travel_ms)

    def _check_spans(self, product: Product, name: str, robot: str) -> Iterator[str]:
        for other in self._products.values():
            for index, span in other.open_spans():
                is_own = other is product and name in span.one_robot
                if span.is_exclusive and other.span_robots.get(index) == robot and not is_own:
                    yield f"is begun by {robot}, which has the part of {other.task.id}"
        for index, span in enumerate(product.task.spans):
            if name not in span.one_robot or index in product.left:
                continue
            others = (n for n in span.one_robot if n != name and n in product.robots)
            if span.shared and not any(map(product.has_begun, others)):
                product.span_robots.pop(index, None)
            known = product.span_robots.get(index)
            if known not in (None, robot):
                yield f"is begun by {robot}, but the part is with {known or 'nobody'}"
            was_busy = self._last_busy[robot] > product.opened.get(index, 0)
            if known is None and span.is_exclusive and was_busy:
                yield f"is begun by {robot}, which has had other work since {span.first}"
            product.span_robots[index] = robot

    def _check_places(
        self, product: Product, operation: Operation, places: tuple[str, str]
    ) -> Iterator[str]:
        for given, told in zip(product.stated_places(operation.id), places, strict=True):
            if not isinstance(given, PlaceOf):
                expected = [given]
            else:
                anchor = given.operation
                expected = [p for n, p in self._places_given(product, anchor) if n != operation.id]
                if product.has_begun(anchor) and anchor in product.robots:
                    expected.append(self._cell.robots[product.robots[anchor]].at)
            if wrong := [place for place in expected if place != told]:
                yield f"is sent to {told!r}, and its part is at {wrong[0]!r}"

    def _places_given(self, product: Product, anchor: str) -> Iterator[tuple[str, str]]:
        """Where work that has begun took this operation's robot to stand."""
        wanted: Place = PlaceOf(anchor)
        for name, places in product.places.items():
            if product.has_begun(name):
                for given, told in zip(product.stated_places(name), places, strict=True):
                    if given == wanted:
                        yield name, told
