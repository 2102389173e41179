"""What the price rules share. They differ only in the price of a kWh that goes from one meter to another."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from .finished_run import FinishedRun, Split
from .meter_flows import MeterFlows, meter_flows
from .pool_price import BALANCED_KW

MONEY_COLUMNS = ("bought", "sold", "surcharge", "unchanged")


class Steps(NamedTuple):
    """The pool in each step."""

    demand_kw: Floats
    supply_kw: Floats
    import_per_kwh: Floats
    export_per_kwh: Floats


LocalPrice = Callable[[Steps], Floats]


def payments_per_h(local_price: LocalPrice, steps: Steps) -> tuple[Floats, Floats]:
    """What all who draw pay, and what all who feed in earn."""
    demand_kw, supply_kw, buy, sell = steps
    price, traded_kw = local_price(steps), np.minimum(demand_kw, supply_kw)
    return price * traded_kw + buy * (demand_kw - traded_kw), price * traded_kw + sell * (supply_kw - traded_kw)


def at_local_price(run: FinishedRun, local_price: LocalPrice) -> dict[str, Floats]:
    """By member, the `MONEY_COLUMNS` that add up to its bill, and `bought_kwh` and `sold_kwh`."""
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(len(run.members)))
    tariff = ("community.import_per_kwh", "community.export_per_kwh")
    for flows in meter_flows(run, "price_per_kwh", "rent", "bill", *tariff):
        for name, values in _priced(flows, local_price, run.step_h).items():
            totals[name] += values
    return dict(totals)


def _priced(flows: MeterFlows, local_price: LocalPrice, hours: float) -> dict[str, Floats]:
    columns, pooled_kw = flows.columns, flows.outer_kw * flows.in_pool
    drawn_kw, fed_kw = np.maximum(pooled_kw, 0), np.maximum(-pooled_kw, 0)
    buy, sell = columns["community.import_per_kwh"], columns["community.export_per_kwh"]
    demand_kw, supply_kw = drawn_kw.sum(axis=0), fed_kw.sum(axis=0)
    paid, earned = (hours * per_h for per_h in payments_per_h(local_price, Steps(demand_kw, supply_kw, buy, sell)))

    # The metered payments that these replace add up to what the supplier charged the pool, whatever its terms.
    metered = hours * columns["price_per_kwh"] * pooled_kw - columns["rent"] * flows.in_pool
    beyond_tariff = metered.sum(axis=0) - (paid - earned)
    bearers = np.where(demand_kw > BALANCED_KW, drawn_kw, flows.in_pool)
    return {
        "bought": _by_weight(paid, drawn_kw),
        "sold": -_by_weight(earned, fed_kw),
        "surcharge": _by_weight(beyond_tariff, bearers),
        "unchanged": (columns["bill"] - metered).sum(axis=1),
        "bought_kwh": hours * drawn_kw.sum(axis=1),
        "sold_kwh": hours * fed_kw.sum(axis=1),
    }


def _by_weight(amount: Floats, weight: Floats) -> Floats:
    """Share out each step's amount, and add up by member."""
    total = weight.sum(axis=0)
    return weight @ np.divide(amount, total, out=np.zeros_like(total), where=total > 0)


def from_columns(columns: dict[str, Floats]) -> Split:
    traded = columns["bought_kwh"].any() or columns["sold_kwh"].any()
    notes = [] if traded else ["No energy passed through a pool, so the bills are as metered."]
    return Split(np.sum([columns[name] for name in MONEY_COLUMNS], axis=0), "exact", notes, columns)
