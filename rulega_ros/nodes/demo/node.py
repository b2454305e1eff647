"""The demo's node: it is the robots, hands in the task, and tells what happens."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from rulega_ros.formats import task_to_text
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Assignment, Plan
from rulega_ros.model.problem import Problem
from rulega_ros.model.process_keys import uses_process_keys
from rulega_ros.model.progress import shifted
from rulega_ros.model.scenario import Scenario
from rulega_ros.model.snapshot import Presence, Snapshot, TaskState
from rulega_ros.msg import Plan as PlanMessage
from rulega_ros.msg import TaskStatus
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.demo.robots import Floor
from rulega_ros.nodes.timing import now_ms, steady_clock
from rulega_ros.srv import SubmitTask


class DemoRun(Node):
    """Given ``trouble``, which says why to give up, it ends the program with its verdict."""

    def __init__(
        self,
        problem: Problem,
        scenario: Scenario,
        trouble: Callable[[], str] | None = None,
        **options: Any,
    ) -> None:
        super().__init__("demo", **options)
        self._problem = problem
        (self._task,) = problem.tasks
        self._trouble = trouble
        self._ran: list[Assignment] = []
        self._sent_ms: int | None = None
        self._is_ready = self._is_answered = self._is_over = False
        self._told = ("", "")
        self._floor = Floor(
            self, problem.cell, scenario, tasks=problem.tasks, on_done=self._note_done
        )
        self._tasks = self.create_client(SubmitTask, "submit_task")
        self.create_subscription(PlanMessage, "plan", self._hear_plan, qos.PLAN)
        self.create_subscription(TaskStatus, "task_status", self._hear_task, qos.TASK_STATUS)
        self.create_timer(0.25, self._look, clock=steady_clock())

    def _look(self) -> None:
        if trouble := self._trouble and self._trouble():
            self._end(f"The demo failed: {trouble}.", 1)
        if self._is_ready and not self._is_answered:
            if self._sent_ms is None:
                self._sent_ms = now_ms(self)
                count, robots = len(self._task.operations), ", ".join(self._problem.cell.robots)
                self._tell(f"task {self._task.id}: {count} operations, for {robots}")
            # Until it is answered: the same task sent twice runs once.
            self._tasks.call_async(SubmitTask.Request(text=task_to_text(self._task)))

    def _hear_plan(self, message: PlanMessage) -> None:
        snapshot = conversions.snapshot_from_message(message)
        present = all(robot.state == Presence.AVAILABLE for robot in snapshot.robots)
        self._is_ready |= present and not snapshot.halted
        if self._sent_ms is None or self._is_over:
            return
        states = {task.task_id: task.state for task in snapshot.tasks}
        if states.get(self._task.id) == TaskState.SUCCEEDED:
            self._judge(snapshot)
        else:
            self._tell_plan(snapshot, self._sent_ms)

    def _tell_plan(self, snapshot: Snapshot, sent_ms: int) -> None:
        finish = f"{(snapshot.finish_ms - sent_ms) / 1000:.1f}"
        if snapshot.finish_ms and (snapshot.reason, finish) != self._told:
            self._told = snapshot.reason, finish
            self._tell(f"new plan, to finish at {finish} s: {snapshot.reason}")

    def _note_done(self, done: Assignment) -> None:
        if done.task == self._task.id and self._sent_ms is not None:
            self._ran.append(done)
            self._tell(f"{' and '.join(done.robots)} did {done.id}")

    def _hear_task(self, message: TaskStatus) -> None:
        if message.task_id != self._task.id or self._sent_ms is None or self._is_over:
            return
        self._is_answered = True
        if message.state in (TaskState.REFUSED, TaskState.FAILED, TaskState.CANCELED):
            self._end(f"The task is {TaskState(message.state).name}: {message.reason}", 1)

    def _judge(self, snapshot: Snapshot) -> None:
        if self._task.has_branches or uses_process_keys(self._problem.cell, self._problem.tasks):
            # The checker judges a plan by its ways, refills and one round, which robots do not see.
            self._end(f"Assembled {self._task.id}.", 0)
            return
        # No robot sees an operation that needs none, so its times are the scheduler's.
        timed = [
            Assignment(work.task_id, work.operation_id, work.start_ms, work.end_ms)
            for work in snapshot.operations
            if work.task_id == self._task.id and not work.robots
        ]
        plan = Plan(operations=shifted((*self._ran, *timed), -(self._sent_ms or 0)))
        if found := violations(self._problem, plan, as_run=True):
            self._end("\n".join(["The checker rejects what ran:", *found]), 1)
        else:
            self._end(
                f"Assembled {self._task.id}: {len(plan.operations)} operations in "
                f"{plan.makespan:.1f} s.\nThe checker accepts the robots' own record: each "
                "operation once, in order, within every capacity.",
                0,
            )

    def _tell(self, text: str) -> None:
        print(f"{(now_ms(self) - (self._sent_ms or 0)) / 1000:6.1f} s  {text}", flush=True)

    def _end(self, text: str, status: int) -> None:
        self._is_over = True
        print(f"\n{text}", flush=True)
        if self._trouble:
            raise SystemExit(status)
