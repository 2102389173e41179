"""A fleet's costs in other units: weighted by a future's probability, or by a goal other than money."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Values
from .fleet import Customs, Fleet
from .parts import Convex, Formulation


def scaled(table: Any, factor: Values, *fields: str) -> Any:
    """A named tuple of arrays, with these fields times `factor`."""
    return table._replace(**{field: factor * getattr(table, field) for field in fields})


def scaled_customs(customs: Customs, factor: float) -> Customs:
    parts = [replace(part, formulate=partial(_scaled_formulation, part, factor)) for part in customs.part]
    return customs._replace(part=np.array(parts, dtype=object))


def _scaled_formulation(part: Convex, factor: float, power_kw: Any, state: float) -> Formulation:
    constraints, cost, states = part.formulate(power_kw, state)
    return Formulation(constraints, factor * cost, states)


def with_costs_scaled(fleet: Fleet, factor: float) -> Fleet:
    """Every cost and penalty times `factor`."""
    if factor == 1:
        return fleet
    of_stores = ("charge_per_kwh", "discharge_per_kwh", "hinge_per_kwh", "end_per_kwh", "shortfall_per_kwh")
    return replace(
        fleet,
        stores=scaled(fleet.stores, factor, *of_stores),
        flows=scaled(fleet.flows, factor, "cost_per_kwh", "stop_per_kw"),
        meters=scaled(fleet.meters, factor, "fee_per_kwh", "peak_per_kwh"),
        customs=scaled_customs(fleet.customs, factor),
    )
