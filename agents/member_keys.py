"""A member as a scenario describes it."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, Field, SerializeAsAny, ValidationInfo, field_validator, model_validator

from ..boundary.tariff_keys import OwnTariff
from ..common.errors import suggest
from ..common.keys import (
    PLUGIN_HINT,
    Keys,
    Name,
    NonNegative,
    Parameters,
    Positive,
    Priority,
    Share,
    Solver,
    kind_of,
    one_of,
)
from ..common.own_code import check_parameters, is_own
from ..series.field import PowerLimit
from .bidders import BIDDERS
from .devices import DEVICES, Device
from .devices.investment import as_option

KINDS = ("household", "school", "ev", "business", "plant")
BEHAVIOURS = ("optimising", "rule_based", "outside", "price_sensitive", "strategic")
AGENTS: dict[str, type] = {}
"""The users' own subclasses of `Member`, by the names under which they were registered."""
_KEYS_OF_BEHAVIOUR = {"price_sensitive": ("comfort_factor",), "strategic": ("withheld_share", "cost_factor")}
_ABOUT_BEHAVIOUR = {"behaviour"}.union(*_KEYS_OF_BEHAVIOUR.values())

Behaviour = Annotated[str, one_of(BEHAVIOURS)]
BidderName = Annotated[str, one_of(BIDDERS, PLUGIN_HINT)]
AgentName = Annotated[str, one_of(AGENTS, PLUGIN_HINT)]


def _as_device(given: Any, info: ValidationInfo) -> BaseModel:
    if isinstance(given, Device):
        return given
    kind = kind_of(given, "type", DEVICES, "{type: load, power_kw: 1}", " (a type of your own needs --plugin FILE)")
    device = kind.model_validate(given, context=info.context)
    return device if device.invest is None else as_option(device, given, info.context)


AnyDevice = Annotated[SerializeAsAny[Device], BeforeValidator(_as_device)]


class MemberKeys(Keys):
    """A household, school, car or other party to the pool."""

    name: Name
    """Its name, which no other member has."""
    kind: Annotated[str, one_of(KINDS)] = "household"
    """`household`, `school`, `ev`, `business` or `plant`."""
    bus: Name | None = None
    """Where its meter is on the feeder. The default is the coupling point, `pcc`."""
    home: Name | None = None
    """The member whose meter it is behind. Without this it has a meter of its own."""
    import_limit_kw: PowerLimit | None = None
    """The most that its own meter may draw."""
    export_limit_kw: PowerLimit | None = None
    """The most that its own meter may feed in."""
    tariff: OwnTariff | None = None
    """The terms of its own meter that differ from the community's `tariff`."""
    heat_network: Name | None = None
    """Members with the same name here share their heat. Without it, a member's heat balances by itself."""
    priority: Priority = 1.0
    """When not all can be served, a member of higher priority goes short later. It multiplies its devices'."""
    solver: Solver | None = None
    """Its local solver, if not the market's. If one member behind a meter uses the reference, all of them do."""
    behaviour: Behaviour = "optimising"
    """`optimising`, `rule_based`, `outside` (the pool, with all behind its meter), `price_sensitive` or `strategic`."""
    comfort_factor: Positive | None = None
    """If `price_sensitive`: multiplies what its devices ask for discomfort, delay and dropped demand."""
    withheld_share: Share | None = None
    """If `strategic`: the share of its stores' discharge power and of its fuelled output that it hides."""
    cost_factor: Positive | None = None
    """If `strategic`: the factor by which it misstates its wear, fuel and comfort costs."""
    bidder: BidderName = "truthful"
    """How it bids for its meter in an auction: `truthful`, `zero_intelligence`, `zip`, `roth_erev`, `adaptive` or
    [a bidder of your own](extending.md#a-bidder)."""
    agent: AgentName | None = None
    """[An agent of your own](extending.md#an-agent), by the name under which it was registered."""
    parameters: Parameters | None = None
    """The [parameters](extending.md#parameters) of its own agent and of its own bidder."""
    tags: dict[Name, str] = Field(default_factory=dict)
    """Free labels, such as `{income: low}`."""
    invest_limits: dict[Name, NonNegative] = Field(default_factory=dict, exclude=True)
    """What its options together may use, such as `{roof_m2: 40}`. `capital` is its budget."""
    external: bool = False
    """Whether [a program in another process](external.md) answers for it. It then has no devices."""
    devices: list[AnyDevice]
    """Its devices."""

    @model_validator(mode="before")
    @classmethod
    def _external_needs_no_devices(cls, data: Any) -> Any:
        return {"devices": []} | data if isinstance(data, dict) and data.get("external") else data

    @field_validator("devices")
    @classmethod
    def _names_differ(cls, devices: list[Device]) -> list[Device]:
        if len(devices) > 1 and len(set(names := device_names(devices))) < len(names):
            name, count = next(entry for entry in Counter(names).items() if entry[1] > 1)
            raise ValueError(f"expected a different name for each device, got {name!r} {count} times")
        return devices

    @field_validator("devices")
    @classmethod
    def _partners_exist(cls, devices: list[Device]) -> list[Device]:
        partners = [name for device in devices if (name := device.partner)]
        if partners:
            batteries = [
                name for name, own in zip(device_names(devices), devices, strict=True) if own.type == "battery"
            ]
            for name, count in Counter(partners).items():
                if name not in batteries:
                    hint = suggest(name, batteries) if batteries else "expected a device of type battery"
                    raise ValueError(f"the member has no battery named {name!r} to share an inverter with; {hint}")
                if count > 1:
                    raise ValueError(f"expected one PV device on the inverter of {name!r}, got {count}; add them up")
        return devices

    @field_validator("parameters")
    @classmethod
    def _suit_its_classes(cls, given: Parameters | None, info: ValidationInfo) -> Parameters | None:
        if {"agent", "bidder"} <= info.data.keys():
            check_parameters(given, own_classes([info.data["agent"]], [info.data["bidder"]]))
        return given

    @property
    def device_types(self) -> set[str]:
        return {device.type for device in self.devices}

    @model_validator(mode="after")
    def _keys_suit_behaviour(self) -> Self:
        if self.model_fields_set.isdisjoint(_ABOUT_BEHAVIOUR):
            return self
        for behaviour, keys in _KEYS_OF_BEHAVIOUR.items():
            given = [key for key in keys if getattr(self, key) is not None]
            if given and self.behaviour != behaviour:
                raise ValueError(f"expected behaviour {behaviour} with {given[0]}, got {self.behaviour}")
            if not given and self.behaviour == behaviour:
                raise ValueError(f"expected {' or '.join(keys)} with behaviour {behaviour}")
        return self


def own_classes(agents: Iterable[str | None], bidders: Iterable[str | None]) -> list[type]:
    """The user's classes among those that have these names."""
    named = [*(AGENTS[name] for name in agents if name), *(BIDDERS[name] for name in bidders if name)]
    return list(filter(is_own, named))


def device_names(devices: list[Device]) -> list[str]:
    seen: dict[str, int] = {}
    names = []
    for device in devices:
        if (name := device.name) is None:
            name = device.type
            seen[name] = number = seen.get(name, 0) + 1
            if number > 1:
                name = f"{name}-{number}"
        names.append(name)
    return names
