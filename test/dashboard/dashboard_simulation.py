"""A cell for the pages with the real dispatcher and history, on simulated robots and no ROS."""

from datetime import datetime, timezone

from dashboard_scenes import ScriptedCell

from rulega_ros.dispatch.settings import Settings
from rulega_ros.formats import read_task
from rulega_ros.formats.yaml.cell_file import read_cell
from rulega_ros.history.queries import answer
from rulega_ros.history.report import OpenDue, Present
from rulega_ros.history.store import Store
from rulega_ros.model.limits import Limits
from rulega_ros.sim.world import World
from rulega_ros.views.dashboard.attention import is_open
from rulega_ros.views.dashboard.link import Reading

START = datetime(2027, 7, 5, 12, 0, tzinfo=timezone.utc).timestamp()
"""14:00 in Berlin."""


class SimulatedCell(ScriptedCell):
    """Time passes only in ``run``. Requests from the page are noted, and not carried out."""

    def __init__(self, cell="{robots: {arm: {}}, resources: {zone: 1}}"):
        super().__init__()
        self.world = World(read_cell(cell, "cell.yaml", Limits()), Settings(search_time=0))
        self.world.agenda.skew = round(START * 1000)
        self.world.host.keeps_history = True
        self.store, self._kept = Store(":memory:"), []
        self.world.start()
        self.run(0)

    def submit(self, task_id, seconds=60, more=""):
        operations = f"[{{id: fit, duration: {seconds}, uses: {{zone: 1}}}}]"
        task = read_task(f"task: {task_id}\noperations: {operations}\n{more}", "task.yaml")
        assert self.world.submit(task).success
        return self

    def run(self, seconds):
        agenda = self.world.agenda
        agenda.run(agenda.now + round(1000 * seconds))
        dispatcher = self.world.host.dispatcher
        self._kept = dispatcher.exchange_history(self._kept)
        self.store.append([], self._kept)
        snapshot = dispatcher.snapshot(agenda.ros_now)
        tasks = list(filter(is_open, snapshot.tasks))
        self._present = Present(
            running=dispatcher.running(agenda.ros_now),
            open_ids=[each.task_id for each in tasks],
            open_dues=[OpenDue(each.task_id, each.due_ms) for each in tasks if each.due_ms],
            stock=snapshot.stock,
        )
        self.reading = Reading(snapshot=snapshot, connected=True, now_ms=agenda.ros_now)
        return self

    def history(self, question):
        return answer(self.store, question, self.reading.now_ms, self._present)

    def find(self, name):
        return next((each for each in self.reading.snapshot.tasks if each.task_id == name), None)

    def find_order(self, name):
        return next((each for each in self.reading.snapshot.orders if each.order_id == name), None)
