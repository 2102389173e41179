"""The CO2 and the primary energy of a period, by member."""

import numpy as np

from ...common.arrays import Floats, Ints, sum_rows
from ...grid.network import Network
from ...grid.tariff import Tariff
from ..period import Period


def footprints(tariff: Tariff, period: Period, power_kw: Floats) -> dict[str, Floats]:
    """Each figure whose grid factor the tariff gives. `power_kw` is by member and step.

    A step's import is shared by those who draw, and its export by those who feed in, in proportion to their power.
    Fuel counts for the member who burns it.
    """
    batch, network, found = period.batch, period.physical, {}
    for name, factors, of_fuel in (
        ("co2_kg", tariff.co2_factors, batch.flows.co2_kg_per_kwh),
        ("primary_kwh", tariff.primary_factors, batch.flows.primary_per_kwh),
    ):
        if factors is not None:
            imported, exported = (period.window.read(series) for series in factors)
            grid_kw = _share_of_grid_kw(network, power_kw, network.root_of_meter[batch.meter_of_member])
            by_flow = of_fuel * batch.flows.paid_kw(period.measured.flow_kw).sum(axis=1)
            of_grid = (np.where(grid_kw > 0, imported, exported) * grid_kw).sum(axis=1)
            found[name] = batch.hours * (of_grid + sum_rows(by_flow, batch.flow_owners.member, len(power_kw)))
    return found


def _share_of_grid_kw(network: Network, power_kw: Floats, root: Ints) -> Floats:
    net_kw = network.by_root(power_kw, root)
    return network.spread(net_kw, np.maximum(np.sign(net_kw)[root] * power_kw, 0), root)
