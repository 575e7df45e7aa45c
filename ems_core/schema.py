"""The site file's JSON Schema, with every installed type."""

from contextlib import suppress
from typing import Any

from pydantic import ValidationError
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from ems_core.contracts.parts import standing_for
from ems_core.contracts.site import Site
from ems_core.registry import Registry
from ems_core.runtime.settings import RuntimeSettings
from ems_core.settings import format_clock, format_duration

_FAMILIES = ("devices", "tariffs", "controllers", "forecasters", "sources", "links")


class _WithShortForms(GenerateJsonSchema):
    """A site file may write one text for a list or a mapping, as in `days: weekdays`. An editor must not flag that."""

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().function_before_schema(schema)
        return described | {"type": ["array", "string"]} if described.get("type") == "array" else described

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().model_schema(schema)
        with suppress(ValidationError):
            schema["cls"].model_validate("text")
            described["type"] = ["object", "string"]
        return described


def site_schema(registry: Registry) -> dict[str, Any]:
    classes = {family: registry.classes(family) for family in _FAMILIES}
    models: list[Any] = [Site, RuntimeSettings, *(cls for kinds in classes.values() for cls in kinds.values())]
    references, schema = models_json_schema([(it, "validation") for it in models], schema_generator=_WithShortForms)
    definitions = schema["$defs"]

    def definition(model: type[Any]) -> Any:
        return definitions[references[model, "validation"]["$ref"].rpartition("/")[2]]

    for family, kinds in classes.items():
        for kind, cls in kinds.items():
            own = definition(cls)
            own["properties"] = {"type": {"const": kind}, **own["properties"]}
            own["required"] = ["type", *own.get("required", [])]
        choices = [references[cls, "validation"] for cls in kinds.values()]
        presets = sorted({name for cls in kinds.values() for name in getattr(cls, "presets", ())})
        if presets:
            choices.append({"type": "object", "properties": {"preset": {"enum": presets}}, "required": ["preset"]})
        definitions[family] = {"anyOf": [*choices, {"enum": list(kinds)}]}
    described = {"description": Site.model_fields["runtime"].description}
    definition(Site)["properties"]["runtime"] = references[RuntimeSettings, "validation"] | described
    definition(Site)["properties"]["controller"]["default"] = standing_for(registry, "controllers", "default")
    _finish(definitions)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **definition(Site), "$defs": definitions}


def _finish(node: Any) -> None:
    """Point each typed field at its family, and write defaults as a site file would."""
    if isinstance(node, dict):
        if "x-family" in node:
            node["$ref"] = f"#/$defs/{node.pop('x-family')}"
        if isinstance(node.get("default"), int | float):
            formats = {choice.get("format") for choice in node.get("anyOf", [node])}
            if "ems-duration" in formats:
                node["default"] = format_duration(node["default"])
            elif "ems-clock" in formats:
                node["default"] = format_clock(node["default"])
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        _finish(child)
