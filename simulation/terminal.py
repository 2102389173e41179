"""A value for the energy that a store is known to need after the end of a plan, as a car does for later trips."""

from dataclasses import replace

import numpy as np

from ..agents.batch.stores import with_end_value
from ..agents.batch.tables import DeviceBatch
from ..common.arrays import Floats

# Above the export price, so that a surplus is kept, and below the cheapest import, so that nothing is bought early.
SHARE_OF_SPREAD = 0.25


def with_later_needs(batch: DeviceBatch, sell: Floats, buy: Floats) -> DeviceBatch:
    """The tariff is by meter."""
    stores, meter = batch.stores, batch.store_owners.meter
    cheapest = (buy[meter] + batch.meters.fee_per_kwh[meter]).min(axis=1)
    sold = np.minimum(sell[meter].mean(axis=1), cheapest)
    per_kwh = np.maximum(sold + SHARE_OF_SPREAD * (cheapest - sold), 0) / stores.gain[:, -1] * (stores.later_kwh > 0)
    needed_kwh = np.minimum(stores.end_kwh + stores.later_kwh, stores.high_kwh[:, -1])
    return replace(batch, stores=with_end_value(stores, needed_kwh, per_kwh))
