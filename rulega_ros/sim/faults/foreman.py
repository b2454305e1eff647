"""Uses an operator's controls at random, undoes each after a while, and sees that they hold."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.operator.times import Due
from rulega_ros.dispatch.protocol import CommandKind
from rulega_ros.model.breaks import show_clock
from rulega_ros.model.snapshot import Snapshot
from rulega_ros.sim.world import World

_LONGEST_MS = 9000


class Foreman:
    def __init__(self, world: World, rng: random.Random, task_ids: Sequence[str]) -> None:
        self.tally: Counter[str] = Counter()
        self._world, self._rng, self._task_ids = world, rng, task_ids
        self._last_id = 0
        self._robots_out: set[str] = set()
        self._units_out: dict[tuple[str, int], set[str]] = {}
        """Each with the tasks that may hold it already."""

    def hear(self, output: Output) -> None:
        for command in output.commands:
            if command.command_id <= self._last_id or command.kind == CommandKind.CANCEL:
                continue
            lapses = [command.robot] * (command.robot in self._robots_out)
            for (name, unit), holders in self._units_out.items():
                if unit in dict(command.granted).get(name, ()) and command.task_id not in holders:
                    lapses.append(f"{name} {unit}")
            self._world.referee.violations += (f"{it} is out, and is given work" for it in lapses)
        self._last_id = max([self._last_id, *(each.command_id for each in output.commands)])

    def act(self) -> None:
        if self._world.host.dispatcher:
            verbs = (self._take_robot, self._plan_outage, self._take_unit, self._keep)
            self._rng.choice((*verbs, self._update, self._reload))()

    def _take_robot(self) -> None:
        name = self._rng.choice(list(self._world.robots))
        if name not in self._robots_out and self._ask("robots out", "set_robot", name, False):
            self._robots_out.add(name)
            self._bring_back(name)

    def _plan_outage(self) -> None:
        world, name = self._world, self._rng.choice(list(self._world.robots))
        if (today := world.host.time_of_day(world.agenda.ros_now)) is not None:
            times = show_clock(today + self._length()), self._length()
            self._ask("outages planned", "set_robot", name, False, *times)

    def _take_unit(self) -> None:
        name, capacity = self._rng.choice(list(self._world.cell.resources.items()))
        key = name, self._rng.randrange(capacity)
        if self._ask("units out", "set_unit", *key, False):
            (holders,) = (set(r.held_by) for r in self._snapshot().resources if r.name == name)
            self._units_out.setdefault(key, holders)
            self._put_back(key)

    def forget_units(self) -> None:
        """Someone has said anew how many units are in service."""
        self._units_out.clear()

    def _keep(self) -> None:
        task_id = self._rng.choice(self._task_ids)
        if not self._ask("products kept", "cancel", task_id, True):
            return
        self._world.referee.drop(task_id)
        for each in self._snapshot().outages:
            if each.task_id == task_id and each.robot:
                self._robots_out.add(each.robot)
                self._bring_back(each.robot)
            elif each.task_id == task_id:
                key = each.resource, each.unit
                self._units_out[key] = {task_id}
                self._put_back(key)

    def _bring_back(self, robot: str) -> None:
        self._later(lambda: self._robots_out.discard(robot), "set_robot", robot, True)

    def _put_back(self, key: tuple[str, int]) -> None:
        self._later(lambda: self._units_out.pop(key, None), "set_unit", *key, True)

    def _update(self) -> None:
        due = self._rng.choice((None, Due(), Due(in_ms=self._length())))
        task_id = self._rng.choice(self._task_ids)
        self._ask("updates", "update", task_id, self._rng.randint(-3, 3), due)

    def _reload(self) -> None:
        cell = self._world.cell
        spare = {**cell.resources, "spare": self._rng.randint(1, 3)}
        self._ask("reloads", "reload", replace(cell, resources=spare))

    def _ask(self, what: str, verb: str, *arguments: object) -> bool:
        """Twice, as someone does whose answer was lost."""
        first, second = (self._world.host.ask(verb, *arguments) for _ in range(2))
        if first.success and not second.success:
            self._world.referee.violations.append(f"a repeat is refused: {second.message}")
        self.tally[what] += first.success
        return first.success

    def _later(self, forget: Callable[[], object], verb: str, *arguments: object) -> None:
        def undo() -> None:
            if self._world.host.ask(verb, *arguments).success:
                forget()
            else:
                self._world.agenda.after(1000, undo)

        self._world.agenda.after(self._length(), undo)

    def _length(self) -> int:
        return self._rng.randrange(1, _LONGEST_MS)

    def _snapshot(self) -> Snapshot:
        assert self._world.host.dispatcher
        return self._world.host.dispatcher.snapshot(self._world.agenda.ros_now)
