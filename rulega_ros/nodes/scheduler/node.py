"""The scheduler: a lifecycle node that hears tasks and robots, plans, and sends commands."""

from __future__ import annotations

import gc
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from rulega_ros.dispatch.journal import JournalError
from rulega_ros.model.errors import InputError
from rulega_ros.model.values import loggable
from rulega_ros.nodes import parameters
from rulega_ros.nodes.released.services import OneVerbServices
from rulega_ros.nodes.running import run_briskly
from rulega_ros.nodes.scheduler.configuration import declare_all, read_configuration
from rulega_ros.nodes.scheduler.controls import Controls
from rulega_ros.nodes.scheduler.diagnostics import diagnose
from rulega_ros.nodes.scheduler.engine import Engine
from rulega_ros.nodes.scheduler.enquiries import Enquiries
from rulega_ros.nodes.scheduler.intake import Intake
from rulega_ros.nodes.scheduler.run_task import RunTaskServer
from rulega_ros.nodes.timing import steady_clock

_SUCCESS, _FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE
_SWITCH_INTERVAL = 0.0002
"""A search's Python parts keep the executor waiting this long each time that it wants the GIL."""
_GRACE = 0.7
"""Seconds from a signal to the end, whatever is under way: the journal is safe at any time."""


class Scheduler(LifecycleNode):
    """Configured, it takes tasks and statuses; active, it also sends new commands.

    With ``autostart``, the constructor raises InputError if the node cannot be configured.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("scheduler", **options)
        self._engine: Engine | None = None
        self._intake: Intake | None = None
        self._controls: Controls | None = None
        self._released: OneVerbServices | None = None
        self._enquiries: Enquiries | None = None
        self._run_task = RunTaskServer(self)
        self._why_not = ""
        declare_all(self)
        self.add_on_set_parameters_callback(self._check_change)
        for service in self.services:
            service.callback = self._surviving(service.callback)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_timer(1.0, self._every_second, clock=steady_clock())
        self._autostarting = parameters.read(self, "autostart", bool)
        if self._autostarting:
            if self.trigger_configure() != _SUCCESS:
                self.destroy_node()
                raise InputError(self._why_not)
            self.trigger_activate()
            self._autostarting = False

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            configuration = read_configuration(self)
            self._engine = Engine(self, configuration, active=False, on_tasks=self._run_task.hear)
        except Exception as error:
            # rclpy would swallow it without a word.
            expected = isinstance(error, InputError | JournalError)
            self._why_not = loggable(str(error) if expected else traceback.format_exc())
            if not self._autostarting:
                self.get_logger().error(self._why_not)
            return _FAILURE
        self._why_not = ""
        self._intake = Intake(self, self._engine)
        self._controls = Controls(self, self._engine, self._intake)
        self._released = OneVerbServices(self, self._engine)
        self._enquiries = Enquiries(self, self._engine)
        self._run_task.attach(self._intake)
        robots, journal = len(configuration.cell.robots), configuration.journal
        self.get_logger().info(loggable(f"a cell of {robots} robot(s), with the journal {journal}"))
        return _SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._set_active(True)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._set_active(False)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._close()

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._set_active(False)
        return self._close()

    def on_error(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._close()

    def destroy_node(self) -> None:
        self._close()
        self._run_task.destroy()
        super().destroy_node()

    def _set_active(self, active: bool) -> TransitionCallbackReturn:
        if self._engine:
            self._engine.set_active(active)
        return _SUCCESS

    def _close(self) -> TransitionCallbackReturn:
        self._run_task.detach()
        # The intake answers whoever still waits for it, and needs the service `operate` for that.
        for part in (self._enquiries, self._released, self._intake, self._controls, self._engine):
            if part:
                part.close()
        self._enquiries = self._released = self._controls = self._intake = self._engine = None
        return _SUCCESS

    def _every_second(self) -> None:
        if self._engine:
            self._engine.look_around()
        self._diagnostics.publish(diagnose(self, self._engine, self._why_not))

    def _check_change(self, changes: list[Parameter]) -> SetParametersResult:
        """Saying yes to a value that is never read would mislead."""
        for change in changes:
            if self._engine and change.value != self.get_parameter_or(change.name, change).value:
                reason = (
                    f"{change.name} is read only when the node is configured: deactivate it "
                    "and clean it up first"
                )
                return SetParametersResult(successful=False, reason=reason)
        return SetParametersResult(successful=True)

    def _surviving(self, serve: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        """rclpy's own services raise on some requests, such as activating an active node."""

        def serve_or_decline(request: Any, response: Any) -> Any:
            try:
                return serve(request, response)
            except Exception as error:
                self.get_logger().warning(loggable(f"declined a request: {error}"))
                return type(response)()

        return serve_or_decline


def _start() -> Scheduler:
    sys.setswitchinterval(_SWITCH_INTERVAL)
    # Or each full collection would walk all that is imported, in the middle of some re-plan.
    gc.freeze()
    # A full collection also walks all open work, with every thread stopped, so it must be rare.
    gc.set_threshold(700, 10, 1000)
    return Scheduler()


def main(args: Sequence[str] | None = None) -> int:
    return run_briskly(_start, args, grace=_GRACE)
