"""The trades that carry a schedule: for each step, a flow of least cost between the meters and their supplier.

Partners' proposals meet a schedule only in the limit, and where trades are free they also run in circles. This is
their feasibility recovery. Of equally cheap ways it takes one with the fewest trades in a row.
"""

import highspy
import numpy as np
import scipy.sparse as sparse

from ...common.arrays import Floats
from .pairs import Pairs

# As a share of the price level, what each trade is taken to cost on top, so that none is made for nothing.
FRICTION = 1e-6
LEAST_KW = 1e-9


class Routing:
    def __init__(self, pairs: Pairs, sell: Floats, buy: Floats, price_level: float) -> None:
        meters, count = len(sell), len(pairs.first)
        ends = np.concatenate([pairs.second, pairs.first]), np.tile(np.arange(count), 2)
        forward, own = (
            sparse.csc_array((np.repeat([1.0, -1.0], count), ends), (meters, count)),
            sparse.eye_array(meters),
        )
        matrix = sparse.hstack([own, -own, forward, -forward], format="csc")
        self._tariff, self._pairs = np.vstack([buy, -sell]).T / price_level, count
        cost = np.concatenate([np.zeros(2 * meters), np.concatenate(pairs.costs) / price_level + FRICTION])
        self._solver = solver = highspy.Highs()
        for option, value in (
            ("output_flag", False),
            ("presolve", "off"),
            ("dual_feasibility_tolerance", FRICTION / 100),
        ):
            solver.setOptionValue(option, value)
        solver.addRows(meters, np.zeros(meters), np.zeros(meters), 0, [], [], [])
        bounds = np.zeros_like(cost), np.full_like(cost, np.inf)
        solver.addCols(len(cost), cost, *bounds, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self._meter_kw, self._flow_kw = np.zeros_like(sell), np.zeros((count, sell.shape[1]))

    def flow_kw(self, meter_kw: Floats) -> Floats:
        """By pair and step. Only the steps that differ from the last call are solved, each from the one before."""
        solver, meters = self._solver, np.arange(len(meter_kw), dtype=np.int32)
        of_supplier = np.arange(2 * len(meters), dtype=np.int32)
        for t in np.flatnonzero((meter_kw != self._meter_kw).any(axis=0)) if self._pairs else ():
            solver.changeColsCost(len(of_supplier), of_supplier, self._tariff[t])
            for meter, power_kw in enumerate(meter_kw[:, t].tolist()):
                solver.changeRowBounds(meter, power_kw, power_kw)
            solver.run()
            if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise RuntimeError(f"routing the trades failed: {solver.getModelStatus()}")
            forward_kw, back_kw = np.reshape(solver.getSolution().col_value[len(of_supplier) :], (2, -1))
            self._flow_kw[:, t] = forward_kw - back_kw
        self._meter_kw = meter_kw.copy()
        return self._flow_kw * (np.abs(self._flow_kw) > LEAST_KW)
