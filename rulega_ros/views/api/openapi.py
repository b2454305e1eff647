"""The OpenAPI description of the routes. The verbs' part is made from their declarations."""

from __future__ import annotations

import re
from dataclasses import fields
from typing import Any

from rulega_ros import __version__
from rulega_ros.history.queries import LISTS
from rulega_ros.model.causes import Cause
from rulega_ros.model.snapshot import TaskState
from rulega_ros.verbs.catalogue import SUBMIT
from rulega_ros.verbs.declaration import Argument, Role, Verb
from rulega_ros.views.api.link import StationReport
from rulega_ros.views.api.verb_routes import VerbRoute, verb_routes

Json = dict[str, Any]

_TEXT, _FLAG, _WHOLE = {"type": "string"}, {"type": "boolean"}, {"type": "integer"}
_TIME = {"type": "number", "nullable": True, "description": "Seconds on the cell's clock."}
_MEANINGS = {
    400: "The request is malformed.",
    401: "The token is missing or wrong.",
    403: (
        "The token's role may not do this, or the request comes from another site, or it needs "
        "a token."
    ),
    404: "The cell has no such thing.",
    408: "The body came too slowly.",
    409: "Refused; the message says why.",
    413: "The body is too large.",
    422: "The request cannot be used; see the reasons.",
    429: "Too many requests, listeners, open operations or open orders. Send it again later.",
    503: "No scheduler answered. The request may have taken effect.",
}
_OF_ALL, _WITH_BODY = (401, 403, 429), (400, 408, 413)
_EXAMPLE = {"task": "bracket", "operations": [{"id": "drill", "duration": 4}]}


def description(*, needs_token: bool) -> Json:
    task_file = {
        "type": "object",
        "description": "A task file; schemas/task.schema.json has its keys.",
    }
    order = _operation(
        "orderTask",
        "Submit a task; repeating the request does not run it twice",
        (409, 422, 503, *_WITH_BODY),
    )
    order["responses"] |= _of_creation()
    order["description"] = _who_may(SUBMIT)
    kinds = ("application/json", "application/yaml")
    content = {kind: {"schema": task_file, "example": _EXAMPLE} for kind in kinds}
    order["requestBody"] = {"required": True, "content": content}
    paths: dict[str, Json] = {
        "/v1/tasks/{id}": {
            "put": order,
            "get": _reading(
                "getTask", "A task, also after it has ended", _named("Task"), 404, 422, 503
            ),
        },
        "/v1/orders": {
            "get": _reading(
                "getOrders",
                "The open orders, and a few that have ended",
                _list(_named("Order")),
                503,
            )
        },
        "/v1/orders/{id}": {
            "get": _reading(
                "getOrder", "An order, also after it has ended", _named("Order"), 404, 422, 503
            )
        },
        "/v1/stock": {"get": _reading("getStock", "Each stock", _list(_named("Stock")), 503)},
        "/v1/status": {"get": _reading("getStatus", "The whole status", _named("Status"), 503)},
        "/v1/stations": {
            "get": _reading(
                "getStations", "What the stations ask people to do", _list(_named("Station"))
            )
        },
        "/v1/events": {"get": _events()},
        **_history(),
        "/metrics": {"get": _metrics()},
        "/v1/openapi.json": {"get": _reading("describe", "This description", {"type": "object"})},
    }
    for each in verb_routes():
        paths.setdefault(each.route.path, {})[each.route.method.lower()] = _verb(each)
    for path, item in paths.items():
        part = {"in": "path", "required": True, "schema": {**_TEXT, "minLength": 1}}
        item["parameters"] = [{"name": name, **part} for name in re.findall(r"{(\w+)}", path)]
    return {
        "openapi": "3.0.3",
        "info": {
            "title": "rulega_ros",
            "version": __version__,
            "description": "One assembly cell.",
        },
        "paths": paths,
        "security": [{"token": []}] if needs_token else [],
        "components": {
            "schemas": _schemas(),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _verb(each: VerbRoute) -> Json:
    route, verb = each.route, each.verb
    statuses = [409, 422, 503]
    if route.parts and not route.creates:
        statuses.append(404)
    if each.body:
        statuses += _WITH_BODY
    summary = route.summary or verb.summary[0].upper() + verb.summary[1:]
    operation = _operation(route.operation_id, summary, tuple(statuses))
    operation["responses"]["200"] = _response(
        "Done, or there was nothing to change.", _named("Answer")
    )
    operation["description"] = _who_may(verb)
    if route.creates:
        operation["responses"] |= _of_creation()
    if each.body:
        schema = _body(each.body)
        content = {"application/json": {"schema": schema}}
        operation["requestBody"] = {"required": "required" in schema, "content": content}
    return operation


def _who_may(verb: Verb) -> str:
    return f"Roles: {', '.join(role.value for role in Role if verb.allows(role))}."


def _of_creation() -> Json:
    return {
        "200": _response("It had been accepted before.", _named("Answer")),
        "201": _response("It is accepted, and saved in the journal.", _named("Answer")),
        "409": _response("The id is already used for different content.", _named("Answer")),
    }


def _body(arguments: list[Argument]) -> Json:
    properties = {each.name: each.kind.schema() for each in arguments}
    for each in arguments:
        if each.help:
            properties[each.name]["description"] = each.help
    schema = {"type": "object", "properties": properties, "additionalProperties": False}
    if required := [each.name for each in arguments if each.is_required]:
        schema["required"] = required
    return schema


def _history() -> dict[str, Json]:
    def given(*names: str) -> list[Json]:
        return [{"name": name, "in": "query", "schema": _TEXT} for name in names]

    page = _object(rows=_list({"type": "object"}), next=_WHOLE)
    report = _reading(
        "getReport", "What was done in a period of time", {"type": "object"}, 422, 503
    )
    report["responses"]["200"]["content"]["text/csv"] = {"schema": _TEXT}
    paths = {"/v1/report": {"get": report | {"parameters": given("since", "until")}}}
    for name in LISTS:
        words = name.replace("_", "-")
        operation_id = f"get{words.title().replace('-', '')}History"
        operation = _reading(operation_id, f"A page of the {words}", page, 422, 503)
        operation["responses"]["200"]["content"]["text/csv"] = {"schema": _TEXT}
        operation["parameters"] = given("task", "value", "since", "until", "after")
        paths[f"/v1/history/{name}"] = {"get": operation}
    return paths


def _metrics() -> Json:
    operation = _operation("getMetrics", "Figures for Prometheus", ())
    text = {"text/plain": {"schema": _TEXT}}
    operation["responses"]["200"] = {
        "description": "It also answers when no scheduler runs.",
        "content": text,
    }
    return operation


def _events() -> Json:
    operation = _operation("followEvents", "Server-sent events, with no gaps", (422, 503))
    stream = {"text/event-stream": {"schema": _TEXT}}
    operation["responses"]["200"] = {"description": "The stream does not end.", "content": stream}
    last = {
        "schema": {**_TEXT, "pattern": "^[0-9]{1,18}$"},
        "description": "0 starts from the oldest event.",
    }
    operation["parameters"] = [
        {"name": "Last-Event-ID", "in": "header", **last},
        {"name": "after", "in": "query", **last},
    ]
    return operation


def _reading(name: str, summary: str, schema: Json, *statuses: int) -> Json:
    operation = _operation(name, summary, statuses)
    operation["responses"]["200"] = _response(f"{summary}.", schema)
    return operation


def _operation(name: str, summary: str, statuses: tuple[int, ...]) -> Json:
    answer = _named("Answer")
    responses = {str(n): _response(_MEANINGS[n], answer) for n in sorted({*statuses, *_OF_ALL})}
    return {"operationId": name, "summary": summary, "responses": responses}


def _response(meaning: str, schema: Json) -> Json:
    return {"description": meaning, "content": {"application/json": {"schema": schema}}}


def _named(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _list(item: Json) -> Json:
    return {"type": "array", "items": item}


def _object(**properties: Json) -> Json:
    """A later release may add keys."""
    return {"type": "object", "properties": properties, "required": list(properties)}


def _schemas() -> Json:
    units = {"type": "object", "additionalProperties": _WHOLE}
    answer = _object(success=_FLAG, message=_TEXT)
    cause = {**_TEXT, "enum": [each.value for each in Cause]}
    answers = _list(_object(success=_FLAG, message=_TEXT, cause=cause))
    answer["properties"] |= {"reasons": _list(_TEXT), "answers": answers}
    station = {each.name: _FLAG if each.type == "bool" else _TEXT for each in fields(StationReport)}
    station |= {"outcomes": _list(_TEXT), "values": _list(_object(name=_TEXT, kind=_TEXT))}
    robot = dict.fromkeys(("name", "state", "tool", "task", "operation", "detail"), _TEXT)
    counts = dict.fromkeys(("capacity", "in_service", "in_use"), _WHOLE)
    work = dict.fromkeys(("task", "id", "state", "tool", "reason"), _TEXT)
    state = {**_TEXT, "enum": [each.name.lower() for each in TaskState]}
    pieces = dict.fromkeys(("count", "made", "scrapped", "abandoned", "open_pieces"), _WHOLE)
    return {
        "Answer": answer,
        "Order": _object(
            id=_TEXT,
            product=_TEXT,
            state=state,
            reason=_TEXT,
            **pieces,
            priority=_WHOLE,
            expected_finish=_TIME,
            due=_TIME,
            late=_FLAG,
        ),
        "Stock": _object(
            name=_TEXT,
            level=_WHOLE,
            capacity={**_WHOLE, "nullable": True},
            coming=_WHOLE,
            runs_out=_TIME,
            refilled=_TIME,
            is_short=_FLAG,
            warning=_TEXT,
        ),
        "Station": _object(**station),
        "Task": _object(
            id=_TEXT,
            state=state,
            reason=_TEXT,
            operations_done=_WHOLE,
            operations_total=_WHOLE,
            priority=_WHOLE,
            expected_finish=_TIME,
            due=_TIME,
            late=_FLAG,
            holds=units,
        ),
        "Status": _object(
            now=_TIME,
            revision=_WHOLE,
            reason=_TEXT,
            finish=_TIME,
            lower_bound=_TIME,
            paused=_FLAG,
            halted=_TEXT,
            outages=_list({"type": "object"}),
            attention=_list({"type": "object"}),
            tasks=_list(_named("Task")),
            orders=_list(_named("Order")),
            stock=_list(_named("Stock")),
            products=_list(_TEXT),
            robots=_list(_object(**robot)),
            resources=_list(_object(name=_TEXT, held_by=_list(_TEXT), **counts)),
            operations=_list(
                _object(start=_TIME, end=_TIME, robots=_list(_TEXT), uses=units, **work)
            ),
        ),
    }
