"""The handshake on holding registers, against a server on libmodbus."""

import asyncio

import pytest
from modbus_plc import VARIABLES, compile_plc, running, step_for
from plc_rig import check_cuts, linked, until

from rulega_ros.adapter.servers import Ending
from rulega_ros.cli.main import main

pytestmark = pytest.mark.usefixtures("brisk_links")


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return compile_plc(tmp_path_factory.mktemp("plc"))


@pytest.fixture
def server(program, tmp_path):
    with running(program, tmp_path) as plc:
        yield plc


def test_wherever_the_link_is_cut_a_step_runs_once_or_is_not_called_done(server, tmp_path):
    asyncio.run(check_cuts(tmp_path, server.port, step_for, server.jobs))


def test_values_reach_the_plc_and_come_back_in_either_word_order(server, tmp_path):
    variables = {**VARIABLES, "Offsets": {"register": 130, "type": "int32", "length": 2}}
    step = step_for(server.port, variables=variables, outputs=["Peak", "Offsets", "Job"])
    step["inputs"] |= {"Force": "${payload.force}", "Offsets": "${payload.offsets}"}
    mistakes = {
        "Force has the type float32, and cannot take 'hard'": ("a", "hard", [0, 0]),
        "Offsets has the type int32 of length 2, and cannot take [1]": ("a", 1, [1]),
        "cannot take [2147483648, 0]": ("a", 1, [2**31, 0]),
        "Job has the type string of length 16": ("seventeen-letters", 1, [0, 0]),
    }

    async def run():
        async with linked(tmp_path, step) as (plc,):
            for cause, (job, force, offsets) in mistakes.items():
                ending, detail = await plc.run(job, force=force, offsets=offsets)
                assert ending == Ending.FAILED and cause in detail
            assert await plc.run("prüfen", force=6.15, offsets=[-70000, 3]) == (
                Ending.SUCCEEDED,
                "",
            )
            assert plc.call.result == {"Peak": 12.3, "Offsets": [-70000, 3], "Job": "prüfen"}

    asyncio.run(run())
    assert server.jobs() == ["prüfen"]


@pytest.mark.parametrize("restart", "wc")
def test_a_restart_leaves_the_job_in_doubt_and_does_not_repeat_it(server, tmp_path, restart):
    async def run():
        async with linked(tmp_path, step_for(server.port, "${payload.ms}")) as (plc,):
            await plc.start("interrupted", ms=0)
            await until(lambda: plc.is_running)
            server.undergo(restart)
            assert (await plc.end())[0] == Ending.UNKNOWN
            assert await plc.run("next", ms=1) == (Ending.SUCCEEDED, "")

    asyncio.run(run())
    assert server.jobs() == ["interrupted", "next"]


def test_a_register_that_the_plc_lacks_is_named_and_harms_no_other_handshake(server, tmp_path):
    astray = {"modbus": f"127.0.0.1:{server.port}", "register": 136}

    async def run():
        async with linked(tmp_path, step_for(server.port), astray) as (plc, other):
            await until(lambda: "has no Result in register 140" in other.absence)
            assert await plc.run("a") == (Ending.SUCCEEDED, "")

    asyncio.run(run())


def test_probe_shows_each_variable_and_a_plc_in_stop_and_writes_nothing(server, tmp_path, capsys):
    file = tmp_path / "controllers.yaml"
    text = f"""press:
      operations:
        default:
          modbus: 127.0.0.1:{server.port}
          register: 100
          heartbeat: {{variable: Heartbeat, timeout: TIMEOUT}}
          inputs: {{Force: 1}}
          variables: {{Force: {{register: 111, type: float32}}}}"""
    file.write_text(text.replace("TIMEOUT", "60"))
    assert main(["probe", str(file)]) == 0
    shown = capsys.readouterr().out
    assert "found       Force: 0.0 (register 111, float32)" in shown
    assert "found       Request: 0 " in shown and "not used    Job" in shown
    server.undergo("s")
    file.write_text(text.replace("TIMEOUT", "0.1").replace("111", "139"))
    assert main(["probe", str(file)]) == 1
    shown = capsys.readouterr().out
    assert "may be in STOP" in shown and "there is no Force in register 139" in shown
    assert shown.endswith("2 problems found.\n") and server.jobs() == []
