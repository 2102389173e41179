"""A scenario with nothing left to look up: every default, every drawn member, and every series in one table."""

import json
import re
from typing import Any

import pyarrow as pa

from ..common.arrays import Floats
from ..series.durations import format_duration
from .schema import Scenario

INPUTS_FILE = "inputs.parquet"
# YAML 1.1 readers take 1e-05 for text, and need 1.0e-05. The first group skips strings.
_BARE_EXPONENT = re.compile(r'("(?:[^"\\]|\\.)*")|(?<![\d.])(\d+)(?=e[+-])')
_ANY_EXPONENT = re.compile(r"e[+-](?<=\d..)")


def resolve(scenario: Scenario) -> tuple[str, pa.Table]:
    """The scenario's text, and the table of series that the text refers to as `inputs.parquet`."""
    columns: dict[str, Any] = {"time": pa.array(scenario.axis.index)}

    def refer_to(values: Floats, unit: str) -> Any:
        if values.min() == values.max():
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
    text = json.dumps(value, ensure_ascii=False)
    if _ANY_EXPONENT.search(text):
        text = _BARE_EXPONENT.sub(lambda match: match[1] or f"{match[2]}.0", text)
    return text if text.isprintable() else "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)
