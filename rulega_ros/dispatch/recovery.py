"""An operator's ways out for a part that is stuck: back, late, or on from somewhere else."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from rulega_ros.dispatch.bonds import closers, openers
from rulega_ros.dispatch.state import CellState, Refusal
from rulega_ros.dispatch.work import OpenTask
from rulega_ros.model.values import hint


def way_back(state: CellState, work: OpenTask, name: str) -> list[str]:
    """What is done or out, and must be done again to give this operation a fresh start."""
    if work.bonds is None:
        return []
    spans, bonds = _spans_of(work, name), work.bonds
    held = work.custody.spans
    hands = {held[n].robot: n for n in held if held[n].robot and bonds.spans[n].is_exclusive}
    if firsts := [opener for opener, closer in work.missed if closer == name]:
        # Hands are emptied only if no other could do the opener again.
        ables = (state.cell.able_robots(work.operations[first]) for first in firsts)
        spans = [hands[n] for able in ables if hands.keys() >= set(able) for n in able]
    elif name in work.custody.anchors:
        firsts = [each for each in bonds.served_by[name] if each in work.done]
    if not (firsts or spans):
        spans = list(hands.values() or held)
    firsts += (first for index in spans for first in openers(bonds.spans[index]))
    return _undone(work, firsts)


def go_back(state: CellState, work: OpenTask, names: Collection[str]) -> None:
    """Take these as not done. None of them may be out."""
    custody = work.custody
    for name in names:
        if work.done.pop(name, None):
            state.save_task("done", work.task.id, name)
        custody.ended_ms.pop(name, None)
    custody.waived = [pair for pair in custody.waived if pair[0] not in names]
    custody.void = [
        index
        for index in custody.void
        if not any(name in names for name in openers(work.task.spans[index]))
    ]
    for name in list(custody.origins):
        if any(before in names for before in work.operations[name].after):
            del custody.origins[name]
    state.settle_custody(work)


def let_run_late(state: CellState, work: OpenTask, name: str) -> None:
    work.custody.waived += (list(pair) for pair in work.missed if pair[1] == name)
    state.settle_custody(work)


def relocate(state: CellState, work: OpenTask, name: str, where: str) -> str:
    """The part that ``name`` needs is now with that robot, or at that place. Returns the news."""
    spans = [index for index in _spans_of(work, name) if work.custody.spans[index].robot]
    robots = [work.custody.spans[index].robot for index in spans]
    old = work.ties().get(name) or next(iter(robots), "")
    if not old:
        raise Refusal(f"{work.task.id}/{name} is tied to no robot, so there is no part to move")
    if out := next(iter(work.attempts.values()), None):
        raise Refusal(f"{out.label} is still open; resolve it, or wait for it to end")
    spans = [index for index, held in work.custody.spans.items() if held.robot == old]
    tied = [each for each, robot in work.ties().items() if robot == old]
    if new := _robot_meant(state, work, where, old, tied):
        _hand_over(state, work, spans, tied, new)
        return f"the part of {work.task.id} is now with {new}"
    again = _set_down(state, work, name, spans, tied, where)
    news = f"the part of {work.task.id} is now at {where}"
    return f"{news}; {', '.join(again)} will be done again from there" if again else news


def _spans_of(work: OpenTask, name: str) -> list[int]:
    spans = work.task.spans
    return [n for n in work.custody.spans if name in (*spans[n].one_robot, spans[n].last)]


def _undone(work: OpenTask, firsts: Iterable[str], void: Collection[int] = ()) -> list[str]:
    """A closed span cannot be opened again in its middle, since others may have its robot."""
    assert work.bonds
    names, count = set(firsts), -1
    while len(names) != count:
        names, count = work.bonds.from_on(names), len(names)
        for index, span in enumerate(work.task.spans):
            is_over = index not in (*work.custody.spans, *work.custody.void, *void)
            if is_over and any(each in names and each in work.done for each in closers(span)):
                names.update(openers(span))
    return [n for n in work.operations if n in names and (n in work.done or n in work.attempts)]


def _robot_meant(state: CellState, work: OpenTask, where: str, old: str, tied: list[str]) -> str:
    """A place stands for the one machine there that could have been given the work."""
    cell = state.cell
    if where in cell.robots and where != old:
        return where
    machines = [
        name
        for name, robot in cell.robots.items()
        if robot.dedicated and robot.at == where and name != old
        if all(name in cell.able_robots(work.operations[each]) for each in tied)
    ]
    return machines[0] if len(machines) == 1 else ""


def _hand_over(
    state: CellState, work: OpenTask, spans: list[int], tied: list[str], new: str
) -> None:
    custody = work.custody
    for name in tied:
        if name not in work.done and new not in state.cell.able_robots(work.operations[name]):
            raise Refusal(f"{new} cannot do {work.task.id}/{name}")
        if name in custody.anchors and not state.cell.robots[new].at:
            raise Refusal(f"{new} has no 'at', so nothing could be fetched from it")
    if any(work.task.spans[index].is_exclusive for index in spans):
        if keeper := state.reserved_robots().get(new):
            raise Refusal(f"{new} has the part of {keeper[0]} already")
        if (attempt := state.busy_robots().get(new)) and not attempt.is_setup:
            raise Refusal(f"{new} is at work on {attempt.label}; pause the cell, and let that end")
    for index in spans:
        custody.spans[index].robot = new
    custody.anchors.update((name, new) for name in tied if name in custody.anchors)
    state.settle_custody(work)


def _set_down(
    state: CellState, work: OpenTask, name: str, spans: list[int], tied: list[str], where: str
) -> list[str]:
    """If the robot's work on it is done it is fetched from there, and otherwise brought anew."""
    assert work.bonds
    custody, every = work.custody, work.task.spans
    is_finished = all(each in work.done for each in tied)
    if is_finished:
        fetchers = [every[index].last for index in spans]
    else:
        fetchers = [n for index in spans for n in openers(every[index]) if n in work.done]
        fetchers = fetchers or [n for n in work.bonds.served_by.get(name, ()) if n in work.done]
    fetchers = list(dict.fromkeys(fetchers))
    if len(fetchers) != 1 or not work.operations[fetchers[0]].places[0]:
        raise Refusal("no one operation fetches this part from a place; name a robot, or go back")
    (fetcher,) = fetchers
    _check_place(state, work, fetcher, where)
    again: list[str] = []
    if is_finished:
        for index in spans:
            custody.spans[index].robot = ""
    else:
        keeping = (n for n, span in enumerate(every) if span.is_exclusive or span.holds)
        left = [n for n in keeping if every[n].last == fetcher != every[n].first]
        again = _undone(work, fetchers, left)
        if again[0] != fetcher or not work.bonds.from_on(fetchers).issuperset(again):
            raise Refusal(f"more than {fetcher} would have to be done again; go back instead")
        go_back(state, work, again)
        custody.void += (index for index in left if index not in custody.void)
    custody.origins[fetcher] = where
    state.settle_custody(work)
    return again


def _check_place(state: CellState, work: OpenTask, fetcher: str, where: str) -> None:
    cell, operation = state.cell, work.operations[fetcher]
    known = {robot.at for robot in cell.robots.values()}
    known.update(place for name in (None, *cell.robots) for place in cell.travel_of(name).legs)
    known.update(p for each in work.operations.values() for p in each.places if isinstance(p, str))
    if not where or where not in known:
        names = {*known, *cell.robots} - {""}
        raise Refusal(f"{where[:200]!r} is no place, and no other robot{hint(where, names)}")
    able = cell.able_robots(operation)
    reach = [n for n in able if cell.travel_time(n, cell.robots[n].at, where) is not None]
    if len(reach) < operation.robots:
        raise Refusal(f"no robot that can do {fetcher} can reach {where}")
