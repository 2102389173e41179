"""The `population` block of a scenario."""

import re
from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ValidationInfo, field_validator, model_validator

from ...agents.member_keys import AgentName, Behaviour, BidderName, own_classes
from ...boundary.tariff_keys import OwnTariff
from ...common.arrays import Floats
from ...common.keys import Count, Keys, Name, NonNegative, Parameters, Positive, Share
from ...common.own_code import check_parameters


class Spread(Keys):
    """A size that is drawn between two bounds. A plain number gives everybody the same size."""

    min: NonNegative
    """The smallest size."""
    max: NonNegative
    """The largest size."""
    mode: NonNegative | None = None
    """The likeliest size, of a triangular distribution. Without it all sizes are equally likely."""

    @model_validator(mode="before")
    @classmethod
    def _accept_number(cls, given: Any) -> Any:
        if isinstance(given, dict | Spread):
            return given
        if isinstance(given, bool) or not isinstance(given, int | float) or not 0 <= given < float("inf"):
            raise ValueError(f"expected a number of 0 or more, or {{min: ..., max: ...}}, got {given!r}")
        return {"min": given, "max": given}

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"expected min to be at most max, got min {self.min:g} and max {self.max:g}")
        if self.mode is not None and not self.min <= self.mode <= self.max:
            raise ValueError(f"expected mode from {self.min:g} to {self.max:g}, got {self.mode:g}")
        return self

    def at(self, quantile: Floats) -> Floats:
        width = self.max - self.min
        if self.mode is None:
            return self.min + quantile * width
        rising = self.min + np.sqrt(quantile * width * (self.mode - self.min))
        falling = self.max - np.sqrt((1 - quantile) * width * (self.max - self.mode))
        return np.where(quantile * width < self.mode - self.min, rising, falling)


def _refuse_zero(spread: Spread) -> Spread:
    if spread.min == 0:
        raise ValueError("expected a size above 0")
    return spread


PositiveSpread = Annotated[Spread, AfterValidator(_refuse_zero)]


def holiday_bounds(holiday: str) -> tuple[date, date]:
    """The first and last day of `MM-DD..MM-DD` or `MM-DD`, in a leap year."""
    problem = f"expected a day such as 05-01 or days such as 07-15..08-25 (month first), got {holiday!r}"
    if not re.fullmatch(r"\d\d-\d\d(\.\.\d\d-\d\d)?", holiday):
        raise ValueError(problem)
    try:
        return date.fromisoformat(f"2016-{holiday[:5]}"), date.fromisoformat(f"2016-{holiday[-5:]}")
    except ValueError:
        raise ValueError(problem) from None


def _check_holiday(holiday: str) -> str:
    holiday_bounds(holiday)
    return holiday


Holiday = Annotated[str, AfterValidator(_check_holiday)]


class HouseholdType(Keys):
    """A kind of household. Its name becomes the tag `type` of its members."""

    weight: NonNegative = 1
    """How common the type is, relative to the weights of the others. 0 leaves it out."""
    residents: Positive = 2
    """The people who use hot water."""
    annual_kwh: Spread = Spread(min=2200, max=3800)
    """The electricity used in a year, without water heater and car."""
    pv_share: Share | None = None
    """Takes the place of the population's share, for the homes of this type."""
    battery_share: Share | None = None
    """Likewise."""
    water_heater_share: Share | None = None
    """Likewise."""
    ev_share: Share | None = None
    """Likewise."""


class Contract(Keys):
    """A tariff that some of the homes have. Its name becomes their tag `contract`."""

    share: Share
    """The share of homes with it."""
    tariff: OwnTariff
    """The terms that differ from the community's."""


def _laid_over(default: Any, given: Any) -> Any:
    """`given`, with the keys that it leaves out taken from `default` at every depth."""
    if isinstance(default, BaseModel):
        default = dict(default)
    if not (isinstance(default, dict) and isinstance(given, dict)):
        return given
    return default | {key: _laid_over(default.get(key), value) for key, value in given.items()}


class Population(Keys):
    """Members that are drawn instead of listed. Every default is an assumption for a German suburb."""

    households: Count = 25
    """The number of homes, named `home-1`, `home-2` and so on."""
    schools: Count = 0
    """The number of schools, named `school-1` and so on."""

    pv_share: Share = 0.6
    """The share of homes with PV."""
    battery_share: Share = 0.5
    """The share of the homes with PV that also have a battery."""
    water_heater_share: Share = 0.4
    """The share of homes with an electric hot-water tank."""
    ev_share: Share = 0.4
    """The share of homes with an electric car. `car-7` charges behind the meter of `home-7`."""
    v2g_share: Share = 0.3
    """The share of the cars that can discharge (vehicle-to-grid)."""

    behaviour_shares: dict[Behaviour, Share] = {}  # noqa: RUF012
    """The share of homes with each behaviour, such as `{rule_based: 0.2, outside: 0.1}`. The rest optimise."""
    bidder_shares: dict[BidderName, Share] = {}  # noqa: RUF012
    """The share of homes with each way of bidding in an auction. The rest are truthful."""
    agent_shares: dict[AgentName, Share] = {}  # noqa: RUF012
    """The share of homes with each [agent of your own](extending.md#an-agent). Their cars keep the plain one."""
    contracts: dict[Name, Contract] = {}  # noqa: RUF012
    """Tariffs by name, each for a share of the homes. The rest have the community's."""
    school_tariff: OwnTariff | None = None
    """The terms of the schools that differ from the community's."""
    parameters: Parameters | None = None
    """The [parameters](extending.md#parameters) of those agents, and of bidders of your own."""
    comfort_factor: Positive = 0.5
    """That of the `price_sensitive` homes."""
    withheld_share: Share = 0.5
    """That of the `strategic` homes and their cars."""
    cost_factor: Positive = 1.0
    """That of the `strategic` homes and their cars."""

    household_types: dict[Name, HouseholdType] = {  # noqa: RUF012 (pydantic copies defaults)
        "single": HouseholdType(weight=0.2, residents=1, annual_kwh=Spread(min=1400, max=2600)),
        "couple": HouseholdType(weight=0.4, residents=2, annual_kwh=Spread(min=2200, max=3800)),
        "family": HouseholdType(weight=0.4, residents=4, annual_kwh=Spread(min=3200, max=5600)),
    }
    """The types of household by name. Entries change or add to `single`, `couple` and `family`."""

    pv_kwp: PositiveSpread = Spread(min=4, max=10)
    """The size of a home's PV."""
    pv_kwh_per_kwp: Positive = 950
    """The yearly yield of PV, as a mean over the roofs. SimBench's own is 650."""
    battery_kwh: PositiveSpread = Spread(min=5, max=12)
    """The capacity of a home's battery."""
    hot_water_kwh_per_day: Positive = 1.5
    """The heat that one resident draws as hot water on an average day. Tanks are sized to suit."""
    ev_battery_kwh: PositiveSpread = Spread(min=45, max=80)
    """The capacity of a car's battery."""
    ev_charge_kw: PositiveSpread = Spread(min=11, max=11)
    """The power of a car's charger, in both directions if it can discharge."""
    ev_km_per_year: Spread = Spread(min=8000, max=18000)
    """The distance that a car covers in a year. All of it is charged at home."""

    school_annual_kwh: Spread = Spread(min=30000, max=50000)
    """The electricity that a school uses in a year."""
    school_pv_kwp: Spread = Spread(min=30, max=30)
    """The size of a school's PV. 0 means none."""
    school_battery_kwh: Spread = Spread(min=0, max=0)
    """The capacity of a school's battery. 0 means none."""
    school_holidays: tuple[Holiday, ...] = ("12-23..01-06", "03-25..04-05", "07-15..08-25", "10-21..11-01")
    """The days on which schools close each year, as `MM-DD` or `MM-DD..MM-DD` with both ends included."""

    @model_validator(mode="before")
    @classmethod
    def _keep_nested_defaults(cls, given: Any) -> Any:
        """Let `--set population.pv_kwp.max=15` change that one value."""
        if not isinstance(given, dict):
            return given
        defaults = {key: field.default for key, field in cls.model_fields.items()}
        return {key: _laid_over(defaults.get(key), value) for key, value in given.items()}

    @field_validator("parameters")
    @classmethod
    def _suit_the_classes(cls, given: Parameters | None, info: ValidationInfo) -> Parameters | None:
        if {"agent_shares", "bidder_shares"} <= info.data.keys():
            check_parameters(given, own_classes(info.data["agent_shares"], info.data["bidder_shares"]))
        return given

    @field_validator("behaviour_shares", "bidder_shares", "agent_shares")
    @classmethod
    def _check_shares(cls, shares: dict[str, float]) -> dict[str, float]:
        if sum(shares.values()) > 1 + 1e-9:
            raise ValueError(f"expected shares that add up to at most 1, got {sum(shares.values()):g}")
        return shares

    @field_validator("contracts")
    @classmethod
    def _check_contracts(cls, contracts: dict[str, Contract]) -> dict[str, Contract]:
        cls._check_shares({name: contract.share for name, contract in contracts.items()})
        return contracts

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if not any(household_type.weight for household_type in self.household_types.values()):
            raise ValueError("expected a weight above 0 for at least one of household_types")
        return self
