"""Who bargains as one, who owns shared plant, and the checks of the keys that name them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...common.arrays import Floats, Ints, indices, sum_rows
from ...common.errors import suggest
from .rules import RULES
from .settlement_keys import Settlement


class Party(Protocol):
    """What settlement knows of a member besides its readings."""

    @property
    def name(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def home(self) -> str | None: ...
    @property
    def bus(self) -> str | None: ...
    @property
    def tags(self) -> dict[str, str]: ...
    @property
    def device_types(self) -> set[str]:
        """Only as labels, by which the measures of fairness group the members."""


class Players(NamedTuple):
    names: list[str]
    of_member: Ints

    def total(self, by_member: Floats) -> Floats:
        return sum_rows(by_member, self.of_member, len(self.names))

    def spread(self, by_player: Floats) -> Floats:
        """In equal parts over each player's members."""
        return (by_player / np.bincount(self.of_member))[self.of_member]


def hosts(members: Sequence[Party]) -> Ints:
    """For each member, the one whose meter it is behind. All behind one meter are a household."""
    number = {member.name: place for place, member in enumerate(members)}
    return indices([number[member.home or member.name] for member in members])


def form_players(members: Sequence[Party], keys: Settlement) -> Players:
    """Players come in the order of their first members."""
    named = {member: player for player, group in keys.players.items() for member in group}
    names = [member.name for member in members]
    homes = [member.home or member.name for member in members] if keys.group_by_meter else names
    if named:
        homes = [named.get(name) or named.get(home, home) for name, home in zip(names, homes, strict=True)]
    return _players_named(homes)


def households(summary: Mapping[str, Any]) -> Players:
    """Those who shared a meter for their costs alone. In a summary that names no `home`, each had its own."""
    return _players_named([member.get("home") or name for name, member in summary["members"].items()])


def _players_named(labels: Sequence[str]) -> Players:
    """From the name of each member's player."""
    number: dict[str, int] = {}
    of_member = indices([number.setdefault(label, len(number)) for label in labels])
    return Players(list(number), of_member)


def distinct_pairs(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """In order. Sorting one number for each is many times quicker than sorting rows."""
    width = second.max(initial=0) + 1
    return np.divmod(np.unique(first * width + second), width)


def passed_to_owners(by_member: Floats, names: Sequence[str], keys: Settlement) -> Floats:
    """The figure, with that of each shared plant moved to its owners."""
    if not keys.owners:
        return by_member.copy()
    number, passed = {name: place for place, name in enumerate(names)}, by_member.copy()
    for plant, shares in keys.owners.items():
        passed[number[plant]] = 0.0
        for owner, share in shares.items():
            passed[number[owner]] += by_member[number[plant]] * share / sum(shares.values())
    return passed


def settlement_problems(members: Sequence[Party], keys: Settlement) -> list[tuple[tuple[str, ...], str]]:
    """Each fault, with its place in a scenario."""
    problems = list(_member_problems([member.name for member in members], keys)) or _player_problems(members, keys)
    return [(("settlement", *place), text) for place, text in problems]


def _member_problems(names: list[str], keys: Settlement) -> Iterator[tuple[tuple[str, ...], str]]:
    known = set(names)
    grouped: dict[str, str] = {}
    for player, group in keys.players.items():
        if not group:
            yield ("players", player), "expected at least one member"
        if player in known and player not in group:
            yield ("players", player), f"expected another name, since the member {player!r} is not part of this player"
        for member in group:
            if member not in known:
                yield ("players", player), f"unknown member {member!r}; {suggest(member, names)}"
            elif grouped.setdefault(member, player) != player:
                yield ("players", player), f"{member!r} is part of the player {grouped[member]!r} already"
    for plant, shares in keys.owners.items():
        if not shares:
            yield ("owners", plant), "expected at least one owner"
        for member in (plant, *shares):
            if member not in known:
                yield ("owners", plant), f"unknown member {member!r}; {suggest(member, names)}"
        for owner in shares.keys() & keys.owners.keys():
            yield ("owners", plant), f"expected owners that are not shared plant themselves, got {owner!r}"


def _player_problems(members: Sequence[Party], keys: Settlement) -> Iterator[tuple[tuple[str, ...], str]]:
    needs_players = keys.weights or keys.caps or keys.method == "exact"
    players, most = form_players(members, keys).names if needs_players else [], RULES[keys.rule].most_exact
    for key, named in (("weights", keys.weights), ("caps", keys.caps)):
        for name in named:
            if name not in players:
                yield (key, name), f"unknown player {name!r}; {suggest(name, players)}"
    if players and not any(keys.weights.get(name, 1) for name in players):
        yield ("weights",), "expected at least one weight above 0"
    if keys.best == "with_plant" and not any(member.kind == "plant" for member in members):
        yield ("best",), "with_plant needs a member of kind plant; expected one, or marginal"
    if keys.method == "exact" and most is not None and len(players) > most:
        yield (
            ("method",),
            f"exact {keys.rule} takes at most {most} players, since it solves every coalition, and there are "
            f"{len(players)}; use method approximate or auto, or group members with players or group_by_meter",
        )
