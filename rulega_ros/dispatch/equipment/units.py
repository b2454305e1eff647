"""The numbered units of each counted resource: which are in use, and which are out of service."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.events import Event
from rulega_ros.dispatch.protocol import Grant


@dataclass(slots=True)
class UnitsInServiceChanged(Event):
    news: str


@dataclass(slots=True)
class Resource:
    capacity: int
    limit: int
    """Units from this number on are out of service."""
    out: dict[int, str] = field(default_factory=dict)
    """So are these, each with the task whose product is kept in it, if any."""
    taken: set[int] = field(default_factory=set)
    held: set[int] = field(default_factory=set)
    """Those of ``taken`` that a task keeps from its first operation to its last."""

    @property
    def serving(self) -> int:
        """How many units are in service."""
        return self.limit - sum(unit < self.limit for unit in self.out) if self.out else self.limit

    @property
    def usable(self) -> int:
        """How many work can count on. A unit that is out counts for as long as a task holds it."""
        if not self.out:
            return self.limit
        return self.serving + sum(unit < self.limit for unit in self.held & self.out.keys())

    @property
    def free(self) -> int:
        return self.usable - len(self.taken)


class Units:
    def __init__(self, context: Context, capacities: Mapping[str, int]) -> None:
        self._context = context
        self._resources = {name: Resource(units, units) for name, units in capacities.items()}

    def __getitem__(self, name: str) -> Resource:
        return self._resources[name]

    @property
    def resources(self) -> Mapping[str, Resource]:
        return self._resources

    def usable(self) -> dict[str, int]:
        return {name: resource.usable for name, resource in self._resources.items()}

    def grant(self, wanted: Mapping[str, int], *, to_task: bool = False) -> Grant:
        """Take the lowest free units. The caller has seen that there are enough."""
        granted = []
        for name, count in wanted.items():
            taken, out = self._resources[name].taken, self._resources[name].out
            numbers = range(len(taken) + len(out) + count)
            if units := tuple(n for n in numbers if n not in taken and n not in out)[:count]:
                granted.append((name, units))
        self.occupy(grant := tuple(granted), to_task=to_task)
        return grant

    def occupy(self, granted: Grant, *, to_task: bool = False) -> None:
        for name, units in granted:
            self._resources[name].taken.update(units)
            if to_task:
                self._resources[name].held.update(units)

    def release(self, granted: Grant) -> None:
        for name, units in granted:
            resource = self._resources[name]
            was_counted = any(unit in resource.held and unit in resource.out for unit in units)
            resource.taken.difference_update(units)
            resource.held.difference_update(units)
            if was_counted:
                news = f"a task has left a unit of {name} that is out of service"
                self._context.emit(UnitsInServiceChanged(news))

    def set_service(self, name: str, limit: int, out: Mapping[int, str]) -> str:
        """Returns how many units are now in service, in words."""
        resource = self._resources[name]
        has_changed = (limit, out) != (resource.limit, resource.out)
        resource.limit, resource.out = limit, dict(out)
        news = f"{name} has {resource.serving} of {resource.capacity} in service"
        if has_changed:
            self._context.emit(UnitsInServiceChanged(news))
        return news

    def restore(self, name: str, limit: int, out: Mapping[int, str]) -> None:
        """As much of this as the resource's capacity allows."""
        resource = self._resources[name]
        resource.limit = min(limit, resource.capacity)
        resource.out = {unit: task for unit, task in out.items() if unit < resource.capacity}

    def resize(self, capacities: Mapping[str, int]) -> None:
        """Take up a changed cell file. What an operator took out of service stays out."""
        before, self._resources = self._resources, {}
        for name, capacity in capacities.items():
            old = before.get(name) or Resource(capacity, capacity)
            self._resources[name] = Resource(capacity, capacity, taken=old.taken, held=old.held)
            self.restore(name, capacity if old.limit == old.capacity else old.limit, old.out)
