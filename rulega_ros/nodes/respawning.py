"""For launch files: starts a node again when it ends, unless it has refused its input.

Launch's own ``respawn`` does not look at the exit status, so it would loop on a bad file.
"""

from __future__ import annotations

import time
from functools import partial
from typing import Any

from launch.actions import ExecuteProcess, LogInfo, TimerAction  # type: ignore[import]

_REFUSED_INPUT = 2
_FIRST_WAIT, _LONGEST_WAIT = 1.0, 30.0
_STEADY_SECONDS = 60.0
"""A node that has run for this long is not in a loop of crashes."""


def respawn(event: Any, context: Any, *, last_wait: float = 0, started_at: float = 0) -> list[Any]:
    """Pass it as a node's ``on_exit``. The wait doubles while the node keeps ending early."""
    if context.is_shutdown:
        return []
    name = event.process_name.rpartition("-")[0]
    if event.returncode == _REFUSED_INPUT:
        return [
            LogInfo(
                msg=(f"the {name} is not started again: correct its error, and launch it again")
            )
        ]
    is_looping = last_wait > 0 and time.monotonic() - started_at < _STEADY_SECONDS
    wait = min(2 * last_wait, _LONGEST_WAIT) if is_looping else _FIRST_WAIT
    # The same command line, since a namespace or an argument of an outer file is out of scope now.
    again = ExecuteProcess(
        cmd=event.cmd,
        cwd=event.cwd,
        env=event.env,
        name=name,
        output="screen",
        on_exit=partial(respawn, last_wait=wait, started_at=time.monotonic() + wait),
    )
    return [
        LogInfo(msg=f"the {name} has ended, and is started again in {wait:g} s"),
        TimerAction(period=wait, actions=[again]),
    ]
