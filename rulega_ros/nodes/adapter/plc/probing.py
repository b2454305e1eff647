"""Looks for the variables that a controllers file names in each PLC. It writes nothing."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rulega_ros.formats.yaml.controllers.plcs import Plc
from rulega_ros.nodes.adapter.plc.connection import Lacking, Variables, in_words
from rulega_ros.nodes.adapter.plc.session import Session
from rulega_ros.nodes.adapter.sightings import Sighting, Verdict

_POLL = 0.05


async def probe_plcs(plcs: Sequence[Plc]) -> list[Sighting]:
    sessions = {Session.key_of(plc): Session(plc) for plc in plcs}
    try:
        found = await asyncio.gather(*(_probe(plc, sessions[Session.key_of(plc)]) for plc in plcs))
    finally:
        await asyncio.gather(*(session.drop() for session in sessions.values()))
    return [sighting for of_one in found for sighting in of_one]


async def _probe(plc: Plc, session: Session) -> list[Sighting]:
    what, connection = f"{plc.kind} {plc.name}", session.connection()
    try:
        await session.opened()
        variables = await connection.find(plc)
        values = await variables.read(list(variables.places)) if variables.places else {}
        objections = {"Ready": "" if values.get("Ready") else "the PLC is not ready"}
        if plc.heartbeat and (name := plc.heartbeat.variable) in values:
            is_beating = await _changes(variables, name, plc.heartbeat.timeout_ms / 1000)
            objections[name] = "" if is_beating else "it does not change, so the PLC may be in STOP"
    except Exception as error:
        return [Sighting(Verdict.MISSING, what, in_words(error))]
    return [Sighting(Verdict.FOUND, what), *_of_variables(plc, variables, values, objections)]


async def _changes(variables: Variables, name: str, seconds: float) -> bool:
    first = await variables.read([name])
    for _ in range(round(seconds / _POLL) + 1):
        await asyncio.sleep(_POLL)
        if await variables.read([name]) != first:
            return True
    return False


def _of_variables(
    plc: Plc, variables: Variables, values: Mapping[str, Any], objections: Mapping[str, str]
) -> Iterator[Sighting]:
    for name in plc.names:
        if name not in values:
            is_needed = name in plc.needed or name in plc.inputs
            verdict = Verdict.MISSING if is_needed else Verdict.UNUSED
            yield Sighting(
                verdict, f"  {name}", f"there is no {plc.whereabouts(name)}" if is_needed else ""
            )
        elif isinstance(values[name], Lacking):
            yield Sighting(Verdict.WRONG, f"  {name}", str(values[name]))
        else:
            shown = f"{json.dumps(values[name], ensure_ascii=False):.80} ({variables.places[name]})"
            if objection := objections.get(name):
                yield Sighting(Verdict.WRONG, f"  {name}", f"{shown}; {objection}")
            else:
                yield Sighting(Verdict.FOUND, f"  {name}", shown)
