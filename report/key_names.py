"""A scenario's dotted keys and their values, in words."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

_TITLES = {
    "population.households": "Number of homes",
    "population.schools": "Number of schools",
    "population.pv_share": "Share of homes with PV",
    "population.battery_share": "Share of PV homes with a battery",
    "population.water_heater_share": "Share of homes with a water heater",
    "population.ev_share": "Share of homes with an electric car",
    "population.v2g_share": "Share of cars that can discharge",
    "population.pv_kwp": "PV of a home (kWp)",
    "population.battery_kwh": "Battery of a home (kWh)",
    "population.bidder_shares": "Bidders",
    "population.behaviour_shares": "Behaviour",
    "population.agent_shares": "Agents",
    "tariff.peak": "Peak surcharge",
    "tariff.peak.threshold_kw": "Threshold of the peak surcharge (kW)",
    "tariff.peak.extra_per_kwh": "Peak surcharge (per kWh)",
    "population.pv_kwh_per_kwp": "Yearly yield of PV (kWh per kWp)",
    "control.horizon": "Planning horizon",
    "control.replan": "Time between plans",
    "time.step": "Time step",
}
_LEAVES = {
    "import_per_kwh": "import_price_per_kwh",
    "export_per_kwh": "export_price_per_kwh",
    "kw_per_kwp": "output_kw_per_kwp",
    "ev_km_per_year": "distance_driven_km_per_year",
    "capital": "capital_cost",
    "standing_per_day": "standing_charge_per_day",
    "capacity_per_kw": "capacity_charge_per_kw",
    "min_c": "lowest_temperature_c",
    "max_c": "highest_temperature_c",
    "min_kwh": "lowest_level_kwh",
    "initial_kwh": "initial_level_kwh",
    "charge_kw": "charging_power_kw",
    "discharge_kw": "discharging_power_kw",
    "peak_kw": "peak_power_kw",
}
# Keys whose own name says enough.
_PLAIN_BLOCKS = ("grid", "tariff", "population", "time")
_UNITS = {
    "kw": "kW",
    "kwh": "kWh",
    "kwp": "kWp",
    "kva": "kVA",
    "kvar": "kvar",
    "w": "W",
    "v": "V",
    "a": "A",
    "ah": "Ah",
    "c": "°C",
    "k": "K",
    "nf": "nF",
    "ohm": "Ω",
    "pu": "p.u.",
    "deg": "°",
    "l": "litres",
    "m2": "m²",
    "percent": "%",
    "seconds": "s",
} | {unit: unit for unit in ("h", "s", "m", "km", "kg", "years", "per")}
_WORDS = {"pv": "PV", "ev": "EV", "v2g": "V2G", "co2": "CO2", "chp": "CHP", "cop": "COP", "vat": "VAT", "milp": "MILP"}
_VALUES = {"admm": "pool (ADMM)", "roth_erev": "Roth\N{EN DASH}Erev", "mid_market": "mid-market"}
_VALUES |= {"rule_based": "rule-based", "pay_as_bid": "pay-as-bid", "supply_demand": "supply and demand"}
_VALUES |= {"zip": "ZIP", "peer_to_peer": "peer-to-peer"}
# The values of these keys are the user's own words.
_NAMING = {"name", "member", "home", "bus", "line", "file", "column", "sheet", "from", "to", "heat_network"}
_LONGEST_VALUE = 60


def key_titles(keys: Iterable[str]) -> dict[str, str]:
    """Keys that would have the same title are told apart by the keys themselves."""
    titles = {key: _TITLES.get(key) or _title(key) for key in keys}
    uses = Counter(titles.values())
    return {key: title if uses[title] == 1 else f"{title} [{key}]" for key, title in titles.items()}


def value_names(key: str, values: Iterable[Any]) -> dict[Any, str]:
    """A different name for each value. Blocks and lists come as JSON, as in a sweep's table."""
    names = {value: _shortened(_value(key, _parsed(value), first=True)) for value in values}
    uses = Counter(names.values())
    names = {value: name if uses[name] == 1 else _shortened(str(value)) for value, name in names.items()}
    uses = Counter(names.values())
    return {value: name + f" #{place}" * (uses[name] > 1) for place, (value, name) in enumerate(names.items(), start=1)}


def is_share(key: str) -> bool:
    return key.endswith("_share") or key.split(".")[-2:][0].endswith("_shares")


def in_sentence(title: str) -> str:
    """Without its opening capital, unless that belongs to a name such as PV or Gini."""
    keep = title[1:2].isupper() or title.startswith(("Gini", "Jain"))
    return title if keep else title[:1].lower() + title[1:]


def _title(key: str) -> str:
    *path, leaf = key.split(".")
    if path and (leaf.isdigit() or leaf in ("min", "max", "mean", "sd", "factor", "scale")) and _split(path[-1])[1]:
        name, unit = _split(path.pop())
        name += f", {_words(leaf)}"
    else:
        name, unit = _split(leaf)
    if path[:1] == ["members"] and len(path) > 1:
        name = f"{_of_member(path[1], path[2:])}: {name}"
    elif path == ["members"]:
        name = f"member {leaf}"
    elif len(path) == 1:
        name = name if path[0] in _PLAIN_BLOCKS else f"{_words(path[0])} {name}"
    elif path:
        name = f"{' '.join(map(_words, path[path[0] in ('grid', 'population') :]))}: {name}"
    return _capital(name) + f" ({unit})" * bool(unit)


def _of_member(member: str, path: list[str]) -> str:
    who = "every member" if member == "*" else f"member {member}" if member.isdigit() else member
    if path[:1] == ["devices"] and len(path) > 1:
        device = "every device" if path[1] == "*" else f"device {path[1]}" if path[1].isdigit() else _words(path[1])
        return ", ".join([f"{device} of {who}", *map(_words, path[2:])])
    who = who if who != member else f"member {member}"
    return ", ".join([who, *map(_words, path)])


def _split(leaf: str) -> tuple[str, str]:
    """The name and the unit: `loss_w_per_k` is loss, in W per K."""
    parts = _LEAVES.get(leaf, leaf).split("_")
    for place in range(1, len(parts)):
        rest = parts[place:]
        is_unit = all(part in _UNITS or "per" in rest[:at] for at, part in enumerate(rest))
        if is_unit and parts[place - 1] != "per" and rest[-1] != "per":
            return _words("_".join(parts[:place])), " ".join(_UNITS.get(part, part) for part in rest)
    return _words("_".join(parts)), ""


def _words(name: str) -> str:
    if name.isdigit():
        return f"no. {name}"
    units = {unit: _UNITS[unit] for unit in ("kw", "kwh", "kwp", "kva")}
    return "all" if name == "*" else " ".join((_WORDS | units).get(word, word) for word in name.split("_"))


def _parsed(value: Any) -> Any:
    try:
        return json.loads(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _value(key: str, value: Any, first: bool = False) -> str:
    if isinstance(value, str):
        if key.rpartition(".")[2] in _NAMING or not re.fullmatch(r"[a-z][a-z0-9_]*", value):
            return value
        text = _VALUES.get(value) or _words(value)
    elif value is None or isinstance(value, bool):
        text = {None: "not set", True: "yes", False: "no"}[value]
    elif isinstance(value, int | float):
        text = f"{100 * value:.4g}%" if is_share(key) else f"{value:,}" if isinstance(value, int) else f"{value:,g}"
    elif isinstance(value, Mapping):
        text = ", ".join(_entry(key, name, inner) for name, inner in value.items()) or "empty"
    elif isinstance(value, list):
        text = ", ".join(_nested(key, inner) for inner in value) or "empty"
    else:
        return str(value)
    return _capital(text) if first else text


def _entry(key: str, name: str, value: Any) -> str:
    if key.endswith("_shares") and isinstance(value, int | float):
        return f"{100 * value:.4g}% " * (value != 1) + _value(key, name)
    words, unit = _split(name)
    return f"{words} {_nested(name, value)} {unit}".strip()


def _nested(key: str, value: Any) -> str:
    return f"({_value(key, value)})" if isinstance(value, Mapping | list) else _value(key, value)


def _capital(text: str) -> str:
    return text if text.startswith("kW") else text[:1].upper() + text[1:]


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"
