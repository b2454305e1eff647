"""An executor for one node with plain callbacks, at a fraction of the usual cost.

rclpy's own builds a new wait set twice for each message. With the scheduler's thirty entities that
takes longer than a dispatch does, and a /clock at 1 kHz then fills a core. This one makes the same
calls on the same handles, and keeps its wait set.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.waitable import NumberOfEntities


class QuickExecutor:
    """The node has no clients and no coroutines, and only its callbacks add or destroy entities."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._entities: tuple[tuple[Any, ...], ...] = ()
        self._wait_set: Any = None

    def spin_once(self) -> None:
        """Wait, and run all that is ready: messages first, since they may make a timer needless."""
        node = self._node
        kinds = (node.subscriptions, node.guards, node.timers, node.services, node.waitables)
        subscriptions, guards, timers, services, waitables = entities = tuple(map(tuple, kinds))
        if entities != self._entities:
            self._entities, self._wait_set = entities, self._new_wait_set(*entities)
        wait_set = self._wait_set
        wait_set.clear_entities()
        groups: tuple[tuple[str, Any, Any, Any], ...] = (
            ("subscription", subscriptions, wait_set.add_subscription, _take_message),
            ("guard_condition", guards, wait_set.add_guard_condition, _take_guard),
            ("timer", timers, wait_set.add_timer, _take_timer),
            ("service", services, wait_set.add_service, _take_request),
        )
        for _, members, add, _ in groups:
            for member in members:
                add(member.handle)
        for waitable in waitables:
            waitable.add_to_wait_set(wait_set)
        wait_set.wait(-1)
        work: list[Any] = [(_take_event, each) for each in waitables if each.is_ready(wait_set)]
        for kind, members, _, take in groups:
            if ready := wait_set.get_ready_entities(kind):
                work += [(take, each) for each in members if each.handle.pointer in ready]
        for take, entity in work:
            # An earlier callback of this turn may have destroyed it.
            with suppress(InvalidHandle):
                take(entity)

    def _new_wait_set(self, *entities: tuple[Any, ...]) -> Any:
        subscriptions, guards, timers, services, waitables = entities
        count = NumberOfEntities(len(subscriptions), len(guards), len(timers), 0, len(services))
        for waitable in waitables:
            count += waitable.get_num_entities()
        return rclpy_implementation.WaitSet(
            count.num_subscriptions,
            count.num_guard_conditions,
            count.num_timers,
            count.num_clients,
            count.num_services,
            count.num_events,
            self._node.context.handle,
        )


def _take_message(subscription: Any) -> None:
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    if taken is not None:
        subscription.callback(taken[0])


def _take_guard(guard: Any) -> None:
    guard.callback()


def _take_timer(timer: Any) -> None:
    with timer.handle:
        if not timer.handle.is_timer_ready():
            return
        timer.handle.call_timer()
    timer.callback()


def _take_request(service: Any) -> None:
    with service.handle:
        request, header = service.handle.service_take_request(service.srv_type.Request)
    if header is not None:
        service.send_response(service.callback(request, service.srv_type.Response()), header)


def _take_event(waitable: Any) -> None:
    with suppress(StopIteration):
        waitable.execute(waitable.take_data()).send(None)
