"""Keeps the adapter's robots as the controllers file has them, also when that is read again."""

from __future__ import annotations

import traceback
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rclpy.node import Node

from rulega_ros.adapter.ledger import FileLedger
from rulega_ros.adapter.robot import Wiring
from rulega_ros.formats.yaml.controllers.changes import meanings_of
from rulega_ros.formats.yaml.controllers.plcs import Plc, plcs_of
from rulega_ros.formats.yaml.controllers.steps import RobotSteps, ServerKey
from rulega_ros.nodes.adapter.fleet import Fleet
from rulega_ros.nodes.adapter.pool import Need, ServerPool
from rulega_ros.nodes.adapter.ros_topics import RosReadiness

_CHANGING = "the controllers file has changed, and the new steps are about to be loaded"


@dataclass(frozen=True, kw_only=True, slots=True)
class _Listing:
    """What one reading of the file says of a robot."""

    steps: RobotSteps
    plcs: Mapping[ServerKey, Plc]
    needs: list[Need]
    meaning: object

    def clashes_with(self, other: _Listing) -> bool:
        return any(own.clashes_with(each) for own in self.needs for each in other.needs)


class Roster:
    """A robot is changed between two commands, and keeps its boot id, its tool and its doubt."""

    def __init__(self, node: Node, fleet: Fleet, pool: ServerPool, ledgers: Path) -> None:
        self._node, self._fleet, self._pool, self._folder = node, fleet, pool, ledgers
        self._wanted: dict[str, _Listing] = {}
        self._running: dict[str, _Listing] = {}
        self._pending: list[str] = []
        self._ledgers: dict[str, FileLedger] = {}
        self._readiness: dict[str, RosReadiness] = {}
        self._turn = 0

    def start(self, robots: Mapping[str, RobotSteps]) -> None:
        """Raises InputError if a ledger cannot be had."""
        self._want(robots)
        for name in robots:
            self._wire(name)
        self._running, self._pending = dict(self._wanted), []

    def change(self, robots: Mapping[str, RobotSteps]) -> list[str]:
        """Says what becomes of each robot that differs. If it raises InputError, nothing does."""
        was_pending = self._pending
        self._want(robots)
        for name in {*was_pending, *self._pending} & self._running.keys():
            self._fleet.robots[name].hold(_CHANGING if name in self._pending else "")
        kinds = dict.fromkeys(self._pending, "changed")
        kinds |= dict.fromkeys(robots.keys() - self._running.keys(), "added")
        kinds |= dict.fromkeys(self._running.keys() - robots.keys(), "removed")
        for name in was_pending:
            kinds.setdefault(name, "kept as it was" if name in robots else "not added")
        waiting, later = set(self._pending) - self._free(), " (once the open work has ended)"
        self._catch_up()
        return [f"robot {name} {how}{later * (name in waiting)}" for name, how in kinds.items()]

    def look(self) -> None:
        self._turn += 1
        for readiness in list(self._readiness.values())[self._turn % 2 :: 2]:
            readiness.look()
        if self._pending:
            self._catch_up()

    def close(self) -> None:
        while self._ledgers:
            self._ledgers.popitem()[1].close()

    def _want(self, robots: Mapping[str, RobotSteps]) -> None:
        with ExitStack() as undo:
            for name in robots.keys() - self._ledgers.keys():
                self._ledgers[name] = FileLedger(self._folder, name)
                undo.callback(self._close_ledger, name)
            undo.pop_all()
        plcs, meanings = plcs_of(robots), meanings_of(robots)
        self._wanted = {
            name: _Listing(
                steps=steps,
                plcs=plcs,
                needs=[self._pool.need_of(name, s, plcs) for s in (*steps.all(), steps.ready) if s],
                meaning=meanings[name],
            )
            for name, steps in robots.items()
        }
        self._pending = [
            name
            for name in {**self._running, **self._wanted}
            if name not in self._running or self._running[name].meaning != meanings.get(name)
        ]
        for name in self._ledgers.keys() - self._running.keys() - robots.keys():
            self._close_ledger(name)

    def _catch_up(self) -> None:
        if not (free := self._free()):
            return
        names = [name for name in self._pending if name in free]
        if any(self._clashes(name, self._running) for name in names):
            # The executor lets go of a topic or a client only on its next turn.
            for name in free & self._running.keys():
                self._unwire(name)
            self._close_unneeded()
            return
        self._pending = [name for name in self._pending if name not in free]
        for name in names:
            if name in self._running:
                self._unwire(name)
            if name in self._wanted:
                self._running[name] = self._wanted[name]
            else:
                del self._running[name]
                self._fleet.remove(name)
                self._close_ledger(name)
        self._close_unneeded()
        for name in filter(self._wanted.__contains__, names):
            self._wire_or_hold(name)

    def _free(self) -> set[str]:
        """Robots change together where one would need a topic or a PLC in another form."""
        free = set(filter(self._is_free, self._pending))
        while blocked := {
            each for each in free if self._clashes(each, self._running.keys() - free)
        }:
            free -= blocked
        return free

    def _is_free(self, name: str) -> bool:
        """A robot that leaves must first have handed over its result, and be known to be clear."""
        if (robot := self._fleet.robots.get(name)) is None:
            return True
        return not (robot.is_at_work if name in self._wanted else robot.command or robot.doubt)

    def _clashes(self, name: str, others: Iterable[str]) -> bool:
        wanted = self._wanted.get(name)
        return any(wanted and wanted.clashes_with(self._running[other]) for other in others)

    def _wire_or_hold(self, name: str) -> None:
        """One robot's trouble must not end the adapter for the others."""
        try:
            self._wire(name)
        except Exception as error:
            self._node.get_logger().error(f"robot {name}: {traceback.format_exc()}")
            if name in self._fleet.robots:
                self._unwire(name)
                self._fleet.robots[name].hold(f"its new steps cannot be set up: {error}")
            else:
                del self._running[name]

    def _wire(self, name: str) -> None:
        listing = self._wanted[name]
        wiring = Wiring(listing.steps, partial(self._pool.server, name, listing.plcs))
        if listing.steps.ready:
            readiness = RosReadiness(self._node, listing.steps, self._fleet.seconds)
            self._readiness[name] = readiness
            wiring = wiring._replace(why_not_ready=readiness.why_not_ready)
        if robot := self._fleet.robots.get(name):
            robot.rewire(wiring)
        else:
            self._fleet.add(name, wiring, self._ledgers[name])

    def _unwire(self, name: str) -> None:
        """The robot is held meanwhile, and differs from whatever the file may say of it."""
        if readiness := self._readiness.pop(name, None):
            readiness.close()
        self._running[name] = replace(self._running[name], needs=[], meaning=object())

    def _close_unneeded(self) -> None:
        self._pool.keep_only(need for each in self._running.values() for need in each.needs)

    def _close_ledger(self, name: str) -> None:
        self._ledgers.pop(name).close()
