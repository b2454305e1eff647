"""One seeded run of a random full cell, in which everything that can go wrong may."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.protocol import Command, Status
from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.admission import vet
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import TaskReport
from rulega_ros.model.task import Task
from rulega_ros.model.times import show_ms, to_ms
from rulega_ros.sim.cases.floor import NOON_MS, random_floor_case
from rulega_ros.sim.cases.plain import random_case
from rulega_ros.sim.faults.foreman import Foreman
from rulega_ros.sim.faults.operator import Operator
from rulega_ros.sim.referee.product import Product
from rulega_ros.sim.world import World

_LONGEST_DELAY_MS = 9_000
"""Longer than a command's expiry and a heartbeat timeout together."""
_USUAL_DELAY_MS = 20
_LONGEST_MISHAP_MS = 7_000
_TIME_TO_FINISH_MS = 400_000
_SCHEDULES = 20
_TROUBLE_MS_PER_OPERATION = 1500
_MISHAP_INTERVALS_MS = (3_000, 8_000, 20_000)
"""The mean time between a large cell's mishaps."""


@dataclass(frozen=True)
class Verdict:
    """``tally`` counts what happened, to show that the run was no easy one."""

    violations: list[str]
    tally: Counter[str]


def run_chaos(
    seed: int, log: Callable[[str], None] | None = None, *, large: bool = False, floor: bool = False
) -> Verdict:
    """Trouble lasts a while and then stops; after that, all that was not given up must finish.

    A ``large`` cell has up to 8 robots, 20 tasks and 300 operations, and mishaps in proportion.
    A ``floor`` has places, carries, spans, windows and breaks too.
    """
    return _Chaos(seed, log, large, floor).run()


def _floor_case(
    rng: random.Random, tasks: int, operations: int, robots: int
) -> tuple[Cell, list[Task]]:
    """Less the tasks that the cell would refuse, since their spans or windows leave no plan."""
    while True:
        machines = rng.randint(0, robots - 1)
        cell, found = random_floor_case(
            rng, tasks=tasks, operations=operations, arms=robots - machines, machines=machines
        )
        if found := [task for task in found if not vet(task, cell, DEFAULT_LIMITS).objection]:
            return cell, found


class _Chaos:
    def __init__(
        self, seed: int, log: Callable[[str], None] | None, large: bool, floor: bool
    ) -> None:
        self._rng = rng = random.Random(seed)
        self._log = log
        self._tally: Counter[str] = Counter()
        self._large = large
        spans = ((5, 20), (5, 15), (4, 8)) if large else ((2, 3), (2, 4), (2, 4))
        tasks, operations, robots = (rng.randint(*span) for span in spans)
        self._cell, self._tasks = (
            _floor_case(rng, tasks, operations, robots)
            if floor
            else random_case(rng, tasks=tasks, operations=operations, robots=robots)
        )
        settings = Settings(
            search_time=rng.choice((0, 0, 0, 1)),
            search_rounds=1,
            drift_tolerance=rng.choice((1, 5, 5)),
            max_task_age=rng.choice((10, 600)),
            max_retries=rng.choice((1, 3)),
            # The referee judges a break by the stated time, which learning sets aside.
            learn_durations=seed % 3 == 0 and not any(r.breaks for r in self._cell.robots.values()),
            seed=seed,
        )
        scenario = Scenario(duration_noise=rng.choice((0, 0.2, 0.9)))
        self._world = world = World(self._cell, settings, scenario, seed=seed)
        self._operator = Operator(world, rng, reaction_ms=rng.choice((300, 2000, 6000)))
        self._foreman_rng = random.Random(f"foreman {seed}")
        self._foreman = Foreman(world, self._foreman_rng, [task.id for task in self._tasks])
        self._calm_ms = _TROUBLE_MS_PER_OPERATION * tasks * operations * (2 if floor else 1)
        self._longest_delay_ms = 0
        self._loss, self._lateness, self._repeats, self._slips = (
            rng.choice((0, 0.05, 0.25)) for _ in range(4)
        )
        self._unsent = {task.id for task in self._tasks}
        self._doomed_ms: int | None = None
        """The scheduler dies at its next announcement, and is down for this long."""
        self._stalled: Counter[str] = Counter()
        """Until when each robot's link holds back all that it is given."""
        self._expired_copy_ms = 0
        """Until then, the network may hold a command that has expired."""
        world.agenda.skew = rng.choice((0, 1_800_000_000_000))
        world.delays, world.on_output, world.on_end = self._delays, self._hear, self._count_end
        world.floor.slips = lambda command: self._befalls("slips", self._slips)
        world.host.effort = lambda search: _SCHEDULES
        world.host.keeps_history = True
        world.check_every_plan()
        world.referee.unnoticed_ms = self._unnoticed_ms
        world.start_day_at(NOON_MS)

    def run(self) -> Verdict:
        world, rng = self._world, self._rng
        for robot in world.robots.values():
            robot.tells_tool, robot.tells_remaining = rng.random() < 0.8, rng.random() < 0.3
            robot.stopping_ms = rng.choice((0, 400))
        world.start()
        for task in self._tasks:
            world.agenda.after(rng.choice((0, rng.randrange(self._calm_ms))), self._submit, task)
        for _ in range(self._number_of_mishaps()):
            world.agenda.after(rng.randrange(self._calm_ms), self._mishap)
        for _ in range(self._foreman_rng.choice((0, 0, 12 if self._large else 3))):
            world.agenda.after(self._foreman_rng.randrange(self._calm_ms), self._foreman.act)
        referee = world.referee
        ended = world.agenda.run(
            4 * self._calm_ms + _TIME_TO_FINISH_MS,
            lambda: bool(referee.violations) or not (self._unsent or referee.products),
        )
        if not ended:
            referee.violations += self._unfinished()
        world.host.journal.close()
        self._tally["resolutions"] = self._operator.resolved
        self._tally += self._operator.tally + self._foreman.tally
        return Verdict(referee.violations, self._tally)

    def _number_of_mishaps(self) -> int:
        if self._large:
            return self._calm_ms // self._rng.choice(_MISHAP_INTERVALS_MS)
        return self._rng.randint(1, 8)

    def _unfinished(self) -> list[str]:
        world = self._world
        dispatcher = world.host.dispatcher
        reports = dispatcher.task_reports(world.agenda.ros_now) if dispatcher else []
        reasons = {report.task_id: report.reason for report in reports}
        return [
            f"task {name} never finishes: {reasons.get(name, 'the scheduler has lost it')}"
            for name in (*world.referee.products, *sorted(self._unsent))
        ]

    def _note(self, text: object) -> None:
        if self._log:
            self._log(f"{show_ms(self._world.agenda.now):>10}  {text}")

    def _befalls(self, what: str, chance: float) -> bool:
        if chance and self._world.agenda.now < self._calm_ms and self._rng.random() < chance:
            self._tally[what] += 1
            return True
        return False

    def _unnoticed_ms(self) -> int:
        """A window counts from the news of an end, unless that comes after a gap."""
        world = self._world
        if world.agenda.now > self._calm_ms + _LONGEST_DELAY_MS + _LONGEST_MISHAP_MS:
            return _USUAL_DELAY_MS
        return (
            _USUAL_DELAY_MS + to_ms(world.settings.heartbeat_timeout) // 2 + self._longest_delay_ms
        )

    def _excuse(self, delay_ms: int) -> None:
        """A status was held up, or the clock was set back, by more than a scheduler can see."""
        for product in self._world.referee.products.values():
            for name in product.unnoticed_ms:
                product.unnoticed_ms[name] += delay_ms

    def _delays(self, message: Command | Status) -> list[int]:
        rng, agenda, delays = self._rng, self._world.agenda, []
        if not self._befalls("lost messages", self._loss):
            for _ in range(1 + self._befalls("repeated messages", self._repeats)):
                late = self._befalls("late messages", self._lateness)
                delay = int(rng.random() * (_LONGEST_DELAY_MS if late else _USUAL_DELAY_MS))
                delays.append(delay + max(0, self._stalled[message.robot] - agenda.now))
        if (
            isinstance(message, Command)
            and agenda.ros_now + max(delays, default=0) > message.expires_ms
        ):
            self._expired_copy_ms = max(self._expired_copy_ms, agenda.now + max(delays, default=0))
        if isinstance(message, Status) and max(delays, default=0) > self._longest_delay_ms:
            self._excuse(max(delays) - self._longest_delay_ms)
            self._longest_delay_ms = max(delays)
        if self._log:
            self._note(f"{message} arrives after {delays} ms")
        return delays

    def _hear(self, output: Output) -> None:
        self._foreman.hear(output)
        if self._doomed_ms is not None and (output.commands or output.tasks):
            # Everything is in the journal, and only part of it gets out.
            del output.commands[self._rng.randint(0, len(output.commands)) :]
            output.tasks.clear()
            self._kill(self._doomed_ms)
        for notice in output.notices:
            self._note(notice.text)
        self._operator.hear(output)

    def _count_end(self, report: TaskReport, product: Product) -> None:
        self._tally[f"tasks {report.state.name.lower()}"] += 1
        self._tally["operations done"] += len(product.done)
        if self._world.agenda.now < self._calm_ms:
            self._tally["operations of tasks that ended amid trouble"] += len(product.done)

    def _submit(self, task: Task) -> None:
        """Like a careful client, which also repeats itself when an answer is lost."""
        accepted = self._world.submit(task).success
        if accepted:
            self._unsent.discard(task.id)
        if not accepted or self._befalls("repeated tasks", 0.2):
            self._world.agenda.after(1500, self._submit, task)

    def _mishap(self) -> None:
        rng, world = self._rng, self._world
        robot = world.robots[rng.choice(list(world.robots))]
        mishaps: dict[str, Callable[[int], object]] = {
            "faults": robot.fault,
            "silences": robot.fall_silent,
            "stalled links": lambda length: self._stall(robot.name, length),
            "emergency stops": robot.emergency_stop,
            "reboots": lambda length: robot.reboot(length // 2, rng.choice((0, length // 2))),
            "kills": rng.choice((self._kill, self._doom)),
            "clock jumps": self._set_clock,
            "requests": self._meddle,
        }
        (what,) = rng.choices(list(mishaps), weights=(2, 2, 2, 1, 2, 3, 1, 2))
        length = rng.randrange(_LONGEST_MISHAP_MS)
        self._note(f"mishap: {what}, {robot.name}, {show_ms(length)}")
        if mishaps[what](length) is not False:
            self._tally[what] += 1

    def _stall(self, robot: str, length_ms: int) -> None:
        self._stalled[robot] = max(self._stalled[robot], self._world.agenda.now + length_ms)

    def _kill(self, down_ms: int) -> None:
        self._note("the scheduler is killed")
        self._doomed_ms = None
        self._world.host.kill()
        self._world.agenda.after(down_ms, self._world.host.start)

    def _doom(self, down_ms: int) -> None:
        self._doomed_ms = down_ms

    def _set_clock(self, length_ms: int) -> bool:
        """All but the two jumps that no scheduler could survive: see docs/faults.md."""
        rng, world = self._rng, self._world
        by_ms = rng.choice((length_ms, -length_ms, 3_600_000, -3_600_000))
        by_ms = max(by_ms, -world.agenda.ros_now)
        if by_ms > 0 and world.host.dispatcher is None:
            return False
        if by_ms < 0 and self._operator.resolved and world.agenda.now <= self._expired_copy_ms:
            return False
        self._note(f"the clock is set by {show_ms(by_ms)}")
        self._excuse(max(0, -by_ms))
        world.set_clock(by_ms, noticed=by_ms > 0 or rng.random() < 0.5)
        return True

    def _meddle(self, length_ms: int) -> None:
        rng, world = self._rng, self._world
        resource, capacity = rng.choice(list(self._cell.resources.items()))
        choice = rng.randrange(3)
        if choice == 0:
            world.cancel(rng.choice(self._tasks).id)
        elif choice == 1:
            world.host.ask("pause")
            world.agenda.after(length_ms, self._resume)
        else:
            self._foreman.forget_units()
            world.host.ask("set_resource", resource, rng.randrange(capacity))
            world.agenda.after(length_ms, self._restore, resource, capacity)

    def _resume(self) -> None:
        """Resuming also vouches for a robot that is astray, so the operator looks first."""
        world = self._world
        if not (world.referee.is_empty() and world.host.ask("resume").success):
            world.agenda.after(1000, self._resume)

    def _restore(self, resource: str, capacity: int) -> None:
        self._foreman.forget_units()
        if not self._world.host.ask("set_resource", resource, capacity).success:
            self._world.agenda.after(1000, self._restore, resource, capacity)
