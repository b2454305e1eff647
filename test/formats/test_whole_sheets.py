"""Every cell that could change a plan is read, or the sheet is refused. None is lost in silence."""

import io

import openpyxl
import pytest

from rulega_ros import InputError
from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.sheets.questions import Advice
from rulega_ros.formats.sheets.task import SheetReading
from rulega_ros.formats.text import notes_kept
from rulega_ros.model.limits import ANY_SIZE

STEPS = "ID,Time\na,1\nb,2\nc,3\nd,4"


def read(data, choices=None, **said):
    reading = SheetReading(data, "line.csv", choices or Choices.of(**said))
    return {each.id: each for each in reading.read(None, ANY_SIZE)[1].operations}


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(file)
    return file.getvalue()


def offered(text):
    with pytest.raises(InputError) as caught:
        read(text)
    advice = (each for each in caught.value.mistakes if isinstance(each, Advice))
    return [read(text, each.answer.choices) for each in advice]


@pytest.mark.parametrize(("typed", "seconds"), [("1h 30min", 5400), ("PT5M", 300), (".5", 30)])
def test_a_set_up_counts_however_its_time_is_spelt(typed, seconds):
    assert read(f"ID,Time (min),Setup\na,1,{typed}")["a"].duration_ms == 1000 * (60 + seconds)


def test_each_column_of_times_keeps_its_own_unit():
    assert read("ID,Time,Setup\n,min,h\na,1,1")["a"].duration_ms == 3_660_000
    assert read("ID,Time (min),Within (s)\na,1,\nb,2,a: 20")["b"].within == {"a": 20_000}
    with pytest.raises(InputError, match="different units"):
        read("ID,L,R\n,min,h\na,1,1", columns=["duration:l=L", "duration:r=R"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ID,Time,Setup\na,1 min,5", "no unit is stated"),
        ("Job,Step,Machine,Time\nA,1,m1,1\nA,2,m2,2\nTotal,,,3", "read as 1 job with"),
    ],
)
def test_what_was_understood_is_true(text, words):
    with notes_kept() as notes:
        read(text)
    assert words in notes[-1]


def test_the_longest_wait_counts_where_there_are_two():
    assert read("ID,Time,Pred 1,Pred 2\na,1,,\nb,1,a + 5 s,a")["b"].after == {"a": 5000}
    routing = "Job,Step,Machine,Time,Lag\nA,1,m1,1,50\nA,1,m2,2,\nA,2,m2,1,"
    assert read(routing, columns=["wait=Lag"])["A.2"].after == {"A.1": 50_000}


def test_a_command_is_offered_that_adds_up_several_set_ups_or_waits():
    rows = "\nA,1,m1,1,2,4\nA,2,m2,1,2,4"
    setups = offered("Job,Step,Machine,Setup (s),Teardown (s),Time (s)" + rows)
    assert [each["A.1"].duration_ms["m1"] for each in setups] == [7000, 5000, 5000]
    waits = offered("Job,Step,Machine,Queue time (s),Move time (s),Time (s)" + rows)
    assert waits[0]["A.2"].after == {"A.1": 3000}


def test_a_pair_keeps_its_wait_and_joins_two_jobs_of_a_routing():
    assert read(workbook(Work=STEPS, Links="a + 30 s,b\nb,c"))["b"].after == {"a": 30_000}
    routing = "Job,Step,Machine,Time\nA,1,m1,1\nA,2,m2,1\nB,1,m2,1\nB,2,m1,1"
    operations = read(workbook(Work=routing, Links="A.2,B.2"), pairs="Links")
    assert operations["B.2"].after == {"A.2": 0, "B.1": 0}


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        ("From,To\na,bx\nb,c\nc,d", "not a pair of known ids"),
        ("a;bx\nb;c\nc;d", "not a pair of known ids"),
        ("From,To,Type\na,b,FS\nb,c,FS", "may give the precedences"),
    ],
)
def test_pairs_that_cannot_be_read_are_not_passed_over(links, cause):
    with pytest.raises(InputError, match=cause):
        read(workbook(Work=STEPS, Links=links))


def test_each_choice_of_machine_keeps_its_own_tool_and_payload():
    [step] = read("Job,Step,Machine,Time,Tool,Payload\nA,1,m1,1,t1,11\nA,1,m2,2,t2,22").values()
    assert [(way.duration_ms, way.tool, way.payload) for way in step.in_every_way()] == [
        ({"m1": 1000}, "t1", "11"),
        ({"m2": 2000}, "t2", "22"),
    ]
    with pytest.raises(InputError, match="must agree"):
        read("Job,Step,Machine,Time,From place,To place\nA,1,m1,1,x,y\nA,1,m2,2,x,z")


def test_an_operator_is_never_dropped():
    by_hand = read("Job,Step,Who,Time\nA,1,Ana,1\nA,2,Ben,2", columns=["operator=Who"])
    assert by_hand["A.2"].duration_ms == {"Ben": 2000}
    with pytest.raises(InputError, match="both a machine and an operator"):
        read("Job,Step,Machine,Operator,Time,Robots\nA,1,m1,Ana,1,1\nA,2,m2,Ana,1,1")
