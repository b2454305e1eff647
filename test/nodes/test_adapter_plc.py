"""The adapter node on a PLC whose program is stopped, while its OPC UA server goes on."""

import asyncio
import logging
import socket
import threading

import pytest
from adapter_bench import Bench

from rulega_ros.msg import RobotStatus

asyncua = pytest.importorskip("asyncua")

from rulega_ros.nodes.plant.press import press  # noqa: E402


class Plc:
    """The demo's press, on a thread of its own."""

    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as taken:
            self.endpoint = f"opc.tcp://127.0.0.1:{taken.getsockname()[1]}"
        self.is_in_run, self.is_on, self.jobs, self.values = True, True, [], {}

    async def run(self):
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        server = asyncua.Server()
        await server.init()
        server.set_endpoint(self.endpoint)
        async with press(
            server, 0.05, lambda job, *_: self.jobs.append(job), lambda: self.is_in_run
        ):
            while self.is_on:
                for name in ("Request", "Cancel"):
                    self.values[name] = await server.get_node(f"ns=2;s=Press.{name}").read_value()
                await asyncio.sleep(0.01)


@pytest.fixture
def plc():
    made = Plc()
    thread = threading.Thread(target=lambda: asyncio.run(made.run()))
    thread.start()
    yield made
    made.is_on = False
    thread.join()


def test_a_plc_in_stop_is_noticed_and_does_not_start_its_request_later(rig, plc):
    heartbeat = {"variable": "Heartbeat", "timeout": 2}
    step = {"opcua": plc.endpoint, "node": "ns=2;s=Press", "heartbeat": heartbeat}
    bench = Bench(rig, {"operations": {"default": step}})
    bench.adapter_process()
    bench.send()
    assert bench.result() == RobotStatus.SUCCEEDED
    plc.is_in_run = False
    bench.send()
    assert bench.result() == RobotStatus.STOPPED
    rig.wait(lambda: plc.values == {"Request": 0, "Cancel": 2})
    assert bench.status.state == RobotStatus.UNAVAILABLE
    plc.is_in_run = True
    bench.vouch()
    bench.send()
    assert bench.result() == RobotStatus.SUCCEEDED
    assert plc.jobs == ["o1", "o3"]


def test_a_plc_without_a_heartbeat_is_warned_of_by_its_line(rig):
    step = {"opcua": Plc().endpoint, "node": "ns=2;s=Press"}
    bench = Bench(rig, {"operations": {"default": step}})
    adapter = bench.adapter_process()
    rig.wait(lambda: "cannot be reached" in bench.status.detail)
    assert "controllers.yaml:1: the PLC ns=2;s=Press" in adapter.output
    assert "has no heartbeat" in adapter.output
