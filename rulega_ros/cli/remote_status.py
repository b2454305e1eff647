"""``rulega status``: once or watching, on a terminal, in a pipe or as JSON."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from rich.console import Console, Group
from rich.live import Live

from rulega_ros.cli.outputs import show
from rulega_ros.views.dashboard.document import to_document
from rulega_ros.views.dashboard.link import NoAnswer, Reading
from rulega_ros.views.dashboard.terminal import status_parts

if TYPE_CHECKING:
    from rulega_ros.nodes.client.connection import CellClient

_REFRESH_SECONDS = 0.5


def show_status(cell: CellClient, *, watch: bool, as_json: bool) -> int:
    reading = cell.first_reading()
    if not watch:
        _print(cell, reading, as_json)
        if not reading.connected:
            raise NoAnswer("the scheduler does not answer, so this may be out of date")
        return 0
    with suppress(KeyboardInterrupt):
        if sys.stdout.isatty() and not as_json:
            _fill_screen(cell)
        for reading in _changes(cell):
            _print(cell, reading, as_json)
            print(end="" if as_json else "\n", flush=True)
    return 0


def _print(cell: CellClient, reading: Reading, as_json: bool) -> None:
    if not as_json:
        show(status_parts(reading, cell.namespace))
    elif reading.snapshot:
        document = to_document(replace(reading.snapshot, now_ms=reading.now_ms))
        print(json.dumps({"connected": reading.connected, **document}))


def _changes(cell: CellClient) -> Iterator[Reading]:
    last = Reading()
    while True:
        reading = cell.read()
        if replace(reading, now_ms=0) != last:
            yield reading
        last = replace(reading, now_ms=0)
        time.sleep(_REFRESH_SECONDS)


def _fill_screen(cell: CellClient) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    with Live(console=console, screen=True, auto_refresh=False) as live:
        while True:
            parts = status_parts(cell.read(), cell.namespace, most_tasks=console.height)
            live.update(Group(*parts), refresh=True)
            time.sleep(_REFRESH_SECONDS)
