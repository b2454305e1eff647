"""The ways to plan that are compared, and one checked run of one of them."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from benchmarks.peers.enumeration import optimal_plan
from benchmarks.problems.instances import Instance
from rulega_ros.formats.plan_file import plan_to_json
from rulega_ros.model.checker import violations
from rulega_ros.model.objective import score
from rulega_ros.model.plan import Plan
from rulega_ros.planner.decoding.repair import repair
from rulega_ros.planner.search import solve
from rulega_ros.planner.tuning import Tuning

RULES = 100


@dataclass(frozen=True)
class Method:
    """A solver with its budget: seconds on two threads, or schedules on one."""

    solver: str
    seconds: float | None = None
    schedules: int | None = None
    changes: tuple[tuple[str, Any], ...] = ()
    """Fields of the planner's ``Tuning``, or ``<kernel>.<field>``, for the ablation."""

    @property
    def timed(self) -> bool:
        return self.seconds is not None

    @property
    def name(self) -> str:
        words = [self.solver]
        words += [f"{self.seconds:g} s"] if self.seconds else []
        words += [f"{self.schedules:,} schedules"] if self.schedules else []
        return ", ".join(words + [f"{key}={value}" for key, value in self.changes])

    @property
    def tuning(self) -> Tuning:
        tuning = Tuning()
        for key, value in self.changes:
            name, _, inner = key.partition(".")
            changed = replace(getattr(tuning, name), **{inner: value}) if inner else value
            tuning = replace(tuning, **{name: changed})
        return tuning

    def shortened(self) -> Method:
        """A tenth of the budget, for quick mode, but enough to try every rule."""
        return replace(
            self,
            seconds=self.seconds and self.seconds / 10,
            schedules=self.schedules and max(RULES, self.schedules // 10),
        )


ENUMERATION = Method("enumeration")
NEVER_WAITING = Method("enumeration without waiting")
BEST_RULE = Method("ga1", schedules=RULES)
GA1 = Method("ga1", schedules=50_000)
AUTO = Method("auto", schedules=50_000)
AUTO_GLANCE = Method("auto", seconds=0.03)
AUTO_FIFTH = Method("auto", seconds=0.2)
AUTO_SECOND = Method("auto", seconds=1)
AUTO_10 = Method("auto", seconds=10)
CPSAT_10 = Method("CP-SAT", seconds=10)
CPSAT_30 = Method("CP-SAT", seconds=30)
PAIRWISE_30 = Method("CP-SAT, pairwise", seconds=30)
PYJOBSHOP_10 = Method("PyJobShop", seconds=10)
PYJOBSHOP_30 = Method("PyJobShop", seconds=30)
PEERS = {"CP-SAT": "ortools", "CP-SAT, pairwise": "ortools", "PyJobShop": "pyjobshop"}
"""Each with the package that it needs. The time to build a peer's model is not counted."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """What a method made of an instance. Makespans and bounds are in milliseconds.

    A makespan of 0 with no error means that a peer found no plan in its time.
    """

    instance: str
    size: int
    lower: int
    upper: int
    critical_path: int
    makespan: int = 0
    lateness: int = 0
    bound: int = 0
    optimal: bool = False
    schedules: int = 0
    seconds: float = 0.0
    rules: list[int] = field(default_factory=list)
    trace: list[tuple[float, int]] = field(default_factory=list)
    """CP-SAT's makespans, each with the seconds it took to find."""
    record: dict[str, Any] = field(default_factory=dict)
    """The plan, if it is shorter than the best known."""
    error: str = ""


def run(method: Method, instance: Instance) -> Run:
    """A failure is recorded and not raised, so that it does not cost the rest of a long run."""
    blank = Run(
        instance=instance.name,
        size=instance.size,
        lower=instance.lower_ms,
        upper=instance.upper_ms,
        critical_path=instance.critical_path_ms,
    )
    trace: list[tuple[float, int]] = []
    try:
        began = time.perf_counter()
        plan = _plan(method, instance, lambda *point: trace.append(point))
        if plan is None:
            return blank
        seconds = plan.seconds if method.solver in PEERS else time.perf_counter() - began
        check(instance, plan, method.schedules)
    except Exception as error:
        return replace(blank, error=f"{type(error).__name__}: {error}")
    is_record = instance.is_published and plan.makespan_ms < instance.upper_ms
    return replace(
        blank,
        makespan=plan.makespan_ms,
        lateness=sum(score(instance.problem, plan.operations)[::2]),
        bound=plan.lower_bound_ms,
        optimal=plan.optimal,
        schedules=plan.schedules,
        seconds=seconds,
        rules=list(plan.rules) if method.solver == "ga1" else [],
        trace=trace,
        record=plan_to_json(plan) if is_record else {},
    )


def check(instance: Instance, plan: Plan, schedules: int | None = None) -> None:
    """The plan checker, and then what the plan claims against what is known of the instance."""
    faults = violations(instance.problem, plan)
    claimed = plan.makespan_ms if plan.optimal else plan.lower_bound_ms
    if instance.is_published and instance.upper_ms and claimed > instance.upper_ms:
        faults.append(f"it rules out the known plan of {instance.upper_ms} ms")
    if plan.makespan_ms < instance.lower_ms:
        faults.append(f"it is shorter than the known bound of {instance.lower_ms} ms")
    if schedules and plan.schedules > schedules:
        faults.append(f"it took {plan.schedules} schedules of {schedules}")
    if faults:
        raise ValueError(f"the plan for {instance.name} is refused: {'; '.join(faults[:3])}")


def _plan(
    method: Method, instance: Instance, on_makespan: Callable[[float, int], None]
) -> Plan | None:
    problem = instance.problem
    if method in (ENUMERATION, NEVER_WAITING):
        return optimal_plan(problem, may_wait=method == ENUMERATION)
    if method.solver.startswith("CP-SAT"):
        return _cpsat(method, instance, on_makespan)
    if method.solver == "PyJobShop":
        from benchmarks.peers.pyjobshop_peer import solve_pyjobshop

        # Where a part keeps its machine, two workers find no first plan of their own in 30 s.
        hint = repair(problem) if any(task.spans for task in problem.tasks) else None
        return solve_pyjobshop(problem, method.seconds or 0, hint=hint)
    return solve(
        problem,
        algorithm=method.solver,
        time_limit=method.seconds,
        max_schedules=method.schedules,
        threads=2 if method.timed else 1,
        tuning=method.tuning,
    )


def _cpsat(method: Method, instance: Instance, on_makespan: Callable[[float, int], None]) -> Plan:
    """It is given a greedy plan for free: alone, it often finds none for a large full cell.

    In a blocking shop that plan holds it back, so there it first has a third of the time alone.
    """
    from benchmarks.peers.cpsat import is_tight_shop, solve_cpsat

    problem, seconds = instance.problem, method.seconds or 0
    first, alone = repair(problem), seconds / 3 * is_tight_shop(problem)
    if alone and (own := solve_cpsat(problem, alone)):
        if own.optimal:
            return own
        first = min(own, first, key=lambda each: score(problem, each.operations))
    on_makespan(0, first.makespan_ms)
    plan = solve_cpsat(
        problem,
        seconds - alone,
        hint=first,
        enough_ms=instance.lower_ms,
        on_makespan=on_makespan,
        pairwise=method.solver == PAIRWISE_30.solver,
    )
    if plan and score(problem, plan.operations) <= score(problem, first.operations):
        return replace(plan, seconds=plan.seconds + alone)
    return replace(first, lower_bound_ms=0, optimal=False, seconds=seconds)
