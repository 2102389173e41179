"""A user's own mechanism. It quotes prices to the power meters, and wattpool makes a feasible plan of their answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...boundary.figures import Signal
from ...boundary.meters import HEAT, POWER
from ...boundary.participants import Participants
from ...common.arrays import Floats
from ...common.own_code import called, checked_signal, made, numbers
from ...common.streams import stream_of
from ...grid.network import Network
from ..options import SolverOptions
from ..plan import Plan, plan_from
from ..standalone import standalone_plan

_MECHANISM_STREAM = 0x4D45
# Heat networks keep to their plan as if a kW of straying moved the price by this many times its level.
_HEAT_RHO = 1e3


class Marketplace:
    """The power meters over one plan's horizon. A table has one row a meter and one column a step."""

    meters: list[str]
    """The member that has each."""
    times: pd.DatetimeIndex
    step_h: float
    import_per_kwh: Floats
    export_per_kwh: Floats
    """The tariff, by step."""
    import_limit_kw: Floats
    export_limit_kw: Floats
    """Those of the coupling point, by step, and infinite where there is none."""
    low_kw: Floats
    high_kw: Floats
    """The lowest and the highest power that each meter could show."""

    def __init__(
        self, participants: Participants, network: Network, options: SolverOptions, names: Sequence[str]
    ) -> None:
        horizon, meters = options.horizon, participants.meters
        assert horizon is not None
        self._power = power = meters.kind == POWER
        self.meters = [names[member] for member in meters.member[power]]
        self.times, self.step_h = horizon.axis.index[horizon.start : horizon.stop], participants.step_h
        self.import_per_kwh, self.export_per_kwh = network.prices.buy[0].copy(), network.prices.sell[0].copy()
        self.import_limit_kw, self.export_limit_kw = network.high_kw[0].copy(), -network.low_kw[0]
        self.low_kw, self.high_kw = (kw[power] for kw in participants.power_range())

        price_level = network.price_level[network.community_of_meter]
        self._members = participants.subproblems(price_level, meters, True)
        price, target_kw, self._profile_kw = np.zeros((3, *meters.fee_per_kwh.shape))
        self._signal = Signal(price, target_kw, np.full_like(price, np.inf), np.ones(len(price), dtype=np.bool_))
        self._bus_price, self._rounds = np.zeros_like(network.low_kw), 0
        if (heat := (meters.kind == HEAT) & (meters.high_kw[:, 0] > 0)).any():
            plan = standalone_plan(participants, network, options)
            self._bus_price = plan.bus_price[: len(self._bus_price)]
            delivery = participants.deliver(plan.schedule, network.root_of_meter)
            delivery.follow(0, horizon.steps)
            price[heat], target_kw[heat] = self._bus_price[network.tree.meters.of[heat]], delivery.meter_kw[heat]
            self._signal.inv_rho[heat] = 1 / (_HEAT_RHO * price_level[heat, None])

    def respond(self, price: ArrayLike, target_kw: ArrayLike = 0.0, rho: ArrayLike = 0.0) -> Floats:
        """Each meter's profile that minimises its own cost an hour + price * p + rho/2 * (p - target)^2.

        Each argument is a number, a value for each step, or a table. The members will follow their last answers.
        """
        signal, power = self._signal, self._power
        signal.price[power], signal.target_kw[power], rho = checked_signal(price, target_kw, rho, self.low_kw.shape)
        signal.inv_rho[power] = np.divide(1, rho, out=np.full_like(rho, np.inf), where=rho > 0)
        self._members.prox(signal, self._profile_kw)
        self._rounds += 1
        return self._profile_kw[power]


class Mechanism(ABC):
    """A market of your own. One instance clears all plans of a run, so it can remember and learn."""

    rng: np.random.Generator
    """Depends only on the scenario's seed."""

    @abstractmethod
    def clear(self, market: Marketplace) -> ArrayLike:
        """Ask the meters through `market.respond`, and return the price in each step at which they are billed."""


class OwnClearing:
    def __init__(
        self, kind: type[Mechanism], names: Sequence[str], parameters: Mapping[str, Any] | None, seed: int
    ) -> None:
        self._label, self._names = f"mechanism {kind.__name__}", names
        self._mechanism = made(kind, self._label, parameters, rng=stream_of(seed, _MECHANISM_STREAM, ""))

    def __call__(self, participants: Participants, network: Network, options: SolverOptions) -> Plan:
        market, horizon = Marketplace(participants, network, options, self._names), options.horizon

        def place() -> str:
            assert horizon is not None
            return f"{self._label}, the plan from {horizon.axis.describe(horizon.start)}"

        steps, answer = len(market.times), called(place, self._mechanism.clear, market)
        price = numbers(answer, [(), (steps,)], place, f"clear() to return a finite price for each of {steps} steps")
        if market._rounds == 0:
            market.respond(price)
        bus_price = market._bus_price
        bus_price[network.tree.root_of_bus == 0] = price
        plan = plan_from(participants, network, market._members.iterate(), bus_price, np.zeros_like(bus_price))
        plan.rounds = market._rounds
        return plan
