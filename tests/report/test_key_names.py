"""Scenario keys and their values in words."""

import pytest

from wattpool.report.key_names import key_titles, value_names


@pytest.mark.parametrize(
    ("key", "title"),
    [
        ("population.pv_share", "Share of homes with PV"),
        ("grid.import_limit_kw", "Import limit (kW)"),
        ("tariff.import_per_kwh", "Import price (per kWh)"),
        ("tariff.import_co2_kg_per_kwh", "Import CO2 (kg per kWh)"),
        ("forecasts.load.error_share", "Forecasts load: error share"),
        ("grid.feeder.min_voltage_pu", "Feeder: min voltage (p.u.)"),
        ("population.ev_km_per_year.max", "Distance driven, max (km per year)"),
        ("members.farm.devices.battery.capacity_kwh", "Battery of farm: capacity (kWh)"),
        ("members.*.devices.room.loss_w_per_k", "Room of every member: loss (W per K)"),
        ("members.0.devices.pv.kw_per_kwp", "PV of member 0: output (kW per kWp)"),
        ("members.my_pv.import_limit_kw", "Member my_pv: import limit (kW)"),
        ("baselines", "Baselines"),
    ],
)
def test_a_key_has_a_title_with_its_unit(key, title):
    assert key_titles([key]) == {key: title}


def test_keys_that_read_alike_are_told_apart():
    keys = ["members.a.devices.my_pv.peak_kw", "members.a.devices.my PV.peak_kw"]
    assert all(key in title for key, title in key_titles(keys).items())


@pytest.mark.parametrize(
    ("key", "names"),
    [
        ("settlement.rule", {"mid_market": "Mid-market", "my_rule": "My rule"}),
        ("population.pv_share", {0.1: "10%", 1: "100%"}),
        ("population.bidder_shares", {'{"zero_intelligence": 1}': "Zero intelligence", '{"a": 0.5}': "50% a"}),
        ("tariff.peak", {'{"threshold_kw": 5}': "Threshold 5 kW", "null": "Not set"}),
        ("baselines", {"[]": "Empty", '["alone", "rule_based"]': "Alone, rule-based"}),
        ("members.a.bus", {"my_bus": "my_bus"}),
        ("market.gap", {0.10000001: "0.10000001", 0.10000002: "0.10000002"}),
    ],
)
def test_values_are_readable(key, names):
    assert value_names(key, names) == names


def test_long_values_stay_short_and_apart():
    names = value_names("tariff.import_per_kwh", [str([1] * 96), str([1] * 95 + [2])]).values()
    assert len(set(names)) == 2 and max(map(len, names)) < 70
