"""Times of day mean what the clock on the wall shows, also on the days when it is changed."""

from datetime import datetime

import pytest

from rulega_ros.model.calendar import instant_of, last_time_of_day, show_instant

pytestmark = pytest.mark.usefixtures("berlin")


def at(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


@pytest.mark.parametrize(
    ("text", "now", "meant"),
    [
        ("14:00", "2027-01-04 09:00+01:00", "2027-01-04 14:00+01:00"),
        ("14:00", "2027-01-04 14:00:59+01:00", "2027-01-04 14:00+01:00"),
        ("14:00", "2027-01-04 14:01:01+01:00", "2027-01-05 14:00+01:00"),
        ("23:59:30", "2027-01-05 00:00:10+01:00", "2027-01-04 23:59:30+01:00"),
        ("24:00", "2027-01-04 09:00+01:00", "2027-01-05 00:00+01:00"),
        ("6:00", "2027-03-27 22:00+01:00", "2027-03-28 06:00+02:00"),
        ("06:00", "2027-10-30 22:00+02:00", "2027-10-31 06:00+01:00"),
        ("02:30", "2027-03-27 22:00+01:00", "2027-03-28 03:30+02:00"),
        ("02:30", "2027-10-31 01:00+02:00", "2027-10-31 02:30+02:00"),
        ("02:30", "2027-10-31 02:45+02:00", "2027-10-31 02:30+01:00"),
        ("2027-07-01 06:00", "2027-01-04 09:00+01:00", "2027-07-01 06:00+02:00"),
        ("2027-01-03T06:00:01.5Z", "2027-01-04 09:00+01:00", "2027-01-03 06:00:01.500+00:00"),
        ("2027-01-04T06:00-0330", "2027-01-04 09:00+01:00", "2027-01-04 06:00-03:30"),
    ],
)
def test_a_text_means_its_next_occurrence_on_the_local_clock(text, now, meant):
    assert instant_of(text, at(now)) == at(meant)


def test_the_last_occurrence_is_found_across_a_clock_change():
    ten_at_night = 22 * 3_600_000
    now = at("2027-03-28 06:00+02:00")
    assert last_time_of_day(ten_at_night, now) == at("2027-03-27 22:00+01:00")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("soon", "write 14:00"),
        ("04.01.2027 06:00", "write 14:00"),
        ("25:00", "the latest is 24:00"),
        ("2027-01-04", "has no time of day"),
        ("2027-02-30 06:00", "does not exist"),
        ("0001-01-01 00:00", "a year outside"),
        ("2027-01-04 06:00+30", "an offset of a day"),
    ],
)
def test_what_is_no_time_is_refused_with_the_cause(text, words):
    with pytest.raises(ValueError, match=words):
        instant_of(text, 0)


@pytest.mark.parametrize(
    ("instant", "shown"),
    [
        ("2027-03-27 23:45+01:00", "23:45 today"),
        ("2027-03-26 08:00:30+01:00", "08:00:30 yesterday"),
        ("2027-03-28 23:59+02:00", "23:59 tomorrow"),
        ("2027-03-29 00:15+02:00", "2027-03-29 00:15"),
    ],
)
def test_an_instant_is_shown_with_its_day(instant, shown):
    assert show_instant(at(instant), at("2027-03-27 23:30+01:00")) == shown
