"""Each member's statement for each of its billing periods. The lines of a statement add up to its bill."""

from typing import Any

import numpy as np
import pandas as pd

from ...boundary.meters import POWER
from ...common.arrays import Floats, sum_rows
from ...market.contracts.charges import Lines
from ...market.settlement.billing import on_hosts
from ...market.settlement.players import hosts, passed_to_owners
from ...market.trades import Trades, direct_cost_per_h, traded_kw
from ...scenarios.schema import Scenario
from ...series.billing_periods import billing_periods
from ..period import Billed, Period
from .alone import Alone
from .register import Register

ENERGY_COLUMNS = ("drawn_kwh", "supplier_kwh", "shared_kwh", "fed_in_kwh", "given_kwh", "exported_kwh")
MONEY_COLUMNS = (*Lines._fields, "rent", "within_meter", "heat", "imbalance", "own_cost", "settlement", "from_plant")


class StatementBook:
    """It adds up by stretches: the times in which no member's billing period ends."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, keys = scenario, scenario.keys
        own = [keys.members[host].tariff for host in hosts(keys.members)]
        lengths = [(tariff and tariff.billing_period) or keys.tariff.billing_period for tariff in own]
        self._periods = {length: billing_periods(scenario.axis, length) for length in dict.fromkeys(lengths)}
        self._members = {length: np.flatnonzero([each == length for each in lengths]) for length in self._periods}
        self._edges = np.unique(np.concatenate([periods.edges for periods in self._periods.values()]))
        self._shape = len(lengths), len(self._edges) - 1
        self._sums: dict[str, Floats] = {}
        self._peak_kw = np.zeros(self._shape)

    def book(self, together: Billed, alone: Alone | None) -> None:
        (period, accounts), window = together, together.period.window
        stretch = np.searchsorted(self._edges, np.arange(window.start, window.stop), side="right") - 1
        firsts, columns = np.flatnonzero(np.diff(stretch, prepend=-1)), slice(stretch[0], stretch[-1] + 1)
        meters, meter, hours = period.batch.meters, period.batch.meter_of_member, period.batch.hours
        by_meter = _of_meters(together)
        peak_kw = np.maximum.reduceat(by_meter["drawn_kwh"], firsts, axis=1)
        self._peak_kw[:, columns] = np.maximum(self._peak_kw[:, columns], on_hosts(peak_kw, meters, meter))

        found = {
            name: on_hosts(np.add.reduceat(table, firsts, axis=1), meters, meter) for name, table in by_meter.items()
        }
        found |= {name: hours * found[name] for name in ENERGY_COLUMNS}
        by_member = {"heat": accounts.heat_cost, "imbalance": accounts.imbalance, "own_cost": accounts.own_cost}
        by_member |= {"bill": accounts.bill} | ({"alone": alone.bill} if alone else {})
        if (trades := period.plan.trades) is not None:
            by_member["steps_outside"] = trades.outside[meter, None] * np.ones_like(accounts.bill)
        found |= {name: np.add.reduceat(table, firsts, axis=1) for name, table in by_member.items()}
        within = found["bill"] - sum(found.get(name, 0.0) for name in MONEY_COLUMNS)
        found["within_meter"] = within * (np.bincount(meter)[meter] > 1)[:, None]
        for name, table in found.items():
            if table.any() or name in ("bill", "alone"):
                self._sums.setdefault(name, np.zeros(self._shape))[:, columns] += table

    def join(self, register: Register) -> None:
        """From here on, the leader's book is that of all processes. Their members have one billing period."""
        team, own = self._scenario.team, self._shape
        names = team.agreed(sorted({*team.joined(self._sums)}))
        self._sums = {name: register.by_member(self._sums.get(name, np.zeros(own))) for name in names}
        self._peak_kw = register.by_member(self._peak_kw)
        self._shape = register.members.count, own[1]
        self._members = dict.fromkeys(self._periods, np.arange(register.members.count))

    def table(self, summary: dict[str, Any]) -> pd.DataFrame:
        """With the summary's bills, which a settlement rule may have changed. It is spread by time in the pool."""
        keys, axis, sums = self._scenario.keys, self._scenario.axis, dict(self._sums)
        names, members = list(summary["members"]), summary["members"].values()
        if "settlement" in summary:
            # Whoever was never in the pool has no change to spread.
            inside = np.maximum(np.diff(self._edges) - sums.get("steps_outside", np.zeros(self._shape)), 1e-12)
            change = np.array([own["bill"] - own["from_plant"] - own["pool_bill"] for own in members])
            sums["settlement"] = change[:, None] * inside / inside.sum(axis=1, keepdims=True)
            settled = sums["bill"] + sums["settlement"]
            sums["bill"] = passed_to_owners(settled, names, keys.settlement)
            sums["from_plant"] = sums["bill"] - settled
            if "alone" in sums:
                sums["alone"] = passed_to_owners(sums["alone"], names, keys.settlement)
        times, pieces = axis.index.append(pd.DatetimeIndex([axis.end])).as_unit("us"), []
        for length, (_, edges, is_whole) in self._periods.items():
            rows, firsts = self._members[length], np.searchsorted(self._edges, edges[:-1])
            number = np.tile(np.arange(len(firsts)), len(rows))
            piece = {
                "member": np.repeat(rows, len(firsts)),
                "start": times[edges[number]],
                "end": times[edges[number + 1]],
            }
            piece |= {
                "is_whole": is_whole[number],
                "peak_kw": np.maximum.reduceat(self._peak_kw[rows], firsts, axis=1).ravel(),
            }
            for name in (*ENERGY_COLUMNS, *MONEY_COLUMNS, "bill", "alone"):
                absent = np.nan if name == "alone" else 0.0
                piece[name] = (
                    np.add.reduceat(sums[name][rows], firsts, axis=1).ravel() + 0.0 if name in sums else absent
                )
            pieces.append(pd.DataFrame(piece))
        table = pd.concat(pieces).sort_values("member", kind="stable", ignore_index=True)
        return table.assign(
            member=np.array(names, dtype=object)[table["member"]], saving=table["alone"] - table["bill"]
        )


def _of_meters(billed: Billed) -> dict[str, Floats]:
    """By meter and step. The columns of energy are still in kW."""
    period, accounts = billed
    batch, hours, contracts, charges = period.batch, period.batch.hours, period.contracts, period.charges
    meter_kw = period.measured.meter_kw * (batch.meters.kind == POWER)[:, None]
    fees, lines = hours * batch.meters.fees_per_h(meter_kw), charges.lines._asdict() if charges else {}
    if contracts is not None and charges is not None and contracts.own_suppliers:
        drawn_kw, fed_kw, received_kw, given_kw, owned_kw, _ = charges.exchange
        is_real = contracts.scheme is None or not contracts.scheme.virtual
        bought_kw, sold_kw = drawn_kw - is_real * received_kw, fed_kw - is_real * given_kw + owned_kw - received_kw
        lines["network_fee"] = lines["network_fee"] + fees / contracts.with_vat
        lines["vat"] = lines["vat"] + fees - fees / contracts.with_vat
    else:
        trades, meter, price = period.plan.trades, batch.meter_of_member, np.zeros_like(meter_kw)
        drawn_kw, fed_kw, price[meter] = np.maximum(meter_kw, 0), np.maximum(-meter_kw, 0), accounts.price_per_kwh
        received_kw, given_kw = (traded_kw(period.billed, trades, meter_kw, side) for side in (1, -1))
        bought_kw, sold_kw = drawn_kw - received_kw, fed_kw - given_kw
        paid, earned = hours * price * received_kw, hours * price * given_kw
        lines |= {"supplier_energy": hours * price * drawn_kw - paid, "export_credit": earned - hours * price * fed_kw}
        lines |= {"shared_energy": paid, "shared_income": -earned, "network_fee": fees}
        lines["rent"] = -sum_rows(accounts.rent, meter, len(meter_kw))
        if trades is not None:
            of_energy = hours * price * meter_kw + lines["rent"]
            for name, table in _dealing_directly(period, trades, meter_kw, of_energy).items():
                lines[name] = np.where(trades.direct[:, None], table, lines.get(name, 0.0))
    energy_kw = drawn_kw, bought_kw, received_kw, fed_kw, given_kw, sold_kw
    return dict(zip(ENERGY_COLUMNS, energy_kw, strict=True)) | lines


def _dealing_directly(period: Period, trades: Trades, meter_kw: Floats, of_energy: Floats) -> dict[str, Floats]:
    """The lines of a meter that pays its supplier and its partners itself. The rest of `of_energy` is congestion."""
    hours, steps = period.batch.hours, slice(meter_kw.shape[1])
    supplier, bought_kw = hours * direct_cost_per_h(period.billed, trades, meter_kw), trades.bought_kw[:, steps]
    partners = hours * (trades.paid_per_h - trades.congestion_per_h)[:, steps]
    return {
        "supplier_energy": supplier * (meter_kw > bought_kw),
        "export_credit": supplier * (meter_kw <= bought_kw),
        "shared_energy": partners * (bought_kw > 0),
        "shared_income": partners * (bought_kw <= 0),
        "sharing_fee": hours * trades.fee_per_h[:, steps],
        "rent": of_energy - supplier - partners,
    }
