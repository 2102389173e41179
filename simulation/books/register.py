"""Who is who in the results. Where members are in several processes, the leader gets their rows in one order."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ...common.arrays import Ints
from ...scenarios.schema import Scenario
from .inventory import Inventory

Entry = TypeVar("Entry")
Columns = Mapping[str, np.ndarray]


class Rows:
    """Those of the members, or of the devices. Only the leader has any, and all must call each method together."""

    def __init__(self, scenario: Scenario, order: Ints) -> None:
        self._team = team = scenario.team
        orders = team.gather(order)
        place = np.argsort(np.argsort(np.concatenate([order[:0], *orders]), kind="stable"))
        self._places = np.split(place, np.cumsum([len(own) for own in orders[:-1]]))[: len(orders)]
        self.count, self.count_in_all = len(place), team.agreed(len(place))
        self.of_own = team.deal(self._places)
        """The row of each that this process has."""

    def joined(self, columns: Columns) -> Columns:
        """Their last axis goes by row."""
        if not self._team.is_spread:
            return columns
        whole = {name: np.empty((*own.shape[:-1], self.count), own.dtype) for name, own in columns.items()}
        for places, part in zip(self._places, self._team.gather(columns), strict=True):
            for name, values in part.items():
                whole[name][..., places] = values
        return whole

    def listed(self, own: Sequence[Entry]) -> Sequence[Entry]:
        if not self._team.is_spread:
            return own
        whole: list[Any] = [None] * self.count
        for places, part in zip(self._places, self._team.gather(own), strict=True):
            for place, entry in zip(places.tolist(), part, strict=True):
                whole[place] = entry
        return whole


class Register:
    def __init__(self, scenario: Scenario, own: Inventory) -> None:
        self.own = own
        order = scenario.share.order if scenario.share else np.arange(len(own.member_names))
        self.members, self.devices = Rows(scenario, order), Rows(scenario, order[own.member])
        self.member_names, self.device_names = self.members.listed(own.member_names), self.devices.listed(own.names)
        self.owner = self.devices.joined({"member": self.members.of_own[own.member]})["member"]
        """By device, its member."""

    def by_member(self, own: np.ndarray) -> np.ndarray:
        return self.members.joined({"": own.T})[""].T
