"""Building one HTML file that needs no network, from sections made of blocks. All text is escaped."""

import json
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from .look import TEMPLATE, Figure


@dataclass
class Text:
    text: str
    style: str = ""
    """`lead` for the sentence that matters most, `aside` for small print."""


@dataclass
class Findings:
    items: Sequence[tuple[str, str, str]]
    """Each has a mood (`good`, `bad` or `plain`), a heading and a text."""


@dataclass
class Tiles:
    items: Sequence[tuple[str, str]]
    """Each has a label and a value."""


@dataclass
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """The columns after these hold numbers."""
    folded: bool = False


@dataclass
class Chart:
    name: str
    """Unique in the page. It also names the saved image."""
    title: str
    figure: Figure
    caption: str = ""


@dataclass
class Chooser:
    """A chart that the reader picks from a list, by title."""

    name: str
    label: str
    charts: Sequence[Chart]
    chosen: int = 0


Block = Text | Findings | Tiles | Table | Chart | Chooser


@dataclass
class Section:
    name: str
    title: str
    blocks: Sequence[Block]


def render_page(title: str, subtitle: str, sections: Sequence[Section], footer: Sequence[str] = ()) -> str:
    packer, charts = _Packer(), {}
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Chart | Chooser):
            choices = block.charts if isinstance(block, Chooser) else [block]
            charts[block.name] = [packer.pack(chart.figure) | {"caption": chart.caption} for chart in choices]
    content = {"charts": charts, "shared": packer.shared, "template": TEMPLATE}
    text = json.dumps(content, default=_typed_array, separators=(",", ":"), allow_nan=False, check_circular=False)
    return (
        _environment()
        .get_template("page.html")
        .render(
            title=title,
            subtitle=subtitle,
            sections=sections,
            footer=footer,
            content=text.replace("<", "\\u003c"),  # so that nothing in it can end its script element
            plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
        )
    )


def render_template(name: str, **values: Any) -> str:
    """A page without figures."""
    return _environment().get_template(name).render(**values)


class _Packer:
    """Writes the template, and each list of x values or texts, once for all figures."""

    def __init__(self) -> None:
        self.shared: list[list[Any]] = []
        self._places: dict[int, int] = {}

    def pack(self, figure: Figure) -> Figure:
        layout = {key: value for key, value in figure["layout"].items() if value is not TEMPLATE}
        traces = [
            trace | {key: self._place(trace[key]) for key in ("x", "text") if isinstance(trace.get(key), list)}
            for trace in figure["data"]
        ]
        return {"data": traces, "layout": layout}

    def _place(self, values: list[Any]) -> int:
        if id(values) not in self._places:
            self._places[id(values)] = len(self.shared)
            self.shared.append(values)
        return self._places[id(values)]


def _typed_array(values: np.ndarray) -> dict[str, str]:
    """Plotly's binary form, in single precision unless that would show in the second decimal."""
    dtype = "f8" if np.count_nonzero(np.abs(values) > 1e4) else "f4"
    return {"dtype": dtype, "bdata": b64encode(values.astype(f"<{dtype}").tobytes()).decode()}


@cache
def _environment() -> Environment:
    loader = PackageLoader(__package__)
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment
