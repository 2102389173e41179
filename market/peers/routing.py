"""The trades that carry a schedule: for each step, a flow of least cost between the meters and their supplier.

Partners' proposals meet a schedule only in the limit, and where trades are free they also run in circles. This is
their feasibility recovery. Of equally cheap ways it takes one with the fewest trades in a row.
"""

import highspy
import numpy as np
import scipy.sparse as sparse

from ...common.arrays import Floats
from .routes import Routes

# As a share of the price level, what each trade is taken to cost on top, so that none is made for nothing.
FRICTION = 1e-6
# And what a closed way is taken to cost.
CLOSED = 1e3
LEAST_KW = 1e-9


class Routing:
    def __init__(self, routes: Routes, price_level: float) -> None:
        meters, pairs, self._level = len(routes.sell), len(routes.first), price_level
        ends = np.concatenate([routes.second, routes.first]), np.tile(np.arange(pairs), 2)
        forward, own = (
            sparse.csc_array((np.repeat([1.0, -1.0], pairs), ends), (meters, pairs)),
            sparse.eye_array(meters),
        )
        matrix, none = sparse.hstack([own, -own, forward, -forward], format="csc"), np.zeros(2 * (meters + pairs))
        self._solver = solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("presolve", "off")
        solver.setOptionValue("dual_feasibility_tolerance", FRICTION / 100)
        solver.addRows(meters, np.zeros(meters), np.zeros(meters), 0, [], [], [])
        solver.addCols(
            len(none), none, none, none + np.inf, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        self._meter_kw, self._flow_kw = np.zeros_like(routes.sell), np.zeros_like(routes.forward)

    def flow_kw(self, routes: Routes, meter_kw: Floats) -> Floats:
        """By pair and step. Only steps whose powers differ from the last call are solved, each from the one before."""
        solver, of_pairs = self._solver, np.minimum(np.vstack([routes.forward, routes.back]) / self._level, CLOSED)
        cost = np.vstack([routes.buy / self._level, -routes.sell / self._level, of_pairs + FRICTION]).T.copy()
        for t in np.flatnonzero((meter_kw != self._meter_kw).any(axis=0)) if len(of_pairs) else ():
            solver.changeColsCost(cost.shape[1], np.arange(cost.shape[1], dtype=np.int32), cost[t])
            for meter, power_kw in enumerate(meter_kw[:, t].tolist()):
                solver.changeRowBounds(meter, power_kw, power_kw)
            solver.run()
            if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise RuntimeError(f"routing the trades failed: {solver.getModelStatus()}")
            forward_kw, back_kw = np.reshape(solver.getSolution().col_value[-len(of_pairs) :], (2, -1))
            self._flow_kw[:, t] = forward_kw - back_kw
        self._meter_kw = meter_kw.copy()
        return self._flow_kw * (np.abs(self._flow_kw) > LEAST_KW)
