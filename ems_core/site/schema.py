"""The site file's JSON Schema, with every installed type."""

from typing import Any

from pydantic.json_schema import models_json_schema

from ems_core.registry import Registry
from ems_core.runtime.settings import RuntimeSettings
from ems_core.site.site import Site

_FAMILIES = ("devices", "tariffs", "controllers", "forecasters", "sources", "links")


def site_schema(registry: Registry) -> dict[str, Any]:
    classes = {family: registry.classes(family) for family in _FAMILIES}
    models = [Site, RuntimeSettings, *(cls for kinds in classes.values() for cls in kinds.values())]
    references, schema = models_json_schema([(model, "validation") for model in models])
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
    definition(Site)["properties"]["runtime"] = references[RuntimeSettings, "validation"]
    _link_families(definitions)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **definition(Site), "$defs": definitions}


def _link_families(node: Any) -> None:
    if isinstance(node, dict) and "x-family" in node:
        node["$ref"] = f"#/$defs/{node.pop('x-family')}"
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        _link_families(child)
