"""What is valid, yet more likely a slip of units, a wrong zone or a dead meter than the truth."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..agents.devices import Device
from ..agents.devices.battery import Rechargeable
from ..agents.devices.load import Load
from ..agents.devices.pv import Pv
from ..agents.member_keys import device_names
from ..common.arrays import Floats, Values
from ..grid.tariff import Tariff
from ..series.axis import TimeAxis
from .schema import Scenario

# A household averages 0.1 to 3 kW, and a slip is a factor of 1,000.
_MOST_KW = {"household": 50, "ev": 400, "school": 2000}
_MOST_KWH = {"household": 500, "ev": 1000, "school": 5000}
_LEAST_HOUSEHOLD_KW = 0.01
_HIGH_PRICE_PER_KWH = 10
_DEAD_SHARE = 0.02
"""Of the energy of one of the meter's busier days."""
_DEAD_DAYS = 7
_MOST_IDLE_SHARE = 0.3
_LEAST_PV_CAPACITY_FACTOR = 0.02


def doubts_about(scenario: Scenario) -> list[str]:
    of_readings = _of_devices(scenario, partial(_about_series, axis=scenario.axis))
    return [*_about_prices(scenario.keys.tariff), *doubts_about_sizes(scenario), *of_readings]


def doubts_about_sizes(scenario: Scenario) -> list[str]:
    """Those that are quick to find, and hold in any currency."""
    return _of_devices(scenario, _about_size)


def _of_devices(scenario: Scenario, about: Callable[[Device, str], Iterator[str]]) -> list[str]:
    return [
        f"member {member.name!r}, device {device_names(member.devices)[number]!r}: {doubt}"
        for member in scenario.keys.members
        for number, device in enumerate(member.devices)
        for doubt in about(device, member.kind)
    ]


def _about_prices(tariff: Tariff) -> Iterator[str]:
    bought, sold, fee = (
        float(np.mean(np.abs(price.values)))
        for price in (tariff.import_per_kwh, tariff.export_per_kwh, tariff.network_fee_per_kwh)
    )
    advice = "is it in cents, or per MWh?"
    if bought > _HIGH_PRICE_PER_KWH:
        yield f"tariff.import_per_kwh: averages {bought:.4g}, which is high for a kWh in most currencies; {advice}"
    for key, price in (("export_per_kwh", sold), ("network_fee_per_kwh", fee)):
        if price > 10 * bought > 0:
            yield f"tariff.{key}: averages {price / bought:.0f} times the import price; {advice}"


def _about_size(device: Device, kind: str) -> Iterator[str]:
    if isinstance(device, Rechargeable):
        if device.capacity_kwh > _MOST_KWH.get(kind, np.inf):
            yield f"capacity_kwh is {device.capacity_kwh:g}, which is large for kind {kind}; is it in Wh?"
        if device.charge_kw > 50 * device.capacity_kwh > 0 and device.charge_kw > _MOST_KW["ev"]:
            yield f"charge_kw is {device.charge_kw:g} for {device.capacity_kwh:g} kWh; is it in W?"
        return
    if not isinstance(device, (Load, Pv)):
        return
    power_kw = device.power_kw.values
    mean_kw = float(power_kw.sum()) / len(power_kw) if isinstance(power_kw, np.ndarray) else power_kw
    if mean_kw > _MOST_KW.get(kind, np.inf):
        yield f"averages {mean_kw:.4g} kW, which is high for kind {kind}; is it in W or Wh? `unit` says so"
    if isinstance(device, Load) and kind == "household" and 0 < mean_kw < _LEAST_HOUSEHOLD_KW:
        yield f"averages {mean_kw:.2g} kW, which is low for a household; check `unit` and `scale`"


def _about_series(device: Device, kind: str, axis: TimeAxis) -> Iterator[str]:
    if (
        isinstance(device, Load | Pv)
        and np.ndim(device.power_kw.values)
        and axis.steps * axis.step_h >= 24 >= axis.step_h
    ):
        power_kw = np.asarray(device.power_kw.values)
        yield from _about_readings(power_kw, axis, is_pv=isinstance(device, Pv), is_home=kind == "household")


def _about_readings(power_kw: Floats, axis: TimeAxis, *, is_pv: bool, is_home: bool) -> Iterator[str]:
    if not power_kw.any():
        yield "is zero throughout; is the meter dead?"
        return
    steps_a_day = round(24 / axis.step_h)
    days = power_kw[: len(power_kw) // steps_a_day * steps_a_day].reshape(-1, steps_a_day)
    daily_kw = days.mean(axis=1)
    # Winter leaves PV a few per cent of its summer, so only less than that is suspect.
    dead = daily_kw <= _DEAD_SHARE * (0.1 if is_pv else 1) * np.quantile(daily_kw, 0.9)
    stuck = (np.ptp(days, axis=1) == 0) & ~dead & (np.ptp(power_kw) > 0) & (steps_a_day >= 24)
    for flags, what, cause in ((dead, "reads near zero", "dead"), (stuck, "does not change", "stuck")):
        edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
        lengths = edges[1::2] - edges[::2]
        if len(lengths) and (lengths.max() >= _DEAD_DAYS or (flags.mean() > 0.25 and not is_pv)):
            since = axis.index[edges[::2][lengths.argmax()] * steps_a_day]
            longest = f"for {lengths.max()} in a row from {since:%Y-%m-%d}"
            yield f"{what} on {flags.sum()} of {len(flags)} days, {longest}; is the meter {cause}?"
    idle = np.mean(power_kw <= _DEAD_SHARE / 2 * np.quantile(power_kw, 0.9)) - dead.mean()
    if is_home and not is_pv and idle > _MOST_IDLE_SHARE:
        yield f"reads near zero in {idle:.0%} of its steps; is the meter dead at times, or is this net of PV?"
    if is_pv and len(days) >= 180 and power_kw.mean() < _LEAST_PV_CAPACITY_FACTOR * power_kw.max():
        yield f"averages only {power_kw.mean() / power_kw.max():.1%} of its peak; is the array or its meter dead?"
    if is_pv and axis.step_h <= 1 and (share := _share_at_night(power_kw, axis)) > 0.05:
        yield f"gives {share:.0%} of its energy between 22:00 and 04:00; check `timezone` and `column`"


def _share_at_night(power_kw: Values, axis: TimeAxis) -> float:
    hour = axis.index.hour.to_numpy()
    return float(np.sum(power_kw * ((hour >= 22) | (hour < 4))) / np.sum(power_kw))
