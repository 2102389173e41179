"""The names by which a scenario chooses users' own devices, agents, bidders, mechanisms and settlement rules.

Each `register_` function returns a class decorator. A class replaces an earlier one of the user's with the same name.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ..agents.bidders import BIDDERS, Bidder
from ..agents.devices import DEVICES, Device
from ..agents.member_keys import AGENTS
from ..common.errors import InputError
from ..common.own_code import is_own
from ..market.mechanisms import MECHANISMS, Mechanism, MechanismEntry
from ..market.settlement.own import SettlementRule
from ..market.settlement.rules import RULES, RuleEntry
from .schema import ScenarioKeys

if TYPE_CHECKING:
    from ..agents.member import Member

DeviceClass = TypeVar("DeviceClass", bound=type[Device])
AgentClass = TypeVar("AgentClass", bound="type[Member]")
BidderClass = TypeVar("BidderClass", bound=type[Bidder])
MechanismClass = TypeVar("MechanismClass", bound=type[Mechanism])
RuleClass = TypeVar("RuleClass", bound=type[SettlementRule])


class _Registry(NamedTuple):
    entries: dict[str, Any]
    base: str
    """The public name of the class from which the user's must derive."""
    entry_for: Callable[[type], Any] = lambda kind: kind


REGISTRIES = {
    "device type": _Registry(DEVICES, "OwnDevice"),
    "agent": _Registry(AGENTS, "Member"),
    "bidder": _Registry(BIDDERS, "Bidder"),
    "mechanism": _Registry(MECHANISMS, "Mechanism", lambda kind: MechanismEntry(kind, scored=True)),
    "settlement rule": _Registry(RULES, "SettlementRule", RuleEntry),
}
_BUILT_IN = {
    noun: {name for name, entry in registry.entries.items() if not (isinstance(entry, type) and is_own(entry))}
    for noun, registry in REGISTRIES.items()
}


def register_device(name: str) -> Callable[[DeviceClass], DeviceClass]:
    """After this, a device can say `type: NAME`."""
    return _registering("device type", name, Device, 'register_device("cold_store")')


def register_agent(name: str) -> Callable[[AgentClass], AgentClass]:
    """After this, a member can say `agent: NAME`."""
    from ..agents.member import Member  # checking a scenario needs no Mesa

    return _registering("agent", name, Member, 'register_agent("thrifty")')


def register_bidder(name: str) -> Callable[[BidderClass], BidderClass]:
    """After this, a member can say `bidder: NAME`."""
    return _registering("bidder", name, Bidder, 'register_bidder("haggler")')


def register_mechanism(name: str) -> Callable[[MechanismClass], MechanismClass]:
    """After this, `market.mechanism` can be NAME."""
    return _registering("mechanism", name, Mechanism, 'register_mechanism("posted_price")')


def register_rule(name: str) -> Callable[[RuleClass], RuleClass]:
    """After this, `settlement.rule` can be NAME."""
    return _registering("settlement rule", name, SettlementRule, 'register_rule("by_energy")')


def _registering(noun: str, name: str, base: type, example: str) -> Callable[[Any], Any]:
    if not isinstance(name, str) or not name:
        raise InputError(f"expected the name of the {noun.removeprefix('device ')}, as in @{example}")
    if name in _BUILT_IN[noun]:
        raise InputError(f"the {noun} {name!r} is built in; choose another name")

    def register(kind: Any) -> Any:
        if not (isinstance(kind, type) and issubclass(kind, base)):
            raise InputError(f"{noun} {name!r}: expected a subclass of wattpool.{REGISTRIES[noun].base}")
        if inspect.isabstract(kind):
            raise InputError(f"{noun} {name!r}: expected a method {min(kind.__abstractmethods__)}")  # type: ignore[attr-defined]
        install({(noun, name): kind})
        return kind

    return register


def install(classes: Mapping[tuple[str, str], type]) -> None:
    for (noun, name), kind in classes.items():
        REGISTRIES[noun].entries[name] = REGISTRIES[noun].entry_for(kind)


def own_classes_in(keys: ScenarioKeys) -> dict[tuple[str, str], type]:
    """The user's classes that a scenario names, in the form that `install` takes."""
    used: dict[tuple[str, str], Any] = {}
    for member in keys.members:
        used |= {("device type", device.type): type(device) for device in member.devices}
        used["bidder", member.bidder] = BIDDERS[member.bidder]
        if member.agent:
            used["agent", member.agent] = AGENTS[member.agent]
    if keys.population is not None and keys.headcount.members > len(keys.members):
        used |= {("agent", name): AGENTS[name] for name in keys.population.agent_shares}
        used |= {("bidder", name): BIDDERS[name] for name in keys.population.bidder_shares}
    used["mechanism", keys.market.mechanism] = MECHANISMS[keys.market.mechanism].source
    used["settlement rule", keys.settlement.rule] = RULES[keys.settlement.rule].source
    return {key: kind for key, kind in used.items() if isinstance(kind, type) and is_own(kind)}
