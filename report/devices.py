"""The devices table, summed up for figures. It lists the same devices in the same order at every step."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError
from ..simulation.results import Results
from . import look, reading
from .timeline import Timeline

_OTHERS = "other devices"
_KNOWN = {
    "load": ("Fixed load", look.BLUE),
    "pv": ("PV", look.ORANGE),
    "battery": ("Battery", look.GREEN),
    "ev_battery": ("Car", look.PURPLE),
    "water_heater": ("Water heater", look.SKY),
    "chp": ("CHP", "#661100"),
}
_SPARE_COLOURS = (look.VERMILION, look.YELLOW, "#332288", "#882255", "#999933", "#44AA99", "#663300", "#AA4499")


class DeviceRow(NamedTuple):
    member: str
    name: str
    unit: str
    """That of its state, and empty without one."""


class Style(NamedTuple):
    label: str
    """Safe to put in a figure."""
    colour: str


class Group(NamedTuple):
    """All devices of one name, by step."""

    style: Style
    drawn_kw: Floats
    given_kw: Floats
    heat_taken_kw: Floats
    heat_given_kw: Floats


class DeviceTotals(NamedTuple):
    groups: list[Group]
    states: dict[tuple[Style, str], Floats]
    """By group and unit: the sum of the states in kWh, and the mean of any others."""


@reading.once_per_run
def inventory(results: Results) -> list[DeviceRow]:
    count, members = results.row_count("devices") // len(results.community), results.summary["members"]
    if not count:
        return []
    first_step = next(results.batches("devices", ["member", "device"], count)).to_pydict()
    return [
        DeviceRow(member, name, members[member]["state_units"].get(name, ""))
        for member, name in zip(first_step["member"], first_step["device"], strict=True)
    ]


def styles(names: Sequence[str]) -> dict[str, Style]:
    spare = cycle(_SPARE_COLOURS)
    return {name: Style(*_KNOWN[name]) if name in _KNOWN else Style(_label(name), next(spare)) for name in names}


def _label(name: str) -> str:
    return look.plain(name.replace("_", " ").capitalize() if re.fullmatch(r"[a-z][a-z0-9_ ]*", name) else name, 30)


def _readings(results: Results, *names: str) -> Iterator[tuple[int, Floats]]:
    """The first step of each batch, and for each name a table with one row a step and one column a device."""
    count, step = len(inventory(results)), 0
    if not count:
        return
    left_over = np.empty((len(names), 0))
    for batch in results.batches("devices", names, max(reading.ROWS_A_BATCH, count)):
        values = np.empty((len(names), left_over.shape[1] + len(batch)))
        for row, earlier, column in zip(values, left_over, batch.columns, strict=True):
            np.concatenate([earlier, column.to_numpy(zero_copy_only=False)], out=row)
        steps = values.shape[1] // count
        whole, left_over = np.hsplit(values, [steps * count])
        yield step, whole.reshape(len(names), steps, count)
        step += steps


def _group_names(results: Results) -> list[str]:
    """Each device's name, or its type if the names would need too many colours. Failing that, the rarest share one."""

    def need_a_colour(names: list[str]) -> list[str]:
        return [name for name, _ in Counter(names).most_common() if name not in _KNOWN]

    names = [device.name for device in inventory(results)]
    stem_of = {name: re.sub(r"(?<=.)-\d+$", "", name) for name in set(names)}  # battery-2 is a battery
    names = [stem_of[name] for name in names]
    if len(need_a_colour(names)) > len(_SPARE_COLOURS):
        with suppress(InputError):  # loaded results whose scenario needs a plugin
            members = results.scenario.keys.members
            names = [
                kind for own in members for kind in [each.type for each in own.devices] + ["program"] * own.external
            ]
    common = need_a_colour(names)
    rare = set(common[len(_SPARE_COLOURS) - 1 :] if len(common) > len(_SPARE_COLOURS) else ())
    return [_OTHERS if name in rare else name for name in names]


@reading.once_per_run
def totals(results: Results) -> DeviceTotals:
    devices, steps = inventory(results), len(results.community)
    names = _group_names(results)
    style_of = styles([name for name in dict.fromkeys([*_KNOWN, *names]) if name in names])
    belongs = [style_of[name] for name in names]

    groups = [Group(style, *np.zeros((4, steps))) for style in style_of.values()]
    columns = {group.style: np.flatnonzero([own == group.style for own in belongs]) for group in groups}
    stores: dict[tuple[Style, str], list[int]] = {}
    for column, (style, device) in enumerate(zip(belongs, devices, strict=True)):
        if device.unit:
            stores.setdefault((style, device.unit), []).append(column)
    of_stores = {key: np.array(own) for key, own in stores.items()}
    states = {key: np.zeros(steps) for key in stores}

    for first, (power_kw, heat_kw, state) in _readings(results, "power_kw", "heat_kw", "state"):
        rows, has_heat = slice(first, first + len(power_kw)), heat_kw.any()
        for group in groups:
            group.drawn_kw[rows], group.given_kw[rows] = _both_ways(power_kw.take(columns[group.style], axis=1))
            if has_heat:
                own_kw = heat_kw.take(columns[group.style], axis=1)
                group.heat_taken_kw[rows], group.heat_given_kw[rows] = _both_ways(own_kw)
        for (style, unit), own in of_stores.items():
            states[style, unit][rows] = state.take(own, axis=1).sum(axis=1) / (1 if unit == "kWh" else len(own))
    return DeviceTotals(groups, states)


def _both_ways(power_kw: Floats) -> tuple[Floats, Floats]:
    """By step, what is drawn and what is given."""
    return np.maximum(power_kw, 0).sum(axis=1), np.maximum(-power_kw, 0).sum(axis=1)


def means(results: Results, columns: Sequence[int], time: Timeline) -> tuple[Floats, Floats]:
    """The power and state of some devices of the inventory, with one row a device and one column a bin."""
    sums = np.zeros((2, len(time.starts), len(columns)))
    bin_of_step = np.repeat(np.arange(len(time.starts)), time.sizes)
    for first, readings in _readings(results, "power_kw", "state"):
        low, high = max(first, time.first), min(first + len(readings[0]), time.stop)
        if low < high:
            bins, starts = np.unique(bin_of_step[low - time.first : high - time.first], return_index=True)
            for total, values in zip(sums, readings, strict=True):
                total[bins] += np.add.reduceat(values[low - first : high - first, columns], starts)
    power_kw, state = sums.transpose(0, 2, 1) / time.sizes
    return power_kw, state
