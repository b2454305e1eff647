"""Every verb of an operator. docs/contributing.md says how to add one."""

from __future__ import annotations

from rulega_ros.model.requests import RESOLUTIONS
from rulega_ros.verbs.declaration import Argument, Role, Route, Rule, Verb
from rulega_ros.verbs.kinds import (
    Choice,
    Data,
    DueTime,
    Length,
    Moment,
    Several,
    Switch,
    Text,
    Whole,
)

MAX_COPIES = 10_000

VERBS: dict[str, Verb] = {}
"""By name, in the order in which ``rulega --help`` lists them."""


def _declare(verb: Verb) -> Verb:
    VERBS[verb.name] = verb
    return verb


_TASK = Argument("task", Text(), noun="the task id", placeholder="TASK_ID")
_OPERATION = Argument("operation", Text(), noun="the operation id", placeholder="OPERATION_ID")
_RESOURCE = Argument("resource", Text(), noun="the resource's name", placeholder="NAME")
_IN_SERVICE = Argument("in_service", Switch("out", "in"))
_KEEP = "the product stays in the cell, so the equipment that holds it goes out of service"
_PRIORITY = Argument(
    "priority",
    Whole(1 - 2**31),
    help="work with a higher number goes first",
    default=None,
    noun="the priority",
)
_DUE = Argument(
    "due",
    DueTime(),
    help="a length of time from now, HH:MM, a date and time, or none",
    default="",
    noun="the due time",
)

SUBMIT = _declare(
    Verb(
        "submit",
        "send tasks to a running cell",
        arguments=(
            Argument("text", Text(), help="a task file in YAML or JSON", noun="the text"),
            Argument(
                "id",
                Text(),
                help="use this id instead of the file's",
                default="",
                noun="the task id",
            ),
            Argument(
                "count",
                Whole(1, MAX_COPIES),
                help="send N copies, numbered ID-1 to ID-N",
                default=1,
                noun="the number of copies",
            ),
        ),
        roles=(Role.ORDER_SYSTEM,),
        examples="""\
  rulega submit gearbox.yaml
  rulega submit parts.xlsx --id order-17
  rulega submit gearbox.yaml --id lot7 --count 10    lot7-1 to lot7-10

Each task id runs only once, however often it is sent. To make another, use a new id.""",
    )
)

CANCEL = _declare(
    Verb(
        "cancel",
        "cancel a task or an order",
        arguments=(
            Argument("tasks", Several(Text()), noun="the task id", placeholder="ID"),
            Argument("keep", Switch(), help=_KEEP, default=False),
            Argument(
                "abort", Switch(), help="also stop an order's pieces that have begun", default=False
            ),
        ),
        routes=(
            Route("DELETE", "/v1/tasks/{id}", "cancelTask", summary="Cancel a task", body=()),
            Route(
                "POST",
                "/v1/tasks/{id}/cancel",
                "stopTask",
                summary="Cancel a task; with keep, what it holds goes out of service",
            ),
            Route(
                "POST",
                "/v1/cancel",
                "cancelTasks",
                summary="Cancel several tasks at once, so that none of them begins meanwhile",
            ),
            Route(
                "DELETE",
                "/v1/orders/{id}",
                "cancelOrder",
                summary="Cancel an order; its pieces that have begun are finished",
                body=(),
                of_order=True,
            ),
            Route(
                "POST",
                "/v1/orders/{id}/cancel",
                "stopOrder",
                summary="Cancel an order; with abort, its pieces that have begun are stopped",
                of_order=True,
            ),
        ),
        roles=(Role.ORDER_SYSTEM,),
        examples="""\
  rulega cancel gearbox-17
  rulega cancel lot7            the order's pieces that have begun are finished
  rulega cancel lot7 --abort    they are stopped""",
    )
)

ORDER = _declare(
    Verb(
        "order",
        "order a number of good pieces of a product",
        arguments=(
            Argument(
                "id", Text(), help="its pieces are ID-1, ID-2, ...", noun="the order id", named=True
            ),
            Argument(
                "product", Text(), help="a product that the cell file lists", noun="the product"
            ),
            Argument("count", Whole(1), help="how many good pieces", noun="the count", named=True),
            _PRIORITY,
            _DUE,
            Argument(
                "data",
                Data(),
                help="data that is added to every payload, under order.data",
                default={},
                noun="the data",
                spelling="--set",
            ),
        ),
        routes=(
            Route(
                "PUT",
                "/v1/orders/{id}",
                "placeOrder",
                summary="Order good pieces of a product; a repeated request makes no second order",
                creates=True,
            ),
        ),
        roles=(Role.ORDER_SYSTEM,),
        examples="""\
  rulega order pump --count 200 --id lot7 --due 14:00
  rulega order pump --count 5 --id rush --priority 9 --set colour=red --set customer=Acme

A scrapped piece is replaced. An order is made once, however often it is sent.""",
    )
)

PAUSE = _declare(
    Verb(
        "pause",
        "start nothing new; commands that are running will finish",
        routes=(Route("POST", "/v1/pause", "pause"),),
        examples="  rulega pause",
    )
)

RESUME = _declare(
    Verb(
        "resume",
        "continue after a pause",
        routes=(Route("POST", "/v1/resume", "resume"),),
        examples="  rulega resume",
    )
)

RESOLVE = _declare(
    Verb(
        "resolve",
        "answer an alarm about an operation, such as one that is in doubt or stuck",
        arguments=(
            _TASK,
            _OPERATION,
            Argument("resolution", Choice(RESOLUTIONS), noun="the resolution"),
            Argument("keep", Switch(), help=f"with abandon: {_KEEP}", default=False),
        ),
        routes=(
            Route(
                "POST",
                "/v1/tasks/{id}/operations/{operation}/resolve",
                "resolveOperation",
                summary="Settle an operation that needs an operator, and say that its robots are "
                "clear",
            ),
        ),
        examples="""\
  rulega resolve gearbox-17 cover done       it is done; the task continues
  rulega resolve gearbox-17 cover again      do it again from its start
  rulega resolve gearbox-17 cover abandon    give up; the task fails
  rulega resolve shaft-3 turn back           repeat the earlier operations that the alarm lists
  rulega resolve shaft-3 turn moved lathe2   the part is now in that robot, or at that place
  rulega resolve lid-8 place late            run it although its window has closed

Check the cell first: each of these opens the operation's zones for other robots.""",
    )
)

RELOCATE = _declare(
    Verb(
        "relocate",
        "say which robot or place now has the part that an operation waits for",
        arguments=(
            _TASK,
            _OPERATION,
            Argument("place", Text(), help="a robot or a place", noun="the place"),
        ),
        routes=(Route("POST", "/v1/tasks/{id}/operations/{operation}/relocate", "relocatePart"),),
    )
)

SET_OUTCOME = _declare(
    Verb(
        "set_outcome",
        "give the outcome of an inspection, when the scheduler asks for it",
        arguments=(_TASK, _OPERATION, Argument("outcome", Text(), noun="the outcome")),
        routes=(Route("POST", "/v1/tasks/{id}/operations/{operation}/outcome", "setOutcome"),),
        examples="  rulega set-outcome lot7-12 test leak",
    )
)

SET_STOCK = _declare(
    Verb(
        "set_stock",
        "correct the level of a stock",
        arguments=(
            Argument("stock", Text(), noun="the stock's name", placeholder="NAME"),
            Argument("level", Whole(), help="the whole amount that is there now", noun="the level"),
        ),
        routes=(Route("PUT", "/v1/stock/{name}", "setStock"),),
        roles=(Role.ORDER_SYSTEM,),
        examples="  rulega set-stock screws 200",
    )
)

SET_RESOURCE = _declare(
    Verb(
        "set_resource",
        "say how many units of a resource are in service",
        arguments=(_RESOURCE, Argument("units", Whole())),
        routes=(Route("PUT", "/v1/resources/{resource}", "setResource"),),
        examples="""\
  rulega set-resource fixture 1        only fixture 0 is used from now on
  rulega set-resource centre_zone 0    no more robots are sent in
  rulega set-resource fixture --unit 0 out
  rulega set-resource fixture --unit 0 in""",
    )
)

SET_UNIT = _declare(
    Verb(
        "set_unit",
        "take one unit, numbered from 0, out of service, or bring it back",
        arguments=(
            _RESOURCE,
            Argument(
                "unit",
                Whole(0, 999_999_999),
                help="the number of one unit, counted from 0",
                noun="the unit",
            ),
            _IN_SERVICE,
        ),
        routes=(Route("PUT", "/v1/resources/{resource}/units/{unit}", "setUnit"),),
    )
)

SET_ROBOT = _declare(
    Verb(
        "set_robot",
        "take a robot out of service, or bring it back",
        arguments=(
            Argument("robot", Text(), noun="the robot's name", placeholder="NAME"),
            _IN_SERVICE,
            Argument(
                "at",
                Moment(),
                help="when the outage begins: HH:MM, or a date and time (default: now)",
                default="",
                noun="the time",
            ),
            Argument(
                "for",
                Length(),
                help="how long the outage lasts, such as 90, 20min or 2h",
                default="",
                noun="the length",
            ),
        ),
        rules=(
            Rule(
                lambda given: given["for"] == "" or not given["in_service"],
                "'for' is allowed only when in_service is false",
                "only 'out' takes a length of time",
            ),
        ),
        routes=(Route("PUT", "/v1/robots/{robot}", "setRobot"),),
        examples="""\
  rulega set-robot left out                          its open command finishes
  rulega set-robot left out --at 14:00 --for 30min   work is planned around it
  rulega set-robot left out --at "2027-01-04 06:00"
  rulega set-robot left in                           also cancels its planned outages""",
    )
)

UPDATE = _declare(
    Verb(
        "update",
        "change the priority or due time of a task or an order, or an order's count",
        arguments=(
            Argument("task", Text(), noun="the task id", placeholder="ID"),
            _PRIORITY,
            _DUE,
            Argument(
                "count",
                Whole(1),
                help="the total number of good pieces of an order",
                default=None,
                noun="the count",
            ),
        ),
        rules=(
            Rule(
                lambda given: (given["priority"], given["due"], given["count"]) != (None, "", None),
                "give a priority, a due time or both; an order also takes a count",
                "give --priority, --due or both; an order also takes --count",
            ),
        ),
        routes=(
            Route(
                "PATCH",
                "/v1/tasks/{id}",
                "updateTask",
                summary="Change a task's priority or due time",
                body=("priority", "due"),
            ),
            Route(
                "PATCH",
                "/v1/orders/{id}",
                "updateOrder",
                summary="Change an order's priority, due time or count",
                of_order=True,
            ),
        ),
        roles=(Role.ORDER_SYSTEM,),
        examples="""\
  rulega update gearbox-17 --priority 5
  rulega update gearbox-17 --due 20min    from now; or 14:30, "2027-01-04 06:00", or none
  rulega update lot7 --count 250""",
    )
)

RELOAD = _declare(
    Verb(
        "reload",
        "read the cell file and the controllers files again",
        routes=(Route("POST", "/v1/reload", "reload"),),
        examples="  rulega reload",
    )
)
