"""Allows a window to be lengthened only by what docs/concepts/faults.md admits."""

from __future__ import annotations

from dataclasses import dataclass, field

from rulega_ros.dispatch.protocol import OPEN_STATES, Command, Status
from rulega_ros.model.task import Key
from rulega_ros.sim.world import World


@dataclass(slots=True)
class _News:
    """What the scheduler has heard of one command since its work really ended."""

    key: Key
    at_work_ms: int = 0
    """For this long after the end, a controller seemed to say that it was still at work."""
    allowed_ms: int = 0
    reporters: set[str] = field(default_factory=set)


class LateNews:
    """If the ages of statuses are known, neither a delay nor a freeze earns any allowance."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._news: dict[int, dict[Key, _News]] = {}

    def note_command(self, command: Command) -> None:
        referee = self._world.referee
        for task_id, name in referee.keys_of(command):
            product = referee.products.get(task_id)
            if product and any(name in each.within for each in product.operations.values()):
                of_command = self._news.setdefault(command.command_id, {})
                of_command.setdefault((task_id, name), _News((task_id, name)))

    def note_clock_set_back(self, by_ms: int) -> None:
        for product in self._world.referee.begun.values():
            for name in product.unnoticed_ms:
                product.unnoticed_ms[name] += by_ms

    def hear(self, status: Status, age_ms: int, waited_ms: int) -> None:
        for news in self._news.get(status.command_id, {}).values():
            if status.robot not in news.reporters:
                self._allow(news, status, age_ms, waited_ms)

    def _allow(self, news: _News, status: Status, age_ms: int, waited_ms: int) -> None:
        world = self._world
        product, name = world.referee.products.get(news.key[0]), news.key[1]
        if product is None or name not in product.done:
            return
        timeout_ms = world.settings.timeout_ms
        late_ms = world.agenda.now - age_ms - product.done[name].end_ms
        if not world.host.knows_ages:
            late_ms += age_ms - waited_ms + min(waited_ms, 3 * timeout_ms // 2)
        if status.command_state in OPEN_STATES:
            news.at_work_ms = max(news.at_work_ms, late_ms)
        else:
            # Copies of the result may have been lost, but a longer gap can be seen.
            late_ms = min(late_ms, news.at_work_ms + timeout_ms // 2)
            news.reporters.add(status.robot)
        if late_ms > news.allowed_ms:
            product.unnoticed_ms[name] += late_ms - news.allowed_ms
            news.allowed_ms = late_ms
