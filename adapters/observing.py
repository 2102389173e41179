"""What a learner sees before it acts: the clock, its tariff, and its own past."""

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Floats
from ..grid.tariff import Tariff
from ..scenarios.schema import Scenario
from ..series.window import Window
from .learners import LearnersModel
from .stepped import Readings

Observation = NDArray[np.float32]
LARGEST = 1e12
"""No series of a scenario is larger. Gymnasium asks for finite bounds."""
_CLOCK = ("day_sin", "day_cos", "weekend", "remaining_share")
_PAST = ("price_per_kwh", "meter_kw", "unsteered_kw", "bought_kw")


def tariff_of(scenario: Scenario, member: int) -> Tariff:
    """That of the meter which the member is behind."""
    members = scenario.keys.members
    home = members[member].home
    host = members[member] if home is None else next(each for each in members if each.name == home)
    return scenario.keys.tariff.overridden(host.tariff)


def entry_names(devices: list[str], past_steps: int, ahead_steps: int) -> list[str]:
    """An index counts steps from the one that is delivered next."""
    ahead = [f"{key}[{step}]" for key in ("import_per_kwh", "export_per_kwh") for step in range(ahead_steps)]
    past = [f"{key}[{step}]" for key in _PAST for step in range(-past_steps, 0)]
    own = [f"{device}.{key}" for key in ("state", "power_kw[-1]", "connected") for device in devices]
    return [*_CLOCK, *ahead, *past, *own]


class Observer:
    """For one learner in one episode. Its entries come in the order of `entry_names`."""

    def __init__(self, model: LearnersModel, name: str, past_steps: int, ahead_steps: int) -> None:
        scenario, steps, devices = model.setup, model.setup.axis.steps, model.inventory
        self._model, self._member, self._devices = model, model.places[name], model.steered[name]
        self._past_steps, self._ahead_steps = past_steps, ahead_steps
        tariff, forecasts = tariff_of(scenario, self._member), scenario.keys.forecasts
        self._tariff = tariff.import_per_kwh, tariff.export_per_kwh
        is_published = forecasts is None or forecasts.prices.method == "perfect"
        self._published = self._prices(Window(scenario.axis, 0, steps), steps + ahead_steps) if is_published else None
        self._clock = _clock(scenario)
        self._past = np.zeros((len(_PAST), past_steps + steps))
        self._state, self._power_kw = devices.initial_state[self._devices], np.zeros(len(self._devices))
        self._has_state = ~np.isnan(self._state)
        self._connected = np.ones((steps + 1, len(self._devices)))
        for column, device in enumerate(self._devices):
            self._connected[:-1, column] = np.greater(devices.devices[device].presence(), 0)
        self._connected[-1] = self._connected[-2]

    def note(self, readings: Readings) -> None:
        """Call this after each step."""
        member, period = self._member, self._model.period
        self._state, self._power_kw = readings.state[self._devices], readings.device_kw[self._devices]
        meter_kw, trades = readings.meter_kw[member], period.plan.trades
        bought_kw = trades.bought_kw[period.batch.meter_of_member[member], period.delivered_steps - 1] if trades else 0
        figures = readings.price_per_kwh[member], meter_kw, meter_kw - self._power_kw.sum(), bought_kw
        self._past[:, self._past_steps + self._model.steps_done - 1] = figures

    def observe(self) -> Observation:
        now = self._model.steps_done
        ahead = self._forecast(now) if self._published is None else self._published[:, now : now + self._ahead_steps]
        past, state = self._past[:, now : now + self._past_steps], np.where(self._has_state, self._state, 0)
        parts = self._clock[now], ahead.ravel(), past.ravel(), state, self._power_kw, self._connected[now]
        return np.concatenate(parts, dtype=np.float32)

    def _forecast(self, now: int) -> Floats:
        axis = self._model.setup.axis
        start = min(now, axis.steps - 1)
        window = Window(axis, start, min(start + self._ahead_steps, axis.steps))
        return self._prices(self._model.forecaster.expected(window), self._ahead_steps)

    def _prices(self, window: Window, steps: int) -> Floats:
        """Beyond the end of the run, the last price stays."""
        prices = np.array([window.by_step(series) for series in self._tariff])
        return prices[:, np.minimum(np.arange(steps), window.steps - 1)]


def _clock(scenario: Scenario) -> Floats:
    """A row for the start of each step, and one for the end of the last. Times are local."""
    axis = scenario.axis
    local = np.append(axis.index.tz_localize(None).to_numpy(), axis.end.tz_localize(None).to_numpy())
    days = (local - np.datetime64("1900-01-01")) / np.timedelta64(1, "D")  # from a Monday
    angle = 2 * np.pi * (days % 1)
    return np.column_stack([np.sin(angle), np.cos(angle), days % 7 >= 5, np.linspace(1, 0, axis.steps + 1)])
