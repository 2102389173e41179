"""A mechanism under the contracts, fitted round those who take no part in it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..agents.participants import BatchParticipants
from ..common.arrays import Flags
from ..common.team import Team
from ..grid.dispatch import recover_feasibility
from ..grid.network import Network
from ..market.contracts.planning import clear_under
from ..market.contracts.terms import Contracts
from ..market.options import SolverOptions
from ..market.outside_meters import Outsiders, clear_beside
from ..market.plan import Clear, Plan
from .passive_members import clear_around


class Clearing(NamedTuple):
    """How the plans of one gate closure are cleared."""

    mechanism: Clear
    contracts: Contracts | None
    passive: Flags
    """The members whose profiles are given."""
    outside: Flags | None
    """The meters that share the feeder but not the pool."""
    options: SolverOptions
    team: Team

    def fitted(self, clear: Clear) -> Clear:
        """Under the contracts, and fitted round the passive members."""
        if self.contracts is not None:
            clear = partial(clear_under, self.contracts, clear)
        return partial(clear_around, clear, self.passive) if self.team.any(self.passive.any()) else clear

    def plan(self, participants: BatchParticipants, network: Network) -> Plan:
        clear = self.mechanism if self.outside is None else partial(clear_beside, self.mechanism, self.outside)
        return self.fitted(clear)(participants, network, self.options)

    def outsiders(self, participants: BatchParticipants, network: Network) -> Outsiders | None:
        if self.outside is None:
            return None
        apart = self._replace(outside=np.ones_like(self.outside)).plan(participants, network)
        return Outsiders(
            self.outside, participants, network, recover_feasibility(participants, network, apart.schedule)
        )
