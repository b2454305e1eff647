"""The verbs' declarations fit the dispatcher, the command line and the documentation."""

import inspect
import shlex
from pathlib import Path

import pytest

from rulega_ros.cli.main import build_parser, main
from rulega_ros.dispatch.operator import verbs as effects
from rulega_ros.verbs.catalogue import RELOAD, SUBMIT, VERBS
from rulega_ros.verbs.dashboard_requests import NOTE_ANSWER

DOCS = Path(__file__).parents[2] / "docs" / "reference"


def test_each_verb_has_a_function_that_takes_its_arguments():
    assert {*VERBS, NOTE_ANSWER.name} == effects.VERBS.keys()
    for verb in VERBS.values():
        if verb not in (SUBMIT, RELOAD):  # The node hands these two what it has read.
            _, *parameters = inspect.signature(effects.VERBS[verb.name].carry_out).parameters
            assert len(parameters) == len(verb.arguments), verb.name


def test_each_example_is_a_valid_request():
    parser, asked = build_parser(), set()
    for verb in VERBS.values():
        for line in verb.examples.splitlines():
            if line.startswith("  rulega "):
                args = parser.parse_args(shlex.split(line.split("  ")[1])[1:])
                asked.add(args.request(args)[0].name if "request" in args else verb.name)
    assert asked == VERBS.keys()


def test_each_verb_and_each_route_is_documented():
    ros, http = ((DOCS / name).read_text() for name in ("ros-interface.md", "http.md"))
    for verb in VERBS.values():
        assert f"| `{verb.name}` |" in ros
        for route in verb.routes:
            assert route.path.partition("{")[0] in http


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("update job", "give --priority, --due or both"),
        ("order pump --count 1 --id a --due soon", "--due 'soon'"),
        ("update job --due soon", "--due 'soon'"),
        ("update job --due 2027-02-30T06:00", "has a date that does not exist"),
        ("set-robot left out --at 2027-01-04", "--at '2027-01-04' has no time of day"),
        ("set-robot left out --for 0", "--for must be above 0"),
        ("set-robot left in --for 2h", "only 'out' takes a length of time"),
        ("resolve job fit done --keep", "--keep goes with 'abandon' only"),
        ("resolve job fit done lathe", "only 'moved' takes a robot or a place"),
        ("set-resource zone out", "give a number of units, or --unit K"),
    ],
)
def test_a_wrong_request_exits_2_before_any_cell_is_looked_for(words, cause, capsys):
    assert main(words.split()) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("settings", ["--set colour", "--set =red", "--set a=1 --set a=2"])
def test_an_order_s_data_needs_each_key_once(settings, capsys):
    with pytest.raises(SystemExit):
        main(f"order pump --count 1 --id a {settings}".split())
    assert "argument --set" in capsys.readouterr().err
