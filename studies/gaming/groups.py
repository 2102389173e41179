"""Who might manipulate together, and what they have to misstate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...agents.behaviour import misstated
from ...agents.member import Member
from ...agents.member_keys import AGENTS, MemberKeys
from ...agents.parts import Flow, Part, Store
from ...common.errors import InputError, suggest
from ...market.settlement.players import hosts
from ...scenarios.schema import Scenario
from ...series.window import Window
from ...simulation.true_problems import TrueProblems

PARAMETERS = ("withheld_share", "cost_factor")
_MOST_NAMES = 5


class Group(NamedTuple):
    members: tuple[str, ...]
    """Those whose gains count."""
    liars: tuple[str, ...]
    """Those of them who have something to misstate."""
    reach_kw: tuple[float, ...]
    """For each of the `PARAMETERS`, the mean power of the devices that it acts on."""


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)


def chosen_groups(scenario: Scenario, members: Sequence[str] | None) -> tuple[list[Group], list[str]]:
    """The one group that is named or strategic, or else each household, the largest first. With them come notes."""
    keys, notes = scenario.keys.members, []
    households: dict[int, list[int]] = {}
    for place, host in enumerate(hosts(keys)):
        households.setdefault(host, []).append(place)
    strategic = [own.name for own in keys if own.behaviour == "strategic"]
    if strategic:
        use = "They are the group of the search" if members is None else "Only the named group misstates in the trials"
        notes.append(f"The strategic members ({listed(strategic)}) are made truthful for the reference. {use}.")
    if named := strategic if members is None else _checked(members, [own.name for own in keys]):
        touched = (home for home in households.values() if any(keys[place].name in named for place in home))
        groups = [_group(scenario, sorted(place for home in touched for place in home))]
        if added := [name for name in groups[0].members if name not in named]:
            notes.append(f"The group also holds {listed(added)}, since those behind one meter gain or lose together.")
        notes += _on_idle_parts(groups[0], named)
    else:
        groups = sorted((_group(scenario, home) for home in households.values()), key=lambda own: -sum(own.reach_kw))
        if idle := [group.members[0] for group in groups if not group.liars]:
            notes.append(f"Skipped, with nothing that withheld_share or cost_factor acts on: {listed(idle)}.")
    return groups, notes + _on_conduct(scenario, groups)


def _checked(members: Sequence[str], known: list[str]) -> Sequence[str]:
    if not isinstance(members, list | tuple) or not members:
        raise InputError(f"members: expected a list of at least one name, such as [{known[0]!r}], got {members!r}")
    if unknown := [name for name in members if name not in known]:
        raise InputError(*(f"members: unknown member {name!r}; {suggest(name, known)}" for name in unknown))
    return members


def _group(scenario: Scenario, places: list[int]) -> Group:
    keys = scenario.keys.members
    reach_kw = {keys[place].name: _reach_kw(scenario, place) for place in places}
    liars = tuple(name for name, own in reach_kw.items() if any(own))
    return Group(tuple(reach_kw), liars, tuple(map(sum, zip(*reach_kw.values(), strict=True))))


def _takes_no_part(member: MemberKeys, everyone: Sequence[MemberKeys]) -> bool:
    """Making such a member strategic would change more than what it states."""
    host = next(own for own in everyone if own.name == member.home) if member.home else member
    return member.behaviour == "rule_based" or host.behaviour == "outside"


def _overrides(member: MemberKeys, method: str) -> bool:
    return member.agent is not None and getattr(AGENTS[member.agent], method) is not getattr(Member, method)


def _reach_kw(scenario: Scenario, place: int) -> list[float]:
    """Found by misstating the problem and seeing which parts change, so that it holds for any device."""
    member = scenario.keys.members[place]
    if _takes_no_part(member, scenario.keys.members):
        return [0.0, 0.0]
    true = TrueProblems(scenario).of(place, Window(scenario.axis, 0, scenario.axis.steps))
    reach_kw = []
    for stated in (misstated(true, 1.0, 1.0), misstated(true, 0.0, 2.0)):
        devices = zip(true.parts_by_device, stated.parts_by_device, strict=True)
        reach_kw.append(sum(_changed_kw(*pair) for device in devices for pair in zip(*device, strict=True)))
    # Such a problem is known only as the run goes on, so either parameter may act.
    return [own or 1.0 for own in reach_kw] if _overrides(member, "problem") else reach_kw


def _changed_kw(true: Part, stated: Part) -> float:
    if all(map(np.array_equal, _figures(true), _figures(stated))):
        return 0.0
    if isinstance(true, Store):
        return float(np.mean(np.maximum(true.charge_kw, true.discharge_kw)))
    return float(np.mean(true.high_kw - true.low_kw)) if isinstance(true, Flow) else 0.0


def _figures(part: Part) -> list:
    if isinstance(part, Store):
        costs = (cost for _, cost in (*part.level_costs, *part.depth_costs))
        return [part.discharge_kw, part.charge_cost_per_kwh, part.discharge_cost_per_kwh, *costs]
    return [part.low_kw, part.cost_per_kwh] if isinstance(part, Flow) else []


def _on_idle_parts(group: Group, named: Sequence[str]) -> list[str]:
    notes = []
    if idle := [name for name in group.members if name in named and name not in group.liars]:
        notes.append(f"Neither withheld_share nor cost_factor acts on anything of {listed(idle)}.")
    if group.liars:
        unused = (name for name, reach_kw in zip(PARAMETERS, group.reach_kw, strict=True) if not reach_kw)
        notes += [f"{name} acts on no device of the group, so it was not varied." for name in unused]
    return notes


def _on_conduct(scenario: Scenario, groups: list[Group]) -> list[str]:
    keys, owners = scenario.keys.members, scenario.keys.settlement.owners
    searched = {name for group in groups for name in group.members}
    concerned = {
        "Members who follow rules or stay outside state nothing to the market": [
            own.name for own in keys if own.name in searched and _takes_no_part(own, keys)
        ],
        "An agent's own declare() stays in force in every run, the reference too": [
            own.name for own in keys if _overrides(own, "declare")
        ],
        "The gain of shared plant goes to its owners, and counts only for those who are named with it": [
            name for group in groups for name in group.liars if not {*owners.get(name, ())} <= {*group.members}
        ],
    }
    return [f"{text}: {listed(names)}." for text, names in concerned.items() if names]
