from pydantic import ValidationInfo, field_validator

from ...common.keys import NonNegative
from ...series.window import Window
from ..parts import Part
from .base import check_order
from .storage import Storage


class HeatStore(Storage):
    """A buffer for heat. By rule it takes its heat network's surplus, and gives heat before a boiler does."""

    initial_kwh: NonNegative = 0.0
    """What it holds at the start."""

    @field_validator("initial_kwh")
    @classmethod
    def _within_capacity(cls, value: float, info: ValidationInfo) -> float:
        return check_order(info, value, at_most="capacity_kwh")

    def parts(self, window: Window) -> list[Part]:
        return [self.plain_store(carrier="heat", rule_balances="community", initial_kwh=self.initial_kwh, low_kwh=0.0)]
