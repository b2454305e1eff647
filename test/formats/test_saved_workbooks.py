"""Files that programs really saved: one by XlsxWriter, and the others by LibreOffice 7.4."""

import io
import sys
import zipfile
from pathlib import Path

import pytest

from rulega_ros import InputError, load_task
from rulega_ros.formats import read_task

SAVED = Path(__file__).parent / "saved"
each_format = pytest.mark.parametrize("path", sorted(SAVED.glob("line.*")), ids=lambda p: p.suffix)


@each_format
def test_each_format_is_read_as_its_author_sees_it(path, caplog):
    found = [(o.id, o.duration_ms, list(o.after), o.tool) for o in load_task(path).operations]
    assert found == [
        ("010", 1_250, [], "gripper"),
        ("20", 12_000, ["010"], "gripper"),
        ("30", 90_000, ["010"], ""),
        ("40", 75_000, [], ""),
        ("50", 5_000, ["30"], ""),
    ]
    assert ":5: text that is struck through beside other text is left out" in caplog.text
    assert ":7: this row is hidden" in caplog.text
    assert "not 'Plan'; choose another with --sheet" in caplog.text


@each_format
def test_a_sheet_is_chosen_by_name_and_its_indents_are_an_outline(path):
    assert [each.id for each in load_task(path, sheet="plan").operations] == ["Fit", "Bolt", "Test"]
    with pytest.raises(InputError, match=r"its sheets are 'Cover', 'Steps', 'Order', 'Plan'$"):
        load_task(path, sheet="Old")


@each_format
def test_a_file_that_is_cut_short_is_refused(path):
    with pytest.raises(InputError, match="damaged"):
        read_task(path.read_bytes()[:3_000], path.name)


def test_an_indent_that_is_the_style_of_a_whole_column_counts():
    found = [each.id for each in load_task(SAVED / "indents.ods").operations]
    assert found == ["Cut", "Weld", "Prime", "Coat"]


def test_a_formula_that_was_saved_as_0_without_being_calculated_is_refused():
    with pytest.raises(InputError, match=r":3: .*a formula with no saved result"):
        load_task(SAVED / "uncalculated.xlsx")


def test_repeated_cells_cannot_fill_the_memory():
    cell = '<table-cell number-columns-repeated="9999999"><p>x</p></table-cell>'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<table name="a"><table-row>{cell}</table-row></table>')
    with pytest.raises(InputError, match="too large"):
        read_task(file.getvalue(), "wide.ods")


def test_without_xlrd_an_old_workbook_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "xlrd", None)
    with pytest.raises(InputError, match="pip install xlrd"):
        load_task(SAVED / "line.xls")
