"""One seeded run of a random cell, in which everything that can go wrong may."""

from __future__ import annotations

import json
import math
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from rulega_ros.dispatch.dispatcher import Output
from rulega_ros.dispatch.protocol import ATTEND_CHANGE, Command
from rulega_ros.model.snapshot import SCRAPPED, TaskReport, TaskState
from rulega_ros.sim.adapted.controller import AdapterController
from rulega_ros.sim.adapted.gauge import Gauge
from rulega_ros.sim.adapted.process import AdapterProcess
from rulega_ros.sim.adapted.station import SEQUENCE
from rulega_ros.sim.cases.floor import NOON_MS
from rulega_ros.sim.cases.process import MONDAY
from rulega_ros.sim.cases.rare_keys import count_rare_keys
from rulega_ros.sim.equipment.robot import SimulatedRobot
from rulega_ros.sim.faults.batches import BatchTrouble
from rulega_ros.sim.faults.blunders import blunder
from rulega_ros.sim.faults.buyer import Buyer
from rulega_ros.sim.faults.client import Client
from rulega_ros.sim.faults.draw import Kind, draw_case
from rulega_ros.sim.faults.engineer import Engineer
from rulega_ros.sim.faults.foreman import Foreman
from rulega_ros.sim.faults.maintenance import Maintenance
from rulega_ros.sim.faults.mishaps import Mishaps
from rulega_ros.sim.faults.network import Network
from rulega_ros.sim.faults.onlooker import Onlooker
from rulega_ros.sim.faults.operator import Operator
from rulega_ros.sim.faults.refills import RefillTrouble
from rulega_ros.sim.faults.scene import Scene
from rulega_ros.sim.faults.scheduler_mishaps import SchedulerMishaps
from rulega_ros.sim.faults.storekeeper import Storekeeper
from rulega_ros.sim.faults.terms import TermsChanger
from rulega_ros.sim.referee.product import Product

_TIME_TO_FINISH_MS = 400_000
_SCHEDULES = 20
_MISHAP_INTERVALS_MS = (3_000, 8_000, 20_000)
"""The mean time between a large cell's mishaps."""


@dataclass(frozen=True)
class Verdict:
    """``tally`` counts what happened, to show that the run was no easy one."""

    violations: list[str]
    tally: Counter[str]


def run_chaos(
    seed: int, log: Callable[[str], None] | None = None, *, kind: Kind | None = None
) -> Verdict:
    """Trouble lasts a while and then stops; after that, all that was not given up must finish.

    By default the seed also chooses the ``kind`` of cell.
    """
    return _Run(seed, log, kind or Kind.of(seed)).run()


class _Run:
    def __init__(self, seed: int, log: Callable[[str], None] | None, kind: Kind) -> None:
        rng, self._kind = random.Random(seed), kind
        self._scene = scene = Scene(draw_case(rng, kind, seed), rng, log)
        self._network, self._client, self._foreman = Network(scene), Client(scene), Foreman(scene)
        self._buyer = Buyer(scene, self._foreman)
        self._operator = Operator(scene, self._foreman)
        self._scheduler = SchedulerMishaps(scene, self._network)
        maintenance = Maintenance(scene, self._foreman, self._scheduler)
        self._mishaps = Mishaps(scene, self._network, self._scheduler, maintenance)

    def run(self) -> Verdict:
        scene, referee, client = self._scene, self._scene.referee, self._client
        self._set_up_world()
        self._set_up_robots()
        scene.world.start()
        self._plan_the_day()

        def is_over() -> bool:
            return bool(referee.violations) or not (
                client.unsent or self._buyer.unsent or referee.has_work
            )

        last_ms = 4 * scene.case.calm_ms + _TIME_TO_FINISH_MS * (
            20 if self._kind.has_process else 1
        )
        # A command expires by the clock, so setting that back can keep a doubt open for as long.
        if not (
            scene.agenda.run(last_ms, is_over)
            or scene.agenda.run(last_ms + self._scheduler.set_back_ms, is_over)
        ):
            referee.violations += self._unfinished()
        scene.journal.close()
        return Verdict(referee.violations, scene.tally + scene.checks.tally())

    def _set_up_world(self) -> None:
        scene, world, rng = self._scene, self._scene.world, self._scene.rng
        slips = rng.choice((0, 0.05, 0.25))
        world.agenda.skew = rng.choice((0, 1_800_000_000_000))
        world.delays, world.on_output, world.on_end = self._network.delays, self._hear, self._count
        world.floor.slips = lambda command: scene.befalls("slips", slips)
        world.floor.garbles = self._garbled
        world.host.effort = lambda search: _SCHEDULES
        world.host.search_ms = lambda search: round(1000 * search.seconds) or rng.choice((0, 300))
        world.host.search_fails = lambda: scene.befalls("searches that failed", 0.05)
        world.host.keeps_history = rng.random() < 0.25
        world.host.knows_ages = rng.random() < 0.7
        world.check_every_plan()
        summer_in_ms = rng.randrange(scene.case.calm_ms) if rng.random() < 0.05 else math.inf
        has_due_at = any(each.task.due_at for order in scene.case.orders for each in order)
        if has_due_at or rng.random() < 0.95:
            day = MONDAY if self._kind.has_process else None
            world.start_day_at(NOON_MS, day, summer_in_ms=summer_in_ms)

    def _garbled(self, command: Command, detail: str) -> str:
        """The adapter writes its own details. What goes wrong for it is a measurement."""
        is_adapted = isinstance(self._scene.world.robots[command.robot], AdapterController)
        if is_adapted or not self._scene.befalls("garbled findings", 0.1):
            return detail
        oversized = json.dumps({"outcome": "good", "values": {"image": "x" * 20_000}})
        return self._scene.rng.choice(
            ("", "done", '{"outcome": "fine"}', '{"outcome": 3}', oversized)
        )

    def _set_up_robots(self) -> None:
        world, rng = self._scene.world, self._scene.rng
        kind, adapted = self._kind.adapter, self._draw_adapted()
        extras = random.Random(f"adapter {self._scene.case.settings.seed}")
        is_shared = kind == SEQUENCE and len(adapted) > 1 and extras.random() < 0.7
        shared = AdapterProcess(world.agenda, is_shared=True) if is_shared else None
        self._scene.tally["adapters with an exclusive step"] += is_shared
        for name in adapted:
            process, has_ready = shared or AdapterProcess(world.agenda), extras.random() < 0.4
            gauge = self._new_gauge() if self._kind.has_process else None
            world.robots[name] = AdapterController(
                name, kind, world, rng, process=process, has_ready=has_ready, gauge=gauge
            )
            self._scene.tally[f"adapted robots: {kind}"] += 1
            self._scene.note(f"the adapter drives {name}, by {kind}")
        for robot in world.robots.values():
            if isinstance(robot, SimulatedRobot):
                robot.tells_tool, robot.tells_remaining = rng.random() < 0.8, rng.random() < 0.3
                robot.stopping_ms = rng.choice((0, 400))

    def _draw_adapted(self) -> list[str]:
        """In a process, one of them is mostly a robot that gives outcomes or takes batches."""
        rng, names = self._scene.rng, list(self._scene.world.robots)
        if not self._kind.adapter:
            return []
        adapted = rng.sample(names, rng.randint(1, 2))
        if self._kind.has_process:
            adapted[0] = rng.choice(("tester", "tester", "oven", adapted[0]))
        return list(dict.fromkeys(adapted))

    def _new_gauge(self) -> Gauge:
        scene = self._scene
        return Gauge(lambda: scene.befalls("failed measurements", 0.15), scene.tally)

    def _plan_the_day(self) -> None:
        scene, rng, case = self._scene, self._scene.rng, self._scene.case
        for order in case.orders:
            at_ms = rng.choice((0, rng.randrange(case.calm_ms // 2)))
            scene.agenda.after(at_ms, self._client.submit, order)
        if self._kind.has_process:
            self._buyer.plan_the_day()
            Storekeeper(scene).plan_the_day()
            self._plan_the_twists()
        is_large = self._kind.size in ("large", "long")
        mishaps = (
            case.calm_ms // rng.choice(_MISHAP_INTERVALS_MS) if is_large else rng.randint(1, 8)
        )
        scale = 4 if is_large else 1
        for action, count in (
            (self._mishaps.strike, mishaps),
            (self._foreman.act, scale * rng.choice((0, 0, 1, 5))),
            (self._client.enquire, scale * rng.choice((0, 0, 0, 0, 2))),
            (lambda: blunder(scene), scale * rng.choice((0, 0, 0, 1))),
            (lambda: scene.checks.compare_soon(rng.randint(1, 4)), scale),
        ):
            for _ in range(count):
                scene.amid_trouble(action)

    def _plan_the_twists(self) -> None:
        scene, twists = self._scene, self._kind.twists
        engineer, terms = Engineer(scene, self._scheduler), TermsChanger(scene)
        actions = self._foreman.act, self._buyer.change_mind, engineer.edit, terms.change
        plans = {
            "refills": RefillTrouble(scene).plan_the_day,
            "batches": BatchTrouble(scene, self._operator).plan_the_day,
            "edits": engineer.plan_the_day,
            "terms": terms.plan_the_day,
            "haste": Onlooker(scene, actions).plan_the_day,
        }
        for name in twists:
            if name in plans:
                plans[name]()

    def _hear(self, output: Output) -> None:
        scene = self._scene
        if not (output.changed or output.commands or output.timed):
            return
        for command in scene.checks.hear(output):
            self._mishaps.hear(command)
            for listener in scene.on_command:
                listener(command)
            tasks = [task_id for task_id, _ in scene.referee.keys_of(command)]
            scene.tally["batches of several"] += len(tasks) > 1
            scene.tally["batches with two operations of one task"] += len(set(tasks)) < len(tasks)
            scene.tally["refills"] += command.operation_id == "refill"
            scene.tally["attended tool changes"] += command.operation_id == ATTEND_CHANGE
        self._scheduler.hear(output)
        for notice in output.notices if scene.log else ():
            scene.note(notice.text)
        self._operator.hear(output)

    def _count(self, report: TaskReport, product: Product) -> None:
        scene = self._scene
        scene.tally[f"tasks {report.state.name.lower()}"] += 1
        scene.tally["operations done"] += len(product.done)
        if "keys" in self._kind.twists:
            scene.tally.update(count_rare_keys(product.operations[name] for name in product.done))
        scene.tally["rounds of rework"] += len(product.rounds)
        scene.tally["tasks scrapped"] += report.reason == SCRAPPED
        if scene.agenda.now < scene.case.calm_ms:
            scene.tally["operations of tasks that ended amid trouble"] += len(product.done)
        if report.state == TaskState.SUCCEEDED:
            scene.checks.priorities.note_made(product)

    def _unfinished(self) -> list[str]:
        scene, dispatcher = self._scene, self._scene.host.dispatcher
        reports = dispatcher.task_reports(scene.agenda.ros_now) if dispatcher else []
        reasons = {report.task_id: report.reason for report in reports}
        orders = dispatcher.order_reports(scene.agenda.ros_now) if dispatcher else []
        reasons |= {report.order_id: report.reason for report in orders}
        unsent = sorted(self._client.unsent | self._buyer.unsent)
        return [
            f"task {name} never finishes: {reasons.get(name, 'the scheduler has lost it')}"
            for name in (*scene.referee.products, *sorted(scene.referee.orders.open), *unsent)
        ]
