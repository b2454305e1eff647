"""Runs seeds on a product that has been broken on purpose, until the referee notices."""

import re

from rulega_ros.dispatch.journal import JournalError
from rulega_ros.sim.faults.draw import Kind
from rulega_ros.sim.faults.run import run_chaos

PLAIN = Kind("medium", has_floor=False)
FLOOR = Kind("medium", has_floor=True)
PROCESS = Kind("small", has_floor=True, has_process=True)
BACKLOG = Kind("backlog", has_floor=False)


def is_noticed(symptom, kind, focus="", first=0):
    """The checker's findings do not count, nor does a crash: it is the referee that is on trial."""
    for seed in range(first, 1000):
        try:
            violations = run_chaos(seed, kind=kind._replace(focus=focus)).violations
        except (JournalError, LookupError, ValueError, RuntimeError):
            continue
        if any(re.search(symptom, text) for text in violations if "in a plan" not in text):
            return True
    return False
