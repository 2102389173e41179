"""The groups that each player belongs to."""

from collections.abc import Sequence
from itertools import chain

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Ints
from ...grid.feeder import Feeder
from ...grid.grid_keys import COUPLING_POINT
from ..settlement.players import Party, Players, hosts

EQUIPMENT = {"pv": "pv", "battery": "battery", "ev": "ev_battery"}
PLACES = ("near", "middle", "far")
UNTAGGED, MIXED = "(none)", "(mixed)"

Labels = NDArray[np.object_]


def player_groups(members: Sequence[Party], players: Players, feeder: Feeder) -> dict[str, Labels]:
    """By grouping, each player's group."""
    host, labels = hosts(members), {}
    device_types = [member.device_types for member in members]
    for grouping, device_type in EQUIPMENT.items():
        owns = np.array([device_type in types for types in device_types])
        behind_meter = np.isin(host, host[owns]).astype(np.float64)
        labels[grouping] = np.array(["without", "with"], dtype=object)[(players.total(behind_meter) > 0).astype(int)]

    homes = [members[index] for index in host.tolist()]
    by_member = {"kind": [member.kind for member in members]}
    if len(feeder.buses) > 1:
        by_member["feeder"] = _places([home.bus or COUPLING_POINT for home in homes], feeder)
    tags = [home.tags | member.tags for home, member in zip(homes, members, strict=True)]
    for tag in dict.fromkeys(chain.from_iterable(tags)):
        by_member[f"tag:{tag}"] = [own.get(tag, UNTAGGED) for own in tags]

    # A home speaks for the car behind its meter, if the two are one player.
    speaks = (host == np.arange(len(host))) | (players.of_member[host] != players.of_member)
    for grouping, own in by_member.items():
        labels[grouping] = _agreed(np.array(own, dtype=object)[speaks], players.of_member[speaks], len(players.names))
    return labels


def _agreed(groups: Labels, player: Ints, players: int) -> Labels:
    """By player, the group that all its speakers are in."""
    agreed = np.empty(players, dtype=object)
    agreed[player] = groups
    agreed[player[agreed[player] != groups]] = MIXED
    return agreed


def _places(buses: list[str], feeder: Feeder) -> list[str]:
    """Thirds of the range from the nearest member to the farthest, counted in lines from the coupling point."""
    lines_to = nx.shortest_path_length(feeder.graph, COUPLING_POINT)
    lines = np.array([lines_to[bus] for bus in buses])
    thirds = len(PLACES) * (lines - lines.min()) // max(np.ptp(lines), 1)
    return [PLACES[third] for third in np.minimum(thirds, len(PLACES) - 1).tolist()]
