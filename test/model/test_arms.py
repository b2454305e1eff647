"""Only arms are varied in a comparison, so people and machines must be told from them."""

import pytest

from rulega_ros.formats.yaml.cell_file import read_cell
from rulega_ros.model.arms import arms_of
from rulega_ros.model.limits import DEFAULT_LIMITS


@pytest.mark.parametrize(
    ("robots", "arms"),
    [
        ("a: {}, b: {}, press: {dedicated: true}, oven: {batch: 6}", "a b"),
        ("ann: {skills: pack}, a: {skills: [place, screw]}, b: {skills: place}", "a b"),
        ("ann: {breaks: 12:00-12:30}, ben: {breaks: 12:00-12:30}, a: {}", "a"),
        ("ann: {skills: tend}, a: {skills: place}, press: {changed_by: tend}", "a"),
        ("a: {shifts: 06:00-22:00}, b: {shifts: 06:00-22:00}", "a b"),
        ("press: {dedicated: true}", ""),
    ],
)
def test_who_is_taken_for_an_arm(robots, arms):
    assert arms_of(read_cell(f"robots: {{{robots}}}", "text", DEFAULT_LIMITS)) == arms.split()
