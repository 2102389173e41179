"""The AC check of the delivered steps, and the prices by bus: buses.parquet, lines.parquet and their summary."""

from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints
from ...grid.power_flow import PowerFlow
from ...scenarios.schema import Scenario
from ..disturbances import Disturbances
from ..period import Period
from ..saving.storage import ResultFiles
from ..saving.tables import ROWS_A_GROUP, GrowingTable
from .feeder_totals import FeederTotals

_PRICES = ("price_per_kwh", "energy_per_kwh", "connection_per_kwh", "congestion_per_kwh", "voltage_per_kwh")
_OF_BUSES = (*_PRICES, "linear_voltage_pu", "voltage_pu")
_OF_LINES = ("flow_kw", "limit_kw", "ac_flow_kw", "loading", "loss_kw")
# Buses times steps. A power flow needs some 300 bytes for each.
MOST_ROWS_A_FLOW = 600_000


class _Delivered(NamedTuple):
    """The last axis of each is the step."""

    steps: Ints
    flow_kw: Floats
    limit_kw: Floats
    prices: Floats


class FeederLog:
    """Steps wait until there are enough for one batch of power flows. Without a feeder the tables stay empty."""

    def __init__(self, scenario: Scenario, storage: ResultFiles) -> None:
        self._feeder = feeder = scenario.feeder
        self._buses = GrowingTable(storage, "buses", scenario.axis, {"bus": feeder.buses})
        ends = {"line": feeder.line_names, "from_bus": feeder.buses, "to_bus": feeder.buses}
        self._lines = GrowingTable(storage, "lines", scenario.axis, ends)
        self._power_flow = PowerFlow(feeder.circuit) if feeder.line_names else None
        self._totals = FeederTotals(feeder, scenario.axis)
        self._disturbances = Disturbances(scenario)
        self._waiting: list[_Delivered] = []
        self._waiting_rows = 0
        nothing = np.zeros((len(feeder.buses), 0))
        self._write(np.zeros(0, np.int64), [nothing] * len(_OF_BUSES), [nothing] * len(_OF_LINES))

    def book(self, period: Period) -> None:
        if not period.physical.team.any(self._power_flow):
            return
        window, physical = period.window, period.physical
        own = slice(len(self._feeder.buses)), slice(window.steps)  # heat networks come after the feeder's buses
        flow_kw = physical.flows_kw(period.measured.meter_kw)[own]
        if self._power_flow is None:
            return
        in_force_kw = np.where(flow_kw < 0, -physical.low_kw[own], physical.high_kw[own])
        limit_kw = np.minimum(self._feeder.limit_kw[:, None], in_force_kw)
        self._waiting.append(
            _Delivered(np.arange(window.start, window.stop), flow_kw, limit_kw, _prices(period)[:, own[0]])
        )
        self._waiting_rows += flow_kw.size
        if self._waiting_rows >= ROWS_A_GROUP:
            self._check_waiting()

    def close(self) -> None:
        try:
            self._check_waiting()
        finally:
            self._buses.close()
            self._lines.close()

    def summary(self) -> dict[str, Any]:
        """The summary's block `feeder`, which is empty without one. Complete once closed."""
        return self._totals.summary() if self._power_flow else {}

    def warnings(self) -> list[str]:
        return self._totals.warnings()

    def _check_waiting(self) -> None:
        if not self._waiting or self._power_flow is None:
            return
        waiting, self._waiting, self._waiting_rows = self._waiting, [], 0
        whole = [np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0] for parts in zip(*waiting, strict=True)]
        stride = max(MOST_ROWS_A_FLOW // len(self._feeder.buses), 1)
        for first in range(0, len(whole[0]), stride):
            self._check(self._power_flow, *(table[..., first : first + stride].copy() for table in whole))

    def _check(self, power_flow: PowerFlow, steps: Ints, flow_kw: Floats, limit_kw: Floats, prices: Floats) -> None:
        islanded = self._disturbances.islanded(steps)
        ac = power_flow.solve(flow_kw, islanded)
        linear_pu = np.where(islanded, np.nan, self._feeder.circuit.linear_voltage_pu(flow_kw))
        self._totals.add(steps, ac, linear_pu, islanded)
        self._write(steps, [*prices, linear_pu, ac.voltage_pu], [flow_kw, limit_kw, ac.flow_kw, ac.loading, ac.loss_kw])

    def _write(self, steps: Ints, of_buses: list[Floats], of_lines: list[Floats]) -> None:
        buses = np.arange(len(self._feeder.buses))
        self._buses.add(
            time=np.repeat(steps, len(buses)),
            bus=np.tile(buses, len(steps)),
            **{name: values.T.ravel() + 0.0 for name, values in zip(_OF_BUSES, of_buses, strict=True)},
        )
        far = np.tile(buses[1:], len(steps))
        self._lines.add(
            time=np.repeat(steps, len(buses) - 1),
            line=far - 1,
            from_bus=self._feeder.circuit.parent[far],
            to_bus=far,
            **{name: values[1:].T.ravel() + 0.0 for name, values in zip(_OF_LINES, of_lines, strict=True)},
        )


def _prices(period: Period) -> Floats:
    """The price at each bus and then its parts, in the order of `_PRICES`."""
    steps, network = period.window.steps, period.physical
    if period.billed is not network:
        return np.full((len(_PRICES), len(network.tree.parent), steps), np.nan)
    price, voltage = period.plan.bus_price[:, :steps], period.plan.voltage_price[:, :steps]
    sell, buy, buy_peak, threshold_kw = (table[0, :steps] for table in network.prices)
    # The tariff explains any price between its lowest and the highest that the connection can reach.
    dearest = np.where(network.high_kw[0, :steps] > threshold_kw, buy_peak, buy)
    energy = np.clip(price[0], np.minimum(sell, buy), np.maximum(sell, dearest))
    return np.stack(np.broadcast_arrays(price, energy, price[0] - energy, price - price[0] - voltage, voltage))
