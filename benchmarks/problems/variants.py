"""Published problems with one more key, which should not change how well they are planned."""

from __future__ import annotations

from dataclasses import replace
from statistics import fmean

from benchmarks.problems.instances import Instance
from rulega_ros.model.cell import Robot, Stock
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Operation, Task, Way


def _due(problem: Problem, due_ms: int) -> Problem:
    return replace(problem, tasks=(replace(problem.tasks[0], due_ms=due_ms),))


def _tool_change(problem: Problem) -> Problem:
    gluer = Robot(skills=frozenset({"glue"}), dedicated=True, tool_change_ms=1000)
    step = Operation(id="glue", duration_ms=1000, skill="glue", tool="nozzle")
    cell = replace(problem.cell, robots={**problem.cell.robots, "gluer": gluer})
    [task] = problem.tasks
    return Problem(cell=cell, tasks=(replace(task, operations=(*task.operations, step)),))


def _rush_order(problem: Problem) -> Problem:
    """It takes a robot if there is one, and a unit of a resource if there is one."""
    uses = dict.fromkeys(list(problem.cell.resources)[:1], 1)
    step = Operation(
        id="rush", duration_ms=1000, robots=min(1, len(problem.cell.robots)), uses=uses
    )
    return replace(problem, tasks=(*problem.tasks, Task(id="rush", priority=1, operations=(step,))))


def _pressing(problem: Problem) -> Problem:
    """On robots of its own, with ways, a crew, an attended change of die and a refill."""
    press = Robot(
        skills=frozenset({"press"}), dedicated=True, tool_change_ms=1000, changed_by="tend"
    )
    robots = {"press": press, "tender": Robot(skills=frozenset({"tend"}), dedicated=True)}
    refill = Operation(id="refill", duration_ms=1000, skill="tend")
    ways = (
        Way(duration_ms=1000, crew=("press", "tend"), tool="die"),
        Way(duration_ms=5000, skill="tend"),
    )
    step = Operation(id="press", ways=ways, takes={"blanks": 1})
    stock = {"blanks": Stock(capacity=10, refill=refill)}
    cell = replace(problem.cell, robots={**problem.cell.robots, **robots}, stock=stock)
    [task] = problem.tasks
    return Problem(cell=cell, tasks=(replace(task, operations=(*task.operations, step)),))


VARIANTS = {
    "a distant due time": lambda problem: _due(problem, 100_000_000),
    "a due time that cannot be met": lambda problem: _due(problem, 1000),
    "a tool change": _tool_change,
    "a one-second task of higher priority": _rush_order,
    "a step that has ways, a crew and stock": _pressing,
}


def variant(instance: Instance, name: str) -> Instance:
    """The best known plan stays the measure, but is no longer known to be possible."""
    if name == "jobs as tasks":
        return Instance(instance.name, _jobs_as_tasks(instance.problem))
    return replace(instance, problem=VARIANTS[name](instance.problem), is_published=False)


def _jobs_as_tasks(problem: Problem) -> Problem:
    """Each is due at 1.3 times its work, an operation's being its mean over the machines."""
    jobs: list[list[Operation]] = []
    for operation in problem.tasks[0].operations:
        if not operation.after:
            jobs.append([])
        jobs[-1].append(operation)
    works = (sum(fmean(each.duration_ms.values()) for each in job) for job in jobs)
    tasks = (
        Task(id=f"job{n}", operations=tuple(job), due_ms=1000 * round(1.3 * work / 1000))
        for n, (job, work) in enumerate(zip(jobs, works, strict=True))
    )
    return replace(problem, tasks=tuple(tasks))
