"""Runs the dispatcher's searches off the executor's thread."""

from __future__ import annotations

import threading
import traceback
from collections import deque
from collections.abc import Callable

from rclpy.node import Node

from rulega_ros.dispatch.replanning.guide import GuideSearch
from rulega_ros.dispatch.replanning.search import Search
from rulega_ros.model.plan import Plan
from rulega_ros.nodes.search_worker import SearchWorker


class Searcher:
    """``deliver`` is called on the executor's thread, with None if the search broke down."""

    def __init__(self, node: Node, deliver: Callable[[Search, Plan | None], None]) -> None:
        self._node = node
        self._deliver = deliver
        self._results: deque[tuple[Search, Plan | None]] = deque()
        self._ready = node.create_guard_condition(self._hand_over)
        self._running: tuple[Search, threading.Thread] | None = None
        self._closing = threading.Lock()
        self._closed = False
        self._worker = SearchWorker()

    @property
    def is_searching(self) -> bool:
        return self._running is not None and self._running[1].is_alive()

    def start(self, search: Search) -> None:
        if self._running:
            self._running[0].cancel.set()
        thread = threading.Thread(target=self._run, args=(search,), name="search", daemon=True)
        self._running = search, thread
        thread.start()

    def close(self) -> None:
        with self._closing:
            self._closed = True
        if self._running:
            search, thread = self._running
            search.cancel.set()
            thread.join(timeout=0.3)
        self._worker.close()
        self._node.destroy_guard_condition(self._ready)

    def _run(self, search: Search) -> None:
        plan = None
        try:
            plan = self._worker.run(search) if isinstance(search, GuideSearch) else search.run()
        except InterruptedError as error:
            if not self._closed:
                self._node.get_logger().error(f"{error}; the current plan is kept")
        except Exception:
            trace = traceback.format_exc()
            self._node.get_logger().error(f"the search failed; the current plan is kept\n{trace}")
        with self._closing:
            if not self._closed:
                self._results.append((search, plan))
                self._ready.trigger()

    def _hand_over(self) -> None:
        while self._results:
            self._deliver(*self._results.popleft())
