"""The command as a process of its own."""

import json
import os
import pty
import random
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
RULEGA = (sys.executable, "-m", "rulega_ros.cli")


def test_help_has_examples_and_loads_nothing_heavy():
    command = (sys.executable, "-X", "importtime", *RULEGA[1:], "--help")
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "rulega plan parts.xlsx --robots 2" in run.stdout
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"numpy", "rich", "yaml", "matplotlib", "rclpy", "rulega_ros.planner"}


def test_the_bar_shows_the_best_plan_and_ctrl_c_returns_it(tmp_path):
    rng = random.Random(1)
    hard = [
        {"id": n, "duration": rng.randint(1, 20), "uses": {r: rng.randint(1, 7) for r in "abc"}}
        for n in range(80)
    ]
    task, cell, plan = (tmp_path / name for name in ("task.json", "cell.yaml", "plan.json"))
    task.write_text(json.dumps({"task": "t", "operations": hard}))
    cell.write_text("robots: {x: {}, y: {}, z: {}}\nresources: {a: 10, b: 10, c: 10}")
    screen, terminal = pty.openpty()
    command = (*RULEGA, "plan", task, "--cell", cell, "--time-limit", "250", "--json")
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    with plan.open("w") as output:
        process = subprocess.Popen(
            command, cwd=ROOT, env=environment, stdout=output, stderr=terminal
        )
    os.close(terminal)
    try:
        seen = b""
        while b"above the lower bound" not in seen:
            seen += os.read(screen, 65536)
        process.send_signal(signal.SIGINT)
        while b"best plan so far" not in seen:
            seen += os.read(screen, 65536)
        assert process.wait(60) == 0
    finally:
        process.kill()
        os.close(screen)
    assert json.loads(plan.read_text())["seconds"] < 200
    subprocess.run((*RULEGA, "check", task, "--cell", cell, "--plan", plan), cwd=ROOT, check=True)
