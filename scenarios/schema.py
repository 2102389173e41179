"""The scenario as a whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from ..agents.bidders import BIDDERS
from ..agents.bidders.own import plans
from ..agents.forecasts.forecast_keys import Forecasts
from ..agents.member_keys import MemberKeys
from ..common.arrays import Ints
from ..common.keys import Count, Keys, Name, one_of
from ..common.team import SOLO, Team
from ..grid.feeder import Feeder
from ..grid.grid_keys import Grid
from ..grid.shared_network import Ends
from ..grid.tariff import Tariff
from ..market.commitment.commitment_keys import Commitment
from ..market.contracts.sharing_keys import Sharing
from ..market.market_keys import LOST_LOAD_OVER_HIGHEST_PRICE, Market
from ..market.settlement.settlement_keys import Settlement
from ..series.axis import TimeAxis
from .ev_sessions import EvSessions
from .events import Event
from .formats import FORMAT, with_defaults_of_its_format
from .population import Population
from .sizing import Sizing
from .timing import Control, Time, longest_replan_days, whole_steps

PRICE_CAP_OVER_HIGHEST_PRICE = 2
LOST_LOAD_OVER_PEAK_PRICE = 10
BASELINES = ("alone", "rule_based", "truthful")


class Headcount(NamedTuple):
    members: int
    meters: int


class ScenarioKeys(Keys):
    """The top level of a scenario file."""

    format: Count
    """The version of the file format: 2, or 1 for [the earlier defaults](scenario-reference.md#formats)."""
    name: Name = "scenario"
    """The scenario's name. The default is the file's."""
    seed: Count = 0
    """Everything random derives from this."""
    time: Time
    """When the run takes place."""
    control: Control = Field(default_factory=Control)
    """How plans roll forward."""
    tariff: Tariff
    """The prices."""
    grid: Grid = Field(default_factory=Grid)
    """The connection and the feeder."""
    sharing: Sharing | None = None
    """A legal rule that allocates shared energy between meters that keep their own suppliers."""
    market: Market = Field(default_factory=Market)
    """How plans are made."""
    settlement: Settlement = Field(default_factory=Settlement)
    """How the cost is split."""
    baselines: list[Annotated[str, one_of(BASELINES)]] = Field(default_factory=lambda: list(BASELINES))
    """What the run is [compared with](markets.md#what-a-run-is-compared-with): any of `alone`, `rule_based` and
    `truthful`. The default is all three. The figures of one that is left out are null."""
    commitment: Commitment | None = None
    """A day-ahead commitment at the coupling point, with imbalance prices."""
    forecasts: Forecasts | None = None
    """What plans see of the future. Without this they see the truth."""
    events: list[Event] = Field(default_factory=list)
    """Outages, lowered limits and faults of communication."""
    sizing: Sizing | None = Field(None, exclude=True)
    """How `wattpool size` chooses what to build."""
    population: Population | None = None
    """Members drawn at random, on top of those listed."""
    ev_sessions: list[EvSessions] = Field(default_factory=list, exclude=True)
    """Logs of charging sessions, whose cars become members."""
    members: list[MemberKeys] = Field(default_factory=list)
    """The members, one by one or [by a pattern](data-files.md#many-members-from-one-entry)."""
    _headcount: Headcount | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _keeps_its_meaning(cls, data: Any) -> Any:
        return with_defaults_of_its_format(data)

    @field_validator("format")
    @classmethod
    def _readable(cls, version: int) -> int:
        if not 1 <= version <= FORMAT:
            hint = "; a newer wattpool may read it" if version > FORMAT else ""
            raise ValueError(f"expected {FORMAT} or 1, got {version}{hint}")
        return version

    @field_validator("commitment")
    @classmethod
    def _covers_whole_steps(cls, commitment: Commitment | None, info: ValidationInfo) -> Commitment | None:
        if commitment is not None and info.context:
            whole_steps(commitment.every, info.context.axis.step)
        return commitment

    @property
    def headcount(self) -> Headcount:
        """Of the whole community, also where `members` has only a part of it."""
        return self._headcount or Headcount(len(self.members), sum(member.home is None for member in self.members))

    def with_part(self, members: list[MemberKeys], whole: Headcount | None) -> "ScenarioKeys":
        keys = self.model_copy(update={"members": members})
        keys._headcount = whole
        return keys

    @property
    def bills_go_by_clearing(self) -> bool:
        """Under another objective, a commitment or own suppliers, they go by tariffs and not by a clearing."""
        return self.market.objective == "cost" and self.commitment is None and not self.has_own_suppliers

    @property
    def tariffs(self) -> list[Tariff]:
        """The community's, and that of each member that has its own."""
        return [self.tariff, *(self.tariff.overridden(member.tariff) for member in self.members if member.tariff)]

    @property
    def has_own_suppliers(self) -> bool:
        """Whether energy is billed at each meter, and not at the coupling point."""
        own = [member.tariff for member in self.members if member.tariff]
        if self.sharing or any(terms.import_per_kwh or terms.export_per_kwh for terms in own):
            return True
        if any(terms.is_by_meter for terms in self.tariffs):
            return True
        return "meter" in {device.type for member in self.members for device in member.devices}

    @property
    def has_external_members(self) -> bool:
        return any(member.external for member in self.members)

    @property
    def has_capacity_charges(self) -> bool:
        return any(terms.capacity_per_kw for terms in self.tariffs)

    @property
    def has_contracts(self) -> bool:
        """Whether anything is billed by the meter and the billing period."""
        return self.has_own_suppliers or any(terms.capacity_per_kw or terms.standing_per_day for terms in self.tariffs)

    def highest_price(self) -> float:
        """The most that a kWh can cost or earn at any meter, apart from a capacity charge."""
        of_sharing = (
            np.max(self.sharing.fee_per_kwh.values + self.sharing.premium_per_kwh.values) if self.sharing else 0
        )
        return max(terms.highest_price() for terms in self.tariffs) + float(of_sharing)

    def highest_peak_price(self, step_h: float) -> float:
        """What a kWh costs in capacity charges if it raises a period's peak."""
        return max((1 + terms.vat_share) * terms.capacity_per_kw for terms in self.tariffs) / step_h

    def control_steps(self, axis: TimeAxis) -> tuple[int, int]:
        """The horizon and the time between plans. By default, plans are daily unless there is nothing to learn."""
        return self.control.steps(axis, self._longest_replan_days(axis) if self._plans_weeks() else 1)

    def control_notes(self, axis: TimeAxis) -> list[str]:
        days = self._longest_replan_days(axis)
        if days == 7 or not self._plans_weeks() or self.control.horizon or self.control.replan:
            return []
        return [
            f"To keep them small, plans are made every {24 * days} hours and not once a week. "
            "control.replan=7d may find a cheaper run."
        ]

    def _longest_replan_days(self, axis: TimeAxis) -> int:
        return longest_replan_days(axis, self._headcount.members if self._headcount else len(self.members))

    def _plans_weeks(self) -> bool:
        learns = self.market.entry.bids and any(plans(BIDDERS[name]) for name in {own.bidder for own in self.members})
        return self.format > 1 and not (self.forecasts or self.commitment or self.market.membership or learns)


class Undrawn(NamedTuple):
    """The homes of a population that are left for workers to draw, with their cars."""

    homes: Ints
    buses: list[str]
    """Each home's number, and its bus if there is a feeder."""
    written: ScenarioKeys
    """Keys without any drawn member, from which all can be drawn again."""


class Share(NamedTuple):
    """What makes a scenario one process's part of a larger one."""

    ends: Ends
    order: Ints
    """By member, a number that sorts it among the members of all processes."""
    whole: "Scenario | None"
    """Only at the leader."""


@dataclass(frozen=True, repr=False)
class Scenario:
    """A checked scenario, with its series read and its population drawn."""

    keys: ScenarioKeys
    axis: TimeAxis
    feeder: Feeder
    notes: list[str]
    """What was filled in or assumed while reading its data, and the keys that its mechanism ignores."""
    undrawn: Undrawn | None = None
    share: Share | None = None

    @property
    def team(self) -> Team:
        return self.share.ends.team if self.share else SOLO

    @property
    def whole(self) -> "Scenario | None":
        """The scenario of all members. A worker has none."""
        return self.share.whole if self.share else self

    @cached_property
    def lost_load_per_kwh(self) -> float:
        of_peak = LOST_LOAD_OVER_PEAK_PRICE * self.keys.highest_peak_price(self.axis.step_h)
        return self.keys.market.lost_load_per_kwh or LOST_LOAD_OVER_HIGHEST_PRICE * self.keys.highest_price() + of_peak

    @cached_property
    def price_cap_per_kwh(self) -> float:
        return self.keys.settlement.price_cap_per_kwh or PRICE_CAP_OVER_HIGHEST_PRICE * self.keys.highest_price()

    def __repr__(self) -> str:
        return f"<Scenario {self.keys.name!r}: {len(self.keys.members)} members, {self.axis.steps} steps>"
