"""A finding reaches the scheduler as it was made, and any other detail stays plain."""

import array
import json
import math

import pytest

from rulega_ros import Finding
from rulega_ros.model.findings import MOST_FINDING_BYTES, as_detail, read_detail


@pytest.mark.parametrize(
    "finding",
    [
        Finding(),
        Finding(outcome="leak"),
        Finding(outcome="größer", values={"rate": 0.3, "serial": "A\0", "pose": [1, None]}),
        Finding(batch=(Finding(task="p-1", operation="cure", outcome="good"), Finding(task="p"))),
    ],
)
def test_a_finding_reads_back(finding):
    assert read_detail(as_detail(finding)) == finding


def test_the_arrays_of_ros_messages_are_sent_as_lists():
    detail = as_detail(Finding(values={"nm": array.array("d", [1.5, 2])}))
    assert json.loads(detail) == {"values": {"nm": [1.5, 2]}}


@pytest.mark.parametrize(
    "text",
    ["", "done", "{}", '{"nm": 3}', '["outcome"]', '{"outcome": ', '{"a": {"values": NaN}}'],
)
def test_any_other_text_is_a_plain_detail(text):
    assert read_detail(text) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"outcome": 3}', "'outcome' in the result must be text, but is 3"),
        ('{"values": []}', "must be a map"),
        ('{"batch": [1]}', "a map for each member"),
        ('{"batch": [{"task": 1}]}', "'task' in a member of the batch"),
        ('{"batch": [{"batch": [{}]}]}', "of its own"),
        ('{"values": {"a": NaN}}', "NaN"),
        ('{"values": {"a": 1e999}}', "Infinity"),
        ('{"outcome": "\\ud800"}', "not Unicode"),
        ('{"values": {"a": ' + "[" * 40 + "]" * 40 + "}}", "too deeply"),
        ('{"values": {"a": ' + "[" * 99_999 + "]" * 99_999 + "}}", "too deeply"),
        ('{"outcome": "' + "é" * (MOST_FINDING_BYTES // 2) + '"}', "the limit is 16384"),
    ],
    ids=lambda text: text[:30],
)
def test_a_broken_finding_names_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_detail(text)


@pytest.mark.parametrize(
    ("finding", "cause"),
    [
        (Finding(values={"a": object()}), "not JSON: it has a value of type object"),
        (Finding(values={"a": math.inf}), "not a finite number"),
        (Finding(values={"a": "x" * MOST_FINDING_BYTES}), "the limit is 16384"),
        (Finding(outcome=True), "must be text"),
    ],
)
def test_what_cannot_be_read_is_not_sent(finding, cause):
    with pytest.raises(ValueError, match=cause):
        as_detail(finding)
