"""The scenario's `sharing` block."""

from typing import Annotated, Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from ...common.keys import Keys, Name, Positive, PositiveCount, Share, one_of
from ...series.durations import Duration, format_duration
from ...series.field import ZERO, CostSeries, PriceSeries, Series, ShareSeries
from .allocation import KEYS_TOLERANCE, SHARING_RULES


class Sharing(Keys):
    """Each meter keeps its supplier, and the network operator [allocates shared energy](sharing.md) by a rule."""

    rule: Annotated[str, one_of(SHARING_RULES)]
    """`pro_rata`, `keys`, `relative_keys` or `optimal_keys`."""
    keys: dict[Name, ShareSeries] | None = None
    """By member, its share of what the others feed in. They add up to at most 1. The default is equal shares for all
    meters that are not of kind `plant`."""
    rounds: PositiveCount = 1
    """For `keys`: how often what is left is offered again."""
    quantum_kwh: Positive | None = None
    """For `keys`: each offer is rounded down to a multiple of this."""
    interval: Duration | None = None
    """The netting interval, over which draw and feed-in are added up before they are matched. By default a step."""
    unused_share: Annotated[str, one_of(("giver", "receiver"))] = "giver"
    """Who exports a share that is not used. A `receiver` pays the price for all of its share, and is credited for the
    rest by its own supplier."""
    participation: dict[Name, Share] = {}  # noqa: RUF012
    """By member, the share of its draw and of its feed-in that takes part. The default is 1."""
    price_per_kwh: PriceSeries = ZERO
    """What the receiver of a shared kWh pays its giver."""
    fee_per_kwh: CostSeries = ZERO
    """What the receiver pays the network for a shared kWh, in place of `network_fee_per_kwh`."""
    premium_per_kwh: CostSeries = ZERO
    """What the state pays for each shared kWh."""
    givers_premium_share: Share = 0.0
    """The part of that premium that goes to the givers. The receivers get the rest."""
    virtual: bool = False
    """If true, suppliers go on billing all that each meter draws and feeds in, and these terms come on top."""

    @field_validator("keys")
    @classmethod
    def _add_up(cls, keys: dict[str, Series] | None, info: ValidationInfo) -> dict[str, Series] | None:
        if keys is not None and info.context:
            total = sum((key.values for key in keys.values()), 0.0)
            if np.any(wrong := total > 1 + KEYS_TOLERANCE):
                got = f"{np.extract(wrong, total)[0]:.7g}{info.context.where(wrong)}"
                raise ValueError(f"expected keys that add up to at most 1, got {got}")
            if not np.any(total):
                raise ValueError("expected a key above 0 for at least one member")
        return keys

    @field_validator("interval")
    @classmethod
    def _fits_the_clock(cls, interval: Duration | None, info: ValidationInfo) -> Duration | None:
        if interval is not None and info.context:
            axis, length = info.context.axis, format_duration(interval)
            if interval % axis.step:
                raise ValueError(f"expected a whole number of steps of {format_duration(axis.step)}, got {length}")
            start = axis.start.tz_localize(None)
            if interval > axis.step and (start - start.normalize()) % interval:
                raise ValueError(f"intervals of {length} count from midnight, so the run cannot start at {start:%H:%M}")
        return interval

    @model_validator(mode="after")
    def _offers_once(self) -> Self:
        if self.receiver_exports and (self.rounding[0] > 1 or self.virtual):
            raise ValueError("unused_share: receiver needs one round of keys that is not virtual")
        return self

    @property
    def rounding(self) -> tuple[int, float | None]:
        """The rounds and the quantum, which only the rule `keys` has."""
        return (self.rounds, self.quantum_kwh) if self.rule == "keys" else (1, None)

    @property
    def receiver_exports(self) -> bool:
        """Under the other rules, no share goes unused."""
        return self.unused_share == "receiver" and self.rule in ("keys", "relative_keys")
