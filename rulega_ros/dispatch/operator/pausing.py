"""The verbs that pause the cell and let it go on."""

from __future__ import annotations

from rulega_ros.dispatch.execution.interlock import needs_vouching
from rulega_ros.dispatch.operator.desk import Desk, verb


@verb("pause")
def pause(desk: Desk) -> str:
    if desk.live.interlock.paused:
        return "the cell is paused already"
    desk.live.interlock.pause()
    return "paused; commands that are running will finish"


@verb("resume")
def resume(desk: Desk) -> str:
    """It also vouches for a robot that stopped or fell silent in a command the journal lacks."""
    vouched = [robot for robot in desk.live.robots.values() if needs_vouching(robot)]
    if not (desk.live.interlock.paused or vouched):
        return "the cell is not paused"
    for robot in vouched:
        robot.link.vouch()
    desk.live.interlock.resume()
    names = ", ".join(robot.name for robot in vouched)
    return (
        f"resumed; the scheduler now counts {names} as clear of every zone"
        if vouched
        else "resumed"
    )
