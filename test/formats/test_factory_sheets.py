"""Sheets in the shapes that factories keep them in, and what a user can say of one."""

import io
import random

import openpyxl
import pytest

from rulega_ros import Cell, InputError, PlaceOf, Robot, Span, load_cell
from rulega_ros.formats import read_task, read_with_cell
from rulega_ros.formats.sheets.choices import Choices


def essence(data, *columns, name="line.csv", cell=None, **said):
    task = read_task(data, name, cell, choices=Choices.of(columns=columns, **said))
    return {each.id: (each.duration_ms, dict(each.after)) for each in task.operations}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_named_columns_override_every_guess():
    text = "Zakázka 7\nID;Úkon;Time;Doba [min];Po kterém\n9;vrtat;8;1,5;\n8;brousit;7;2;vrtat\n"
    found = essence(text, "id=úkon", "duration=Doba [min]", "predecessors=E")
    assert found == {"vrtat": (90_000, {}), "brousit": (120_000, {"vrtat": 0})}
    assert essence(text, "duration=#3", "predecessors=", unit="ms") == {"9": (8, {}), "8": (7, {})}


def test_a_unit_that_is_not_known_is_asked_for():
    text = "Kroku,Czas [godz]\na,2\n"
    with pytest.raises(InputError, match=r"unknown unit 'godz'(.*\n)+.*--unit"):
        essence(text, "id=Kroku", "duration=Czas [godz]")
    assert essence(text, "id=Kroku", "duration=Czas [godz]", unit="h") == {"a": (7_200_000, {})}


@pytest.mark.parametrize(
    ("column", "cause"),
    [("id", "ROLE=HEADER"), ("duraton=x", "did you mean 'duration'"), ("id=Nope", "no column")],
)
def test_a_slip_in_a_flag_is_named(column, cause):
    with pytest.raises(InputError, match=cause):
        essence("ID,Time\na,1\n", column)


@pytest.mark.parametrize(
    "typed", ["1m30s", "1 min 30 s", "PT90S", "PT1M30S", "1.5 mins?", "1.5 emins", "1'30\""]
)
def test_ways_to_spell_a_time(typed):
    assert essence(f"ID;Time;After\na;{typed}\n")["a"][0] == 90_000


@pytest.mark.parametrize("typed", ["30s1m", "P1M", "2 days", "1m 2m"])
def test_times_that_are_not_guessed(typed):
    with pytest.raises(InputError, match=r"line.csv:2"):
        essence(f"ID;Time;After\na;{typed}\n")


@pytest.mark.parametrize(
    ("typed", "after"),
    [
        ("10-30", {"10": 0, "20": 0, "30": 0}),
        ("20 to 30", {"20": 0, "30": 0}),
        ("10-FS=PT2M", {"10": 120_000}),
        ("10FS+1 h 5 min", {"10": 3_900_000}),
        ("10FS+2 edays", {"10": 172_800_000}),
    ],
)
def test_ways_to_spell_a_link(typed, after):
    assert essence(f"ID,Time,After\n10,1,\n20,1,\n30,1,\n40,1,{typed}", unit="d")["40"][1] == after


def test_the_id_is_whatever_the_predecessors_refer_to():
    text = "Step,Kürzel,Time,Tasks that must precede\nDrill,D,1,\nTap,T,2,D\n"
    assert essence(text) == {"D": (1_000, {}), "T": (2_000, {"D": 0})}
    assert essence("Name,Time,After\nDrill,1,\nTap,2,1\n")["Tap"] == (2_000, {"Drill": 0})
    assert essence("Time,After\n1,\n2,1\n")["2"] == (2_000, {"1": 0})


OUTLINE = [
    ("Frame", 1, "1", 7, ""),
    ("Cut", 2, "1.1", 3, ""),
    ("Weld", 2, "1.2", 4, "Cut"),
    ("Finish", 1, "2", 3, "Frame + 5 s"),
    ("Paint", 2, "2.1", 3, ""),
    ("Prime", 3, "2.1.1", 1, ""),
    ("Coat", 3, "2.1.2", 2, "Prime"),
    ("Pack", 1, "3", 6, "Finish"),
]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Name,Outline Level", "{0},{1}"),
        ("Name,Level", "{0},{1}"),
        ("Name,WBS", "{0},{2}"),
        ("Name,Note", "{indent}{0},"),
    ],
)
def test_summary_rows_are_no_work_and_their_links_hold_for_all_under_them(header, row):
    rows = (f"{row},{{3}},{{4}}".format(*each, indent="  " * each[1]) for each in OUTLINE)
    frame = {"Cut": 5_000, "Weld": 5_000}
    assert essence("\n".join([f"{header},Duration,Predecessors", *rows])) == {
        "Cut": (3_000, {}),
        "Weld": (4_000, {"Cut": 0}),
        "Prime": (1_000, frame),
        "Coat": (2_000, {"Prime": 0, **frame}),
        "Pack": (6_000, {"Prime": 0, "Coat": 0}),
    }


def test_dotted_ids_are_an_outline_unless_the_times_rule_it_out():
    assert list(essence("ID,Time\n1,5\n1.1,2\n1.2,3\n")) == ["1.1", "1.2"]
    assert list(essence("ID,Time\n1,1\n1.1,2\n1.2,3\n")) == ["1", "1.1", "1.2"]


@pytest.mark.parametrize(
    "text",
    [
        "Job,Operation,Machine,Time\nA,1,saw,3\nA,2,mill,4\nB,1,mill,5\n",
        "Order no,Op no,Work centre,Time\nA,2,mill,4\nB,1,mill,5\nA,1,saw,3\n",
        "Job,Machine,Time\nA,saw,3\n,mill,4\nB,mill,5\n",
        "Job,Step,Machine,Time,After\nA,1,saw,3,\nA,2,mill,4,1\nB,1,mill,5,\n",
    ],
)
def test_a_routing_runs_in_order_on_the_machines_that_it_brings(text):
    assert essence(text) == {
        "A.1": ({"saw": 3_000}, {}),
        "A.2": ({"mill": 4_000}, {"A.1": 0}),
        "B.1": ({"mill": 5_000}, {}),
    }
    assert set(read_with_cell(text, "line.csv")[0].robots) == {"saw", "mill"}


def test_rows_of_one_step_are_its_choices_of_machine():
    text = "Job,Step,Machine,Time\nA,10,M1,3\nA,10,M2,4\nA,20,M1 or M3,5\n"
    assert essence(text) == {
        "A.10": ({"M1": 3_000, "M2": 4_000}, {}),
        "A.20": ({"M1": 5_000, "M3": 5_000}, {"A.10": 0}),
    }
    with pytest.raises(InputError, match=r"line.csv:3: its job has this step twice"):
        essence(text.replace("M2", "M1"))


def test_a_shuffled_routing_reads_the_same():
    for seed in range(20):
        rng = random.Random(seed)
        rows = [
            f"J{j},{10 * s},M{rng.randrange(3)},{rng.randint(1, 9)}"
            for j in range(3)
            for s in range(1, 12)
        ]
        texts = (
            "\n".join(["Job,Position,Machine,Time", *each]) for each in (rows, rng.sample(rows, 33))
        )
        assert essence(next(texts)) == essence(next(texts))


def test_each_robot_may_have_a_column_of_times():
    cell = Cell(robots={"anna": Robot(), "ur5": Robot()})
    text = "Task,Anna (min),UR5 time (min)\na,1,2\nb,-,3\n"
    wanted = {"a": ({"anna": 60_000, "ur5": 120_000}, {}), "b": ({"ur5": 180_000}, {})}
    assert essence(text, cell=cell) == essence(text, "duration:anna=B", "duration:ur5=C") == wanted
    with pytest.raises(InputError, match="3: no robot has a time for 'b'"):
        essence(text.replace("3", "-"), cell=cell)


TIMES = [["Task", "Time"], [1, 4], [2, 5], [3, 6]]


@pytest.mark.parametrize(
    "rows",
    [
        [["1;3"], ["2;3"]],
        [["From", "To"], [1, 3], [2, 3], [-1, -1]],
        [["Task", "Predecessors"], [1, "-"], [2, None], [3, "1, 2"]],
    ],
)
def test_precedences_may_be_pairs_on_another_sheet(rows):
    found = essence(workbook(Times=TIMES, Other=rows), name="line.xlsx")
    assert [after for _, after in found.values()] == [{}, {}, {"1": 0, "2": 0}]


def test_pairs_that_may_be_something_else_are_asked_about_and_a_wrong_one_is_placed():
    book = workbook(Times=TIMES, Other=[[1, 2], [2, 3]])
    with pytest.raises(InputError, match="--pairs Other"):
        essence(book, name="line.xlsx")
    assert essence(book, name="line.xlsx", pairs="Other")["3"][1] == {"2": 0}
    assert essence(book, name="line.xlsx", pairs="")["3"][1] == {}
    with pytest.raises(InputError, match=r"\[Other\]:3: '2;9' is not a pair"):
        essence(workbook(Times=TIMES, Other=[["1;2"], ["1;3"], ["2;9"]]), name="line.xlsx")


def test_places_windows_and_spans_have_columns_and_travel_a_sheet():
    steps = [
        [
            "ID",
            "Time",
            "After",
            "Place",
            "From",
            "To",
            "Within",
            "One robot",
            "Span last",
            "Span holds",
        ],
        ["glue", 2, None, "bench", None, None, None, None, "away", "fixture"],
        ["pick", 1, None, "bin", None, None, None, "lid"],
        ["set", 1, "pick", "@glue", None, None, "glue: 20", "lid"],
        ["away", 1, "set", None, "bench", "bin"],
    ]
    travel = [["From/to (min)", "bench", "bin"], ["bench", "-", 0.5], ["bin", None, "x"]]
    cell, task = read_with_cell(workbook(Steps=steps, Travel=travel), "line.xlsx")
    assert cell.travel_time(None, "bin", "bench") == 30_000
    assert [each.places for each in task.operations][2:] == [
        (PlaceOf("glue"),) * 2,
        ("bench", "bin"),
    ]
    assert task.operations[2].within == {"glue": 20_000}
    held = Span(first="glue", last="away", holds={"fixture": 1})
    assert task.spans == (held, Span(one_robot=("pick", "set")))


def test_a_place_column_is_not_read_where_no_travel_is_known():
    assert not read_task("ID,Time,Place\na,1,bench\n", "line.csv").uses_floor_keys


@pytest.mark.parametrize("table", [";a;b\na;0;1,5\nb;2;0\n", "From,To,Time (s)\na,b,1.5\nb,a,2\n"])
def test_a_cell_file_may_name_a_sheet_for_its_travel(tmp_path, table):
    (tmp_path / "cell.yaml").write_text("travel: ways.csv\nrobots: {arm: {at: a}}\n")
    (tmp_path / "ways.csv").write_text(table)
    cell = load_cell(tmp_path / "cell.yaml")
    assert [cell.travel_time("arm", *way) for way in ("ab", "ba")] == [1_500, 2_000]
    (tmp_path / "ways.csv").write_text(table.replace("2", "far"))
    with pytest.raises(InputError, match=r"ways.csv:3: from 'b' to 'a': 'far' is not a number"):
        load_cell(tmp_path / "cell.yaml")


ALB = "<number of tasks>\n3\n<cycle time>\n9\n<task times>\n1 4\n2 5\n3 6\n<precedence relations>\n"


@pytest.mark.parametrize(
    ("name", "text"), [("a.IN2", "3\n4\n5\n6\n1,3\n-1,-1\n"), ("a.alb", ALB + "1,3\n\n<end>")]
)
def test_line_balancing_files(name, text):
    assert essence(text, name=name) == {"1": (4_000, {}), "2": (5_000, {}), "3": (6_000, {"1": 0})}
    with pytest.raises(InputError, match=r":\d+: the pair 1,4 names an unknown operation"):
        essence(text.replace("1,3", "1,4"), name=name)
    with pytest.raises(InputError):
        essence(text.replace("3\n", "4\n", 1), name=name)


def test_a_job_shop_counts_its_machines_from_0():
    text = "# two jobs\n2 2\n1 7 0 2\n0 3\n"
    assert essence(text, name="a.jss")["J1.2"] == ({"M0": 2_000}, {"J1.1": 0})
    with pytest.raises(InputError, match=r"a.jss:3: machine 2 is not from 0 to 1"):
        essence(text.replace("1 7", "2 7"), name="a.jss")


LEVELS = "ID,Outline Level,Time\nbase,{},9\nfit,{},4\nbolt,{},5\ntop,{},6\nlid,{},6\n"


@pytest.mark.parametrize("levels", ["１ 2 2 1 2", "1.0 2.0 2.0 1.0 2.0"])
def test_a_level_is_a_number_however_it_is_spelt(levels):
    assert list(essence(LEVELS.format(*levels.split()))) == ["fit", "bolt", "lid"]


@pytest.mark.parametrize("level", ["", "NaN", "x"])
def test_a_summary_whose_level_is_lost_is_not_taken_for_work(level):
    with pytest.raises(InputError, match="the outline in 'Outline Level' must be like"):
        essence(LEVELS.format(level, 2, 2, 1, 2))


@pytest.mark.parametrize(
    ("job", "machine"), [("CAFÉ", "M 1"), ("cafe\u0301", "M 1"), ("café.", "M 1"), ("café", "m1")]
)
def test_a_slip_in_a_job_or_a_machine_does_not_make_another(job, machine):
    with pytest.raises(InputError, match=r"line.csv:3: .* is nearly"):
        essence(f"Job,Machine,Time\ncafé,M 1,4\n{job},{machine},5\ntea,M2,1\ntea,M 1,1\n")
