"""``rulega report`` writes the measured times into a task file and a cell file."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from history_shift import Shift

from rulega_ros.cli.main import main
from rulega_ros.dispatch.protocol import CommandKind
from rulega_ros.formats import cell_to_text, load_cell, load_task, task_to_text
from rulega_ros.history.store import Store
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.task import Operation, Task

TRAVEL = {"bin": {"bench": 20_000, "oven": 30_000}}
FETCH = Task(
    id="fetch",
    operations=(Operation(id="carry", duration_ms=5000, from_place="bin", to_place="bench"),),
)


@pytest.fixture
def measured(tmp_path, monkeypatch):
    """Runs a cell whose way of 20 s really takes 40 s, and whose carry takes 7 s besides."""

    def run(cell):
        shift = Shift(cell=cell)
        shift.store = Store("history")
        shift.floor.true_ms = lambda c, _: 40_000 if c.kind == CommandKind.MOVE else 47_000
        for number in range(5):
            shift.submit(replace(FETCH, id=f"fetch-{number}"))
        shift.work(1000)
        shift.ask("counters")
        shift.store.close()
        Path("cell.yaml").write_text(cell_to_text(cell))
        Path("task.yaml").write_text(task_to_text(FETCH))

    monkeypatch.chdir(tmp_path)
    return run


def report(options):
    return main(["report", "--file", "history", *options.split()])


@pytest.mark.parametrize(("own", "shared"), [({}, TRAVEL), (TRAVEL, {})])
def test_travel_is_corrected_in_its_own_table_and_not_again_in_the_carry(measured, own, shared):
    measured(Cell(robots={"a": Robot(at="bin", travel_ms=own)}, travel_ms=shared))
    assert report("--correct task.yaml -o t.yaml --cell cell.yaml --cell-output c.yaml") == 0
    cell = load_cell("c.yaml")
    assert dict(cell.travel_of("a")) == {"bin": {"bench": 40_000, "oven": 30_000}}
    assert bool(cell.travel_ms) == bool(shared)
    assert load_task("t.yaml").operations[0].duration_ms == 7000


def test_without_the_cell_a_carry_takes_up_the_delay_and_a_note_says_how(measured, capsys):
    measured(Cell(robots={"a": Robot(at="bin")}, travel_ms=TRAVEL))
    assert report("--correct task.yaml -o t.yaml") == 0
    assert load_task("t.yaml").operations[0].duration_ms == 27_000
    assert "add --cell and --cell-output" in capsys.readouterr().err
    assert report("--cell cell.yaml") == report("--cell cell.yaml --cell-output cell.yaml") == 2


def test_one_task_s_json_says_how_to_get_its_whole_record(measured, capsys):
    measured(Cell(robots={"a": Robot(at="bin")}, travel_ms=TRAVEL))
    command = ["history", "fetch-3", "--file", "history", "--json"]
    assert main(command) == 0
    attempts, note = capsys.readouterr()
    assert "--of all --json" in note
    assert main([*command, "--of", "all"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["attempts"] == json.loads(attempts)
    assert all(record[name] for name in ("tasks", "acts", "waits"))


@pytest.mark.parametrize(
    "path",
    sorted(Path(__file__).parents[2].glob("examples/*/cell.yaml")),
    ids=lambda p: p.parent.name,
)
def test_a_cell_that_is_written_reads_back_the_same(path, tmp_path):
    cell = load_cell(path)
    (tmp_path / "cell.yaml").write_text(cell_to_text(cell))
    assert load_cell(tmp_path / "cell.yaml") == cell
