"""The explorer's controls. Each offers a few values for one key of the scenario, among them the scenario's own."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Any, NamedTuple

import numpy as np

from ...market.mechanisms import MECHANISMS
from ...market.settlement.rules import RULES
from ...scenarios.schema import Scenario
from ...series.field import Series
from ..wording import span

SHORT_RUN_H = 48
_POPULATION = {
    "households": "Homes",
    "pv_share": "Homes with solar panels (PV)",
    "battery_share": "Solar homes with a battery",
    "ev_share": "Homes with an electric car",
}
_PRICES = {
    "import_per_kwh": ("Price of buying", "What the supplier charges for a kWh."),
    "export_per_kwh": ("Price of selling", "What the supplier pays for a kWh."),
    "network_fee_per_kwh": ("Network fee", "On each kWh drawn, from a neighbour too."),
}
_MARKET_NAMES = {
    "admm": "The pool",
    "central": "One planner for all",
    "alone": "Everyone alone",
    "rule_based": "Simple rules, no planning",
    "lagrangian": "Prices by trial and error",
    "uniform_auction": "Auction with one price",
    "pay_as_bid": "Auction, pay what you bid",
    "continuous_auction": "Auction with an order book",
    "peer_to_peer": "Trade in pairs",
    "best_response": "Each plans for its own bill",
}
_RULE_NAMES = {
    "pool_price": "At the market's price",
    "mid_market": "Halfway between the tariffs",
    "supply_demand": "By supply and demand",
    "bill_sharing": "Share the supplier's bill",
    "equal": "Everyone saves the same",
    "proportional": "Everyone saves in proportion",
    "nash": "By bargaining (Nash)",
    "minimax": "Help the worst off (minimax)",
    "shapley": "By what each adds (Shapley)",
    "nucleolus": "Keep groups in (nucleolus)",
}


class Choice(NamedTuple):
    value: Any
    label: str


@dataclass(frozen=True)
class Widget:
    key: str
    label: str
    kind: str
    """A `slider` or a `menu` is set to the number of a choice, and a `text` to what was typed."""
    choices: list[Choice]
    initial: int | str
    """The setting that leaves the scenario as it is."""
    hint: str = ""
    idle: Callable[[Scenario], str] = lambda scenario: ""
    """Why the control has no effect on a scenario, or nothing if it has one."""

    def choice(self, setting: Any) -> Choice:
        return Choice(setting, setting) if self.kind == "text" else self.choices[setting]


def controls_for(scenario: Scenario, written: Mapping[str, Any], peak_kw: float) -> dict[str, list[Widget]]:
    """By heading. `written` is the scenario as its file has it, and `peak_kw` gives the limits their range."""
    keys = scenario.keys
    market = _menu("market.mechanism", "Market", MECHANISMS, _MARKET_NAMES, keys.market.mechanism)
    rule = _menu("settlement.rule", "Sharing the cost", RULES, _RULE_NAMES, keys.settlement.rule)
    return {
        "Neighbourhood": [_population(scenario, name) for name in _POPULATION],
        "Tariff": [_price(scenario, written["tariff"], name) for name in _PRICES],
        "Grid connection": [_limit(scenario, written, side, peak_kw) for side in ("import", "export")],
        "Trading": [market, rule],
        "Period": [
            Widget("time.start", "Start", "text", [], keys.time.start, "Year-month-day. Press Enter."),
            _length(scenario),
        ],
    }


def hours_of(scenario: Scenario) -> float:
    return scenario.axis.steps * scenario.axis.step_h


def _among(values: Iterable[float], own: float, label: Callable[[float], str]) -> tuple[list[Choice], int]:
    ordered = sorted([own, *(value for value in values if not np.isclose(value, own))])
    return [Choice(value, label(value)) for value in ordered], ordered.index(own)


def _round_values(top: float) -> list[float]:
    """Up to 40 round steps from zero to at least `top`."""
    decade = 10.0 ** floor(log10(top / 40))
    step = next(size * decade for size in (1, 2, 5, 10) if 40 * size * decade >= top)
    return [float(f"{number * step:.6g}") for number in range(ceil(top / step) + 1)]


def _population(scenario: Scenario, name: str) -> Widget:
    def idle(scenario: Scenario) -> str:
        population = scenario.keys.population
        if population is None:
            return "the scenario lists its members and has no population to draw."
        if name != "households" and not population.households:
            return "the population has no homes."
        return "no home has solar panels." if name == "battery_share" and not population.pv_share else ""

    own = getattr(scenario.keys.population, name, None)
    if own is None:
        choices, initial = [Choice(None, "")], 0
    elif name == "households":
        choices, initial = _among([*range(2, 10), *range(10, 101, 5)], own, str)
    else:
        choices, initial = _among([n / 20 for n in range(21)], own, lambda share: f"{100 * share:g}%")
    return Widget(f"population.{name}", _POPULATION[name], "slider", choices, initial, idle=idle)


def _price(scenario: Scenario, written: Mapping[str, Any], name: str) -> Widget:
    """A price that changes over time keeps its shape, and is scaled."""
    (label, hint), own = _PRICES[name], getattr(scenario.keys.tariff, name).values
    if np.ndim(own):
        scaled = [Choice({"sum": [written[name]], "factor": n / 10}, f"{10 * n}%") for n in range(31)]
        hint += f" It varies; 100% averages {np.mean(own):.3g}."
        return Widget(f"tariff.{name}", label, "slider", scaled, 10, hint)
    top = scenario.keys.tariff.highest_price() * (2 if name == "import_per_kwh" else 1)
    choices, initial = _among(_round_values(top), float(own), lambda price: f"{price:g} per kWh")
    return Widget(f"tariff.{name}", label, "slider", choices, initial, hint)


def _limit(scenario: Scenario, written: Mapping[str, Any], side: str, peak_kw: float) -> Widget:
    name = f"{side}_limit_kw"
    own: Series | None = getattr(scenario.keys.grid, name)
    values = _round_values(1.5 * max(peak_kw, 1, float(np.max(own.values)) if own else 0))
    choices = [Choice(value, f"{value:,g} kW") for value in values]
    if own is None:
        initial = len(choices)
    elif np.ndim(own.values):
        initial = len(choices)
        choices.append(Choice(written["grid"][name], "as scheduled"))
    else:
        choices, initial = _among(values, float(own.values), lambda value: f"{value:,g} kW")
    label = "Limit on drawing" if side == "import" else "Limit on feeding in"
    hint = "For all members together." + (" The feeder's own limits hold too." if scenario.keys.grid.feeder else "")
    choices.append(Choice(None, "no limit"))
    return Widget(f"grid.{name}", label, "slider", choices, initial, hint if side == "export" else "")


def _menu(key: str, label: str, known: Iterable[str], names: Mapping[str, str], own: str) -> Widget:
    choices = [Choice(value, names.get(value, value)) for value in known]
    return Widget(key, label, "menu", choices, list(known).index(own))


def _length(scenario: Scenario) -> Widget:
    lengths, initial = _among((24, SHORT_RUN_H, 168), hours_of(scenario), span)
    choices = [Choice(duration_of(hours), label) for hours, label in lengths]
    return Widget("time.duration", "Length", "menu", choices, initial)


def duration_of(hours: float) -> str:
    return f"{hours:.0f}h" if hours % 1 == 0 else f"{hours * 3600:.0f}s"
