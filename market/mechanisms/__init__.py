"""The ways to make a plan. To add one, write a file with a `Clear` function and list it here."""

from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ...boundary.participants import Participants
from ...grid.network import Network
from ..clearing.clearing import clear_by_admm
from ..options import SolverOptions
from ..plan import Clear, Plan
from .own import Mechanism, OwnClearing


class MechanismEntry(NamedTuple):
    source: str | type[Mechanism]
    """`module:function`, imported when first used so that a run loads no solver that it does not need. Or a user's."""
    pooled: bool = True
    """Whether members trade. If not, each meter plans for itself and is billed by the supplier."""
    commits: bool = False
    """Whether it can choose a day-ahead position, by clearing several stochastic scenarios at once."""
    scored: bool = False
    """Whether the pool clears each plan too, to measure the loss and to lend its bound to a plan without one."""
    bids: bool = False
    """Whether members bid money, and are billed by their trades."""
    asks: bool = True
    """Whether it asks the members for their answers, and so calls their `respond`."""
    pairs: bool = False
    """Whether each trade is between two members."""
    own_bills: bool = False
    """Whether each meter plans for a bill of its own, in money."""
    slow: bool = False
    """Whether a comparison takes it only when it is named."""

    @property
    def tables(self) -> tuple[str, ...]:
        """The result tables that only some markets have."""
        return ("orders",) * self.bids + ("trades",) * self.pairs

    def start(self, names: Sequence[str], parameters: Mapping[str, Any] | None, seed: int) -> Clear:
        """The function that clears the plans of one simulation. `names` are the members'."""
        if isinstance(self.source, str):
            module, function = self.source.split(":")
            return getattr(import_module(module, __name__), function)
        return OwnClearing(self.source, names, parameters, seed)


def scored_against_pool(clear: Clear) -> Clear:
    return partial(_scored, clear)


def _scored(clear: Clear, participants: Participants, network: Network, options: SolverOptions) -> Plan:
    plan = clear(participants, network, options)
    plain = options._replace(messages=None, textbook=None, exact_bills=False)
    pool = clear_by_admm(participants.truthful(), network, plain)
    plan.loss = plan.score.cost - pool.score.cost
    plan.lower_bound = np.where(np.isnan(plan.lower_bound), pool.lower_bound, plan.lower_bound)
    return plan


MECHANISMS = {
    "admm": MechanismEntry("..clearing.clearing:clear_by_admm", commits=True),
    "central": MechanismEntry("..central.solving:clear", commits=True, asks=False),
    "alone": MechanismEntry("..clearing.clearing:clear_by_admm", pooled=False),
    "rule_based": MechanismEntry(".rule_based:clear", asks=False),
    "lagrangian": MechanismEntry(".lagrangian:clear", scored=True),
    "uniform_auction": MechanismEntry(".auctions:at_uniform_price", scored=True, bids=True),
    "pay_as_bid": MechanismEntry(".auctions:pay_as_bid", scored=True, bids=True),
    "continuous_auction": MechanismEntry(".auctions:continuous", scored=True, bids=True, pairs=True, slow=True),
    "peer_to_peer": MechanismEntry("..peers.trading:clear", pairs=True, own_bills=True, slow=True),
    "best_response": MechanismEntry("..equilibrium.turns:clear", scored=True, own_bills=True, slow=True),
}
