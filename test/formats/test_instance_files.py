"""The literature's formats, on tiny files of our own."""

import sys

import pytest

from rulega_ros import InputError, Stock, load_instance

pytest.importorskip("psplib", reason="needs the 'instances' extra")
pytest.importorskip("fjsplib", reason="needs the 'instances' extra")

PSPLIB = """\
************************************************************************
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           3
   3        1          0
************************************************************************
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
------------------------------------------------------------------------
  1      1     0       0    0
  2      1     8       4    1
  3      1     2       0    3
************************************************************************
RESOURCEAVAILABILITIES:
  R 1  R 2
    4    3
************************************************************************
"""
MULTI_MODE = (
    PSPLIB.replace("R 2", "N 1")
    .replace("   2        1", "   2        2")
    .replace("  3      1", "         2     5       9    0\n  3      1")
)
PATTERSON = "3 2\n4 3\n0 0 0 2 2 3\n8 4 1 1 3\n2 0 3 0\n"
JOB_SHOP = "2 2 1.5\n2 2 1 5 2 7 1 2 3\n1 1 1 4\n"


def load(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return load_instance(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("name", "text"), [("p.sm", PSPLIB), ("p.RCP", PATTERSON)])
def test_a_project(tmp_path, name, text, encoding):
    cell, task = load(tmp_path, name, text.replace("\n", "\r\n"), encoding)
    assert (task.id, cell.resources, cell.robots) == ("p", {"R1": 4, "R2": 3}, {})
    assert [(o.id, o.duration_ms, list(o.after), o.uses, o.robots) for o in task.operations] == [
        ("1", 0, [], {}, 0),
        ("2", 8000, ["1"], {"R1": 4, "R2": 1}, 0),
        ("3", 2000, ["1", "2"], {"R2": 3}, 0),
    ]


def test_modes_are_ways_and_what_is_used_up_is_stock(tmp_path):
    cell, task = load(tmp_path, "p.mm", MULTI_MODE)
    assert (cell.resources, cell.stock) == ({"R1": 4}, {"N1": Stock(level=3)})
    assert [(o.duration_ms, o.uses, o.takes) for o in task.operations[1].in_every_way()] == [
        (8000, {"R1": 4}, {"N1": 1}),
        (5000, {"R1": 9}, {}),
    ]
    assert (task.operations[2].ways, task.operations[2].takes) == ((), {"N1": 3})


def test_a_job_shop(tmp_path):
    cell, task = load(tmp_path, "shop.fjs", JOB_SHOP)
    assert list(cell.robots) == ["M1", "M2"]
    assert [(o.id, o.duration_ms, list(o.after)) for o in task.operations] == [
        ("J1.1", {"M1": 5000, "M2": 7000}, []),
        ("J1.2", {"M2": 3000}, ["J1.1"]),
        ("J2.1", {"M1": 4000}, []),
    ]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("p.sm", PSPLIB.replace("  2      1     8       4    1\n", ""), "job 2 should be"),
        ("p.sm", PSPLIB.replace("2   3\n", "2\n"), "4 numbers, where 5"),
        ("p.mm", MULTI_MODE.replace("         2     5       9    0\n", ""), "mode 2 should be"),
        ("p.rcp", PATTERSON[:-6], "end too soon"),
        ("p.rcp", PATTERSON + "7", "account for"),
        ("p.fjs", JOB_SHOP.replace("1 1 1 4\n", ""), "states 2 jobs"),
        ("p.fjs", JOB_SHOP.replace("1 1 1 4", "1 1 3 4"), "unknown robot 'M3'"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, name, text)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fjsplib", None)
    with pytest.raises(InputError, match="pip install fjsplib"):
        load(tmp_path, "shop.fjs", JOB_SHOP)
