"""Lets a tariff start from a preset."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import model_validator

from ems_core import Array, Outlook, Tariff, mistake, suggest
from ems_plugins.tariffs.presets import PRESETS, SURCHARGES


class WithPresets(Tariff):
    applies_periods: ClassVar[bool] = True
    presets: ClassVar[Mapping[str, str]] = {name: preset.settings["type"] for name, preset in PRESETS.items()}

    preset: str | None = None
    """A plan from `ems presets` to start from; the other keys override it."""
    yearly_surcharge: bool = False
    """Add Japan's renewable surcharge of each fiscal year, in place of the one year's that a preset's adder holds."""

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, given: Any) -> Any:
        name = given.get("preset") if isinstance(given, Mapping) else None
        if not isinstance(name, str):
            return given
        if name not in PRESETS:
            raise mistake("preset", f"there is no preset '{name}'", suggest(name, PRESETS))
        settings = PRESETS[name].under(given)
        if (kind := settings.pop("type")) != cls.kind:
            raise mistake("preset", f"'{name}' is a {kind} tariff", "Remove `type`.")
        return settings | dict(given)

    def with_periods(self, outlook: Outlook, price: Array, adder: float = 0.0) -> Array:
        price = super().with_periods(outlook, price, adder)
        if not self.yearly_surcharge:
            return price
        fiscal_years = 1970 + (outlook.timeline.months - 3) // 12
        return price + np.interp(fiscal_years, list(SURCHARGES), list(SURCHARGES.values()))

    def caveats(self) -> list[str]:
        if self.preset is None:
            return []
        preset = PRESETS[self.preset]
        caveat = f"the preset {self.preset} ({preset.status}) is a starting point: check it against a bill"
        return [f"{caveat}; it lacks the {preset.lacks}" if preset.lacks and not self.fixed_per_day else caveat]
