"""Handshakes on their real links, made from a controllers file, and a relay that cuts a link."""

import asyncio
import json
import socket
import time
from contextlib import asynccontextmanager, suppress

import pytest

from rulega_ros.adapter.handshake import Handshake
from rulega_ros.adapter.servers import Call, Ending
from rulega_ros.formats.yaml.controllers.plcs import plcs_of
from rulega_ros.nodes.adapter.checking import checked_controllers
from rulega_ros.nodes.adapter.plc.link import PlcLink
from rulega_ros.nodes.adapter.plc.session import Session

RUNS_ALLOWED = {Ending.SUCCEEDED: {1}, Ending.REFUSED: {0}, Ending.UNKNOWN: {0, 1}}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


async def until(condition):
    for _ in range(6000):
        if result := condition():
            return result
        await asyncio.sleep(0.01)
    pytest.fail("timed out")


class Link:
    """Passes on ``left`` more messages, in either direction, and then drops the connection."""

    def __init__(self, port):
        self.port, self.left, self.connections = port, None, 0

    @asynccontextmanager
    async def serving(self):
        async with await asyncio.start_server(self._relay, "127.0.0.1", 0) as proxy:
            yield proxy.sockets[0].getsockname()[1]

    async def _relay(self, reader, writer):
        async def pump(source, sink):
            with suppress(OSError):
                while data := await source.read(65536):
                    if self.left is not None:
                        self.left = self.left - 1 if self.left else None
                        if self.left is None:
                            break
                    sink.write(data)
            writer.close()
            onward[1].close()

        self.connections += 1
        try:
            onward = await asyncio.open_connection("127.0.0.1", self.port)
        except OSError:
            return writer.close()
        await asyncio.gather(pump(reader, onward[1]), pump(onward[0], writer))


class LinkedPlc:
    """One step, with its handshake and its last call."""

    def __init__(self, step, plc, session):
        async def at_once(action):
            return action()

        link = PlcLink(plc, session)
        self._step, self.call, self._endings = step, None, []
        self._handshake = Handshake(plc.node, plc.heartbeat, time.monotonic, link.wake.set)
        self.task = asyncio.create_task(link.run(self._handshake, at_once))

    @property
    def absence(self):
        return self._handshake.absence

    @property
    def is_running(self):
        return self._handshake._job.was_seen_running

    async def start(self, job, **payload):
        await until(lambda: not (self.absence or self._handshake.is_moving("press")))
        self.call = Call(
            robot="press",
            step=self._step,
            values={"skill": job, "payload": payload},
            on_end=lambda *end: self._endings.append(end),
        )
        self._handshake.prepare(self.call)()

    async def end(self):
        await until(lambda: self._endings)
        return self._endings.pop()

    async def run(self, job, **payload):
        await self.start(job, **payload)
        return await self.end()


@asynccontextmanager
async def linked(folder, *steps):
    """The steps have one address, and so one session."""
    file = folder / "controllers.yaml"
    file.write_text(json.dumps({"press": {"operations": dict(enumerate(steps))}}))
    robots = checked_controllers(str(file), to_run=True)
    plcs = plcs_of(robots)
    session = Session(next(iter(plcs.values())))
    made = [LinkedPlc(step, plcs[step.server_key], session) for step in robots["press"].all()]
    try:
        yield made
    finally:
        for each in made:
            each.task.cancel()
        await asyncio.wait([each.task for each in made])
        await session.drop()


async def check_cuts(folder, port, step_for, jobs):
    """Cut the link after each message of a job in turn. ``jobs`` gives those that the PLC began."""
    link, endings = Link(port), {}
    async with link.serving() as relay, linked(folder, step_for(relay)) as (plc,):
        # Until a whole job has got through before the cut.
        for count in range(100):
            await plc.start(f"cut{count}")
            link.left = count
            endings[f"cut{count}"], _ = await plc.end()
            was_cut, link.left = link.left is None, None
            if not was_cut:
                break
        await asyncio.sleep(0.2)
    assert len(endings) > 12 and set(endings.values()) == set(RUNS_ALLOWED)
    for name, ending in endings.items():
        assert jobs().count(name) in RUNS_ALLOWED[ending], (name, ending)
    # Only a request that is lost on its way leaves any doubt.
    assert list(endings.values()).count(Ending.UNKNOWN) <= 2
