"""The parts as a cvxpy model, for the reference solver and the central solve."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from ....boundary.meters import Meters
from ....common.arrays import Floats, Ints
from ....common.errors import InputError
from ...batch.tables import DeviceBatch, PrimalIterate
from ...parts import Convex
from .modelling import Expression, Model, picker, row_picker, row_sums, solve, table_of


class DeviceModel:
    """The variables of a batch's parts. Each is a flattened table, or None if it has no rows.

    Without `shortfalls` the model is smaller but may be infeasible. Without `share_steps` it is smaller too, and the
    same unless wasting energy pays. With `whole`, starts and least charging powers are whole-number choices.
    With `cyclic`, each store begins at the level at which it ends, whatever that is.
    """

    def __init__(
        self,
        model: Model,
        batch: DeviceBatch,
        *,
        shortfalls: bool = True,
        share_steps: bool = True,
        whole: bool = False,
        cyclic: bool = False,
    ) -> None:
        self._model, self._batch, self._shortfalls, self._whole = model, batch, shortfalls, whole
        self.charge_kw: Expression = None
        self.discharge_kw: Expression = None
        self.store_kw: Expression = None
        self.level_kwh: Expression = None
        self.made_up_kwh: Expression = None
        self.flow_kw: Expression = None
        self.run_weights: Expression = None
        self._customs: list[_Custom] = []
        meters, steps = batch.shape
        if len(batch.stores.keep):
            self._add_stores(cyclic)
            self._add_store_choices(share_steps)
        if len(batch.flows.essential):
            self._add_flows()
        self.meter_kw = cp.Constant(np.zeros(meters * steps))
        for power_kw, owners, links in (
            (self.store_kw, batch.store_owners, batch.store_links),
            (self.flow_kw, batch.flow_owners, batch.flow_links),
        ):
            if power_kw is not None:
                linked = sparse.diags_array(links.ratio.ravel()) @ row_picker(links.row, len(owners.meter), steps)
                on_meters = row_sums(owners.meter, meters, steps) + row_sums(links.meter, meters, steps) @ linked
                self.meter_kw += on_meters @ power_kw

    def iterate(self, meter_price: Floats) -> PrimalIterate:
        steps = self._batch.shape[1]
        customs = np.reshape([custom.solved() for custom in self._customs], (-1, 3, steps))
        store_kw, flow_kw, weights = (
            table_of(entry, steps) for entry in (self.store_kw, self.flow_kw, self.run_weights)
        )
        return PrimalIterate(store_kw, flow_kw, meter_price, weights, customs[:, 1].copy(), customs[:, 2].copy())

    def _add_stores(self, cyclic: bool) -> None:
        model, stores, hours = self._model, self._batch.stores, self._batch.hours
        (count, steps), owner = stores.low_kwh.shape, self._batch.store_owners.member

        def by_step(values: Floats) -> Floats:
            return np.repeat(values, steps)

        self.charge_kw = charge = model.variable(stores.floor_kw, stores.charge_kw)
        self.discharge_kw = discharge = model.variable(0.0, stores.discharge_kw)
        self.store_kw = charge - discharge
        model.pay(hours * by_step(stores.charge_per_kwh), charge, owner)
        model.pay(hours * by_step(stores.discharge_per_kwh), discharge, owner)
        added = hours * (cp.multiply(stores.gain.ravel(), charge) - cp.multiply(by_step(stores.drain), discharge))

        low_kwh = stores.low_kwh.copy()
        if not (self._shortfalls or cyclic):
            low_kwh[:, -1] = stores.end_kwh
        self.level_kwh = level = model.variable(low_kwh, stores.high_kwh)
        for level_kwh, per_kwh in zip(
            stores.hinge_kwh.swapaxes(0, 1), stores.hinge_per_kwh.swapaxes(0, 1), strict=True
        ):
            model.pay_above(np.maximum(per_kwh, 0), level, level_kwh, owner)
            model.pay_above(np.maximum(-per_kwh, 0), -level, -level_kwh, owner)
        if self._shortfalls:
            short, spill = model.variable(0.0, stores.most_short_kwh), model.variable(0.0, stores.most_spill_kwh)
            self.made_up_kwh = short + cp.multiply(by_step(np.where(stores.spills_freely, 0.0, 1.0)), spill)
            model.pay(by_step(stores.shortfall_per_kwh), self.made_up_kwh, owner)
            model.pay_above(stores.end_per_kwh * (not cyclic), -level[steps - 1 :: steps], -stores.end_kwh, owner)
            added = added + short - spill
        elif stores.spills_freely.any():
            added = added - model.variable(0.0, stores.most_spill_kwh * stores.spills_freely[:, None])

        drift_kwh, before = stores.drift_kwh.copy(), sparse.eye_array(steps, k=-1)
        if cyclic:
            before = before + sparse.eye_array(steps, k=steps - 1)
        else:
            drift_kwh[:, 0] += stores.keep * stores.start_kwh
        carry = sparse.kron(sparse.diags_array(stores.keep), before, format="csr")
        model.constraints.append((sparse.eye_array(count * steps) - carry) @ level == added + drift_kwh.ravel())

    def _add_store_choices(self, share_steps: bool) -> None:
        model, stores = self._model, self._batch.stores
        most_kw, most_back_kw = stores.charge_kw.ravel(), stores.discharge_kw.ravel()
        if share_steps and len(both := np.flatnonzero(most_kw * most_back_kw > 0)):
            pick = picker(both, len(most_kw))
            charging, discharging = pick @ self.charge_kw / most_kw[both], pick @ self.discharge_kw / most_back_kw[both]
            model.constraints.append(charging + discharging <= 1)
        least_kw = np.minimum(stores.min_charge_kw[:, None], stores.charge_kw).ravel()
        if self._whole and len(rows := np.flatnonzero(least_kw)):
            pick, on = picker(rows, len(most_kw)), cp.Variable(len(rows), boolean=True)
            model.constraints += [
                pick @ self.charge_kw >= cp.multiply(least_kw[rows], on),
                pick @ self.charge_kw <= cp.multiply(most_kw[rows], on),
                pick @ self.discharge_kw <= cp.multiply(most_back_kw[rows], 1 - on),
            ]

    def _add_flows(self) -> None:
        model, batch, flows = self._model, self._batch, self._batch.flows
        held = (flows.essential & (not self._shortfalls))[:, None]
        low_kw, high_kw = np.where(held, flows.free_kw, flows.low_kw), np.where(held, flows.free_kw, flows.high_kw)
        low_kw[batch.task_rows] = high_kw[batch.task_rows] = 0.0
        self.flow_kw = model.variable(low_kw, high_kw)
        if len(batch.runs.flow):
            self.flow_kw += self._add_runs()
        model.pay(batch.hours * flows.cost_per_kwh, flows.free_kw.ravel() - self.flow_kw, batch.flow_owners.member)
        steps = batch.shape[1]
        for j in np.flatnonzero(np.isfinite(flows.ramp_kw)).tolist():
            power_kw, before_kw = self.flow_kw[j * steps : (j + 1) * steps], flows.previous_kw[j]
            if not np.isnan(before_kw):
                hasty_kw = cp.Variable(1, bounds=[0, abs(before_kw)])
                model.pay(flows.stop_per_kw[j : j + 1], hasty_kw)
                power_kw = cp.hstack([before_kw - np.sign(before_kw) * hasty_kw, power_kw])
            if power_kw.size > 1:
                model.constraints += [cp.diff(power_kw) <= flows.ramp_kw[j], cp.diff(power_kw) >= -flows.ramp_kw[j]]
        for j, part, state in batch.customs.each():
            power_kw, owner = self.flow_kw[j * steps : (j + 1) * steps], batch.flow_owners.member[j : j + 1]
            self._customs.append(_Custom(model, part, power_kw, state, owner))

    def _add_runs(self) -> Expression:
        runs, (count, steps) = self._batch.runs, self._batch.flows.low_kw.shape
        allowed = (np.arange(steps) >= runs.first[:, None]) & (np.arange(steps) <= runs.last[:, None])
        self.run_weights = self._model.variable(0.0, allowed.astype(np.float64), whole=self._whole)
        started = sparse.kron(sparse.eye_array(len(allowed)), np.ones((1, steps)), format="csr") @ self.run_weights
        due = allowed.any(axis=1).astype(np.float64)
        self._model.constraints.append(started <= due if self._shortfalls else started == due)
        run, start = (entry[:, None] for entry in np.nonzero(allowed))
        offset = np.arange(runs.profile_kw.shape[1])
        within = (start + offset < steps) & (offset < runs.length[run])
        rows, columns = runs.flow[run] * steps + start + offset, run * steps + start + 0 * offset
        entries = runs.profile_kw[run, offset][within], (rows[within], columns[within])
        return sparse.csr_array(entries, shape=(count * steps, allowed.size)) @ self.run_weights


def add_meters(model: Model, meters: Meters, hours: float, meter_kw: Expression, lowest_kw: Floats) -> None:
    """Add the fees on what each meter draws, and its limits. `lowest_kw` spares a variable where it cannot feed in."""
    fee = hours * meters.fee_per_kwh
    model.pay(fee * (lowest_kw >= 0), meter_kw, meters.member)
    model.pay_above(fee * (lowest_kw < 0), meter_kw, np.zeros_like(fee), meters.member)
    model.pay_above(hours * meters.peak_per_kwh, meter_kw, meters.threshold_kw, meters.member)
    model.limit(meter_kw, meters.low_kw, meters.high_kw)


class _Custom:
    """A device's own model, added to a larger one."""

    def __init__(
        self, model: Model, part: Convex, power_kw: Expression, state: float, owner: Ints | None = None
    ) -> None:
        constraints, cost, states = part.formulate(power_kw, state)
        self._steps = power_kw.size
        self._power_kw, self._cost = power_kw, cp.Constant(0.0) + cost
        self._state = cp.Constant(np.full(self._steps, np.nan)) if states is None else cp.Constant(0.0) + states
        if self._cost.size not in (1, self._steps) or self._state.size != self._steps:
            raise InputError(f"{part.label}: expected one cost, or a cost and a state for each of {self._steps} steps")
        if not cp.Problem(cp.Minimize(cp.sum(self._cost)), list(constraints)).is_dcp():
            raise InputError(f"{part.label}: expected a convex cost and convex constraints, by cvxpy's DCP rules")
        model.pay(np.ones(1), cp.reshape(cp.sum(self._cost), (1,), order="C"), owner)
        model.constraints += constraints

    def solved(self) -> list[Floats]:
        """Its power, cost and state by step."""
        cost = np.ravel(self._cost.value) * self._cost.size / self._steps
        return [
            np.broadcast_to(np.ravel(entry), self._steps) for entry in (self._power_kw.value, cost, self._state.value)
        ]


def at_flat_price(batch: DeviceBatch, price: float) -> Floats:
    """The power, cost and state of each own-model device, if it pays the same price in every step."""
    solved = []
    for j, part, state in batch.customs.each():
        model = Model()
        custom = _Custom(model, part, power_kw := model.variable(batch.flows.low_kw[j], batch.flows.high_kw[j]), state)
        model.pay(np.full(batch.shape[1], batch.hours * price), power_kw)
        if not solve(model.problem(), "CLARABEL"):
            raise InputError(f"{part.label}: no schedule within its power limits meets its constraints")
        solved.append(custom.solved())
    return np.swapaxes(solved, 0, 1)
