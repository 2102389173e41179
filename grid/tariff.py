"""What the supplier charges: for the net flow at the coupling point, or to each meter under its own contract."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ..boundary.tariff_keys import OwnTariff, Peak, Tiers
from ..common.arrays import Flags, Floats
from ..common.keys import Keys, NonNegative, Share
from ..series.billing_periods import MONTH, BillingPeriod
from ..series.field import ZERO, Co2Series, CostSeries, FactorSeries, PriceSeries, Series
from ..series.window import Window


class Tariff(Keys):
    """The prices. Money has no fixed currency."""

    import_per_kwh: PriceSeries
    """The price of net import at the coupling point."""
    export_per_kwh: PriceSeries = ZERO
    """What net export at the coupling point earns."""
    network_fee_per_kwh: CostSeries = ZERO
    """Paid on what each member draws at its meter, from the grid or from a neighbour."""
    peak: Peak | None = None
    """A surcharge on import above a threshold."""
    billing_period: BillingPeriod = MONTH
    """`month`, by the local calendar, or a length of time that counts from the start of the run."""
    standing_per_day: NonNegative = 0.0
    """A fixed charge for each meter."""
    capacity_per_kw: NonNegative = 0.0
    """The charge on a meter's highest draw in a step of each billing period. It is not prorated."""
    capacity_min_kw: NonNegative = 0.0
    """The least draw that the capacity charge is due on."""
    tiers: Tiers = Field(default_factory=list)
    """Higher prices for what a meter buys from its supplier in a billing period beyond thresholds."""
    net_metering: bool = False
    """Whether a meter's feed-in is set off against what it buys at the same import price in the billing period."""
    credit_capped: bool = False
    """Whether a meter's feed-in earns, in each billing period, no more than the energy that it buys costs."""
    vat_share: Share = 0.0
    """The rate of VAT on all charges, such as 0.21. Income, and payments between members, bear none."""
    currency: Annotated[str, Field(min_length=1, max_length=8)] | None = None
    """A symbol for reports and statements, such as `€`."""
    import_co2_kg_per_kwh: Co2Series | None = None
    """What a kWh of import emits. Without this, CO2 is not counted."""
    export_co2_kg_per_kwh: Co2Series | None = None
    """The credit for a kWh of export. The default is none."""
    import_primary_per_kwh: FactorSeries | None = None
    """The primary energy in a kWh of import. Without this, primary energy is not counted."""
    export_primary_per_kwh: FactorSeries | None = None
    """The credit for a kWh of export. The default is none."""

    @model_validator(mode="after")
    def _check_credits(self) -> Self:
        for factor in ("co2_kg_per_kwh", "primary_per_kwh"):
            if getattr(self, f"export_{factor}") is not None and getattr(self, f"import_{factor}") is None:
                raise ValueError(f"expected import_{factor} too, since export_{factor} is given")
        return self

    @property
    def co2_factors(self) -> tuple[Series, Series] | None:
        """Those of import and of export."""
        return _factors(self.import_co2_kg_per_kwh, self.export_co2_kg_per_kwh)

    @property
    def primary_factors(self) -> tuple[Series, Series] | None:
        return _factors(self.import_primary_per_kwh, self.export_primary_per_kwh)

    def overridden(self, own: OwnTariff | None) -> "Tariff":
        return self if own is None else self.model_copy(update={key: value for key, value in own if value is not None})

    @property
    def is_by_meter(self) -> bool:
        """Whether it has terms that only a supplier who bills each meter could apply."""
        return bool(self.tiers or self.net_metering or self.credit_capped or self.vat_share)

    def peak_of(self, payer: str) -> Peak:
        """The surcharge on the `community` or on each `member`, which may be zero."""
        return self.peak if self.peak and self.peak.applies_to == payer else _NO_PEAK

    def prices(self, window: Window, roots: int) -> "Prices":
        peak = self.peak_of("community")
        series = (self.export_per_kwh, self.import_per_kwh, peak.extra_per_kwh, peak.threshold_kw)
        sell, buy, extra, threshold_kw = (np.full((roots, window.steps), window.read(entry)) for entry in series)
        return Prices(sell, buy, buy + extra, threshold_kw)

    def highest_price(self) -> float:
        """The most that a kWh can cost or earn at a meter, or 1 where all is free."""
        extra = (self.peak or _NO_PEAK).extra_per_kwh.values
        drawn = np.abs(self.import_per_kwh.values) + self.network_fee_per_kwh.values + extra
        drawn = (1 + self.vat_share) * (drawn + sum(tier.extra_per_kwh for tier in self.tiers))
        return float(max(np.max(drawn), np.max(np.abs(self.export_per_kwh.values)))) or 1.0


_NO_PEAK = Peak(threshold_kw=ZERO, extra_per_kwh=ZERO)


def _factors(imported: Series | None, exported: Series | None) -> tuple[Series, Series] | None:
    return None if imported is None else (imported, exported or ZERO)


class Prices(NamedTuple):
    """The tariff's three stretches: export, import, and import above the threshold. One row a coupling point."""

    sell: Floats
    buy: Floats
    buy_peak: Floats
    threshold_kw: Floats

    def cost_per_h(self, flow_kw: Floats) -> Floats:
        sell, buy, buy_peak, threshold_kw = (table[:, : flow_kw.shape[1]] for table in self)
        return np.where(flow_kw < 0, sell, buy) * flow_kw + (buy_peak - buy) * np.maximum(flow_kw - threshold_kw, 0)

    def marginal(self, flow_kw: Floats) -> Floats:
        """The price of the last kWh. At zero flow, the middle of the two prices."""
        sell, buy, buy_peak, threshold_kw = (table[:, : flow_kw.shape[1]] for table in self)
        importing = np.where(flow_kw > threshold_kw, buy_peak, buy)
        return np.where(np.abs(flow_kw) < 1e-9, (sell + buy) / 2, np.where(flow_kw < 0, sell, importing))

    def convex_hull(self, low_kw: Floats, high_kw: Floats) -> "Prices":
        """Where export earns more than import costs: the steepest convex prices, for flows between the limits."""
        widths = (-low_kw, np.minimum(self.threshold_kw, high_kw), np.maximum(high_kw - self.threshold_kw, 0))
        below_peak = (self.sell * widths[0] + self.buy * widths[1]) / np.maximum(widths[0] + widths[1], 1e-12)
        below_peak = np.where(widths[0] + widths[1] > 0, below_peak, self.buy)
        overall = below_peak + (self.buy_peak - below_peak) * widths[2] / np.maximum(sum(widths), 1e-12)
        merged = np.minimum(below_peak, overall)
        inverted = self.sell > self.buy
        sell, buy = np.where(inverted, merged, self.sell), np.where(inverted, merged, self.buy)
        return Prices(sell, buy, np.maximum(self.buy_peak, buy), self.threshold_kw)

    def sided(self, exporting: Flags) -> "Prices":
        """Convex prices that are right on the chosen side of zero, and too high on the other."""
        buy = np.where(exporting, np.maximum(self.sell, self.buy), self.buy)
        return Prices(np.minimum(self.sell, buy), buy, np.maximum(self.buy_peak, buy), self.threshold_kw)
