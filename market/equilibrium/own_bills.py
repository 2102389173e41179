"""A meter's bill in each step as a function of its own power, while all others keep to theirs."""

from typing import Protocol

import numpy as np

from ...boundary.meters import POWER, Meters
from ...common.arrays import Floats, take_rows
from ...grid.network import Network
from ..contracts.charges import charge
from ..contracts.terms import Contracts
from ..settlement.local_price import LocalPrice, Steps, payments_per_h


class OwnBills(Protocol):
    def per_h(self, meter: int, own_kw: Floats, meter_kw: Floats) -> Floats:
        """`own_kw` has a row for each profile that the meter might show in place of its row of `meter_kw`."""


class AtLocalPrice:
    def __init__(self, local_price: LocalPrice, meters: Meters, network: Network) -> None:
        self._local_price, self._is_power = local_price, meters.kind == POWER
        self._tariff = take_rows(network.prices, np.zeros(1, dtype=np.int64))

    def per_h(self, meter: int, own_kw: Floats, meter_kw: Floats) -> Floats:
        others_kw, tariff = meter_kw[self._is_power & (np.arange(len(meter_kw)) != meter)], self._tariff
        drawn_kw, fed_kw = np.maximum(own_kw, 0), np.maximum(-own_kw, 0)
        demand_kw, supply_kw = (
            drawn_kw + np.maximum(others_kw, 0).sum(axis=0),
            fed_kw + np.maximum(-others_kw, 0).sum(axis=0),
        )
        paid, earned = payments_per_h(
            self._local_price, Steps(*np.broadcast_arrays(demand_kw, supply_kw, tariff.buy, tariff.sell))
        )
        paid += (tariff.buy_peak - tariff.buy) * np.maximum(demand_kw - supply_kw - tariff.threshold_kw, 0)
        return paid * drawn_kw / np.maximum(demand_kw, 1e-300) - earned * fed_kw / np.maximum(supply_kw, 1e-300)


class UnderContracts:
    """For terms that go by the step."""

    def __init__(self, contracts: Contracts) -> None:
        self._contracts = contracts

    def per_h(self, meter: int, own_kw: Floats, meter_kw: Floats) -> Floats:
        tried_kw, found = meter_kw.copy(), []
        for tried_kw[meter] in own_kw:
            found.append(sum(line[meter] for line in charge(self._contracts, tried_kw).lines))
        return np.array(found) / self._contracts.hours
