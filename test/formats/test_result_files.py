"""Outcomes, rework and products survive each text in which they are kept."""

import json

import pytest

from rulega_ros import InputError, Product, formats
from rulega_ros.dispatch.journal.task_text import digest_of, task_from, text_of
from rulega_ros.formats.yaml.cell_file import read_cell
from rulega_ros.model.limits import DEFAULT_LIMITS

PUMP = """
task: pump
operations:
  - {id: fit, duration: 8, crew: [press, tend], takes: {rotors: 1}, retries: 0, resumable: true}
  - id: seal
    results_of: [fit]
    ways:
      - {duration: {arm: 6}, tool: "", at: bench, takes: {}}
      - {duration: 25, crew: [tend], payload: {note: by hand}}
  - {id: test, duration: 12, after: [seal], outcomes: {good: 0.95, no: 4.999%, cracked: 0.00001}}
  - {id: strip, duration: 20, when: {test: no}, back_to: seal, at_most: 2, otherwise: cracked}
  - {id: bin, duration: 3, when: {test: [cracked]}, scraps: true}
  - {id: pack, duration: 5, when: {test: good}}
spans:
  - {holds: {nest: 1}, first: fit, last: [pack, bin]}
"""
CELL = """
robots: {arm: {skills: [tend]}, press: {skills: [press]}}
resources: {nest: 1}
stock: {rotors: {capacity: 4}}
products:
  pump: tasks/pump.yaml
  rotor: {task: {operations: [{id: wind, duration: 4, gives: rotors}]}, keeps: {rotors: 2}}
"""


def cell_file(folder, cell=CELL, pump=PUMP):
    (folder / "tasks").mkdir()
    (folder / "tasks/pump.yaml").write_text(pump)
    (folder / "cell.yaml").write_text(cell)
    return folder / "cell.yaml"


def test_the_keys_are_read():
    task = formats.read_task(PUMP, "pump.yaml")
    _, seal, test, strip, scrap, _ = task.operations
    assert (seal.results_of, seal.after) == (("fit",), {"fit": 0})
    assert test.outcomes == pytest.approx({"good": 0.95, "no": 0.04999, "cracked": 0.00001})
    assert (strip.when, strip.after) == ({"test": ("no",)}, {"test": 0})
    assert (strip.back_to, strip.at_most, strip.otherwise) == ("seal", 2, "cracked")
    assert scrap.scraps
    assert task.spans[0].lasts == ("pack", "bin")


def test_a_task_survives_the_writer_and_the_journal():
    task = formats.read_task(PUMP, "pump.yaml")
    assert formats.read_task(formats.task_to_text(task), "pump.yaml") == task
    assert task_from(json.loads(text_of(task))) == task


@pytest.mark.parametrize(
    ("old", "new"),
    [("at_most: 2", "at_most: 3"), ("by hand", "gently"), ("retries: 0", "retries: 1")],
)
def test_a_repeat_with_another_key_has_another_digest(old, new):
    first, second = (formats.read_task(text, "t") for text in (PUMP, PUMP.replace(old, new)))
    assert digest_of(first) != digest_of(second)


def test_products_are_files_beside_the_cell_or_written_in_place(tmp_path):
    cell = formats.load_cell(cell_file(tmp_path))
    assert cell.products["pump"] == Product(formats.read_task(PUMP, "pump.yaml"))
    assert (cell.products["rotor"].task.id, cell.products["rotor"].keeps) == (
        "rotor",
        {"rotors": 2},
    )
    assert read_cell(formats.cell_to_text(cell), "text", DEFAULT_LIMITS) == cell


def test_a_cell_with_no_folder_cannot_name_a_file():
    with pytest.raises(InputError, match=r"text:6: product 'pump' .* no folder to look in"):
        read_cell(CELL, "text", DEFAULT_LIMITS)


def test_a_mistake_in_a_product_has_the_line_of_its_own_file(tmp_path):
    path = cell_file(tmp_path, pump=PUMP.replace("{id: pack,", "{id: pack, skill: box,"))
    with pytest.raises(InputError, match=r"^\S+pump.yaml:13: .* the skill 'box'.*none$"):
        formats.load_cell(path)


def test_a_product_file_needs_no_id_of_its_own(tmp_path):
    (tmp_path / "a.yaml").write_text("operations: [{id: punch, duration: 2}]")
    (tmp_path / "b.yaml").write_text("{task: own, operations: [{id: punch, duration: 2}]}")
    (path := tmp_path / "cell.yaml").write_text(
        "{robots: {r: {}}, products: {x: a.yaml, y: b.yaml}}"
    )
    assert [each.task.id for each in formats.load_cell(path).products.values()] == ["x", "own"]


def test_a_missing_product_file_is_named_at_its_line(tmp_path):
    with pytest.raises(InputError, match=r"cell.yaml:6: product 'pump': there is no task file"):
        formats.load_cell(cell_file(tmp_path, CELL.replace("tasks/", "")))


def test_a_scenario_forces_an_outcome_for_each_round(tmp_path):
    (path := tmp_path / "s.yaml").write_text("outcomes: {pump-2/test: [leak, leak, good], a/b: no}")
    forced = {("pump-2", "test"): ("leak", "leak", "good"), ("a", "b"): ("no",)}
    assert formats.load_scenario(path).outcomes == forced
