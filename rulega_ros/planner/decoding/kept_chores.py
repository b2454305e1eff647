"""Keeps an old plan's refills and tool changes in their places, as far as they are still needed.

Left to the decoder, each would come just before the work that needs it, which may then wait.
"""

from __future__ import annotations

from collections.abc import Mapping

from rulega_ros.model.plan import Assignment, Refill, ToolChange
from rulega_ros.planner.decoding.chores import chore_number
from rulega_ros.planner.problem.data import ProblemData
from rulega_ros.planner.problem.instance import Instance


def kept_chores(data: ProblemData, old: Mapping[int, Assignment]) -> dict[int, int]:
    """``old`` is by operation, in order. Returns the chore that each of them is to host."""
    instance: Instance = data.instance
    if not instance.has_chores:
        return {}
    robots = {name: number for number, name in enumerate(instance.robot_names)}
    stock, tools = instance.stock, instance.changeovers
    steps, hosted = list(old.items()), {}
    for position, (number, each) in enumerate(steps):
        if isinstance(change := each.follows, ToolChange) and change.robot in robots:
            machine, helper = robots[change.robot], robots.get(change.by, len(robots))
            later = (step for step in steps[position:] if change.robot in step[1].robots)
            is_able = helper == len(robots) or helper in tools.changers.items(machine)
            if is_able and (user := next(later, None)) and _tool_of(instance, *user) == change.tool:
                hosted[number] = chore_number(data, machine, tools.numbers[change.tool], helper)
    for feeder, refilling in stock.refills.items():
        for number, refill in _needed_refills(instance, feeder, steps).items():
            helper = robots.get(refill.robots[0], -1) if refill.robots else -1
            able = instance.forms.options.items(instance.size + refilling.seat)
            helper = helper if refilling.seat >= 0 and helper in able else len(robots)
            hosted[number] = chore_number(data, len(robots) + feeder, 0, helper)
    return hosted


def _tool_of(instance: Instance, number: int, planned: Assignment) -> str:
    operation = instance.operations[number]
    way = planned.way if operation.ways else None
    tool = (
        operation.tool
        if way is None or operation.ways[way].tool is None
        else operation.ways[way].tool
    )
    return tool if tool and tool in instance.changeovers.numbers else ""


def _needed_refills(
    instance: Instance, feeder: int, steps: list[tuple[int, Assignment]]
) -> dict[int, Refill]:
    """By host: those without which the feeder would run empty before the next."""
    stock, name = instance.stock, instance.stock.names[feeder]
    level = stock.capacity[feeder] if feeder in stock.refilled_at else stock.level[feeder]
    needed: dict[int, Refill] = {}
    latest: tuple[int, Refill] | None = None
    since_latest = 0
    for number, each in steps:
        if isinstance(each.follows, Refill) and each.follows.stock == name:
            latest, since_latest = (number, each.follows), 0
        operation = instance.operations[number]
        own = operation.ways[each.way].takes if each.way is not None and operation.ways else None
        units = (operation.takes if own is None else own).get(name, 0)
        if units > level and latest and since_latest + units <= stock.capacity[feeder]:
            needed[latest[0]], level = latest[1], stock.capacity[feeder] - since_latest
        if units > level:
            level = stock.capacity[feeder]
        if latest and latest[0] in needed:
            latest = None
        level, since_latest = level - units, since_latest + units
    return needed
