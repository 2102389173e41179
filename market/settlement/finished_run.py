"""What a rule is given, and what it hands back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import Floats
from .game import Game
from .line_ups import LineUps
from .players import Party, Players, distinct_pairs, hosts
from .settlement_keys import Settlement
from .tables import Tables, whole_steps

BALANCED_SHARE = 1e-7


@dataclass(frozen=True)
class Split:
    bills: Floats
    """By member. They add up to the total cost."""
    method: str
    """How they were found, in a few words."""
    notes: Sequence[str] = ()
    columns: dict[str, Floats] = field(default_factory=dict)
    """Further figures by member, which explain the bills."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Further figures of the whole, as JSON can hold them."""


class Parts(NamedTuple):
    """A run that had outsiders. Its parts are each member's time in each line-up, and last all its time outside."""

    line_ups: LineUps
    totals: dict[str, Floats]
    """As `LineUps.totals` has them."""
    games: Sequence[Game]
    """For each line-up, what coalitions of members would pay in that part."""
    alone_by_rule: Callable[[], Floats]
    """By part and player."""


@dataclass(frozen=True)
class FinishedRun:
    """A finished run, as a rule sees it. Arrays are by member, and come before plant is passed to its owners."""

    tables: Tables
    members: Sequence[Party]
    keys: Settlement
    seed: int
    players: Players
    game: Game
    """What each coalition of players would pay by itself."""
    alone_by_rule: Callable[[], Floats]
    """What each player would pay by itself, under simple controllers."""
    parts: Parts | None = None
    """Only if someone was outside the pool at some time."""
    _totals: dict[str, Floats] = field(default_factory=dict, repr=False)

    @property
    def names(self) -> list[str]:
        return [member.name for member in self.members]

    @property
    def total_cost(self) -> float:
        return self.tables.summary["total_cost"]

    @property
    def step_h(self) -> float:
        return self.tables.summary["step_h"]

    @property
    def pool_bills(self) -> Floats:
        return self.total("bill")

    @property
    def alone(self) -> Floats:
        return self.total("alone")

    @property
    def players_alone(self) -> Floats:
        """What each player would pay without the community. Behind a shared meter, that is its part of the cost."""
        player, host = distinct_pairs(self.players.of_member, hosts(self.members))
        whole = np.bincount(player, np.bincount(host)[host] > 1) == 0
        costs = np.empty(len(whole)) if whole.all() else self.players.total(self.alone)
        costs[whole] = self.game.each_by_itself(whole)
        return costs

    @property
    def drawn_kwh(self) -> Floats:
        return np.array([member["drawn_kwh"] for member in self.tables.summary["members"].values()])

    @property
    def fed_in_kwh(self) -> Floats:
        return np.array([member["fed_in_kwh"] for member in self.tables.summary["members"].values()])

    def total(self, column: str) -> Floats:
        """A column of `members`, added up over the run. It is a copy, which a rule may change."""
        if column not in self._totals:
            self._totals[column] = member_totals(self.tables, column)
        return self._totals[column].copy()

    def steps(self, *columns: str) -> Iterator[dict[str, Floats]]:
        """A stretch of the run at a time. Columns of `members` come by member and step, those of `community` by step.

        Name the latter with their table, as in `community.net_kw`. They come back under the same names.
        """
        shared = {name: name.removeprefix("community.") for name in columns if name.startswith("community.")}
        whole = {
            name: np.concatenate([batch[column].to_numpy() for batch in self.tables.batches("community", [column])])
            for name, column in shared.items()
        }
        own, first = [name for name in columns if name not in shared] or ["power_kw"], 0
        for tables in whole_steps(self.tables, own):
            last = first + tables[0].shape[1]
            yield dict(zip(own, tables, strict=True)) | {name: values[first:last] for name, values in whole.items()}
            first = last

    def is_covered_by(self, bills: Floats) -> bool:
        """Bills may miss the total cost through rounding, and by no more."""
        return bool(abs(bills.sum() - self.total_cost) <= BALANCED_SHARE * (1 + np.abs(bills).sum()))

    def to_members(self, by_player: Floats) -> Floats:
        """A player's members each pay their own cost alone, less an equal part of what the player saves on those."""
        return self.alone + self.players.spread(by_player - self.players.total(self.alone))


def member_totals(tables: Tables, column: str) -> Floats:
    """A column of `members`, added up over the run."""
    return np.sum([table.sum(axis=1) for (table,) in whole_steps(tables, [column])], axis=0)
