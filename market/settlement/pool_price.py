"""Bills at the pool price. All tables have one column a step."""

import numpy as np

from ...boundary.meters import Meters
from ...common.arrays import Floats, Ints, spread, sum_rows
from ...grid.network import Network
from .finished_run import FinishedRun, Split

BALANCED_KW = 1e-6
# A clearing leaves a balanced meter a little off zero, which must not put the whole fee on the trade behind it.
BALANCED_SHARE = 0.01


def split(run: FinishedRun) -> Split:
    return Split(run.pool_bills, "as metered")


def share_fees(power_kw: Floats, meter_of_member: Ints, meters: Meters, markup: Floats) -> Floats:
    """Each member's part of its meter's fee, per hour.

    Members behind one meter trade at its inner price, which is `markup` above the pool's. That is the whole fee while
    the meter draws and nothing while it feeds in, so a car that charges from its own roof pays no fee.
    """
    meter_kw = sum_rows(power_kw, meter_of_member, len(markup))
    fee, peak, threshold_kw = (table[:, : markup.shape[1]] for table in meters[:3])
    balanced_kw = BALANCED_KW + BALANCED_SHARE * sum_rows(np.abs(power_kw), meter_of_member, len(markup))
    least, most = (
        fee * (meter_kw > edge) + peak * (meter_kw > threshold_kw + edge) for edge in (balanced_kw, -balanced_kw)
    )
    markup = np.clip(markup, least, most)
    left_over = meters.fees_per_h(meter_kw) - markup * meter_kw
    return markup[meter_of_member] * power_kw + spread(left_over, np.abs(power_kw), meter_of_member)


def share_rent(
    network: Network, power_kw: Floats, price: Floats, root_of_member: Ints, grid_cost_per_h: Floats
) -> Floats:
    """What the pool pays back to each member per hour, having taken in more than the supplier charges.

    The rent of a step goes to those who draw while the community imports, and to those who feed in while it exports,
    in proportion to their power.
    """
    rent = network.by_root(price * power_kw, root_of_member) - grid_cost_per_h
    net_kw = network.by_root(power_kw, root_of_member)[root_of_member]
    weight = np.where(np.abs(net_kw) < BALANCED_KW, np.abs(power_kw), np.maximum(np.sign(net_kw) * power_kw, 0))
    return network.spread(rent, weight, root_of_member)
