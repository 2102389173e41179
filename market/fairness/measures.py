"""The measures that need only the bills."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import Floats
from .groups import PLACES, Labels
from .indices import gini, jain

LEAST_ENERGY_KWH = 1e-6
_FIRST_GROUPS = ("with", "without", *PLACES)


def noise_of(alone: Floats, gap: float) -> Floats:
    return gap * np.maximum(np.abs(alone), np.abs(alone).mean()) + 1e-9


def outcomes(bill: Floats, alone: Floats, energy_kwh: Floats, gap: float) -> dict[str, Any]:
    """The columns by player. Costs are solved only to `gap`, so a saving or a loss within `noise` proves nothing."""
    saving, noise = alone - bill, noise_of(alone, gap)
    per_kwh = np.divide(saving, energy_kwh, out=np.full(len(bill), np.nan), where=energy_kwh > LEAST_ENERGY_KWH)
    costs = {"bill": bill, "alone": alone, "saving": saving, "energy_kwh": energy_kwh, "saving_per_kwh": per_kwh}
    return costs | {"noise": noise, "worse_off": saving < -noise}


def indices(players: pd.DataFrame) -> dict[str, Any]:
    any_saving = bool((players["saving"].abs() > players["noise"]).any())
    figures: dict[str, Any] = {
        "worse_off": int(players["worse_off"].sum()),
        "least_saving": float(players["saving"].min()),
    }
    for column in ("saving", "saving_per_kwh", "bill"):
        values = players[column].dropna().to_numpy()
        for index in (gini, jain):
            figures[f"{index.__name__}_{column}"] = index(values) if any_saving or column == "bill" else None
    return figures


def by_group(players: pd.DataFrame, labels: Mapping[str, Labels]) -> pd.DataFrame:
    """One row for each grouping and group. `labels` has each player's group."""
    columns = {name: players[name].to_numpy() for name in ("worse_off", "bill", "alone", "saving", "energy_kwh")}
    rows = {}
    for grouping, own in labels.items():
        of_player, groups = pd.factorize(own)
        number = {group: place for place, group in enumerate(groups)}
        for group in dict.fromkeys([*(group for group in _FIRST_GROUPS if group in number), *sorted(number)]):
            chosen = of_player == number[group]
            rows[grouping, group] = {"players": chosen.sum()} | {key: at[chosen].sum() for key, at in columns.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["grouping", "group"])
    energy_kwh = table["energy_kwh"].where(table["energy_kwh"] > LEAST_ENERGY_KWH)
    return table.assign(mean_saving=table["saving"] / table["players"], saving_per_kwh=table["saving"] / energy_kwh)
