"""wattpool as a time-based mosaik simulator. `python -m wattpool.adapters.mosaik HOST:PORT` starts it by itself."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

try:
    import mosaik_api_v3
except ImportError:
    raise ModuleNotFoundError("the mosaik simulator needs the extra `mosaik`: pip install 'wattpool[mosaik]'") from None

from ..common.arrays import Floats
from ..common.errors import InputError
from ..common.own_code import numbers
from ..scenarios.loading import Source, as_scenario
from ..scenarios.plugins import load_plugins
from ..scenarios.schema import Scenario
from ..series.durations import format_duration
from ..simulation.results import Results
from ..simulation.saving.storage import REPORT_FILE, claim_folder
from .fed_model import FedModel
from .fed_series import LIMITS, LOADS, PRICES, PV
from .stepped import Readings

COMMUNITY = "(community)"
"""The community's entity id."""
AHEAD = "_ahead"
_INPUTS = {"Community": [*PRICES, *LIMITS], "Member": [], "Load": ["demand_kw"], "Pv": ["available_kw"], "Device": []}
_OUTPUTS = {
    "Community": ["net_kw", "pool_price_per_kwh"],
    "Member": ["power_kw", "meter_kw", "price_per_kwh", "bill"],
    "Load": ["power_kw"],
    "Pv": ["power_kw"],
    "Device": ["power_kw", "state"],
}


def _meta() -> dict[str, Any]:
    models = {
        kind: {"public": False, "params": [], "attrs": [*fed, *(key + AHEAD for key in fed), *_OUTPUTS[kind]]}
        for kind, fed in _INPUTS.items()
    }
    models["Community"] |= {"public": True, "params": ["scenario", "set", "out", "plugins"]}
    return {"type": "time-based", "models": models, "extra_methods": ["until", "summary", "results"]}


class Simulator(mosaik_api_v3.Simulator):
    """One community. At mosaik's time t it takes the inputs of the step that begins at t, and delivers that step."""

    def __init__(self) -> None:
        super().__init__(_meta())
        self._run: FedModel | None = None
        self._entities: dict[str, tuple[str, int]] = {COMMUNITY: ("Community", 0)}
        """By entity id: its model, and its number among the members or the devices."""

    def init(self, sid: str, time_resolution: float = 1.0, **others: Any) -> Any:
        if others:
            raise InputError(f"{sid}: expected {', '.join(others)} as a parameter of Community(), and none of start()")
        self._sid, self._resolution_s = sid, time_resolution
        return self.meta

    def create(self, num: int, model: str, **parameters: Any) -> Any:
        if num != 1 or self._run is not None:
            raise InputError(f"{self._sid}: expected one Community; start the simulator again for another")
        self._start(**parameters)
        devices = self._model.inventory
        members = [self._entity(name, "Member", number) for number, name in enumerate(devices.member_names)]
        for number, (name, device) in enumerate(zip(devices.names, devices.devices, strict=True)):
            member = members[devices.member[number]]
            kind = "Load" if device.type in LOADS else "Pv" if device.type == PV else "Device"
            member["children"].append(self._entity(f"{member['eid']}.{name}", kind, number))
        return [{"eid": COMMUNITY, "type": model, "children": members}]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        model = self._model
        if not model.running:
            raise InputError(f"{self._sid}: the scenario ends at time {self.until()}; expected no later `until`")
        fed = [(eid, key, sources) for eid, by_key in inputs.items() for key, sources in by_key.items()]
        # What is fed for this step prevails over what was announced for it.
        for eid, key, sources in sorted(fed, key=lambda entry: not entry[1].endswith(AHEAD)):
            self._feed(eid, key, {source: value for source, value in sources.items() if value is not None})
        model.step()
        self._readings: Readings = model.read()
        if not model.running and self._storage is not None:
            from ..report import run_report

            self._storage.write_text(REPORT_FILE, run_report(model.results()))
        return time + self._ticks

    def get_data(self, outputs: Any) -> Any:
        return {eid: {key: self._output(eid, key) for key in keys} for eid, keys in outputs.items()}

    def finalize(self) -> None:
        if self._run is not None:
            self._run.close()

    # The extra methods.

    def until(self) -> int:
        """The end of the scenario, in mosaik's time."""
        return self._ticks * self._model.setup.axis.steps

    def summary(self) -> dict[str, Any]:
        return self.results().summary

    def results(self) -> Results:
        """Only for a simulator in mosaik's own process, since this is no JSON."""
        if (model := self._model).running:
            raise InputError(
                f"{self._sid}: the run has come to time {self._ticks * model.steps_done}; "
                f"expected world.run(until={self.until()}) before its results are asked for"
            )
        return model.results()

    @property
    def _model(self) -> FedModel:
        if self._run is None:
            raise InputError(f"{self._sid}: expected a call of Community(scenario=...) first")
        return self._run

    def _start(
        self, scenario: Source | None = None, set: Mapping[str, Any] | None = None, out: str | None = None,
        plugins: list[str] | None = None,
    ) -> None:  # fmt: skip
        if scenario is None or isinstance(scenario, Scenario):
            raise InputError(f"{self._sid}: expected a path, a bundled name or a dict as the scenario of Community()")
        load_plugins(*([plugins] if isinstance(plugins, str) else plugins or ()))
        loaded = as_scenario(scenario, set)
        ticks = loaded.axis.step.total_seconds() / self._resolution_s
        self._ticks = round(ticks)
        if self._ticks < 1 or abs(ticks - self._ticks) > 1e-9 * ticks:
            raise InputError(
                f"time.step: expected a multiple of mosaik's time_resolution ({self._resolution_s:g} s), "
                f"got {format_duration(loaded.axis.step)}"
            )
        self._storage = None if out is None else claim_folder(Path(out), loaded.keys.market.entry.tables)
        self._run = FedModel(loaded, self._storage)

    def _entity(self, eid: str, kind: str, number: int) -> dict[str, Any]:
        if eid in self._entities:
            raise InputError(f"{self._sid}: two entities would be called {eid!r}; expected another name for the member")
        self._entities[eid] = kind, number
        return {"eid": eid, "type": kind, "children": []}

    def _feed(self, eid: str, key: str, sources: dict[str, Any]) -> None:
        kind, plain, place = self._entities[eid][0], key.removesuffix(AHEAD), f"{self._sid}.{eid}, {key}"
        if plain not in _INPUTS[kind]:
            raise InputError(f"{place}: is an output; the inputs of a {kind} are {', '.join(_INPUTS[kind]) or 'none'}")
        if not sources:
            return
        if len(sources) > 1 and (key != plain or key in PRICES):
            raise InputError(f"{place}: expected one source, got {' and '.join(sources)}")
        name = f"tariff.{plain}" if plain in PRICES else f"grid.{plain}" if plain in LIMITS else f"{eid}.power_kw"
        now = self._model.steps_done
        place += f", {self._model.setup.axis.describe(now)}"
        if key != plain:
            self._model.feed(name, *self._announced(place, *sources.values()))
            return
        values = [numbers(value, [()], lambda: place, f"a finite number from {who}") for who, value in sources.items()]
        self._model.feed(name, now, np.array([np.min(values) if key in LIMITS else np.sum(values)]))

    def _announced(self, place: str, given: Any) -> tuple[int, Floats]:
        """It names its own time, because mosaik repeats a slower simulator's last output in every step."""
        if not (isinstance(given, Mapping) and given.keys() == {"time", "values"} and np.iterable(given["values"])):
            raise InputError(f"{place}: expected {{'time': a time of mosaik, 'values': one for each step from then}}")
        time, values = given["time"], list(given["values"])
        if not isinstance(time, Real) or time % self._ticks:
            raise InputError(f"{place}: expected the time at which a step begins, every {self._ticks}, got {time!r}")
        return int(time // self._ticks), numbers(values, [(len(values),)], lambda: place, "a list of finite numbers")

    def _output(self, eid: str, key: str) -> float | None:
        (kind, number), readings, period = self._entities[eid], self._readings, self._model.period
        if key not in _OUTPUTS[kind]:
            raise InputError(f"{self._sid}.{eid}, {key}: is an input; its outputs are {', '.join(_OUTPUTS[kind])}")
        if key == "net_kw":
            value = readings.member_kw.sum()
        elif key == "pool_price_per_kwh":
            value = period.bus_price()[0, -1] if period.billed is period.physical else np.nan
        elif key == "bill":
            value = self._model.members[number].bill
        elif key == "power_kw":
            value = (readings.member_kw if kind == "Member" else readings.device_kw)[number]
        else:
            value = getattr(readings, key)[number]
        return None if np.isnan(value) else float(value)


if __name__ == "__main__":
    raise SystemExit(mosaik_api_v3.start_simulation(Simulator(), "wattpool as a mosaik simulator"))
