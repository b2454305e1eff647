"""Sheets whose headers do not tell all: the cells do, or a command is offered that settles it."""

import json
import random
import shlex

import pytest

from rulega_ros import Cell, InputError, Robot, Stock
from rulega_ros.cli.main import main
from rulega_ros.formats import read_task, read_with_cell
from rulega_ros.formats.sheets.choices import Choices
from rulega_ros.formats.sheets.preview import preview


@pytest.fixture
def plan(tmp_path, capsys):
    """Gives the makespan; or, for a refusal, that of each command that it offers, by its flags."""

    def run(words):
        code, said = main(words), capsys.readouterr()
        run.err = said.err
        return json.loads(said.out)["makespan"] if code == 0 else None

    def plan(text, flags=""):
        (path := tmp_path / "it's a sheet.csv").write_text(text, encoding="utf-8")
        usual = ["plan", str(path), "--robots", "3", "--json", "--max-schedules", "300"]
        makespan, plan.err = run([*usual, *shlex.split(flags)]), run.err
        if makespan is not None:
            return makespan
        lines = (line.partition(", run: ")[2] for line in plan.err.splitlines())
        commands = [shlex.split(each)[1:] for each in lines if each]
        assert all(words[: len(usual)] == usual for words in commands)
        return {
            " ".join(words[len(usual) :]).replace("--column ", ""): run(words) for words in commands
        }

    return plan


READ = {
    "steps under another header": (
        "Order,Folge,Machine,Time\nlid,1,m1,5\nlid,1,m2,7\nlid,2,m3,2\nbox,1,m2,4\nbox,2,m3,1\n",
        7,
    ),
    "steps out of order": (
        "Part,Work step index,Machine,Time\nlid,30,a,2\nbox,10,a,6\nlid,10,b,1\nbox,15,b,4\n",
        10,
    ),
    "nothing but choices": (
        "Job,Step,Machine,Time\n"
        + "".join(f"j,{s},m{m},{m + s}\n" for s in (1, 2) for m in (1, 2, 3)),
        5,
    ),
    "jobs under another header": ("Plan,Op,Machine,Time\n5,1,a,2\n5,2,b,3\n6,1,b,4\n6,2,a,1\n", 7),
    "set-ups in their own unit": ("Job,Machine,Set-up (h),Time (min)\nj,a,1,2\nj,b,,3\n", 3900),
    "a time for each piece": ("Job,Machine,Setup,Time per piece,Qty\nj,a,10,2,4\nj,b,0,1,4\n", 22),
    "one operator for two machines": (
        "Job,Step,Machine,Worker,Time\na,1,m1,1,4\nb,1,m2,1,3\nb,1,m2,2,9\n",
        7,
    ),
    "a list of eligible machines": (
        'Job,Eligible machines,Time\na,"m1, m2",4\nb,m1;m2,3\nc,m1,1\nd,m2,2\n',
        5,
    ),
    "an outline in a column of its own": (
        "ID,Niveau,Time,After\n8,1,5,\n3,1.1,2,\n5,1.2,3,3\n9,2,1,8\n",
        6,
    ),
    "an outline with a slip": ("ID;Niveau;Time;After\na;l;5;\nb;1,1;2;\nc;1,2;3;b\nd;2;1;a\n", 6),
    "levels in a column of their own": (
        "ID,Ebene,Time,After\nA,1,5,\nb,2,2,\nc,2,3,b\nD,1,2,A\ne,2,1,\nf,2,1,e\n",
        7,
    ),
    "an outline by parents": (
        "ID,Time,Above,After\nA,5,,\nb,2,A,\nc,3,A,b\nD,2,,A\ne,1,D,\nf,1,D,e\n",
        7,
    ),
    "units in a column of their own": ("ID,Time,Jednostka,After\na,1,min,\nb,2,h,a\n", 7260),
    "a footer": ("ID,Time,After\na,1,\nb,2,a\n\nChecked,,\n", 3),
    "sets as Python prints them": ("ID,Time,After\na,1,set()\nb,2,{'a'}\n", 3),
    "rows by number, with a wait": ("Time,After\n2,\n3,1FC+2\n", 7),
    "wide punctuation": ("ID,Time,After\na,1,\nb,2,\nc,1,\nd,1,a、b，c\n", 3),
}


@pytest.mark.parametrize(("text", "makespan"), READ.values(), ids=READ)
def test_the_cells_show_what_the_header_does_not(plan, text, makespan):
    assert plan(text) == makespan


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("Min/pc", 120), ("Std Hrs Each", 7200), ("run_hours_unit", 7200), ("Min duration", 2)],
)
def test_a_unit_counts_wherever_it_stands_in_the_header(plan, header, seconds):
    assert plan(f"ID,{header}\na,2\n", f"--column 'duration={header}'") == seconds


@pytest.mark.parametrize("header", ["Pcs/hr", "Hours per 100"])
def test_a_rate_is_no_duration(plan, header):
    assert plan(f"ID,{header}\na,2\n", f"--column 'duration={header}'") == {}
    assert "the time for one piece" in plan.err


def test_a_first_row_like_the_others_is_no_header(plan):
    flags = "--column id=A --column duration=B --column predecessors=C"
    assert plan("saw,4\nbore,3,saw\nwash,2,bore\n", flags) == 9


ASKED = {
    "unknown headers": (
        "Krok,Czas,Po\nx,2,\ny,3,x\n",
        {
            "duration=Czas id=Krok predecessors=Po": 5,
            "duration=Czas id=Krok successors=Po": 5,
            "duration=Czas ignore=Po": 3,
        },
    ),
    "links with their kind": (
        "ID,Time,Vor\n1,2,\n2,3,1[FS+1]\n3,1,2EA\n",
        {"predecessors=Vor": 7, "successors=Vor": 7, "ignore=Vor": 3},
    ),
    "links that overlap": ("ID,Time,Vor\n1,2,\n2,3,1SS\n", {"ignore=Vor": 3}),
    "one parent": (
        "ID,Time,Teil von,After\nA,5,,\nb,2,A,\nc,3,A,b\nd,1,,A\n",
        {"level=Teil von": 6, "level=": 6},
    ),
    "a second column of machines": ("Job,Machine,Alt,Time\nj,a,b,2\nj,b,,1\n", {"ignore=Alt": 3}),
    "0 for no predecessor": (
        "ID,Time,Vor\n1,2,0\n2,3,1\n",
        {"predecessors=Vor": 5, "successors=Vor": 5, "ignore=Vor": 3},
    ),
    "two times": (
        "ID,Manual time,Walk time\na,1,2\n",
        {"duration=Manual time": 1, "duration=Walk time": 2},
    ),
    "days": ("ID,Days\na,2\n", {"--unit d duration=Days": 172_800}),
    "weeks": (
        "ID,Time,After\na,1 wk,\nb,1 day,a + 1 week\n",
        {"--unit d --week 5": 11 * 86_400, "--unit d --week 7": 15 * 86_400},
    ),
    "a unit under the table": (
        "ID,Time\na,2\n\nAll in minutes\n",
        {"--unit min": 120, "--unit s": 2},
    ),
    "a summary that does not add up": (
        "ID,Time\n1,9\n1.1,2\n1.2,3\n",
        {"level=ID": 3, "level=": 9},
    ),
    "a part that waits for its summary": ("WBS,Time,After\n1,1,\n1.1,2,1\n", {"level=": 3}),
    "unknown words beside a unit": (
        "ID,Tiempo de ciclo (min)\na,2\n",
        {"--unit min": 120, "--unit s": 2},
    ),
    "days, and resources with no cell file": (
        "ID,Time,Resource\na,1 day,Ana\n",
        {"--unit d resources=": 86_400},
    ),
    "a wait": (
        "ID,Time,Cooling time,After\na,1,5,\nb,1,0,a\n",
        {"wait=Cooling time": 7, "setup=Cooling time": 7, "ignore=Cooling time": 2},
    ),
    "a quantity": ("Job,Machine,Time,Qty\nj,a,2,5\n", {"quantity=Qty": 10, "ignore=Qty": 2}),
    "more times": (
        "Job,Machine,Time (min),Asetus (min)\nj,a,2,1\n",
        {"setup=Asetus (min)": 180, "wait=Asetus (min)": 120, "ignore=Asetus (min)": 120},
    ),
    "the same work on two machines": (
        "Job,Name,Machine,Time\nj,cut,a,2\nj,cut,b,3\n",
        {"step=Name": 2, "step=": 5},
    ),
    "machines under another header": (
        "Job,Step,Kone,Time\na,1,x,2\na,2,y,1\nb,1,x,2\nb,2,y,1\n",
        {"machine=Kone": 5, "ignore=Kone": 3},
    ),
    "numbered machines that look like steps": (
        "Pieza,Equipo,Time\nlid,M1,3\nlid,M2,4\nbox,M2,8\nbox,M1,1\n",
        {
            "job=": 8,
            "job=Pieza step=Equipo": 9,
            "job=Pieza machine=Equipo": 12,
            "job=Pieza step= machine=Equipo": 12,
            "job=Pieza step= ignore=Equipo": 9,
        },
    ),
    "a routing of one job": ("Op no,Machine,Time\n20,a,2\n10,b,3\n", {"step=Op no": 5, "job=": 3}),
    "jobs by machines": (
        ",Cut,Bend\nlid,3,4\nbox,5,1\n",
        {},
    ),
    "a header that a shell would run": (
        "ID,Time,$(reboot) it's\na,1,\nb,1,a\n",
        {
            f"{role}=$(reboot) it's": 1 + (role != "ignore")
            for role in ("predecessors", "successors", "ignore")
        },
    ),
}


@pytest.mark.parametrize(("text", "answers"), ASKED.values(), ids=ASKED)
def test_each_reading_of_a_doubtful_sheet_gets_a_whole_command_that_works(plan, text, answers):
    assert plan(text) == answers


def test_a_command_names_the_robots_if_nothing_else_does(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("ID,Time,Time\na,1,2\n")
    assert main(["plan", str(path)]) == 2
    condition, command = capsys.readouterr().err.splitlines()[-1].split(", run: ")
    assert condition.endswith("(number 3) has the durations, and one robot does the work")
    assert main(shlex.split(command)[1:]) == 0


def test_rows_that_stand_together_are_offered_as_jobs_though_their_names_count_too(plan):
    text = "ID,Teil-Typ,Art,Time\na,P1,cut,1\nb,P1,bend,2\nc,P2,cut,4\nd,P2,bend,8\n"
    assert plan(text)["job=Teil-Typ ignore=Art"] == 12


def test_the_page_gets_the_answers_also_if_another_mistake_lies_behind_them():
    def shown(*columns):
        text = b"Job,Machine,Time,Qty\nj,lathe,2,5\n"
        return preview(text, "a.csv", Choices.of(columns=columns), Cell(robots={"arm": Robot()}))

    first = shown()["answers"][0]["choices"]["columns"]
    assert first == [{"role": "quantity", "title": "Qty", "number": 4}]
    assert "unknown robot 'lathe'" in shown("quantity=Qty")["errors"][0]


def test_a_command_is_offered_without_the_flag_that_was_wrong(plan):
    assert plan("Krok,Czas\nx,2\n", "--column duration=Czass") == {"duration=Czas": 2}


def test_where_no_command_would_work_the_next_mistake_is_named(plan):
    assert plan("ID,Czas\nx,2\ny,3\nz,-1\n") == {}
    assert "with --column duration=Czas, the next mistake is" in plan.err and ".csv:4" in plan.err


def test_leaving_a_column_out_is_not_shown_as_its_only_meaning(plan):
    assert plan("ID,Time,Predecesors\na,1,\nb,2,a\nc,1,x\n") == {"ignore=Predecesors": 2}
    assert "predecessors=Predecesors, the next mistake is" in plan.err and ".csv:4" in plan.err


def test_what_was_understood_is_always_said(plan):
    plan("Job,Machine,Time (min)\na,m,2\na,n,3\nb,m,1\n")
    assert (
        "2 jobs with 3 operations, and 6 min of work in all; the times are in minutes" in plan.err
    )
    plan("ID,Time\na,2\n")
    assert "1 job with 1 operation, and 2 s of work in all; no unit is stated" in plan.err


def test_a_count_of_workers_is_not_taken_for_the_steps(plan):
    text = "Job,Machine,Time,Leute\na,x,1,1\na,y,2,2\na,z,4,1\nb,x,1,1\nb,y,1,1\n"
    assert plan(text) == 7


def test_a_bill_of_materials_takes_from_the_stock_of_the_cell():
    cell = Cell(robots={"arm": Robot()}, stock={"screws": Stock(), "seals": Stock()})
    text = "Step,Time,Component,Qty\nfit,2,seals,1\nbolt,3,screws,4\nwipe,1,,\n"
    found = [(each.duration_ms, each.takes) for each in read_task(text, "a.csv", cell).operations]
    assert found == [(2000, {"seals": 1}), (3000, {"screws": 4}), (1000, {})]


def test_a_routing_in_any_order_and_with_any_headers_is_read_rightly_or_refused():
    read = 0
    for seed in range(100):
        rng, stride = random.Random(seed), random.Random(seed).choice((1, 10))
        steps = {
            f"J{job}.{stride * step}": {
                f"M{m}": rng.randint(11, 99) for m in rng.sample(range(5), rng.randint(1, 2))
            }
            for job in range(3)
            for step in range(1, rng.randint(3, 5))
        }
        rows = [
            f"{name.replace('.', ',')},{m},{t}"
            for name, times in steps.items()
            for m, t in times.items()
        ]
        header = [
            rng.choice(pair) for pair in (("Job", "Tuote"), ("Step", "Vaihe"), ("Machine", "Kone"))
        ]
        text = "\n".join(
            [",".join([*header, "Time"]), *(rng.sample(rows, len(rows)) if seed % 2 else rows)]
        )
        try:
            task = read_with_cell(text, "a.csv", choices=Choices(unit="ms"))[1]
        except InputError:
            continue
        assert {each.id: each.duration_ms for each in task.operations} == steps, seed
        read += 1
    assert read > 25
