"""A task is refused, with the cause and its line, if any outcome would make it go wrong."""

import pytest

import rulega_ros
from rulega_ros import Cell, InputError, Operation, Product, Span, Task, formats
from rulega_ros.formats.yaml.cell_file import read_cell
from rulega_ros.model.limits import DEFAULT_LIMITS
from rulega_ros.model.validation import task_mistakes

CELL_TEXT = """\
robots:
  left: {skills: [grind], at: bench}
  right: {at: bench}
  oven: {skills: [cure], dedicated: true, batch: 6}
resources: {nest: 1}
stock: {pumps: {capacity: 4}}
"""
CELL = read_cell(CELL_TEXT, "text", DEFAULT_LIMITS)
PUMP = {
    "load": "",
    "seal": "after: load",
    "test": "after: seal, outcomes: {good: 0.9, leak: 0.06, cracked: 0.04}",
    "strip": "when: {test: leak}, back_to: seal, otherwise: cracked",
    "bin": "when: {test: cracked}, scraps: true",
    "pack": "when: {test: good}",
}
NEST = "holds: nest, first: {}, last: [{}]".format
LEAK = "when: {test: leak}, "


def pump(span="", **changed):
    """The operations are on lines 3 to 8, and any more follow."""
    rows = (f"  - {{id: {name}, duration: 1, {keys}}}" for name, keys in (PUMP | changed).items())
    return "\n".join(["task: pump", "operations:", *rows, f"spans: [{{{span}}}]" * bool(span)])


@pytest.mark.parametrize(
    "text",
    [
        pump(NEST("load", "pack, bin")),
        pump(NEST("seal", "pack, bin, strip")),
        pump(NEST("seal", "test")),
        pump(NEST("load", "load")),
        pump("one_robot: [load, strip, pack, bin], last: [pack, bin]"),
        pump(pack="after: test, gives: pumps, results_of: [strip]"),
        pump(test="within: {seal: 5}, outcomes: {good: 0.1, leak: 90%, cracked: 0}"),
        pump(test="after: seal, outcomes: {good: 0.333, leak: 0.333, cracked: 0.333}"),
        pump(strip=LEAK + "back_to: test", pack="when: {test: good}, at: {operation: load}"),
    ],
)
def test_what_every_outcome_allows_is_planned(text):
    task = formats.read_task(text, "t", CELL)
    assert rulega_ros.check(task, CELL) == []
    assert rulega_ros.check(task, CELL, rulega_ros.plan(task, CELL, max_schedules=5)) == []


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (pump(load="outcomes: {a: 0.5, b: 0.4}"), 3, "add up to 0.9, and not to 1"),
        (pump(load="outcomes: {a: 95, b: 0.05}"), 3, "'95' must be from 0 to 1"),
        (pump(load="outcomes: {a: often}"), 3, "is not a number"),
        (pump(load="outcomes: [a, b]"), 3, "each outcome with its chance"),
        (pump(load="outcomes: {a: 1}, robots: 0"), 3, "no robot that could report one"),
        (pump(pack="when: {tset: good}"), 8, "unknown operation 'tset' in 'when' (did you mean"),
        (pump(pack="when: {test: god}"), 8, "no outcome 'god' (did you mean 'good'?)"),
        (pump(pack="when: {seal: good}"), 8, "'seal', which has no 'outcomes'"),
        (pump(pack="when: {test: []}"), 8, "can never be true"),
        (
            pump(look=LEAK + "outcomes: {a: 1}", strip="", tag="when: {look: a, test: good}"),
            10,
            "can never be true",
        ),
        (pump(tag="when: {test: cracked}"), 9, "can never run, because 'bin' must then run first"),
        (pump(strip=LEAK + "back_to: pack"), 6, "'pack', which is not before it"),
        (pump(strip=LEAK + "back_to: sael"), 6, "unknown operation, 'sael'"),
        (pump(strip="after: test, back_to: seal"), 6, "no 'when'"),
        (pump(bin="after: test, scraps: true"), 7, "no 'when'"),
        (pump(strip=LEAK + "after: x, back_to: x", x="after: test"), 6, "outcome cannot change"),
        (pump(strip=LEAK + "back_to: seal, otherwise: leak"), 6, "'leak', leads here again"),
        (pump(bin="when: {test: cracked}, back_to: load, otherwise: leak"), 6, "by way of 'bin'"),
        (
            pump(strip="when: {test: [good, leak, cracked]}, back_to: seal", bin="", pack=""),
            6,
            "every outcome leads to an operation with 'back_to'",
        ),
        (pump(strip=LEAK + "back_to: seal, otherwise: bad"), 6, "no outcome 'bad'"),
        (pump(strip=LEAK + "back_to: seal, at_most: 0"), 6, "must be from 1 to 1000"),
        (pump(load="at_most: 1"), 3, "only for an operation with 'back_to'"),
        (pump(load="otherwise: good"), 3, "only for an operation with 'back_to'"),
        (pump(strip=LEAK + "back_to: seal, scraps: true"), 6, "both 'back_to' and 'scraps'"),
        (pump(seal="after: load, gives: pumps"), 4, "'gives' inside the loop of 'strip'"),
        (
            pump(seal="within: {load: 5}"),
            4,
            "goes back into the middle of its window after 'load'",
        ),
        (pump(NEST("load", "seal")), 9, "goes into the middle of this span"),
        (pump(NEST("load", "pack, bin, strip")), 9, "goes into the middle of this span"),
        (pump("one_robot: [load, seal], shared: true"), 9, "goes into the middle of this span"),
        (
            pump(NEST("load", "pack")),
            9,
            "no end when 'test' finds 'cracked', because 'bin' then scraps",
        ),
        (pump(NEST("load", "bin")), 9, "no end when 'test' finds 'good'"),
        (pump(NEST("seal", "pack, bin")), 9, "because 'strip' then goes back to 'seal'"),
        (pump(NEST("seal", "test, pack")), 9, "two ends, because 'test' and 'pack' both run"),
        (pump(NEST("a", "b"), a="", b="after: a"), 11, "may still be open when"),
        (pump(NEST("load", "pack, nib")), 9, "unknown operation 'nib'"),
        (pump(load="at: {operation: pack}"), 3, "from 'pack', which does not run when"),
        (pump(seal="results_of: load, payload: [1]"), 4, ", which must be a map"),
        (pump(seal="results_of: load, payload: {results: 1}"), 4, "has that key already"),
        (pump(load="skill: cure, payload: {batch: 7}"), 3, ", but it has that key"),
        (pump(bin=PUMP["bin"] + ", skill: crush"), 7, "the skill 'crush'"),
        (
            pump(x=LEAK, y="after: x, within: {test: 0.5}", strip=""),
            10,
            "take 1 s (when 'test' finds 'leak')",
        ),
        (
            pump("one_robot: [test, strip]", strip=LEAK + "skill: grind", bin="", pack="")
            .replace("[test, strip]", "[test, strip, x]")
            .replace("spans", "  - {id: x, duration: 1, after: strip}\nspans"),
            10,
            ("right may be chosen for the span before the outcome is known, and cannot do 'strip'"),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_refusal_names_the_cause_and_the_line(text, line, words):
    with pytest.raises(InputError) as caught:
        formats.read_task(text, "t", CELL)
    first = caught.value.mistakes[0]
    assert words in first.message
    assert first.place == f"t:{line}"


@pytest.mark.parametrize(
    ("keys", "keeps", "words"),
    [
        ("skill: weld", "{}", "the skill 'weld'"),
        ("payload: 5", "{}", ", which must be a map"),
        ("ways: [{}, {payload: {order: 1}}]", "{}", ", but it has that key"),
        ("gives: pumps", "{pups: 1}", "unknown stock, 'pups'"),
        ("gives: pumps", "{pumps: 5}", "above the capacity of 4"),
        ("", "{pumps: 1}", "'gives' none of that"),
        ("gives: pumps, takes: pumps", "{pumps: 1}", "no more than it takes"),
        (
            "outcomes: {good: 0, bad: 1}}, {id: b, duration: 1, when: {a: bad}, scraps: true",
            "{}",
            "an order would never end",
        ),
    ],
)
def test_a_product_that_cannot_be_ordered_is_refused(keys, keeps, words):
    product = f"{{task: {{operations: [{{id: a, duration: 1, {keys}}}]}}, keeps: {keeps}}}"
    with pytest.raises(InputError, match=rf"^text:8: product 'p': [^\n]*{words}[^\n]*$"):
        read_cell(f"{CELL_TEXT}products:\n  p: {product}", "text", DEFAULT_LIMITS)


def test_the_types_of_a_file_get_a_clear_error_in_code():
    slip = Operation(id="b", when={"a": "good"})
    task = Task(id="t", operations=(Operation(id="a", outcomes={"good": 1}), slip))
    with pytest.raises(TypeError, match="each value of when must be a tuple"):
        rulega_ros.check(task, CELL)
    with pytest.raises(TypeError, match="must be a Product"):
        rulega_ros.check(Task(id="t", operations=()), Cell(products={"p": Product("p.yaml")}))


def line_of_inspections(count, unlisted=()):
    operations, previous = [Operation(id="load")], "load"
    for n in range(count):
        name, chances = f"test{n}", {"good": 0.9, "loose": 0.04, "leak": 0.03, "cracked": 0.03}
        operations += [
            Operation(id=name, after={previous: 0}, outcomes=chances),
            Operation(id=f"shim{n}", when={name: ("loose",)}),
            Operation(id=f"strip{n}", when={name: ("leak",)}, back_to=name),
            Operation(id=f"bin{n}", when={name: ("cracked",)}, scraps=True),
        ]
        previous = f"shim{n}"
    lasts = ("pack", *(f"bin{n}" for n in range(count) if n not in unlisted))
    return Task(
        id="t",
        operations=(*operations, Operation(id="pack", after={previous: 0})),
        spans=(Span(holds={"nest": 1}, first="load", last=lasts),),
    )


def test_sixty_inspections_are_checked_without_trying_every_combination():
    assert task_mistakes(line_of_inspections(60), CELL) == []
    (mistake,) = task_mistakes(line_of_inspections(60, unlisted=[41]), CELL)
    assert "because 'bin41' then scraps the task" in mistake.message
