"""How exact the bills of a clearing are, and must be. The cost is flat near its optimum, but bills are not."""

import numpy as np

from ...boundary.figures import Costs
from ...common.arrays import Flags, Floats
from ...grid.network import Network
from ..options import SolverOptions
from .admm import Admm, Look
from .bounds import Bounds

# These hold for a run of one day. In a longer one a single plan weighs less, and the errors of its plans partly cancel,
# so each grows with the days to the power beside it.
# A bill may be off by this many times the gap, as a share of what trading is worth to the mean meter.
ERROR_OVER_GAP = 1.5, 0.25
# Where little is traded, this share of the turnover takes the place of that worth.
LEAST_WORTH_SHARE = 0.0025, 0.5
# A wrong price can stand still while a store creeps toward its bound. Only so small a share of the gap rules that out.
SHARE_OF_GAP = 0.01, 0.75
# A smaller gap does not narrow these further, since local solvers could not resolve that.
LEAST_GAP = 1e-3
# Ties between prices come of round numbers, and so arise in small cases. They show only once flows are this exact. The
# allowance grows with the square of the meters times steps, from the number beside it.
TIE_RESIDUAL_KW = 5e-5, 150


class BillError:
    """Results are in money and by community, for the meter whose bill is least sure."""

    def __init__(self, network: Network, hours: float, options: SolverOptions, admm: Admm, bounds: Bounds) -> None:
        self._admm, self._bounds, self._is_asked = admm, bounds, options.exact_bills
        self.error, self.are_done = np.zeros(network.communities), np.zeros(network.communities, dtype=np.bool_)
        self._network, self._hours, self._meters = network, hours, network.meters_by_community
        axis, gap = options.horizon and options.horizon.axis, max(options.gap, LEAST_GAP)
        days = max(axis.steps / axis.steps_a_day, 1.0) if axis else 1.0
        over_gap, self._least_worth, of_gap = (
            of_a_day * days**power for of_a_day, power in (ERROR_OVER_GAP, LEAST_WORTH_SHARE, SHARE_OF_GAP)
        )
        self._share, self._finer_gap = over_gap * gap, np.where(self._meters > 1, of_gap * gap, np.inf)
        size = self._meters * network.low_kw.shape[1] / TIE_RESIDUAL_KW[1]
        self._residual_kw = np.where(self._meters > 1, TIE_RESIDUAL_KW[0] * np.maximum(size, 1) ** 2, np.inf)
        """The most that the primal residual may be."""

    def watch(self, look: Look, active: Flags) -> None:
        """Call this when the gap has closed, and the best plan is that of the look."""
        settled, slack = self.have_settled(look, active)
        if self._is_asked:
            self.are_done[active] = (settled & self.plan_is_as_near(look, slack))[active]

    def have_settled(self, look: Look, active: Flags) -> tuple[Flags, Floats]:
        """Also returns the duality gap that exact bills allow."""
        meter_kw, proposed = look.iterate.meter_kw, look.proposed
        error = self._estimate(meter_kw, look.costs, look.dual_value, self._admm.recent_prices())
        self.error[active] = error[active]
        allowed, slack = self._allowed(meter_kw, proposed.turnover)
        at_rest = look.residuals.are_at_rest(self._network.price_level)
        settled = (error <= allowed) & (look.residuals.primal_kw <= self._residual_kw)
        return at_rest | (settled & (proposed.cost - self._bounds.lower_as_fixed <= slack)), slack

    def plan_is_as_near(self, look: Look, slack: Floats) -> Flags:
        """Or it cannot be, since the iterate had binary variables to round or no longer moves."""
        bounds, network = self._bounds, self._network
        is_rounded = network.price_level * network.by_community(look.iterate.fractional_kwh()) > slack
        is_near = bounds.best.score.cost - bounds.lower_as_fixed <= slack
        return is_near | is_rounded | look.residuals.are_at_rest(network.price_level)

    def _estimate(self, meter_kw: Floats, costs: Costs, dual_value: Floats, prices: list[Floats]) -> Floats:
        """What a meter could still gain at the last of these bus prices, plus how far its bill has moved with them."""
        bus = self._network.tree.meters.of
        paid = np.array([self._hours * np.einsum("mt,mt->m", price[bus], meter_kw) for price in prices])
        regret = costs.money + costs.penalty + paid[-1] - dual_value
        # A member with several meters may book its dual value on any of them. Their sum is right in any case.
        regret = np.minimum(
            np.abs(regret), np.abs(self._network.by_community(regret))[self._network.community_of_meter]
        )
        worst = np.zeros(self._network.communities)
        np.maximum.at(worst, self._network.community_of_meter, regret + np.abs(paid - paid[-1]).max(axis=0))
        return self._network.team.max(worst)

    def _allowed(self, meter_kw: Floats, turnover: Floats) -> tuple[Floats, Floats]:
        """The most that the estimate may be, and the duality gap. A traded kWh is worth the tariff's spread."""
        network = self._network
        traded_kw = np.minimum(network.root_kw(np.maximum(meter_kw, 0)), network.root_kw(np.maximum(-meter_kw, 0)))
        worth = self._hours * network.over_roots(traded_kw * np.maximum(network.prices.buy - network.prices.sell, 0))
        of_all = self._share * np.maximum(worth, self._least_worth * turnover)
        return of_all / self._meters, np.minimum(of_all, self._finer_gap * turnover)
