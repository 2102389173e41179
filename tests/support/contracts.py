"""Seeded communities with their own contracts, and a MILP of them that shares no code with the product."""

import cvxpy as cp
import numpy as np

from .by_hand import battery, car, load, member, pv, scenario

KINDS = ("capacity", "pool", "tiers", "netting", "keys", "keys_and_capacity", "relative_keys", "spain", "italy")


def community(kind, seed, homes=4, hours=24):
    rng, hour = np.random.default_rng([seed, homes]), np.arange(hours) % 24
    sun = np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * rng.uniform(0.5, 1, hours)
    members = [member("roof", pv(rng.uniform(1, 3) * homes * sun), kind="plant")]
    for n in range(homes):
        devices = [load(rng.uniform(0.2, 1.2, hours) * (1 + ((hour > 16) & (hour < 22))))]
        devices += [pv(rng.uniform(2, 6) * sun)] * (rng.random() < 0.5)
        lossy = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
        devices += [battery(8, 4, 3, **lossy)] * (n == 0 or rng.random() < 0.4)
        away = (hour >= 7) & (hour < rng.integers(11, 19))
        devices += [car(50, 25, 7, plugged=1.0 - away, driving_kw=1.5 * away)] * (n == 1 or rng.random() < 0.3)
        tariff = {}
        if kind not in ("capacity", "italy"):
            tariff["import_per_kwh"] = rng.uniform(0.15, 0.3) + rng.choice([0, 0.08]) * ((hour > 6) & (hour < 22))
        if kind in ("pool", "netting", "spain"):
            tariff["export_per_kwh"] = rng.uniform(0.02, 0.1)
        if kind in ("capacity", "pool", "keys_and_capacity"):
            tariff["capacity_per_kw"] = rng.uniform(0.1, 1)
        if kind in ("tiers", "netting"):
            tariff["tiers"] = [{"above_kwh": rng.uniform(5, 25), "extra_per_kwh": 0.12}]
        if kind == "netting":
            tariff |= {"net_metering": n % 2 == 0, "vat_share": 0.2}
        members.append(member(f"home-{n}", *devices, tariff=tariff))
    buy = 0.2 + 0.08 * ((hour > 6) & (hour < 22))
    given = scenario(hours, *members, buy=buy, sell=0.06, fee=0.05, market={}, baselines=[]) | {"format": 2}
    keys = dict(zip((own["name"] for own in members[1:]), rng.dirichlet(np.full(homes, 4)), strict=True))
    terms = {"keys": keys, "price_per_kwh": 0.12, "fee_per_kwh": 0.02}
    if kind in ("keys", "keys_and_capacity", "relative_keys", "optimal_keys"):
        given["sharing"] = terms | {"rule": kind.removesuffix("_and_capacity")}
    elif kind == "rounds":
        given["sharing"] = terms | {"rule": "keys", "rounds": 5, "quantum_kwh": 0.01}
    elif kind == "pro_rata":
        given["sharing"] = {"rule": "pro_rata", "price_per_kwh": 0.12, "fee_per_kwh": 0.02}
    elif kind == "spain":
        given["sharing"] = terms | {"rule": "keys", "unused_share": "receiver"}
        given["tariff"]["credit_capped"] = True
    elif kind == "italy":
        given["sharing"] = {"rule": "pro_rata", "virtual": True, "premium_per_kwh": 0.12}
    return given


def optimum(given):
    """The least total cost of a run of hourly steps within one billing period."""
    hours, sharing = int(given["time"]["duration"][:-1]), given.get("sharing")
    count, limits, cost = len(given["members"]), [], 0
    draw, feed, got, gave = (cp.Variable((count, hours), nonneg=True) for _ in range(4))
    draws, key = cp.Variable((count, hours), boolean=True), np.zeros(count)
    if sharing and "keys" in sharing:
        key = np.array([sharing["keys"].get(own["name"], 0) for own in given["members"]])
    receiver_exports = bool(sharing) and sharing.get("unused_share") == "receiver"
    limits += [got <= draw, gave <= feed] + [cp.sum(got - gave, axis=0) == 0] * (not receiver_exports)
    for m, own in enumerate(given["members"]):
        net, most_drawn, most_fed = _net_power(own["devices"], hours, limits)
        limits += [draw[m] - feed[m] == net, draw[m] <= cp.multiply(most_drawn, draws[m])]
        limits.append(feed[m] <= cp.multiply(most_fed, 1 - draws[m]))
        bought, sold = draw[m] - got[m], feed[m] - gave[m]
        if key.any():
            weight = 1 / (1 - key) if sharing["rule"] == "relative_keys" else np.ones(count)
            share = key[m] * ((weight * (np.arange(count) != m)) @ feed)
            limits.append(got[m] <= share)
            sold = key[m] * feed[m] + share - got[m] if receiver_exports else sold
        if sharing and sharing.get("virtual"):
            bought, sold = draw[m], feed[m]
        tariff = given["tariff"] | own.get("tariff", {})
        charges = tariff["network_fee_per_kwh"] * cp.sum(bought if sharing else draw[m])
        charges += tariff.get("capacity_per_kw", 0) * cp.max(draw[m])
        if sharing:
            charges += sharing.get("fee_per_kwh", 0) * cp.sum(got[m])
            cost -= sharing.get("premium_per_kwh", 0) * cp.sum(got[m])
        cost += (1 + tariff.get("vat_share", 0)) * charges + _supplier(tariff, bought, sold, hours)
    return cp.Problem(cp.Minimize(cost), limits).solve(solver="HIGHS", mip_rel_gap=2e-4)


def _supplier(tariff, bought, sold, hours):
    buy, sell = np.broadcast_to(tariff["import_per_kwh"], hours), tariff["export_per_kwh"]
    with_vat = 1 + tariff.get("vat_share", 0)
    cost, total = with_vat * buy @ bought - sell * cp.sum(sold), cp.sum(bought)
    if tariff.get("credit_capped"):
        cost = with_vat * buy @ bought - cp.minimum(sell * cp.sum(sold), buy @ bought)
    if tariff.get("net_metering"):
        nets = {price: cp.sum((bought - sold)[buy == price]) for price in np.unique(buy)}
        cost = sum(cp.maximum(with_vat * price * net, sell * net) for price, net in nets.items())
        total = sum(cp.pos(net) for net in nets.values())
    return cost + sum(
        with_vat * tier["extra_per_kwh"] * cp.pos(total - tier["above_kwh"]) for tier in tariff.get("tiers", [])
    )


def _net_power(devices, hours, limits):
    """No price here is negative, so nothing is curtailed or wasted."""
    fixed, flexible, most_in, most_out = np.zeros(hours), 0, 0, 0
    for device in devices:
        if device["type"] in ("load", "pv"):
            fixed += device["power_kw"] * (1 if device["type"] == "load" else -1)
            continue
        in_kw = device["charge_kw"] * device.get("plugged", np.ones(hours))
        out_kw = in_kw * (device["type"] == "battery")
        charge, discharge = (
            cp.Variable(hours, bounds=[0 * in_kw, in_kw]),
            cp.Variable(hours, bounds=[0 * in_kw, out_kw]),
        )
        change = device.get("charge_efficiency", 1) * charge - discharge / device.get("discharge_efficiency", 1)
        level = device["initial_kwh"] + cp.cumsum(change - device.get("driving_kw", 0))
        limits += [level >= 0, level <= device["capacity_kwh"], level[-1] >= device["initial_kwh"]]
        flexible, most_in, most_out = flexible + charge - discharge, most_in + in_kw, most_out + out_kw
    return fixed + flexible, np.maximum(fixed + most_in, 0), np.maximum(most_out - fixed, 0)
