from typing import Literal

import numpy as np
from pydantic import ValidationInfo, field_validator

from ...common.keys import NonNegative
from ...series.axis import TimeAxis
from ...series.field import EnergyLevel, values_of
from ...series.window import Window
from ..ageing import AnyAgeing
from ..ageing.base import AgeingAssessor, Pack
from ..parts import Part, Store
from .base import Assessor, check_order
from .storage import Storage


class Rechargeable(Storage):
    """What the batteries of buildings and of cars have in common."""

    min_kwh: NonNegative = 0.0
    """The least that it should hold."""
    initial_kwh: NonNegative | None = None
    """What it holds at the start. The default is halfway between the minimum and the capacity."""
    ageing: AnyAgeing | None = None
    """A model of its ageing, whose cost comes on top of `wear_per_kwh`."""

    @field_validator("min_kwh")
    @classmethod
    def _within_capacity(cls, value: float, info: ValidationInfo) -> float:
        return check_order(info, value, at_most="capacity_kwh")

    @property
    def pack(self) -> Pack:
        return Pack(self.capacity_kwh, float(np.min(values_of(self.min_kwh))))

    def parts(self, window: Window) -> list[Part]:
        return [self.store(window)]

    def assessor(self, axis: TimeAxis) -> Assessor | None:
        if self.ageing is None or self.capacity_kwh == 0:
            return None
        return AgeingAssessor(self.ageing.tally(self.pack), self.wear_per_kwh)

    def store(self, window: Window) -> Store:
        halfway_kwh = (float(np.ravel(values_of(self.min_kwh))[0]) + self.capacity_kwh) / 2
        initial_kwh = halfway_kwh if self.initial_kwh is None else self.initial_kwh
        store = self.plain_store(initial_kwh=initial_kwh, low_kwh=window.all_known().read(self.min_kwh))
        if self.ageing is not None and self.capacity_kwh > 0:
            self.ageing.add_stand_in(store, self.pack)
        return store


class Battery(Rechargeable):
    """A battery with its inverter, seen from the AC side. By rule it takes a surplus and covers a demand."""

    min_kwh: EnergyLevel = 0.0  # type: ignore[assignment]
    """The least that it should hold after each step, such as a reserve for outages."""
    may_export: bool = True
    """If false, it gives no more than is consumed behind its meter."""
    may_charge_from_grid: bool = True
    """If false, it takes no more than the surplus that is generated behind its meter."""
    rule: Literal["meter", "community"] = "meter"
    """Whose surplus and demand that is: its own meter's or, for a shared battery, the whole community's."""

    def store(self, window: Window) -> Store:
        store = super().store(window)
        store.rule_balances, store.may_export = self.rule, self.may_export
        store.may_charge_from_grid = self.may_charge_from_grid
        return store
