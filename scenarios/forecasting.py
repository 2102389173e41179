"""Which series are forecast, and their history from before the run."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ..agents.forecasts.files import Files
from ..agents.forecasts.forecast_keys import Forecasts
from ..agents.member_keys import device_names
from ..common.arrays import Floats, Values
from ..common.errors import InputError, suggest
from ..common.keys import Keys
from ..series.axis import TimeAxis
from ..series.durations import format_duration
from ..series.field import ONE, ZERO, PriceSeries, Reading, Series, TemperatureSeries
from ..series.files.reader import SeriesReader
from ..series.files.source import FileSource
from .population import draw_members
from .problems import Problem, value_at
from .schema import ScenarioKeys

# By type of device: the kind of forecast, and the keys that it covers.
FORECAST_KEYS = {
    "load": ("load", ("power_kw",)),
    "curtailable_load": ("load", ("power_kw",)),
    "meter": ("load", ("draw_kw", "feed_kw")),
    "pv": ("pv", ("power_kw",)),
    "water_heater": ("hot_water", ("draw_kw",)),
    "ev_battery": ("ev", ("plugged", "driving_kw")),
}
PRICES_PAID = ("tariff.import_per_kwh", "commitment.short_per_kwh")
PRICES_EARNED = ("tariff.export_per_kwh", "commitment.long_per_kwh")
TEMPERATURE = "temperature_c"


class Subject(NamedTuple):
    """A series that a forecast covers, or the temperature that one uses."""

    name: str
    kind: str
    block: Keys
    place: tuple[Any, ...]
    """Where its block is in the scenario."""
    key: str

    @property
    def series(self) -> Series:
        return getattr(self.block, self.key)

    @property
    def is_unset(self) -> bool:
        """Defaults are shared between keys, so a plan cannot tell whose they are."""
        return self.series is ZERO or self.series is ONE


def subjects(keys: ScenarioKeys, forecasts: Forecasts) -> Iterator[Subject]:
    for kind, method in forecasts.methods.items():
        if getattr(method, TEMPERATURE, None) is not None:
            yield Subject(f"forecasts.{kind}.{TEMPERATURE}", kind, method, ("forecasts", kind), TEMPERATURE)
    for name in (*PRICES_PAID, *PRICES_EARNED):
        block, key = name.split(".")
        if getattr(keys, block) is not None:
            yield Subject(name, "prices", getattr(keys, block), (block,), key)
    for row, member in enumerate(keys.members):
        for key in ("import_per_kwh", "export_per_kwh"):
            if member.tariff is not None and getattr(member.tariff, key) is not None:
                yield Subject(f"{member.name}.tariff.{key}", "prices", member.tariff, ("members", row, "tariff"), key)
        for column, (name, device) in enumerate(zip(device_names(member.devices), member.devices, strict=True)):
            kind, covered = FORECAST_KEYS.get(device.type, ("", ()))
            for key in covered:
                yield Subject(f"{member.name}.{name}.{key}", kind, device, ("members", row, "devices", column), key)


def warm_up_steps(forecasts: Forecasts, kind: str, axis: TimeAxis) -> int:
    most = forecasts.methods[kind].history(axis)[1]
    return most if forecasts.warm_up is None else min(most, forecasts.warm_up // axis.step)


def history_of(forecasts: Forecasts, subject: Subject, axis: TimeAxis) -> Floats:
    stretches = [np.broadcast_to(part.values, axis.steps) for part in (forecasts.history or {}).get(subject.name, [])]
    values = np.concatenate([np.empty(0), *stretches])
    return values[max(len(values) - warm_up_steps(forecasts, subject.kind, axis), 0) :]


def warmed_up(keys: ScenarioKeys, data: dict, reading: Reading, problems: list[Problem]) -> ScenarioKeys:
    """The keys with `forecasts.history` filled in, by reading the same sources over the time before the run."""
    if (forecasts := keys.forecasts) is None:
        return keys
    axis, everything = reading.axis, list(subjects(keys, forecasts))
    problems += _unknown_subjects(forecasts, everything, reading.reader.notes)
    history = dict(forecasts.history or {})
    run = f"{format_duration(axis.steps * axis.step)} from {axis.start.isoformat()} by {format_duration(axis.step)}"
    if history and forecasts.history_for not in (None, run):
        text = f"is the warm-up for {forecasts.history_for}, not for {run}; change the time in the original scenario"
        problems.append((("forecasts", "history"), text))
    for kind, method in forecasts.methods.items():
        own, steps = [each for each in everything if each.kind == kind], warm_up_steps(forecasts, kind, axis)
        if forecasts.history is None and steps and own:
            history |= _read_history(keys, data, reading, own, steps)
        least, known = method.history(axis)[0], forecasts.model_copy(update={"history": history})
        if not (cold := [each.name for each in own if len(history_of(known, each, axis)) < least]):
            continue
        names = cold[0] + (f" and {len(cold) - 1} more series" if len(cold) > 1 else "")
        needed, wanted = (format_duration(count * axis.step) for count in (least, max(steps, least)))
        missing = f"{wanted} of {names} before time.start"
        remedy = "give dated files that reach back so far"
        remedy += f", or set forecasts.warm_up to what they have ({needed} or more)" if steps != least else ""
        if forecasts.cold_start == "perfect":
            reading.reader.notes.append(f"forecasts.{kind}: plans see the real {names} until there is {needed} of it")
        elif forecasts.cold_start == "latest":
            reading.reader.notes.append(
                f"forecasts.{kind}: found no {missing}, so until there is {needed} of it plans repeat its latest day "
                f"or value, at first that of the first step; for `{method.method}` from the start, {remedy}"
            )
        else:
            problems.append((("forecasts", kind), f"expected {missing}; {remedy}, or change forecasts.cold_start"))
    filled = forecasts.model_copy(update={"history": history, "history_for": run} if history else {})
    return keys.model_copy(update={"forecasts": filled})


def _unknown_subjects(forecasts: Forecasts, everything: list[Subject], notes: list[str]) -> Iterator[Problem]:
    for kind, method in forecasts.methods.items():
        if isinstance(method, Files):
            names = [each.name for each in everything if each.kind == kind and not each.is_unset]
            given = method.by_series()
            for name in given:
                if name not in names:
                    hint = suggest(name, names) if names else "there is none of that kind"
                    yield ("forecasts", kind), f"the scenario sets no {kind} series {name!r}; {hint}"
            if left := [name for name in names if name not in given]:
                notes.append(f"forecasts.{kind}: plans see the real values of {len(left)} series, such as {left[0]}")


class _PastReader(SeriesReader):
    def read(self, source: FileSource, unit: str) -> Floats:
        """Rows without times begin with the run, and interpolation could reach into it."""
        for column in source.column if isinstance(source.column, list) else [source.column]:
            if not self.contents.recording(source, column, is_power=unit == "kW").timeline.is_dated:
                raise InputError(f"{source.file}: has no times")
        return super().read(source.model_copy(update={"fill": None}) if source.fill == "interpolate" else source, unit)


def _read_history(
    keys: ScenarioKeys, data: dict, reading: Reading, own: list[Subject], steps: int
) -> dict[str, list[Series]]:
    axis = reading.axis
    # A list has one value for each step of the run, and must not pass for history by being just as long.
    starts_too = steps == axis.steps
    earlier = replace(axis, start=axis.start - steps * axis.step, steps=steps + starts_too)
    past = Reading(earlier, _PastReader(reading.reader.folder, earlier))
    if keys.population is not None and "devices" in own[-1].place:
        drawn = draw_members(keys.population, earlier, keys.seed)
        data = data | {"members": data["members"][: len(data["members"]) - len(drawn)] + drawn}
    history = {}
    for subject in own:
        with suppress(ValidationError):
            values = np.broadcast_to(_values_of(subject, value_at(data, subject.place), past), earlier.steps)[:steps]
            padded = np.pad(values, (-steps % axis.steps, 0), mode="edge")
            history[subject.name] = [Series(stretch) for stretch in padded.reshape(-1, axis.steps)]
    return history


def _values_of(subject: Subject, given: Any, past: Reading) -> Values:
    if "devices" in subject.place:
        # A device may work the series out from other keys.
        return getattr(type(subject.block).model_validate(given, context=past), subject.key).values
    form: TypeAdapter[Series] = TypeAdapter(TemperatureSeries if subject.key == TEMPERATURE else PriceSeries)
    return form.validate_python(given.get(subject.key, 0.0), context=past).values
