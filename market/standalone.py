"""Quoting each meter the tariff and nothing else, so that its members plan as they would without a market."""

import numpy as np

from ..boundary.meters import POWER
from ..boundary.participants import Delivery, Participants
from ..common.arrays import join_rows, take_rows
from ..grid.dispatch import recover_feasibility
from ..grid.network import Network, build_tree
from ..grid.tariff import Prices
from .clearing.clearing import clear_by_admm
from .options import SolverOptions
from .plan import Plan


def standalone_plan(
    participants: Participants, network: Network, options: SolverOptions, prices: Prices | None = None
) -> Plan:
    """Each power meter is blind to the community's limits. Heat networks stay as they are, and so do their buses.

    `prices` are by meter, and take the place of the tariff.
    """
    tree, meters = network.tree, np.flatnonzero(participants.meters.kind == POWER)
    roots, bus_of_meter = network.root_of_meter[meters], tree.meters.of.copy()
    bus_of_meter[meters] = len(tree.parent) + np.arange(len(meters))
    no_limit_kw = np.full((len(meters), network.low_kw.shape[1]), np.inf)
    apart = Network(
        build_tree(
            np.concatenate([tree.parent, np.full(len(meters), -1)]),
            bus_of_meter,
            np.concatenate([tree.community_of_root, tree.community_of_root[roots]]),
        ),
        np.vstack([network.low_kw, -no_limit_kw]),
        np.vstack([network.high_kw, no_limit_kw]),
        join_rows([network.prices, take_rows(network.prices, roots) if prices is None else take_rows(prices, meters)]),
    )
    return clear_by_admm(participants, apart, options._replace(messages=None, textbook=None))


def within_limits(
    participants: Participants, network: Network, options: SolverOptions, prices: Prices | None = None
) -> Delivery:
    """Those plans on paper, once the grid's limits have had their say."""
    curbed = recover_feasibility(
        participants, network, standalone_plan(participants, network, options, prices).schedule
    )
    return recover_feasibility(participants, network, curbed.schedule())
