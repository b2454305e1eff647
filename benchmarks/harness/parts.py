"""What is measured, part by part. The default parts are those of docs/benchmarks.md."""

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
        """A set named ``j120 with a tool change`` is a variant of j120."""
        return self.set.partition(" with ")[0]


@dataclass(frozen=True)
class Part:
    """Trials; probes of probes.py; and modules that print their own Markdown."""

    about: str
    minutes: int
    """An estimate, for two quiet cores."""
    trials: tuple[Trial, ...] = ()
    probes: tuple[str, ...] = ()
    module: str = ""
    """With its arguments, if any."""
    needs_quiet: bool = True
    """Whether other work on the machine would change its figures."""


EXACT = (methods.ENUMERATION, methods.NEVER_WAITING)
COUNTED = (methods.BEST_RULE, methods.GA1, methods.AUTO)
SMALLER_BUDGETS = tuple(replace(methods.AUTO, schedules=count) for count in (1_000, 5_000))
CURVE = tuple(Method("auto", seconds=seconds) for seconds in (0.01, 0.03, 0.1, 0.3, 1))
CURVE_SETS = ("mkt", "tending", "j120", "cells")
LATENESS_SETS = ("due", "brandimarte with jobs as tasks")
VARIED = {"j120": 19, "brandimarte": 1}
RIVALS = {
    **dict.fromkeys(("tending", "bench", "cells", "pumps", "plating"), methods.CPSAT_30),
    **dict.fromkeys(("no-wait", "blocking"), methods.CPSAT_30),
    **dict.fromkeys(("mkt", "deroussi", "mfjst", "workshop"), methods.CPSAT_10),
    **dict.fromkeys(("brandimarte", "vdata", "dafjs", "crews"), methods.CPSAT_10),
    **dict.fromkeys(("taillard", "lawrence"), methods.CPSAT_10),
    **dict.fromkeys(("j120", "mmlib50", "mmlib100", "ksd30", "pack"), methods.CPSAT_10),
    **dict.fromkeys(("rg300", "assemblies"), methods.CPSAT_30),
}
OTHER_MODELS = dict.fromkeys(("tending", "bench"), methods.PAIRWISE_30)
"""On each instance of these sets, CP-SAT is credited with the better plan of its two models."""
SECOND_RIVALS = {
    **dict.fromkeys(("plating", "no-wait", "blocking"), methods.PYJOBSHOP_30),
    **dict.fromkeys(("crews", "taillard", "lawrence", "mmlib50", "mmlib100"), methods.PYJOBSHOP_10),
}
"""For the sets whose keys PyJobShop has."""


def _duel(name: str, every: int = 1) -> Trial:
    ours = CURVE if name in CURVE_SETS else (methods.AUTO_SECOND,)
    peers = (each[name] for each in (RIVALS, OTHER_MODELS, SECOND_RIVALS) if name in each)
    return Trial(name, (*ours, *peers), every)


def _sampled(name: str, every: int) -> tuple[Trial, Trial]:
    """Ours on the whole set, and the peers, which take far longer, on a sample."""
    return Trial(name, (methods.AUTO_SECOND,)), _duel(name, every)


def _tight_shops(name: str) -> tuple[Trial, Trial]:
    """Ours and CP-SAT on the whole set, and PyJobShop on half of it."""
    return Trial(name, (methods.AUTO_SECOND, RIVALS[name])), _duel(name, every=2)


def _live(about: str, minutes: int, module: str) -> Part:
    return Part(about, minutes, module=f"benchmarks.live.{module}")


def _simulated(about: str, minutes: int, module: str) -> Part:
    return Part(about, minutes, module=f"benchmarks.simulated.{module}", needs_quiet=False)


# A sample is every k-th instance, whatever its results. PSPLIB has ten instances of each kind in a
# row, so its strides share no factor with ten.
DEFAULT_PARTS = {
    "floor": Part(
        "tending and bench cells beside both CP-SAT models", 15, (_duel("tending"), _duel("bench"))
    ),
    "cells": Part("full cells beside CP-SAT", 2, (_duel("cells", every=3),)),
    "pumps": Part("pump cells beside CP-SAT", 4, (_duel("pumps"),)),
    "no-wait": Part(
        "shops in which a part cannot wait, beside CP-SAT and PyJobShop",
        19,
        (_duel("no-wait"), *_tight_shops("blocking"), *_tight_shops("plating")),
    ),
    "transport": Part(
        "job shops with vehicles beside CP-SAT",
        6,
        (*map(_duel, ("mkt", "deroussi", "mfjst", "workshop")), Trial("mkt", (methods.AUTO_10,))),
    ),
    "shops": Part(
        "flexible job shops beside CP-SAT",
        3,
        (_duel("brandimarte"), _duel("vdata", every=7), _duel("dafjs", every=6)),
    ),
    "crews": Part("job shops with workers beside CP-SAT and PyJobShop", 2, _sampled("crews", 3)),
    "jobshops": Part(
        "plain job shops beside CP-SAT and PyJobShop",
        3,
        (*_sampled("taillard", 3), _duel("lawrence")),
    ),
    "curve": Part("a sample of j120 beside CP-SAT", 1, (_duel("j120", every=49),)),
    "j120": Part("all of j120 in 1 s", 8, (Trial("j120", (methods.AUTO_SECOND,)),)),
    "ways": Part(
        "projects with ways beside CP-SAT and PyJobShop",
        4,
        (*_sampled("mmlib50", 5), *_sampled("mmlib100", 5)),
    ),
    "ways-10": Part(
        "the same projects in 10 s",
        9,
        tuple(Trial(name, (methods.AUTO_10,)) for name in ("mmlib50", "mmlib100")),
    ),
    "stock": Part(
        "projects that take and give stock beside CP-SAT",
        2,
        (*_sampled("ksd30", 10), *_sampled("pack", 6)),
    ),
    "variants": Part(
        "j120 and Brandimarte with one addition",
        3,
        tuple(
            Trial(name + change, (methods.AUTO_SECOND,), every)
            for name, every in VARIED.items()
            for change in ("", *(f" with {each}" for each in VARIANTS))
        ),
    ),
    "lateness": Part(
        "tight due times beside CP-SAT",
        2,
        tuple(Trial(name, (methods.AUTO_SECOND, methods.CPSAT_10), 2) for name in LATENESS_SETS),
    ),
    "ablation": Part(
        "the planner with one thing changed at a time",
        2,
        tuple(
            Trial(name, (study.whole, *study.variants.values()), every)
            for study in STUDIES
            for name, every in study.sets.items()
        ),
        needs_quiet=False,
    ),
    "first-stage": Part(
        "GA1+A1's share, where rules should do best", 2, module="benchmarks.planning.first_stage"
    ),
    "paper": Part(
        "the paper's experiment",
        1,
        (
            Trial("paper", (*EXACT, methods.BEST_RULE, methods.GA1)),
            Trial("paper", (methods.AUTO_GLANCE,)),
        ),
    ),
    "speed": Part(
        "speed, memory, scaling, time units, the first plan and stopping",
        1,
        probes=("speed", "time_unit", "first_plan", "peer", "scaling", "stopping"),
    ),
    "replanning": Part(
        "lots, and repairs in cells with travel", 1, module="benchmarks.planning.replanning"
    ),
    "large": Part(
        "the time limit at 10,000 operations, and lots of 200",
        4,
        module="benchmarks.planning.large",
    ),
    "policies": _simulated("shifts beside a dispatch rule", 5, "policies"),
    "floor-runs": _simulated("runs of cells with travel beside their plans", 2, "floor_runs"),
    "learning": _simulated("learned times", 4, "learning"),
    "good-pieces": _simulated("orders of pumps beside plain rules", 4, "good_pieces"),
    "good-orders": _live("the node with large orders and unplanned outcomes", 3, "good_orders"),
    "forecast": _live("a forecast beside a live run", 5, "forecast"),
    "latency": _live("the node's latency over DDS", 4, "latency"),
    "floor-node": _live("the latency in a cell with travel", 1, "floor_latency"),
    "orders": _live("100 orders a second over HTTP", 1, "orders"),
    "restarts": _live(
        "the time from a kill to the next command", 4, "restarts --kills 100 --load 2"
    ),
    "adapter": _live("what the adapter adds to a command", 1, "adapter"),
    "steps": _live("what the adapter adds to each step, and its memory", 7, "adapter_steps"),
    "backlog": _live("the node with 600 glued tasks open", 3, "backlog"),
    "copies": _live("500 copies of a task, submitted at once", 1, "copies"),
    "horizon": Part(
        "the output with and without the horizon", 5, module="benchmarks.simulated.horizon"
    ),
    "history": _live("the node after a million operations", 2, "history"),
}
OTHER_PARTS = {
    "schedules": Part(
        "PSPLIB at fixed numbers of schedules",
        8,
        tuple(Trial(name, COUNTED + SMALLER_BUDGETS) for name in ("j30", "j60", "j120")),
        needs_quiet=False,
    ),
    "small": Part(
        "small projects in 0.2 s",
        3,
        (
            Trial("paper", (methods.ENUMERATION,)),
            *(Trial(name, (methods.AUTO_FIFTH,)) for name in ("paper", "j30", "assemblies")),
            Trial("j60", (methods.AUTO_FIFTH,), every=3),
        ),
    ),
    "projects": Part(
        "RG300 and the assemblies beside CP-SAT", 14, (_duel("rg300"), _duel("assemblies"))
    ),
    "endurance": Part(
        "memory and restart time over a long run", 10, module="benchmarks.simulated.endurance"
    ),
    "chaos": Part(
        "100,000 runs with seeded faults", 25, module="benchmarks.faults.chaos", needs_quiet=False
    ),
}
"""These run only when they are named."""
PARTS = DEFAULT_PARTS | OTHER_PARTS
