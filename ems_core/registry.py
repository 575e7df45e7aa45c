"""Finds plugins and the classes that they register."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from importlib.metadata import entry_points
from types import ModuleType
from typing import Annotated, Any, TypeVar

import pluggy

from ems_core.errors import EmsError, suggest
from ems_core.hookspecs import Hooks
from ems_core.text import Text

_BASES = {
    "devices": "Device",
    "tariffs": "Tariff",
    "controllers": "Controller",
    "forecasters": "Forecaster",
    "sources": "Source",
    "readers": "Reader",
    "links": "Link",
    "commands": "Subcommand",
}
FAMILIES = tuple(_BASES)
_HOOKS = [f"ems_{family}" for family in FAMILIES]
_OWN_DISTRIBUTION = "ems-core"

_REPLACES = Text(
    "the plugin '{plugin}' replaces the built-in '{kind}' among the {family}. Uninstall it to use the built-in one."
)
_INSTANCE = Text("the plugin '{plugin}' gives an instance of {name} in `ems_{family}`. Return the class itself.")

Claims = Mapping[str, list[tuple[str, Any]]]


class Registry:
    """The installed plugins. A family's hook is first called when one of its classes is needed.

    A built-in type gives way to a third party's of the same name, so that no new release breaks a plugin.
    """

    def __init__(self, extra: Iterable[object] = (), *, installed: bool = True) -> None:
        """Load every entry point unless `installed` is false, and the `extra` plugin modules or objects."""
        self.failures: dict[str, str] = {}
        """Why each broken plugin, by name, was left out in whole or in part."""
        self.notices: list[Text] = []
        """What a user should know of the plugins that did load, in the families used so far."""
        self._manager = pluggy.PluginManager("ems_core")
        self._manager.add_hookspecs(Hooks)
        self._built_in: set[str] = set()
        self._claims: dict[str, dict[str, list[tuple[str, Any]]]] = {}
        self._offers: dict[tuple[str, str], list[Any]] = {}
        for point in sorted(entry_points(group="ems_core") if installed else (), key=lambda point: point.name):
            name = point.value if self._manager.has_plugin(point.name) else point.name
            try:
                self._register(point.load(), name)
            except (Exception, SystemExit) as error:
                self._fail(point.name, f"{type(error).__name__}: {error}")
                continue
            if point.dist and point.dist.name == _OWN_DISTRIBUTION:
                self._built_in.add(name)
        for plugin in extra:
            if not self._manager.is_registered(plugin):
                self._register(plugin, plugin.__name__ if isinstance(plugin, ModuleType | type) else None)

    def claims(self, family: str) -> Mapping[str, list[tuple[str, Any]]]:
        """For each type in a family, every (plugin name, class) that claims it, but for built-ins that give way."""
        if family not in self._claims:
            found = [
                (hook.plugin_name, str(cls.kind), cls)
                for hook in self._hooks(family)
                for cls in self._offered(hook, family)
            ]
            third_parties = [(plugin, kind) for plugin, kind, _ in found if plugin not in self._built_in]
            claims: dict[str, list[tuple[str, Any]]] = {}
            for plugin, kind, cls in found:
                rival = next((other for other, its in third_parties if _collide(family, kind, its)), None)
                if rival and plugin in self._built_in:
                    self.notices.append(_REPLACES(plugin=rival, kind=kind, family=family))
                else:
                    claims.setdefault(kind, []).append((plugin, cls))
            self._claims[family] = dict(sorted(claims.items()))
        return self._claims[family]

    def _claims_until(self, family: str, enough: Callable[[Claims], bool]) -> Claims:
        """Like `claims`, but it stops importing built-in plugins once it has found `enough`.

        Built-ins never claim each other's types. A third party may, so where one has a say, every plugin is asked.
        """
        hooks = self._hooks(family)
        if family in self._claims or any(hook.plugin_name not in self._built_in for hook in hooks):
            return self.claims(family)
        found: dict[str, list[tuple[str, Any]]] = {}
        for hook in hooks:
            if enough(found):
                return found
            found |= {str(cls.kind): [(hook.plugin_name, cls)] for cls in self._offered(hook, family)}
        return self.claims(family)

    def classes(self, family: str) -> dict[str, Any]:
        """The classes of a family, by type, leaving out any type that two third parties claim."""
        return {kind: claims[0][1] for kind, claims in self.claims(family).items() if len(claims) == 1}

    def find(self, family: str, kind: str) -> Any:
        """The class of a type. Raises `EmsError` if no plugin brings it, or two third parties do."""
        claims = self._claims_until(family, lambda found: kind in found).get(kind, [])
        if len(claims) == 1:
            return claims[0][1]
        if claims:
            names = " and ".join(f"'{name}'" for name, _ in claims)
            raise EmsError(f"the plugins {names} both claim '{kind}' among the {family}. Uninstall one of them.")
        broken = (f"The plugin '{name}' failed to load: {_sentence(why)}" for name, why in self.failures.items())
        problem = f"'{kind}' is not among the installed {family}."
        raise EmsError(" ".join([problem, suggest(kind, self.claims(family)), *broken]))

    def _register(self, plugin: object, name: str | None) -> None:
        name = self._manager.register(plugin, name)
        for problem in _hook_mistakes(self._manager, plugin):
            self._fail(str(name), problem)

    def _fail(self, plugin: str, why: str) -> None:
        self.failures[plugin] = f"{_sentence(self.failures[plugin])} {why}" if plugin in self.failures else why

    def _hooks(self, family: str) -> list[pluggy.HookImpl]:
        return list(getattr(self._manager.hook, f"ems_{family}").get_hookimpls())

    def _offered(self, hook: pluggy.HookImpl, family: str) -> list[Any]:
        if (key := (hook.plugin_name, family)) not in self._offers:
            self._offers[key] = list(self._classes_from(hook, family))
        return self._offers[key]

    def _classes_from(self, hook: pluggy.HookImpl, family: str) -> Iterator[Any]:
        """The usable classes of one plugin. Hooks are called one by one, so that a broken one stops no other."""
        plugin = hook.plugin_name
        try:
            given = hook.function()
            listed = list(given) if isinstance(given, Iterable) and not hasattr(given, "kind") else None
        except (Exception, SystemExit) as error:
            self._fail(plugin, f"{type(error).__name__}: {error}")
            return
        if listed is None:
            self._fail(plugin, f"`ems_{family}` returns {_named(given)}. Return a list of classes.")
        for cls in listed or ():
            if problem := _class_mistake(cls, family):
                self._fail(plugin, f"`ems_{family}` lists {_named(cls)}, which {problem}")
            elif isinstance(cls, type):
                yield cls
            else:  # plugins that do this have worked, so it is no failure; a command's `run` may need its instance
                self.notices.append(_INSTANCE(plugin=plugin, name=type(cls).__name__, family=family))
                yield cls if family == "commands" else type(cls)


def _collide(family: str, one: str, other: str) -> bool:
    """The command `fit` cannot stand beside the group of `fit pv`, though `fit battery` can."""
    if family != "commands":
        return one == other
    return all(a == b for a, b in zip(one.split(), other.split(), strict=False))


def _hook_mistakes(manager: pluggy.PluginManager, plugin: object) -> Iterator[str]:
    """Functions that are meant as hooks and that pluggy would silently never call."""
    hooks = manager.get_hookcallers(plugin) or []
    for hook in hooks:
        optional = any(each.optionalhook for each in hook.get_hookimpls() if each.plugin is plugin)
        if not hook.has_spec() and not optional:
            yield f"`{hook.name}` is not a hook. {suggest(hook.name, _HOOKS)}"
    marked = {hook.name for hook in hooks}
    for name in dir(plugin):
        if name.startswith("ems_") and name not in marked and inspect.isroutine(getattr(plugin, name, None)):
            meant = get_close_matches(name, _HOOKS, n=1, cutoff=0.9)  # about one letter off
            if meant and meant[0] not in marked:
                yield f"`{name}` is not marked as a hook. Write `@ems_core.hookimpl` above `def {meant[0]}`."


def _class_mistake(cls: Any, family: str) -> str:
    """What is wrong and its cure, or nothing. It goes by attributes, as the base classes lie above this module."""
    its_family = getattr(cls, "family", family)
    if its_family != family and its_family in FAMILIES:
        return f"is one of the {its_family}. Return it from `ems_{its_family}`."
    if family == "commands" and not callable(getattr(cls, "run", None)):
        return "has no `run`. Subclass `ems_core.Subcommand`, and give it a static method `run`."
    if family != "commands" and not hasattr(cls, "rearrange" if family == "readers" else "model_validate"):
        return f"is not a {_BASES[family]}. Subclass `ems_core.{_BASES[family]}`."
    if not hasattr(cls, "kind"):
        return 'has no `kind`. Give it the name that users will write: `kind: ClassVar[str] = "..."`.'
    return ""


def _named(thing: object) -> str:
    if isinstance(thing, type):
        return f"the class {thing.__name__}"
    return "None" if thing is None else f"an instance of {type(thing).__name__}"


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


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
        while "schema" in schema:  # a field's own validator wraps ours
            schema = schema["schema"]
        return {"x-family": schema["metadata"]["family"]}


_Base = TypeVar("_Base")
Chosen = Annotated[_Base, _ByType()]
"""A field whose `type` picks a registered subclass, from the family that the base class names in `family`."""
