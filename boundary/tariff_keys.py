"""The blocks of a tariff that both a member and the community can have."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator

from ..common.keys import Keys, NonNegative, Share, one_of
from ..series.billing_periods import BillingPeriod
from ..series.field import CostSeries, PowerSeries, PriceSeries


class Peak(Keys):
    """A surcharge on import above a threshold."""

    threshold_kw: PowerSeries
    """The power from which the surcharge applies."""
    extra_per_kwh: CostSeries
    """The surcharge on each kWh imported above the threshold."""
    applies_to: Annotated[str, one_of(("community", "member"))] = "community"
    """`community` shares one threshold at the coupling point. With `member`, each meter has it for what it draws."""


class OwnPeak(Peak):
    """A surcharge on what a member's meter draws above a threshold."""

    applies_to: Annotated[str, one_of(("member",))] = "member"
    """Always `member`."""


class Tier(Keys):
    """A higher price for what a meter buys from its supplier in a billing period beyond a threshold."""

    above_kwh: NonNegative
    """The threshold."""
    extra_per_kwh: NonNegative
    """What each kWh beyond it costs on top of the import price and of the tiers before it."""


def _in_order(tiers: list[Tier]) -> list[Tier]:
    for lower, higher in pairwise(tiers):
        if higher.above_kwh <= lower.above_kwh:
            raise ValueError(
                f"expected tiers in rising order of above_kwh, got {higher.above_kwh:g} after {lower.above_kwh:g}"
            )
    return tiers


Tiers = Annotated[list[Tier], AfterValidator(_in_order)]


class OwnTariff(Keys):
    """A member's [own contract](tariffs.md#a-contract-for-each-member). Each key takes the place of the community's."""

    import_per_kwh: PriceSeries | None = None
    """What its supplier charges."""
    export_per_kwh: PriceSeries | None = None
    """What its supplier pays."""
    network_fee_per_kwh: CostSeries | None = None
    """Paid on what its meter draws."""
    peak: OwnPeak | None = None
    """A surcharge on what its meter draws above a threshold."""
    billing_period: BillingPeriod | None = None
    """As in the community's `tariff`, like all that follow."""
    standing_per_day: NonNegative | None = None
    """The fixed charge."""
    capacity_per_kw: NonNegative | None = None
    """The charge on each period's highest draw."""
    capacity_min_kw: NonNegative | None = None
    """The least draw that is charged for."""
    tiers: Tiers | None = None
    """Higher prices beyond thresholds. `[]` means none."""
    net_metering: bool | None = None
    """Whether feed-in is set off against purchases over the period."""
    credit_capped: bool | None = None
    """Whether feed-in earns no more than the period's energy costs."""
    vat_share: Share | None = None
    """The rate of VAT."""
