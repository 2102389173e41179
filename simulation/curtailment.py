"""Cutting roofs alike. An optimum says how much output a limit costs, and leaves it to the solver whose that is."""

import numpy as np

from ..agents.batch.tables import DeviceBatch
from ..agents.control.following import SetPoints
from ..common.arrays import sum_rows
from ..grid.network import Network
from .on_paper import on_paper

_SAME_KW = 1e-6


def cut_alike(batch: DeviceBatch, network: Network, set_points: SetPoints, *, draws_cost: bool) -> SetPoints:
    """Offer all free output in the steps with planned cuts, so that delivery takes the same share of each.

    A step keeps the plan's own cuts if that would change anything else, as it does at a voltage limit.
    `draws_cost` says that what a meter draws costs it something besides its fees.
    """
    flows, meter = batch.flows, batch.flow_owners.meter
    is_roof = ~flows.essential & ~batch.coupled & (flows.high_kw == 0).all(axis=1)
    free = is_roof[:, None] & (flows.cost_per_kwh == 0) & (set_points.flow_first_share == 0) & (flows.low_kw < 0)
    if not network.team.any((set_points.flow_share[free] > 0).any()):
        return set_points
    planned, output_kw = on_paper(batch, network, set_points).measured, -flows.low_kw * free
    cut_kw = (planned.flow_kw - flows.low_kw) * free
    if not (steps := network.team.sum(cut_kw.sum(axis=0)) > _SAME_KW).any():
        return set_points

    # What a household uses itself saves it the network fee, so only its surplus is free to cut.
    all_kw, lost_kw = (sum_rows(table, meter, batch.shape[0]) for table in (output_kw, cut_kw))
    spare_kw = lost_kw + np.maximum(-planned.meter_kw, 0)
    has_fee = draws_cost | (batch.meters.fee_per_kwh + batch.meters.peak_per_kwh > 0)
    offered = np.divide(spare_kw, all_kw, out=np.ones_like(all_kw), where=has_fee & (spare_kw < all_kw))[meter]
    alike = set_points._replace(flow_share=np.where(free & steps, offered, set_points.flow_share))

    tried = on_paper(batch, network, alike).measured
    changes = (
        (tried.flow_kw - planned.flow_kw) * ~free,
        tried.store_kw - planned.store_kw,
        network.root_kw(tried.meter_kw - planned.meter_kw),
        np.maximum(tried.meter_kw, 0) * has_fee - np.maximum(planned.meter_kw, 0) * has_fee,
    )
    same = network.team.max(np.abs(np.vstack(changes)).max(axis=0)) <= _SAME_KW
    return set_points._replace(flow_share=np.where(same, alike.flow_share, set_points.flow_share))
