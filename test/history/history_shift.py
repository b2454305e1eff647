"""A simulated cell that keeps a history."""

from rulega_ros.dispatch.settings import Settings
from rulega_ros.history.queries import Question, answer
from rulega_ros.history.store import Store
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.task import Operation, Task
from rulega_ros.sim.world import World

CELL = Cell(
    robots={"a": Robot(at="in"), "b": Robot(at="in")},
    resources={"fixture": 2},
    travel_ms={"in": {"out": 20_000}},
)
STEPS = (
    Operation(id="pick", duration_ms=200_000, at="in"),
    Operation(id="=fit", duration_ms=700_000, at="out", after={"pick": 0}),
)
PUMP = Task(id="pump", operations=STEPS, holds={"fixture": 1}, due_ms=3_000_000)


class Shift(World):
    def __init__(self, noise=0.0, *, cell=CELL, timeout=600, clock_ms=None):
        settings = Settings(search_time=0, heartbeat_timeout=timeout, drift_tolerance=100)
        super().__init__(cell, settings, Scenario(duration_noise=noise))
        self.store, self.kept, self.made, self.moves = Store(":memory:"), [], {}, []
        self.on_end = lambda report, product: self.made.update({report.task_id: product})
        self.floor.on_move = self.moves.append
        self.host.keeps_history = True
        self.check_every_plan()
        if clock_ms is not None:
            self.start_day_at(clock_ms)
        self.start()
        self.agenda.run(0)

    def work(self, seconds):
        self.agenda.run(self.agenda.now + seconds * 1000)
        assert self.referee.violations == []

    def ask(self, view, **more):
        self.kept = self.host.dispatcher.exchange_history(self.kept)
        self.store.append([], self.kept)
        return answer(self.store, Question(view=view, **more), self.agenda.ros_now)

    def kill_for(self, seconds):
        self.ask("counters")
        self.store.note_running(self.agenda.ros_now)
        self.host.kill()
        self.work(seconds)
        self.host.start()

    def freeze_for(self, seconds):
        self.host.freeze(seconds * 1000)
        self.work(seconds)

    def robot(self, name):
        return next(each for each in self.ask("report")["robots"] if each["name"] == name)

    def waits(self, task_id):
        rows = self.ask("waits", task_id=task_id)["rows"]
        return [(row["cause"], row["name"], row["start"], row["end"]) for row in rows]
