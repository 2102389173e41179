"""A community's least cost over its whole run, as one linear programme."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from .plain import Plain


class _Programme:
    """Variables and rows come one for each step. A sum is a list of (factor, columns)."""

    def __init__(self, steps):
        self.steps, self._columns, self._rows = steps, [], {True: [], False: []}

    def variable(self, low, high, cost=0.0, whole=False):
        self._columns.append(np.column_stack([np.broadcast_to(x, self.steps) for x in (low, high, cost, whole)]))
        return (len(self._columns) - 1) * self.steps + np.arange(self.steps)

    def require(self, terms, side, *, equal):
        self._rows[equal].append((terms, np.broadcast_to(side, self.steps)))

    def either(self, first, first_most, second, second_most):
        choice = self.variable(0, 1, whole=True)
        self.require([(1, first), (-first_most, choice)], 0, equal=False)
        self.require([(1, second), (second_most, choice)], second_most, equal=False)

    def _matrix(self, equal):
        blocks = self._rows[equal]
        entries = [
            (np.broadcast_to(factor, self.steps), block * self.steps + np.arange(self.steps), columns)
            for block, (terms, _) in enumerate(blocks)
            for factor, columns in terms
        ]
        factors, rows, columns = (np.concatenate(part) for part in zip(*entries, strict=True))
        shape = len(blocks) * self.steps, len(self._columns) * self.steps
        return sparse.csr_array((factors, (rows, columns)), shape), np.concatenate([side for _, side in blocks])

    def least_cost(self, gap):
        low, high, cost, whole = np.concatenate(self._columns).T
        scale = 1e3 if whole.any() else 1  # HiGHS stops at an absolute gap of 1e-6, which SciPy cannot change
        answer = linprog(
            scale * cost, *self._matrix(False), *self._matrix(True), np.c_[low, high], integrality=whole,
            options={"mip_rel_gap": gap},
        )  # fmt: skip
        assert answer.status in (0, 2), answer.message
        return answer.fun / scale if answer.status == 0 else None


def optimum(scenario, unfilled_per_kwh=0.0, gap=1e-7, arcs=None):
    """The least cost that serves every wish, or None if no schedule does. Each store ends no lower than it began.

    Where a price is negative or export earns more than import costs, either-or choices become whole numbers.
    `unfilled_per_kwh` is due on what each battery lacks of being full at the end. `gap` is for the whole numbers.
    With `arcs`, each meter has its own account with the supplier, and may sell along `(seller, buyer, per_kwh)`.
    """
    plain = Plain(scenario)
    lp, hours = _Programme(plain.steps), plain.hours
    waste_may_pay = min(plain.buy.min(), plain.sell.min()) < 0
    behind, most_kw = {name: [] for name in plain.meters}, 0.0
    for device in plain.devices:
        if device.stores:
            behind[device.meter] += _add_store(lp, device, hours, waste_may_pay, unfilled_per_kwh)
            most_kw += max(device.charge_kw.max(), device.discharge_kw.max())
        elif device.kind == "appliance":
            starts = lp.variable(0, np.arange(lp.steps) < len(device.runs_kw), whole=True)
            chosen = [np.full(lp.steps, column) for column in starts[: len(device.runs_kw)]]
            lp.require([(1, column) for column in chosen], 1, equal=True)
            behind[device.meter] += zip(device.runs_kw, chosen, strict=True)
            most_kw += np.max(device.runs_kw)
        else:
            low, high = (device.power_kw, device.power_kw) if device.kind == "load" else (-device.power_kw, 0)
            behind[device.meter].append((1, lp.variable(low, high)))
            most_kw += device.power_kw.max()

    for name, terms in behind.items():
        drawn = lp.variable(0, plain.members[name].get("import_limit_kw", np.inf), hours * plain.fee)
        fed_in = lp.variable(0, plain.members[name].get("export_limit_kw", np.inf))
        lp.require([*terms, (-1, drawn), (1, fed_in)], 0, equal=True)
    for limit_kw, beyond in plain.lines:
        flow = lp.variable(-limit_kw, limit_kw)
        lp.require([(-1, flow), *(term for name in beyond for term in behind[name])], 0, equal=True)

    sales = [(*ends, lp.variable(0, np.inf, hours * per_kwh)) for *ends, per_kwh in arcs or ()]
    for name, terms in behind.items() if arcs is not None else ():
        own = [(-1, lp.variable(0, np.inf, hours * plain.buy)), (1, lp.variable(0, np.inf, -hours * plain.sell))]
        own += [(1 if seller == name else -1, sale) for seller, buyer, sale in sales if name in (seller, buyer)]
        lp.require([*terms, *own], 0, equal=True)
    bought = lp.variable(0, plain.import_limit_kw, hours * plain.buy * (arcs is None))
    sold = lp.variable(0, plain.export_limit_kw, -hours * plain.sell * (arcs is None))
    lp.require([(-1, bought), (1, sold), *(term for terms in behind.values() for term in terms)], 0, equal=True)
    lp.require([(1, bought), (-1, lp.variable(0, np.inf, hours * plain.extra))], plain.threshold_kw, equal=False)
    if (plain.sell > plain.buy).any():
        lp.either(bought, most_kw, sold, most_kw)
    return lp.least_cost(gap)


def optimum_alone(scenario, name):
    """All behind this member's meter by themselves, on the same tariff and without the community's limits."""
    household = [member for member in scenario["members"] if name in (member["name"], member.get("home"))]
    members = [{key: value for key, value in member.items() if key != "bus"} for member in household]
    return optimum(scenario | {"grid": {}, "members": members})


def _add_store(lp, store, hours, one_way, unfilled_per_kwh):
    charge, discharge = lp.variable(0, store.charge_kw), lp.variable(0, store.discharge_kw, hours * store.wear)
    first, low = np.arange(lp.steps) == 0, np.full(lp.steps, float(store.low))
    low[-1] = max(store.low, store.initial)
    level = lp.variable(low, store.high)
    terms = [
        (1, level),
        (-store.keep * ~first, np.roll(level, 1)),
        (-store.kwh_per_kw * store.gain, charge),
        (store.kwh_per_kw * store.drain, discharge),
    ]
    given = store.kwh_per_kw * (store.inflow_kw - store.demand_kw) + first * store.keep * store.initial
    lp.require(terms, given, equal=True)
    if unfilled_per_kwh and store.discharge_kw.any():
        unfilled = lp.variable(0, np.inf, unfilled_per_kwh * first[::-1])
        lp.require([(1, level), (1, unfilled)], store.high, equal=True)
    if store.least_kw:
        on = lp.variable(0, 1, whole=True)
        lp.require([(1, charge), (-store.charge_kw, on)], 0, equal=False)
        lp.require([(-1, charge), (np.minimum(store.least_kw, store.charge_kw), on)], 0, equal=False)
    if one_way and store.discharge_kw.any():
        lp.either(charge, store.charge_kw, discharge, store.discharge_kw)
    return [(1, charge), (-1, discharge)]
