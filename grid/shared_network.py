"""A feeder whose meters are in several processes.

The leader holds the lines and their limits. Each other process has only the buses of its own meters, hung straight on
the coupling point without any limit. Heat networks and private roots are wholly in one process, which prices them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.arrays import Flags, Floats, Ints, indices
from ..common.team import Team
from .feeder import Feeder
from .grid_keys import Grid
from .network import Network, Tree, build_tree


class Ends(NamedTuple):
    team: Team
    buses: Sequence[Ints] = ()
    """At the leader: for each other process, which of the feeder's buses it has."""


class FeederEnds(Feeder):
    """What takes the feeder's place in the other processes. The first bus is the coupling point."""

    def __init__(self, buses: list[str]) -> None:
        super().__init__(Grid())
        self._end = {bus: number for number, bus in enumerate(buses)}
        self.limit_kw = np.full(len(buses), np.inf)

    def tree(self, bus_of_meter: list[str]) -> Tree:
        return build_tree(indices([-1, *[0] * (len(self._end) - 1)]), indices(self._end[bus] for bus in bus_of_meter))


@dataclass(frozen=True, kw_only=True)
class SharedNetwork(Network):
    """It is one community, and its first root is the coupling point. Every sum is a meeting of the team."""

    ends: Ends
    on_feeder: int
    meter_count: int
    """Those two count the meters of all processes."""

    @classmethod
    def of(cls, network: Network, ends: Ends) -> "SharedNetwork":
        on_feeder, meter_count = ends.team.sum(np.array([network.meters_by_root[0], len(network.root_of_meter)]))
        own = {field.name: getattr(network, field.name) for field in fields(network)}
        return cls(**own, ends=ends, on_feeder=on_feeder, meter_count=meter_count)

    @property
    def team(self) -> Team:
        return self.ends.team

    @property
    def feeder_buses(self) -> int:
        return int(self.tree.subtree_end[0])

    @cached_property
    def lines(self) -> Ints:
        return np.arange(1, self.feeder_buses if self.team.leads else 0)

    @cached_property
    def meters_by_root(self) -> Ints:
        return np.append(self.on_feeder, np.bincount(self.root_of_meter, minlength=len(self.tree.roots))[1:])

    @cached_property
    def meters_by_community(self) -> Ints:
        return indices([self.meter_count])

    def held_here(self, roots: Flags) -> Flags:
        return np.append(roots[0] & self.team.leads, roots[1:])

    def send_sums(self, *by_bus: Floats) -> None:
        sent = self.team.gather([table[: self.feeder_buses] for table in by_bus])
        for buses, tables in zip(self.ends.buses, sent[1:], strict=True):
            for total, table in zip(by_bus, tables, strict=True):
                total[buses] += table

    def fetch(self, by_bus: Floats) -> None:
        if (rows := self.team.deal([None, *(by_bus[buses] for buses in self.ends.buses)])) is not None:
            by_bus[: self.feeder_buses] = rows

    def agreed(self, by_root: Flags) -> Flags:
        return np.concatenate([self.team.agreed(by_root[:1]), by_root[1:]])

    def by_community(self, of_meters: Floats) -> Floats:
        return self.team.sum(super().by_community(of_meters))

    def over_roots(self, by_step: Floats) -> Floats:
        return self.team.sum(np.array([by_step[0 if self.team.leads else 1 :].sum()], dtype=np.float64))

    def by_root(self, values: Floats, root_of_row: Ints) -> Floats:
        total = super().by_root(values, root_of_row)
        total[0] = self.team.sum(total[0])
        return total
