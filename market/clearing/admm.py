"""The ADMM loop between the pool and the meters. Equations are those of docs/formulation.md."""

from typing import NamedTuple

import numpy as np

from ...boundary.admm_state import AdmmState
from ...boundary.figures import Costs, Signal
from ...boundary.participants import Iterate, Subproblems
from ...boundary.penalty import RELAXATION, AdaptivePenalty
from ...common.arrays import Flags, Floats, Groups, Ints
from ...common.cores import over_rows
from ...common.jit import lean_kernel
from ...grid.network import Network
from ..plan import Score
from .anderson import AndersonAcceleration
from .channel import Channel
from .pool import Pool

# Prices are remembered at growing intervals, back to this share of the rounds so far.
LEAST_SPACING, SPACING_FACTOR, REMEMBERED_FROM_SHARE = 5, 1.08, 0.6
# The pool's own updates take about this many times less for each cell than the members' answers do.
LIGHT_WORK = 16


class Residuals(NamedTuple):
    """Equation (11), by community: root mean squares over its meters and steps."""

    primal_kw: Floats
    dual: Floats
    power_kw: Floats
    """That of the profiles, as a scale."""

    def are_at_rest(self, price_level: Floats) -> Flags:
        """Whether further rounds would change nothing."""
        return (self.primal_kw <= 1e-7) & (self.dual <= 1e-7 * price_level)


class Look(NamedTuple):
    """What a check between the rounds has found."""

    iterate: Iterate
    costs: Costs
    dual_value: Floats
    proposed: Score
    residuals: Residuals
    is_last: bool


class Admm:
    def __init__(self, pool: Pool, network: Network, members: Subproblems, channel: Channel, rho: float | None) -> None:
        """With a `rho` it is the textbook's: that one penalty throughout, and no over-relaxation."""
        self._pool, self._network, self._members, self._channel = pool, network, members, channel
        self._adapts, self._relaxation = rho is None, RELAXATION if rho is None else 1.0
        start = pool.start_inv_rho if rho is None else np.full_like(pool.start_inv_rho, 1 / rho)
        self.profile_kw, price = np.zeros_like(start), pool.bus_price[network.tree.meters.of]
        self._penalty = AdaptivePenalty(start, self.profile_kw, price)
        self._signal = Signal(price, np.zeros_like(start), self._penalty.values, np.ones(len(start), dtype=np.bool_))
        self._demand_kw, self._give = np.zeros_like(pool.bus_price), np.zeros_like(pool.bus_price)
        self._acceleration: AndersonAcceleration | None = None
        self.rounds = self._woken_at = 0
        self._prices: list[tuple[int, Floats]] = []
        members.prox(self._signal, self.profile_kw)

    def run(self, rounds: int, active: Flags) -> Residuals:
        """The residuals are those of the last round."""
        network, signal, profile_kw = self._network, self._signal, self.profile_kw
        signal.active[:] = active[network.community_of_meter]
        roots = active[network.tree.community_of_root] & self._pool.open
        adapting, open_roots = roots[network.root_of_meter], roots if roots.any() else None
        for left in range(rounds - 1, -1, -1):
            self._z_update(open_roots)
            before_kw = profile_kw if left else profile_kw.copy()
            self._channel.exchange(self._x_and_dual_update, signal, profile_kw)
            if not left:
                residuals = self._residuals(before_kw)
            if self._adapts:
                self._penalty.after_round(adapting)
            if self._acceleration:
                self._acceleration.after_round()
            self.rounds += 1
            self._remember_prices()
        return residuals

    def recent_prices(self) -> list[Floats]:
        """The bus prices of some of the later rounds, up to the last."""
        return [*(price for _, price in self._prices), self._pool.bus_price]

    def _remember_prices(self) -> None:
        rounds, last = self.rounds - self._woken_at, self._prices[-1][0] if self._prices else 0
        if rounds >= max(last + LEAST_SPACING, SPACING_FACTOR * last) and self._pool.open.any():
            kept = [entry for entry in self._prices if entry[0] >= REMEMBERED_FROM_SHARE * rounds]
            self._prices = [*kept, (rounds, self._pool.bus_price.copy())]

    def _z_update(self, roots: Flags | None) -> None:
        """Equation (4), with new prices under these roots. The pool needs only two sums by bus."""
        meters, (rows, steps) = self._network.tree.meters, self.profile_kw.shape
        if roots is not None:
            buses = len(self._give)
            over_rows(
                _gather, buses, steps // LIGHT_WORK, self._signal, self.profile_kw, meters, self._demand_kw, self._give
            )
            self._pool.set_prices(self._demand_kw, self._give, roots)
        sent = meters.of, self._pool.bus_price, self._relaxation
        over_rows(_set_targets, rows, steps // LIGHT_WORK, self._signal, self.profile_kw, *sent)

    def _x_and_dual_update(self, signal: Signal, profile_kw: Floats) -> None:
        """Equations (5) and (6)."""
        self._members.prox(signal, profile_kw)
        over_rows(_dual_update, len(profile_kw), profile_kw.shape[1] // LIGHT_WORK, signal, profile_kw)

    def _residuals(self, before_kw: Floats) -> Residuals:
        network, squares = self._network, np.zeros((3, len(before_kw)))
        _add_squares(
            self._signal, self.profile_kw, before_kw, network.tree.meters.of, self._pool.bus_price, self._relaxation,
            squares,
        )  # fmt: skip
        cells = before_kw.shape[1] * network.meters_by_community
        return Residuals(*(np.sqrt(network.by_community(own) / cells) for own in squares))

    def accelerate(self, rounds_so_far: int) -> None:
        if self._acceleration is None:
            self._acceleration = AndersonAcceleration(self._states(), rounds_so_far, self._network.team)

    def wake(self) -> None:
        """The members' problems have changed."""
        self._acceleration, self._prices, self._woken_at = None, [], self.rounds
        for state in self._states():
            state.wake()

    def _states(self) -> list[AdmmState]:
        return AdmmState.joined([AdmmState([self._penalty]), *self._members.states()])


@lean_kernel
def _gather(
    signal: Signal, profile_kw: Floats, meters: Groups, demand_kw: Floats, give: Floats, first: int, last: int
) -> None:
    """Each bus's demand curve: a meter is taken to move from its profile by 1/rho * (its price - the new one)."""
    for bus in range(first, last):
        for t in range(give.shape[1]):
            demand_kw[bus, t] = give[bus, t] = 0.0
        for place in range(meters.starts[bus], meters.starts[bus + 1]):
            meter = meters.items[place]
            for t in range(profile_kw.shape[1] * signal.active[meter]):
                demand_kw[bus, t] += profile_kw[meter, t] + signal.inv_rho[meter, t] * signal.price[meter, t]
                give[bus, t] += signal.inv_rho[meter, t]


@lean_kernel
def _set_targets(
    signal: Signal, profile_kw: Floats, bus_of_meter: Ints, bus_price: Floats, relaxation: float, first: int, last: int
) -> None:
    for meter in range(first, last):
        price = bus_price[bus_of_meter[meter]]
        for t in range(len(price) * signal.active[meter]):
            move_kw = signal.inv_rho[meter, t] * (signal.price[meter, t] - price[t])
            signal.target_kw[meter, t] = profile_kw[meter, t] + relaxation * move_kw


@lean_kernel
def _dual_update(signal: Signal, profile_kw: Floats, first: int, last: int) -> None:
    for meter in range(first, last):
        for t in range(profile_kw.shape[1] * signal.active[meter]):
            signal.price[meter, t] += (profile_kw[meter, t] - signal.target_kw[meter, t]) / signal.inv_rho[meter, t]


@lean_kernel
def _add_squares(
    signal: Signal, profile_kw: Floats, before_kw: Floats, bus_of_meter: Ints, bus_price: Floats, relaxation: float,
    squares: Floats,
) -> None:  # fmt: skip
    for meter in range(len(profile_kw)):
        for t in range(profile_kw.shape[1] * signal.active[meter]):
            z_kw = before_kw[meter, t] + (signal.target_kw[meter, t] - before_kw[meter, t]) / relaxation
            squares[0, meter] += (profile_kw[meter, t] - z_kw) ** 2
            squares[1, meter] += (signal.price[meter, t] - bus_price[bus_of_meter[meter], t]) ** 2
            squares[2, meter] += profile_kw[meter, t] ** 2
