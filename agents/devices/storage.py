import math
from typing import Any

from pydantic import Field

from ...common.keys import Efficiency, NonNegative
from ..parts import Store
from .base import Device


class Storage(Device):
    """What batteries and heat stores have in common. A battery's powers are those on its AC side."""

    capacity_kwh: NonNegative
    """The most that it holds."""
    charge_kw: NonNegative
    """The highest charging power."""
    discharge_kw: NonNegative | None = None
    """The highest discharging power. The default is `charge_kw`."""
    charge_efficiency: Efficiency = 1.0
    """The share of the energy taken that is stored."""
    discharge_efficiency: Efficiency = 1.0
    """The share of the stored energy that is given."""
    self_discharge_per_h: NonNegative = Field(0.0, lt=1)
    """The share of its energy that it loses in an hour at rest."""
    wear_per_kwh: NonNegative = 0.0
    """The cost of each kWh given."""

    state_unit = "kWh"

    def plain_store(self, **further: Any) -> Store:
        return Store(
            high_kwh=self.capacity_kwh,
            charge_kw=self.charge_kw,
            discharge_kw=self.charge_kw if self.discharge_kw is None else self.discharge_kw,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            loss_per_h=-math.log1p(-self.self_discharge_per_h),
            discharge_cost_per_kwh=self.wear_per_kwh,
            **further,
        )
