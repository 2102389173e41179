"""What the books need of a period that the households lived alone. All its tables would be as large as the run's."""

from typing import NamedTuple

from ...common.arrays import Floats
from ...scenarios.schema import Scenario
from ..period import Billed
from . import metering
from .footprint import footprints


class Alone(NamedTuple):
    bill: Floats
    imbalance: Floats
    """Those two are by member and step."""
    footprints: dict[str, Floats]
    shortfalls: metering.Shortfalls
    gap: float
    bill_error: float

    @classmethod
    def of(cls, billed: Billed, scenario: Scenario) -> "Alone":
        (period, accounts), team = billed, scenario.team
        of_members = footprints(scenario.keys.tariff, period, accounts.power_kw), metering.shortfalls(period)
        gap = metering.clearing(period, team).gap
        return cls(accounts.bill, accounts.imbalance, *of_members, gap, float(team.max(period.bill_error)))
