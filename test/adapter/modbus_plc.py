"""Compiles and runs modbus_plc.c."""

import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

VARIABLES = {
    "Job": {"register": 120, "type": "string", "length": 16},
    "Millis": 110,
    "Force": {"register": 111, "type": "float32"},
    "Peak": {"register": 113, "type": "float32", "word_order": "low_first"},
}


def step_for(port, millis=50, force=1, **keys):
    inputs = {"Millis": millis, "Force": force}
    usual = {"register": 100, "variables": VARIABLES, "inputs": inputs, "outputs": ["Peak"]}
    return {"modbus": f"127.0.0.1:{port}", **usual, **keys}


def compile_plc(folder, *options):
    """Skips the test where libmodbus is absent, unless RULEGA_REQUIRE_MODBUS is set."""
    header = b"#include <modbus/modbus.h>"
    if not os.environ.get("RULEGA_REQUIRE_MODBUS"):
        pytest.importorskip("pymodbus")
        if subprocess.run(["cc", "-E", "-"], input=header, capture_output=True).returncode:
            pytest.skip("libmodbus-dev is not installed")
    source, program = Path(__file__).with_suffix(".c"), folder / "modbus_plc"
    subprocess.run(["cc", *options, source, "-o", program, "-lmodbus", "-lm"], check=True)
    return program


class ModbusPlc:
    def __init__(self, process, log):
        self._process, self._log = process, log
        self._wait(lambda: self._said("port"))
        self.port = int(self._said("port")[0])

    def jobs(self):
        return self._said("job")

    def undergo(self, event):
        """Returns when the PLC has taken the letter."""
        before = len(self._said("event"))
        self._process.stdin.write(event.encode())
        self._wait(lambda: len(self._said("event")) > before)

    def _said(self, word):
        lines = (line.partition(" ") for line in self._log.read_text().splitlines())
        return [rest for first, _, rest in lines if first == word]

    def _wait(self, condition):
        while not condition():
            assert self._process.poll() is None
            time.sleep(0.002)


@contextmanager
def running(program, folder):
    """It ends when its standard input is closed."""
    with (
        (folder / "plc.log").open("w") as log,
        subprocess.Popen([program], stdin=subprocess.PIPE, stdout=log, bufsize=0) as process,
    ):
        yield ModbusPlc(process, folder / "plc.log")
