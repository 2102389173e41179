"""One plan and its delivery."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from ..agents.batch.tables import DeviceBatch
from ..agents.control.delivery import BatchDelivery
from ..agents.control.following import Measurements, SetPoints
from ..common.arrays import Floats, Values
from ..grid.dispatch import Dispatch
from ..grid.network import Network
from ..market.commitment.day_ahead import DayAhead
from ..market.contracts.charges import Charges, charge
from ..market.contracts.merit_order import listed_orders
from ..market.contracts.terms import Contracts
from ..market.plan import Plan
from ..market.settlement.billing import Accounts
from ..market.trades import Orders, supplier_cost_per_h
from ..series.window import Window
from .on_paper import on_paper

# Orders move the price all the way to the tariff's once they shift the net flow by this share of all that meters move.
FULL_SHIFT_SHARE = 0.1


@dataclass
class Period:
    """The steps from one plan to the next. Tables that come from the plan reach further, to its horizon."""

    window: Window
    planned: DeviceBatch
    """The devices as the plan saw them, with their costs in money."""
    plan: Plan
    delivery: BatchDelivery
    physical: Network
    """The network whose limits hold."""
    billed: Network
    """The network that is planned for and paid by: the same, unless there is no pool."""
    seconds: float
    batch: DeviceBatch
    """The devices as they really are, with their costs in money."""
    position: DayAhead | None = None
    foreseen: bool = True
    """Whether the plan's prices are those of what really happens, as long as all keep to it."""
    firm: bool = False
    """Whether they hold in any case."""

    contracts: Contracts | None = None
    charges: Charges | None = None
    """What the contracts came to, once all steps are delivered."""

    def __post_init__(self) -> None:
        self._dispatch = Dispatch(self.delivery, self.batch.meters, self.physical, self.window.steps)
        self._planned_kw: Floats | None = None
        self.delivered_steps = self._priced_steps = self.missed_orders = 0

    @property
    def set_points(self) -> SetPoints:
        return cast(SetPoints, self.plan.schedule)

    @property
    def measured(self) -> Measurements:
        return self.delivery.measured

    @property
    def bill_error(self) -> float:
        """Only the part of the plan that is delivered counts."""
        return self.plan.bill_error * self.window.steps / self.planned.shape[1]

    def dispatch_by(self, dispatch: Dispatch) -> None:
        """For members who may depart from the plan in any step."""
        self._dispatch = dispatch
        self._keep_planned()

    def _keep_planned(self) -> None:
        if self.foreseen and self._planned_kw is None:
            self._planned_kw = on_paper(self.delivery.batch, self.physical, self.set_points).meter_kw

    def deliver(self, steps: int, orders_kw: dict[int, float] | None = None) -> None:
        """The next steps. `orders_kw` has what owners have ordered, by the number of the device."""
        if orders_kw is not None and self.physical.team.any(orders_kw):
            self._keep_planned()
        if orders_kw:
            self.delivery.order(orders_kw)
        self._dispatch.carry_out(self.delivered_steps, self.delivered_steps + steps)
        self.delivered_steps += steps
        if orders_kw:
            self.missed_orders += self.delivery.missed_orders(self.delivered_steps - 1)
            self.delivery.order({})

    def revise(self, delivery: BatchDelivery, batch: DeviceBatch, physical: Network, billed: Network) -> None:
        """The steps that are left turn out otherwise than the plan foresaw. Those delivered keep their prices."""
        self.bus_price()
        self.delivery, self.batch, self.physical, self.billed = delivery, batch, physical, billed
        self._dispatch = Dispatch(delivery, batch.meters, physical, self.window.steps)
        self.foreseen, self._planned_kw = False, None

    def put_under(self, contracts: Contracts) -> None:
        """With own suppliers, the price is that between the meters. It stands as planned until they are read."""
        self.contracts = contracts
        if contracts.own_suppliers:
            self.firm, orders = True, self._orders()
            self._set_local_price(contracts.scheme.price if contracts.scheme else orders.price[0] if orders else np.nan)

    def close_accounts(self) -> Charges:
        assert self.contracts is not None
        self.charges = charge(self.contracts, self.measured.meter_kw, self._orders())
        if self.contracts.participation.any():
            self._set_local_price(self.charges.exchange.price[0])
        return self.charges

    def _orders(self) -> Orders | None:
        if self.plan.orders is None:
            return None
        orders = Orders(*(table[:, : self.window.steps] for table in self.plan.orders))
        if self.foreseen or self.contracts is None:
            return orders
        # The plan's prices were forecasts, but it still knows best what a period's totals make a kWh worth.
        listed, planned = listed_orders(self.contracts), self.contracts.supply.has_totals[:, None]
        return orders._replace(
            bid=np.where(planned, orders.bid, listed.bid), ask=np.where(planned, orders.ask, listed.ask)
        )

    def _set_local_price(self, price: Values) -> None:
        steps, network = self.window.steps, self.billed
        middle = (network.prices.buy + network.prices.sell)[0, :steps] / 2
        on_grid = np.isin(network.tree.root_of_bus, network.root_of_meter[self.batch.meter_of_member])
        self.plan.bus_price[on_grid, :steps] = np.where(np.isnan(price), middle, price)

    @property
    def grid_cost(self) -> Floats:
        """By step, and by root or by meter: what the suppliers charge for energy, less what they pay for it."""
        if self.charges is not None and self.contracts is not None and self.contracts.own_suppliers:
            return self.charges.lines.of_supplier
        return self.batch.hours * supplier_cost_per_h(self.billed, self.plan.trades, self.measured.meter_kw)

    @cached_property
    def imbalance_kw(self) -> Floats:
        """By root of the power meters and by step, how much more than was committed those who committed drew."""
        assert self.position is not None
        measured, root = self.measured, self.billed.root_of_meter[self.batch.meter_of_member]
        power_kw = self.batch.member_kw(measured.store_kw, measured.flow_kw)
        return self.position.left_kw(root, power_kw, self.billed.root_kw(measured.meter_kw))[np.unique(root)]

    def bus_price(self) -> Floats:
        """The prices of the steps so far.

        Under forecasts, the coupling point's price becomes the tariff's for its real flow. Orders move it toward that
        by degrees, so that a small one cannot tip a balanced step. Congestion stays as planned.
        """
        new, self._priced_steps = slice(self._priced_steps, self.delivered_steps), self.delivered_steps
        price = self.plan.bus_price[:, : new.stop]
        if new.start == new.stop or self.firm or (self.foreseen and self._planned_kw is None):
            return price
        network, meter_kw, trades = self.billed, self.measured.meter_kw[:, : new.stop], self.plan.trades
        anew = np.zeros((len(network.tree.roots), new.stop))
        anew[network.root_of_meter[self.batch.meter_of_member], new] = 1.0
        if self._planned_kw is not None:
            shift_kw = np.abs(network.root_kw(meter_kw - self._planned_kw[:, : new.stop]))
            anew *= np.minimum(shift_kw / (FULL_SHIFT_SHARE * network.root_kw(np.abs(meter_kw)) + 1e-6), 1)
        if trades is not None and not trades.outside[self.batch.meter_of_member].all():
            meter_kw = meter_kw * ~trades.outside[:, None]
        change = network.prices.marginal(network.root_kw(meter_kw)) - price[network.tree.roots]
        price += (change * anew)[network.tree.root_of_bus]
        return price


class Billed(NamedTuple):
    period: Period
    accounts: Accounts
