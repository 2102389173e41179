"""Relax-and-fix: where the relaxed problem is solved but cannot be delivered as cheaply, fix its binary variables."""

import numpy as np

from ...boundary.participants import Iterate, Participants, Subproblems
from ...common.arrays import Flags
from ...grid.network import Network
from ..in_turn import fix_binaries
from ..plan import Score, headroom
from .bounds import Bounds
from .pool import Pool


class RelaxAndFix:
    def __init__(
        self, participants: Participants, network: Network, members: Subproblems, pool: Pool, gap: float
    ) -> None:
        self._participants, self._network, self._members, self._pool, self._gap = (
            participants,
            network,
            members,
            pool,
            gap,
        )
        self._fractional_before = np.full(network.communities, np.inf)

    def fix(self, iterate: Iterate, proposed: Score, bounds: Bounds, active: Flags, converged: Flags) -> Flags:
        """Returns the communities in which something was fixed, and whose clearing therefore goes on."""
        network, tariff, meter_kw = self._network, self._pool.tariff, iterate.meter_kw
        overload = network.price_level * self._participants.step_h * network.over_roots(network.overload_kw(meter_kw))
        unsettled = np.abs(proposed.cost - bounds.lower_as_fixed) + overload
        allowed = bounds.settled_share * self._gap * proposed.turnover
        settled = active & (converged | (unsettled <= allowed))
        if not settled.any():
            return settled
        fractional = network.price_level * network.by_community(iterate.fractional_kwh())
        # A community that stops on its residuals has no bound to end it, so each fixing must have helped.
        helps = (fractional > allowed) & (fractional < self._fractional_before)
        of_members = settled & np.where(converged, helps, fractional > unsettled)
        if of_members.any():
            self._fractional_before[of_members] = fractional[of_members]
            room = headroom(self._participants.meters, network, meter_kw)
            meters = of_members[network.community_of_meter]
            fix_binaries(network, self._members, iterate, meters, room, bounds.best.schedule)
        two_sided = settled & (network.over_roots(np.maximum(tariff.sell - tariff.buy, 0)) > 0)
        if two_sided.any():
            self._pool.take_sides(two_sided, network.root_kw(meter_kw))
        return of_members | two_sided
