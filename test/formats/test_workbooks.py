"""What only a workbook can do to a parts list."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from rulega_ros import InputError
from rulega_ros.formats import read_task

HEADER = ["ID", "Duration", "Predecessors"]


def book_of(*rows, formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for address, style in (formats or {}).items():
        book.active[address].number_format = style
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def essence(book):
    task = read_task(book if isinstance(book, bytes) else saved(book), "pump.xlsx")
    return [(each.id, each.duration_ms, list(each.after)) for each in task.operations]


def with_parts(parts):
    """A workbook with some of its XML replaced, for what openpyxl does not write."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(saved(book_of(HEADER)))) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name, content in ({name: old.read(name) for name in old.namelist()} | parts).items():
            new.writestr(name, content)
    return file.getvalue()


def test_numbers_as_ids_and_predecessors():
    book = book_of(["Pump"], [], [None, *HEADER], [None, 10, 1.125], [None, 20.0, "2,5", 10])
    assert essence(book) == [("10", 1125, []), ("20", 2500, ["10"])]


def test_ids_keep_the_zeros_that_are_shown():
    rows = ([10, 1], [1.1, 1, 10], ["z", 1.2345, "1.10"])
    book = book_of(HEADER, *rows, formats={"A2": "000", "A3": "0.00", "B4": "0.0"})
    assert essence(book) == [("010", 1000, []), ("1.10", 1000, ["010"]), ("z", 1234, ["1.10"])]


@pytest.mark.parametrize(
    ("header", "value", "style"),
    [
        ("Duration", datetime.time(0, 1, 30), "h:mm:ss"),
        ("Duration (min)", datetime.timedelta(seconds=90), "mm:ss"),
        ("Duration (mm:ss)", datetime.time(1, 30), "h:mm"),
        ("Duration", 1.5, '0.0" min"'),
        ("Duration", 1.5, 'General\\ "min"'),
        ("Duration (min)", 1.5, "#,##0.00;[Red]-#,##0.00"),
    ],
)
def test_a_time_is_what_the_cell_shows(header, value, style):
    book = book_of(["ID", header], ["a", value], formats={"B2": style})
    assert essence(book) == [("a", 90_000, [])]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["b", datetime.datetime(2025, 5, 1)], "a date"),
        (["b", 1, datetime.date(2025, 2, 1)], "a date"),
        (["b", 1, "=A2"], "a formula with no saved result"),
        (["b", "#DIV/0!"], "#DIV/0!"),
        (["b", True], "not a number"),
    ],
)
def test_a_cell_that_the_spreadsheet_spoilt_is_refused(row, cause):
    with pytest.raises(InputError, match=rf"pump.xlsx\[Sheet\]:3: .*{cause}"):
        essence(book_of(HEADER, ["a", 1], row))


def test_a_clock_time_with_no_seconds_is_ambiguous():
    with pytest.raises(InputError, match="'1:30' is ambiguous"):
        essence(book_of(HEADER, ["a", datetime.time(1, 30)], formats={"B2": "h:mm"}))


def test_merged_cells_count_for_each_row_and_a_total_for_none():
    book = book_of(["Pump"], HEADER, ["a", 1], ["b", 2, "a"], ["c", 3], ["Total", "=SUM(B3:B5)"])
    book.active.merge_cells("A1:C1")
    book.active.merge_cells("C4:C5")
    assert essence(book) == [("a", 1000, []), ("b", 2000, ["a"]), ("c", 3000, ["a"])]


def test_the_table_is_found_among_sheets_and_the_rest_are_named(caplog):
    book = book_of(["Cover page"])
    for title in ("Hidden", "Steps", "Old"):
        sheet = book.create_sheet(title)
        sheet.append(HEADER)
        sheet.append([title.lower(), 1])
    book["Hidden"].sheet_state = "hidden"
    assert essence(book) == [("steps", 1000, [])]
    assert "only the sheet 'Steps' is read, not 'Old'" in caplog.text


def test_hidden_and_struck_rows_are_read_with_a_note(caplog):
    book = book_of(HEADER, ["a", 1], ["b", 1])
    book.active.row_dimensions[2].hidden = True
    book.active["A3"].font = Font(strike=True)
    assert len(essence(book)) == 2
    assert ":2: this row is hidden" in caplog.text
    assert ":3: this row is struck through" in caplog.text


def test_shared_strings_saved_results_and_prefixed_tags():
    links = (
        '<Relationships><Relationship Id="rId1" Type="x/worksheet" Target="worksheets/sheet1.xml"/>'
        '<Relationship Id="s" Type="x/sharedStrings" Target="/xl/s.xml"/></Relationships>'
    )
    strings = (
        "<sst><si><t>ID</t></si><si><r><t>Dura</t></r><r><t>tion</t></r></si>"
        "<si><t>軸</t><rPh><t>ジク</t></rPh></si></sst>"
    )
    sheet = (
        '<x:worksheet xmlns:x="x"><x:row><x:c t="s"><x:v>0</x:v></x:c><x:c t="s"><x:v>1</x:v></x:c>'
        '</x:row><x:row><x:c t="s"><x:v>2</x:v></x:c><x:c><x:f>5/2</x:f><x:v>2.5</x:v></x:c>'
        "</x:row></x:worksheet>"
    )
    parts = {"xl/_rels/workbook.xml.rels": links, "xl/s.xml": strings}
    assert essence(with_parts(parts | {"xl/worksheets/sheet1.xml": sheet})) == [("軸", 2500, [])]


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (lambda: " " * 33 * 2**20, "too large"),
        (lambda: "<w>" + '<row><c r="XFD1"><v>1</v></c></row>' * 400 + "</w>", "too large"),
        (lambda: '<!DOCTYPE w [<!ENTITY a "b">]><w>&a;</w>', "entity"),
        (lambda: "<w><row>", "damaged"),
    ],
)
def test_a_huge_or_damaged_sheet_is_refused(sheet, cause):
    with pytest.raises(InputError, match=cause):
        essence(with_parts({"xl/worksheets/sheet1.xml": sheet()}))


def test_files_that_are_not_what_their_name_says():
    whole = saved(book_of(HEADER, ["a", 1]))
    assert read_task(whole, "pump.csv") == read_task(b"ID,Duration\na,1", "pump.xlsx")
    with pytest.raises(InputError, match="damaged"):
        essence(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=r"save it as plain \.xlsx"):
        read_task(b"\xd0\xcf\x11\xe0" + bytes(100), "pump.xls")
