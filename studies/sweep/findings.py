"""What a sweep found, as its report and its figures take it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ...common.errors import InputError, suggest
from .intervals import over_seeds
from .job import OK
from .measures import measure
from .sweep_keys import SweepKeys

FIRST: Any = type("First", (), {"__repr__": lambda self: "<the first value>"})()
"""Not None, which is a value that a key can take."""
_ROUNDING = 1e-11


@dataclass(repr=False)
class SweepTables:
    folder: Path
    name: str
    keys: SweepKeys
    computed: int = 0
    """The runs that this call carried out. The rest were in the folder, or have the same inputs as another."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row a run."""
        return self._read("results")

    @cached_property
    def members(self) -> pd.DataFrame:
        """One row a run and member."""
        return self._read("members")

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """One row a figure and sampled key."""
        if not self.keys.sensitivity:
            raise InputError("this sweep has no sensitivity indices; expected one with ranges and sensitivity")
        return self._read("sensitivity")

    @property
    def failed(self) -> pd.DataFrame:
        return self.table[self.table["status"] != OK]

    @property
    def varied(self) -> list[str]:
        return [key for key in self.keys.varied if key != "seed"]

    @property
    def grid(self) -> list[str]:
        """The keys with a list of several values."""
        return [key for key, values in self.keys.vary.items() if key != "seed" and len(values) > 1]

    def means(self, figure: str, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """A figure's `mean` by varied keys, with the `low` and `high` ends of its 95% interval over the `seeds`.

        Other keys are averaged within each seed first, because runs with one seed are not independent. The interval
        ends where the figure's range does.
        """
        by = [by] if isinstance(by, str) else list(by or self.keys.varied)
        by = [key for key in dict.fromkeys(by) if key != "seed"] or ["status"]
        runs, known = self.runs(figure, by), measure(figure)
        return over_seeds(runs, figure, by, known.least, known.most).drop(columns="p_value")

    def differences(
        self, figure: str, key: str, against: Any = FIRST, by: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """A figure at each value of `key`, less that at the value `against`, in runs that are otherwise the same.

        The columns are those of `means`, and the `p_value` of the paired t-test. There is a row for each value and
        each point of `by`, which is all other varied keys unless given. The rest are averaged within each seed first.
        """
        check_key("key", key, self.grid)
        others = [other for other in self.varied if other != key]
        by = others if by is None else [by] if isinstance(by, str) else list(dict.fromkeys(by))
        for other in by:
            check_key("by", other, others)
        if figure in (*self.varied, "seed"):
            raise InputError(f"{figure!r} is a varied key; expected a figure, such as 'total_cost'")
        runs, known, pair = self.runs(figure, self.varied), measure(figure), [*others, "seed"]
        is_base = runs[key] == self.value_of(key, against)
        base = runs[is_base].drop_duplicates(pair)[[*pair, figure]].rename(columns={figure: "against"})
        pairs = runs[~is_base].merge(base, on=pair, how="left")
        change = pairs[figure] - pairs["against"]
        # Sums in another order differ in their last digits, which a test would find significant.
        pairs["change"] = change.mask(change.abs() <= _ROUNDING * pairs["against"].abs(), 0.0)
        return over_seeds(pairs, "change", [key, *by], known.least - known.most, known.most - known.least)

    def runs(self, figure: str, keys: Sequence[str]) -> pd.DataFrame:
        """Those columns and the seed, for the runs that succeeded."""
        for name in (figure, *keys):
            if not isinstance(name, str) or name not in self.table:
                raise InputError(f"unknown column {name!r}; {suggest(name, self.table.columns)}")
        column = self.table[figure]
        if column.dtype.kind not in "biuf" and pd.api.types.infer_dtype(column) != "boolean":
            raise InputError(f"the column {figure!r} holds text; expected a figure, such as 'total_cost'")
        runs = self.table[list(dict.fromkeys([*keys, "seed", figure]))][self.table["status"] == OK]
        return runs if figure in (*keys, "seed") else runs.astype({figure: float})

    def values(self, key: str) -> list[Any]:
        """As the table has them, in the order given."""
        return self.table[key].unique().tolist()

    def value_of(self, key: str, given: Any) -> Any:
        """The table's form of a value, in which blocks and mixtures are JSON."""
        values = self.values(key)
        if given is FIRST:
            return values[0]
        given = given.tolist() if hasattr(given, "tolist") else given
        for form in (given, json.dumps(given, ensure_ascii=False, default=str)):
            if form in values:
                return values[values.index(form)]
        raise InputError(f"{key} has no value {given!r} in this sweep; {suggest(given, map(str, values))}")

    def at(self, values: Mapping[str, Any] | None) -> Self:
        """The part of the sweep in which some keys of the grid have these values."""
        if values is None:
            return self
        if not isinstance(values, Mapping):
            raise InputError(f"at: expected a dict from keys to their values, got {values!r}")
        for key in values:
            check_key("at", key, [known for known in self.keys.vary if known != "seed"])
        fixed = {key: [self.value_of(key, value)] for key, value in values.items()}
        part = replace(self, keys=self.keys.model_copy(update={"vary": self.keys.vary | fixed}))
        for name in ["table", *["sensitivity"] * self.keys.sensitivity]:
            whole = getattr(self, name)
            vars(part)[name] = whole[whole[list(fixed)].isin(fixed).all(axis=1)]
        return part

    def _read(self, table: str) -> pd.DataFrame:
        return pd.read_parquet(self.folder / f"{table}.parquet")


def check_key(option: str, key: Any, known: Sequence[str]) -> None:
    if not isinstance(key, str) or key not in known:
        raise InputError(f"{option}: {key!r} is not among the varied keys that fit here; {suggest(key, known)}")
