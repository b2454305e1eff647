"""The generated pump cells as cells that take orders, with a leak test that sends pumps back."""

from __future__ import annotations

from dataclasses import replace

from benchmarks.problems.process_generators import pump_cell
from rulega_ros.model.cell import Cell, Product
from rulega_ros.model.task import Operation, Task

OUTCOMES = {"good": 0.94, "leak": 0.05, "cracked": 0.01}


def ordering_cell(seed: int) -> Cell:
    """Its products are named for their dies, and its rotors are made unasked."""
    problem = pump_cell(seed, 30)
    pumps = {task.operations[0].tool: task for task in problem.tasks if task.spans}
    products = {die: Product(task=_tested(die, pumps[die])) for die in sorted(pumps)}
    rotor = replace(problem.tasks[-1], id="rotor")
    products["rotor"] = Product(task=rotor, keeps={"rotors": 1})
    return replace(problem.cell, products=products)


def _tested(name: str, pump: Task) -> Task:
    """It loses its glue window, which a fault would break and plain rules cannot keep."""
    *making, test, pack = (replace(each, within={}) for each in pump.operations)

    def on_finding(outcome: str, **keys: object) -> Operation:
        return Operation(after={"test": 0}, when={"test": (outcome,)}, **keys)

    operations = (
        *making,
        replace(test, outcomes=OUTCOMES, retries=None),
        replace(pack, when={"test": ("good",)}),
        on_finding(
            "leak", id="strip", duration_ms=20_000, skill="tend", at="bench",
            back_to="seal", at_most=2, otherwise="cracked",
        ),
        on_finding("cracked", id="bin", duration_ms=3000, skill="glue", at="tester", scraps=True),
    )  # fmt: skip
    return replace(pump, id=name, operations=operations)
