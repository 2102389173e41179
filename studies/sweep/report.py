"""The report of a sweep."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from itertools import combinations

import pandas as pd

from ...common.errors import InputError
from ...report.key_names import in_sentence
from ...report.look import Figure
from ...report.page import Block, Chart, Chooser, Findings, Section, Table, Text, render_page
from ...report.wording import count, listing
from . import figures
from .drawing import is_number
from .findings import SweepTables
from .headline import NOTABLE_SHARE, changed_by, headline, leading_figures, shown_figures
from .labels import Labels
from .measures import measure

MOST_ROWS, MOST_HEAT_MAPS, MOST_CHOICES, MOST_PAIRED_VALUES = 200, 6, 120, 6


def sweep_report(sweep: SweepTables) -> str:
    report = _Report(sweep)
    builders = (
        *(report.answer, report.effects, report.differences, report.heat_maps),
        *(report.trade_off, report.sensitivity, report.points, report.failures),
    )
    sections = [section for build in builders if (section := build())]
    footer = [f"wattpool {version('wattpool')} · results.parquet has every run and figure"]
    return render_page(sweep.name, report.labels.extent(), sections, footer)


def _chance(p_value: float) -> str:
    return "n/a" if pd.isna(p_value) else "< 0.001" if p_value < 1e-3 else f"{p_value:.3f}"


class _Report:
    def __init__(self, sweep: SweepTables) -> None:
        self.sweep, self.labels = sweep, Labels(sweep)
        self.shown, self.leading = shown_figures(sweep), leading_figures(sweep)
        self.changed = {key: changed_by(sweep, [key]) for key in sweep.grid}
        self.has_intervals = sweep.table["seed"].nunique() > 1

    def answer(self) -> Section:
        sweep, table, findings = self.sweep, self.sweep.table, []
        if self.leading and self.leading[0] in changed_by(sweep, sweep.varied):
            means = sweep.means(self.leading[0])["mean"]
            findings += [("plain", "Lowest", self.labels.place(sweep.varied, means.idxmin()) + ".")]
            findings += [("plain", "Highest", self.labels.place(sweep.varied, means.idxmax()) + ".")]
            if idle := [self._named(key) for key in sweep.grid if self.shown[0] not in self.changed[key]]:
                text = f"The {in_sentence(measure(self.shown[0]).name)} is the same, to {NOTABLE_SHARE:.1%}, "
                findings.append(("plain", "No effect", f"{text}whatever the {listing(idle)}."))
        if len(sweep.failed):
            failed = count(len(sweep.failed), "run")
            text = f"{failed} of {len(table):,}. The means leave them out, and so may be biased."
            findings.append(("bad", "Failed", text))
        if "warnings" in table and len(warned := table["warnings"][table["warnings"].fillna("") != ""]):
            findings.append(("bad", "Warnings", f"In {count(len(warned), 'run')}. The first: {warned.iloc[0][:300]}"))
        if not self.has_intervals:
            findings.append(("plain", "One seed", "Confidence bands need two or more."))
        return Section("answer", "The answer", [Text(headline(sweep), "lead"), Findings(findings)])

    def effects(self) -> Section | None:
        sweep, blocks = self.sweep, list[Block]()
        # A key that changes nothing would open the page with a flat line.
        in_order = sorted([*sweep.grid, *sweep.keys.ranges], key=lambda key: self.changed.get(key) == [])
        for number, key in enumerate(in_order):
            keys = list(filter(None, [key, figures.default_lines(sweep, key)]))
            caption = "Each point of the sample, as a mean over the seeds. "
            if key in sweep.grid:
                caption = "Means over the seeds, with their 95% confidence intervals. " * self.has_intervals
                caption += self._averaged(keys)
            draw = partial(figures.means, x=key)
            blocks += self._chooser(f"effect-{number}", f"Against {self._named(key)}", draw, keys, caption, self.shown)
        return Section("effects", "Effects", blocks) if blocks else None

    def differences(self) -> Section | None:
        sweep, blocks = self.sweep, list[Block]()
        names = [key for key in sweep.grid if not is_number(sweep.table[key])]
        for number, key in enumerate(names or sweep.grid):
            others = [other for other in sweep.grid if other != key]
            x = min(others, key=lambda other: other in names, default=key)
            keys, first = list(dict.fromkeys([key, x])), self.labels.value(key, sweep.values(key)[0])
            caption = "Means of the differences, with their 95% confidence intervals. " * self.has_intervals
            draw, label = partial(figures.differences, key=key, x=x), f"{self.labels.keys[key]}, against {first}"
            caption += self._averaged(keys)
            if chooser := self._chooser(f"difference-{number}", label, draw, keys, caption, self.changed[key]):
                blocks += [*chooser, self._pairs(key)]
        text = (
            "Each difference is between two runs with the same seed and the same values of all other keys, so what "
            "they have in common cancels. Intervals and p-values are those of the paired t-test over the seeds, each "
            "by itself. Figures that a key does not change are left out."
        )
        return Section("differences", "Paired differences", [Text(text, "aside"), *blocks]) if blocks else None

    def heat_maps(self) -> Section | None:
        blocks: list[Block] = []
        for number, (x, y) in enumerate(list(combinations(self.sweep.grid, 2))[:MOST_HEAT_MAPS]):
            draw, label = partial(figures.heat_map, x=x, y=y), f"{self.labels.keys[x]} and {self._named(y)}"
            blocks += self._chooser(f"heat-{number}", label, draw, [x, y], "Means over all else. ", self.shown)
        return Section("heat-maps", "Heat maps", blocks) if blocks else None

    def trade_off(self) -> Section | None:
        try:
            figure = figures.trade_off(self.sweep)
        except InputError:
            return None
        caption = (
            "Each point of the sweep, as a mean over the seeds. The saving is a share of the members' costs alone. No "
            "point is both more efficient and more equal than those on the dotted line."
        )
        return Section(
            "efficiency", "Efficiency and fairness", [Chart("trade-off", "What equality costs", figure, caption)]
        )

    def sensitivity(self) -> Section | None:
        sweep, labels = self.sweep, self.labels
        if not sweep.keys.sensitivity:
            return None
        table, grid, charts = sweep.sensitivity, sweep.grid, []
        method = "Sobol indices" if sweep.keys.sample == "sobol" else "First-order indices by RBD-FAST"
        for figure in self.leading:
            own, title = table[table["figure"] == figure], labels.title(figure)
            caption = f"{method}, with 95% intervals. More points narrow them. {labels.caption(sweep.varied, figure)}"
            for values, rows in own.groupby(grid, sort=False) if grid else [((), own)] * bool(len(own)):
                name = f"{title}, at {labels.place(grid, values)}" if grid else title
                charts.append(Chart(figure, name, figures.indices(labels, rows, figure), caption))
        nothing = Text("There are no indices: they need a figure that varies, and that every run has.")
        block = Chooser("indices", "What drives", charts[:MOST_CHOICES]) if charts else nothing
        return Section("sensitivity", "Sensitivity", [block])

    def points(self) -> Section | None:
        if not self.leading:
            return None
        shown = list(dict.fromkeys([self.leading[0], self.shown[0], *self.leading]))[:4]
        header, rows = self.labels.points(shown, MOST_ROWS)
        title = f"The first {MOST_ROWS} points" if len(rows) == MOST_ROWS else "Each point"
        table = Table(title, header, rows, len(self.sweep.varied), folded=len(rows) > 25)
        return Section("points", "Points", [table, Text(self.labels.points_caption(shown), "aside")])

    def failures(self) -> Section | None:
        keys = self.sweep.varied
        rows = [
            [*map(self.labels.value, keys, values), str(seed), status]
            for *values, seed, status in self.sweep.failed[[*keys, "seed", "status"]].head(MOST_ROWS).itertuples(False)
        ]
        header = [*(self.labels.keys[key] for key in keys), "Seed", "Status"]
        table = Table("The same command tries these again", header, rows, len(header))
        return Section("failures", "Failed runs", [table, Text(self.labels.caption(keys), "aside")]) if rows else None

    def _chooser(
        self, name: str, label: str, draw: Callable[..., Figure], keys: list[str], caption: str, shown: Sequence[str]
    ) -> list[Chooser]:
        """It opens with a figure that the first of `keys` changes."""
        charts = {}
        for of in shown:
            try:
                figure = draw(self.sweep, of)
            except InputError:  # no pair of runs has this figure
                continue
            charts[of] = Chart(of, self.labels.title(of), figure, caption + self.labels.caption(keys, of))
        if not charts:
            return []
        first = figures.opening_figure([of for of in self.leading if of in charts], self.changed.get(keys[0], []))
        return [Chooser(name, label, list(charts.values()), list(charts).index(first))]

    def _pairs(self, key: str) -> Table:
        """Every two values, or with many values each against the first."""
        labels, values, rows = self.labels, self.sweep.values(key), []
        of = figures.opening_figure(self.leading, self.changed[key])
        for place, against in enumerate(values[:-1] if len(values) <= MOST_PAIRED_VALUES else values[:1]):
            for row in self.sweep.differences(of, key, against, by=[]).itertuples():
                if values.index(row.Index) > place and row.seeds:
                    names = labels.value(key, row.Index), labels.value(key, against)
                    rows.append([*names, labels.interval(of, row), _chance(row.p_value), str(row.seeds)])
        header = [labels.keys[key], "Against", "Difference" + " [95% interval]" * self.has_intervals, "p", "Seeds"]
        title = labels.title(of, change=True) + ", averaged over all other keys" * (len(self.sweep.varied) > 1)
        return Table(title, header, rows[:MOST_ROWS], 2, folded=len(rows) > 25)

    def _named(self, key: str) -> str:
        return in_sentence(self.labels.keys[key])

    def _averaged(self, drawn: Sequence[str]) -> str:
        others = [self._named(key) for key in (*self.sweep.grid, *self.sweep.keys.ranges) if key not in drawn]
        return f"Averaged over {listing(others)}. " * bool(others)
