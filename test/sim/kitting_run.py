"""Orders in the kitting example, on the real dispatcher, with every plan checked."""

from collections import Counter
from pathlib import Path

from rulega_ros.formats import load_cell, load_scenario
from rulega_ros.model.order_forecast import ForecastOrder
from rulega_ros.model.snapshot import TaskState
from rulega_ros.sim.order_forecast import ForecastInputs, run_orders

EXAMPLE = Path(__file__).parents[2] / "examples/kitting"
CELL = load_cell(EXAMPLE / "cell.yaml")
ORDERS = (ForecastOrder("motor_kit", "motor_kit", 6), ForecastOrder("sensor_kit", "sensor_kit", 4))


def scenario(name):
    return load_scenario(EXAMPLE / f"scenarios/{name}.yaml", CELL)


class KittingRun:
    """`calls` has every alarm, and every report that asks for an operator."""

    def __init__(self, scenario, orders=ORDERS, seed=0):
        self.commands, self.calls, self.orders = [], [], {}
        self.result = run_orders(
            ForecastInputs(cell=CELL, first_orders=orders, scenario=scenario), seed, self._watch
        )
        self.violations = self._world.referee.violations
        self.snapshot = self._snapshot()
        self.made = {name: order.made for name, order in self.orders.items()}
        self.levels = {each.name: each.level for each in self.snapshot.stock}

    def sent(self, task):
        """How often each of its operations was sent out."""
        return Counter(each.operation_id for _, each in self.commands if each.task_id == task)

    def _watch(self, world):
        self._world, tally = world, world.on_output
        world.check_every_plan()

        def hear(output):
            tally(output)
            now = world.agenda.now
            self.commands += ((now, each) for each in output.commands if each.operation_id)
            self.orders.update((each.order_id, each) for each in output.orders)
            reports = (*output.tasks, *output.orders)
            self.calls += (each for each in reports if each.state == TaskState.NEEDS_OPERATOR)
            if output.changed:
                self.calls += self._snapshot().alarms

        world.on_output = hear

    def _snapshot(self):
        return self._world.host.dispatcher.snapshot(self._world.agenda.ros_now)
