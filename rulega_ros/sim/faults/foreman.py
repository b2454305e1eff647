"""Uses an operator's controls at random, and undoes each after a while."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from rulega_ros.model.breaks import show_clock
from rulega_ros.model.cell import Cell
from rulega_ros.model.requests import Due
from rulega_ros.sim.faults.scene import Scene

_LONGEST_MS = 9000
_WILD_UPDATES = 150
_LONG_MS = 30_000
"""Now and then an order lasts for longer than the watchdog's patience."""


class Foreman:
    """It notes each order among the ``Restrictions``, against which new commands are checked."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._rng, self._host = scene, scene.rng, scene.host
        self._restrictions = scene.checks.restrictions

    def act(self) -> None:
        orders = {
            "pauses": self._pause,
            "holds": self._hold,
            "resources limited": self._limit,
            "units out": self._take_unit,
            "robots out": self._take_any_robot,
            "robots out for a time": self._take_robot_for_a_time,
            "outages planned": self._plan_outage,
            "cancels": self._cancel,
            "tasks cancelled in bulk": self._cancel_many,
            "products kept": self._keep,
            "updates": self._update,
            "reloads": self._edit,
        }
        chosen = [order for what, order in orders.items() if self._scene.is_in_focus(what)]
        if chosen and self._host.is_working:
            self._rng.choice(chosen)()

    def take_robot(self, name: str) -> None:
        if self._ask("robots out", "set_robot", name, False):
            self._bring_back(name)

    def forget_robot(self, name: str) -> None:
        """Its outages are over: it is brought back, or has left the cell file."""
        self._restrictions.robots_out.pop(name, None)
        self._restrictions.awaited_back.discard(name)

    def reload(self, cell: Cell, what: str) -> tuple[bool, str]:
        is_taken, message = self._scene.ask("reload", cell)
        if is_taken:
            self._host.cell = cell
            self._scene.tally[what] += 1
        return is_taken, message

    def resume(self) -> bool:
        """Resuming also vouches for a robot that is astray, so they look first."""
        if is_resumed := self._scene.world.is_clear() and self._ask("resumes", "resume"):
            self._restrictions.standstills.discard("paused")
        return is_resumed

    def _pause(self) -> None:
        if self._ask("pauses", "pause"):
            self._restrictions.standstills.add("paused")
            self._later(self.resume)

    def _hold(self) -> None:
        def release() -> bool:
            self._restrictions.standstills.discard("held")
            self._scene.checks.watchdog.note_change()
            self._host.hold("")
            return True

        self._scene.tally["holds"] += 1
        self._restrictions.standstills.add("held")
        self._host.hold("the cell is held")
        self._later(release)

    def _take_any_robot(self) -> None:
        self.take_robot(self._robot())

    def _take_robot_for_a_time(self) -> None:
        name, length_ms = self._robot(), self._length()
        if self._ask("robots out for a time", "set_robot", name, False, "", length_ms):
            self._restrictions.robots_out[name] = self._scene.agenda.now + length_ms
            self._note_outage(name, length_ms)

    def _plan_outage(self) -> None:
        name, ahead_ms, length_ms = self._robot(), self._length(), self._length()
        at = show_clock((self._scene.referee.floor.time_of_day() or 0) + ahead_ms)
        if self._rng.random() < 0.8:
            is_taken = self._ask("outages planned", "set_robot", name, False, at, length_ms)
        else:
            is_taken = self._ask("returns planned", "set_robot", name, True, at)
        if is_taken:
            # Either may cut short an outage that has begun.
            self._restrictions.robots_out.pop(name, None)
            self._note_outage(name, ahead_ms + length_ms)

    def _note_outage(self, name: str, ends_in_ms: int) -> None:
        ends = self._restrictions.outages_end_ms
        ends[name] = max(ends.get(name, 0), self._scene.agenda.now + ends_in_ms)

    def _bring_back(self, name: str) -> None:
        def undo() -> bool:
            if name in self._host.cell.robots and not self._scene.ask("set_robot", name, True)[0]:
                return False
            self.forget_robot(name)
            return True

        self._restrictions.robots_out[name] = math.inf
        self._restrictions.awaited_back.add(name)
        self._later(undo)

    def _limit(self) -> None:
        name, capacity = self._resource()

        def set_limit(units: int) -> bool:
            # This says anew how many units are in service.
            self._restrictions.units_out.clear()
            return self._ask("resources limited", "set_resource", name, units)

        if set_limit(self._rng.randrange(capacity)):
            self._end_shortage(lambda: set_limit(capacity))

    def _take_unit(self) -> None:
        name, capacity = self._resource()
        key = name, self._rng.randrange(capacity)
        if self._ask("units out", "set_unit", *key, False):
            (resource,) = (each for each in self._scene.snapshot().resources if each.name == name)
            self._restrictions.units_out.setdefault(key, set(resource.held_by))
            self._put_back(key)

    def _put_back(self, key: tuple[str, int]) -> None:
        def undo() -> bool:
            if is_back := self._scene.ask("set_unit", *key, True)[0]:
                self._restrictions.units_out.pop(key, None)
            return is_back

        self._end_shortage(undo)

    def _end_shortage(self, undo: Callable[[], bool]) -> None:
        def attempt() -> bool:
            if is_over := undo():
                self._restrictions.short_of_units -= 1
            return is_over

        self._restrictions.short_of_units += 1
        self._later(attempt)

    def _cancel(self) -> None:
        if self._ask("cancels", "cancel", task_id := self._task()):
            self._scene.referee.drop(task_id)

    def _cancel_many(self) -> None:
        every = self._scene.case.task_ids
        names = self._rng.sample(every, self._rng.randint(1, len(every)))
        answers = self._host.ask_each("cancel", [(name,) for name in names])
        for name, answer in zip(names, answers, strict=True):
            if answer.success:
                self._scene.tally["tasks cancelled in bulk"] += 1
                self._scene.referee.drop(name)

    def _keep(self) -> None:
        if self._ask("products kept", "cancel", task_id := self._task(), True):
            self._scene.referee.drop(task_id)
            self.clear_away(task_id)

    def clear_away(self, task_id: str) -> None:
        """Put back into service, after a while, whatever has this task's product kept in it."""
        for each in self._scene.snapshot().outages:
            if each.task_id == task_id and each.robot:
                self._bring_back(each.robot)
            elif each.task_id == task_id:
                key = each.resource, each.unit
                self._restrictions.units_out[key] = {task_id}
                self._put_back(key)

    def _update(self) -> None:
        soon = show_clock((self._scene.referee.floor.time_of_day() or 0) + self._length())
        due = self._rng.choice((None, Due(), Due(in_ms=self._length()), Due(at=soon)))
        task_id, priority = self._task(), self._rng.choice((None, -3, 0, 3, 9, 9))
        if self._rng.random() < 0.05:
            # An order system that has run wild.
            wild = [(task_id, None, Due(in_ms=_LONG_MS + n)) for n in range(_WILD_UPDATES)]
            self._host.ask_each("update", wild)
        if self._ask("updates", "update", task_id, priority, due) and priority is not None:
            self._scene.referee.rank(task_id, priority)

    def _edit(self) -> None:
        """Change the cell file in what no task uses."""
        cell, amount = self._host.cell, self._rng.randint(1, 3)
        if cell.travel_ms and self._rng.random() < 0.5:
            legs = {origin: dict(row) for origin, row in cell.travel_of(None).legs.items()}
            # The yard is no further than any other place, so the longest way stays as it is.
            legs["yard"] = {next(iter(legs)): 0}
            self.reload(replace(cell, travel_ms=legs), "reloads")
        else:
            self.reload(replace(cell, resources={**cell.resources, "spare": amount}), "reloads")

    def _ask(self, what: str, verb: str, *arguments: object) -> bool:
        is_taken, _ = self._scene.ask(verb, *arguments)
        self._scene.tally[what] += is_taken
        return is_taken

    def _later(self, undo: Callable[[], bool]) -> None:
        self._scene.agenda.after(self._length(), self._scene.keep_trying, undo)

    def _length(self) -> int:
        return _LONG_MS if self._rng.random() < 0.04 else self._rng.randrange(1, _LONGEST_MS)

    def _robot(self) -> str:
        return self._rng.choice(list(self._host.cell.robots))

    def _resource(self) -> tuple[str, int]:
        return self._rng.choice(list(self._scene.case.cell.resources.items()))

    def _task(self) -> str:
        return self._rng.choice(list(self._scene.referee.products) or self._scene.case.task_ids)
