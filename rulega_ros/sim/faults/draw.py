"""Draws the cell, the tasks and the settings of one seeded run."""

from __future__ import annotations

import random
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from rulega_ros.dispatch.settings import Settings
from rulega_ros.dispatch.work.admission import Vetted, copies, vet
from rulega_ros.model.breaks import show_clock
from rulega_ros.model.cell import Cell
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.task import Operation, Task
from rulega_ros.sim.adapted.station import KINDS, SEQUENCE
from rulega_ros.sim.cases.floor import NOON_MS, random_floor_case
from rulega_ros.sim.cases.plain import random_case
from rulega_ros.sim.cases.products import InspectedRecipe, random_product_case
from rulega_ros.sim.cases.rare_keys import RareRecipe, with_random_refill

Size = Literal["small", "medium", "backlog", "large", "long"]
_EVERY: dict[Size, int] = {"large": 4000, "long": 3001, "backlog": 40, "medium": 10}
"""One seed in so many gives a cell of this size. The rest are small."""
_SPANS = {
    "small": ((2, 3), (1, 2), (2, 3)),
    "medium": ((2, 3), (3, 5), (2, 4)),
    "backlog": ((2, 3), (1, 2), (2, 3)),
    "large": ((5, 20), (5, 15), (4, 8)),
    "long": ((3, 3), (1, 2), (3, 4)),
}
"""The least and most of tasks, of operations in each, and of robots."""
_HORIZONS = {
    "small": (300, 300, 300, 2),
    "medium": (300, 2, 4, 8),
    "backlog": (300, 2, 4, 8),
    "large": (300, 20),
    "long": (8, 20),
}
_COPIES = {"backlog": 3, "long": 39}
_RUSH = 7
FIRST_PROCESS_SEED = 1_000_000
Twist = Literal["keys", "refills", "batches", "edits", "terms", "haste"]
_TWISTS: dict[Twist, float] = {
    "keys": 0.2,  # cases/rare_keys.py
    "refills": 0.2,  # refills.py
    "batches": 0.1,  # batches.py
    "edits": 0.12,  # engineer.py
    "terms": 0.08,  # terms.py
    "haste": 0.05,  # onlooker.py
}
"""The share of the process's seeds that has each."""
_TIGHT_SHARE = 0.01
_LONG_TASK = 110
"""Operations. A long run has one task of this size."""
_FAR_RELEASE_MS = 70_000
"""Such a task is at first beyond the horizon."""
_TROUBLE_MS_PER_OPERATION = 1200
_TROUBLE_MS_FOR_ORDERS = 20_000


class Kind(NamedTuple):
    """What sort of cell a run has."""

    size: Size
    has_floor: bool
    """Places, carries, spans, windows and breaks."""
    adapter: str = ""
    """The kind of step by which the adapter drives one or two of the robots, if it does."""
    focus: str = ""
    """A pattern. Only the mishaps and the orders whose names contain it take place."""
    has_process: bool = False
    """Ways, crews, changeovers, stock, batches, shifts, outcomes and orders, besides the floor."""
    tester_batch: int = 1
    """How many parts the process's tester takes at once."""
    twists: tuple[Twist, ...] = ()
    """The rarer turns of the process that take place. Each has dice of its own."""

    @classmethod
    def of(cls, seed: int) -> Kind:
        rng = random.Random(f"kind {seed}")
        if seed >= FIRST_PROCESS_SEED:
            size: Size = "backlog" if seed % 40 == 39 else "medium" if seed % 10 == 9 else "small"
            adapter = rng.choice((*KINDS, SEQUENCE)) if rng.random() < 0.25 else ""
            # A person gives one outcome for a whole batch, which the parts would belie.
            batch = 2 if rng.random() < (0.5 if adapter else 0.2) and adapter != "manual" else 1
            rng = random.Random(f"twists {seed}")
            twists = tuple(name for name, share in _TWISTS.items() if rng.random() < share)
            batch = 2 if "batches" in twists and not adapter else batch
            return cls(
                size,
                has_floor=True,
                adapter=adapter,
                has_process=True,
                tester_batch=batch,
                twists=twists,
            )
        sizes = [size for size, every in _EVERY.items() if seed % every == every - 1]
        adapter = rng.choice(KINDS) if rng.random() < 0.35 else ""
        has_floor = rng.random() < 0.45
        if adapter in ("action", "service") and rng.random() < 0.4:
            adapter = SEQUENCE
        return cls(sizes[0] if sizes else "small", has_floor, adapter)


@dataclass(frozen=True, kw_only=True)
class Case:
    kind: Kind
    cell: Cell
    orders: list[list[Vetted]]
    """The tasks of an order are submitted together."""
    settings: Settings
    calm_ms: int
    """When the trouble stops."""

    @property
    def task_ids(self) -> list[str]:
        return [each.task.id for order in self.orders for each in order]


def draw_case(rng: random.Random, kind: Kind, seed: int) -> Case:
    tasks, operations, robots = (rng.randint(*span) for span in _SPANS[kind.size])
    vetted: list[Vetted] = []
    rare = random.Random(f"keys {seed}")
    while not vetted:
        if kind.has_process:
            sizes = {
                "tasks": tasks - 1,
                "operations": operations,
                "tester_batch": kind.tester_batch,
            }
            if "keys" in kind.twists:
                cell, found = random_product_case(
                    rare, recipe=RareRecipe, vary=with_random_refill, **sizes
                )
            else:
                cell, found = random_product_case(
                    rng, recipe=InspectedRecipe, vary=lambda _, it: it, **sizes
                )
        elif kind.has_floor:
            machines = rng.randint(0, robots - 1)
            cell, found = random_floor_case(
                rng, tasks=tasks, operations=operations, arms=robots - machines, machines=machines
            )
        else:
            cell, found = random_case(rng, tasks=tasks, operations=operations, robots=robots)
        # The cell would refuse a task whose spans or windows leave no plan.
        every = (vet(_varied(rng, task), cell, DEFAULT_LIMITS) for task in found)
        vetted = [each for each in every if not each.objection]
    if kind.size == "backlog" and rng.random() < 0.5:
        vetted[-1] = vet(replace(vetted[-1].task, priority=_RUSH), cell, DEFAULT_LIMITS)
    orders = [[each] for each in vetted]
    for order in orders if kind.size in _COPIES else ():
        order += copies(order[0], [f"{order[0].task.id}-{n}" for n in range(_COPIES[kind.size])])
    if kind.size == "long":
        orders.append([vet(_long_task(), cell, DEFAULT_LIMITS)])
    if rng.random() < _TIGHT_SHARE and not (tight := _tight_task(cell)).objection:
        orders.append([tight])
    work = sum(len(each.task.operations) for order in orders for each in order)
    # Orders need room too, and can run into the limit.
    room = rng.choice((20, 100)) if kind.has_process else 1
    settings = Settings(
        search_time=1 if rng.random() < 0.15 else 0,
        search_rounds=1,
        drift_tolerance=rng.choice((1, 5, 5, 5)),
        max_task_age=1 if kind.size in _COPIES else rng.choice((10, 600)),
        max_retries=rng.choice((0, 1, 3, 3)),
        overrun_factor=2,
        # An early alarm would always come before the adapter's own limits.
        overrun_grace=rng.choice((2, 20, 20) if kind.adapter else (2, 4)),
        shortest_window=0.01,
        horizon=rng.choice(_HORIZONS[kind.size]),
        # The referee judges a break by the stated time, which learning sets aside.
        learn_durations=rng.random() < 0.2 and not any(r.has_hours for r in cell.robots.values()),
        seed=seed,
        limits=replace(DEFAULT_LIMITS, max_operations=work + room),
    )
    calm_ms = _TROUBLE_MS_PER_OPERATION * work * (2 if kind.has_floor else 1)
    calm_ms += _TROUBLE_MS_FOR_ORDERS * kind.has_process
    return Case(kind=kind, cell=cell, orders=orders, settings=settings, calm_ms=calm_ms)


def _long_task() -> Task:
    chain = (
        Operation(id=f"o{n}", duration_ms=300, after={f"o{n - 1}": 0} if n else {})
        for n in range(_LONG_TASK)
    )
    return Task(id="long", operations=tuple(chain))


def _tight_task(cell: Cell) -> Vetted:
    """Its window may hold only with the tool that the first robot starts with."""
    name, robot = next(iter(cell.robots.items()))
    glue = Operation(id="o0", duration_ms={name: 500})
    place = replace(glue, id="o1", tool=robot.tool, after={"o0": 0}, within={"o0": 400})
    return vet(Task(id="tight", operations=(glue, place)), cell, DEFAULT_LIMITS)


def _tightened(operation: Operation) -> Operation:
    """Its windows have no room for a tool change, or for any but the shortest way."""
    within = {
        name: operation.after.get(name, most) + 400 for name, most in operation.within.items()
    }
    return replace(operation, within=within)


def _varied(rng: random.Random, task: Task) -> Task:
    if rng.random() < 0.1:
        task = replace(task, operations=tuple(map(_tightened, task.operations)))
    if rng.random() < 0.003:
        task = replace(task, release_ms=_FAR_RELEASE_MS)
    if rng.random() < 0.1:
        task = replace(task, due_ms=None, due_at=show_clock(NOON_MS + 1000 * rng.randint(1, 30)))
    return replace(task, priority=rng.choice((-1, 2, 5))) if rng.random() < 0.3 else task
