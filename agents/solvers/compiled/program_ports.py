"""The ports that external programs answer for. Their meters see to the fees and limits, of which they know nothing."""

import numpy as np

from ....common.arrays import Flags, Floats
from ...batch.tables import DeviceBatch, PrimalIterate
from ...external.device import ProgramPart, program_rows
from .meter_step import Inside
from .ports import Ports


class ProgramPorts:
    def __init__(self, batch: DeviceBatch, ports: Ports) -> None:
        rows = program_rows(batch)
        numbers = ports.plant.start + np.searchsorted(ports.plant_rows, batch.customs.flow[rows])
        self._each: list[tuple[int, int, int, ProgramPart]] = list(
            zip(rows, numbers, ports.copies.of[numbers], batch.customs.part[rows], strict=True)
        )
        """The row among the customs, the port, the meter and the part."""
        self._meters = batch.shape[0]

    def prox(self, inside: Inside, active: Flags, iterate: PrimalIterate) -> None:
        for row, port, meter, part in self._each:
            if active[port]:
                # Where it cannot move, any rho will do, and JSON has no infinity.
                inv_rho = np.where(inside.inv_rho[port] > 0, inside.inv_rho[port], inside.inv_rho[port].max() or 1.0)
                inside.port_kw[port], cost = part.respond(inside.price[meter], inside.copy_kw[port], 1 / inv_rho)
                iterate.custom_cost[row], iterate.custom_state[row] = cost / len(inv_rho), np.nan

    def dual_value(self, price: Floats, active: Flags, cost: Floats) -> None:
        """All three are by port."""
        for _, port, _, part in self._each:
            if active[port]:
                cost[port] = part.bound(price[port])

    def unproven(self) -> Flags:
        """By meter. No gap can close there, so the clearing has to stop on its residuals."""
        found = np.zeros(self._meters, dtype=np.bool_)
        found[[meter for *_, meter, part in self._each if part.program and not part.program.can_prove]] = True
        return found
