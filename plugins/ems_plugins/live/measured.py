"""A series with no source but the site's own sensors."""

from typing import ClassVar

import numpy as np

from ems_core import Series, SeriesRequest, Source


class Measured(Source):
    """Starts empty; a running site fills it from the reading of the device that uses it."""

    kind: ClassVar[str] = "measured"

    async def read(self, request: SeriesRequest) -> Series:
        return Series(np.empty(0), np.empty(0), np.empty(0), "", notes=("filled from readings by `ems run`",))
