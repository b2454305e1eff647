"""Whether a new plan is worth changing to."""

from __future__ import annotations

from rulega_ros.dispatch.settings import Settings
from rulega_ros.model.objective import score
from rulega_ros.model.plan import Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.times import to_ms


def gain(problem: Problem, current: Plan, candidate: Plan) -> float:
    """What is won on the objective's first term that differs, over that priority's time left."""
    before, after = score(problem, current.operations), score(problem, candidate.operations)
    for term, (old, new) in enumerate(zip(before, after, strict=True)):
        if old != new:
            last_end = before[term | 1]
            return (old - new) / max(1, last_end)
    return 0.0


def is_worth_it(problem: Problem, current: Plan, candidate: Plan, settings: Settings) -> bool:
    """Any gain will do, unless it moves work that is about to start."""
    won = gain(problem, current, candidate)
    if won <= 0 or won >= settings.steady_gain:
        return won > 0
    horizon, tolerance = to_ms(settings.steady_horizon), to_ms(settings.drift_tolerance)
    placed = {assignment.key: assignment for assignment in candidate.operations}
    return all(
        set(placed[each.key].robots) == set(each.robots)
        and placed[each.key].start_ms <= each.start_ms + tolerance
        for each in current.operations
        if each.start_ms < horizon
    )
