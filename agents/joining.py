"""Several fleets as one, so that they can be cleared in one batch."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arrays import Table, join_rows
from .fleet import Fleet


def joined(fleets: Sequence[Fleet]) -> Fleet:
    """Members, meters and parts follow one another. The fleets must be subsets of fleets of one scenario and window."""
    sizes = [(len(f.meter_of_member), f.shape[0], len(f.stores.keep), len(f.flows.essential)) for f in fleets]
    member, meter, store, flow = np.cumsum([(0, 0, 0, 0), *sizes[:-1]], axis=0).T

    def join(tables: list[Table], **offsets: Any) -> Table:
        whole, counts = join_rows(tables), [len(table[0]) for table in tables]
        for field, offset in offsets.items():
            getattr(whole, field)[:] += np.repeat(offset, counts)
        return whole

    return replace(
        fleets[0],
        stores=join([f.stores for f in fleets]),
        flows=join([f.flows for f in fleets]),
        runs=join([f.runs for f in fleets], flow=flow),
        customs=join([f.customs for f in fleets], flow=flow),
        store_owners=join([f.store_owners for f in fleets], member=member, meter=meter),
        flow_owners=join([f.flow_owners for f in fleets], member=member, meter=meter),
        store_links=join([f.store_links for f in fleets], row=store, meter=meter),
        flow_links=join([f.flow_links for f in fleets], row=flow, meter=meter),
        meters=join([f.meters for f in fleets], member=member),
        meter_of_member=np.concatenate(
            [
                np.where(f.meter_of_member < 0, -1, f.meter_of_member + first)
                for f, first in zip(fleets, meter, strict=True)
            ]
        ),
    )
