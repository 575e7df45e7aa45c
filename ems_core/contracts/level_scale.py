"""What a device's level is drawn against."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ems_core.series.timeline import Array


@dataclass(frozen=True)
class LevelScale:
    """Every figure is in the level's own unit. A limit is one number, or one for each step."""

    full: float | None = None
    """The level that is shown as 100%. Without it the level is shown as it is."""
    low: Array | float | None = None
    """The lower limit."""
    high: Array | float | None = None
    """The upper limit."""
    targets: Sequence[tuple[float, float]] = ()
    """Levels to reach, each as (epoch seconds, level)."""
    empty: float = 0.0
    """The level that is shown as 0%, as that of a tank whose water is too cool to use."""
    added_kwh: float | None = None
    """For a level that is only assumed, the energy from `empty` to `full`. What has been added is shown, and no %."""

    def read(self, level: Any) -> Any:
        """Internal. A level, or an array of them, as it is shown."""
        if not self.full:
            return level
        share = np.maximum(level - self.empty, 0.0) / max(self.full - self.empty, 1e-9)
        return share * (100 if self.added_kwh is None else self.added_kwh)
