"""A simulated cell that a test can poke, with every plan checked and everything said kept."""

import json
from textwrap import dedent

from rulega_ros.dispatch.protocol import Command, CommandKind
from rulega_ros.dispatch.settings import Settings
from rulega_ros.formats import read_task
from rulega_ros.formats.yaml.cell_file import read_cell
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.limits import Limits
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.task import Operation, Task
from rulega_ros.sim.world import World

TWO_ARMS = Cell(robots={"a": Robot(), "b": Robot()}, resources={"zone": 1, "fixture": 1})
ZONE = {"zone": 1}


def op(name, seconds=2, *, after=(), on=None, **keys):
    """``on`` names the robots that may do it."""
    duration = round(seconds * 1000)
    return Operation(
        id=name,
        duration_ms=dict.fromkeys(on, duration) if on else duration,
        after=after if isinstance(after, dict) else dict.fromkeys(after, 0),
        **keys,
    )


def task(name, *operations, **keys):
    return Task(id=name, operations=operations, **keys)


def cell_of(text):
    return read_cell(text, "cell.yaml", Limits())


def task_of(text, name="t"):
    return read_task(f"task: {name}\n{dedent(text)}", "task.yaml")


CHAIN = task("t", op("x", uses=ZONE), op("y", after=["x"]), op("z", after=["y"], uses=ZONE))


def to_robot(name):
    return lambda message: isinstance(message, Command) and message.robot == name


class Rig(World):
    def __init__(
        self, *tasks, cell=TWO_ARMS, journal=None, clock_ms=None, day=None, finds=None, **settings
    ):
        """``finds`` forces outcomes, as in ``{"t/test": ["leak", "good"]}``."""
        forced = {tuple(key.split("/")): tuple(each) for key, each in (finds or {}).items()}
        super().__init__(cell, Settings(**settings), Scenario(outcomes=forced), journal=journal)
        self.commands, self.notices, self.reports, self.done = [], [], {}, {}
        self.orders, self.refills = {}, []
        self.floor.on_refill = self.refills.append
        self.on_output, self.on_end = self._keep, self._keep_product
        self.host.effort = lambda search: 200
        self.check_every_plan()
        if clock_ms is not None:
            self.start_day_at(clock_ms, day)
        self.start()
        self.agenda.run(0)
        for each in tasks:
            assert self.submit(each).success

    def _keep(self, output):
        self.commands += output.commands
        self.notices += output.notices
        self.reports.update((report.task_id, report) for report in output.tasks)
        self.orders.update((report.order_id, report) for report in output.orders)

    def _keep_product(self, report, product):
        self.done.update((each.key, each) for each in product.done.values())

    def run(self, seconds):
        self.agenda.run(self.agenda.now + round(seconds * 1000))
        assert self.referee.violations == []
        return self

    def finish(self, within=300):
        ended = self.agenda.run(self.agenda.now + within * 1000, lambda: not self.referee.has_work)
        assert self.referee.violations == []
        assert ended, [self.reports.get(name) for name in self.referee.products]
        return self

    def run_until(self, is_so, within=300):
        assert self.agenda.run(self.agenda.now + within * 1000, is_so)
        return self.run(0)

    def restart(self):
        self.host.kill()
        self.host.start()
        return self

    def ask(self, verb, *arguments):
        return self.host.ask(verb, *arguments)

    def snapshot(self):
        return self.host.dispatcher.snapshot(self.agenda.ros_now)

    def sent(self, operation, kind=CommandKind.EXECUTE):
        """The commands for an operation, without their repeats."""
        mine = (c for c in self.commands if c.operation_id == operation and c.kind == kind)
        return list({(c.command_id, c.robot): c for c in mine}.values())

    def payloads(self, operation):
        return [json.loads(each.payload) for each in self.sent(operation)]

    def sequence(self, task_id):
        """The task's operations, in the order in which they were sent."""
        mine = (c for c in self.commands if c.task_id == task_id and c.kind == CommandKind.EXECUTE)
        return list({c.command_id: c.operation_id for c in mine}.values())

    def stock(self, name):
        return next(each for each in self.snapshot().stock if each.name == name)

    def warnings(self, words):
        return [n.text for n in self.notices if n.level != "info" and words in n.text]

    def lose(self, is_lost):
        self.delays = lambda message: () if is_lost(message) else (0,)
