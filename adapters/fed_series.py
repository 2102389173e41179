"""The series of a scenario that another simulator may overwrite, and the values that each may take."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..agents.member_keys import device_names
from ..common.arrays import Floats
from ..common.errors import InputError
from ..grid.feeder import Feeder
from ..scenarios.schema import Scenario
from ..series.field import ZERO, Series

PRICES = ("import_per_kwh", "export_per_kwh")
LIMITS = ("import_limit_kw", "export_limit_kw")
LOADS, PV = ("load", "curtailable_load"), "pv"


class FedSeries(NamedTuple):
    name: str
    series: Series | None
    """None if the scenario does not set it."""
    is_price: bool = False
    most_kw: float = np.inf
    """An inverter clips what is beyond this."""


def ready_to_feed(scenario: Scenario) -> Scenario:
    """A loaded scenario's feeder has its own copy of the coupling point's limits. This one shares them."""
    return replace(scenario, feeder=Feeder(scenario.keys.grid))


def fed_series(scenario: Scenario) -> dict[str, FedSeries]:
    """By the names that forecasts use: `tariff.KEY`, `grid.KEY` and `MEMBER.DEVICE.power_kw`."""
    keys = scenario.keys
    found = [FedSeries(f"tariff.{key}", getattr(keys.tariff, key), is_price=True) for key in PRICES]
    found += [FedSeries(f"grid.{key}", getattr(keys.grid, key)) for key in LIMITS]
    for member in keys.members:
        for name, device in zip(device_names(member.devices), member.devices, strict=True):
            if device.type in (*LOADS, PV):
                own = dict(device)
                clips = own.get("inverter_kw") is not None and own["battery"] is None
                most_kw = own["inverter_kw"] if clips else np.inf
                found.append(FedSeries(f"{member.name}.{name}.power_kw", own["power_kw"], most_kw=most_kw))
    # A default is one object that many keys share.
    return {each.name: each._replace(series=None) if each.series is ZERO else each for each in found}


def overwrite(scenario: Scenario, fed: FedSeries, first: int, values: Floats) -> bool:
    """Put values into the series from a step on, and say whether that changed it. Its old array is left as it was."""
    axis = scenario.axis
    if fed.series is None:
        raise InputError(f"{fed.name}: expected the scenario to set it too, since plans need it for the steps ahead")
    _check(scenario, fed, first, values)
    values = np.minimum(values[: axis.steps - first], fed.most_kw)
    steps, old = slice(first, first + len(values)), np.broadcast_to(fed.series.values, axis.steps)
    if np.array_equal(old[steps], values):
        return False
    fed.series.values = new = old.copy()
    new[steps] = values
    return True


def _check(scenario: Scenario, fed: FedSeries, first: int, values: Floats) -> None:
    def refuse(wrong: np.ndarray, expected: str) -> None:
        if wrong.any():
            place = scenario.axis.describe(first + int(wrong.argmax()))
            raise InputError(f"{fed.name}, {place}: expected {expected}, got {values[wrong][0]:g}")

    if not fed.is_price:
        refuse(values < 0, "at least 0 kW")
        return
    if any(tariff.net_metering for tariff in scenario.keys.tariffs):
        raise InputError(
            f"{fed.name}: expected no net_metering with a fed price, since it needs a period's prices ahead"
        )
    # Both follow from the scenario's own highest price, unless they are set.
    for key, most in (
        ("settlement.price_cap_per_kwh", scenario.price_cap_per_kwh),
        ("market.lost_load_per_kwh", scenario.lost_load_per_kwh),
    ):
        refuse(np.abs(values) > most, f"a price within ±{most:g}, or a higher {key}")
