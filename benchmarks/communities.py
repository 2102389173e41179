"""The communities that the speed benchmark clears."""

from pathlib import Path
from typing import Any

import numpy as np

import wattpool
from wattpool.scenarios.population import draw_members

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"
YEAR = {"time.start": "2024-01-01", "time.duration": "366d"}


def district(households: int) -> dict[str, Any]:
    """The changes that make `district` one day of this many homes."""
    return {"time.duration": "24h", "population.households": households}


def case(name: str, households: int) -> tuple[str, str, dict[str, Any]]:
    """The label, source and changes of a reference case, or where those are absent of a stand-in of its size."""
    if (CASES / name).is_dir():
        return name, str(CASES / name), {}
    return f"district with {households} homes", "district", district(households)


def congested_feeder(households: int) -> wattpool.Scenario:
    """A winter day with a car at most homes, on cables so thin that the cheap hours fill them."""
    thin = {"time.start": "2024-01-17", "population.ev_share": 0.7, "grid.feeder.generate.rating_a": 42}
    return wattpool.load_scenario("district", district(households) | thin)


def with_devices(name: str, households: int) -> wattpool.Scenario:
    """A day of `district` behind one connection, with one harder thing added."""
    changes = district(households) | {"grid.feeder": None, "grid.import_limit_kw": 3 * households}
    if name == "nine scenarios":
        imbalance = {"short_per_kwh": 0.45, "long_per_kwh": 0.02, "vss_and_evpi": False}
        noise = {"method": "noise", "error_share": 0.25}
        forecasts = {"load": noise, "pv": noise, "futures": "nine"}
        return wattpool.load_scenario(
            "district", changes | {"time.step": "1h", "commitment": imbalance, "forecasts": forecasts}
        )
    plain = wattpool.load_scenario("district", changes)
    assert plain.keys.population is not None
    members, random = draw_members(plain.keys.population, plain.axis, plain.keys.seed), np.random.default_rng(1)
    outdoor_c = 5 - 4 * np.cos(2 * np.pi * (np.arange(plain.axis.steps) / plain.axis.steps - 0.2))
    for member in members:
        if name == "rainflow ageing":
            for device in member["devices"]:
                if device["type"] == "battery":
                    device |= {"wear_per_kwh": 0, "ageing": {"model": "rainflow", "replacement_per_kwh": 400}}
        elif member["kind"] == "household" and name == "heat pumps":
            member["devices"] += [
                {"type": "heat_demand", "heat_kw": random.uniform(0.1, 0.25) * (20 - outdoor_c)},
                {"type": "heat_pump", "power_kw": 3, "cop": 2.7 + 0.1 * outdoor_c},
                {"type": "heat_store", "capacity_kwh": random.uniform(8, 20), "initial_kwh": 4, "charge_kw": 5},
            ]
        elif member["kind"] == "household" and name == "heated rooms":
            house = {"loss_w_per_k": random.uniform(100, 250), "time_constant_h": random.uniform(20, 60)}
            member["devices"].append(
                {"type": "room", "power_kw": 3, "cop": 3.2, "outdoor_c": outdoor_c, "min_c": 20, "max_c": 23, **house}
            )
        elif member["kind"] == "household":
            for profile_kw in ([1.8, 0.2, 1.8, 0.2], [2.1, 0.4, 0.5], [2.5, 2.5]):
                opens = random.integers(6, 17)
                window = {"earliest_start": f"{opens}:00", "latest_finish": f"{opens + random.integers(4, 8)}:00"}
                member["devices"].append(
                    {"type": "appliance", "power_kw": profile_kw, "duration": f"{30 * len(profile_kw)}min", **window}
                )
    return wattpool.load_scenario("district", changes | {"population": None, "members": members})
