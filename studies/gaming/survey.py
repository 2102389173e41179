"""How far markets can be gamed: one search for each market, size of the community and seed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from ...common.errors import InputError
from ...scenarios.loading import Source, as_scenario
from ...scenarios.schema import Scenario
from ..compare import check_choice
from .checking import LEAST_CHECKS
from .groups import chosen_groups
from .study import CHECKS, RUNS, Manipulation, manipulate, require_counts
from .trials import require_room_to_lie

_FIGURES = ("withheld_share", "cost_factor", "gain", "others_loss", "saving", "gain_share", "noise", "runs")


@dataclass(frozen=True, repr=False)
class Manipulability:
    table: pd.DataFrame
    """One row a market and size, over the seeds."""
    searches: pd.DataFrame
    """One row a market, size and seed, with the figures of its `Manipulation`."""
    notes: list[str]

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(), *self.notes])


def manipulability(
    source: Scenario | Source,
    set: Mapping[str, Any] | None = None,
    *,
    members: Sequence[str] | None = None,
    markets: Sequence[str] | None = None,
    households: Sequence[int] | None = None,
    seeds: int = 1,
    runs: int = RUNS,
    checks: int = CHECKS,
    progress: Callable[[str], None] | None = None,
) -> Manipulability:
    """Search as `manipulate` does under each of the `markets`, with each number of drawn `households`.

    The `seeds` count up from the scenario's own. Every market keeps the scenario's settlement rule. `progress` is told
    what comes next.
    """
    for name, given in (("markets", markets), ("households", households)):
        if given is not None and not (isinstance(given, list | tuple | range) and given):
            raise InputError(f"{name}: expected a list of at least one, got {given!r}")
    check_choice(None, markets)
    sizes = (("households", size, 1) for size in households or ())
    require_counts(("seeds", seeds, 1), ("runs", runs, 1), ("checks", checks, LEAST_CHECKS), *sizes)
    variants = _variants(source, set or {}, markets, households, seeds)
    for scenario in variants.values():  # every fault shows before anything is simulated
        require_room_to_lie(scenario, chosen_groups(scenario, members)[0])

    found: dict[tuple[str, int, int], Manipulation] = {}
    places: dict[str, list[str]] = {}
    for key, scenario in variants.items():
        place = "{}, {} households, seed {}".format(*key)
        if progress:
            progress(f"Searching under {place}")
        found[key] = manipulate(scenario, members=members, runs=runs, checks=checks)
        for note in found[key].notes:
            places.setdefault(note, []).append(place)
    searches = pd.DataFrame(
        [{"members": own.members} | {name: getattr(own, name) for name in _FIGURES} for own in found.values()],
        pd.MultiIndex.from_tuples(found, names=["market", "households", "seed"]),
    ).astype({"gain_share": float})
    notes = [note if len(own) == len(found) else f"Under {'; '.join(own)}: {note}" for note, own in places.items()]
    return Manipulability(_over_seeds(searches), searches, notes)


def _variants(
    source: Scenario | Source,
    changes: Mapping[str, Any],
    markets: Sequence[str] | None,
    households: Sequence[int] | None,
    seeds: int,
) -> dict[tuple[str, int, int], Scenario]:
    base = as_scenario(source, changes)
    keys, variants = base.keys, {}
    if households and keys.population is None:
        raise InputError("households: expected a scenario with a population, whose number of homes can be changed")
    own_size = keys.population.households if keys.population else sum(own.home is None for own in keys.members)
    for market, size, seed in product(
        markets or [keys.market.mechanism], map(int, households or [own_size]), range(keys.seed, keys.seed + seeds)
    ):
        more: dict[str, Any] = {"seed": seed} if seed != keys.seed else {}
        if size != own_size:
            more["population.households"] = size
        if market != keys.market.mechanism:
            more["market.mechanism"] = market
            if keys.market.parameters and not isinstance(keys.market.entry.source, str):
                more["market.parameters"] = None  # those of one user's mechanism would not suit another
        kept = {key: value for key, value in changes.items() if key not in more}  # changes apply in their order
        variants[market, size, seed] = as_scenario(source, kept | more) if more else base
    return variants


def _over_seeds(searches: pd.DataFrame) -> pd.DataFrame:
    return (
        searches.groupby(["market", "households"], sort=False)
        .agg(
            seeds=("gain", "size"),
            gamed=("gain", lambda gains: int((gains > 0).sum())),
            gain=("gain", "mean"),
            most_gain=("gain", "max"),
            gain_share=("gain_share", "mean"),
            others_loss=("others_loss", "mean"),
            noise=("noise", "mean"),
        )
        .astype({"gamed": int})
    )
