"""The OPC UA handshake against real servers, through a link that is cut at each of its steps."""

import asyncio
import os
import shutil
import socket
import subprocess
import time
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

import pytest

asyncua = pytest.importorskip("asyncua")

from rulega_ros.adapter import handshake  # noqa: E402
from rulega_ros.adapter.servers import Call, Ending  # noqa: E402
from rulega_ros.formats.yaml.controllers.steps import Heartbeat, Login, Step  # noqa: E402
from rulega_ros.formats.yaml.controllers.values import Value  # noqa: E402
from rulega_ros.nodes.adapter import opcua  # noqa: E402
from rulega_ros.nodes.plant.press import press  # noqa: E402

NODE = "ns=2;s=Press"
RUNS_ALLOWED = {Ending.SUCCEEDED: {1}, Ending.REFUSED: {0}, Ending.UNKNOWN: {0, 1}}


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(opcua, "_RECONNECT", 0.02)
    monkeypatch.setattr(handshake, "_IDLE_POLL", 0.02)
    monkeypatch.setattr(opcua, "_ANSWER", 30)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


async def until(condition):
    for _ in range(6000):
        if result := condition():
            return result
        await asyncio.sleep(0.01)
    pytest.fail("timed out")


async def own_server(port, **options):
    server = asyncua.Server(**options)
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
    return server


@asynccontextmanager
async def on_asyncua(port, jobs, folder, seconds=0.05):
    async with press(await own_server(port), seconds, lambda job, *_: jobs.append(job)):
        yield


@asynccontextmanager
async def on_node_opcua(port, jobs, folder):
    find = ["node", "-e", "require.resolve('node-opcua-server')"]
    if not shutil.which("node") or subprocess.run(find, capture_output=True).returncode:
        pytest.skip("node-opcua-server is not installed, or not in NODE_PATH")
    script, home = Path(__file__).with_name("plc_server.js"), {"XDG_CONFIG_HOME": str(folder)}
    process = await asyncio.create_subprocess_exec(
        "node", script, str(port), stdout=subprocess.PIPE, env=os.environ | home
    )

    async def listen():
        async for line in process.stdout:
            if line.startswith(b"job "):
                jobs.extend(line.decode().split()[1:])

    listening = asyncio.create_task(listen())
    try:
        yield
    finally:
        process.kill()
        await process.wait()
        await listening


class Link:
    """Passes on ``left`` more messages, in either direction, and then drops the connection."""

    def __init__(self, port):
        self.port, self.left = port, None

    async def relay(self, reader, writer):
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

        try:
            onward = await asyncio.open_connection("127.0.0.1", self.port)
        except OSError:
            return writer.close()
        await asyncio.gather(pump(reader, onward[1]), pump(onward[0], writer))


@asynccontextmanager
async def connected(port, login=None, heartbeat=None):
    async def at_once(action):
        return action()

    where = {"address": f"opc.tcp://127.0.0.1:{port}", "type": NODE, "login": login or Login()}
    link = opcua.OpcUaLink(Step(kind="opcua", line=1, content=Value(1, {}), **where), heartbeat)
    shake = handshake.Handshake(NODE, heartbeat, time.monotonic, link.wake.set)
    running = asyncio.create_task(link.run(shake, at_once))
    try:
        yield shake
    finally:
        running.cancel()
        await asyncio.wait([running])


async def start(shake, name, **inputs):
    await until(lambda: not (shake.absence or shake.is_moving("press")))
    endings, content = [], Value(1, {key: Value(1, each) for key, each in inputs.items()})
    call = Call(
        robot="press",
        step=Step(kind="opcua", line=1, content=content),
        values={"skill": name},
        on_end=lambda *end: endings.append(end),
    )
    shake.prepare(call)()
    return endings


@pytest.mark.parametrize("plc", [on_asyncua, on_node_opcua])
def test_wherever_the_link_is_cut_a_step_runs_once_or_is_not_called_done(plc, tmp_path):
    async def run():
        port, jobs, endings = free_port(), [], {}
        link = Link(port)
        async with (
            plc(port, jobs, tmp_path),
            await asyncio.start_server(link.relay, "127.0.0.1", 0) as proxy,
            connected(proxy.sockets[0].getsockname()[1]) as shake,
        ):
            # Until a whole job has got through before the cut.
            for step in range(100):
                ended = await start(shake, f"cut{step}")
                link.left = step
                ((endings[f"cut{step}"], _),) = await until(lambda ended=ended: ended)
                was_cut, link.left = link.left is None, None
                if not was_cut:
                    break
            await asyncio.sleep(0.2)
        return jobs, endings

    jobs, endings = asyncio.run(run())
    assert len(endings) > 12 and set(endings.values()) == set(RUNS_ALLOWED)
    for name, ending in endings.items():
        assert jobs.count(name) in RUNS_ALLOWED[ending], (name, ending)
    # Only a request that is lost on its way leaves any doubt.
    assert list(endings.values()).count(Ending.UNKNOWN) <= 2


def test_a_plc_that_restarts_leaves_its_step_in_doubt_and_gets_it_no_second_time():
    async def run():
        port, jobs = free_port(), []
        async with AsyncExitStack() as stack:
            shake = await stack.enter_async_context(connected(port))
            async with on_asyncua(port, jobs, None, seconds=600):
                ((ending, detail),) = await until((await start(shake, "a", Force="hard")).copy)
                assert ending == Ending.FAILED and "Force is a Float" in detail
                ended = await start(shake, "cancelled", Force=2)
                await until(lambda: shake._job.was_seen_running)
                shake._job.call.is_cancelled = True
                assert await until(ended.copy) == [(Ending.STOPPED, "the PLC's result is 2")]
                ended = await start(shake, "interrupted")
                await until(lambda: shake._job.was_seen_running)
            async with on_asyncua(port, jobs, None):
                ((ending, detail),) = await until(ended.copy)
                assert ending == Ending.UNKNOWN and "may have restarted" in detail
                assert await until((await start(shake, "next")).copy) == [(Ending.SUCCEEDED, "")]
                async with connected(port, heartbeat=Heartbeat(variable="Pulse")) as misled:
                    await until(lambda: "ns=2;s=Press has no Pulse" in misled.absence)
        assert jobs == ["next"]

    asyncio.run(run())


def test_it_logs_in_with_certificates_and_a_password_from_files(tmp_path):
    from asyncua.crypto.cert_gen import setup_self_signed_certificate
    from asyncua.crypto.permission_rules import User, UserRole
    from cryptography.x509.oid import ExtendedKeyUsageOID as Use

    class Users:
        def get_user(self, iserver, username=None, password=None, certificate=None):
            return User(UserRole.User) if (username, password) == ("cell", "s3cret") else None

    async def run():
        for name, use in (("plc", Use.SERVER_AUTH), ("cell", Use.CLIENT_AUTH)):
            files = tmp_path / f"{name}.pem", tmp_path / f"{name}.der"
            await setup_self_signed_certificate(*files, f"urn:{name}", "localhost", [use], {})
        port, password = free_port(), tmp_path / "password"
        server = await own_server(port, user_manager=Users())
        await server.set_application_uri("urn:plc")
        server.set_security_policy([asyncua.ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        await server.load_certificate(tmp_path / "plc.der")
        await server.load_private_key(tmp_path / "plc.pem")
        login = Login(
            security="Basic256Sha256",
            certificate=str(tmp_path / "cell.der"),
            private_key=str(tmp_path / "cell.pem"),
            server_certificate=str(tmp_path / "plc.der"),
            user="cell",
            password_file=str(password),
        )
        password.write_text("mistaken\n")
        async with press(server, 0, lambda *_: None), connected(port, login) as shake:
            await until(lambda: "AccessDenied" in shake.absence)
            assert "mistaken" not in shake.absence
            password.write_text("s3cret\n")
            assert await until((await start(shake, "a")).copy) == [(Ending.SUCCEEDED, "")]

    asyncio.run(run())
