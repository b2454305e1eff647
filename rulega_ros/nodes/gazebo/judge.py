"""Runs the Gazebo cell, and judges it by where the simulator has its parts."""

import math
from collections.abc import Callable

from geometry_msgs.msg import TransformStamped

from rulega_ros.arm.gazebo_setup import Setup, misplaced
from rulega_ros.arm.payload import Pose
from rulega_ros.arm.survey import measured
from rulega_ros.model.snapshot import TaskState
from rulega_ros.msg import OrderStatus, Plan, TaskStatus
from rulega_ros.nodes import conversions
from rulega_ros.nodes.gazebo.cell import GazeboCell
from rulega_ros.nodes.gazebo.part_poses import pose_of

# A part that was set down badly has fallen by then, in simulated seconds.
_SETTLING = 1.0
_LOST = (TaskState.NEEDS_OPERATOR, TaskState.FAILED, TaskState.CANCELED)


class JudgedCell(GazeboCell):
    """`trouble` says why to give up. Once `status` is set, the program ends unless it `stays`."""

    def __init__(
        self,
        setup: Setup,
        trouble: Callable[[], str],
        stays: Callable[[], bool],
        *,
        measures: bool = False,
    ) -> None:
        super().__init__(setup.parts)
        self._setup, self._measures = setup, measures
        self.status: int | None = None
        self._targets, self._trouble, self._stays = setup.targets, trouble, stays
        self._poses: dict[str, Pose] = {}
        self._stops_left = {name: list(stops) for name, stops in setup.stops.items()}
        self._finished_at: float | None = None
        self._reason = ""

    def _update(self) -> None:
        super()._update()
        if self.status is None:
            self._judge()
        elif not self._stays():
            raise SystemExit(self.status)

    def _hear_part(self, message: TransformStamped) -> None:
        super()._hear_part(message)
        name = message.child_frame_id
        self._poses[name] = pose_of(message)
        if (stops := self._stops_left.get(name)) and not misplaced({name: stops[0]}, self._poses):
            del stops[0]

    def _hear_plan(self, plan: Plan) -> None:
        super()._hear_plan(plan)
        snapshot = conversions.snapshot_from_message(plan)
        if snapshot.operations and snapshot.reason != self._reason and self.status is None:
            self._reason = snapshot.reason
            self._tell(f"new plan: {snapshot.reason}")

    def _tell(self, news: str) -> None:
        print(f"{self._world_time:6.1f} s  {news}", flush=True)

    def _work(self) -> TaskStatus | OrderStatus | None:
        """The status that says when the run is over."""
        return next((each for each in self._plan.tasks if each.task_id == self._task.id), None)

    def _judge(self) -> None:
        task = self._work()
        if trouble := self._trouble():
            self._end(f"The cell failed: {trouble}.", 1)
        elif task is not None and task.state in _LOST:
            self._end(f"The task is {TaskState(task.state).name}: {task.reason}", 1)
        elif task is not None and task.state == TaskState.SUCCEEDED:
            if self._finished_at is None:
                self._finished_at = self._world_time
            if self._world_time >= self._finished_at + _SETTLING:
                self._judge_parts()

    def _judge_parts(self) -> None:
        missed = ((name, stops[0]) for name, stops in self._stops_left.items() if stops)
        found = [f"{name} was never seen at {list(stop)}" for name, stop in missed]
        if found := found + misplaced(self._targets, self._poses):
            self._end("\n".join(["The task succeeded, but by Gazebo's poses:", *found]), 1)
            return
        if self._measures:
            rows = conversions.snapshot_from_message(self._plan).operations
            times = {each.operation_id: (each.start_ms, each.end_ms) for each in rows}
            print(f"\n{measured(self._setup.task, self._setup.cell, times)}")
        worst = max(math.dist(self._poses[n][:3], at[:3]) for n, at in self._targets.items())
        self._end(
            f"By Gazebo's poses, all {len(self._targets)} parts are on their targets: "
            f"the worst is {worst * 1000:.2f} mm off.",
            0,
        )

    def _end(self, text: str, status: int) -> None:
        self.status = status
        print(f"\n{text}", flush=True)
        if self._stays():
            print("The cell stays up. Ctrl-C ends it.", flush=True)
