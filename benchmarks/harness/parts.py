"""What is measured, part by part."""

from __future__ import annotations

from dataclasses import dataclass, replace

from benchmarks.planning import methods
from benchmarks.planning.ablation import STUDIES
from benchmarks.planning.methods import Method
from benchmarks.problems.variants import VARIANTS


@dataclass(frozen=True)
class Trial:
    """Methods that take turns on each instance of a set, or on every k-th."""

    set: str
    methods: tuple[Method, ...]
    every: int = 1

    @property
    def base(self) -> str:
        """A set named ``j120 with a far due`` is a variant of j120."""
        return self.set.partition(" with ")[0]


@dataclass(frozen=True)
class Part:
    """Trials; probes of probes.py; and modules that print their own Markdown."""

    about: str
    trials: tuple[Trial, ...] = ()
    probes: tuple[str, ...] = ()
    module: str = ""
    """With its arguments, if any."""


EXACT = (methods.ENUMERATION, methods.NEVER_WAITING)
COUNTED = (methods.BEST_RULE, methods.GA1, methods.AUTO)
SMALLER_BUDGETS = tuple(replace(methods.AUTO, schedules=count) for count in (1_000, 5_000))
CURVE = tuple(Method("auto", seconds=seconds) for seconds in (0.01, 0.03, 0.1, 0.3, 1))
CURVE_SETS = ("mkt", "tending", "j120", "cells")
LATENESS_SETS = ("due", "brandimarte with jobs as tasks")
VARIED = {"j120": 19, "brandimarte": 1}
RIVALS = {
    "mkt": methods.CPSAT_10,
    "deroussi": methods.CPSAT_10,
    "mfjst": methods.CPSAT_10,
    "workshop": methods.CPSAT_10,
    "tending": methods.CPSAT_30,
    "bench": methods.CPSAT_30,
    "rg300": methods.CPSAT_30,
    "assemblies": methods.CPSAT_30,
    "cells": methods.CPSAT_30,
    "brandimarte": methods.CPSAT_10,
    "vdata": methods.CPSAT_10,
    "dafjs": methods.CPSAT_10,
    "j120": methods.CPSAT_10,
    **dict.fromkeys(("mmlib50", "mmlib100", "ksd30", "pack", "crews"), methods.CPSAT_10),
    **dict.fromkeys(("taillard", "lawrence"), methods.CPSAT_10),
    **dict.fromkeys(("pumps", "no-wait", "blocking", "plating"), methods.CPSAT_30),
}
OTHER_MODELS = dict.fromkeys(("tending", "bench"), methods.PAIRWISE_30)
"""On each instance of these sets, CP-SAT is credited with the better plan of its two models."""
SECOND_RIVALS = {
    **dict.fromkeys(("mmlib50", "mmlib100", "crews", "taillard", "lawrence"), methods.PYJOBSHOP_10),
    **dict.fromkeys(("no-wait", "blocking", "plating"), methods.PYJOBSHOP_30),
}
"""For the sets whose keys PyJobShop has."""


def _duel(name: str, every: int = 1) -> Trial:
    ours = CURVE if name in CURVE_SETS else (methods.AUTO_SECOND,)
    peers = (each[name] for each in (RIVALS, OTHER_MODELS, SECOND_RIVALS) if name in each)
    return Trial(name, (*ours, *peers), every)


def _sampled(name: str, every: int) -> tuple[Trial, Trial]:
    """Ours on the whole set, and the peers, which take far longer, on a sample."""
    return Trial(name, (methods.AUTO_SECOND,)), _duel(name, every)


# PSPLIB has ten instances of each kind in a row, so a stride shares no factor with ten.
PARTS = {
    "optima": Part("prove the optima of the paper's 270", (Trial("paper", EXACT),)),
    "schedules": Part(
        "PSPLIB at fixed numbers of schedules",
        tuple(Trial(name, COUNTED + SMALLER_BUDGETS) for name in ("j30", "j60", "j120")),
    ),
    "ablation": Part(
        "the planner with one thing changed at a time",
        tuple(
            Trial(name, (study.whole, *study.variants.values()), every)
            for study in STUDIES
            for name, every in study.sets.items()
        ),
    ),
    "paper": Part(
        "the paper's experiment",
        (
            Trial("paper", (*EXACT, methods.BEST_RULE, methods.GA1)),
            Trial("paper", (methods.AUTO_GLANCE,)),
        ),
    ),
    "speed": Part(
        "speed, memory, scaling, time units, the first plan and stopping",
        probes=("speed", "time_unit", "first_plan", "peer", "scaling", "stopping"),
    ),
    "small": Part(
        "small projects in 0.2 s",
        (
            Trial("paper", (methods.ENUMERATION,)),
            *(Trial(name, (methods.AUTO_FIFTH,)) for name in ("paper", "j30", "assemblies")),
            Trial("j60", (methods.AUTO_FIFTH,), every=3),
        ),
    ),
    "j120": Part("all of j120 in 1 s", (Trial("j120", (methods.AUTO_SECOND,)),)),
    "projects": Part(
        "RG300 and the assemblies beside CP-SAT", (_duel("rg300"), _duel("assemblies"))
    ),
    "cells": Part("generated full cells beside CP-SAT", (_duel("cells"),)),
    "shops": Part(
        "flexible job shops beside CP-SAT", tuple(map(_duel, ("brandimarte", "vdata", "dafjs")))
    ),
    "transport": Part(
        "job shops with vehicles beside CP-SAT",
        (*map(_duel, ("mkt", "deroussi", "mfjst", "workshop")), Trial("mkt", (methods.AUTO_10,))),
    ),
    "floor": Part("tending and bench cells beside CP-SAT", (_duel("tending"), _duel("bench"))),
    "ways": Part(
        "projects with ways beside CP-SAT and PyJobShop",
        (*_sampled("mmlib50", 5), *_sampled("mmlib100", 5)),
    ),
    "ways-10": Part(
        "the same projects in 10 s",
        tuple(Trial(name, (methods.AUTO_10,)) for name in ("mmlib50", "mmlib100")),
    ),
    "stock": Part(
        "projects that take and give stock beside CP-SAT",
        (*_sampled("ksd30", 5), *_sampled("pack", 3)),
    ),
    "crews": Part(
        "job shops with workers beside CP-SAT and PyJobShop",
        (_duel("crews"), Trial("crews", (methods.AUTO_10,))),
    ),
    "pumps": Part("generated pump cells beside CP-SAT", (_duel("pumps"),)),
    "no-wait": Part(
        "shops in which a part cannot wait, beside CP-SAT and PyJobShop",
        tuple(map(_duel, ("no-wait", "blocking", "plating"))),
    ),
    "jobshops": Part(
        "plain job shops beside CP-SAT and PyJobShop", (_duel("taillard"), _duel("lawrence"))
    ),
    "large": Part(
        "lots of 200, and the time limit at 10,000 operations", module="benchmarks.planning.large"
    ),
    "first-stage": Part(
        "GA1+A1's share, where rules should do best", module="benchmarks.planning.first_stage"
    ),
    "variants": Part(
        "j120 and Brandimarte with one more key",
        tuple(
            Trial(name + change, (methods.AUTO_SECOND,), every)
            for name, every in VARIED.items()
            for change in ("", *(f" with {each}" for each in VARIANTS))
        ),
    ),
    "lateness": Part(
        "tight due times beside CP-SAT",
        tuple(Trial(name, (methods.AUTO_SECOND, methods.CPSAT_10)) for name in LATENESS_SETS),
    ),
    "replanning": Part("lots, and repairs on the floor", module="benchmarks.planning.replanning"),
    "curve": Part("a sample of j120 beside CP-SAT, for the plot", (_duel("j120", every=49),)),
    "policies": Part("dispatch policies in the simulator", module="benchmarks.simulated.policies"),
    "tending": Part("the same in tending cells", module="benchmarks.simulated.policies --tending"),
    "good-pieces": Part(
        "orders of pumps beside plain rules", module="benchmarks.simulated.good_pieces"
    ),
    "learning": Part("learned times in the simulator", module="benchmarks.simulated.learning"),
    "latency": Part("the node's latency over DDS", module="benchmarks.live.latency"),
    "floor-node": Part("the latency in a cell with travel", module="benchmarks.live.floor_latency"),
    "floor-runs": Part(
        "simulated runs of cells with travel", module="benchmarks.simulated.floor_runs"
    ),
    "orders": Part("100 orders a second over HTTP", module="benchmarks.live.orders"),
    "good-orders": Part(
        "the node with large orders and unplanned outcomes", module="benchmarks.live.good_orders"
    ),
    "forecast": Part("a forecast beside a live run", module="benchmarks.live.forecast"),
    "backlog": Part("the node with 600 glued tasks open", module="benchmarks.live.backlog"),
    "horizon": Part(
        "the output with and without the horizon", module="benchmarks.simulated.horizon"
    ),
    "copies": Part("500 copies of a task, submitted at once", module="benchmarks.live.copies"),
    "adapter": Part("what the adapter adds to a command", module="benchmarks.live.adapter"),
    "steps": Part(
        "what the adapter adds to each step, and its memory over 100,000",
        module="benchmarks.live.adapter_steps",
    ),
    "restarts": Part("the time from a kill to the next command", module="benchmarks.live.restarts"),
    "history": Part("the node after a million operations", module="benchmarks.live.history"),
    "endurance": Part(
        "memory and restart time over a long run", module="benchmarks.simulated.endurance"
    ),
    "chaos": Part("seeded faults", module="benchmarks.faults.chaos"),
}
