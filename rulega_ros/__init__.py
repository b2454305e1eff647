"""Plan and dispatch the work of a multi-robot assembly cell.

The names in ``__all__`` are the library, which needs no ROS::

    import rulega_ros

    cell = rulega_ros.load_cell("cell.yaml")
    task = rulega_ros.load_task("task.yaml", cell)
    plan = rulega_ros.plan(task, cell)
    assert rulega_ros.check(task, cell, plan) == []

Each is imported on first use, so that a node or ``rulega --help`` pays only for what it needs.
"""

from __future__ import annotations

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rulega_ros.formats import load_cell, load_instance, load_plan, load_task
    from rulega_ros.library import check, plan
    from rulega_ros.model.cell import Cell, Product, Robot, Stock
    from rulega_ros.model.errors import InputError
    from rulega_ros.model.findings import Finding
    from rulega_ros.model.plan import Assignment, Plan, Refill
    from rulega_ros.model.shifts import Hours
    from rulega_ros.model.task import Operation, PlaceOf, Span, Task, Way

# In a checkout, the generated msg and srv packages are in the install folder of the same name.
__path__ = extend_path(__path__, __name__)

__version__ = "0.3.0"

__all__ = [
    "Assignment",
    "Cell",
    "Finding",
    "Hours",
    "InputError",
    "Operation",
    "PlaceOf",
    "Plan",
    "Product",
    "Refill",
    "Robot",
    "Span",
    "Stock",
    "Task",
    "Way",
    "check",
    "load_cell",
    "load_instance",
    "load_plan",
    "load_task",
    "plan",
]

_HOMES = {
    "formats": ("load_cell", "load_instance", "load_plan", "load_task"),
    "library": ("check", "plan"),
    "model.cell": ("Cell", "Product", "Robot", "Stock"),
    "model.errors": ("InputError",),
    "model.findings": ("Finding",),
    "model.plan": ("Assignment", "Plan", "Refill"),
    "model.shifts": ("Hours",),
    "model.task": ("Operation", "PlaceOf", "Span", "Task", "Way"),
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
