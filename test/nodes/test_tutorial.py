"""The tutorial's commands, as they stand on its page, in one shell."""

import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
STEPS = ("base", "stem", "shade", "socket", "glue", "join")


def test_the_tutorial_goes_from_a_sheet_to_a_real_action_server(tmp_path):
    entering, *blocks = re.findall(r"^```sh\n(.*?)^```", PAGE.read_text(), re.M | re.S)
    assert entering == "scripts/env bash\n"  # The tests run inside that already.
    with (tmp_path / "log").open("w") as log:
        shell = subprocess.Popen(
            ["bash", "-e", "-c", "\n".join(blocks)],
            env={**os.environ, "TMPDIR": str(tmp_path)},
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        with suppress(subprocess.TimeoutExpired):
            shell.wait(timeout=240)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    text = (tmp_path / "log").read_text()
    assert shell.wait() == 0, text
    assert "Traceback" not in text
    assert "Makespan 5 s" in text
    assert "products an hour" in text
    assert "Everything is found." in text
    assert sorted(re.findall(r"robot: transfer lamp-1/(\w+)", text)) == sorted(STEPS)
    trial = ["approach the pallet", "grip", "transfer lamp-trial/base", "release", "retreat"]
    assert re.findall(r"robot: (.*)", text)[:5] == trial
