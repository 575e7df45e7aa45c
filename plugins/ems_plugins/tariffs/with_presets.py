"""Lets a tariff start from a preset."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import model_validator

from ems_core import Tariff, mistake, suggest
from ems_plugins.tariffs.presets import PRESETS


class WithPresets(Tariff):
    presets: ClassVar[Mapping[str, str]] = {name: preset.settings["type"] for name, preset in PRESETS.items()}

    preset: str | None = None
    """A plan from `ems presets` to start from; the other keys override it."""

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, given: Any) -> Any:
        name = given.get("preset") if isinstance(given, Mapping) else None
        if not isinstance(name, str):
            return given
        if name not in PRESETS:
            raise mistake("preset", f"there is no preset '{name}'", suggest(name, PRESETS))
        settings = dict(PRESETS[name].settings)
        if (kind := settings.pop("type")) != cls.kind:
            raise mistake("preset", f"'{name}' is a {kind} tariff", "Remove `type`.")
        return settings | dict(given)

    def caveats(self) -> list[str]:
        if self.preset is None:
            return []
        return [
            f"the preset {self.preset} ({PRESETS[self.preset].status}) is a starting point: check it against a bill"
        ]
