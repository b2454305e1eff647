"""The referee's rules for places, spans, windows, tool changes and working hours."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterator
from datetime import timedelta
from functools import lru_cache
from itertools import count
from typing import Any

from rulega_ros.dispatch.clock import EPOCH
from rulega_ros.dispatch.protocol import ATTEND_CHANGE, Command, CommandKind, Grant
from rulega_ros.model.checking.hours import Calendar
from rulega_ros.model.task import Key, Operation, Place, PlaceOf, Span
from rulega_ros.model.times import show_ms
from rulega_ros.sim.referee.editions import Editions
from rulega_ros.sim.referee.product import Product

_DAY_MS = 86_400_000


def payload_told(command: Command) -> dict[str, Any]:
    """Empty unless it is a map. The result must not be changed."""
    return _as_map(command.payload)


@lru_cache(maxsize=16)
def _as_map(text: str) -> dict[str, Any]:
    payload = json.loads(text or "null")
    return payload if isinstance(payload, dict) else {}


def places_told(command: Command) -> tuple[str, str]:
    places = payload_told(command).get("places", {})
    return places.get("from", ""), places.get("to", "")


def attended_machine(command: Command) -> str:
    """The machine whose tool the command tells its robot to change, if it does."""
    is_attendance = command.kind == CommandKind.EXECUTE and command.operation_id == ATTEND_CHANGE
    return (
        str(payload_told(command).get(ATTEND_CHANGE, {}).get("robot", "")) if is_attendance else ""
    )


class FloorReferee:
    """Each check yields what is wrong, as the rest of a sentence about the operation."""

    def __init__(self, editions: Editions, products: dict[str, Product]) -> None:
        """``products`` are those that have begun. No other can be in anything's way."""
        self._editions, self._products = editions, products
        self._cell = cell = editions.now
        """For places, which stay as they are."""
        self.robot_places = {name: robot.at for name, robot in cell.robots.items()}
        """Empty while a robot is on its way, and after it has given up."""
        self.local_time: Callable[[int], int | None] = lambda ago_ms: None
        self._calendars: dict[tuple[object, ...], Calendar] = {}
        self._turns, self._last_begin = count(1), 0
        self._last_busy = dict.fromkeys(cell.robots, 0)
        """The turn at which each robot last left an operation, or a span."""

    def time_of_day(self) -> int | None:
        local_ms = self.local_time(0)
        return None if local_ms is None else local_ms % _DAY_MS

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
        self,
        product: Product,
        operation: Operation,
        command: Command,
        late_ms: int,
        leader: str,
        batch: Collection[Key],
    ) -> Iterator[str]:
        """``leader`` is the robot that has the part. ``batch`` has all that the command is for."""
        robot, name = command.robot, operation.id
        begin, end = places_told(command)
        if operation.crew and not begin and self._cell.has_travel:
            begin = self._cell.robots[leader].at
        if begin and self._is_bound_to_place(robot) and self.robot_places[robot] != begin:
            yield f"is begun at {begin} by {robot}, which is at {self.robot_places[robot]!r}"
        if end and not self._cell.robots[robot].dedicated:
            self.robot_places[robot] = ""
        yield from self._check_intrusion(robot, batch)
        if robot == leader:
            place = operation.at if isinstance(operation.at, str) else ""
            for other, promised in self._places_given(product, name):
                if promised != (place or self._cell.robots[robot].at) and other != name:
                    yield f"is done by {robot}, but {other} took the part to {promised}"
            product.robots[name] = robot
            yield from self._check_spans(product, name, robot)
        yield from self.check_breaks(command, late_ms, may_pause=operation.resumable)

    def check_breaks(
        self, command: Command, late_ms: int, *, may_pause: bool = False
    ) -> Iterator[str]:
        robot, local_ms = self._editions.of(command).robots[command.robot], self.local_time(late_ms)
        if not robot.has_hours or local_ms is None:
            return
        day, start = divmod(local_ms, _DAY_MS)
        key = robot.breaks, robot.shifts, robot.time_off, day
        if (calendar := self._calendars.get(key)) is None:
            calendar = Calendar([robot], 0, EPOCH + timedelta(days=day), 30 * _DAY_MS)
            self._calendars[key] = calendar
        length = min(1, command.duration_ms) if may_pause else command.duration_ms
        if calendar.between(start, start + length) < length or not calendar.between(
            start - 1, start + 1
        ):
            yield f"is begun by {command.robot}, and runs into its break"

    def check_change(self, command: Command) -> Iterator[str]:
        """For a machine's tool change, or for its helper's side of that."""
        robots, machine = self._editions.of(command).robots, attended_machine(command)
        own = robots[command.robot]
        if machine:
            if robots[machine].changed_by not in own.skills:
                yield f"attends {machine}, and lacks the skill"
            if self._cell.has_travel and robots[machine].at not in (
                "",
                self.robot_places[command.robot],
            ):
                yield f"attends {machine}, and is not there"
        elif own.changed_by and not command.partners:
            yield "is begun with nobody to change the tool"
        if machine or own.is_changed_empty:
            yield from self._check_intrusion(command.robot, ())
            self.leave(command.robot)

    def leave(self, robot: str) -> None:
        self._last_busy[robot] = next(self._turns)

    def close(self, product: Product, name: str, *, at_once: bool) -> None:
        """The operation is done, and so is any span that it ends."""
        turn = self._last_begin if at_once else next(self._turns)
        for index, span in enumerate(product.task.spans):
            is_kept = span.is_exclusive and index not in product.left
            if name in span.lasts and is_kept and product.span_robots.get(index):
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

    def _check_intrusion(self, robot: str, batch: Collection[Key]) -> Iterator[str]:
        for task_id, other in self._products.items():
            for index, span in other.open_spans() if robot in other.span_robots.values() else ():
                is_own = any((task_id, name) in batch for name in span.one_robot)
                if span.is_exclusive and other.span_robots.get(index) == robot and not is_own:
                    yield f"is begun by {robot}, which has the part of {task_id}"

    def _check_spans(self, product: Product, name: str, robot: str) -> Iterator[str]:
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
                if product.has_begun(anchor) and product.form(anchor).at:
                    expected.append(product.places[anchor][0])
                elif product.has_begun(anchor) and anchor in product.robots:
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
