"""Write docs/scenario-reference.md from the scenario's schema: python scripts/make_reference.py"""

import inspect
import json
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import pandas as pd
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from wattpool.agents.ageing import MODELS, Ageing
from wattpool.agents.devices import DEVICES, Device
from wattpool.agents.devices.investment import Investment
from wattpool.agents.forecasts import METHODS, Method
from wattpool.scenarios.combinations import AT_LOADING, CHECKED_ELSEWHERE, IN_SIZING, PRICE_RULES, WITH_CONTRACTS, Clash
from wattpool.scenarios.json_schema import schema_text
from wattpool.scenarios.population.population_keys import Spread
from wattpool.scenarios.schema import ScenarioKeys
from wattpool.series.durations import format_duration
from wattpool.series.field import Series, SeriesOf, SumSource
from wattpool.series.files.source import FileSource
from wattpool.series.weekly import ClockSource

PAGE = Path(__file__).resolve().parents[1] / "docs" / "scenario-reference.md"

INTRODUCTION = """\
# Scenario reference

<!-- Written by scripts/make_reference.py. Edit the schema's docstrings and run it again. -->

A scenario is a YAML file, and `wattpool new` writes one to start from. Unknown keys are errors. All faults are reported
together, except that series are checked only once `time` is right. [Models](models.md) has the units and signs.

| Kind of value | Written as |
|---|---|
| duration | `15min`, `1h 30min`, `7d` or `2w`, in elapsed time |
| series | a number, a list, a [file](#series-from-a-file), a [pattern](#series-by-the-clock) or a [sum](#sums) |
| list as a series | one value for each step |
| spread | a number, or `{min: 4, max: 10}` to draw evenly between the two |

## Formats

`format` says which defaults a file gets. The tables on this page give those of format 2. A file of format 1 keeps its
meaning and may use every key, but has the defaults below. Written out, they give the same run in format 2.

| Key | Format 1 | Format 2 |
|---|---|---|
| `control.replan`, without a `horizon` | a day | [a week or a day](models.md#rolling-plans) |
| `control.terminal` | `constraint` | `value` |
| `control.battery_follows` | `level` | `meter` |
| `settlement.group_by_meter` | false | true |

## Changing keys from outside

`--set KEY=VALUE` and the `set` argument in [Python](python.md) take dotted keys, and apply in the order given. In a
list, a part of the key is an entry's name, its type, its position from 0, or `*` for all that fit. The value `null`
removes a key or an entry. `time.end` and `time.duration` replace each other. Members drawn by a `population` change
only through its keys.

```sh
wattpool new street.yaml
wattpool run street.yaml --set market.mechanism=rule_based --set time.duration=1d
wattpool run street.yaml --set members.solar-home.devices.battery.capacity_kwh=15
wattpool run street.yaml --set 'members.*.devices.battery=null'
wattpool run street.yaml --set 'tariff.peak={threshold_kw: 5, extra_per_kwh: 0.2}'
```
"""

IGNORED = """\
## Keys that a mechanism ignores

A key that differs from its default, and that the chosen mechanism does not read, gets a note in `wattpool check`, in
`wattpool run` and in the summary's `notes`. It is not an error, so one file serves for every mechanism. The note says
either that the key has no effect, or what it still acts on: the costs alone and of coalitions, for example, are
optimised under every mechanism. `parameters` that no class of your own takes get a note too.
"""

_WORDS = {
    float: "number",
    int: "whole number",
    str: "text",
    bool: "true or false",
    pd.Timedelta: "duration",
    Series: "series",
    Spread: "spread",
    Device: "[device](#devices)",
    Method: "[method](#methods-of-forecasting)",
    Ageing: "[model of ageing](#ageing)",
}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def page() -> str:
    sections = [INTRODUCTION, *_sections("## Top level", ScenarioKeys, "")]
    sections.append(f"## Devices\n\nEvery device has these keys.\n\n{_table(Device.model_fields, '')}")
    for name, device in DEVICES.items():
        sections += _sections(f"### `{name}`", device, name)
    sections += _sections("## `invest`", Investment, "invest")
    sections += _sections("## Ageing", Ageing, "ageing")
    for name, model in MODELS.items():
        sections += _sections(f"### `{name}`", model, name)
    sections += _sections("## Methods of forecasting", Method, "method")
    for name, method in METHODS.items():
        sections += _sections(f"### `{name}`", method, name)
    sections += _sections("## Series from a file", FileSource, "file")
    sections += _sections("## Series by the clock", ClockSource, "by_clock")
    sections += _sections("## Sums", SumSource, "sum")
    return "\n".join([*sections, _combinations(), IGNORED])


def _combinations() -> str:
    price_rules = ", ".join(f"`{rule}`" for rule in PRICE_RULES)
    return (
        "## Keys that cannot be combined\n\n"
        "A scenario with both things of a row is refused. `compare` and `settle` check the markets and rules that they "
        f"are\ngiven in the same way. The price rules are {price_rules}.\n\n"
        f"{_clashes([*AT_LOADING, *WITH_CONTRACTS, *CHECKED_ELSEWHERE])}\n"
        f"`wattpool size` also refuses these.\n\n{_clashes(IN_SIZING)}"
    )


def _clashes(clashes: Iterable[Clash]) -> str:
    rows = ["| This | Cannot go with | Why | Reported at |", "|---|---|---|---|"]
    for clash in clashes:
        place = f"`{'.'.join(clash.place)}`" if clash.place else "the start of the run"
        rows.append(f"| {clash.one} | {clash.other} | {clash.reason} | {place} |")
    return "\n".join(rows) + "\n"


def _sections(heading: str, block: type[BaseModel], path: str) -> Iterator[str]:
    """A block's section, and then those of the blocks in it."""
    fields = block.model_fields
    if issubclass(block, Device):
        fields = {key: field for key, field in fields.items() if key not in Device.model_fields}
    yield f"{heading}\n\n{inspect.cleandoc(block.__doc__ or '')}\n\n{_table(fields, path)}"
    for name, field in fields.items():
        if inner := _block_in(field.annotation):
            inner_path = _joined(path, field.alias or name)
            yield from _sections(f"{'###' if path else '##'} `{inner_path}`", inner, inner_path)


def _table(fields: dict[str, FieldInfo], path: str) -> str:
    rows = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    for name, field in fields.items():
        key = field.alias or name
        if not field.description:
            raise SystemExit(f"{_joined(path, key)} has no docstring")
        kind = _kind(field.annotation, field.metadata, _joined(path, key))
        meaning = " ".join(field.description.split()).replace("|", "\\|")
        rows.append(f"| `{key}` | {kind} | {_default(field)} | {meaning} |")
    return "\n".join(rows) + "\n"


def _kind(annotation: Any, marks: list[Any], path: str) -> str:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kind(inner[0], [*marks, *inner[1:]], path)
    if origin in (Union, UnionType):
        return " or ".join(_kind(option, marks, path) for option in inner if option is not NoneType)
    if origin is Literal:
        return ", ".join(f"`{word}`" for word in inner)
    if origin in (list, tuple):
        return f"list of {_kind(inner[0], [], path)}"
    if origin is dict:
        return f"map to {_kind(inner[1], [], path)}"
    if annotation in _WORDS:
        return f"{_WORDS[annotation]} {', '.join(_bounds(marks))}".strip()
    return f"[block](#{path.replace('.', '')})" if _block_in(annotation) else annotation.__name__.lower()


def _bounds(marks: list[Any]) -> list[str]:
    limits: dict[str, float] = {}
    for mark in marks:
        for each in getattr(mark, "metadata", [mark]):
            for key in filter(partial(hasattr, each), _BOUNDS):
                tightest = max if key in ("gt", "ge") else min
                limits[key] = tightest(getattr(each, key), limits.get(key, getattr(each, key)))
        if isinstance(mark, SeriesOf):
            free = SeriesOf("")
            limits |= {"ge": mark.minimum} if mark.minimum != free.minimum else {}
            limits |= {"le": mark.maximum} if mark.maximum != free.maximum else {}
    return [f"{sign} {limits[key]:g}" for key, sign in _BOUNDS.items() if key in limits]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default.values if isinstance(field.default, Series) else field.default
    if isinstance(value, pd.Timedelta):
        return f"`{format_duration(value)}`"
    if isinstance(value, Spread):
        return f"{value.min:g}" if value.min == value.max else f"{value.min:g} to {value.max:g}"
    if field.default_factory or value is None or isinstance(value, dict):
        return ""
    if isinstance(value, tuple):
        return ", ".join(f"`{entry}`" for entry in value)
    return f"{value:g}" if isinstance(value, float) else f"`{value}`" if isinstance(value, str) else json.dumps(value)


def _block_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return None if annotation in _WORDS else annotation
    return next(filter(None, map(_block_in, get_args(annotation))), None)


def _joined(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    PAGE.with_name("scenario.schema.json").write_text(schema_text(), encoding="utf-8")
