"""An operator's ways out for a part that is stuck: back, late, or on from somewhere else."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable

from rulega_ros.dispatch.execution.availability import waiting_kind
from rulega_ros.dispatch.live_cell import LiveCell
from rulega_ros.dispatch.operator.desk import Refusal
from rulega_ros.dispatch.protocol.open_command import Attempt
from rulega_ros.dispatch.work.deadlock import deadlocked
from rulega_ros.dispatch.work.routing import closers, openers
from rulega_ros.dispatch.work.task import OpenTask
from rulega_ros.model.cell import Cell
from rulega_ros.model.crews import Crews
from rulega_ros.model.values import dedicated_hint, hint


def way_back(work: OpenTask, name: str, cell: Cell) -> list[str]:
    """What is done or out, and must be done again to give this operation a fresh start."""
    if work.routing is None:
        return []
    spans, routing = _spans_of(work, name), work.routing
    held = work.tracking.spans
    hands = {held[n].robot: n for n in held if held[n].robot and routing.spans[n].is_exclusive}
    if firsts := [opener for opener, closer in work.missed if closer == name]:
        # Hands are emptied only if no other could do the opener again.
        ables = (_leaders(cell, work, first) for first in firsts)
        spans = [hands[n] for able in ables if hands.keys() >= set(able) for n in able]
    elif name in work.tracking.anchors:
        firsts = [each for each in routing.served_by.get(name, ()) if each in work.done]
    if not (firsts or spans):
        spans = list(hands.values() or held)
    firsts += (first for index in spans for first in openers(routing.spans[index]))
    return _undone(work, firsts)


def check_no_deadlock(live: LiveCell, work: OpenTask, again: Collection[str]) -> None:
    """Other tasks may have taken their units in the trust that this work was done."""
    holders, units = list(live.tasks.holders()), live.cell.resources
    locked = deadlocked(holders, units, {work.id: again}) - deadlocked(holders, units)
    if others := sorted(locked - {work.id}):
        raise Refusal(
            f"{work.id} cannot do {', '.join(again)} again: that needs units which "
            f"{others[0]} holds, and {others[0]} waits for units which {work.id} holds. "
            "Cancel one of the two tasks first"
        )


def prerequisite(work: OpenTask, name: str) -> str:
    """What must happen before a pending operation may count as done. Empty if nothing must."""
    operation = work.operations[name]
    if work.ready_at(operation) is None:
        return "its predecessors are done"
    if unanswered := sorted(work.results.questions.keys() & operation.after.keys()):
        return f"{unanswered[0]} has an outcome"
    return f"{work.round_end.id} is done" if work.round_end and name in work.withheld else ""


def can_be_done_by_hand(work: OpenTask, name: str) -> bool:
    """Not if that would leave the part with a robot, or in a unit, that nobody has chosen."""
    routing, tracking = work.routing, work.tracking
    if work.task.holds and not work.granted:
        return False
    if routing is None:
        return True
    anchors = routing.anchors_of.get(name, [])
    is_anchor = name in (work.branches.anchors if work.branches else routing.served_by)
    return (
        all(index in tracking.spans for index in routing.opens.get(name, ()))
        and all(map(tracking.is_settled, anchors))
        and (tracking.is_settled(name) or not is_anchor)
    )


def counted_twice(work: OpenTask, again: Iterable[str]) -> str:
    """The words to add to an answer that has these done again. Ask before they are reopened.

    Only the operator knows whether what they took is used up, or has gone back with the part.
    """
    takes, gives = Counter[str](), Counter[str]()
    for form in (work.in_way(name, work.way_of(name)) for name in again if name in work.done):
        takes.update(form.takes)
        gives.update(form.gives)
    changes = [f"take {units} of {stock}" for stock, units in (+takes).items()]
    changes += (f"give {units} of {stock}" for stock, units in (+gives).items())
    if not changes:
        return ""
    return f"; that will {' and '.join(changes)} a second time, so check the level"


def can_be_repeated(work: OpenTask, name: str) -> bool:
    """Whether an operation that is done can simply run again: it has left its part where it was."""
    forms = work.forms_of(name).values()
    is_followed = any(
        name in work.operations[other].after for other in (*work.done, *work.attempts)
    )
    is_in_window = bool(work.operations[name].within)
    moves_part = any(name in (*openers(span), *closers(span)) for span in work.task.spans)
    return not (
        is_followed or is_in_window or moves_part or any(e.is_carry or e.gives for e in forms)
    )


def relocate(live: LiveCell, work: OpenTask, name: str, where: str) -> str:
    """The part that ``name`` needs is now with that robot, or at that place. Returns the news."""
    spans = [index for index in _spans_of(work, name) if work.tracking.spans[index].robot]
    robots = [work.tracking.spans[index].robot for index in spans]
    old = work.tracking.ties().get(name) or next(iter(robots), "")
    if not old:
        raise Refusal(f"no robot has the part for {work.id}/{name}, so there is no part to move")
    if out := next(iter(work.attempts.values()), None):
        raise Refusal(f"{out.label} is still open; resolve it, or wait for it to end")
    spans = [index for index, held in work.tracking.spans.items() if held.robot == old]
    tied = [each for each, robot in work.tracking.ties().items() if robot == old]
    if new := _robot_meant(live, work, where, old, tied):
        _hand_over(live, work, spans, tied, new)
        return f"the part of {work.id} is now with {new}"
    repeats = _set_down(live, work, name, spans, tied, where)
    return f"the part of {work.id} is now at {where}{repeats}"


def _leaders(cell: Cell, work: OpenTask, name: str) -> list[str]:
    """The robots that may have the part during an operation, in any way that is still open."""
    leaders = map(Crews(cell).leaders, work.forms_of(name).values())
    return list(dict.fromkeys(robot for each in leaders for robot in each))


def _spans_of(work: OpenTask, name: str) -> list[int]:
    spans = work.task.spans
    return [n for n in work.tracking.spans if name in (*spans[n].one_robot, spans[n].last)]


def _undone(work: OpenTask, firsts: Iterable[str], void: Collection[int] = ()) -> list[str]:
    """A closed span cannot be opened again in its middle, since others may have its robot."""
    assert work.routing
    names, count = set(firsts), -1
    while len(names) != count:
        names, count = work.routing.from_on(names), len(names)
        for index, span in enumerate(work.task.spans):
            is_over = index not in (*work.tracking.spans, *work.tracking.void, *void)
            if is_over and any(each in names and each in work.done for each in closers(span)):
                names.update(openers(span))
    return [n for n in work.operations if n in names and (n in work.done or n in work.attempts)]


def _robot_meant(live: LiveCell, work: OpenTask, where: str, old: str, tied: list[str]) -> str:
    """A place stands for the one machine there that could have been given the work."""
    cell = live.cell
    if where in cell.robots and where != old:
        return where
    machines = [
        name
        for name, robot in cell.robots.items()
        if robot.dedicated and robot.at == where and name != old
        if all(name in _leaders(cell, work, each) for each in tied)
    ]
    return machines[0] if len(machines) == 1 else ""


def _are_one_batch(live: LiveCell, spans: list[tuple[str, int]], robot: str) -> bool:
    """Whether the parts of these open spans, each with its task, can wait in the robot together."""
    if len(spans) > live.cell.robots[robot].batch:
        return False
    kinds = {waiting_kind(live.tasks[task_id], index) for task_id, index in spans}
    return len(kinds) == 1 and None not in kinds


def _hand_over(live: LiveCell, work: OpenTask, spans: list[int], tied: list[str], new: str) -> None:
    tracking = work.tracking
    for name in tied:
        if name not in work.done and new not in _leaders(live.cell, work, name):
            raise Refusal(f"{new} cannot do {work.id}/{name}")
        if name in tracking.anchors and not live.cell.robots[new].at:
            raise Refusal(
                f"{new} has no 'at' in the cell file, so no robot could fetch the part from it"
            )
    if moved := [(work.id, index) for index in spans if work.task.spans[index].is_exclusive]:
        if len(moved) > (room := live.cell.robots[new].batch):
            raise Refusal(
                f"{work.id} has {len(moved)} parts to move, and {new} has room for {room}"
            )
        keepers = live.tasks.reserved_robots().get(new)
        if keepers and not _are_one_batch(live, [*keepers, *moved], new):
            raise Refusal(f"{new} has the part of {keepers[0][0]} already")
        if isinstance(attempt := live.commands.busy_robots().get(new), Attempt):
            raise Refusal(
                f"{new} is working on {attempt.label}; pause the cell, and wait for that to end"
            )
    tracking.hand_over(spans, tied, new)
    work.reopen()


def _set_down(
    live: LiveCell, work: OpenTask, name: str, spans: list[int], tied: list[str], where: str
) -> str:
    """If the robot's work on it is done it is fetched from there, and otherwise brought anew.

    Returns the words to add to the answer.
    """
    assert work.routing
    tracking, every = work.tracking, work.task.spans
    is_finished = all(each in work.done for each in tied)
    if is_finished:
        fetchers = [every[index].last for index in spans]
    else:
        fetchers = [n for index in spans for n in openers(every[index]) if n in work.done]
        fetchers = fetchers or [n for n in work.routing.served_by.get(name, ()) if n in work.done]
    fetchers = list(dict.fromkeys(fetchers))
    if len(fetchers) != 1 or not work.operations[fetchers[0]].places[0]:
        raise Refusal(
            "the task cannot fetch this part from a place; name the robot that has it, or "
            "answer 'back'"
        )
    (fetcher,) = fetchers
    _check_place(live, work, fetcher, where)
    words = ""
    if is_finished:
        _check_is_sure_to_leave(work, fetcher, spans)
        tracking.hand_over(spans, (), "")
        tracking.set_down(fetcher, where)
    else:
        keeping = (n for n, span in enumerate(every) if span.is_exclusive or span.holds)
        left = [n for n in keeping if every[n].last == fetcher != every[n].first]
        again = _undone(work, fetchers, left)
        if again[0] != fetcher or not work.routing.from_on(fetchers).issuperset(again):
            raise Refusal(
                f"more operations than {fetcher} would have to be done again; answer 'back' instead"
            )
        check_no_deadlock(live, work, again)
        words = f"; {', '.join(again)} will be done again from there{counted_twice(work, again)}"
        # To reopen an inspection can change the course, and with it the indices of the spans.
        tracking.set_down(fetcher, where, left)
        work.reopen(again)
    work.reopen()
    return words


def _check_is_sure_to_leave(work: OpenTask, fetcher: str, spans: list[int]) -> None:
    """On another course, or in another round, a robot would seek the part where it was."""
    if work.branches is None:
        return
    stated, found = work.branches.operations, work.results.found
    for name in sorted(work.branches.up_to(fetcher) & work.operations.keys() - {fetcher}):
        if stated[name].outcomes and name not in found:
            raise Refusal(
                f"the outcome of {name} decides where this part goes; give that outcome first, "
                "name the robot that has the part, or answer 'back'"
            )
    if not work.course.carried_over.isdisjoint(spans):
        raise Refusal(
            "the next round of rework needs this part in a robot; name the robot that has it, or "
            "answer 'back'"
        )


def _check_place(live: LiveCell, work: OpenTask, fetcher: str, where: str) -> None:
    cell, forms = live.cell, work.forms_of(fetcher).values()
    known = {robot.at for robot in cell.robots.values()}
    known.update(place for name in (None, *cell.robots) for place in cell.travel_of(name).legs)
    known.update(p for each in work.operations.values() for p in each.places if isinstance(p, str))
    if not where or where not in known:
        names = {*known, *cell.robots} - {""}
        raise Refusal(
            f"{where[:200]!r} is not the name of a place or of another robot{hint(where, names)}"
        )
    able = _leaders(cell, work, fetcher)
    reach = [n for n in able if cell.travel_time(n, cell.robots[n].at, where) is not None]
    if len(reach) < min(1 if each.crew else each.robots for each in forms):
        why = dedicated_hint(cell, able, [where])
        raise Refusal(f"no robot that can do {fetcher} can reach {where}{why}")
