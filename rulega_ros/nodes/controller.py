"""The base class for a robot's controller."""

from __future__ import annotations

import math
import threading
import traceback
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node

from rulega_ros.dispatch.protocol import (
    Command,
    CommandKind,
    CommandState,
    Places,
    RobotState,
    Status,
    places_in_payload,
)
from rulega_ros.dispatch.protocol.controller import ControllerProtocol, detail_of
from rulega_ros.model.findings import Finding
from rulega_ros.model.values import loggable
from rulega_ros.msg import DispatchCommand, RobotStatus
from rulega_ros.nodes import conversions, qos
from rulega_ros.nodes.inbox import Inbox
from rulega_ros.nodes.timing import Alarm, now_ms, timer_clock

__all__ = ["Controller", "Finding", "Places", "Result", "places_of"]

Result = int | tuple[int, str] | Finding
"""``RobotStatus.SUCCEEDED``, ``FAILED``, ``CANCELED`` or ``STOPPED``, alone or with a reason.

A ``Finding`` is ``SUCCEEDED``, with what the operation found out.
"""


def places_of(command: DispatchCommand) -> Places:
    """Its ``from_place`` and ``to_place``. A ``MOVE`` has only the second."""
    return places_in_payload(command.payload)


class Controller:
    """Keeps to the whole controller protocol for one robot, on a node of yours.

    Write ``execute`` and ``stop``. For a robot that is driven by callbacks, write ``begin`` in
    place of ``execute``, and call ``finish``. Every method may be called from any thread.
    """

    def __init__(
        self,
        node: Node,
        robot: str,
        *,
        tool: str = "",
        available: bool = True,
        heartbeat_period: float = 0.2,
    ) -> None:
        """Pass ``available=False`` unless the robot is known to be clear of every resource."""
        if not 0 < heartbeat_period < math.inf:
            raise ValueError(f"heartbeat_period is {heartbeat_period}; it must be above 0")
        self.node = node
        self.robot = robot
        self.stopping = threading.Event()
        """Set when the open command must be given up, and cleared before the next begins."""
        state = RobotState.AVAILABLE if available else RobotState.UNAVAILABLE
        self.__protocol = ControllerProtocol(
            robot, uuid.uuid4().hex, self.__begin, self.__stop, tool, state
        )
        self.__said: Status | None = None
        self.__link = _Link.of(node)
        clock, group = timer_clock(node), self.__link.group
        self.__alarm = Alarm(node, self.__tick, clock, group)
        node.create_timer(heartbeat_period, self.__beat, callback_group=group, clock=clock)
        self.__link.add(self)

    def execute(self, command: DispatchCommand) -> Result:
        """Do the operation, on a thread of its own, and return how it ended.

        An exception counts as ``STOPPED``, since nobody then knows where the robot is.
        """
        raise NotImplementedError(f"{type(self).__name__} must define execute or begin")

    def change_tool(self, command: DispatchCommand) -> Result:
        """Mount ``command.tool``. It is called as ``execute`` is.

        Unless it succeeds, the tool is unknown afterwards. If you do know it, set ``tool``.
        """
        self.tool = self.tool  # Nothing has moved.
        return RobotStatus.FAILED, "this controller cannot change tools"

    def move(self, command: DispatchCommand) -> Result:
        """Go to the waiting point of ``places_of(command).to_place``, clear of every resource.

        It is called as ``execute`` is. A robot that lacks it travels as part of its operations.
        """
        return RobotStatus.SUCCEEDED

    def stop(self, command: DispatchCommand) -> None:
        """Make the robot give up, and return at once. The command stays open until its result."""

    def begin(self, command: DispatchCommand) -> None:
        """Start an operation or a tool change, on the executor's thread, and return at once."""
        work = self.change_tool if command.kind == DispatchCommand.CHANGE_TOOL else self.execute
        threading.Thread(target=self.__work, args=(work, command), daemon=True).start()

    def begin_move(self, command: DispatchCommand) -> None:
        """What ``begin`` is to ``execute``, this is to ``move``. No move is given to ``begin``."""
        threading.Thread(target=self.__work, args=(self.move, command), daemon=True).start()

    def remaining(self) -> float:
        """Seconds until the running command ends, if the robot knows; else 0."""
        return 0.0

    def finish(self, command: DispatchCommand, result: int | Finding, detail: str = "") -> None:
        """Report a command's result. Only the first counts. ``STOPPED`` also reports ``FAULT``."""
        if isinstance(result, Finding):
            detail = detail_of(result)
            result = CommandState.SUCCEEDED
        with self.__changing():
            self.__protocol.finish(command.command_id, CommandState(result), detail)

    def set_state(self, state: int, detail: str = "") -> None:
        """Report ``RobotStatus.AVAILABLE``, ``UNAVAILABLE`` or ``FAULT``.

        ``AVAILABLE`` after a start or a ``STOPPED`` says that the robot is clear of every resource.
        """
        with self.__changing():
            self.__protocol.set_state(RobotState(state), detail)

    @property
    def tool(self) -> str:
        """The mounted tool. It is empty if that is not known. Set it when it is changed by hand."""
        return self.__protocol.tool

    @tool.setter
    def tool(self, tool: str) -> None:
        with self.__changing():
            self.__protocol.tool = tool

    def _hear_command(self, command: Command) -> None:
        with self.__changing():
            self.__protocol.receive(now_ms(self.node), command)
            self.__set_alarm()

    def _hear_status(self, now: int, status: Status) -> None:
        # A node of 64 robots comes here 64 times for each status, so the usual case is kept cheap.
        with self.__link.lock:
            before = self.__protocol.command_state
            self.__protocol.hear_partner(now, status)
            if self.__protocol.command_state != before:
                self.__report_change()

    def _say(self, message: RobotStatus) -> None:
        self.__link.statuses.publish(message)

    @contextmanager
    def __changing(self) -> Iterator[None]:
        with self.__link.lock:
            yield
            self.__report_change()

    def __report_change(self) -> None:
        # Before the first heartbeat, a subclass may still be in its constructor.
        if self.__said is not None and self.__protocol.status() != self.__said:
            self.__report()

    def __report(self) -> None:
        self.__said = self.__protocol.status()
        message = conversions.status_to_message(self.__said)
        if self.__said.command_state == CommandState.RUNNING:
            message.remaining = float(self.remaining())
        if self.node.context.ok():
            self._say(message)

    def __beat(self) -> None:
        with self.__link.lock:
            self.__protocol.tick(now_ms(self.node))
            self.__report()

    def __tick(self) -> None:
        with self.__changing():
            self.__protocol.tick(now_ms(self.node))
            self.__set_alarm()

    def __set_alarm(self) -> None:
        wake = self.__protocol.wake_ms
        self.__alarm.set(None if wake is None else wake - now_ms(self.node))

    def __begin(self, command: Command) -> None:
        self.stopping.clear()
        message = conversions.command_to_message(command)
        with self.__stopped_on_error(message):
            (self.begin_move if command.kind == CommandKind.MOVE else self.begin)(message)

    def __stop(self, command: Command) -> None:
        self.stopping.set()
        message = conversions.command_to_message(command)
        with self.__stopped_on_error(message):
            self.stop(message)

    def __work(self, work: Callable[[DispatchCommand], Result], command: DispatchCommand) -> None:
        with self.__stopped_on_error(command):
            result = work(command)
            code, detail = result if isinstance(result, tuple) else (result, "")
            if code == RobotStatus.SUCCEEDED and isinstance(detail, Finding):
                code = detail
            codes = range(RobotStatus.SUCCEEDED, RobotStatus.STOPPED + 1)
            if not isinstance(code, Finding) and code not in codes:
                raise TypeError(f"{work.__name__} returned {result!r}, which is not a result")
            self.finish(command, code, str(detail))

    @contextmanager
    def __stopped_on_error(self, command: DispatchCommand) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.node.get_logger().error(loggable(f"robot {self.robot}: {traceback.format_exc()}"))
            self.finish(command, RobotStatus.STOPPED, f"{type(error).__name__}: {error}")


class _Link:
    """The topics, shared by a node's controllers so that each message is read once."""

    _ATTRIBUTE = "_rulega_ros_link"

    def __init__(self, node: Node) -> None:
        # One lock for all, so that a controller may call another without a deadlock.
        self.lock = threading.RLock()
        self.group = MutuallyExclusiveCallbackGroup()
        self.statuses = node.create_publisher(
            RobotStatus, "robot_status", qos.ROBOT_STATUS_PUBLISHER
        )
        self._node = node
        self._controllers: dict[str, Controller] = {}
        Inbox(node, DispatchCommand, "dispatch", qos.DISPATCH, self._hear_commands, self.group)
        profile = qos.ROBOT_STATUS_SUBSCRIBER
        Inbox(node, RobotStatus, "robot_status", profile, self._hear_statuses, self.group)

    @classmethod
    def of(cls, node: Node) -> _Link:
        if not hasattr(node, cls._ATTRIBUTE):
            setattr(node, cls._ATTRIBUTE, cls(node))
        return getattr(node, cls._ATTRIBUTE)

    def add(self, controller: Controller) -> None:
        if controller.robot in self._controllers:
            raise ValueError(f"this node has a controller for {controller.robot!r} already")
        self._controllers = {**self._controllers, controller.robot: controller}

    def _hear_commands(self, messages: Iterable[DispatchCommand]) -> None:
        for message in messages:
            if controller := self._controllers.get(message.robot):
                controller._hear_command(conversions.command_from_message(message))

    def _hear_statuses(self, messages: Iterable[RobotStatus]) -> None:
        for status in map(conversions.status_from_message, messages):
            now = now_ms(self._node)
            for controller in self._controllers.values():
                controller._hear_status(now, status)
