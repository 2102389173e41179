"""What every device has in common."""

from abc import abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np
from pydantic import Field, ValidationInfo

from ...common.arrays import Floats, Values
from ...common.keys import Keys, Name
from ...series.axis import TimeAxis
from ...series.field import Series
from ...series.window import Window
from ..parts import Part
from .investment import Investment


class Assessor(Protocol):
    """Keeps the exact account of a store whose plans use a simpler cost."""

    life_used: float
    """The share of its life that the store has used so far."""

    def cost(self, window: Window, level_kwh: Floats, power_kw: Floats) -> Floats:
        """All that the device cost in each of the next steps. `level_kwh` begins with the level before them."""


class Device(Keys):
    """A device is its scenario keys and one method that states its physics."""

    type: str
    """The kind of device."""
    name: Name | None = None
    """Its name in the results. The default is its type, numbered from the second one on."""
    invest: Investment | None = Field(None, exclude=True)
    """Makes it an option, whose size `wattpool size` chooses."""

    generates: ClassVar[bool] = False
    """Whether its output counts as local generation."""
    state_unit: ClassVar[str] = ""

    @abstractmethod
    def parts(self, window: Window) -> list[Part]:
        """The device's physics and costs over the window: always the same kinds of part, in the same order."""

    @property
    def partner(self) -> str | None:
        """The name of another device of its member, whose physics it has a say in."""
        return None

    def couple(self, parts: list[Part], window: Window) -> None:
        """Change the parts of that partner."""

    def assessor(self, axis: TimeAxis) -> Assessor | None:
        """A fresh assessor, if the costs of its parts are only a plan's stand-in for the real ones."""
        return None

    def presence(self) -> Values:
        """Over the whole run, above 0 while the device is connected. Its changes are arrivals and departures."""
        return 1.0


def check_order(info: ValidationInfo, value: Any, *, at_least: str = "", at_most: str = "") -> Any:
    """For field validators: refuse a value on the wrong side of an earlier key of the same device."""
    other = info.data.get(at_least or at_most)
    if other is None or value is None:
        return value
    own, bound = (entry.values if isinstance(entry, Series) else entry for entry in (value, other))
    wrong = own < bound if at_least else own > bound
    if wrong is not False and np.any(wrong):  # two plain numbers need no NumPy
        got, limit = (np.extract(wrong, np.broadcast_to(entry, np.shape(wrong)))[0] for entry in (own, bound))
        side = f"at least {at_least}" if at_least else f"at most {at_most}"
        raise ValueError(f"expected {side} ({limit:g}), got {got:g}{info.context.where(wrong) if info.context else ''}")
    return value
