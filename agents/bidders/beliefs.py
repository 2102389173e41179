"""What bidders expect of an auction's prices, as chances over a ladder from the export to the import price."""

from typing import NamedTuple, Self

import numpy as np

from ...common.arrays import Floats

RUNGS = 11


def on_ladder(price: Floats, sell: Floats, buy: Floats) -> Floats:
    """Chances with this price as their mean, on one more axis. A price beyond the tariff counts as the tariff."""
    spread = buy - sell
    share = np.divide(price - sell, spread, out=np.zeros(np.broadcast(price, spread).shape), where=spread > 0)
    return np.maximum(1 - np.abs(share.clip(0, 1)[..., None] * (RUNGS - 1) - np.arange(RUNGS)), 0)


class Beliefs(NamedTuple):
    """By bidder, step and rung, the chance of getting that price."""

    selling: Floats
    buying: Floats

    @classmethod
    def in_the_tariff(cls, bidders: int, steps: int) -> Self:
        selling, buying = np.zeros((2, bidders, steps, RUNGS))
        selling[..., 0] = buying[..., -1] = 1.0
        return cls(selling, buying)

    def means(self, sell: Floats, buy: Floats) -> tuple[Floats, Floats]:
        """Nobody expects to sell dearer than it buys, unless the tariff has it so."""
        selling, buying = (chance @ np.linspace(0, 1, RUNGS) for chance in self)
        middle, spread = (selling + buying) / 2, np.maximum(buy - sell, 0)
        return sell + np.minimum(selling, middle) * spread, buy - (1 - np.maximum(buying, middle)) * spread
