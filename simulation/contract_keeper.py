"""The contracts of one simulation's meters: their terms over a window, and what each billing period has come to."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..agents.devices.meter import Meter
from ..agents.member_keys import MemberKeys
from ..common.arrays import Flags, Floats, Ints
from ..grid.network import Network
from ..grid.tariff import Tariff
from ..market.contracts.terms import Contracts, PeriodSoFar, Scheme, Supply
from ..scenarios.contracts import sharing_keys
from ..scenarios.schema import Scenario
from ..series.axis import TimeAxis
from ..series.billing_periods import billing_periods, days_of_steps
from ..series.window import Window
from .topology import Topology

_BY_METER = {
    "vat_share": "vat_share",
    "capacity_per_kw": "capacity_per_kw",
    "capacity_min_kw": "capacity_min_kw",
    "is_netted": "net_metering",
    "caps_credit": "credit_capped",
}


class ContractKeeper:
    def __init__(self, scenario: Scenario, members: Sequence[MemberKeys], topology: Topology) -> None:
        keys, count, self._axis = scenario.keys, topology.meter_count, scenario.axis
        self._sharing, self._tariffs, self._days = keys.sharing, topology.tariffs, days_of_steps(scenario.axis)
        self.own_suppliers = keys.has_own_suppliers
        self._registers = [
            (meter, device)
            for meter, member in zip(topology.meter_of_member.tolist(), members, strict=True)
            for device in member.devices
            if isinstance(device, Meter)
        ]
        named = sharing_keys(keys) if keys.sharing else {}
        self._keys = [(row, named[host.name]) for row, host in enumerate(topology.hosts) if host.name in named]
        self._bands = [_bands(tariff, self._axis) if tariff.net_metering else None for tariff, _ in self._tariffs]
        self.so_far = PeriodSoFar.at_first(count, 1 + max((int(own[0].max()) for own in self._bands if own), default=0))

        fixed = {name: np.zeros(count, type(getattr(keys.tariff, key))) for name, key in _BY_METER.items()}
        tiers = np.zeros((2, count, max(len(tariff.tiers) for tariff, _ in self._tariffs)))
        for tariff, rows in self._tariffs:
            for name, key in _BY_METER.items():
                fixed[name][rows] = getattr(tariff, key)
            for number, tier in enumerate(tariff.tiers):
                tiers[0, rows, number], tiers[1, rows, number] = tier.above_kwh, tier.extra_per_kwh
        self._fixed = fixed | {"tier_kwh": tiers[0], "tier_per_kwh": tiers[1]}
        shares, self._participation = keys.sharing.participation if keys.sharing else {}, np.zeros(count)
        self._participation[: len(topology.hosts)] = [
            self.own_suppliers * shares.get(host.name, 1.0) for host in topology.hosts
        ]

    def prices(self, window: Window) -> tuple[Floats, Floats]:
        """By meter, what its own supplier pays for a kWh, and all that one costs it."""
        buy, sell, fee = self._prices(window)
        return sell, (1 + self._fixed["vat_share"][:, None]) * (buy + fee)

    def over(self, window: Window, billed: Network, outside: Flags | None, *, to_plan: bool) -> Contracts:
        """`outside` marks the meters that take no part in the community."""
        shape, steps = (len(self._participation), window.steps), slice(window.start, window.stop)
        (standing, overlap_kw, keys), stretch = np.zeros((3, *shape)), np.ones(shape)
        period, band = np.full(shape, -1), np.zeros(shape, dtype=np.int64)
        for (tariff, rows), bands in zip(self._tariffs, self._bands, strict=True):
            of_step, edges, _ = billing_periods(self._axis, tariff.billing_period)
            period[rows], standing[rows] = of_step[steps], tariff.standing_per_day * self._days[steps]
            band[rows] = bands[0][steps] if bands else 0
            if to_plan:
                first, end = np.maximum(edges[of_step[steps]], window.start), edges[of_step[steps] + 1]
                stretch[rows] = (end - first) / (np.minimum(end, window.stop) - first)
        for meter, device in self._registers:
            overlap_kw[meter] += device.overlap_kw(window)
        for meter, key in self._keys:
            keys[meter] = window.all_known().read(key)
        buy, sell, fee = self._prices(window)
        participation = self._participation if outside is None else self._participation * ~outside
        supply = Supply(
            buy,
            sell,
            fee,
            standing,
            overlap_kw,
            keys,
            period,
            band,
            stretch,
            **self._fixed,
            participation=participation,
        )
        level = float(np.maximum(np.abs(buy) + fee, np.abs(sell))[period >= 0].mean()) or float(
            billed.price_level.max()
        )
        group = np.unique(billed.root_of_meter, return_inverse=True)[1]
        return Contracts(window.step_h, supply, self.so_far, group, self.own_suppliers, self._scheme(window), level)

    def _prices(self, window: Window) -> Floats:
        """Import, export and the network fee. They are zero where the coupling point is billed."""
        buy, sell, fee = prices = np.zeros((3, len(self._participation), window.steps))
        for (tariff, rows), bands in zip(self._tariffs, self._bands, strict=True) if self.own_suppliers else ():
            buy[rows] = window.cut(tariff.import_per_kwh.values) if bands else window.read(tariff.import_per_kwh)
            sell[rows] = window.cut(bands[1]) if bands else window.read(tariff.export_per_kwh)
            fee[rows] = window.read(tariff.network_fee_per_kwh)
        return prices

    def _scheme(self, window: Window) -> Scheme | None:
        if (sharing := self._sharing) is None:
            return None
        interval = np.arange(window.start, window.stop) // ((sharing.interval or self._axis.step) // self._axis.step)
        price, fee, premium = map(window.by_step, (sharing.price_per_kwh, sharing.fee_per_kwh, sharing.premium_per_kwh))
        return Scheme(
            sharing.rule, *sharing.rounding, interval - interval[0],
            sharing.receiver_exports, price, fee, premium, sharing.givers_premium_share, sharing.virtual,
        )  # fmt: skip


def _bands(tariff: Tariff, axis: TimeAxis) -> tuple[Ints, Floats]:
    """For net metering: each step's band of equal import prices in its period, and the band's mean export price."""
    buy, sell = (np.broadcast_to(price.values, axis.steps) for price in (tariff.import_per_kwh, tariff.export_per_kwh))
    band, mean = np.zeros(axis.steps, dtype=np.int64), np.zeros(axis.steps)
    for first, stop in pairwise(billing_periods(axis, tariff.billing_period).edges):
        band[first:stop] = own = np.unique(buy[first:stop], return_inverse=True)[1]
        mean[first:stop] = (np.bincount(own, sell[first:stop]) / np.bincount(own))[own]
    return band, mean
