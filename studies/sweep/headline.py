"""Which figures a sweep really changes, and the sentence that says so."""

from collections.abc import Sequence

from ...report.key_names import in_sentence
from .findings import SweepTables
from .job import OK
from .labels import Labels
from .measures import measure, reported

# Less than this may be the solver's doing: the share is the default gap.
NOTABLE_SHARE, _NOTABLE_SIZE = 1e-3, 1e-5


def shown_figures(sweep: SweepTables) -> list[str]:
    runs = sweep.table.drop(columns=sweep.keys.varied)
    return [name for name in reported(runs.columns) if runs[name].notna().any()]


def changed_by(sweep: SweepTables, keys: Sequence[str]) -> list[str]:
    """The figures that differ between two runs that have the same seed and differ only in these keys."""
    figures, runs = shown_figures(sweep), sweep.table[sweep.table["status"] == OK]
    alike = runs.groupby([*(key for key in sweep.varied if key not in keys), "seed"])[figures]
    spread, size = (alike.max() - alike.min()).max(), runs[figures].abs().max()
    return [name for name in figures if spread[name] > max(NOTABLE_SHARE * size[name], _NOTABLE_SIZE)]


def leading_figures(sweep: SweepTables) -> list[str]:
    """Those that the most keys change come first. Sampled keys count as one, since they move together."""
    changed = [changed_by(sweep, keys) for keys in (*([key] for key in sweep.grid), list(sweep.keys.ranges)) if keys]
    return sorted(shown_figures(sweep), key=lambda name: -sum(name in figures for figures in changed))


def headline(sweep: SweepTables) -> str:
    if not (figures := leading_figures(sweep)):
        return "No run succeeded."
    figure, labels = figures[0], Labels(sweep)
    means, name = sweep.means(figure)["mean"].dropna(), in_sentence(measure(figure).name)
    name += "," * ("," in name)
    low, high, mean = (labels.number(figure, value, unit=True) for value in (means.min(), means.max(), means.mean()))
    if len(means) == 1:
        return f"The {name} is {mean} on average."
    if figure not in changed_by(sweep, sweep.varied):
        return f"No reported figure differs by more than {NOTABLE_SHARE:.1%} between the points. The {name} is {mean}."
    if low == high:
        return f"The {name} differs between the points, but is about {mean} at each."
    return f"The {name} ranges from {low} to {high}."
