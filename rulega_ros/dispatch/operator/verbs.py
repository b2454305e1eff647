"""Carries out a verb by its name. Importing a module of verbs registers them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rulega_ros.dispatch.operator import (
    equipment,
    ordering,
    pausing,
    reloading,
    resolving,
    stations,
    tasks,
)
from rulega_ros.dispatch.operator.desk import VERBS, Answer, Desk, Refusal, RequestAnswered

__all__ = [
    "carry_out",
    "equipment",
    "ordering",
    "pausing",
    "reloading",
    "resolving",
    "stations",
    "tasks",
]


def carry_out(desk: Desk, name: str, arguments: Sequence[Any], asker: str) -> Answer:
    live, verb = desk.live, VERBS[name]
    before = live.tasks.accepted, len(live.orders.open)
    try:
        given = verb.carry_out(desk, *arguments)
        answer = given if isinstance(given, Answer) else Answer(True, given)
    except Refusal as refusal:
        answer = Answer(False, str(refusal), refusal.cause)
    if not verb.opens_work or before != (live.tasks.accepted, len(live.orders.open)):
        task_id = arguments[0] if verb.is_about_task else ""
        live.emit(RequestAnswered(verb.recorded_as, task_id, asker, answer))
    return answer
