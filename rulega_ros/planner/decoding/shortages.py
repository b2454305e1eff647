"""Words for why an operation found no time, where no span, resource or window was in its way."""

from __future__ import annotations

from rulega_ros.planner.problem.instance import Instance


def likely_shortage(instance: Instance, operation: int) -> str:
    name = repr(instance.operations[operation].id)
    robots, forms = instance.robots_of(operation), instance.forms.of(operation)
    tools = {instance.changeovers.of_form[form] for form in forms}
    if robots and all(_is_never_changed(instance, each, tools) for each in robots):
        machines = _names(instance, robots)
        return (
            f"{name} needs a tool change on {machines}, and no working time is long enough for it"
        )
    if robots and all(map(instance.calendars.ends, robots)):
        return f"the last shift of {_names(instance, robots)} ends before {name} is done"
    if any(instance.stock.takes.span(form) for form in forms):
        return f"{name} has too little stock, no room for what it gives, or no robot"
    return f"no robot can reach {name}, or has time for it between its breaks"


def _is_never_changed(instance: Instance, robot: int, tools: set[int]) -> bool:
    """Whether it lacks these tools, and each change outlasts the hours that there are for it."""
    changeovers = instance.changeovers
    if not tools.isdisjoint((0, changeovers.mounted[robot])):
        return False
    helpers = changeovers.changers.items(robot) if changeovers.needs_changer[robot] else [robot]
    longest = max((instance.calendars.longest([robot, each]) for each in helpers), default=-1)
    return all(changeovers.quickest_to(robot, tool) > longest for tool in tools)


def _names(instance: Instance, robots: list[int]) -> str:
    return " or ".join(instance.robot_names[each] for each in dict.fromkeys(robots))
