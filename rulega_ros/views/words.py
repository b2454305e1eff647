"""Phrases that several views share."""

from __future__ import annotations

from rulega_ros.model.plan import Plan
from rulega_ros.model.times import show_ms


def distance_from_bound(plan: Plan) -> str:
    """How much shorter a plan could still be, at most."""
    if plan.makespan_ms <= plan.lower_bound_ms:
        return "the shortest possible"
    if plan.optimal:
        return "proven best"
    if plan.lower_bound_ms <= 0:
        return "no lower bound known"
    percent = 100 * (plan.makespan_ms / plan.lower_bound_ms - 1)
    shown = f"{percent:.1f}%" if percent >= 0.05 else "less than 0.1%"
    return f"{shown} above the lower bound of {show_ms(plan.lower_bound_ms)}"
