"""What every source of trouble in a run shares."""

from __future__ import annotations

import random
import re
from collections import Counter
from collections.abc import Callable

from rulega_ros.dispatch.journal import Journal
from rulega_ros.dispatch.protocol import Command
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import Snapshot
from rulega_ros.model.times import show_ms
from rulega_ros.sim.equipment.journal import MemoryJournal
from rulega_ros.sim.faults.draw import Case
from rulega_ros.sim.referee.scheduler_checks import SchedulerChecks
from rulega_ros.sim.world import World

_SQLITE_SHARE = 0.02
_RETRY_MS = 1000


class Scene:
    """The world of one run, with its dice, its log and its tally of what has happened."""

    def __init__(self, case: Case, rng: random.Random, log: Callable[[str], None] | None) -> None:
        self.case, self.rng, self.log = case, rng, log
        self.tally: Counter[str] = Counter()
        self.resolved_tasks: set[str] = set()
        """Those of which an operator has resolved some operation."""
        self.has_emptied_feeder = False
        """Whether an operator has written off or used stock that a plan may have counted on."""
        self.on_command: list[Callable[[Command], None]] = []
        """Each sees every command when it is first sent."""
        self.on_answer: Callable[[], None] = lambda: None
        """Follows each request that is accepted, ahead of the scheduler's next step."""
        has_sqlite = rng.random() < _SQLITE_SHARE
        self.journal = MemoryJournal(Journal(":memory:", first_id=0) if has_sqlite else None)
        scenario = Scenario(duration_noise=rng.choice((0, 0.2, 0.9)))
        self.world = world = World(
            case.cell, case.settings, scenario, seed=case.settings.seed, journal=self.journal
        )
        self.agenda, self.host, self.referee = world.agenda, world.host, world.referee
        self.checks = SchedulerChecks(world, self.journal)

    @property
    def is_troubled(self) -> bool:
        return self.agenda.now < self.case.calm_ms

    def dice(self, name: str) -> random.Random:
        """Dice that nothing else throws."""
        return random.Random(f"{name} {self.case.settings.seed}")

    def note(self, text: object) -> None:
        if self.log:
            self.log(f"{show_ms(self.agenda.now):>10}  {text}")

    def is_in_focus(self, what: str) -> bool:
        return re.search(self.case.kind.focus, what) is not None

    def befalls(self, what: str, chance: float) -> bool:
        """Nothing does once the trouble is over."""
        if chance and self.is_troubled and self.rng.random() < chance:
            self.tally[what] += 1
            return True
        return False

    def amid_trouble(self, action: Callable[..., object], *arguments: object) -> None:
        """Do it at a random time before the trouble is over."""
        self.agenda.after(self.rng.randrange(self.case.calm_ms), action, *arguments)

    def keep_trying(self, attempt: Callable[[], object]) -> None:
        """Call it now, and then every second until it returns something true."""
        if not attempt():
            self.agenda.after(_RETRY_MS, self.keep_trying, attempt)

    def ask(self, verb: str, *arguments: object) -> tuple[bool, str]:
        """Ask twice, as someone does whose answer was lost. Returns the first answer."""
        first = self.host.ask(verb, *arguments)
        self.note(f"{verb}{arguments!r:.200}: {first.message}")
        if first.success:
            self.checks.watchdog.note_change()
            self.on_answer()
            second = self.host.ask(verb, *arguments)
            if not second.success and self.host.is_working:
                self.referee.object_to(f"a repeat of {verb}", f"is refused: {second.message}")
        return first.success, first.message

    def catch_up(self) -> None:
        """Let the scheduler settle what it has heard, so that a request changes nothing besides."""
        self.host.ask("cancel", "")
        self.world.brief_referee()

    def snapshot(self) -> Snapshot:
        assert self.host.dispatcher
        return self.host.dispatcher.snapshot(self.agenda.ros_now)
