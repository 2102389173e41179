"""One member's devices over time."""

from collections.abc import Sequence

from ...common.arrays import Floats
from ...common.errors import InputError, suggest
from ...simulation.results import Results
from .. import devices, look, reading
from ..look import Figure
from ..timeline import Timeline


def member(results: Results, member: str | None = None, start: object = None, end: object = None) -> Figure:
    known = results.summary["members"]
    name = best_equipped(results, list(known)) if member is None else member
    if name not in known:
        raise InputError(f"unknown member {name!r}; {suggest(name, known)}")
    return members(results, [name], reading.timeline(results, start, end))[name]


def best_equipped(results: Results, names: Sequence[str]) -> str:
    return max(names, key=lambda name: len(results.summary["members"][name]["state_units"]))


def members(results: Results, names: Sequence[str], time: Timeline) -> dict[str, Figure]:
    """The figures of many members, from one pass over the table."""
    inventory = devices.inventory(results)
    rows: dict[str, list[int]] = {name: [] for name in names}
    columns = [column for column, device in enumerate(inventory) if device.member in rows]
    for row, column in enumerate(columns):
        rows[inventory[column].member].append(row)
    power_kw, state = devices.means(results, columns, time)
    return {
        name: _figure([inventory[columns[row]] for row in own], power_kw[own], state[own], time)
        for name, own in rows.items()
    }


def _figure(own: list[devices.DeviceRow], power_kw: Floats, state: Floats, time: Timeline) -> Figure:
    style_of = devices.styles([device.name for device in own])
    units = sorted({device.unit for device in own} - {""})
    traces = [time.line("Net", power_kw.sum(axis=0), look.INK, 1, "dot")] if len(own) != 1 else []
    for row, device in enumerate(own):
        (label, colour), group = style_of[device.name], {"legendgroup": str(row)}
        traces.insert(row, time.line(label, power_kw[row], colour) | group)
        if device.unit:
            level = time.level(f"{label} ({look.plain(device.unit)})", state[row], colour)
            traces.append(level | group | {"yaxis": look.panel(1 + units.index(device.unit)), "showlegend": False})
    titles = ["Power drawn (kW)", *map(look.state_title, units)]
    axes = look.panels(titles, [2] + [1] * len(units))
    for settings in axes.values():
        settings["hoverformat"] = ",.2f"
    return time.figure(traces, 320 + 130 * len(units), look.panel(len(units)), **axes)
