"""The agents' line to the run: what they can read of it, and the orders that they give."""

from math import isnan

import numpy as np
import pandas as pd

from ..agents.batch.tables import Solve
from ..agents.member import Member
from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from ..scenarios.schema import Scenario
from .books.inventory import Inventory
from .books.metering import device_kw
from .books.summary import Totals
from .conduct import Conduct
from .period import Period


class RunLink:
    """See `agents.member.Link`. Few runs look at their agents in every step, so figures wait until one does."""

    def __init__(self, scenario: Scenario) -> None:
        self._axis, self._cap, self._steps_done = scenario.axis, scenario.price_cap_per_kwh, 0
        self._last: Period | None = None
        self._power_kw: Floats | None = None
        self._state: Floats | None = None
        self._earlier_prices: list[tuple[Floats, Ints]] = []
        """For each earlier period: its distinct rows of prices, and which of them each bus had."""
        self._prices_at: dict[int, tuple[Floats, int]] = {}
        """For each bus that was asked for: its prices, and how many of those periods they cover."""
        self.orders_kw: dict[int, float] = {}
        """By the number of the device, for the next step."""
        self.period: Period | None = None

    def open(self, devices: Inventory, totals: Totals, conduct: Conduct) -> None:
        """Until the members have stated their problems once, there is only the time to read."""
        self._devices, self._totals, self._conduct, self._state = devices, totals, conduct, devices.initial_state
        self.connected = np.ones(devices.store_count, dtype=np.bool_)

    def delivered(self, period: Period) -> None:
        if period.delivered_steps == 1 and self._last is not None:
            price = self._last.bus_price()
            differs = (price != price[0]).any(axis=1)
            self._earlier_prices.append((np.vstack([price[:1], price[differs]]), differs * np.cumsum(differs)))
        self._last, self._power_kw, self._state, self.orders_kw = period, None, None, {}
        self._steps_done += 1

    def replug(self, member: Member, device: str) -> None:
        devices = self._devices
        number = devices.number(member.place_in_scenario, device)
        first, last = devices.device_of_store.searchsorted((number, number + 1))
        self.connected[devices.stores[first:last]] = device not in member.unplugged

    @property
    def time(self) -> pd.Timestamp:
        return self._axis.start + self._steps_done * self._axis.step

    def past_prices(self, member: int) -> Floats:
        if (last := self._last) is None:
            return np.empty(0)
        bus = int(last.billed.tree.meters.of[last.batch.meter_of_member[member]])
        known, periods = self._prices_at.get(bus, (np.empty(0), 0))
        if periods < len(self._earlier_prices):
            known = np.concatenate([known, *(rows[row[bus]] for rows, row in self._earlier_prices[periods:])])
            self._prices_at[bus] = known, len(self._earlier_prices)
        return np.concatenate([known, last.bus_price()[bus]]).clip(-self._cap, self._cap)

    def power_kw(self, member: int) -> float:
        if (last := self._last) is None:
            return 0.0
        if self._power_kw is None:
            devices, step = self._devices, slice(last.delivered_steps - 1, last.delivered_steps)
            power_kw = device_kw(last, len(devices.names), steps=step)[:, 0]
            self._power_kw = np.bincount(devices.member, power_kw, len(devices.member_names)).astype(float)
        return float(self._power_kw[member])

    def states(self, member: int) -> dict[str, float]:
        devices, last = self._devices, self._last
        if self._state is None:
            assert last is not None
            done = last.delivered_steps
            self._state = devices.states(last.set_points, last.measured, done - 1, done)[:, 0]
        own = range(*devices.member.searchsorted((member, member + 1)))
        return {devices.names[row]: float(self._state[row]) for row in own if not isnan(self._state[row])}

    def bill(self, member: int) -> float:
        return float(self._totals.by_member["bill"][member]) if self._last else 0.0

    def alone(self, member: int) -> float:
        return float(self._totals.by_member["alone"][member]) if self._last else 0.0

    def order(self, member: int, device: str, power_kw: float) -> None:
        number = self._devices.number(member, device)
        if number not in self._devices.takes_orders:
            raise InputError(
                f"member {self._devices.member_names[member]!r}: device {device!r} takes no orders; expected one that "
                "draws or feeds in power, and is neither an appliance nor stated in cvxpy"
            )
        self.orders_kw[number] = power_kw
        self._conduct.ordering.add(member)

    def solver(self, member: int) -> tuple[Solve, int]:
        asked = self._conduct.responders.get(member)
        if asked is not None and asked.solve is not None:
            return asked.solve, self._conduct.horizon.steps
        if (period := self.period) is None:
            raise InputError("respond() needs a plan to answer for; expected a call of the model's step() first")
        from ..agents.solvers.reference.member_problem import solver_of  # cvxpy takes a second to import

        meter_price = period.plan.bus_price[period.billed.tree.meters.of]
        return solver_of(period.planned, member, meter_price), period.planned.shape[1]
