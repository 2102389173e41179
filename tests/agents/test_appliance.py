"""Appliances, in cases solved by hand."""

import numpy as np
import pytest
from support.by_hand import member, power, scenario

import wattpool

BY_RULE = {"market.mechanism": "rule_based"}


def home(hours, power_kw, duration, opens="00:00", closes="24:00", keys=None, **blocks):
    appliance = {"type": "appliance", "power_kw": power_kw, "duration": duration}
    window = {"earliest_start": opens, "latest_finish": closes}
    return scenario(hours, member("home", appliance | window | (keys or {})), **blocks)


def times_on(results):
    return list(results.devices.loc[results.devices["power_kw"] > 1e-9, "time"].dt.strftime("%a %H:%M%z"))


@pytest.mark.parametrize("way", [{}, {"market.mechanism": "central"}, {"market.solver": "reference"}])
def test_it_takes_the_cheapest_unbroken_stretch_of_its_window(way):
    given = home(7, [2, 1], "2h", "01:00", "06:00", buy=[0.06, 0.1, 0.5, 0.15, 0.2, 0.4, 0.06])
    results = wattpool.run(given, way)
    assert power(results, "appliance") == pytest.approx([0, 0, 0, 2, 1, 0, 0])
    assert results.summary["total_cost"] == pytest.approx(0.5)


@pytest.mark.parametrize("way", [BY_RULE, {"members.home.devices.appliance.flexible": False}])
def test_by_rule_or_when_fixed_it_starts_at_once(way):
    results = wattpool.run(home(4, 2, "1h", "01:00", buy=[0.1, 0.5, 0.1, 0.1]), way)
    assert power(results, "appliance") == pytest.approx([0, 2, 0, 0])


@pytest.mark.parametrize(
    ("step", "expected_kw"), [("1h", [2, 0.5]), ("30min", [3, 1, 1, 0]), ("20min", [3, 2, 1, 1, 0.5, 0])]
)
def test_a_profile_keeps_its_energy_at_any_step(step, expected_kw):
    results = wattpool.run(home(2, [3, 1, 1], "90min", step=step), BY_RULE)
    assert power(results, "appliance") == pytest.approx(expected_kw)


@pytest.mark.parametrize(
    ("horizon", "replan"), [("1h", "1h"), ("2h", "1h"), ("5h", "2h"), ("24h", "1h"), ("24h", "24h")]
)
def test_it_runs_once_a_night_without_a_break_across_replans(horizon, replan):
    prices = np.random.default_rng(0).uniform(0.1, 0.5, 60)
    given = home(60, [3, 2, 1], "3h", "22:00", "06:00", buy=prices, control={"horizon": horizon, "replan": replan})
    power_kw = power(wattpool.run(given), "appliance")
    assert power_kw.sum() == pytest.approx(12)
    for opens in (22, 46):
        assert np.trim_zeros(power_kw[opens : opens + 8].round(9)).tolist() == [3, 2, 1]


def test_it_runs_on_its_days_only():
    results = wattpool.run(home(168, 1, "1h", "23:00", "01:00", {"days": ["tue", "weekend"]}), BY_RULE)
    assert times_on(results) == ["Tue 23:00+0000", "Sat 23:00+0000", "Sun 23:00+0000"]


@pytest.mark.parametrize(("start", "last"), [("2024-03-30", "Sun 05:00+0200"), ("2024-10-26", "Sun 05:00+0100")])
def test_the_window_follows_the_clock_when_it_changes(start, last):
    given = home(40, 1, "1h", "22:00", "06:00", buy=np.linspace(0.5, 0.1, 40))
    assert times_on(wattpool.run(given, {"time.start": start, "time.timezone": "Europe/Berlin"})) == [last]


def test_no_run_is_put_off_past_the_end():
    results = wattpool.run(home(24, 1, "3h", "22:00", "06:00"))
    assert times_on(results) == ["Mon 22:00+0000", "Mon 23:00+0000"]


def test_two_homes_take_turns_under_a_limit():
    washer = {"type": "appliance", "power_kw": 2, "duration": "1h", "latest_finish": "03:00"}
    given = scenario(3, member("a", washer), member("b", washer), buy=[0.3, 0.1, 0.2], grid={"import_limit_kw": 2})
    assert wattpool.run(given).community["net_kw"].tolist() == pytest.approx([0, 2, 2])


def test_a_window_that_never_opens_is_noted():
    assert "never runs" in wattpool.load_scenario(home(3, 1, "1h", "09:00")).notes[0]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (home(24, 1, "3h", "23:00", "01:00"), "3 h does not fit into the 2 h from 23:00 to 01:00"),
        (home(24, 1, "1h", "09:10", "10:30"), "starts with a step of 1 h"),
        (
            home(24, 1, "3h", "01:00", "04:00")
            | {"time": {"start": "2024-03-31", "duration": "24h", "step": "1h", "timezone": "Europe/Berlin"}},
            "2024-03-31 01:00.*the clocks go forward",
        ),
        (home(24, {"file": "a.csv"}, "1h"), "a number or a list"),
    ],
)
def test_a_run_that_cannot_fit_is_refused(given, cause):
    with pytest.raises(wattpool.InputError, match=f"home.*{cause}"):
        wattpool.load_scenario(given)


@pytest.mark.parametrize("shared", [False, True])
def test_appliances_take_turns_under_a_limit(shared):
    appliance = {"type": "appliance", "power_kw": 2, "duration": "2h", "latest_finish": "06:00"}
    members = (
        [member(name, appliance) for name in "ab"] if shared else [member("a", appliance, appliance, import_limit_kw=3)]
    )
    grid = {"import_limit_kw": 3} if shared else {}
    summary = wattpool.run(scenario(6, *members, buy=[0.4, 0.4, 0.4, 0.1, 0.1, 0.3], grid=grid)).summary
    assert (summary["unserved_kwh"], summary["peak_import_kw"]) == pytest.approx((0, 2))
    if not shared:
        assert summary["total_cost"] == pytest.approx(2 * (0.4 + 0.1 + 0.1 + 0.3))


def test_a_run_goes_where_all_of_it_fits_under_the_pv():
    """Spread over the morning it would use only spare PV, but a whole run there has to buy half of its power."""
    appliance = {"type": "appliance", "power_kw": 2, "duration": "1h", "latest_finish": "05:00"}
    pv = {"type": "pv", "power_kw": [1, 1, 1, 0, 2]}
    results = wattpool.run(scenario(5, member("home", pv, appliance), buy=0.4, sell=[0.05, 0.05, 0.05, 0.05, 0.1]))
    assert power(results, "appliance") == pytest.approx([0, 0, 0, 0, 2])
    assert results.summary["total_cost"] == pytest.approx(-0.15)


@pytest.mark.parametrize("homes", [1, 5])
def test_a_little_pv_does_not_draw_a_run_into_a_dear_hour(homes):
    appliance = {"type": "appliance", "power_kw": 2, "duration": "1h", "latest_finish": "04:00"}
    devices = {"type": "load", "power_kw": 0.1}, {"type": "pv", "power_kw": [0, 0, 0.3, 0]}, appliance
    given = scenario(
        4, *(member(f"home-{n}", *devices) for n in range(homes)), buy=[0.1, 0.1, 0.4, 0.4], sell=0, fee=0.05
    )
    peak = {"tariff.peak": {"threshold_kw": 5, "extra_per_kwh": 0.3, "applies_to": "member"}, "market.gap": 1e-3}
    assert wattpool.run(given, peak).summary["total_cost"] == pytest.approx(homes * (2.2 * 0.15 + 0.1 * 0.45))
