"""The OPC UA handshake against real servers, through a link that is cut at each of its steps."""

import asyncio
import os
import shutil
import subprocess
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import pytest
from plc_rig import Link, check_cuts, free_port, linked, until

from rulega_ros.adapter.servers import Ending

asyncua = pytest.importorskip("asyncua")

from rulega_ros.nodes.plant.press import press  # noqa: E402

pytestmark = pytest.mark.usefixtures("brisk_links")


def step_for(port, **keys):
    return {"opcua": f"opc.tcp://127.0.0.1:{port}", "node": "ns=2;s=Press", **keys}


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


@pytest.mark.parametrize("plc", [on_asyncua, on_node_opcua])
def test_wherever_the_link_is_cut_a_step_runs_once_or_is_not_called_done(plc, tmp_path):
    async def run():
        port, jobs = free_port(), []
        async with plc(port, jobs, tmp_path):
            await check_cuts(tmp_path, port, step_for, jobs.copy)

    asyncio.run(run())


def test_a_plc_that_restarts_leaves_its_step_in_doubt_and_gets_it_no_second_time(tmp_path):
    async def run():
        port, jobs = free_port(), []
        step = step_for(port, inputs={"Force": "${payload.force}"})
        async with AsyncExitStack() as stack:
            (plc,) = await stack.enter_async_context(linked(tmp_path, step))
            async with on_asyncua(port, jobs, None, seconds=600):
                ending, detail = await plc.run("a", force="hard")
                assert ending == Ending.FAILED and "Force is a Float" in detail
                await plc.start("cancelled", force=2)
                await until(lambda: plc.is_running)
                plc.call.is_cancelled = True
                assert await plc.end() == (Ending.STOPPED, "the PLC's result is 2")
                await plc.start("interrupted", force=2)
                await until(lambda: plc.is_running)
            async with on_asyncua(port, jobs, None):
                ending, detail = await plc.end()
                assert ending == Ending.UNKNOWN and "may have restarted" in detail
                assert await plc.run("next", force=2) == (Ending.SUCCEEDED, "")
                async with linked(tmp_path, step_for(port, heartbeat="Pulse")) as (misled,):
                    await until(lambda: "ns=2;s=Press has no Pulse" in misled.absence)
        assert jobs == ["next"]

    asyncio.run(run())


async def add_s7_block(server, name):
    """An instance as an S7 shows it, with the plant's own names for two of the handshake's."""
    index = await server.register_namespace("http://www.siemens.com/simatic-s7-opcua")
    types, nodes = asyncua.ua.VariantType, {}

    async def add(parent, path, value, kind):
        node_id = asyncua.ua.NodeId(".".join(f'"{each}"' for each in (name, *path)), index)
        nodes[path[-1]] = await parent.add_variable(node_id, f"{index}:{path[-1]}", value, kind)
        await nodes[path[-1]].set_writable()

    block = await server.nodes.objects.add_object(f'ns={index};s="{name}"', f"{index}:{name}")
    static, outputs = [await block.add_folder(index, each) for each in ("Static", "Outputs")]
    await add(outputs, ["Bereit"], True, types.Boolean)
    for each in ("Request", "Accepted", "Result"):
        await add(static, [each], 0, types.Int16)
    data = await static.add_object(index, "Data")
    await add(data, ["Data", "Fertig"], 0, types.Int16)
    await add(data, ["Data", "Peak"], 0.0, types.Float)
    await add(data, ["Data", "Rates"], [0.5, float("nan")], types.Double)
    return nodes


def test_nodes_as_an_s7_has_them_share_one_session_and_a_wrong_one_harms_no_other(tmp_path):
    async def finish(nodes, peak):
        while not (number := await nodes["Request"].read_value()):
            await asyncio.sleep(0.01)
        await nodes["Peak"].write_value(peak, asyncua.ua.VariantType.Float)
        for name in ("Accepted", "Fertig"):
            await nodes[name].write_value(number, asyncua.ua.VariantType.Int16)

    def step(port, name, uri="http://www.siemens.com/simatic-s7-opcua"):
        variables = {"Ready": "Bereit", "Finished": "Data.Fertig", "Rates": "Static/Data/Rates"}
        variables["Top"] = f'nsu={uri};s="{name}"."Data"."Peak"'
        outputs = {"peak": "Top", "Rates": None}
        return step_for(port, node=f'nsu={uri};s="{name}"', variables=variables, outputs=outputs)

    async def run():
        port = free_port()
        server, link = await own_server(port), Link(port)
        await server.register_namespace("urn:another")
        blocks = [await add_s7_block(server, name) for name in ("Press_DB", "Oven_DB")]
        async with server, link.serving() as at:
            steps = (
                step(at, "Press_DB"),
                step(at, "Oven_DB"),
                step(at, "No"),
                step(at, "X", "urn:x"),
            )
            async with linked(tmp_path, *steps) as (*plcs, no_node, no_namespace):
                await until(lambda: "there is no node" in no_node.absence)
                await until(lambda: "no namespace urn:x; it has " in no_namespace.absence)
                for plc, nodes, peak in zip(plcs, blocks, (12.3, 180.0), strict=True):
                    await plc.start("work")
                    await finish(nodes, peak)
                    assert await plc.end() == (Ending.SUCCEEDED, "")
                    assert plc.call.result == {"peak": peak, "Rates": [0.5, None]}
        assert link.connections == 1

    asyncio.run(run())


@pytest.mark.parametrize("mode", ["SignAndEncrypt", "Sign"])
def test_it_logs_in_with_certificates_and_a_password_from_files(tmp_path, mode):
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
        server.set_security_policy([asyncua.ua.SecurityPolicyType[f"Basic256Sha256_{mode}"]])
        await server.load_certificate(tmp_path / "plc.der")
        await server.load_private_key(tmp_path / "plc.pem")
        step = step_for(port, security="Basic256Sha256", user="cell", password_file="password")
        step |= {
            "certificate": "cell.der",
            "private_key": "cell.pem",
            "server_certificate": "plc.der",
        }
        step |= {"security_mode": mode} if mode == "Sign" else {}
        password.write_text("mistaken\n")
        async with press(server, 0, lambda *_: None), linked(tmp_path, step) as (plc,):
            await until(lambda: "AccessDenied" in plc.absence)
            assert "mistaken" not in plc.absence
            password.write_text("s3cret\n")
            assert await plc.run("a") == (Ending.SUCCEEDED, "")

    asyncio.run(run())
