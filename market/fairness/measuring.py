"""Measuring the fairness of a finished run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import Floats
from ...grid.feeder import Feeder
from ..settlement.finished_run import FinishedRun
from ..settlement.insiders import while_inside
from ..settlement.leaving import Leaving, most_tempted
from ..settlement.players import Party, Players, distinct_pairs, form_players, households, passed_to_owners
from ..settlement.rules import MOST_EXACT_PLAYERS
from ..settlement.settlement_keys import Settlement
from ..settlement.settling import Settled
from . import measures
from .groups import player_groups


@dataclass(frozen=True, repr=False)
class Fairness:
    """How one rule's bills fall on the players. Each measure is worked out when first used."""

    _summary: dict[str, Any]
    _members: Sequence[Party]
    _feeder: Feeder
    _run: Callable[[], FinishedRun]
    _keys: Settlement
    settled: Settled

    @cached_property
    def players(self) -> pd.DataFrame:
        """One row a household or named player: its bill, its saving, and whether it is `worse_off` than alone."""
        members, bills = self._summary["members"].values(), self.settled.bills
        players = self._players
        energy_kwh = np.array([member["drawn_kwh"] + member["fed_in_kwh"] for member in members])
        # Shared plant has passed its bill to its owners, and would count as someone who gets nothing.
        counts = ~bills.index.isin(list(self._keys.owners))
        bill, alone, energy_kwh, counted = (
            players.total(np.asarray(values, dtype=np.float64))
            for values in (bills["bill"], self._alone(players), energy_kwh * counts, counts)
        )
        kept, gap = counted > 0, self._summary["gap_target"]
        columns = measures.outcomes(bill[kept], alone[kept], energy_kwh[kept], gap)
        return pd.DataFrame(columns, index=pd.Index(players.names, name="player")[kept])

    @cached_property
    def _players(self) -> Players:
        return form_players(self._members, self._keys)

    def _alone(self, players: Players) -> Floats:
        """By member. What several households save as one player is no gain from the pool, so that takes a solve."""
        pairs, _ = distinct_pairs(players.of_member, households(self._summary).of_member)
        bills = self.settled.bills
        if len(pairs) == len(players.names):
            return bills["alone"].to_numpy()
        run = self._run()
        return passed_to_owners(run.to_members(run.players_alone), list(bills.index), self._keys)

    @property
    def worse_off(self) -> pd.DataFrame:
        """The players that pay more than alone, from the largest loss down."""
        return self.players[self.players["worse_off"]].sort_values("saving", kind="stable")

    @cached_property
    def indices(self) -> dict[str, Any]:
        """The number worse off, the least saving, and the Gini and Jain indices."""
        return measures.indices(self.players)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """One row for each grouping and group."""
        kept = pd.Index(self._players.names).get_indexer(self.players.index)
        labels = player_groups(self._members, self._players, self._feeder)
        return measures.by_group(self.players, {grouping: own[kept] for grouping, own in labels.items()})

    @cached_property
    def leaving(self) -> Leaving:
        """The coalition that would gain most by leaving. This solves many coalitions."""
        run, bills = self._run(), self.settled.bills
        game, before_owners = while_inside(run, (bills["bill"] - bills["from_plant"]).to_numpy())
        exact = game.is_solved_exactly(run.keys.method) and game.size <= MOST_EXACT_PLAYERS
        return most_tempted(game, before_owners, run.seed, run.keys.max_coalitions, exact)

    def summary(self) -> dict[str, Any]:
        """Every measure but the coalition that would leave."""
        groups: dict[str, dict[str, Any]] = {}
        for (grouping, group), row in self.groups.replace({np.nan: None}).to_dict("index").items():
            groups.setdefault(grouping, {})[group] = row
        return self.indices | {"worse_off_players": self.worse_off.index.tolist(), "groups": groups}

    def __repr__(self) -> str:
        return f"<Fairness of {self.settled.rule}: {len(self.worse_off)} of {len(self.players)} players worse off>"
