"""A sweep's keys, values and figures as a reader sees them."""

from collections.abc import Sequence
from math import isnan
from typing import Any

from ...report.key_names import in_sentence, key_titles, value_names
from ...report.wording import count, quantity
from .findings import SweepTables
from .measures import MONEY, SHARE, measure


class Labels:
    def __init__(self, sweep: SweepTables) -> None:
        self._sweep, self._values = sweep, dict[str, dict[Any, str]]()
        self.keys = key_titles(sweep.keys.varied)
        currencies = sweep.table["currency"].dropna().unique() if "currency" in sweep.table else []
        self._currency = str(currencies[0]) if len(currencies) == 1 else ""

    def value(self, key: str, value: Any) -> str:
        if key not in self._values:
            self._values[key] = value_names(key, self._sweep.values(key))
        return self._values[key][value]

    def place(self, keys: Sequence[str], values: Any) -> str:
        values = values if isinstance(values, tuple) else (values,)
        return "; ".join(f"{self.keys[key]} = {self.value(key, at)}" for key, at in zip(keys, values, strict=True))

    def title(self, figure: str, change: bool = False) -> str:
        known = measure(figure)
        unit = "percentage points" * change if known.unit == SHARE else self._unit(figure)
        name = f"Difference in {in_sentence(known.name)}" if change else known.name
        return name + f" ({unit})" * bool(unit)

    def number(self, figure: str, value: float, unit: bool = False) -> str:
        """A share always has its per cent sign."""
        if isnan(value):
            return "n/a"
        if measure(figure).unit == SHARE:
            return quantity(100 * value, "").strip() + "%"
        return quantity(value, self._unit(figure) * unit).strip()

    def _unit(self, figure: str) -> str:
        unit = measure(figure).unit
        is_yearly = self._sweep.keys.mode == "size" and unit in (MONEY, "kWh", "kg") and figure != "capital"
        return ((self._currency if unit == MONEY else unit) + " per year" * is_yearly).strip()

    def interval(self, figure: str, row: Any) -> str:
        """Both ends are given, since one that is cut is nearer to the mean."""
        mean, low, high = (self.number(figure, value) for value in (row.mean, row.low, row.high))
        return mean if isnan(row.low) or low == high else f"{mean} [{low},\N{NO-BREAK SPACE}{high}]"

    def caption(self, keys: Sequence[str], figure: str | None = None) -> str:
        """The names that the tables and the scenario use."""
        return f"Columns: {', '.join(names)}." if (names := [*filter(None, [figure]), *keys]) else ""

    def points_caption(self, figures: Sequence[str]) -> str:
        several = self._sweep.table["seed"].nunique() > 1
        meaning = "Means over the seeds, with their 95% confidence intervals in brackets. " * several
        return meaning + self.caption([*self._sweep.varied, *figures])

    def extent(self) -> str:
        table = self._sweep.table
        sizes = count(table["point"].nunique(), "point"), count(table["seed"].nunique(), "seed")
        return " · ".join(("Sweep", count(len(table), "run"), *sizes))

    def points(self, figures: Sequence[str], most: int) -> tuple[list[str], list[tuple[str, ...]]]:
        """The header and the first rows of a table of the means."""
        keys, means = self._sweep.varied, {figure: self._sweep.means(figure).head(most) for figure in figures}
        if not means:
            return [], []
        places = means[figures[0]].index
        columns = [[self.value(key, value) for value in places.get_level_values(key)] for key in keys]
        columns += [[self.interval(figure, row) for row in rows.itertuples()] for figure, rows in means.items()]
        return [*(self.keys[key] for key in keys), *map(self.title, figures)], list(zip(*columns, strict=True))
