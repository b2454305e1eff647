"""What a problem becomes as its plan is carried out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from rulega_ros.model.plan import Assignment
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key, PlaceOf, followed


def shifted(assignments: Iterable[Assignment], by_ms: int) -> tuple[Assignment, ...]:
    return tuple(
        Assignment(
            *(each.task, each.id, each.start_ms + by_ms, each.end_ms + by_ms, each.robots),
            *(each.way, each.tool_ahead, each.place_ahead, each.follows),
        )
        for each in assignments
    )


def places_in(problem: Problem, assignments: Iterable[Assignment]) -> dict[Key, tuple[str, str]]:
    """Where each operation with places begins and ends. One that is not settled is empty."""
    robots = {each.key: each.robots for each in (*problem.started.values(), *assignments)}
    places = {}
    for task in problem.tasks:
        operations = {operation.id: operation for operation in task.operations}
        for operation in task.operations:
            names = []
            for given in filter(None, operation.places):
                place = followed(given, operations)
                if isinstance(place, PlaceOf):
                    crew = robots.get((task.id, place.operation), ())
                    robot = problem.cell.robots.get(crew[0]) if crew else None
                    place = robot.at if robot else ""
                names.append(place)
            if names:
                places[task.id, operation.id] = names[0], names[1]
    return places


def advanced(problem: Problem, plan: Sequence[Assignment], now_ms: int) -> Problem:
    """The problem as it will stand then, once all that starts sooner has started as planned."""
    begun = [each for each in plan if each.start_ms < now_ms]
    started = {each.key: each for each in shifted((*problem.started.values(), *begun), -now_ms)}
    tools = {(task.id, op.id): op.tool for task in problem.tasks for op in task.operations}
    robots, robot_places = dict(problem.cell.robots), dict(problem.robot_places)
    places = places_in(problem, plan)
    for each in begun:
        for name in each.robots:
            if tool := tools[each.key] or (each.tool_ahead if name == each.robots[0] else ""):
                robots[name] = replace(robots[name], tool=tool)
            if each.key in places or each.place_ahead:
                robot_places[name] = each.place_ahead or places[each.key][1]
    ready = {name: time - now_ms for name, time in problem.robot_ready_ms.items()}
    for name, place, arrival in _under_way(problem, plan, now_ms, places, robot_places):
        robot_places[name], ready[name] = place, arrival - now_ms
    unfinished = {key[0] for key in tools if key not in started or started[key].end_ms > 0}
    tasks = tuple(
        replace(
            task,
            release_ms=task.release_ms - now_ms,
            due_ms=None if task.due_ms is None else task.due_ms - now_ms,
        )
        for task in problem.tasks
        if task.id in unfinished
    )
    holding = problem.holding | {each.task for each in begun}
    return Problem(
        cell=replace(problem.cell, robots=robots),
        tasks=tasks,
        started={key: each for key, each in started.items() if key[0] in unfinished},
        holding=frozenset(task.id for task in tasks if task.holds and task.id in holding),
        robot_ready_ms={name: time for name, time in ready.items() if time > 0},
        robot_places=robot_places,
        tied=_ties(problem, plan, started),
        clock_ms=None if problem.clock_ms is None else problem.clock_ms + now_ms,
        day=problem.day,
    )


def _under_way(
    problem: Problem,
    plan: Sequence[Assignment],
    now_ms: int,
    places: Mapping[Key, tuple[str, str]],
    robot_places: Mapping[str, str],
) -> list[tuple[str, str, int]]:
    """Robots that will have set out for their next operation by then: where to, and until when."""
    free = dict.fromkeys(problem.cell.robots, 0) | dict(problem.robot_ready_ms)
    following: dict[str, Assignment] = {}
    for each in (*problem.started.values(), *plan) if places else ():
        for name in each.robots:
            if each.start_ms < now_ms:
                free[name] = max(free.get(name, 0), each.end_ms)
            else:
                following.setdefault(name, each)
    found = []
    for name, each in following.items():
        robot, place = problem.cell.robots[name], places.get(each.key, (each.place_ahead,))[0]
        origin = robot_places.get(name, robot.at)
        travel = problem.cell.travel_time(name, origin, place) if place else 0
        if travel and free[name] < now_ms and not robot.breaks:
            found.append((name, place, free[name] + travel))
    return found


def _ties(
    problem: Problem, plan: Sequence[Assignment], started: Mapping[Key, Assignment]
) -> dict[Key, str]:
    """The operations of open spans, and those that give a place to work that has started."""
    bound = set(problem.tied)
    for task in problem.tasks:
        operations = {operation.id: operation for operation in task.operations}
        for span in task.spans:
            if span.is_exclusive and (task.id, span.first) in started:
                bound.update((task.id, name) for name in span.one_robot)
        for operation in task.operations:
            for given in operation.places if (task.id, operation.id) in started else ():
                if isinstance(place := followed(given, operations), PlaceOf):
                    bound.add((task.id, place.operation))
    return {
        a.key: a.robots[0] for a in plan if a.key in bound and a.key not in started and a.robots
    }
