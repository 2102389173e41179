"""The programme of the contracts as part of the central problem."""

import cvxpy as cp
import numpy as np

from ...agents.solvers.reference.modelling import Expression, Model, picker
from ...boundary.participants import Iterate
from ...common.arrays import Floats, sum_rows
from ..contracts.answers import ContractIterate
from ..contracts.model import ContractModel


class ContractTerms:
    def __init__(self, model: Model, contracts: ContractModel, meter_kw: Expression, *, whole: bool) -> None:
        """With `whole`, no meter both draws and feeds in."""
        self._contracts, programme, powers = contracts, contracts.programme, meter_kw.size
        self._x = x = cp.hstack([meter_kw, model.variable(programme.low[powers:], programme.high[powers:])])
        self._cost, self._constant = contracts.cost.copy(), contracts.constant()
        model.pay(contracts.contracts.hours * self._cost, x)
        model.cost = model.cost + contracts.contracts.hours * self._constant.sum()
        is_equal, self._rows = programme.row_low == programme.row_high, []
        for sign, bound, rows in (
            (1, programme.row_high, np.flatnonzero(is_equal)),
            (1, programme.row_high, np.flatnonzero(~is_equal & np.isfinite(programme.row_high))),
            (-1, programme.row_low, np.flatnonzero(~is_equal & np.isfinite(programme.row_low))),
        ):
            if len(rows):
                excess = sign * (programme.matrix[rows] @ x - bound[rows])
                model.constraints.append(excess == 0 if is_equal[rows[0]] else excess <= 0)
                self._rows.append((sign, rows, model.constraints[-1]))
        if whole and contracts.is_two_sided.any():
            overlap_kw, (low_kw, high_kw) = contracts.contracts.supply.overlap_kw.ravel(), contracts.range_kw
            drawn, fed = (
                picker(own.ravel(), x.size) @ x - overlap_kw for own in (contracts.form.drawn, contracts.form.fed)
            )
            model.either(drawn, high_kw * contracts.is_two_sided, fed, -low_kw)

    def values(self) -> Floats:
        return np.array(self._x.value)

    def multipliers(self) -> Floats:
        y = np.zeros(len(self._contracts.programme.row_low))
        for sign, rows, constraint in self._rows:
            y[rows] += sign * constraint.dual_value / self._contracts.contracts.hours
        return y

    def iterate(self, members: Iterate) -> ContractIterate:
        x, contracts = self.values(), self._contracts
        per_h = sum_rows(self._cost * x, contracts.programme.meter, len(self._constant)) + self._constant
        return ContractIterate(members, contracts, x, self.multipliers(), contracts.contracts.hours * per_h)
