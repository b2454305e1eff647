"""An order system, which submits the tasks, repeats itself, and follows how they stand."""

from __future__ import annotations

from rulega_ros.dispatch.work.admission import Vetted
from rulega_ros.history.entries import Batch
from rulega_ros.model.breaks import show_clock
from rulega_ros.model.snapshot import TaskState
from rulega_ros.model.task import Task
from rulega_ros.sim.faults.scene import Scene

_REPEAT_MS = 1500
_ENDS = (TaskState.SUCCEEDED, TaskState.FAILED, TaskState.CANCELED)


class Client:
    def __init__(self, scene: Scene) -> None:
        self.unsent = set(scene.case.task_ids)
        self._scene = scene
        self._kept: list[Batch] = []

    def submit(self, order: list[Vetted]) -> None:
        """It sends the order until it is accepted, and again if that answer is lost."""
        scene, host, cell = self._scene, self._scene.host, self._scene.case.cell
        # A host vets tasks against the cell file that it was started with.
        is_vetted = host.cell.robots == cell.robots and host.cell.stock == cell.stock
        answers = host.submit_all(order if is_vetted else [each.task for each in order])
        for each, answer in zip(order, answers, strict=False):
            if answer.success and not scene.journal.has_ended(each.task.id):
                scene.referee.admit(each.task)
                if each.task.id in self.unsent and each.task.due_at:
                    self._check_due_time(each.task)
                self.unsent.discard(each.task.id)
        if not answers[-1].success or scene.befalls("repeated tasks", 0.2):
            scene.agenda.after(_REPEAT_MS, self.submit, order)
        elif scene.rng.random() < 0.2:
            host.step(brief=True)

    def enquire(self) -> None:
        """No task that was accepted is unknown, and what is found agrees with the journal."""
        scene, dispatcher = self._scene, self._scene.host.dispatcher
        if not (dispatcher and scene.host.is_working):
            return
        scene.tally["enquiries"] += 1
        scene.host.step()
        if dispatcher is not scene.host.dispatcher:
            return
        shown = {each.task_id: each.state for each in scene.snapshot().tasks}
        ended = dispatcher.last_ended(1000)
        shown |= {each.task_id: each.state for each in ended}
        for name in scene.case.task_ids:
            report = dispatcher.find(name)
            state = report.state if report else None
            is_known, has_ended = name not in self.unsent, scene.journal.has_ended(name)
            if state != shown.get(name) or bool(state) != is_known or (state in _ENDS) != has_ended:
                scene.referee.object_to(
                    name, f"is found as {state}, and shown as {shown.get(name)}"
                )
        dispatcher.running(scene.agenda.ros_now)
        self._kept = dispatcher.exchange_history(self._kept)

    def _check_due_time(self, task: Task) -> None:
        host, now_ms = self._scene.host, self._scene.agenda.ros_now
        report = host.dispatcher and host.dispatcher.find(task.id)
        assert report
        self._scene.tally["tasks due at a time of day"] += 1
        due_at = show_clock((host.local_time(now_ms) or 0) + report.due_ms - now_ms)
        if due_at != task.due_at:
            self._scene.referee.object_to(task.id, f"is due at {task.due_at}, not at {due_at}")
