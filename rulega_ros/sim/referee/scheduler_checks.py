"""Brings together the checks on what the scheduler says, as against what the robots do."""

from __future__ import annotations

from collections import Counter

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.protocol import Command, CommandKind
from rulega_ros.sim.equipment.journal import MemoryJournal
from rulega_ros.sim.referee.late_news import LateNews
from rulega_ros.sim.referee.priorities import Priorities
from rulega_ros.sim.referee.restoring import lost_in_a_restart, unsaved_in
from rulega_ros.sim.referee.restrictions import Restrictions
from rulega_ros.sim.referee.watchdog import Watchdog
from rulega_ros.sim.world import World

_HIGHEST_ID = 2**64 - 1


class SchedulerChecks:
    """Give it every output. It reports to the world's referee."""

    def __init__(self, world: World, journal: MemoryJournal) -> None:
        self.restrictions = Restrictions()
        self.late_news = LateNews(world)
        self.watchdog = Watchdog(world, self.restrictions)
        self.priorities = Priorities(world)
        self._comparisons = 0
        self._world, self._journal = world, journal
        self._last_id = self._compare_in = 0
        self._has_failed = False
        world.host.on_heard = self.late_news.hear

    def tally(self) -> Counter[str]:
        """How often the rarer checks had something to judge."""
        return Counter(
            {
                "comparisons of journal and memory": self._comparisons,
                "long waits judged": self.watchdog.waits_judged,
                "tasks begun ahead of a higher priority": self.priorities.passings_judged,
                "higher priorities delayed by one lower task": self.priorities.first_passings,
            }
        )

    def compare_soon(self, changes: int) -> None:
        """Compare the journal with memory after this many more steps that change something."""
        self._compare_in = changes

    def hear(self, output: Output) -> list[Command]:
        """Returns the commands that are sent for the first time."""
        world, dispatcher = self._world, self._world.host.dispatcher
        assert dispatcher
        if not (output.changed or output.commands or output.timed):
            return []
        for what in unsaved_in(output, self._journal):
            world.referee.object_to(what, "is announced, and is not in the journal")
        had_failed, self._has_failed = self._has_failed, bool(dispatcher.failure)
        self._compare_in -= 1
        if self._compare_in == 0 or (self._has_failed and not had_failed):
            self._comparisons += 1
            for difference in lost_in_a_restart(dispatcher, self._journal):
                world.referee.object_to("in memory,", difference)
        self.watchdog.hear(output)
        commands = [each for each in output.commands if each.command_id > self._last_id]
        self._last_id = max((each.command_id for each in commands), default=self._last_id)
        commands = [each for each in commands if each.kind != CommandKind.CANCEL]
        for command in commands:
            tasks = {task_id for task_id, _ in world.referee.keys_of(command)}
            for lapse in self.restrictions.lapses(command, tasks, world.agenda.now):
                world.referee.object_to(command.robot, lapse)
            product = world.referee.products.get(command.task_id)
            if product and product.dropped:
                world.referee.object_to(command.task_id, "is given up, and is given work")
            if command.command_id > _HIGHEST_ID:
                world.referee.object_to(command.robot, "is sent an id that no message can hold")
            self.late_news.note_command(command)
            self.watchdog.note_command(command)
            self.priorities.note_command(command)
        return commands
