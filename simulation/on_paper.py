"""Delivering a batch on paper, from the members' side, where its devices can be looked at."""

from typing import cast

from ..agents.batch.tables import DeviceBatch
from ..agents.control.delivery import BatchDelivery
from ..agents.control.following import SetPoints
from ..agents.control.meter_following import MeterFollowing
from ..agents.participants import BatchParticipants
from ..common.arrays import Flags, Floats, sum_rows
from ..grid.dispatch import recover_feasibility
from ..grid.network import Network

_FULL_KW = 0.01


def on_paper(batch: DeviceBatch, network: Network, set_points: SetPoints) -> BatchDelivery:
    return cast(BatchDelivery, recover_feasibility(BatchParticipants(batch), network, set_points))


def for_following(
    batch: DeviceBatch,
    tariff: tuple[Floats, Floats],
    level: float,
    physical: Network,
    set_points: SetPoints,
    steps: int,
) -> MeterFollowing:
    """What batteries go by in the first steps of a plan. A kWh more or less is worth more while a limit is reached.

    `tariff` has each meter's export and import prices, and `level` is their size.
    """
    planned, tree = on_paper(batch, physical, set_points), physical.tree
    flow_kw, (sell, buy) = physical.flows_kw(planned.meter_kw), tariff

    def is_full(room_kw: Floats) -> Flags:
        full = sum_rows((room_kw < _FULL_KW).astype(float), tree.root_of_bus, len(tree.roots)) > 0
        return physical.agreed(full)[physical.root_of_meter]

    at_export_limit, at_import_limit = is_full(flow_kw - physical.low_kw), is_full(physical.high_kw - flow_kw)
    return planned.to_follow(sell - level * at_export_limit, buy + level * at_import_limit, steps)
