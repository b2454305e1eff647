"""Runs a node as a program that ends cleanly on Ctrl-C and SIGTERM."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.executors import Executor, ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from rulega_ros.model.errors import InputError
from rulega_ros.nodes.transport import receiving_by_udp

__all__ = ["run_node"]

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run_node(make_node: Callable[[], Node], args: Sequence[str] | None = None) -> int:
    """Spin the node until a signal comes, then destroy it. Returns the program's exit status.

    ROS still works during ``destroy_node``, so a node can say a last word there. An InputError is
    printed and gives 2. A callback ends the program by raising SystemExit.
    """
    return run_briskly(make_node, args, grace=None)


def run_briskly(
    make_node: Callable[[], Node],
    args: Sequence[str] | None,
    *,
    grace: float | None,
    make_executor: Callable[[], Executor] = SingleThreadedExecutor,
) -> int:
    """``grace`` seconds after a signal, the process ends even if it has not finished tidying up."""
    ending = threading.Event()
    if grace is not None:
        threading.Thread(target=_cut_short, args=(ending, grace), daemon=True).start()
    for number in _SIGNALS:
        signal.signal(number, lambda *_: ending.set())
    try:
        with receiving_by_udp():
            _start_ros(args)
            node = make_node()
        try:
            executor = make_executor()
            _spin(node, executor, ending)
        finally:
            node.destroy_node()
        if isinstance(executor, SingleThreadedExecutor):
            # Left to the collector, it may outlive its guard condition and print a traceback.
            executor.shutdown(timeout_sec=0)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        # Under ros2 launch a second signal follows, and Python's exit would unhook our handler.
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0


def _cut_short(ending: threading.Event, grace: float) -> None:
    ending.wait()
    # Python's own exit would first search all of a large plan for garbage.
    gc.freeze()
    time.sleep(grace)
    os._exit(0)


def _start_ros(args: Sequence[str] | None) -> None:
    words = None if args is None else list(args)
    try:
        # rclpy's own handlers shut ROS down under the feet of whichever callback is running.
        rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {error}") from None


def events_executor() -> Executor:
    """Its turns cost the same however large the node is. It knows no guard conditions."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # Early releases of Jazzy.
        return SingleThreadedExecutor()
    return EventsExecutor()


def _spin(node: Node, executor: Executor, ending: threading.Event) -> None:
    executor.add_node(node)
    # Without a timeout the events executor spins for ever, and calls nothing.
    timeout = None if isinstance(executor, SingleThreadedExecutor) else 1.0
    with _on_signal(lambda: executor.create_task(lambda: None)):
        try:
            while not ending.is_set() and rclpy.ok():
                executor.spin_once(timeout_sec=timeout)
        except ExternalShutdownException:
            pass


@contextmanager
def _on_signal(wake: Callable[[], None]) -> Iterator[None]:
    """Python runs a signal's handler only once the main thread is out of ROS's wait."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)

    def watch() -> None:
        while os.read(reading, 1):
            wake()

    watcher = threading.Thread(target=watch, name="signals", daemon=True)
    watcher.start()
    before = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        os.close(writing)
        watcher.join(timeout=0.2)
        os.close(reading)
