"""A value of lost load so low that plans would go short by choice."""

import pytest
from support.by_hand import load, member, scenario

import wattpool


def loaded(lost_load_per_kwh):
    given = scenario(2, member("home", load(1)), buy=[0.1, 0.3])
    return wattpool.load_scenario(given, {"market.lost_load_per_kwh": lost_load_per_kwh})


def test_it_is_refused_where_trips_would_be_dropped():
    with pytest.raises(wattpool.InputError, match=r"market.lost_load_per_kwh: expected more than 0.6"):
        loaded(0.5)


def test_it_is_noted_where_stores_may_end_low():
    assert "not above 1.2" in loaded(1).notes[0]
    assert loaded(1.3).notes == []
