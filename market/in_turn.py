"""Choosing binary variables where the meters are in several processes. Each makes up for those before it."""

import numpy as np

from ..boundary.figures import Headroom, Rounded, Schedule, Terms
from ..boundary.participants import Iterate, Subproblems
from ..common.arrays import Flags, Floats
from ..grid.network import Network


def rounded(
    network: Network, iterate: Iterate, lowest_price: Floats, guide: tuple[Headroom, Terms] | None
) -> list[Rounded]:
    """Every process gets as many schedules to try."""
    if guide is None or not network.team.is_spread:
        return iterate.round(lowest_price, guide)
    (room, terms), on_feeder = guide, (network.root_of_meter == 0)[:, None]

    def round_own(strayed_kw: Floats) -> tuple[list[Rounded], Floats]:
        tries = iterate.round(lowest_price, (room._replace(strayed_kw=on_feeder * strayed_kw), terms))
        return tries, strayed_kw + (on_feeder * tries[-1].strayed_kw).sum(axis=0)

    tries = network.team.in_turn(round_own, np.zeros(lowest_price.shape[1]))
    return tries + tries[-1:] * (network.team.max(len(tries)) - len(tries))


def fix_binaries(
    network: Network, members: Subproblems, iterate: Iterate, meters: Flags, room: Headroom, starts: Schedule
) -> None:
    """The other processes can make way for each one, except with what those before it must now draw."""
    if not network.team.is_spread:
        members.fix_binaries(meters, room, starts)
        return
    on_feeder = (network.root_of_meter == 0)[:, None]
    own_kw = (on_feeder * iterate.yielding_kw()).sum(axis=0)

    def fix_own(yielding_kw: Floats) -> tuple[None, Floats]:
        wider = room._replace(shared_kw=room.shared_kw + on_feeder * (yielding_kw - own_kw))
        return None, yielding_kw - (on_feeder * members.fix_binaries(meters, wider, starts)).sum(axis=0)

    network.team.in_turn(fix_own, network.team.sum(own_kw))
