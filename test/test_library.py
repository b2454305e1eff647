"""The public Python surface."""

import re
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import rulega_ros
from rulega_ros import Cell, InputError, Operation, Task

ROOT = Path(__file__).parents[1]
CELL = Cell.of_like_robots(2)
TASK = rulega_ros.load_task(ROOT / "examples" / "assembly" / "task.yaml")


def test_the_manuals_examples_run_with_no_ros():
    page = (ROOT / "docs/reference/library.md").read_text()
    blocks = re.findall(r"(?s)```python\n(.*?)```", page)
    script = "import sys; sys.modules['rclpy'] = None\n" + "\n".join(blocks)
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout.startswith("21.0 True\n")


def test_every_public_name_is_there():
    assert all(callable(getattr(rulega_ros, name)) for name in rulega_ros.__all__)
    assert not hasattr(rulega_ros, "solve")


def test_check_accepts_a_plan_and_names_what_breaks_one():
    plan = rulega_ros.plan(TASK, CELL, max_schedules=100)
    assert rulega_ros.check(TASK, CELL, plan) == []
    *rest, last = plan.operations
    broken = rulega_ros.check([TASK], CELL, replace(plan, operations=tuple(rest)))
    assert broken == [f"pump-unit/{last.id} is missing from the plan"]


def test_a_cancelled_search_still_gives_a_plan():
    cancel, seen = threading.Event(), []
    cancel.set()
    plan = rulega_ros.plan(TASK, CELL, time_limit=200, cancel=cancel, on_improvement=seen.append)
    assert rulega_ros.check(TASK, CELL, plan) == []
    assert seen[-1].makespan == plan.makespan


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"duration_ms": 1, "after": {"a": 0}}, "cycle"),
        ({"duration_ms": -1}, "negative"),
        ({"duration_ms": 2.5}, "duration_ms must be a whole number"),
        ({"duration_ms": 1, "after": ["b"]}, "after must map names to whole numbers"),
    ],
)
def test_tasks_that_are_built_in_code_are_validated(keys, cause):
    with pytest.raises((InputError, TypeError), match=cause):
        rulega_ros.plan(Task(id="t", operations=(Operation(id="a", **keys),)), CELL)


def test_swapped_arguments_are_named():
    with pytest.raises(TypeError, match="tasks and then a cell"):
        rulega_ros.plan(CELL, TASK)
