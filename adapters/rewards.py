"""What a learner's member has paid, step by step.

Bills are worked out only when a plan ends. Until then each step is paid for on account, so that a learner sees at once
what an action cost it. The plan's last step makes up the difference, and the payments add up to the bill exactly.
"""

import numpy as np

from .learners import LearnersModel
from .observing import tariff_of
from .stepped import Readings


class Account:
    def __init__(self, model: LearnersModel, name: str) -> None:
        self._model, self._name, self._member = model, name, model.places[name]
        tariff, steps = tariff_of(model.setup, self._member), model.setup.axis.steps
        self._buy, self._sell, self._fee = (
            np.broadcast_to(series.values, steps)
            for series in (tariff.import_per_kwh, tariff.export_per_kwh, tariff.network_fee_per_kwh)
        )
        self.paid = self.shortfall_cost = 0.0
        """Both are since the start of the episode."""

    def note(self, readings: Readings) -> None:
        """Call this after each step."""
        model, settlement = self._model, self._model.setup.keys.settlement
        if model.steps_done < model.period.window.stop:
            self.paid += self._energy_cost(readings) + self._device_costs(readings)
            return
        self.paid, self.shortfall_cost = model.members[self._member].bill, model.shortfall_cost(self._member)
        if not model.running and (settlement.rule != "pool_price" or settlement.owners):
            self.paid = model.results().summary["members"][self._name]["bill"]

    def _energy_cost(self, readings: Readings) -> float:
        """A meter that deals with its supplier itself pays the tariff, until metering credits it with its trades."""
        period, member, step = self._model.period, self._member, self._model.steps_done - 1
        draws, trades, contracts = readings.meter_kw[member] > 0, period.plan.trades, period.contracts
        price = readings.price_per_kwh[member]
        if (contracts and contracts.own_suppliers) or (trades and trades.direct[period.batch.meter_of_member[member]]):
            price = (self._buy if draws else self._sell)[step]
        return float(period.batch.hours * readings.member_kw[member] * (price + draws * self._fee[step]))

    def _device_costs(self, readings: Readings) -> float:
        """The wear, fuel and comfort of the devices that it steers."""
        period, cost = self._model.period, 0.0
        (stores, flows), hours, t = (
            (period.batch.stores, period.batch.flows),
            period.batch.hours,
            period.delivered_steps,
        )
        for device in self._model.steered[self._name]:
            (is_store, row), power_kw = self._model.row_of(device), readings.device_kw[device]
            if is_store:
                per_kwh = stores.charge_per_kwh[row] if power_kw > 0 else -stores.discharge_per_kwh[row]
                above_kwh = period.measured.level_kwh[row, t] - stores.hinge_kwh[row, :, t - 1]
                cost += hours * power_kw * per_kwh + (stores.hinge_per_kwh[row, :, t - 1] * above_kwh).clip(min=0).sum()
            elif not flows.essential[row]:
                cost += hours * flows.cost_per_kwh[row, t - 1] * (flows.free_kw[row, t - 1] - power_kw)
        return float(cost)
