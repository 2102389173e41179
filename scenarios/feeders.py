"""Writing out a scenario's feeder as inline lines, and putting members on it."""

from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Ints
from ..grid.feeder import Feeder
from ..grid.grid_keys import COUPLING_POINT, Grid
from ..grid.sources import as_inline
from .population.placement import draw_buses


def lay_feeder(
    data: dict[str, Any], grid: Grid, listed: int, undrawn: Ints, folder: Path, notes: list[str]
) -> tuple[Feeder, list[str]]:
    """Change the raw `data` to match the feeder returned. Its first `listed` members were not drawn.

    With it come the buses of the homes that are `undrawn`.
    """
    if grid.feeder is None:
        return Feeder(grid), []
    members = list(data["members"]) if isinstance(data.get("members"), list) else []
    without_bus = [
        place
        for place, member in enumerate(members)
        if isinstance(member, dict) and member.get("bus") is None and member.get("home") is None
    ]
    to_place = [place for place in without_bus if place >= listed or grid.feeder.generate is not None]
    own_bus = sum(isinstance(member, dict) and member.get("home") is None for member in members) - len(without_bus)
    keys, root = as_inline(grid.feeder, folder, len(to_place) + len(undrawn) + own_bus, notes)
    feeder = Feeder(grid.model_copy(update={"feeder": keys}))

    nobody_on_it = not to_place and not own_bus
    if (grid.feeder.lines is None or nobody_on_it) and (left := len(without_bus) - len(to_place)):
        notes.append(f"{left} of the listed members have no `bus`, and so are at the coupling point")
    seed = data.get("seed", 0)
    schools = sum(members[place].get("kind") == "school" for place in to_place if place >= listed)
    buses = draw_buses(len(to_place) + len(undrawn), keys.load_buses or feeder.buses[1:] or feeder.buses, seed, schools)
    left_out = sum(place < listed for place in to_place) + undrawn - 1
    for place, bus in zip(to_place, np.delete(np.array(buses, dtype=object), left_out), strict=True):
        members[place] = members[place] | {"bus": bus}
    for place, member in enumerate(members):
        if root != COUPLING_POINT and isinstance(member, dict) and str(member.get("bus")) == root:
            members[place] = member | {"bus": COUPLING_POINT}
    if members:
        data["members"] = members
    data["grid"] = dict(data["grid"]) | {"feeder": keys}
    return feeder, [buses[place] for place in left_out]
