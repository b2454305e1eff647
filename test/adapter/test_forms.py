"""The outcomes and values that a manual step asks of its person."""

import json

import pytest
from adapter_rig import MANUAL

from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.model.errors import InputError
from rulega_ros.model.findings import Finding

CHECK = {"manual": "Check", "outcome": ["good", "leak"], "values": {"gap": "number", "lot": None}}
LEAK = Finding(outcome="leak", values={"gap": 0.3, "lot": "010"})


@pytest.mark.parametrize(
    ("finding", "words"),
    [
        (None, "one of good, leak"),
        (Finding(outcome="fine", values={"gap": 1}), "one of good, leak"),
        (Finding(outcome="good"), "gap must be a number"),
        (Finding(outcome="good", values={"gap": "1"}), "gap must be a number"),
        (Finding(outcome="good", values={"gap": 1, "lot": 10}), "lot must be text"),
        (Finding(outcome="good", values={"gap": 1, "hue": ""}), "no value 'hue'"),
    ],
)
def test_an_answer_that_does_not_fit_leaves_the_work_open(cell_with, finding, words):
    cell = cell_with(CHECK)
    cell.send()
    with pytest.raises(ValueError, match=words):
        cell.person.answer(done=True, finding=finding)
    assert cell.status.command_state == CommandState.RUNNING
    cell.person.answer(done=True, finding=LEAK)
    assert json.loads(cell.status.detail) == {"outcome": "leak", "values": LEAK.values}


def test_an_answer_in_mid_sequence_outlasts_a_restart_and_is_the_finding(cell_with):
    cell = cell_with({"steps": [CHECK, {**MANUAL, "values": ["note"]}]})
    cell.send()
    cell.person.answer(done=True, finding=LEAK)
    cell.restart()
    cell.person.answer(done=True)
    found = {"outcome": "leak", "values": {**LEAK.values, "note": ""}}
    assert json.loads(cell.status.detail) == found


def test_an_operation_can_judge_what_a_person_has_measured(cell_with):
    rules = {"tight": {"check.gap": {"below": 0.2}}, "loose": {"check.outcome": "leak"}}
    cell = cell_with({"steps": [{**CHECK, "id": "check"}], "outcome": rules})
    cell.send()
    cell.person.answer(done=True, finding=LEAK)
    assert json.loads(cell.status.detail) == {"outcome": "loose", "values": LEAK.values}


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({**CHECK, "outcome": {"good": {"result.gap": 1}}}, "list names"),
        ({**CHECK, "outcome": "${payload.x}"}, "plain names"),
        ({**CHECK, "values": {"gap": "float"}}, "text or number"),
        ({**CHECK, "values": ["outcome"]}, "cannot be called outcome"),
        ({"steps": [CHECK, CHECK]}, "asks for an outcome too"),
        ({"steps": [CHECK, {**MANUAL, "values": ["gap"]}]}, "asks for 'gap' too"),
        ({"steps": [{**CHECK, "id": "c"}], "outcome": {"a": {"c.gaps": 1}}}, "has no 'gaps'"),
    ],
)
def test_a_wrong_form_is_refused(cell_with, step, words):
    with pytest.raises(InputError, match=words):
        cell_with(step)
