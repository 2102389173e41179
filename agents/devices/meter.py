import numpy as np

from ...common.arrays import Values
from ...series.field import ZERO, PowerSeries
from ...series.window import Window
from ..parts import Flow, Part
from .base import Device


class Meter(Device):
    """The two registers of a meter, as a network operator exports them. Nothing behind them is known or planned."""

    draw_kw: PowerSeries = ZERO
    """What it drew."""
    feed_kw: PowerSeries = ZERO
    """What it fed in, as a positive number. Both can be above zero in one step, and are billed without netting."""

    generates = True

    def overlap_kw(self, window: Window) -> Values:
        """What both registers show besides the net flow."""
        return np.minimum(window.read(self.draw_kw), window.read(self.feed_kw))

    def parts(self, window: Window) -> list[Part]:
        net_kw = window.read(self.draw_kw) - window.read(self.feed_kw)
        fed_kw = np.minimum(net_kw, 0)
        return [
            Flow(0.0, net_kw - fed_kw, priority=1.0),
            Flow(fed_kw, 0.0, free_kw=fed_kw, priority=1.0, rule_share=0.0),
        ]
