"""Checks any results against their scenario from first principles."""

from collections import defaultdict

import numpy as np
from pytest import approx

from .plain import Plain

# Shortfalls under 1e-6 kWh go unreported, which in a short step is some 1e-5 kW.
SLACK = 3e-5
LIMIT_SLACK_KW = 1e-7


def audit(scenario, results, *, one_account=True):
    """Without `one_account` at the coupling point, the bills need only add up."""
    plain = Plain(scenario)
    member_kw, wear = _audit_devices(plain, results)
    meter_kw = {name: np.zeros(plain.steps) for name in plain.meters}
    for name, keys in plain.members.items():
        meter_kw[keys.get("home", name)] += member_kw[name]
    _audit_limits(plain, meter_kw)
    _audit_energy(plain, results, member_kw, meter_kw)
    if one_account:
        _audit_money(plain, results, meter_kw, wear)
    slack = 1e-6 * results.clearings["turnover"].sum()
    assert results.bills["bill"].sum() == approx(results.summary["total_cost"], abs=slack)


def _at_most(values, limit, what, slack=SLACK):
    excess = np.atleast_1d(values - limit)
    assert excess.max() <= slack, f"{what}: off by {excess.max():g} in step {excess.argmax()}"


def _audit_devices(plain, results):
    times = results.community["time"]
    assert len(times) == plain.steps
    assert len(results.devices) == plain.steps * len(plain.devices)
    short = defaultdict(lambda: np.zeros(plain.steps))
    for row, step in zip(results.shortfalls.itertuples(), times.searchsorted(results.shortfalls["time"]), strict=True):
        short[row.member, row.device, row.kind][step] += row.energy_kwh
    assert results.summary["unserved_kwh"] == approx(sum(kwh.sum() for key, kwh in short.items() if "unserved" in key))
    assert {(row["member"], row["device"], row["kind"]) for row in results.summary["shortfalls"]} == set(short)

    rows_of = results.devices.groupby(["member", "device"]).indices
    powers, states = results.devices["power_kw"].to_numpy(), results.devices["state"].to_numpy()
    member_kw, wear = {name: np.zeros(plain.steps) for name in plain.members}, 0.0
    for device in plain.devices:
        key, who = (device.member, device.name), f"{device.member} {device.name}"
        power_kw, unserved_kwh = powers[rows_of[key]], short[*key, "unserved"]
        member_kw[device.member] += power_kw
        if device.kind == "load":
            _at_most(abs(power_kw + unserved_kwh / plain.hours - device.power_kw), 0, f"{who}: served + unserved")
            _at_most(-power_kw, 0, f"{who}: negative load")
        elif device.kind == "pv":
            _at_most(power_kw, 0, f"{who}: consumes")
            _at_most(-power_kw, device.power_kw, f"{who}: more than available")
        else:
            level = states[rows_of[key]] * device.kwh_per_state
            _audit_store(device, who, power_kw, level, unserved_kwh)
            _at_most(abs(np.maximum(device.low - level, 0) - short[*key, "below_minimum"]), 0, f"{who}: minimum")
            _at_most(abs(np.maximum(level - device.high, 0) - short[*key, "above_maximum"]), 0, f"{who}: maximum")
            wear += plain.hours * device.wear * np.maximum(-power_kw, 0).sum()
    return member_kw, wear


def _audit_store(store, who, power_kw, level, unserved_kwh):
    _at_most(power_kw, store.charge_kw, f"{who}: charging power")
    _at_most(-power_kw, store.discharge_kw, f"{who}: discharging power")
    _at_most(unserved_kwh, store.kwh_per_kw * store.demand_kw, f"{who}: more unserved than asked for")
    before = np.r_[store.initial, level[:-1]]
    stored_kw = np.where(power_kw > 0, store.gain, store.drain) * power_kw + store.inflow_kw - store.demand_kw
    _at_most(abs(store.keep * before + store.kwh_per_kw * stored_kw + unserved_kwh - level), 0, f"{who}: equation")
    _at_most(power_kw * (level > store.high + SLACK), 0, f"{who}: charges beyond its maximum")
    _at_most(-power_kw * (level < store.low - SLACK), 0, f"{who}: discharges below its minimum")


def _audit_limits(plain, meter_kw):
    net_kw = sum(meter_kw.values())
    _at_most(net_kw, plain.import_limit_kw, "import limit", LIMIT_SLACK_KW)
    _at_most(-net_kw, plain.export_limit_kw, "export limit", LIMIT_SLACK_KW)
    for name, power_kw in meter_kw.items():
        _at_most(power_kw, plain.members[name].get("import_limit_kw", np.inf), f"{name}: import", LIMIT_SLACK_KW)
        _at_most(-power_kw, plain.members[name].get("export_limit_kw", np.inf), f"{name}: export", LIMIT_SLACK_KW)
    for limit_kw, beyond in plain.lines:
        _at_most(abs(sum(meter_kw[name] for name in beyond)), limit_kw, f"line to {beyond}", LIMIT_SLACK_KW)


def _audit_energy(plain, results, member_kw, meter_kw):
    summary, net_kw = results.summary, sum(meter_kw.values())
    _at_most(abs(results.community["net_kw"].to_numpy() - net_kw), 0, "net flow")
    booked_kw = results.members["power_kw"].to_numpy()
    for name, rows in results.members.groupby("member").indices.items():
        _at_most(abs(booked_kw[rows] - member_kw[name]), 0, f"{name}: power")
    assert summary["import_kwh"] == approx(plain.hours * np.maximum(net_kw, 0).sum(), abs=1e-7)
    assert summary["export_kwh"] == approx(plain.hours * np.maximum(-net_kw, 0).sum(), abs=1e-7)
    assert summary["peak_import_kw"] == approx(max(net_kw.max(), 0), abs=1e-7)
    available_kwh = plain.hours * sum(device.power_kw.sum() for device in plain.devices if device.kind == "pv")
    assert summary["generation_kwh"] + summary["curtailed_kwh"] == approx(available_kwh, abs=1e-7)


def _audit_money(plain, results, meter_kw, wear):
    summary = results.summary
    billed_kw = meter_kw.values() if summary["mechanism"] == "alone" else [sum(meter_kw.values())]
    grid_cost = sum(plain.supplier_cost(power_kw).sum() for power_kw in billed_kw)
    fees = plain.hours * sum(plain.fee @ np.maximum(power_kw, 0) for power_kw in meter_kw.values())
    slack = 1e-6 * (abs(plain.buy).max() + abs(plain.sell).max() + plain.fee.max()) + 1e-12
    assert summary["grid_cost"] == approx(grid_cost, abs=slack)
    assert summary["fees"] == approx(fees, abs=slack)
    assert summary["total_cost"] == approx(grid_cost + fees + wear, abs=slack)
    assert sum(entry["bill"] for entry in summary["members"].values()) == approx(summary["total_cost"], abs=slack)
    assert results.members["bill"].sum() == approx(summary["total_cost"], abs=slack)
