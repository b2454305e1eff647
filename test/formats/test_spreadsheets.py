"""Parts lists as people keep them: each is read rightly, or refused with the cause."""

import pytest

from rulega_ros import Cell, InputError, Robot
from rulega_ros.formats import read_task
from rulega_ros.formats.sheets.choices import Choices

PUMP = [("base", 2500, {}), ("motor", 90_000, {"base": 0}), ("lid", 6000, {"base": 0, "motor": 0})]
HEADER = "ID,Duration,Predecessors\n"


def read(text, cell=None):
    return read_task(text.encode(), "lists/pump.csv", cell)


def essence(text):
    return [(each.id, each.duration_ms, each.after) for each in read(text).operations]


def pump(header="ID,Duration (s),Predecessors", times=("2.5", "90", "6"), both='"base, motor"'):
    return f"{header}\nbase,{times[0]},\nmotor,{times[1]},base\nlid,{times[2]},{both}\n"


SAME_PUMP = {
    "plain": pump(),
    "upper case": pump("ID,DURATION (S),PREDECESSORS"),
    "yaml keys": pump("id,duration,after"),
    "snake case": pump("op_id,duration_s,depends_on"),
    "camel case": pump("taskId,durationSec,dependsOn"),
    "textbook": pump("Activity,Time [sec],Immediate Predecessor(s)"),
    "parts": pump("Part,Cycle time / s,Predecessor IDs"),
    "descriptions only": pump("Description,Seconds,After"),
    "header as a comment": pump("# ID,Duration,After"),
    "header on two lines": pump('ID,"Duration\n(s)",Predecessors'),
    "milliseconds": pump("ID,Duration in ms,After", ("2500", "90000", "6000")),
    "minutes": pump("ID,Duration (min),After", ("2.5 s", "1.5", "0.1")),
    "minutes each": pump("ID,Time per part (min),After", ("2.5 s", "1.5", "0.1")),
    "units in cells": pump(times=("2500ms", "1.5 min", "6 secs")),
    "clock": pump(times=("0:00:02.5", "0:01:30", "00:00:06")),
    "mm:ss": pump("ID,Time (mm:ss),After", ("0:02.5", "1:30", "00:06")),
    "row of units": pump("ID,Duration,After\n,[min],", ("2.5 s", "1.5", "0.1")),
    "title": "Pump unit, rev. B\nName:,Ana,Time:,10:30\n\n" + pump(),
    "empty rows": "\n,,\n" + pump().replace("\n", "\n,,\n\n"),
    "total": pump() + "Total,98.5,\n",
    "total with no label": pump() + ",98.5,\n",
    "total beside": "Time,Notes,ID,After\n2.5,,base\n90,,motor,base\n6,,lid,base motor\n98.5,Sum",
    "garbled mark": "ï»¿" + pump(),
    "footer": pump() + "\nExported from the works system\n",
    "section": pump().replace("motor,90", "Drive side,,\nmotor,90"),
    "header on each page": pump().replace("lid", "ID,Duration (s),Predecessors\nlid"),
    "trailing commas": pump().replace("\n", ",\n"),
    "by semicolon": pump(both="base; motor"),
    "by space": pump(both="base motor"),
    "by and": pump(both="base and motor"),
    "by line": pump(both='"base\nmotor"'),
    "python list": pump(both="\"['base', 'motor']\""),
    "capitalised": pump(both="Base; Motor"),
    "dash for none": pump().replace("2.5,", "2.5,–"),
    "european": "ID;Dauer (s);Vorgänger\nbase;2,5;\nmotor;90;base\nlid;6;base, motor\n",
    "declared": "sep=;\nID;Duration;After\nbase;2,5;\nmotor;90;base\nlid;6;base,motor\n",
    "tabs": "ID\tDuration, s\tAfter\nbase\t2,5\t\nmotor\t90\tbase\nlid\t6\tbase,motor\n",
    "markdown": "|ID|Time|After|\n|-|-|-|\n|base|2.5||\n|motor|90|base|\n|lid|6|base, motor|\n",
    "successors": "ID,Duration,Successors\nbase,2.5,motor lid\nmotor,90,lid\nlid,6,\n",
    "two columns": "ID,Time,Pred 1,Pred 2\nbase,2.5\nmotor,90,base\nlid,6,base,motor\n",
    "unit column": "ID,Time,Unit,After\nbase,2.5,s,\nmotor,1.5,min,base\nlid,6,s,base motor\n",
    "numbered": "No.,Name,Time,After\n1,base,2.5,\n2,motor,90,base\n3,lid,6,base motor\n",
    "set-up beside": (
        "ID,Setup time,Assembly time (s),After\nbase,1,1.5,\nmotor,,90,base\nlid,2,4,base motor\n"
    ),
}


@pytest.mark.parametrize("text", SAME_PUMP.values(), ids=SAME_PUMP)
def test_the_same_list_written_another_way(text):
    assert essence(text) == PUMP


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_the_name_of_the_task(encoding):
    data = "ID;Duration\r\nGehäuse – Größe 2;1,5\r\n".encode(encoding)
    task = read_task(data, "lists/Pump 7.CSV")
    assert task.id == "Pump 7"
    assert [(o.id, o.duration_ms) for o in task.operations] == [("Gehäuse – Größe 2", 1500)]


REFUSED = {
    "no duration column": ("ID,Weight\na,1", "1: no Duration column"),
    "no header": ("a,1,\nb,2,a", "no ID and no Duration column"),
    "misspelt duration": ("ID,Duraton\na,1", "meant to be 'Duration'"),
    "misspelt predecessors": ("ID,Time,Predecesors\na,1,\nb,1,a", "did you mean 'Predecessors'"),
    "links under an odd header": ("ID,Time,Prior work\na,1,\nb,1,a", "names other operations"),
    "links under no header": ("ID,Time,After,\na,1,,\nb,1,,\nc,1,a,b", "names other operations"),
    "two durations": ("ID,Duration,Duration\na,1,2", "repeated"),
    "days": ("ID,Duration (days)\na,1", "unknown unit 'days'"),
    "hundredths": ("ID,Time (1/100 min)\na,1", "unknown unit"),
    "tenths": ("ID,Time (tenths of s)\na,1", "unknown unit"),
    "days first": ("ID,Days duration\na,1", "unknown unit 'days'"),
    "days in a cell": (HEADER + "a,2 days,", "(?s)2: .* --unit d"),
    "unit in the title": ("All times in minutes\nID,Duration\na,1", "1: this says 'minutes'"),
    "hours or minutes": (HEADER + "a,1:30,", "ambiguous"),
    "thousands or decimals": ("ID;Duration\na;1.250", "ambiguous"),
    "bare decimal comma": (HEADER + "1,2,5,\n5,1,", "2: 4 cells, but the header has 3"),
    "bare list": (HEADER + "a,1,\nb,1,\nc,1,a,b", "4: 4 cells"),
    "bare list before notes": ("ID,Time,After,Notes\na,1,,\nb,1,,\nc,1,a,b,", "4: 5 cells"),
    "open quote": (HEADER + 'a,1,\nb,1,"a\nc,1,b\n', "3: a quote opens here"),
    "no duration": (HEADER + "a,1,\nb,,\nc,1,a", "3: 'b' has no duration"),
    "no id": (HEADER + "a,1,\n,2,a", "3: this row has no id"),
    "stale total": (HEADER + "a,1,\nb,1,\nTotal,5,", "4: 'Total' is ambiguous"),
    "stale total time": (HEADER + "a,1,\nb,1,\nTotal time,5,", "4: 'Total time' is ambiguous"),
    "formula error": ("ID,Time,Tool\na,1,#REF!", "error #REF!"),
    "negative": (HEADER + "a,-1,", "2: .* negative"),
    "repeated id": (HEADER + "a,1,\na,1,", "3: .* repeated"),
    "unknown predecessor": (HEADER + "motor,1,\nb,1,motr", "3: .* 'motr' .*did you mean 'motor'"),
    "cycle": (HEADER + "a,1,b\nb,1,a", "cycle.*a -> b -> a"),
    "start to start": (HEADER + "1,1,\n2,1,1SS", "finish-to-start"),
    "lead": (HEADER + "1,1,\n2,1,1FS-2 s", "finish-to-start"),
    "wait or list": (HEADER + "1,1,\n2,1,\n3,1,1+2", "ambiguous"),
    "wait with no unit": ("ID,Time (min),After\na,1,\nb,1,a+2", "needs a unit"),
    "wait column": ("ID,Time,After,Wait (s)\na,1,,\nb,1,a,30", "glue \\+ 30 s"),
    "which robot or how many": ("ID,Time,Robot\na,1,2", "ambiguous"),
    "both or either": ('ID,Time,Robots\na,1,"left, right"', "ambiguous"),
    "header only": (HEADER, "no operations"),
    "job shop": ("2 2 1\n1 1 1 5\n1 1 2 5\n", r"\.fjs"),
    "too many": ("ID,Time\n" + "a,1\n" * 10_001, "limit is 10000"),
    "far too many": ("ID,Time\n" + "a,1\n" * 30_000, "too large"),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_all_mistakes_come_at_once_with_their_lines():
    with pytest.raises(InputError) as caught:
        read('Title\n\nID,Time,After,Notes\na,soon,,"two\nlines"\nb,1,c,\n\nb,-1,,')
    assert [each.place[-2:] for each in caught.value.mistakes] == [":4", ":6", ":8", ":8"]


def test_ids_stay_as_typed_and_win_over_splitting():
    text = 'ID;Time;After\n010;1;\n1.10;1;010\nno;1;1.10\nBolt, M6;1;no\nz;1;"Bolt, M6; 010"'
    assert [(name, list(after)) for name, _, after in essence(text)] == [
        ("010", []),
        ("1.10", ["010"]),
        ("no", ["1.10"]),
        ("Bolt, M6", ["no"]),
        ("z", ["Bolt, M6", "010"]),
    ]


def test_numbered_predecessors_in_a_decimal_comma_sheet():
    text = "Nr;Operation;Time;After\n1;Fit;1,5;0\n2;Fit;4,125;1.0\n3;Glue;1.200,5;1,2"
    assert essence(text) == [
        ("1", 1500, {}),
        ("2", 4125, {"1": 0}),
        ("3", 1_200_500, {"1": 0, "2": 0}),
    ]


def test_every_key_of_an_operation_has_a_column():
    cell = Cell(
        robots={"left": Robot(skills=frozenset({"screw"})), "right": Robot()},
        resources={"zone": 1, "clamp": 2},
    )
    a, b, c, d = read(
        "ID;Time;After;Robots;Skill;Tool;Resources;Repeatable;Payload\n"
        'a;1;;;screw;driver;zone, clamp x2;yes;{"nm": 4}\n'
        "b;left: 6, right: 7,5;a + 30 s;2\n"
        "c;1;aFS+1 min, b: 2;0\n"
        "d;1;;right\n",
        cell,
    ).operations
    assert (a.skill, a.tool, a.uses) == ("screw", "driver", {"zone": 1, "clamp": 2})
    assert (a.repeatable, a.payload, a.robots) == (True, '{"nm": 4}', 1)
    assert (b.duration_ms, b.after, b.robots) == ({"left": 6000, "right": 7500}, {"a": 30_000}, 2)
    assert (c.after, c.robots) == ({"a": 60_000, "b": 2000}, 0)
    assert d.duration_ms == {"right": 1000}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("ID,Time,Material\na,1,steel", "columns not read: 'Material'"),
        ("ID,Time,Qty\na,1,4", "quantity"),
        ("ID,Time\na,1\nb,1", "any order"),
        (pump() + "Total,98.5,", "pump.csv:5: this row is skipped, because it is a total"),
        (
            pump() + "fit the label",
            "this row is skipped, because it is a heading or a remark: 'fit the label'",
        ),
        (pump(both="Base"), "'Base' for 'base'"),
        ("ID,Time,Tool\na,1,Gripper\nb,1,gripper", "different tools"),
    ],
)
def test_nothing_is_skipped_or_assumed_in_silence(text, said, caplog):
    read(text)
    assert said in caplog.text


def test_a_plain_list_gets_no_warning(caplog):
    read(pump())
    assert not caplog.text


@pytest.mark.parametrize("header", ["Krok;Czas;Po", "Krok;Czas, razem;Po", "Linia 2\nKrok;Czas;Po"])
def test_columns_by_number_do_not_make_decimal_commas_the_separator(header):
    text = f"{header}\nbase;2,5;\nmotor;90,0;base\nlid;6,0;base,motor\n"
    choices = Choices.of(columns=["id=#1", "duration=#2", "predecessors=#3"])
    operations = read_task(text.encode(), "pump.csv", choices=choices).operations
    assert [(each.id, each.duration_ms, each.after) for each in operations] == PUMP
