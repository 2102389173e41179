"""Planning for a goal other than money, by giving the mechanism other prices."""

from dataclasses import replace
from typing import cast

import numpy as np

from ..agents.batch.stores import with_end_value
from ..agents.batch.tables import DeviceBatch
from ..agents.batch.weighting import scaled, scaled_customs
from ..agents.control.following import SetPoints
from ..agents.participants import BatchParticipants
from ..boundary.meters import POWER
from ..grid.network import Network
from ..grid.tariff import Prices
from ..market.marginal import marginal_prices
from ..market.plan import Plan
from ..scenarios.schema import Scenario
from ..series.field import ONE, ZERO
from ..series.window import Window
from .on_paper import on_paper

# A net flow below this share of all that the meters move is a balanced step, as an inexact clearing leaves it.
BALANCED_SHARE = 0.01
# Under self-reliance, the import that a kWh left in a battery counts for. It is above what money weighs, so a surplus
# is kept and not sold, and below any efficiency, so nothing is imported to fill or spare a battery.
KEPT_PER_KWH = 0.1


class Money:
    """The goal of least cost, which needs no other prices."""

    def batch(self, batch: DeviceBatch) -> DeviceBatch:
        """The batch with its costs in the goal's unit."""
        return batch

    def network(self, network: Network) -> Network:
        """The network with its prices in the goal's unit."""
        return network

    def in_money(self, plan: Plan, batch: DeviceBatch, network: Network, physical: Network) -> Plan:
        """The plan with prices that bills can use. Its duality gap stays in the goal's unit."""
        return plan


class Reweighted(Money):
    """CO2 or imported energy, plus a little of the money to break ties."""

    def __init__(self, scenario: Scenario, batch: DeviceBatch, window: Window) -> None:
        tariff, market = scenario.keys.tariff, scenario.keys.market
        factors = tariff.co2_factors if market.objective == "co2" else (ONE, ZERO)
        assert factors is not None
        self._imported, self._exported = (window.by_step(series) for series in factors)
        self._keeps_surplus = market.objective == "self_reliance"
        self._power_meters = batch.meter_of_member
        self._fuel = batch.flows.co2_kg_per_kwh * (market.objective == "co2")
        highest = max(scenario.team.max(self._fuel.max(initial=0)), *(np.max(own.values) for own in factors)) or 1.0
        # The goal's highest factor takes the place of the highest price, so that shortfalls weigh as much as ever.
        self._service = float(highest) / scenario.keys.highest_price()
        self._money = market.money_weight * self._service

    def batch(self, batch: DeviceBatch) -> DeviceBatch:
        stores, flows, meters, customs = batch.stores, batch.flows, batch.meters, batch.customs
        # What a member asks for giving up demand is no expense. Weighed as one, any goal would cut all such demand.
        burns = flows.co2_kg_per_kwh + flows.primary_per_kwh > 0
        service = flows.essential | (((flows.high_kw > 0) & (flows.cost_per_kwh > 0)).any(axis=1) & ~burns)
        cost = np.where(service, self._service, self._money)[:, None] * flows.cost_per_kwh + self._fuel[:, None]
        # Nor is what it asks for a cold room or a late service: a low level, in a store that only consumes.
        discomfort = (stores.hinge_per_kwh < 0) & (stores.discharge_kw.max(axis=1) == 0)[:, None, None]
        stores = scaled(stores, np.where(discomfort, self._service, self._money), "hinge_per_kwh")
        stores = scaled(stores, self._money, "charge_per_kwh", "discharge_per_kwh")
        if self._keeps_surplus:
            # A price on export would keep it too, but would also reward curtailing, and cycling for the losses.
            batteries = (meters.kind[batch.store_owners.meter] == POWER) & (stores.discharge_kw.max(axis=1) > 0)
            stores = with_end_value(stores, stores.high_kwh[:, -1], KEPT_PER_KWH * batteries)
        return replace(
            batch,
            lost_load_per_kwh=self._service * batch.lost_load_per_kwh,
            stores=scaled(stores, self._service, "end_per_kwh", "shortfall_per_kwh"),
            flows=scaled(flows, self._service, "stop_per_kw")._replace(cost_per_kwh=cost),
            meters=scaled(meters, self._money, "fee_per_kwh", "peak_per_kwh"),
            customs=scaled_customs(customs, self._service),
        )

    def network(self, network: Network) -> Network:
        sell, buy, buy_peak = (self._money * price for price in network.prices[:3])
        on_grid = np.zeros((len(buy), 1))  # the other roots are for heat and wear
        on_grid[network.root_of_meter[self._power_meters]] = 1
        imported, exported = on_grid * self._imported, on_grid * self._exported
        prices = Prices(sell + exported, buy + imported, buy_peak + imported, network.prices.threshold_kw)
        return replace(network, prices=prices)

    def in_money(self, plan: Plan, batch: DeviceBatch, network: Network, physical: Network) -> Plan:
        set_points = cast(SetPoints, plan.schedule)
        meter_kw = on_paper(self.batch(batch), physical, set_points).meter_kw
        net_kw, moved_kw = (network.root_kw(kw)[network.root_of_meter] for kw in (meter_kw, np.abs(meter_kw)))
        meter_kw = np.where(np.abs(net_kw) > BALANCED_SHARE * moved_kw, meter_kw, 0.0)
        price = marginal_prices(BatchParticipants(batch), network, meter_kw)
        at_meter, custom_cost = price[network.tree.meters.of], set_points.custom_cost / self._service
        set_points = set_points._replace(meter_price=at_meter, meter_offer_price=at_meter, custom_cost=custom_cost)
        return replace(
            plan, schedule=set_points, bus_price=price, voltage_price=np.zeros_like(price), bill_error=np.nan
        )
