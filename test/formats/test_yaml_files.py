"""Cell, task and scenario files as people write them."""

import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulega_ros import Cell, InputError, Operation, Robot, Task, load_cell, load_task
from rulega_ros.formats import load_scenario, read_task, task_to_text
from rulega_ros.model.limits import ANY_SIZE
from rulega_ros.model.scenario import Scenario, ScenarioEvent
from rulega_ros.sim.cases.plain import random_case

CELL = Cell(robots={"left": Robot(), "right": Robot()}, resources={"zone": 1})


def text_of(*operations):
    return "task: t\noperations:\n" + "".join(f"  - {each}\n" for each in operations)


def operations(*lines):
    return read_task(text_of(*lines), "t.yaml", CELL).operations


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "file.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def test_every_key_of_a_task():
    text = """
    task: box
    priority: -2
    release: 1.5
    due: 2 min
    holds: {fixture: 1}
    operations:
      - {id: a, duration: 0, robots: 0, after: [], uses: {}}
      - id: b
        duration: {left: 6, right: 7.5}
        after: {a: 30}
        robots: 2
        skill: screw
        tool: driver
        uses: {zone: 2}
        repeatable: true
        payload: {pose: [0.4, 1], part: 010, mode: no, exact: true, text: "1"}
    """
    task = read_task(text, "box.yaml")
    assert (task.id, task.priority, task.release_ms, task.due_ms) == ("box", -2, 1500, 120_000)
    assert task.holds == {"fixture": 1}
    a, b = task.operations
    assert a == Operation(id="a", duration_ms=0, robots=0)
    assert (b.duration_ms, b.after, b.robots) == ({"left": 6000, "right": 7500}, {"a": 30_000}, 2)
    assert (b.skill, b.tool, b.uses, b.repeatable) == ("screw", "driver", {"zone": 2}, True)
    payload = {"pose": [0.4, 1], "part": "010", "mode": "no", "exact": True, "text": "1"}
    assert json.loads(b.payload) == payload


@pytest.mark.parametrize(
    "name", ["010", "no", "1.10", "1e3", "null", "12:30", "2025-01-01", "0x1F"]
)
def test_an_id_stays_as_typed(name):
    first, second = operations(
        f"id: {name}\n    duration: 1", f"id: b\n    duration: 1\n    after: {name}"
    )
    assert (first.id, second.after) == (name, {name: 0})


@pytest.mark.parametrize(
    "line",
    [
        "{id: b, duration: 2.5, after: housing}",
        '{id: b, duration: "2.5", after: [housing]}',
        "{ID: b, Duration: 2.5, After: [housing]}",
        "{id: b, duration: 2500 ms, after: {housing: 0}}",
        "id: b\n    duration: 2,5\n    after: housing,",
        "{<<: *first, id: b, after: housing}",
    ],
)
def test_what_looks_alike_means_the_same(line):
    found = operations("&first {id: housing, duration: 2.5}", line)[1]
    assert found == Operation(id="b", duration_ms=2500, after={"housing": 0})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_encodings_and_line_ends(file, encoding, line_end):
    def saved(text):
        return file(text.replace("\n", line_end).encode(encoding))

    assert load_task(saved(text_of("{id: Tür, duration: 1}"))).operations[0].id == "Tür"
    assert list(load_cell(saved("robots:\n  bras_é: {}\n")).robots) == ["bras_é"]
    scenario = load_scenario(saved("events:\n- {at: 1, robot: é, fault: 2}\n"))
    assert scenario.events[0].robot == "é"


def test_another_code_page_is_not_taken_for_western_text():
    with pytest.raises(InputError, match=r"t\.yaml:3: .*save the file as UTF-8"):
        read_task(text_of("{id: корпус, duration: 1}").encode("cp1251"), "t.yaml")


def test_json_with_tabs_comments_and_escapes():
    task = {"task": "t", "operations": [{"id": "a/🔩", "duration": 1e-3}]}
    text = "// made by hand\n" + json.dumps(task, indent="\t")
    assert read_task(text, "t.json").operations == (Operation(id="a/🔩", duration_ms=1),)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{id: b, duraton: 1}", "unknown key 'duraton'.*did you mean 'duration'"),
        ("{id: b, duration: 1, predecessors: [a]}", "did you mean 'after'"),
        ("{id: b, duration: 1, Duration: 2}", "'Duration' is repeated"),
        ("{id: b, duration: 1, uses: {zone: 1, zone: 1}}", "'zone' is repeated"),
        ("{id: a, duration: 1}", "the id is repeated"),
        ("{id: b}", "has no duration"),
        ("{id: b, duration: 1, after: [b]}", "cycle.*b -> b"),
        ("{id: b, duration: 1, after: [c]}", "unknown predecessor 'c'"),
        ("{id: b, duration: 1, uses: {zoen: 1}}", "unknown resource 'zoen'"),
        ("{id: b, duration: 1, uses: {zone: 2}}", "above the capacity"),
        ("{id: b, duration: 1, skill: weld}", "skill 'weld'"),
        ("{id: b, duration: -1}", "negative"),
        ("{id: b, duration: -0.0001}", "negative"),
        ("{id: b, duration: .inf}", "not finite"),
        ("{id: b, duration: .nan}", "not finite"),
        ("{id: b, duration: 1e999}", "not finite"),
        ("{id: b, duration: true}", "not a number"),
        ("{id: b, duration: 2,5}", "write 2.5"),
        ('{id: b, duration: "1,250"}', "ambiguous"),
        ("{id: b, duration: 1:30}", "ambiguous"),
        ("{id: b, duration: 1, robots: 1.5}", "not a whole number"),
        ("{id: b, duration: 1, payload: [.nan]}", "not finite"),
        ("{id: b, duration: !!python/name:os.getcwd ''}", "unknown tag"),
    ],
)
def test_a_mistake_is_refused_with_its_cause_and_line(line, cause):
    with pytest.raises(InputError, match=rf"t\.yaml:4: .*{cause}"):
        operations("{id: a, duration: 1}", line)


def test_all_mistakes_come_at_once():
    with pytest.raises(InputError) as caught:
        operations("{id: a, duraton: 1}", "{id: b, duration: x}", "{id: c, duration: 1, after: z}")
    assert [each.place for each in caught.value.mistakes] == ["t.yaml:3", "t.yaml:4", "t.yaml:5"]


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))
UNUSABLE = {
    "aliases": (ALIASES, "aliases expand too far"),
    "own alias": ("a: &a [*a]", "does not refer to a complete anchor"),
    "nesting": ("a: " + "[" * 100_000, "nesting is too deep"),
    "bytes": ("#" * (8 * 2**20 + 1), "the limit is 8 MiB"),
    "values": ("a: [" + "1," * 600_000 + "]", "the limit is 500,000 values"),
    "operations": (text_of(*["{}"] * 10_001), "too many operations; the limit is 10000"),
    "empty": ("# nothing\n", "empty"),
    "two documents": ("task: a\n---\ntask: b\n", "3: a second document"),
    "tab": ("task: a\noperations:\n\t- id: a\n", "3: a tab"),
    "a cell": ("robots: {left: {}}", "this is a cell file"),
    "a scenario": ("duration_noise: 0.1\norders: []", "this is a scenario file"),
}


@pytest.mark.parametrize(("text", "cause"), UNUSABLE.values(), ids=UNUSABLE)
def test_an_unusable_file_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_task(text, "t.yaml")


def test_a_cell(file):
    text = "robots:\n  a: {skills: weld, Tool change: 4, tool: 010, dedicated: yes}\n  b:\n"
    robot = Robot(skills=frozenset({"weld"}), tool="010", tool_change_ms=4000, dedicated=True)
    cell = Cell(robots={"a": robot, "b": Robot()}, resources={"no": 2})
    assert load_cell(file(text + "resources: {no: 2}")) == cell
    with pytest.raises(InputError, match=r"(?s):2: .*'skills'.*:3: 'a' is repeated.*:4: .*-1"):
        load_cell(file("robots:\n  a: {skils: [x]}\n  a: {}\nresources: {zone: -1}"))


def test_a_client_reads_the_cell_of_a_scheduler_whose_limit_on_places_is_raised(file):
    travel = ", ".join(f"p{number}: 1" for number in range(300))
    assert load_cell(file(f"travel: {{home: {{{travel}}}}}"), ANY_SIZE).has_travel


def test_a_scenario(file):
    event = ScenarioEvent(at_ms=2000, robot="left", kind="silent", duration_ms=500)
    text = "duration_noise: 20%\nevents: [{at: 2, robot: left, silent: 0.5}]"
    assert load_scenario(file(text), CELL) == Scenario(duration_noise=0.2, events=(event,))
    with pytest.raises(InputError, match=r"(?s)from 0 to 1.*mean 'left'.*needs fault or silent"):
        load_scenario(file("duration_noise: 20\nevents: [{at: 2, robot: lfet}]"), CELL)


@pytest.mark.parametrize("seed", range(10))
def test_a_written_task_reads_back_the_same(seed):
    cell, tasks = random_case(random.Random(seed))
    assert [read_task(task_to_text(task), "t", cell) for task in tasks] == list(tasks)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.text(st.characters(exclude_categories=("Cc", "Cs")), max_size=8).filter(str.strip))
def test_any_name_survives_writing(name):
    first = Operation(id=name, duration_ms={name: 1}, payload=json.dumps(name))
    second = Operation(id=name + "2", duration_ms=1, after={name: 0})
    task = Task(id=name, operations=(first, second))
    assert read_task(task_to_text(task), "t") == task


@pytest.mark.parametrize("name", ["t.yaml", "t.csv"])
def test_a_mangled_file_is_read_or_refused_but_never_crashes(name):
    yaml = text_of("{id: a, duration: {left: 1}, uses: [zone]}", "{id: b, duration: 2, after: a}")
    table = (
        'No,Name,Time (s),After,Robots,Uses\n1,a,1,,2,zone: 1\n2,b,2.5,"1+3 s",left,\nTotal,,3.5'
    )
    rng, refused = random.Random(0), 0
    for _ in range(500):
        letters = list(yaml if name == "t.yaml" else table)
        for _ in range(rng.randint(1, 4)):
            letters[rng.randrange(len(letters))] = rng.choice(["", *"\n\t\"'{}[],;:-&*#!|0é²"])
        try:
            assert read_task("".join(letters), name, CELL).operations
        except InputError:
            refused += 1
    assert 0 < refused < 500
