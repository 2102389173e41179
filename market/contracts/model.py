"""What a plan takes the contracts to be: first their relaxation, and then convex models that are right near one plan.

Two things are not convex. A meter that sells dearer than it buys would do both at once, so it is held to one side.
And a rule gives the shared energy to others than those who gain most, so its allocation is linearised. Both change
only the costs of the programme.
"""

import numpy as np
import scipy.sparse as sparse

from ...boundary.figures import Terms
from ...boundary.meters import Meters
from ...common.arrays import Flags, Floats, sum_rows
from ..trades import Orders
from .charges import charge, exchange
from .formulation import formulate
from .merit_order import listed_orders
from .terms import Contracts, Scheme

DRAWS, OPEN, FEEDS = 1, 0, -1
NEGLIGIBLE_KW = 1e-3


def true_cost(contracts: Contracts, meter_kw: Floats, orders: Orders | None) -> tuple[Floats, Floats]:
    """By meter, the cost and the turnover. Standing charges and payments between meters are left out."""
    lines = charge(contracts, meter_kw, orders).lines
    energy, fees = lines.of_supplier, lines.fees - contracts.with_vat * lines.standing
    return (energy + fees).sum(axis=1), (np.abs(energy) + np.abs(fees - lines.premium) - lines.premium).sum(axis=1)


class ContractModel:
    """`x` is a value for each variable of the programme, and `y` a multiplier for each row."""

    def __init__(self, contracts: Contracts, reach_kw: tuple[Floats, Floats], range_kw: tuple[Floats, Floats]) -> None:
        self.contracts, self.form = contracts, formulate(contracts, reach_kw, range_kw)
        self.programme, supply, scheme = self.form.programme, contracts.supply, contracts.scheme
        self.cost = self.programme.cost.copy()
        self.is_two_sided = contracts.own_suppliers & (range_kw[0] < 0) & (range_kw[1] > 0) & (supply.period >= 0)
        self.range_kw, self.side = range_kw, np.zeros(supply.buy.shape, dtype=np.int8)
        self._linear = np.zeros_like(self.cost)
        dearest = contracts.with_vat * (
            np.abs(supply.buy) + supply.fee + supply.tier_per_kwh.sum(axis=1, keepdims=True)
        )
        widest = np.maximum(dearest, np.abs(supply.sell)).max(axis=0) - min(supply.sell.min(), supply.buy.min(), 0)
        self._closing = widest + (0.0 if scheme is None else scheme.premium)
        """By step, a surcharge on one side that is enough to spoil any gain from using both."""
        self._transposed = sparse.csr_array(self.programme.matrix.T)

    def reduced_cost(self, y: Floats, first_row: int = 0, cost: Floats | None = None) -> Floats:
        """Of each variable, with the multipliers of the rows from this one on."""
        return (self.cost if cost is None else cost) + self._transposed @ (y * (self.programme.row_number >= first_row))

    def both_ways_kw(self, x: Floats) -> Floats:
        """By meter and step, what is drawn and fed in at once."""
        both_kw = np.minimum(x[self.form.drawn], x[self.form.fed]) - self.contracts.supply.overlap_kw
        return np.maximum(both_kw, 0) * self.is_two_sided

    def take_sides(self, meters: Flags, side: np.ndarray) -> None:
        self.side[meters] = (side * self.is_two_sided)[meters]
        self._set_costs()

    def _set_costs(self) -> None:
        np.add(self.programme.cost, self._linear, out=self.cost)
        if self.contracts.own_suppliers:
            self.cost[self.form.fed] += self._closing * (self.side == DRAWS)
            self.cost[self.form.drawn] += self._closing * (self.side == FEEDS)

    def constant(self) -> Floats:
        """By meter. The surcharge of a closed side is not due on what both registers show in any case."""
        return self.form.constant - (self._closing * (self.side != OPEN) * self.contracts.supply.overlap_kw).sum(axis=1)

    def linearise(self, meters: Flags, meter_kw: Floats, y: Floats) -> float:
        """Make a shared kWh worth what it is to those whom the rule gives it to. Returns the largest change."""
        contracts, scheme, form = self.contracts, self.contracts.scheme, self.form
        if scheme is None or scheme.receiver_exports:
            return 0.0
        flows, linear = exchange(contracts, meter_kw), np.zeros_like(self.cost)
        own = self.reduced_cost(y, form.totals_rows, self.programme.cost)
        share = contracts.participation
        sides = [(form.given, form.fed, share * flows.fed_kw, _ratio(flows.given_kw, flows.fed_kw))]
        if scheme.rule == "pro_rata":
            sides.append((form.received, form.drawn, share * flows.drawn_kw, self._cover(scheme, flows[:3])))
        elif scheme.rule == "optimal_keys":
            is_short = flows.received_kw < share * flows.drawn_kw - NEGLIGIBLE_KW
            keys = contracts.supply.keys * (share > 0)
            sides.append((form.received, form.drawn, keys * (is_short + 1e-6), share * ~is_short * (keys > 0)))
        for part, whole, weight, shared_of_more in sides:
            weight = weight + 1e-9 * (self.programme.high[part] > 0)
            mean = _ratio(self._by_interval(scheme, weight * own[part]), self._by_interval(scheme, weight))
            linear[part] += mean - own[part]
            linear[whole] -= (mean - own[part]) * shared_of_more
        chosen = meters[self.programme.meter] & (self.programme.low < self.programme.high)
        change = float(np.abs(linear - self._linear)[chosen].max(initial=0))
        self._linear[meters[self.programme.meter]] = linear[meters[self.programme.meter]]
        self._set_costs()
        return change

    def _by_interval(self, scheme: Scheme, table: Floats) -> Floats:
        """For each meter and step, the sum over its group and its interval."""
        group = self.contracts.group
        return scheme.added_up(sum_rows(table, group, self.contracts.groups))[group][:, scheme.interval]

    def _cover(self, scheme: Scheme, flows: tuple[Floats, ...]) -> Floats:
        """Under `pro_rata`, the share of one more kW of draw that would be shared."""
        share = self.contracts.participation
        drawn, fed = (self._by_interval(scheme, share * kw) for kw in flows[:2])
        return share * np.where(fed > drawn, 1.0, _ratio(fed, drawn))

    def orders(self, x: Floats, y: Floats) -> Orders | None:
        """How the meters trade in the pool, if they do."""
        contracts, form = self.contracts, self.form
        if contracts.scheme is not None or not contracts.participation.any():
            return None
        listed, planned = listed_orders(contracts), contracts.supply.has_totals[:, None]
        own = self.reduced_cost(y, form.totals_rows, self.programme.cost)
        price = np.full(form.balance.max() + 1, np.nan)
        rows = np.flatnonzero(np.isin(self.programme.row_number, form.balance[:, :]))
        price[self.programme.row_number[rows]] = y[rows]
        return Orders(
            np.where(planned, -own[form.received], listed.bid), np.where(planned, own[form.given], listed.ask),
            planned * x[form.received], planned * x[form.given], price[form.balance],
        )  # fmt: skip

    def at_the_margin(self, x: Floats, y: Floats, terms: Terms) -> Terms:
        """The terms with what one more kWh costs each meter under its contract, for choosing binary variables."""
        contracts, form, (price, meters) = self.contracts, self.form, terms
        per_kw = (
            contracts.with_vat * contracts.supply.capacity_per_kw[:, None] / contracts.hours / contracts.supply.stretch
        )
        threshold_kw = np.where(per_kw > 0, x[form.peak] - contracts.supply.overlap_kw, meters.threshold_kw)
        meters = meters._replace(
            peak_per_kwh=np.where(per_kw > 0, per_kw, meters.peak_per_kwh), threshold_kw=threshold_kw
        )
        if not contracts.own_suppliers:
            return Terms(price, meters)
        own = self.reduced_cost(y, form.meters_rows, self.programme.cost + self._linear)
        drawing, feeding = (
            own[whole] + contracts.participation * np.minimum(own[part], 0) * (self.programme.high[part] > 0)
            for whole, part in ((form.drawn, form.received), (form.fed, form.given))
        )
        return Terms(price - feeding, _with_fee(meters, drawing + feeding))


def _with_fee(meters: Meters, fee_per_kwh: Floats) -> Meters:
    return meters._replace(fee_per_kwh=meters.fee_per_kwh + fee_per_kwh)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(whole), where=whole > 0)
