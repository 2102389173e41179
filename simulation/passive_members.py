"""Clearing around members who leave their devices to simple rules: their profiles are given, and the others plan."""

from dataclasses import replace
from typing import cast

import numpy as np

from ..agents.batch.stand_ins import with_stand_ins
from ..agents.batch.subsets import of_members, pick_rows, put_rows
from ..agents.batch.tables import DeviceBatch
from ..agents.control.costs import appraise
from ..agents.control.delivery import BatchDelivery
from ..agents.control.following import SetPoints
from ..agents.participants import BatchParticipants
from ..boundary.participants import Participants
from ..common.arrays import Flags, sum_rows
from ..grid.network import Network, unlimited
from ..market.options import SolverOptions
from ..market.plan import Clear, Plan
from .on_paper import on_paper

# Their generation is curtailed only if a limit calls for it, so it is taken to be worth less than any tariff.
CURTAILMENT_MARGIN = 0.01


def penalty_left_out(passive: Flags, everyone: BatchParticipants, network: Network) -> float:
    """What these members' own shortfalls weigh. No plan can change that, so its cost and bounds do not count it."""
    if not passive.any():
        return 0.0
    delivery, _ = _by_themselves(passive, everyone.batch, everyone.by_rule(float(network.price_level.mean())), network)
    return float(delivery.costs().penalty.sum())


def _by_themselves(
    passive: Flags, batch: DeviceBatch, set_points: SetPoints, network: Network
) -> tuple[BatchDelivery, SetPoints]:
    theirs, rows = of_members(batch, passive, all_meters=True)
    their_set_points = pick_rows(set_points, rows)
    return on_paper(theirs, unlimited(network.tree, network.prices), their_set_points), their_set_points


def clear_around(
    clear: Clear, passive: Flags, everyone: Participants, network: Network, options: SolverOptions
) -> Plan:
    """The bounds are for the best that the others can do, these profiles being as they are."""
    assert isinstance(everyone, BatchParticipants)
    batch, set_points = everyone.batch, everyone.by_rule(float(network.price_level.mean()))
    if (members := len(batch.meter_of_member)) > len(passive):
        # Stochastic scenarios repeat the members, and add one who buys ahead.
        passive = np.append(np.resize(passive, members - 1), False)
    delivery, their_set_points = _by_themselves(passive, batch, set_points, network)
    theirs = delivery.batch

    lowest = np.minimum(network.prices.sell, network.prices.buy)[network.root_of_meter]
    margin = CURTAILMENT_MARGIN * network.price_level[network.community_of_meter, None]
    # Before an auction only the grid cuts, and it takes the same share of all output that costs the same.
    lowest = np.minimum(lowest, 0) - margin * ((lowest <= 0) | (everyone.bidding is None))
    others, rows = of_members(batch, ~passive, all_meters=True)
    charging_kw = sum_rows(np.maximum(delivery.measured.store_kw, 0), theirs.store_owners.meter, theirs.shape[0])
    around = with_stand_ins(others, delivery.meter_kw, charging_kw, lowest)
    plan = clear(replace(everyone, batch=around), network, options)
    put_rows(set_points, cast(SetPoints, plan.schedule), rows)
    # Their fees are in the plan already, through the stand-ins.
    unmetered = delivery.measured._replace(meter_kw=np.zeros_like(delivery.meter_kw))
    money, turnover, _ = map(network.by_community, appraise(delivery.batch, unmetered, their_set_points.custom_cost))
    figures = plan.score._replace(cost=plan.score.cost + money, turnover=plan.score.turnover + turnover)
    return replace(plan, schedule=set_points, score=figures, lower_bound=plan.lower_bound + money)
