"""The members' problems during a clearing under contracts. The side of each meter is one more binary variable."""

from typing import cast

import numpy as np

from ...boundary.admm_state import AdmmState
from ...boundary.figures import Headroom, Schedule, Signal, Surroundings, Terms
from ...boundary.meters import Meters
from ...boundary.participants import Delivery, Subproblems
from ...common.arrays import Flags, Floats, sum_rows
from ...common.jit import kernel
from .answers import ContractDelivery, ContractIterate, members_part
from .message_passing import MessagePassing
from .model import DRAWS, FEEDS, NEGLIGIBLE_KW, OPEN, ContractModel

# An iterate is charged this share of the price level for each kW by which it breaks a row.
VIOLATION_SHARE = 0.25
MOST_LINEARISATIONS, MOST_FIXINGS = 3, 8
# A smaller change of the costs, as a share of the price level, is not worth another solve.
LEAST_CHANGE = 0.01


class ContractSubproblems:
    """See `boundary.participants.Subproblems`."""

    def __init__(self, members: Subproblems, model: ContractModel, meters: Meters) -> None:
        self._members, self._model, self._meters = members, model, meters
        self._passing = MessagePassing(model.programme, model.contracts.price_level)
        count = len(model.side)
        self._offset, self._fixings = np.zeros(count), np.zeros(count, dtype=np.int64)
        """What makes the model's cost the true one, once nothing more is done about the difference."""

    def prox(self, signal: Signal, profile_kw: Floats) -> None:
        self._members.prox(self._passing.pull(signal), profile_kw)
        self._passing.follow(profile_kw, self._model.cost, signal.active)

    def dual_value(self, price: Floats, active: Flags) -> Floats:
        programme, reduced = self._model.programme, self._model.reduced_cost(self._passing.y)
        of_members = self._members.dual_value(price + reduced[: price.size].reshape(price.shape), active)
        least = np.minimum(reduced * programme.low, reduced * programme.high)
        least[: price.size] = 0.0
        return of_members + active * self._by_meter(least, -self._support())

    def _support(self) -> Floats:
        """By row, the most of its multiplier times a value that it allows."""
        programme, y = self._model.programme, self._passing.y
        return y * np.where(y > 0, programme.row_high, np.where(y < 0, programme.row_low, 0.0))

    def _by_meter(self, of_variables: Floats, of_rows: Floats) -> Floats:
        model, count = self._model, len(self._offset)
        per_h = sum_rows(of_variables, model.programme.meter, count) + sum_rows(
            of_rows, model.programme.row_meter, count
        )
        return model.contracts.hours * (per_h + model.constant()) + self._offset

    def integer_dual_value(self, terms: Terms, meters: Flags) -> Floats:
        return np.full(len(meters), -np.inf)

    def iterate(self) -> ContractIterate:
        """Its cost is the Lagrangian's, and something for the rows that it breaks."""
        members, model, programme = self._members.iterate(), self._model, self._model.programme
        x, y = self._passing.x.copy(), self._passing.y.copy()
        x[: members.meter_kw.size] = members.meter_kw.ravel()
        value = programme.matrix @ x
        broken = np.abs(value - np.clip(value, programme.row_low, programme.row_high))
        of_rows = y * value - self._support() + VIOLATION_SHARE * model.contracts.price_level * broken
        return ContractIterate(members, model, x, y, self._by_meter(model.cost * x, of_rows))

    def averaged(self, weight: float) -> ContractIterate:
        raise TypeError("prices alone cannot carry contracts, so loading a scenario refuses lagrangian with them")

    def fix_binaries(self, meters: Flags, room: Headroom, starts: Schedule) -> Floats:
        """Close a side where both are used, and linearise the rule. Failing both, take on the true cost."""
        model, iterate, group = self._model, self.iterate(), self._model.contracts.group
        both_kw, changed = model.both_ways_kw(iterate.x), np.zeros_like(meters)
        if (closing := (both_kw > NEGLIGIBLE_KW) & (model.side == OPEN) & meters[:, None]).any():
            side = model.side.copy()
            _round_sides(closing, iterate.x[model.form.drawn], iterate.x[model.form.fed], iterate.meter_kw, side)
            model.take_sides(meters, side)
            changed = closing.any(axis=1)
        fresh = meters & (self._fixings < MOST_LINEARISATIONS)
        if model.linearise(fresh, iterate.meter_kw, iterate.y) > LEAST_CHANGE * model.contracts.price_level:
            changed |= fresh
        self._fixings += meters
        goes_on = np.bincount(group, changed & (self._fixings < MOST_FIXINGS))[group] > 0
        self._offset += meters * ~goes_on * iterate.mismatch
        return self._members.fix_binaries(meters, room, members_part(starts))

    def retry_binaries(self, meters: Flags, schedule: Schedule, planned: Delivery, around: Surroundings) -> Floats:
        """The devices choose against the contracts' marginal prices, and each meter keeps the side that it is on."""
        model, buses, delivered = self._model, len(around.parent), cast(ContractDelivery, planned).members
        x, y = self._passing.x, self._passing.y
        price, fees = model.at_the_margin(x, y, Terms(np.zeros_like(around.sell), self._meters))
        unlimited_kw = np.full_like(price, np.inf)
        # Each meter gets a bus of its own, whose flow is then its power.
        own = Surroundings(
            buses + np.arange(len(meters)), around.sell + price, around.buy + price, around.buy_peak + price,
            around.threshold_kw, np.concatenate([around.parent, around.bus_of_meter]),
            np.vstack([around.flow_kw, delivered.meter_kw]), np.vstack([around.low_kw, -unlimited_kw]),
            np.vstack([around.high_kw, unlimited_kw]), around.attempt, fees,
        )  # fmt: skip
        flow_kw = self._members.retry_binaries(meters, members_part(schedule), delivered, own)
        meter_kw, rng = flow_kw[buses:], np.random.default_rng(around.attempt or 0)
        side = np.where(np.abs(meter_kw) > NEGLIGIBLE_KW, np.sign(meter_kw), rng.choice([DRAWS, FEEDS], meter_kw.shape))
        model.take_sides(meters, side * ((model.side != OPEN) | (fees.fee_per_kwh < 0)))
        model.linearise(meters, meter_kw, y)
        self._offset[meters], self._fixings[meters] = 0.0, MOST_LINEARISATIONS - 1
        return flow_kw[:buses]

    def states(self) -> list[AdmmState]:
        return [AdmmState([self._passing.penalty]), *self._members.states()]

    def are_minimisers(self) -> bool:
        return self._members.are_minimisers()


@kernel
def _round_sides(closing: Flags, drawn_kw: Floats, fed_kw: Floats, meter_kw: Floats, side: np.ndarray) -> None:
    """Error diffusion: a meter takes the side that keeps its energy so far nearer to the iterate's."""
    for m in range(len(side)):
        ahead_kw = 0.0
        for t in range(side.shape[1]):
            if closing[m, t]:
                wanted_kw = meter_kw[m, t] - ahead_kw
                side[m, t] = DRAWS if wanted_kw >= 0 else FEEDS
                ahead_kw += (drawn_kw[m, t] if wanted_kw >= 0 else -fed_kw[m, t]) - meter_kw[m, t]
