"""Finds plugins and the classes that they register."""

from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import entry_points
from types import ModuleType
from typing import Annotated, Any, TypeVar

import pluggy

from ems_core.errors import EmsError, suggest
from ems_core.hookspecs import Hooks

FAMILIES = ("devices", "tariffs", "controllers", "forecasters", "sources", "links", "commands")


class Registry:
    """The installed plugins. A family's hook is first called when one of its classes is needed."""

    def __init__(self, extra: Iterable[object] = (), *, installed: bool = True) -> None:
        """Load every entry point unless `installed` is false, and the `extra` plugin modules or objects."""
        self.failures: dict[str, str] = {}
        """Why each broken plugin, by name, was left out."""
        self._manager = pluggy.PluginManager("ems_core")
        self._manager.add_hookspecs(Hooks)
        self._claims: dict[str, dict[str, list[tuple[str, Any]]]] = {}
        for point in sorted(entry_points(group="ems_core") if installed else (), key=lambda point: point.name):
            try:
                taken = self._manager.has_plugin(point.name)
                self._manager.register(point.load(), point.value if taken else point.name)
            except (Exception, SystemExit) as error:
                self.failures[point.name] = f"{type(error).__name__}: {error}"
        for plugin in extra:
            if not self._manager.is_registered(plugin):
                self._manager.register(plugin, plugin.__name__ if isinstance(plugin, ModuleType | type) else None)

    def claims(self, family: str) -> Mapping[str, list[tuple[str, Any]]]:
        """For each type in a family, every (plugin name, class) that claims it."""
        if family not in self._claims:
            claims: dict[str, list[tuple[str, Any]]] = {}
            for hook in getattr(self._manager.hook, f"ems_{family}").get_hookimpls():
                try:  # one by one, so that a broken plugin stops no other
                    classes = [(str(cls.kind), cls) for cls in hook.function()]
                except (Exception, SystemExit) as error:
                    self.failures[hook.plugin_name] = f"{type(error).__name__}: {error}"
                    continue
                for kind, cls in classes:
                    claims.setdefault(kind, []).append((hook.plugin_name, cls))
            self._claims[family] = dict(sorted(claims.items()))
        return self._claims[family]

    def classes(self, family: str) -> dict[str, Any]:
        """The classes of a family, by type, leaving out any type that is claimed twice."""
        return {kind: claims[0][1] for kind, claims in self.claims(family).items() if len(claims) == 1}

    def find(self, family: str, kind: str) -> Any:
        claims = self.claims(family).get(kind, [])
        if len(claims) == 1:
            return claims[0][1]
        if claims:
            names = " and ".join(f"'{name}'" for name, _ in claims)
            raise EmsError(f"the plugins {names} both claim '{kind}' among the {family}. Uninstall one of them.")
        broken = "".join(f" The plugin '{name}' failed to load: {why}." for name, why in self.failures.items())
        raise EmsError(f"'{kind}' is not among the installed {family}. {suggest(kind, self.claims(family))}{broken}")


@cache
def installed() -> Registry:
    """The registry used when a caller passes none."""
    return Registry()


class _ByType:
    """Makes pydantic build a field from the class that its `type` key names."""

    def __get_pydantic_core_schema__(self, base: Any, _handler: Any) -> Any:
        from pydantic_core import core_schema

        from ems_core.settings import mistake

        family = base.family

        def build(given: Any, info: Any) -> Any:
            if isinstance(given, base):
                return given
            registry = (info.context or {}).get("registry") or installed()
            settings = {"type": given} if isinstance(given, str) else given
            if isinstance(settings, Mapping) and "type" not in settings and "preset" in settings:
                classes = registry.classes(family).values()
                kinds = {name: kind for cls in classes for name, kind in getattr(cls, "presets", {}).items()}
                name = str(settings["preset"])
                if name not in kinds:
                    raise mistake("preset", f"there is no preset '{name}'", suggest(name, kinds))
                settings = {**settings, "type": kinds[name]}
            if not isinstance(settings, Mapping) or not isinstance(settings.get("type"), str):
                raise mistake("", "`type` is missing", f"Add one of: {', '.join(registry.claims(family))}.")
            try:
                cls = registry.find(family, settings["type"])
            except EmsError as error:
                raise mistake("type", str(error), "") from None
            return cls.model_validate({k: v for k, v in settings.items() if k != "type"}, context=info.context)

        def dump(value: Any, info: Any) -> Any:
            return {"type": value.kind, **value.model_dump(mode=info.mode, exclude_unset=info.exclude_unset)}

        return core_schema.with_info_plain_validator_function(
            build,
            serialization=core_schema.plain_serializer_function_ser_schema(dump, info_arg=True),
            metadata={"family": family},
        )

    def __get_pydantic_json_schema__(self, schema: Any, _handler: Any) -> dict[str, Any]:
        return {"x-family": schema["metadata"]["family"]}


_Base = TypeVar("_Base")
Chosen = Annotated[_Base, _ByType()]
"""A field whose `type` picks a registered subclass, from the family that the base class names in `family`."""
