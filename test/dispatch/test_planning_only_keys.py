"""A running or simulated cell refuses each key that it cannot honour, and never drops one."""

from dataclasses import replace

import pytest
from dispatch_rig import TWO_ARMS, Rig, op, task

from rulega_ros import InputError, Stock, Way, formats
from rulega_ros.sim.simulate import simulate

KEYS = {
    "ways": (Way(duration_ms=1),),
    "crew": ("tend",),
    "takes": {"screws": 1},
    "gives": {"screws": 1},
    "resumable": True,
    "retries": 0,
}


@pytest.mark.parametrize("key", KEYS)
def test_a_task_is_refused_as_it_is_and_as_text(key):
    made, words = (
        task("t", op("x"), op("y", **{key: KEYS[key]})),
        f"has '{key}', which only planning",
    )
    answer = Rig().submit(made)
    assert not answer.success and words in answer.message
    with pytest.raises(InputError, match=f"^text:4: task 't', operation 'y' {words}[^\n]*$"):
        formats.read_order(formats.task_to_text(made), "", TWO_ARMS)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("  b: {tool_change: {x: {y: 1}}}", "tool_change"),
        ("  b: {changed_by: tend}", "changed_by"),
        ("  b: {batch: 2}", "batch"),
        ("  b: {shifts: 06:00-14:00}", "shifts"),
        ("  b: {breaks: Sat-Sun}", "breaks"),
        ("stock: {screws: 4}", "stock"),
    ],
)
def test_a_cell_file_is_refused_at_the_line_of_the_key(text, key, tmp_path):
    (path := tmp_path / "cell.yaml").write_text(f"robots:\n  a: {{skills: tend}}\n{text}\n")
    assert formats.load_cell(path)
    with pytest.raises(InputError, match=f"cell.yaml:3: .* has '{key}'.* only planning supports"):
        formats.load_live_cell(path)


def test_a_simulation_refuses_such_a_cell():
    with pytest.raises(InputError, match="has 'stock', which only planning"):
        simulate(replace(TWO_ARMS, stock={"screws": Stock()}), [task("t", op("x"))])


def test_whoever_submits_a_carry_to_its_own_place_is_told_that_it_is_dropped():
    answer = Rig().submit(task("t", op("flip", from_place="nest", to_place="nest"), op("x")))
    assert answer.success and "'flip' goes from 'nest' to the same place" in answer.message
