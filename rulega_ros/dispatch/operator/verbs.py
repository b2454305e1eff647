"""Every verb, by name. Importing a module of verbs registers them."""

from rulega_ros.dispatch.operator import (
    equipment,
    ordering,
    pausing,
    reloading,
    resolving,
    stations,
    tasks,
)
from rulega_ros.dispatch.operator.desk import VERBS

__all__ = [
    "VERBS",
    "equipment",
    "ordering",
    "pausing",
    "reloading",
    "resolving",
    "stations",
    "tasks",
]
