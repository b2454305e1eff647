"""Taking up a changed cell file while work goes on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from rulega_ros.dispatch import records
from rulega_ros.dispatch.state import Answer, CellState, KnownRobot
from rulega_ros.dispatch.supervising import give_up_setup
from rulega_ros.dispatch.vetting import vet
from rulega_ros.model.cell import Cell

_MOST_REASONS = 5


def reload(state: CellState, cell: Cell) -> Answer:
    old = state.stated_cell
    if cell == old:
        return Answer(True, "the cell file is unchanged")
    if found := records.misfits_in(state, cell) or list(_objections(state, cell)):
        more = f"; and {len(found) - _MOST_REASONS} more" * (len(found) > _MOST_REASONS)
        reasons = "; ".join(found[:_MOST_REASONS]) + more
        return Answer(False, f"the open work would not fit, so nothing is changed: {reasons}")
    for attempt in list(state.attempts.values()):
        if attempt.is_setup and attempt.robots[0] not in cell.robots:
            give_up_setup(state, attempt)
    _change_robots(state, old, cell)
    _change_resources(state, old, cell)
    state.set_cell(cell)
    for work in state.tasks.values():
        work.margins = None
    state.save_cell()
    state.upset("the cell file was read again")
    changes = [
        *_changes("robot", old.robots, cell.robots),
        *_changes("resource", old.resources, cell.resources),
        *["travel changed"] * (old.travel_ms != cell.travel_ms),
    ]
    return Answer(True, f"the cell file is read again: {', '.join(changes)}")


def _objections(state: CellState, cell: Cell) -> Iterator[str]:
    for name, robot in state.robots.items():
        if robot.is_astray and name not in cell.robots:
            yield f"robot {name!r} is gone, and is not known to be clear"
    for name, work in state.tasks.items():
        for anchor, holder in work.custody.anchors.items():
            if cell.robots[holder].at != state.cell.robots[holder].at:
                yield f"robot {holder!r} has another place, and {name}/{anchor} is tied to it"
        # Whether its places, spans and windows leave a plan shows only in the task as a whole.
        if work.bonds and not work.ending:
            limits = state.settings.limits
            objection = vet(work.task, cell, limits).objection
            if objection and not vet(work.task, state.stated_cell, limits).objection:
                yield objection.partition("\n")[0]


def _change_robots(state: CellState, old: Cell, cell: Cell) -> None:
    before, state.robots = state.robots, {}
    for name, stated in cell.robots.items():
        robot = before.pop(name, None)
        if robot is None:
            robot = KnownRobot(name=name, tool=stated.tool, place=stated.at)
            robot.heard_ms = state.clock.now  # It has a whole timeout in which to be heard.
        elif stated.dedicated or not (state.travels(name) and cell.travel_of(name)):
            robot.place = stated.at
        elif robot.place not in cell.travel_of(name).legs or (
            robot.place == old.robots[name].at != stated.at
        ):
            robot.place = ""  # It is sent to wherever it is next needed.
        state.robots[name] = robot
        state.save_robot(robot)
    for robot in before.values():
        state.save_robot(robot)
        if state.chronicle:
            state.chronicle.robot_changed(robot, "removed")


def _change_resources(state: CellState, old: Cell, cell: Cell) -> None:
    limits, out, taken = state.unit_limits, state.units_out, state.taken
    state.unit_limits, state.units_out, state.taken, state.in_service = {}, {}, {}, {}
    for name, capacity in cell.resources.items():
        is_lowered = limits.get(name) != old.resources.get(name)
        state.unit_limits[name] = min(capacity, limits[name]) if is_lowered else capacity
        state.units_out[name] = {n: task for n, task in out.get(name, {}).items() if n < capacity}
        state.taken[name] = taken.get(name, set())
        state.recount(name)


def _changes(word: str, old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            how = "added" if name not in old else "changed" if name in new else "removed"
            yield f"{word} {name} {how}"
