"""The whole community as one sparse cvxpy problem."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from ...agents.batch.tables import DeviceBatch, PrimalIterate
from ...agents.solvers.reference.device_model import DeviceModel, add_meters
from ...agents.solvers.reference.modelling import Expression, Model, proven_bound, row_picker, row_sums, solve, table_of
from ...common.arrays import Flags, Floats, Ints
from ...grid.network import Network
from ...grid.tariff import Prices
from ..contracts.model import ContractModel
from .contract_terms import ContractTerms


class CentralProblem:
    def __init__(
        self,
        batch: DeviceBatch,
        network: Network,
        prices: Prices,
        *,
        shortfalls: bool = False,
        one_way: Flags | None = None,
        inner_prices: bool = False,
        contracts: ContractModel | None = None,
    ) -> None:
        """With `one_way` it is a MILP that sets every binary variable.

        `one_way` marks the stores and steps that need a choice between charging and discharging.
        `inner_prices` costs a variable for each meter and step. Without it, a balanced meter's is a guess.
        """
        self.batch, self._network, self._whole = batch, network, one_way is not None
        model = Model()
        self._parts = DeviceModel(model, batch, shortfalls=shortfalls, share_steps=False, whole=self._whole)
        meter_kw, self._behind_meters = self._parts.meter_kw, None
        if inner_prices or (contracts and not self._whole):
            meter_kw = cp.Variable(meter_kw.size)
            self._behind_meters = self._parts.meter_kw == meter_kw
            model.constraints.append(self._behind_meters)
        add_meters(model, batch.meters, batch.hours, meter_kw, batch.reach_kw[0])
        self.contracts = ContractTerms(model, contracts, meter_kw, whole=self._whole) if contracts else None
        self._grid = NetworkModel(model, network, batch.hours, meter_kw)
        low_kw, high_kw = (limit[network.tree.roots] for limit in network.finite_limits(*batch.reach_kw))
        add_tariff(model, prices, batch.hours, self._grid.root_kw, (low_kw, high_kw), whole=self._whole)
        if one_way is not None:
            stores = batch.stores
            model.either(
                self._parts.charge_kw, stores.charge_kw * one_way, self._parts.discharge_kw, stores.discharge_kw
            )
        self.problem = model.problem()

    def solve(self, solver: str, **options: Any) -> bool:
        return solve(self.problem, solver, **options)

    def is_out_of_time(self) -> bool:
        return self.problem.status == cp.USER_LIMIT

    def has_solution(self) -> bool:
        """Out of time, cvxpy hands back zeros where HiGHS has found nothing."""
        return not self.is_out_of_time() or bool(
            np.isfinite(self.problem.solver_stats.extra_stats.objective_function_value)
        )

    def lower_bound(self) -> float:
        if not self._whole or not self.problem.is_mixed_integer():
            return float(self.problem.value)
        return proven_bound(self.problem)

    def iterate(self) -> PrimalIterate:
        batch = self.batch
        if self._behind_meters is not None:
            return self._parts.iterate(np.reshape(self._behind_meters.dual_value, batch.shape) / batch.hours)
        meter_kw = table_of(self._parts.meter_kw, batch.shape[1])
        fee_share = np.where(np.abs(meter_kw) < 1e-6, 0.5, meter_kw > 0)
        return self._parts.iterate(
            self.bus_price()[self._network.tree.meters.of] + fee_share * batch.meters.fee_per_kwh
        )

    def bus_price(self) -> Floats:
        return self._grid.bus_price()

    def voltage_price(self) -> Floats:
        return self._grid.voltage_price()

    def exporting(self) -> Flags:
        return table_of(self._grid.root_kw, self.batch.shape[1]) < 0


class NetworkModel:
    """The flow into a bus is what its meters take and what it passes on. The price is the dual of that balance."""

    def __init__(self, model: Model, network: Network, hours: float, meter_kw: Expression) -> None:
        """`hours` is the time for which a step's cost counts."""
        self._network, self._hours = network, hours
        tree, steps = network.tree, network.low_kw.shape[1]
        buses = len(tree.parent)
        flow_kw = cp.Variable(buses * steps)
        model.limit(flow_kw, network.low_kw, network.high_kw)
        lines = np.flatnonzero(tree.parent >= 0)
        passed_on = row_sums(tree.parent[lines], buses, steps) @ row_picker(lines, buses, steps)
        taken_kw = row_sums(tree.meters.of, buses, steps) @ meter_kw
        self._balance = taken_kw == (sparse.eye_array(buses * steps) - passed_on) @ flow_kw
        model.constraints.append(self._balance)
        if network.voltage is not None:
            # In units of the largest drop per kW, which keeps the rows of one size.
            drop = cp.Variable(buses * steps)
            per_kw, low, high = (np.repeat(entry / self._drop_unit(), steps) for entry in network.voltage)
            self._drops = cp.multiply(per_kw, flow_kw) == (sparse.eye_array(buses * steps) - passed_on.T) @ drop
            model.constraints.append(self._drops)
            model.limit(drop, low, high)
        self.root_kw = row_picker(tree.roots, buses, steps) @ flow_kw

    def _drop_unit(self) -> float:
        assert self._network.voltage is not None
        return float(self._network.voltage.drop_per_kw.max()) or 1.0

    def bus_price(self) -> Floats:
        """A MILP has no duals, and gives zeros."""
        if self._balance.dual_value is None:
            return np.zeros_like(self._network.low_kw)
        return np.reshape(self._balance.dual_value, self._network.low_kw.shape) / self._hours

    def voltage_price(self) -> Floats:
        network, price = self._network, np.zeros_like(self._network.low_kw)
        if network.voltage is not None and self._drops.dual_value is not None:
            per_kw = network.voltage.drop_per_kw[:, None] / self._drop_unit()
            price = per_kw * np.reshape(self._drops.dual_value, price.shape) / self._hours
            for bus in np.flatnonzero(network.tree.parent >= 0):
                price[bus] += price[network.tree.parent[bus]]
        return price


def add_tariff(
    model: Model,
    prices: Prices,
    hours: float,
    flow_kw: Expression,
    range_kw: tuple[Floats, Floats],
    *,
    whole: bool,
    payer: Ints | None = None,
) -> tuple[Expression, Expression]:
    """What is bought and what is sold. With `whole`, never both at once where that would pay."""
    low_kw, high_kw = range_kw
    bought, sold = model.variable(0.0, high_kw), model.variable(0.0, -low_kw)
    model.constraints.append(flow_kw == bought - sold)
    model.pay(hours * prices.buy, bought, payer)
    model.pay(-hours * prices.sell, sold, payer)
    model.pay_above(hours * (prices.buy_peak - prices.buy), bought, prices.threshold_kw, payer)
    if whole:
        model.either(bought, high_kw * (prices.sell > prices.buy), sold, -low_kw)
    return bought, sold
