"""A scenario with nothing left to look up: every default, every drawn member, and every series in one table."""

import json
import re
from typing import Any

import pyarrow as pa

from ..common.arrays import Floats
from ..series.durations import format_duration
from ..series.field import extremes
from .schema import Scenario

INPUTS_FILE = "inputs.parquet"
# The e of 1e-05, but not that of 1.5e-05. A pattern that starts with a letter is searched for far sooner.
_BARE_EXPONENT = re.compile(r"e(?=[+-])(?<=\de)(?<![\d.]\de)")
_ESCAPE = re.compile(r"\\.")
_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode


def resolve(scenario: Scenario) -> tuple[str, pa.Table]:
    """The scenario's text, and the table of series that the text refers to as `inputs.parquet`."""
    columns: dict[str, Any] = {"time": pa.array(scenario.axis.index)}

    def refer_to(values: Floats, unit: str) -> Any:
        least, most = extremes(values)
        if least == most:
            return float(values[0])
        name = f"s{len(columns)}"
        columns[name] = values
        return {"file": INPUTS_FILE, "column": name, "stamps": "start"} | ({"unit": unit} if unit else {})

    # Members that workers draw are never in one place, so their population stands for them.
    keys, left_out = (scenario.undrawn.written, set()) if scenario.undrawn else (scenario.keys, {"population"})
    data = keys.model_dump(by_alias=True, exclude_none=True, exclude=left_out, context=refer_to)
    lengths = (format_duration(steps * scenario.axis.step) for steps in scenario.keys.control_steps(scenario.axis))
    data["control"] |= dict(zip(("horizon", "replan"), lengths, strict=True))
    members = data.pop("members")
    # JSON is YAML too, and is written a hundred times faster.
    lines = [f"{key}: {_as_json(value)}" for key, value in data.items()]
    lines += ["members:" if members else "members: []", *(f"- {_as_json(member)}" for member in members)]
    return "\n".join(lines) + "\n", pa.table(columns)


def _as_json(value: Any) -> str:
    """YAML reads no surrogate pairs and no bare control characters, so characters are escaped one by one."""
    text = _with_decimal_points(_encode(value))
    return text if text.isprintable() else "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def _with_decimal_points(text: str) -> str:
    """YAML 1.1 readers take 1e-05 for text, and need 1.0e-05. Strings stay as they are."""
    *pieces, last = _BARE_EXPONENT.split(text)
    written, quotes = list[str](), 0
    for piece in pieces:
        quotes += _ESCAPE.sub("", piece).count('"')
        written += piece, "e" if quotes % 2 else ".0e"
    return "".join(written) + last
