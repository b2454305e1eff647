"""The plan checker. It works from the raw fields and shares no code with the planner."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from rulega_ros.model.checking import changeovers, stock
from rulega_ros.model.checking.hours import WorkingTime
from rulega_ros.model.checking.lines import Lines
from rulega_ros.model.checking.places import Places
from rulega_ros.model.checking.resources import resource_violations
from rulega_ros.model.checking.spans import Reservations
from rulega_ros.model.checking.staffing import Staffing
from rulega_ros.model.checking.windows import work_in_windows
from rulega_ros.model.checking.work import Work, batches_in, label_of
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, Operation, Task
from rulega_ros.model.times import show_ms


def violations(problem: Problem, plan: Plan, *, as_run: bool = False) -> list[str]:
    """Every way in which the plan breaks the problem's rules; none if it is valid.

    With ``as_run`` the plan is a record of what happened, so robots may have been faster or slower
    than stated. An operation of no length still needs its robots and resources at its instant.
    A window that opened before the plan was made is not judged: the objective counts it.
    """
    stated = {(task.id, op.id): op for task in problem.tasks for op in task.operations}
    if found := list(_coverage(problem, plan, stated)):
        return found
    cell = problem.cell
    placed = {**problem.started, **{each.key: each for each in plan.operations}}
    operations = {key: operation.in_way(placed[key].way) for key, operation in stated.items()}
    places = Places(cell, operations, placed)
    works = {key: _as_work(problem, placed[key], op, places) for key, op in operations.items()}
    refills = [work for each in plan.refills if (work := stock.refill_as_work(cell, each))]
    attended = [each for each in plan.tool_changes if changeovers.is_attended(cell, each)]
    changes = [changeovers.change_as_work(each, places) for each in attended]
    planned = [*(works[each.key] for each in plan.operations), *refills]
    for change, work in zip(attended, changes, strict=True):
        planned.insert(changeovers.place_among(planned, change), work)

    hours = WorkingTime(problem, max((max(w.start, w.end) for w in planned), default=0))
    batches = batches_in(cell, planned)
    staffing = Staffing(cell, places, hours, batches, as_run)
    tasks = {task.id: task for task in problem.tasks}
    for assignment in plan.operations:
        work = works[assignment.key]
        found += _timing(tasks[assignment.task], work, works)
        found += _whereabouts(work, problem.tied.get(assignment.key))
        found += () if work.is_dropped else staffing.of_work(work)
    found += staffing.of_batches()
    found += stock.refill_violations(cell, plan.refills, problem.refills)
    found += (text for work in refills for text in staffing.of_work(work))
    found += (t for each in plan.tool_changes for t in changeovers.helper_violations(cell, each))
    found += (text for work in changes for text in staffing.hours(work))

    kept = Reservations(problem, works, batches)
    lines = Lines(problem, places, hours, kept, work_in_windows(works), as_run)
    by_robot = _by_robot(planned)
    for name, robot in cell.robots.items():
        found += lines.of_robot(name, by_robot[name])
        if robot.changed_by:
            found += changeovers.changeover_violations(cell, name, by_robot[name], attended, as_run)
    found += kept.found
    found += (text for name, line in by_robot.items() for text in kept.intrusions(name, line))
    running = filter(None, (stock.refill_as_work(cell, each) for each in problem.refills))
    refills += (work._replace(is_planned=False) for work in running)
    found += resource_violations(problem, works, refills)
    found += stock.stock_violations(cell, works.values(), (*problem.refills, *plan.refills))
    last_end = max((each.end_ms for each in placed.values()), default=0)
    if not as_run and plan.lower_bound_ms > max(0, last_end):
        found.append(f"the lower bound, {show_ms(plan.lower_bound_ms)}, is above the makespan")
    return found


def _coverage(problem: Problem, plan: Plan, operations: Mapping[Key, Operation]) -> Iterator[str]:
    counts = Counter(assignment.key for assignment in plan.operations)
    for key, count in counts.items():
        if key not in operations:
            yield f"{label_of(key)} is not an operation of any task"
        elif key in problem.started:
            yield f"{label_of(key)} has started already, and is planned again"
        elif count > 1:
            yield f"{label_of(key)} is planned {count} times"
    for key in operations:
        if key not in counts and key not in problem.started:
            yield f"{label_of(key)} is missing from the plan"
    for each in (*problem.started.values(), *plan.operations):
        ways = len(operations[each.key].ways) if each.key in operations else 0
        if ways and each.way not in range(ways):
            given = "none" if each.way is None else f"way {each.way}"
            yield f"{label_of(each.key)} must use one of its ways, 0 to {ways - 1}, but has {given}"
        elif not ways and each.way is not None and each.key in operations:
            yield f"{label_of(each.key)} has no ways, and is given way {each.way}"


def _as_work(problem: Problem, each: Assignment, operation: Operation, places: Places) -> Work:
    key, start, end = each.key, each.start_ms, each.end_ms
    at, is_planned = places.of(key), key not in problem.started
    if not operation.from_place or at is None:
        is_dropped = False
    else:
        is_dropped = at[0] == at[1] if is_planned else bool(operation.robots and not each.robots)
    return Work(label_of(key), start, end, each.robots, operation, at, key, is_planned, is_dropped)


def _by_robot(works: list[Work]) -> dict[str, list[Work]]:
    """Each robot's work in order. Where times are equal, the plan's own order holds."""
    lines = defaultdict(list)
    for work in sorted(works, key=lambda each: (each.start, each.end)):
        for name in dict.fromkeys(work.robots):
            lines[name].append(work)
    return lines


def _timing(task: Task, work: Work, works: Mapping[Key, Work]) -> Iterator[str]:
    def starts() -> str:
        return f"{work.label} starts at {show_ms(work.start)}"

    if work.start < max(0, task.release_ms):
        yield f"{starts()}, before its release at {show_ms(max(0, task.release_ms))}"
    if work.end < work.start:
        yield f"{starts()}, after its own end"
    for predecessor, wait in work.operation.after.items():
        end = works[task.id, predecessor].end
        if work.start < end + wait:
            waited = f" and {show_ms(wait)} must pass" if wait else ""
            yield f"{starts()}, but its predecessor {predecessor} ends at {show_ms(end)}{waited}"
    for name, most in work.operation.within.items():
        opener = works[task.id, name]
        if (lag := work.start - opener.end) > most and opener.is_planned:
            yield f"{work.label} starts {show_ms(lag)} after {name}; its window is {show_ms(most)}"


def _whereabouts(work: Work, tied: str | None) -> Iterator[str]:
    if "" in (work.places or ()):
        yield f"{work.label} takes its place from a robot that has no 'at'"
    elif work.is_dropped and (work.robots or work.start != work.end):
        yield (
            f"{work.label} is a carry that ends where it begins, so it must take no time and "
            "no robot"
        )
    elif work.robots and tied not in (None, *work.leaders):
        yield f"{work.label} must be done by {tied}, but is given to another robot"
