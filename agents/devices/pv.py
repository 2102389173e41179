from typing import Any, Self

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, ValidationInfo, model_serializer, model_validator

from ...common.keys import Name, NonNegative, Number, Share
from ...series.field import ZERO, PowerSeries, Series
from ...series.window import Window
from ..parts import Flow, Part, Store
from .base import Device
from .sunlight import Weather, kw_per_kwp

_FORMS = ({"power_kw"}, {"peak_kw", "kw_per_kwp"}, {"peak_kw", "weather"})
_OF_FORMS = set[str]().union(*_FORMS)
_WITH_WEATHER = {"tilt_deg", "azimuth_deg", "loss_share"}


class Pv(Device):
    """Solar generation: `power_kw`, or `peak_kw` with either `kw_per_kwp` or `weather`."""

    power_kw: PowerSeries = ZERO
    """The power available, as a positive number."""
    peak_kw: NonNegative | None = Field(None, exclude=True)
    """The size of the array."""
    kw_per_kwp: PowerSeries | None = Field(None, exclude=True)
    """The power available from each kW of that size."""
    weather: Weather | None = Field(None, exclude=True)
    """The weather from which to work out the power. It needs the `pvlib` extra."""
    tilt_deg: Number = Field(30.0, ge=0, le=90, exclude=True)
    """With `weather`: the slope, from 0 for level to 90 for upright."""
    azimuth_deg: Number | None = Field(None, ge=0, le=360, exclude=True)
    """With `weather`: where it faces, with 90 for east and 180 for south. The default is the equator."""
    loss_share: Share = Field(0.14, exclude=True)
    """With `weather`: what dirt, wiring and the inverter lose."""
    inverter_kw: NonNegative | None = Field(None, exclude=True)
    """The power at which the output is clipped."""
    battery: Name | None = None
    """The name of the member's battery that shares that inverter. It is coupled on the DC side, and so can take what
    the inverter would clip."""
    curtailable: bool = True
    """If false, it runs at any price. What a limit still cuts is reported as a shortfall."""

    generates = True

    @model_validator(mode="after")
    def _work_out_the_power(self, info: ValidationInfo) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if (form := given & _OF_FORMS) not in _FORMS:
            got = " and ".join(sorted(form)) or "none of them"
            raise ValueError(f"expected power_kw, or peak_kw with either kw_per_kwp or weather, got {got}")
        if self.weather is None and (unused := given & _WITH_WEATHER):
            raise ValueError(f"expected weather with {' and '.join(sorted(unused))}")
        if self.battery is not None and self.inverter_kw is None:
            raise ValueError("expected inverter_kw too, since a battery shares the inverter")
        power_kw = self.power_kw.values
        if self.peak_kw is not None and self.kw_per_kwp is not None:
            power_kw = self.peak_kw * self.kw_per_kwp.values
        elif self.peak_kw is not None and self.weather is not None and info.context:
            azimuth_deg = 180.0 * (self.weather.latitude_deg >= 0) if self.azimuth_deg is None else self.azimuth_deg
            shape = kw_per_kwp(self.weather, info.context.axis, self.tilt_deg, azimuth_deg, self.loss_share)
            power_kw = self.peak_kw * shape
        if self.inverter_kw is not None and self.battery is None:
            power_kw = np.minimum(power_kw, self.inverter_kw) if np.ndim(power_kw) else min(power_kw, self.inverter_kw)
        return self if power_kw is self.power_kw.values else self.model_copy(update={"power_kw": Series(power_kw)})

    @model_serializer(mode="wrap")
    def _with_shared_inverter(self, dump: SerializerFunctionWrapHandler) -> Any:
        """Any other inverter has been worked into the power."""
        return dump(self) | ({"inverter_kw": self.inverter_kw} if self.battery else {})

    @property
    def partner(self) -> str | None:
        return self.battery

    def couple(self, parts: list[Part], window: Window) -> None:
        """The battery gets the room that the PV leaves in the inverter, and the power that finds none as an inflow."""
        (store,), inverter_kw = parts, self.inverter_kw
        assert isinstance(store, Store) and inverter_kw is not None
        room_kw = inverter_kw - window.read(self.power_kw)
        clipped_kw = np.clip(-room_kw, 0, store.charge_kw)
        store.inflow_kw, store.spills_freely = store.charge_efficiency * clipped_kw, True
        store.charge_kw = np.minimum(store.charge_kw - clipped_kw, inverter_kw)
        store.discharge_kw = np.clip(room_kw, 0, store.discharge_kw)

    def parts(self, window: Window) -> list[Part]:
        power_kw = window.read(self.power_kw)
        if self.battery is not None and self.inverter_kw is not None:
            power_kw = np.minimum(power_kw, self.inverter_kw)
        output = Flow(low_kw=-power_kw, high_kw=0.0, rule_share=0.0)
        if not self.curtailable:
            output.free_kw, output.priority = output.low_kw, 1.0
        return [output]
