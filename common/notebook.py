"""How results show themselves in a notebook. All text is escaped, and the notebook's theme gives the look."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from math import floor, isfinite, log10
from numbers import Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS, MOST_NOTES = 12, 3
_TABLE = '<table style="margin: 0 0 1em">'
_LEFT = ' style="text-align: left"'


def card(title: str, subtitle: str, *parts: str) -> str:
    """`parts` come from the functions below. The classes keep MathJax from reading $…$ in a name."""
    heading = f"<p><strong>{escape(title)}</strong><br>{escape(subtitle)}</p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{"".join(parts)}</div>'


def facts(values: Mapping[str, Any]) -> str:
    """A value that is None is left out."""
    rows = (_row([name, value], 1) for name, value in values.items() if value is not None)
    return f"{_TABLE}<tbody>{''.join(rows)}</tbody></table>"


def table(header: Sequence[str], rows: Sequence[Sequence[Any]], text_columns: int = 1, total: int = 0) -> str:
    """The first rows, and how many of `total` are left out."""
    shown = rows[:MOST_ROWS]
    body = "".join(_row(row, text_columns) for row in shown)
    more = max(total, len(rows)) - len(shown)
    whole = f"{_TABLE}<thead>{_row(header, text_columns, 'th')}</thead><tbody>{body}</tbody></table>"
    return whole + notes([f"… and {more:,} more."] * bool(more)) if rows else ""


def frame(data: "pd.DataFrame", titles: Mapping[str, str]) -> str:
    """The index, and those columns of `titles` that hold anything."""
    columns = [column for column in titles if column in data and data[column].notna().any()]
    header = [str(data.index.name or "").capitalize(), *(titles[column] for column in columns)]
    return table(header, list(data[columns].head(MOST_ROWS).itertuples()), total=len(data))


def notes(sentences: Iterable[str]) -> str:
    listed = list(sentences)
    if len(listed) > MOST_NOTES + 1:
        listed[MOST_NOTES:] = [f"… and {len(listed) - MOST_NOTES:,} more."]
    return "".join(f"<p>{escape(sentence)}</p>" for sentence in listed)


def _row(cells: Sequence[Any], text_columns: int, tag: str = "td") -> str:
    texts = (
        f"<{tag}{_LEFT * (place < text_columns)}>{escape(_text(cell))}</{tag}>" for place, cell in enumerate(cells)
    )
    return f"<tr>{''.join(texts)}</tr>"


def _text(value: Any) -> str:
    if isinstance(value, int | str) or not isinstance(value, Real):
        return "n/a" if value is None else str(value)
    if not isfinite(value):
        return "n/a"
    size = abs(float(value))
    decimals = 1 - floor(log10(size)) if 1e-4 < size < 0.005 else 2
    return f"{float(value):z,.{decimals}f}"
