"""The scenario format as a JSON Schema, with which editors complete and check keys."""

import json
from inspect import getclosurevars, isfunction
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from ..agents.ageing import MODELS
from ..agents.devices import DEVICES
from ..agents.forecasts import METHODS
from ..series.field import SumSource
from ..series.files.source import FileSource
from ..series.weekly import ClockSource
from .formats import FORMAT
from .schema import ScenarioKeys

Json = dict[str, Any]
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def function_after_schema(self, schema: Any) -> Json:
        """Lists the words that a `one_of` allows."""
        found, check = super().function_after_schema(schema), schema["function"]["function"]
        choices = getclosurevars(check).nonlocals.get("choices") if isfunction(check) else None
        return found | {"enum": list(choices)} if choices else found

    def default_schema(self, schema: Any) -> Json:
        is_plain = isinstance(schema.get("default"), str | int | float)
        return super().default_schema(schema) if is_plain else self.generate_inner(schema["schema"])


def schema_text() -> str:
    return json.dumps(scenario_schema(), indent=1) + "\n"


def scenario_schema() -> Json:
    families: dict[str, tuple[str, dict[str, Any]]] = {
        "Device": ("type", DEVICES),
        "Ageing": ("model", MODELS),
        "Method": ("method", METHODS),
    }
    models: list[type[BaseModel]] = [ScenarioKeys, FileSource, ClockSource, SumSource]
    models += [model for _, kinds in families.values() for model in kinds.values()]
    found, whole = models_json_schema([(model, "validation") for model in models], schema_generator=_Generator)
    refs = {model: ref for (model, _), ref in found.items()}
    blocks = _tidied(whole["$defs"])
    for family, (key, kinds) in families.items():
        blocks[family] = _chosen_by(key, {name: refs[model] for name, model in kinds.items()})
    numbers = [{"type": "number"}, {"type": "array", "items": {"type": "number"}}]
    blocks["Series"] = {"anyOf": [*numbers, refs[FileSource], refs[ClockSource], refs[SumSource]]}
    _add_short_forms(blocks)
    top = blocks.pop("ScenarioKeys") | {"title": f"wattpool scenario, format {FORMAT}"}
    return {"$schema": _Generator.schema_dialect, **top, "$defs": blocks}


def _chosen_by(key: str, refs: dict[str, Json]) -> Json:
    """With `if`, unlike `oneOf`, an editor reports the faults of the chosen kind alone."""
    cases = [{"if": {"properties": {key: {"const": name}}, "required": [key]}, "then": refs[name]} for name in refs]
    return {"type": "object", "properties": {key: {"enum": list(refs)}}, "required": [key], "allOf": cases}


def _add_short_forms(blocks: Json) -> None:
    """What validators accept beyond their fields' types."""
    del blocks["Spread"]["required"]  # a bound that is left out keeps its default
    for owner, key, short in (
        (blocks, "Spread", {"type": "number", "minimum": 0}),
        (blocks, "LineTable", {"type": "string"}),
        (blocks, "Method", {"enum": list(METHODS)}),
        (blocks["Appliance"]["properties"], "power_kw", {"type": "number", "minimum": 0}),
        (blocks["Forecasts"]["properties"], "futures", {"const": "nine"}),
    ):
        about = {"description": owner[key]["description"]} if "description" in owner[key] else {}
        owner[key] = about | {"anyOf": [short, owner[key]]}
    blocks["Weather"]["required"].remove("ghi_w_per_m2")  # `file` may supply it
    blocks["MemberKeys"]["required"].remove("devices")
    blocks["MemberKeys"] |= {
        "if": {"properties": {"external": {"const": True}}, "required": ["external"]},
        "else": {"required": ["devices"]},
    }


def _tidied(node: Any) -> Any:
    if isinstance(node, list):
        return [_tidied(each) for each in node]
    if not isinstance(node, dict):
        return node
    if node.get("title") == "series":
        return {"$ref": "#/$defs/Series"} | {key: node[key] for key in ("description",) if key in node}
    tidy = {_BOUNDS.get(key, key): _tidied(value) for key, value in node.items()}
    if tidy.get("type") == "string" and not tidy.keys() & {"enum", "const", "examples"}:
        tidy["type"] = ["string", "number"]  # a name or a bus may be written as a number
    return tidy
