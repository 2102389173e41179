"""The models of battery ageing. To add one, write its file and list it here."""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from ...common.keys import kind_of
from .base import Ageing
from .calendar_depth import CalendarDepth
from .charge_bands import ChargeBands
from .per_kwh import PerKwh
from .rainflow import Rainflow

MODELS: dict[str, type[Ageing]] = {
    "per_kwh": PerKwh,
    "calendar_depth": CalendarDepth,
    "rainflow": Rainflow,
    "charge_bands": ChargeBands,
}


def _as_model(given: Any) -> Ageing:
    if isinstance(given, Ageing):
        return given
    return kind_of(given, "model", MODELS, "{model: rainflow, replacement_per_kwh: 400}").model_validate(given)


AnyAgeing = Annotated[SerializeAsAny[Ageing], BeforeValidator(_as_model)]
