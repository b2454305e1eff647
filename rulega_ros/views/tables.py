"""A plan as tables for the terminal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from rich.console import RenderableType
from rich.text import Text

from rulega_ros.model.objective import task_ends
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation, Place, PlaceOf
from rulega_ros.model.times import show_ms
from rulega_ros.model.words import counted
from rulega_ros.views import explanation, occupancy, stock
from rulega_ros.views.table import table
from rulega_ros.views.words import distance_from_bound


def plan_report(problem: Problem, plan: Plan) -> Iterator[RenderableType]:
    yield from _summaries(problem, plan)
    chain = explanation.critical_chain(problem, plan)
    seconds = _seconds_format(plan)
    yield from table(
        "What sets the makespan",
        (">Start (s)", ">End (s)", "Operation", "Robots", "Waits for"),
        ((*_placed(problem, link.step, seconds), link.cause) for link in chain),
    )


def run_report(
    problem: Problem, plan: Plan, events: Iterable[tuple[int, str]], *, finished: bool
) -> Iterator[RenderableType]:
    rows = ((f"{time / 1000:.3f}", text) for time, text in events)
    yield from table("What happened", (">Time (s)", "Event"), rows)
    yield from _summaries(problem, plan)
    total = counted(sum(len(task.operations) for task in problem.tasks), "operation")
    if finished:
        makespan = f"Makespan {show_ms(plan.makespan_ms)}"
        yield Text.assemble((makespan, "bold"), f": {total} done, and the checker accepts the run.")
    else:
        yield Text(f"The run failed, with {len(plan.operations)} of {total} done.", "bold red")


def verdict(plan: Plan) -> Text:
    effort = f"{counted(plan.schedules, 'schedule')} in {plan.seconds:.2f} s"
    makespan = f"Makespan {show_ms(plan.makespan_ms)}"
    return Text.assemble((makespan, "bold"), f": {distance_from_bound(plan)} ({effort}).")


def rule_vector(rules: Sequence[int], name_of: Callable[[int], str]) -> Iterator[RenderableType]:
    yield Text.assemble(("Winning rule vector: ", "bold"), " ".join(map(str, rules)), "\n")
    rows = ((str(rule), name_of(rule), str(rules.count(rule))) for rule in sorted(set(rules)))
    yield from table("Its rules", (">Rule", "Name", ">Decisions"), rows)


def comparison(
    problems: Mapping[int, Problem],
    results: Mapping[int, Plan | str],
    uncounted: Sequence[str] = (),
) -> Iterator[RenderableType]:
    """One row for each number of robots. A result that is text says why there is no plan."""
    plans = [result for result in results.values() if isinstance(result, Plan)]
    seconds = _seconds_format(*plans)
    rows = []
    for robots, plan in results.items():
        if isinstance(plan, str):
            rows.append((str(robots), "impossible", "", "", "", "", plan))
            continue
        fewer, gain = results.get(robots - 1), ""
        if isinstance(fewer, Plan) and plan.makespan_ms:
            gain = f"{fewer.makespan_ms / plan.makespan_ms - 1:+.0%}"
        problem = problems[robots]
        used = occupancy.utilisation(problem, plan)
        busy = [used[name].working_ms for name in problem.cell.robots if name not in uncounted]
        share = _share(sum(busy), len(busy) * plan.makespan_ms)
        times = (seconds(plan.makespan_ms), seconds(plan.lower_bound_ms))
        remark = "proven best" if plan.optimal else ""
        rows.append((str(robots), *times, gain, share, _late_count(problem, plan), remark))
    titles = (">Makespan (s)", ">Bound (s)", ">Output gain", ">Utilisation", ">Late tasks", "")
    yield from table("What another robot gains", (">Robots", *titles), rows)


def _summaries(problem: Problem, plan: Plan) -> Iterator[RenderableType]:
    seconds = _seconds_format(plan)
    operations = occupancy.operations_in(problem, plan)
    batches = enumerate(occupancy.batches(problem, plan), 1)
    batch_of = {step: str(number) for number, batch in batches for step in batch}
    rows, placed = [], {each.key: each for each in plan.operations}
    for each in plan.operations:
        operation = operations[each.key]
        where = _where(problem, operations, placed, each)
        lags = ((n, placed.get((each.task, n)), most) for n, most in operation.within.items())
        windows = (
            f"{show_ms(each.start_ms - opener.end_ms)} of {show_ms(most)} after {name}"
            for name, opener, most in lags
            if opener
        )
        uses = (name if n == 1 else f"{name}: {n}" for name, n in operation.uses.items() if n)
        moved = [f"-{n} {name}" for name, n in operation.takes.items() if n]
        moved += (f"+{n} {name}" for name, n in operation.gives.items() if n)
        chosen = "" if each.way is None else str(each.way), batch_of.get(each, "")
        details = where, operation.tool, *map(", ".join, (uses, moved, windows))
        rows.append((*_placed(problem, each, seconds), *chosen, *details))
    titles: tuple[str, ...] = (
        ">Start (s)",
        ">End (s)",
        "Operation",
        "Robots",
        ">Way",
        ">Batch",
        "Place",
        "Tool",
        "Uses",
        "Stock",
        "Window",
    )
    yield from table("Operations", titles, rows)
    chores = sorted(occupancy.chores(plan), key=lambda each: each.start_ms)
    yield from table(
        "Refills and attended tool changes",
        (">Start (s)", ">End (s)", "Work", "Robots"),
        (_placed(problem, each, seconds) for each in chores),
    )
    if len(problem.tasks) > 1 or any(task.due_ms is not None for task in problem.tasks):
        titles = ("Task", ">Priority", ">Release (s)", ">End (s)", ">Due (s)", "")
        yield from table("Tasks", titles, _task_rows(problem, plan, seconds))
    titles = (
        "Robot",
        ">Operations",
        ">Working (s)",
        ">Travel (s)",
        ">Tool changes (s)",
        ">Time off (s)" if any(r.shifts for r in problem.cell.robots.values()) else ">Breaks (s)",
        ">Idle (s)",
        ">Utilisation",
    )
    yield from table("Robots", titles, _robot_rows(problem, plan, seconds))
    yield from table("Resources", ("Resource", ">Capacity", ">Utilisation"), _loads(problem, plan))
    titles = (">At first", ">Taken", ">Given", ">Refills", ">Lowest", ">At the end", ">Capacity")
    yield from table("Stock", ("Stock", *titles), _stock_rows(problem, plan))


def _where(
    problem: Problem,
    operations: Mapping[Key, Operation],
    placed: Mapping[Key, Assignment],
    step: Assignment,
) -> str:
    def name(place: Place) -> str:
        if not isinstance(place, PlaceOf):
            return place
        key = step.task, place.operation
        if operations[key].at or key not in placed:
            return name(operations[key].at) or "?"
        return problem.cell.robots[placed[key].robots[0]].at

    operation = operations[step.key]
    begin, end = map(name, operation.places)
    if occupancy.is_dropped(operation, step):
        return f"stays at {begin}"
    if operation.crew and not begin and problem.cell.has_travel:
        return problem.cell.robots[step.robots[0]].at
    return f"{begin} to {end}" if operation.is_carry else begin


def _task_rows(problem: Problem, plan: Plan, seconds: Callable[[int], str]) -> Iterator[list[str]]:
    ends = task_ends(plan.operations)
    done = {each.key for each in plan.operations}
    for task in problem.tasks:
        is_done = all((task.id, operation.id) in done for operation in task.operations)
        remark = "" if is_done else "not finished"
        if is_done and task.due_ms is not None and ends[task.id] > task.due_ms:
            remark = f"late by {show_ms(ends[task.id] - task.due_ms)}"
        yield [
            task.id,
            str(task.priority or ""),
            seconds(task.release_ms) if task.release_ms else "",
            seconds(ends[task.id]) if is_done else "",
            "" if task.due_ms is None else seconds(task.due_ms),
            remark,
        ]


def _robot_rows(problem: Problem, plan: Plan, seconds: Callable[[int], str]) -> Iterator[list[str]]:
    makespan = plan.makespan_ms
    for robot, used in occupancy.utilisation(problem, plan).items():
        others = used.travelling_ms, used.changing_ms, used.resting_ms
        yield [
            robot,
            str(used.operations),
            seconds(used.working_ms),
            *(seconds(time) if time else "" for time in others),
            seconds(max(0, makespan - used.working_ms - sum(others))),
            _share(used.working_ms, makespan),
        ]


def _loads(problem: Problem, plan: Plan) -> Iterator[tuple[str, ...]]:
    makespan = plan.makespan_ms
    for name, spans in occupancy.resource_takings(problem, plan).items():
        capacity = problem.cell.resources[name]
        taken = sum(span.units * (span.last.end_ms - span.first.start_ms) for span in spans)
        yield name, str(capacity), _share(taken, capacity * makespan)


def _stock_rows(problem: Problem, plan: Plan) -> Iterator[list[str]]:
    for name, line in stock.movements(problem, plan).items():
        stated = problem.cell.stock[name]
        levels = [stated.level, *(each.level for each in line)]
        taken = -sum(each.change for each in line if each.change < 0)
        given = sum(each.change for each in line if each.change > 0 and each.step.task)
        refills = sum(each.stock == name for each in plan.refills) if stated.refill else ""
        capacity = "" if stated.capacity is None else stated.capacity
        counts = levels[0], taken, given or "", refills, min(levels), levels[-1], capacity
        yield [name, *map(str, counts)]


def _late_count(problem: Problem, plan: Plan) -> str:
    ends = task_ends(plan.operations)
    late = [ends[task.id] > task.due_ms for task in problem.tasks if task.due_ms is not None]
    return str(sum(late)) if late else ""


def _placed(problem: Problem, step: Assignment, seconds: Callable[[int], str]) -> tuple[str, ...]:
    name = f"{step.task}/{step.id}" if len(problem.tasks) > 1 and step.task else step.id
    return seconds(step.start_ms), seconds(step.end_ms), name, ", ".join(step.robots)


def _share(part: int, whole: int) -> str:
    return f"{part / whole:.0%}" if whole else "-"


def _seconds_format(*plans: Plan) -> Callable[[int], str]:
    """As many decimals as the plans need, and the same for all, so that the points line up."""
    times = {time for p in plans for each in p.operations for time in (each.start_ms, each.end_ms)}
    decimals = next(n for n in range(4) if not any(time % 10 ** (3 - n) for time in times))

    def show(time: int) -> str:
        is_finer = time % 10 ** (3 - decimals)
        return show_ms(time).removesuffix(" s") if is_finer else f"{time / 1000:.{decimals}f}"

    return show
