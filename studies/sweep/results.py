"""The results of a sweep, as pandas frames."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ...common import notebook
from ...common.errors import InputError
from ...report.look import Figure
from .figures import FIGURES
from .findings import SweepTables
from .folder import read_manifest
from .headline import headline, leading_figures
from .labels import Labels
from .sweep_keys import SweepKeys


@dataclass(repr=False)
class Sweep(SweepTables):
    """A finished sweep. Each table is read when first used."""

    def _figures_(self) -> Mapping[str, Callable[..., Figure]]:
        """For `wattpool.report.figure`, whose layer cannot import this one."""
        return FIGURES

    def __repr__(self) -> str:
        return f"<Sweep of {self.name!r}: {len(self.table)} runs, {len(self.failed)} failed>"

    def _repr_html_(self) -> str:
        labels, figures = Labels(self), leading_figures(self)[:3]
        header, rows = labels.points(figures, notebook.MOST_ROWS)
        succeeded = len(self.means(figures[0])) if figures else 0
        failed = [f"Failed runs, which the means leave out: {len(self.failed):,}."] * bool(len(self.failed))
        return notebook.card(
            self.name,
            labels.extent(),
            notebook.notes([headline(self), *failed]),
            notebook.table(header, rows, len(self.varied), succeeded),
            notebook.notes([labels.points_caption(figures)] * bool(rows)),
        )


def load_sweep(folder: str | Path) -> Sweep:
    """Open the results that a sweep wrote to a folder."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    if not (folder / "results.parquet").is_file():
        raise InputError(f"the sweep in {folder} did not finish; the same command resumes it")
    return Sweep(folder, manifest["name"], SweepKeys.model_validate(manifest["design"]))
